"""Every different local optimum that a search has met at one point, and the moves that have been made from each."""

import math
from dataclasses import dataclass
from typing import Annotated

from ..compiler.jit import jit
from ..compiler.records import copy
from ..local.mixes import TIE, Mix, better, same_optimum

_MOST = 160


@dataclass
class Optimum:
    mix: Mix
    moves: int  # as bits


@dataclass
class Optima:
    count: int
    ranks: Annotated[list[int], _MOST]  # places in `all`, the best first
    all: Annotated[list[Optimum], _MOST]


@jit
def ranked(optima: Optima, rank: int) -> Optimum:
    return optima.all[optima.ranks[rank]]


@jit
def note(mix: Mix, optima: Optima) -> None:
    """Add `mix` if it is new, or put it in place of its like. Once the list is full, the worst gives way."""
    if not math.isfinite(mix.objective):
        return
    rank, moves = min(optima.count, _MOST - 1), 0
    for i in range(optima.count):
        known = ranked(optima, i).mix
        tied = known.count == mix.count and abs(known.objective - mix.objective) <= TIE * mix.value
        if tied or same_optimum(mix, known):
            rank, moves = i, ranked(optima, i).moves
            break
    if rank == optima.count:
        optima.ranks[rank], optima.count = rank, rank + 1
    elif not better(mix, ranked(optima, rank).mix):
        return
    place = optima.ranks[rank]
    while rank > 0 and better(mix, ranked(optima, rank - 1).mix):
        optima.ranks[rank], rank = optima.ranks[rank - 1], rank - 1
    optima.ranks[rank], optima.all[place].moves = place, moves
    copy(mix, optima.all[place].mix)


@jit
def take_parent(optima: Optima, move: int, size: int, among: int, into: Mix) -> bool:
    """Copy the next parent for a move `into` a mix, and mark it as done. Return False if there is none.

    It is the best optimum of `size` types that has not been through the `move`, if it is `among` the best of that size.
    """
    for rank in range(optima.count):
        one = ranked(optima, rank)
        if one.mix.count == size and among > 0:
            among -= 1
            if not one.moves & move:
                one.moves |= move
                copy(one.mix, into)
                return True
    return False


@jit
def best_within(optima: Optima, most: int) -> int:
    """Return the rank of the best optimum of at most so many types, or `optima.count` if there is none."""
    rank = 0
    while rank < optima.count and ranked(optima, rank).mix.count > most:
        rank += 1
    return rank
