"""Regions of free affinities: each type lies in an interval of y, in any share.

A pure type's SNR obeys s'' >= -omega^2 s in y. So one anywhere in a short interval has no more than a mix of the
two ends, times 1 / cos(omega x half the width). A long interval stands for the best type in it at each c.
A ratio SNR is convex in the fractions, and so is at most the mean of its pure types'. That is exact for one type
only, so for more the bound of a problem that is not concave stays loose.
"""

import math

from ..compiler.jit import jit
from ..compiler.records import copy
from ..compiler.simd import LANES, load, store
from ..local.mixes import Mix, append, clear
from ..physics.environment import Row
from ..physics.point import exposure
from ..physics.problem import Problem
from ..physics.sensing import best_snr, response, snr
from .regions import Region

_SHORT = 1.0  # chosen: omega x half the width, below which the two ends give the tighter bound
_NARROWEST = 1e-6


@jit
def whole(problem: Problem, level: int, region: Region) -> None:
    side, region.size = region.sides[0], 1
    side.lo, side.hi, side.types, side.at_lo, side.at_hi = problem.point.y_lo, problem.point.y_hi, level, 0.5, 0.5


@jit
def relax(problem: Problem, region: Region, k: int, into: Row) -> float:
    """The SNR of the k-th made-up type, of 2 x size. Return a share to start from, or -1 for a repeat."""
    sensing, point, nodes, side = problem.sensing, problem.point, problem.nodes, region.sides[k // 2]
    angle = sensing.omega * (side.hi - side.lo) / 2
    if angle > _SHORT:
        for j in range(0, nodes.count, LANES):
            store(into, j, best_snr(sensing, point, load(nodes.c, j), side.lo, side.hi))
        return side.at_lo + side.at_hi if k % 2 == 0 else -1.0
    y = side.hi if k % 2 else side.lo
    over_K, kT, factor = math.exp(-y), exposure(point, y), 1 / math.cos(angle)
    for j in range(0, nodes.count, LANES):
        a, b = response(sensing, point, load(nodes.c, j) * over_K, kT)
        store(into, j, factor * snr(sensing, a[0], b[0]))
    return side.at_hi if k % 2 else side.at_lo


@jit
def candidate(problem: Problem, relaxed: Mix, region: Region, nu: float, into: Mix) -> None:
    """Keep the shares of the relaxed optimum in `region`, and make the true mix that is most like it."""
    clear(into, nu)
    for i in range(region.size):
        side = region.sides[i]
        side.at_lo = side.at_hi = 0.0
        for k in range(relaxed.count):
            side.at_lo += relaxed.f[k] if relaxed.slot[k] == 2 * i else 0.0
            side.at_hi += relaxed.f[k] if relaxed.slot[k] == 2 * i + 1 else 0.0
        share, width = side.at_lo + side.at_hi, side.hi - side.lo
        if problem.sensing.omega * width / 2 > _SHORT:
            side.at_lo = side.at_hi = share / 2
        if share > 0:
            append(into, 0, min(side.lo + width * side.at_hi / share, side.hi), share)


@jit
def child(parent: Region, number: int, into: Region) -> bool:
    """Halve the side that adds most to the bound, with `number` of its types in the upper half. False past the last."""
    loosest, most = -1, 0.0
    for i in range(parent.size):
        side = parent.sides[i]
        width = side.hi - side.lo
        excess = (side.at_lo + side.at_hi) * width * min(width, 4.0)
        if width > _NARROWEST and excess > most:
            loosest, most = i, excess
    if loosest < 0 or number > parent.sides[loosest].types:
        return False
    copy(parent, into)
    old, lower, upper = parent.sides[loosest], into.sides[loosest], into.sides[loosest]
    middle, share = (old.lo + old.hi) / 2, old.at_lo + old.at_hi
    if 0 < number < old.types:
        upper, share = into.sides[into.size], share / 2
        into.size += 1
    # Each half starts with its shares centred as near as it can to where the parent's were.
    centre = 2 * old.at_hi / (old.at_lo + old.at_hi)
    if number < old.types:
        lower.hi, lower.types, lower.at_hi = middle, old.types - number, share * min(centre, 1.0)
        lower.at_lo = share - lower.at_hi
    if number > 0:
        upper.lo, upper.hi, upper.types, upper.at_hi = middle, old.hi, number, share * max(centre - 1, 0.0)
        upper.at_lo = share - upper.at_hi
    return True
