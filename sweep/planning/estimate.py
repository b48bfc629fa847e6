"""What a plan will cost, from solving a sample of its own grid."""

import dataclasses
import itertools
import math
import os
import shutil
import time
from concurrent.futures import wait
from pathlib import Path
from typing import TypedDict

import numpy as np

from hedge_model.solving.solver import warm_up
from hedge_model.support import stopping

from ..spec import Spec
from ..spec.axis import Listed, spread
from ..store import chunks, layout
from ..store.location import Bucket, Folder, Location
from ..worker.solving import chunk_input, solve_chunk
from .chunking import Plan, cpu_seconds, seconds_per_point

_SAMPLE_SECONDS, _MOST_SECONDS = 0.1, 2.0
_SAMPLE_POINTS = 200_000
_MANY_INODES = 100_000
_BLOCK = 4096  # bytes, on most disks. What a network file system reports instead is the size of its transfers.
# Measured with the benchmarks: imports, the cluster and the store; dask and the file system for each task.
_STARTUP_SECONDS, _TASK_SECONDS = 1.5, 0.005
_METADATA_BYTES = 1150  # for each array, in its own zarr.json and again in the root's
_UNTIMED = (
    "A sample of this grid takes too long to time. So the CPU time is from a formula, which is usually right within a "
    "factor of three, and the size is that with no compression."
)

# Seconds of solving for each point, seconds of encoding for each point, and bytes for each point by variable.
Timing = tuple[float, float, dict[str, float]]


class Estimate(TypedDict):
    cells: int
    shape: dict[str, int]
    chunks: dict[str, int]
    tasks: int
    files: int
    inodes: int  # files and folders
    bytes: int  # on the disk, where each of those takes whole blocks
    cpu_seconds: float
    warnings: list[str]


def _thinned(spec: Spec, points: int) -> Spec:
    """The same sweep, in one chunk of about `points` points spread over the whole grid."""
    axes, room = dict(spec.axes), float(points)
    busy = sorted(set(axes) - {"R", *spec.idle}, key=lambda name: (len(axes[name]), name))
    for left, name in zip(range(len(busy), 0, -1), busy, strict=True):
        axes[name] = Listed(tuple(spread(axes[name], math.ceil(room ** (1 / left)))))
        room /= len(axes[name])
    for name in set(spec.idle) & set(axes):
        axes[name] = Listed(tuple(spread(axes[name], min(16, spec.chunks[name]))))
    return dataclasses.replace(spec, axes=axes, chunks={})


def _measure(sample: Spec) -> Timing:
    inputs = chunk_input(sample, {name: axis.values() for name, axis in sample.axes.items()})
    start = time.thread_time()
    block, _ = solve_chunk(inputs)
    solved = time.thread_time()
    arrays = layout.variables(sample).values()
    sizes = {a.name: len(chunks.encode(a, np.broadcast_to(block[a.name], a.shape))) / sample.size for a in arrays}
    return ((solved - start) / inputs.points, (time.thread_time() - solved) / sample.size, sizes)


def _on_disk(plan: Plan, point_bytes: dict[str, float], block: int) -> float:
    def taken(size: float) -> float:
        return math.ceil(size / block) * block

    coordinates = layout.coordinates(plan.spec).values()
    arrays = len(point_bytes) + len(coordinates)
    results = plan.tasks * sum(taken(40 + size * plan.spec.size / plan.tasks) for size in point_bytes.values())
    metadata = taken(_METADATA_BYTES * arrays) + (arrays + 1) * taken(_METADATA_BYTES)
    return results + metadata + sum(taken(8 * array.shape[0]) for array in coordinates) + plan.folders * block


def _time_samples(spec: Spec, deadline: float, timings: list[Timing]) -> None:
    """Add timings of ever larger samples, until one is long enough to trust, or is the whole grid."""
    for points in (16 * 3**i for i in itertools.count()):
        sample = _thinned(spec, points)
        if time.monotonic() + cpu_seconds(sample) > deadline:
            return
        timings.append(_measure(sample))
        if timings[-1][0] * points > _SAMPLE_SECONDS or sample.size > _SAMPLE_POINTS or points >= spec.size:
            return


def _timing(spec: Spec) -> Timing | None:
    """Return the last timing, or None if no sample is solved in time."""
    warm_up(spec.model, spec.prove, spec.some_points())
    timings: list[Timing] = []
    with stopping.pool(1) as pool:
        wait([pool.submit(_time_samples, spec, time.monotonic() + _MOST_SECONDS, timings)], _MOST_SECONDS)
    return timings[-1] if timings else None


def estimate(plan: Plan, location: Location | None) -> Estimate:
    spec = plan.spec
    spec.check_complete()
    uncompressed = {a.name: int(a.dtype[-1]) * math.prod(a.shape) / spec.size for a in layout.variables(spec).values()}
    timing = _timing(spec)
    to_solve, to_encode, point_bytes = timing or (seconds_per_point(spec), 0.0, uncompressed)
    counts = dict(zip(spec.axes, layout.variables(spec)["status"].counts, strict=True))
    solves = math.prod(counts[name] if name in ("R", *spec.idle) else size for name, size in spec.shape.items())
    size = _on_disk(plan, point_bytes, 1 if isinstance(location, Bucket) else _BLOCK)
    seconds = _STARTUP_SECONDS + _TASK_SECONDS * plan.tasks + to_solve * solves + to_encode * spec.size
    return Estimate(
        cells=spec.size,
        shape=spec.shape,
        chunks=dict(spec.chunks),
        tasks=plan.tasks,
        files=plan.files,
        inodes=plan.files + plan.folders,
        bytes=round(size),
        cpu_seconds=round(seconds, 1),
        warnings=_warnings(plan, size, location) + [_UNTIMED] * (timing is None),
    )


def _warnings(plan: Plan, size: float, location: Location | None) -> list[str]:
    found, inodes = [], plan.files + plan.folders
    if inodes > _MANY_INODES:
        found.append(
            f"The store would have {inodes:,} files and folders, which can exceed a quota or slow a shared disk. "
            "Longer chunks under [store] make fewer."
        )
    if isinstance(location, Folder):
        folder = next(path for path in (Path(location.url), *Path(location.url).parents) if path.exists())
        if hasattr(os, "statvfs") and (disk := os.statvfs(folder)).f_files and inodes > disk.f_favail:
            found.append(f"The store needs {inodes:,} inodes, and {folder} has {disk.f_favail:,} free.")
        if size > (free := shutil.disk_usage(folder).free):
            found.append(
                f"The store would not fit on the disk: it needs about {size / 1e9:.3g} GB, "
                f"and {folder} has {free / 1e9:.3g} GB free."
            )
    return found
