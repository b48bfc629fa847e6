"""The best few different optima of one level."""

import math
from dataclasses import dataclass
from typing import Annotated

from ..compiler.jit import jit
from ..compiler.records import copy
from ..local.mixes import Mix, better, same_optimum

_WIDTH = 2  # measured with benchmarks/many_start.py


@dataclass
class Beam:
    count: int
    mixes: Annotated[list[Mix], _WIDTH]  # the best first


@jit
def next_generation(level: int, children: Beam, parents: Beam) -> None:
    """The optima of the last level become the parents of this one."""
    parents.count = children.count if level > 1 else 0
    for i in range(parents.count):
        copy(children.mixes[i], parents.mixes[i])
    children.count = 0


@jit
def offer(mix: Mix, parents: Beam, children: Beam) -> None:
    """Keep `mix` if it is among the best different optima of this level, and is not a parent."""
    if not math.isfinite(mix.objective):
        return
    for i in range(parents.count):
        if same_optimum(mix, parents.mixes[i]) and not better(mix, parents.mixes[i]):
            return
    kept, rank = children.mixes, children.count
    for i in range(children.count):
        if same_optimum(mix, kept[i]):
            if not better(mix, kept[i]):
                return
            rank = i
            break
    if rank == children.count:
        if rank < _WIDTH:
            children.count += 1
        elif better(mix, kept[rank - 1]):
            rank -= 1
        else:
            return
    while rank > 0 and better(mix, kept[rank - 1]):
        copy(kept[rank - 1], kept[rank])
        rank -= 1
    copy(mix, kept[rank])
