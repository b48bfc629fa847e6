"""Cut a grid into chunks. Planning takes the same time and memory for any size of grid."""

import dataclasses
import math
from dataclasses import dataclass

from hedge_model.solving.cost import expected_seconds

from ..errors import InputError
from ..spec import Spec
from ..spec.axis import spread
from ..store import layout

# All chosen. Dask's cost for a task is about a millisecond, and a lost task should cost little.
TASK_SECONDS = 0.5
TASK_BYTES = 12e6
MOST_TASKS = 30_000  # beyond this many, chunks grow instead; ragged edges can add half as many again
LARGEST_CHUNK = 1e9  # bytes


@dataclass(frozen=True)
class Plan:
    spec: Spec  # with a chunk length for every axis but R

    @property
    def tasks(self) -> int:
        return math.prod(layout.variables(self.spec)["status"].counts)

    @property
    def files(self) -> int:
        arrays = (layout.variables(self.spec) | layout.coordinates(self.spec)).values()
        return 2 + sum(1 + math.prod(array.counts) for array in arrays)

    @property
    def folders(self) -> int:
        return 1 + len(layout.variables(self.spec)) + len(layout.coordinates(self.spec))


def point_bytes(spec: Spec) -> int:
    """In memory, for all variables."""
    arrays = layout.variables(spec).values()
    return sum(int(array.dtype[-1]) * math.prod(array.shape) // spec.size for array in arrays)


def seconds_per_point(spec: Spec) -> float:
    """By the cost formula, on average over the grid."""
    sigmas = spread(spec.axes["sigma_mu"], 32)
    model = spec.model_at(0.5)
    seconds = [expected_seconds(model, sigma, spec.R[-1], spec.prove, all(spec.concave)) for sigma in sigmas]
    return sum(seconds) / len(seconds)


def cpu_seconds(spec: Spec) -> float:
    """For the whole grid, by the same formula."""
    return seconds_per_point(spec) * math.prod(
        size for name, size in spec.shape.items() if name not in ("R", *spec.idle)
    )


def make_plan(spec: Spec) -> Plan:
    seconds = seconds_per_point(spec)
    shape, chunks = spec.shape, dict(spec.chunks)
    least_size = spec.size / MOST_TASKS
    most_size = max(least_size, TASK_BYTES / point_bytes(spec))

    # Idle axes come first, since whole ones are solved only once. Then sigma_mu: the cost of a point depends
    # mostly on it, so chunks that span it cost about the same.
    for name in sorted(shape, key=lambda name: (name not in spec.idle, name != "sigma_mu")):
        if name in chunks or name == "R":
            continue
        size_so_far = shape["R"] * math.prod(chunks.values())
        room = most_size / size_so_far
        if name not in spec.idle:
            points = math.prod(length for axis, length in chunks.items() if axis not in spec.idle)
            room = min(room, max(TASK_SECONDS / seconds / points, least_size / size_so_far))
        pieces = math.ceil(shape[name] / max(1, round(room)))
        pieces += -pieces % 4 if pieces > 8 else 0  # so that no core of a laptop idles through the last round
        chunks[name] = math.ceil(shape[name] / pieces)

    if (size := shape["R"] * math.prod(chunks.values()) * point_bytes(spec)) > LARGEST_CHUNK:
        raise InputError(
            f"store.chunks: {dict(spec.chunks)} needs {size / 1e9:.1f} GB a task; the limit is 1. Shorten them."
        )
    return Plan(dataclasses.replace(spec, chunks={name: chunks[name] for name in shape if name != "R"}))
