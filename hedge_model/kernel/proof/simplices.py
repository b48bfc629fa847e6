"""Regions of a menu that is not concave: up to three of its types, with fractions between those of some corners.

The SNR is convex in the fractions, so within a simplex it lies under the plane through its values at the corners.
"""

from collections.abc import Sequence

from ..compiler.jit import jit
from ..compiler.records import copy
from ..compiler.simd import LANES, fma, load, splat, store
from ..local.mixes import Mix, append, clear
from ..physics.problem import Problem
from ..physics.sensing import Response, snr
from .regions import MAX_CORNERS, Region

_SHORTEST = 1e-14


@jit
def whole(subset: int, size: int, region: Region) -> bool:
    """Make `region` all mixes of the slots whose bits `subset` has. Return False unless there are `size` of them."""
    region.size, slot = 0, 0
    while subset >> slot:
        if subset >> slot & 1:
            if region.size == size:
                return False
            corner, region.slots[region.size] = region.corners[region.size], slot
            for i in range(MAX_CORNERS):
                corner.f[i] = 1.0 if i == region.size else 0.0
            corner.share = 1 / size
            region.size += 1
        slot += 1
    return region.size == size


@jit
def relax(problem: Problem, region: Region, into: Sequence[Response]) -> None:
    """Fill `into` with the SNR at each corner. Those are the made-up types."""
    for k in range(region.size):
        for j in range(0, problem.nodes.count, LANES):
            a = b = splat(0.0)
            for i in range(region.size):
                own, f = problem.menu[region.slots[i]], region.corners[k].f[i]
                a, b = fma(f, load(own.a.level, j), a), fma(f, load(own.b.level, j), b)
            store(into[k].a.level, j, snr(problem.sensing, a, b))


@jit
def take_relaxed_optimum(problem: Problem, relaxed: Mix, region: Region, nu: float, into: Mix) -> None:
    """Keep the shares of the relaxed optimum in `region`, and make the true mix that is most like it."""
    clear(into, nu)
    for i in range(region.size):
        f, region.corners[i].share = 0.0, 0.0
        for k in range(relaxed.count):
            f += relaxed.f[k] * region.corners[relaxed.slot[k]].f[i]
            region.corners[i].share += relaxed.f[k] if relaxed.slot[k] == i else 0.0
        if f > 0:
            append(into, region.slots[i], problem.point.y[region.slots[i]], f)


@jit
def child(parent: Region, number: int, into: Region) -> bool:
    """Fill `into` with half 0 or 1 of the simplex, cut across its longest edge. Return False for any other."""
    longest, moved, fixed = _SHORTEST, -1, -1  # one end of that edge moves to its middle
    for one in range(parent.size):
        for other in range(one):
            length = 0.0  # relative, since a small fraction can matter as much as a large one
            for i in range(parent.size):
                a, b = parent.corners[one].f[i], parent.corners[other].f[i]
                length += (a - b) * (a - b) / (a + b) if a != b else 0.0
            if length > longest:
                longest, moved, fixed = length, other, one
    if moved < 0 or number > 1:
        return False
    if number == 1:
        moved, fixed = fixed, moved
    copy(parent, into)
    for i in range(parent.size):
        into.corners[moved].f[i] = (parent.corners[moved].f[i] + parent.corners[fixed].f[i]) / 2
    return True
