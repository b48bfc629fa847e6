"""Every different local optimum that a search has met at one point, so that none is worked on twice."""

import math
from dataclasses import dataclass
from typing import Annotated

from ..compiler.jit import jit
from ..compiler.records import copy
from ..local.mixes import Mix, better, same_optimum

_MOST = 160


@dataclass
class Optimum:
    mix: Mix
    level: int  # at which it was found
    grown: bool  # it has been a parent
    polished: bool


@dataclass
class Optima:
    count: int
    all: Annotated[list[Optimum], _MOST]


@jit
def note(mix: Mix, level: int, optima: Optima) -> None:
    """Add `mix` if it is new. Once the list is full, it must beat the worst there."""
    worst = 0
    for i in range(optima.count):
        if same_optimum(mix, optima.all[i].mix):
            return
        if optima.all[i].mix.objective < optima.all[worst].mix.objective:
            worst = i
    full = optima.count == _MOST
    if math.isfinite(mix.objective) and not (full and mix.objective <= optima.all[worst].mix.objective):
        new = optima.all[worst if full else optima.count]
        optima.count += 0 if full else 1
        copy(mix, new.mix)
        new.level, new.grown, new.polished = level, False, False


@jit
def highest(optima: Optima) -> Mix:
    top = optima.all[0].mix
    for i in range(optima.count):
        if optima.all[i].mix.objective > top.objective:
            top = optima.all[i].mix
    return top


@jit
def next_parent(level: int, most_ahead: int, optima: Optima, parent: Mix) -> bool:
    """Take the best optimum of the earlier levels that has not been a parent. False if too many others beat it."""
    best, ahead = -1, 0
    for i in range(optima.count):
        one = optima.all[i]
        if one.level < level and not one.grown and (best < 0 or better(one.mix, optima.all[best].mix)):
            best = i
    if best < 0:
        return False
    optima.all[best].grown = True
    copy(optima.all[best].mix, parent)
    for i in range(optima.count):
        ahead += optima.all[i].level < level and optima.all[i].mix.objective > parent.objective
    return ahead <= most_ahead
