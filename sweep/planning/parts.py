"""Deal a sweep's chunks into parts of about the same cost."""

import heapq
import math
import re
import zlib
from dataclasses import dataclass

from ..errors import InputError
from ..spec import Spec
from ..store import layout
from ..store.layout import Index
from .chunking import seconds_per_point

_MOST_CHUNKS = 1_000_000
_TASK_SECONDS = 0.005  # of dask and the disk


@dataclass(frozen=True)
class Part:
    number: int  # from 1
    of: int

    @classmethod
    def parse(cls, text: str) -> "Part":
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
        if not (match and 1 <= int(match[1]) <= int(match[2])):
            raise InputError(f"--part {text}: is not K/N with K from 1 to N. Write, for example, --part 3/8.")
        return cls(int(match[1]), int(match[2]))


def check_divisible(spec: Spec) -> None:
    if (chunks := math.prod(layout.variables(spec)["status"].counts)) > _MOST_CHUNKS:
        raise InputError(
            f"store.chunks: {dict(spec.chunks)} makes {chunks:,} chunks, and a sweep in parts may have "
            f"{_MOST_CHUNKS:,} at most. Use longer chunks."
        )


def _costs(spec: Spec) -> dict[Index, int]:
    """In whole milliseconds, so that machines which round differently still deal alike."""
    status, sigmas, length = layout.variables(spec)["status"], spec.axes["sigma_mu"], spec.chunks["sigma_mu"]
    per_point = []
    for start in range(0, len(sigmas), length):
        places = range(start, min(start + length, len(sigmas)))
        sample = places[len(places) // 32 :: 1 + len(places) // 16]
        per_point.append(seconds_per_point(spec, [sigmas[i] for i in sample]))
    solved = [name != "R" and name not in spec.idle for name in spec.axes]
    costs = {}
    for index in status.indices():
        points = math.prod(size for size, counts in zip(status.extent(index), solved, strict=True) if counts)
        costs[index] = round(1000 * (_TASK_SECONDS + points * per_point[index[1]]))
    return costs


def shares(spec: Spec, parts: int) -> dict[int, list[Index]]:
    """The chunks of each part that has any. They follow from the chunked spec alone, never from progress.

    The dearest chunk goes next, to the part that has least. Equal ones are dealt in rounds of neighbours, each
    round shuffled, so that a cost which the formula misses is spread too.
    """
    costs = _costs(spec)
    order = {index: (-costs[index], i // parts, zlib.crc32(str(i).encode())) for i, index in enumerate(costs)}
    loads = [(0, number) for number in range(1, min(parts, len(costs)) + 1)]
    dealt: dict[int, list[Index]] = {number: [] for _, number in loads}
    for index in sorted(order, key=order.__getitem__):
        load, number = loads[0]
        dealt[number].append(index)
        heapq.heapreplace(loads, (load + costs[index], number))
    return dealt


def count_parts(chunks: int, cpu_seconds: float, *, cores: int, jobs: int, walltime: float, most: int) -> int:
    """Enough to use `jobs` at once, and for each to take a third of the walltime, after a minute to start."""
    parts = math.ceil(cpu_seconds / cores / max((walltime - 60) / 3, walltime / 6))
    parts = max(parts, min(jobs, math.ceil(chunks / cores)))
    parts += -parts % jobs if parts > jobs else 0  # so that the last round is a full one
    return max(1, min(parts, chunks, most))
