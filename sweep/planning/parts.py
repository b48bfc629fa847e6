"""Deal a sweep's chunks into parts."""

import hashlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import InputError
from ..spec import Spec
from ..store import layout
from ..store.layout import ChunkIndex
from ..store.survey import ChunkState
from .chunking import Plan, cpu_seconds

_MOST_CHUNKS = 1_000_000
_TASK_SECONDS = 0.005  # of dask and the disk
_LEAST_SECONDS = 60.0  # of work that is worth a job; chosen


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
    if (chunks := Plan(spec).tasks) > _MOST_CHUNKS:
        raise InputError(
            f"store.chunks: {dict(spec.chunks)} makes {chunks:,} chunks, and a sweep in parts may have "
            f"{_MOST_CHUNKS:,} at most. Use longer chunks."
        )


def shares(spec: Spec, parts: int) -> dict[int, list[ChunkIndex]]:
    """The chunks of each part that has any.

    Neighbours cost about the same, so they are dealt in rounds, one to each part. Each round is shuffled, or a part
    could get one value of an axis alone. This rule must never change: parts run by different releases would leave gaps.
    """
    indices = list(layout.variables(spec)["status"].indices())
    order = sorted(range(len(indices)), key=lambda i: (i // parts, hashlib.sha256(b"%d" % i).digest()))
    return {part + 1: [indices[i] for i in order[part::parts]] for part in range(min(parts, len(indices)))}


def unsolved_parts(spec: Spec, states: Mapping[ChunkIndex, ChunkState], parts: int) -> tuple[list[int], list[int]]:
    """The parts that have points pending, and those that have tried every point but not solved all."""
    pending, failed = [], []
    for part, share in shares(spec, parts).items():
        if not all(index in states and states[index].attempted for index in share):
            pending.append(part)
        elif not all(states[index].finished for index in share):
            failed.append(part)
    return pending, failed


def count_parts(spec: Spec, states: Mapping[ChunkIndex, ChunkState], cores: int, jobs: int) -> int:
    """`jobs`, or fewer if a job would have idle cores or hardly any work."""
    chunks = Plan(spec).tasks - sum(state.finished for state in states.values())
    seconds = chunks * (cpu_seconds(spec) / Plan(spec).tasks + _TASK_SECONDS) / cores
    return max(1, min(jobs, math.ceil(chunks / cores), round(seconds / _LEAST_SECONDS)))
