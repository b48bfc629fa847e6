"""Regions of free affinities: each type lies in an interval of y, in any share.

A pure type's SNR obeys s'' >= -omega^2 s in y. So one anywhere in an interval of width w has no more than a mix of
the two ends, times 1 / cos(omega w / 2). It also has no more than such a mix plus w^2 / 8 times the most of -s'', which
is better for a snapshot, whose tails are convex. Where that adds too much, its best type stands for both ends.
A ratio SNR is convex in the fractions, and so is at most the mean of its pure types'. That is exact for one type
only, so for more the bound of a problem that is not concave stays loose.

Over any affinity, a wide environment hardly tells a mix from the same mix shifted, and boxes would have to be tiny
along that whole ridge. But if it consists of normal distributions of width s or more, the mean index obeys
V'' >= -V / s^2 in the shift. So the sides are then measured from the tightest type, and the shift has an interval
of its own. An optimum within `slack` of its centre has no more than the mix at the centre, over cos(slack / s).
"""

import math
from collections.abc import Sequence

from ..compiler.jit import inlined, jit
from ..compiler.records import copy
from ..compiler.simd import LANES, Vector, fma, if_less, load, store
from ..local.mixes import Mix, append, clear
from ..physics.point import exposure
from ..physics.problem import Problem, is_centred
from ..physics.sensing import Response, bending, best_snr, response, snr
from .regions import Region, Side

_SHORT = 1.0  # chosen: omega x half the width, below which the two ends give the tighter bound
_FINE = 0.2  # chosen: the same, below which they also bound the best type within 2%
_NARROWEST = 1e-6
# The sides add to a bound in proportion to mean_D, and the shift in proportion to V / s^2. Both numbers are measured.
_SMOOTH = 2.0  # the least s^2 mean_D / V for which the shift is worth an interval
_SHIFT_EXCESS = 48.0  # what it adds for its (slack / s)^2, in the terms of `child`


@jit
def _smoothness(problem: Problem) -> float:
    return problem.environment.smooth * problem.point.sigma


@jit
def _set_side(side: Side, lo: float, hi: float, types: int, share: float) -> None:
    side.lo, side.hi, side.types, side.at_lo, side.at_hi = lo, hi, types, share / 2, share / 2


@jit
def whole(problem: Problem, level: int, best: Mix, region: Region) -> None:
    lo, hi = problem.point.y_lo, problem.point.y_hi
    if problem.receptors.allowed == 0 and _smoothness(problem) ** 2 * best.mean_D > _SMOOTH * best.value:
        region.size, region.shift, region.slack = min(level, 2), (lo + hi) / 2, (hi - lo) / 2
        _set_side(region.sides[0], 0.0, 0.0, 1, 1 / level)
        _set_side(region.sides[1], 0.0, hi - lo, level - 1, 1 - 1 / level)
    else:
        region.size, region.shift, region.slack = 1, 0.0, 0.0
        _set_side(region.sides[0], lo, hi, level, 1.0)


@jit
def kept_at_centre(problem: Problem, region: Region) -> float:
    """The least share of an optimum's mean index that it keeps, when it is shifted to the centre."""
    return math.cos(min(region.slack / _smoothness(problem), math.pi / 2)) if region.slack > 0 else 1.0


@jit
def extent(region: Region) -> tuple[float, float]:
    """The least and the greatest y in it, at the centre."""
    lo, hi = math.inf, -math.inf
    for i in range(region.size):
        lo, hi = min(lo, region.sides[i].lo), max(hi, region.sides[i].hi)
    return lo + region.shift, hi + region.shift


@jit
def is_needless(problem: Problem, region: Region) -> bool:
    """Whether each mix in it has a type beyond all use, or has its mirror image in another region."""
    first, last, beyond = math.inf, -math.inf, False
    for i in range(region.size):
        first, last = min(first, region.sides[i].hi), max(last, region.sides[i].hi)
        beyond |= region.sides[i].lo + region.shift - region.slack > problem.point.y_hi
    return beyond or (is_centred(problem) and first + last + 2 * (region.shift + region.slack) < 0)


@jit
def _ends_are_alike(problem: Problem, side: Side) -> bool:
    width = side.hi - side.lo
    return width == 0 or (problem.sensing.averaging > 0 and problem.sensing.omega * width / 2 > _SHORT)


@inlined
def _pure(problem: Problem, c_over_K: Vector, kT: float) -> Vector:
    a, b = response(problem.sensing, problem.point, c_over_K, kT)
    return snr(problem.sensing, a[0], b[0])


@jit
def relax(problem: Problem, region: Region, into: Sequence[Response]) -> None:
    """The SNRs of the made-up types, two for each side."""
    sensing, point = problem.sensing, problem.point
    for i in range(region.size):
        side, low, high = region.sides[i], into[2 * i].a.level, into[2 * i + 1].a.level
        lo, hi, angle = side.lo + region.shift, side.hi + region.shift, sensing.omega * (side.hi - side.lo) / 2
        over_lo, over_hi, factor = math.exp(-lo), math.exp(-hi), 1 / math.cos(min(angle, _SHORT))
        kT_lo, kT_hi = exposure(point, lo), exposure(point, hi)
        for j in range(0, problem.nodes.count, LANES):
            c = load(problem.nodes.c, j)
            left, right = _pure(problem, c * over_lo, kT_lo), _pure(problem, c * over_hi, kT_hi)
            if angle == 0 or (sensing.averaging and angle <= _SHORT):
                left, right = factor * left, factor * right
            else:
                most = factor * if_less(left, right, right, left)
                if angle > _FINE:
                    most = best_snr(sensing, point, c, lo, hi)
                bulge = angle * angle * bending(sensing, point, most)
                left = if_less(_SHORT * _SHORT, bulge, most, fma(0.5 * bulge, most, left))
                right = if_less(_SHORT * _SHORT, bulge, most, fma(0.5 * bulge, most, right))
            store(low, j, left)
            store(high, j, right)


@jit
def starting_share(problem: Problem, region: Region, k: int) -> float:
    """Of the k-th made-up type, or -1 for a repeat."""
    side = region.sides[k // 2]
    if _ends_are_alike(problem, side):
        return side.at_lo + side.at_hi if k % 2 == 0 else -1.0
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
        if _ends_are_alike(problem, side):
            side.at_lo = side.at_hi = share / 2
        if share > 0:
            append(into, 0, region.shift + min(side.lo + width * side.at_hi / share, side.hi), share)


@jit
def child(problem: Problem, parent: Region, number: int, into: Region) -> bool:
    """Halve what adds most to the bound: the shift, or a side with `number` of its types in the upper half.

    False past the last.
    """
    angle = parent.slack / _smoothness(problem) if parent.slack > _NARROWEST else 0.0
    loosest, most = -1, math.inf if angle > _SHORT else _SHIFT_EXCESS * angle * angle
    for i in range(parent.size):
        side = parent.sides[i]
        width = side.hi - side.lo
        excess = (side.at_lo + side.at_hi) * width * min(width, 4.0)
        if width > _NARROWEST and excess > most:
            loosest, most = i, excess
    if most == 0 or number > (1 if loosest < 0 else parent.sides[loosest].types):
        return False
    copy(parent, into)
    if loosest < 0:
        into.shift, into.slack = parent.shift + (number - 0.5) * parent.slack, parent.slack / 2
        return True
    old, lower, upper = parent.sides[loosest], into.sides[loosest], into.sides[loosest]
    middle, share = (old.lo + old.hi) / 2, old.at_lo + old.at_hi
    if 0 < number < old.types:
        upper, share = into.sides[into.size], share / 2
        into.size += 1
    # Each half starts with its shares centred as near as it can to where the parent's were.
    centre = 2 * old.at_hi / (old.at_lo + old.at_hi)
    if number < old.types:
        lower.hi, lower.types, lower.at_hi = middle, old.types - number, share * min(max(centre, 0.1), 0.9)
        lower.at_lo = share - lower.at_hi
    if number > 0:
        upper.lo, upper.hi, upper.types, upper.at_hi = middle, old.hi, number, share * min(max(centre - 1, 0.1), 0.9)
        upper.at_lo = share - upper.at_hi
    return True
