"""Deal a sweep's chunks into parts."""

import hashlib
import math
import re
from dataclasses import dataclass

from ..errors import InputError
from ..spec import Spec
from ..store import layout
from ..store.layout import Index

_MOST_CHUNKS = 1_000_000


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


def shares(spec: Spec, parts: int) -> dict[int, list[Index]]:
    """The chunks of each part that has any.

    Neighbours cost about the same, so they are dealt in rounds, one to each part. Each round is shuffled, or a part
    could get one value of an axis alone. This rule must never change: parts run by different releases would leave gaps.
    """
    indices = list(layout.variables(spec)["status"].indices())
    order = sorted(range(len(indices)), key=lambda i: (i // parts, hashlib.sha256(b"%d" % i).digest()))
    return {part + 1: [indices[i] for i in order[part::parts]] for part in range(min(parts, len(indices)))}


def count_parts(chunks: int, cpu_seconds: float, *, cores: int, jobs: int, walltime: float, most: int) -> int:
    """Enough to use `jobs` at once, and for each to take a third of the walltime, after a minute to start."""
    parts = math.ceil(cpu_seconds / cores / max((walltime - 60) / 3, walltime / 6))
    parts = max(parts, min(jobs, math.ceil(chunks / cores)))
    parts += -parts % jobs if parts > jobs else 0  # so that the last round is a full one
    return max(1, min(parts, chunks, most))
