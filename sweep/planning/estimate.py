"""What a plan will cost, from solving a sample of its own grid."""

import dataclasses
import math
import shutil
import time
from pathlib import Path
from typing import TypedDict

import numpy as np

from ..spec import Spec
from ..spec.axis import Listed, spread
from ..store import chunks, layout
from ..store.location import Folder, Location
from ..worker.solving import chunk_input, solve_chunk, warm_up
from .chunking import Plan

_SAMPLE_SECONDS = 0.1
_SAMPLE_CELLS = 200_000
_MANY_FILES = 100_000
# Measured with the benchmarks: imports, the cluster and the store; dask and the file system for each task.
_STARTUP_SECONDS, _TASK_SECONDS = 1.5, 0.005
_METADATA_BYTES = 2300  # for each array, in its own zarr.json and in the root's


class Estimate(TypedDict):
    cells: int
    shape: dict[str, int]
    chunks: dict[str, int]
    tasks: int
    files: int
    bytes: int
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


def _measure(sample: Spec) -> tuple[float, float, float]:
    """Seconds of solving for each point, and seconds of encoding and bytes for each cell."""
    inputs = chunk_input(sample, {name: axis.values() for name, axis in sample.axes.items()})
    start = time.thread_time()
    block = solve_chunk(inputs)
    solved = time.thread_time()
    arrays = layout.variables(sample).values()
    size = sum(len(chunks.encode(array, np.broadcast_to(block[array.name], array.shape))) for array in arrays)
    return ((solved - start) / inputs.points, (time.thread_time() - solved) / sample.cells, size / sample.cells)


def estimate(plan: Plan, location: Location | None) -> Estimate:
    spec, points = plan.spec, 16
    warm_up(spec.model)
    while True:  # until the sample is long enough to time, or is the whole grid
        sample = _thinned(spec, points)
        per_point, per_cell, cell_bytes = _measure(sample)
        if per_point * points > _SAMPLE_SECONDS or sample.cells > _SAMPLE_CELLS or points >= spec.cells:
            break
        points *= 3

    counts = dict(zip(spec.axes, layout.variables(spec)["status"].counts, strict=True))
    solves = math.prod(counts[name] if name in ("R", *spec.idle) else size for name, size in spec.shape.items())
    arrays = len(layout.variables(spec)) + len(layout.coordinates(spec))
    size = cell_bytes * spec.cells + 8 * sum(spec.shape.values()) + _METADATA_BYTES * arrays + 40 * plan.files
    seconds = _STARTUP_SECONDS + _TASK_SECONDS * plan.tasks + per_point * solves + per_cell * spec.cells
    return Estimate(
        cells=spec.cells,
        shape=spec.shape,
        chunks=dict(spec.chunks),
        tasks=plan.tasks,
        files=plan.files,
        bytes=round(size),
        cpu_seconds=round(seconds, 1),
        warnings=_warnings(plan, size, location),
    )


def _warnings(plan: Plan, size: float, location: Location | None) -> list[str]:
    found = []
    if plan.files > _MANY_FILES:
        found.append(
            f"The store would have {plan.files:,} files, which can exceed a quota or slow a shared disk. "
            "Longer chunks under [store] make fewer."
        )
    if isinstance(location, Folder):
        folder = next(path for path in (Path(location.url), *Path(location.url).parents) if path.exists())
        if size > (free := shutil.disk_usage(folder).free):
            found.append(
                f"The store would not fit on the disk: it needs about {size / 1e9:.3g} GB, "
                f"and {folder} has {free / 1e9:.3g} GB free."
            )
    return found
