"""Regions of free affinities. A region is a *box*: a few intervals of y, its *sides*, each with a number of types.

It stands for all mixes that have at most so many types in each side, in any shares. To bound them, each side is
*relaxed* to two made-up types, such that no real type within it has more SNR, at any c, than some mix of those two.

A pure type's SNR s obeys s'' >= -omega^2 s in y, as differentiating it twice shows: omega^2 is 1/4 for the paper's time
averaging, and otherwise 1/2. For a side of width w, let the *angle* be omega w / 2. A type anywhere in the side then
has no more than a mix of its two ends, once those are raised in either of two ways:

- by the factor 1 / cos(angle). That is used for time averaging.
- by the *bulge*, w^2 / 8 times the most that -s'' is within the side. That is better for a snapshot, whose tails are
  convex, and so need nothing added.

Where a side is too wide for that, both made-up types have at each c the SNR of the side's best type for that c.

Naive sensing's SNR is convex in the fractions, and so is at most the mean of its pure types'. That is exact for one
type only, so for more the bound of a problem that is not concave stays loose.

Over any affinity, a wide environment hardly tells a mix from the same mix shifted, and boxes would have to be tiny
along that whole ridge. But if it consists of normal distributions of width d or more, the mean index obeys
V'' >= -V / d^2 in the shift, since each normal density does and the index is never negative. So the sides are then
measured from the tightest type, whose own y is the box's `shift`, give or take its `slack`. An optimum within that has
no more than the mix at the centre, over cos(slack / d).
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

_SHORT = 1.0  # chosen: the angle, of a side or of the shift, beyond which a bound by its cosine is too loose to use
_FINE = 0.2  # chosen: the angle below which they also bound the side's best type within 2%
_NARROWEST = 1e-6  # in y: what is narrower is not halved
# The sides add to a bound in proportion to mean_D, and the shift in proportion to V / d^2. Both numbers are measured.
_SMOOTH = 2.0  # the least d^2 mean_D / V for which the shift is worth an interval
_SHIFT_EXCESS = 48.0  # times (slack / d)^2, this is the shift's excess in `_loosest`
_BUMP = 4.0  # in y: about the width of a type's response
_SHIFT, _NOTHING = -1, -2  # what `_loosest` gives in place of a side's number


@jit
def _smoothness(problem: Problem) -> float:
    """Return d, the width in ln c of the environment's narrowest normal part. Other shapes have 0."""
    return problem.environment.smooth * problem.point.sigma


@jit
def _set_side(side: Side, lo: float, hi: float, types: int, share: float) -> None:
    side.lo, side.hi, side.types, side.at_lo, side.at_hi = lo, hi, types, share / 2, share / 2


@jit
def whole(problem: Problem, level: int, best: Mix, region: Region) -> None:
    """Make `region` the box of all mixes of at most `level` types. `best` tells whether a shift is worth having."""
    lo, hi = problem.point.y_lo, problem.point.y_hi
    if problem.receptors.allowed == 0 and _smoothness(problem) ** 2 * best.mean_D > _SMOOTH * best.value:
        # The tightest type is the first side, at the shift itself, and the others lie anywhere above it.
        region.size, region.shift, region.slack = min(level, 2), (lo + hi) / 2, (hi - lo) / 2
        _set_side(region.sides[0], 0.0, 0.0, 1, 1 / level)
        _set_side(region.sides[1], 0.0, hi - lo, level - 1, 1 - 1 / level)
    else:
        region.size, region.shift, region.slack = 1, 0.0, 0.0
        _set_side(region.sides[0], lo, hi, level, 1.0)


@jit
def kept_at_centre(problem: Problem, region: Region) -> float:
    """Return the least share of its mean index that an optimum keeps, when it is shifted to the box's centre."""
    return math.cos(min(region.slack / _smoothness(problem), math.pi / 2)) if region.slack > 0 else 1.0


@jit
def extent(region: Region) -> tuple[float, float]:
    """Return the least and the greatest y in the box, with its shift at the centre."""
    lo, hi = math.inf, -math.inf
    for i in range(region.size):
        lo, hi = min(lo, region.sides[i].lo), max(hi, region.sides[i].hi)
    return lo + region.shift, hi + region.shift


@jit
def is_needless(problem: Problem, region: Region) -> bool:
    """Say whether each mix in the box has a type beyond all use, or has its mirror image in another box."""
    first, last, is_beyond = math.inf, -math.inf, False  # the most that the tightest and the weakest y can be
    for i in range(region.size):
        first, last = min(first, region.sides[i].hi), max(last, region.sides[i].hi)
        is_beyond |= region.sides[i].lo + region.shift - region.slack > problem.point.y_hi
    # A centred problem scores a mix and its mirror image alike, so only those whose outer types sum to 0 or more count.
    lies_below_centre = first + last + 2 * (region.shift + region.slack) < 0
    return is_beyond or (is_centred(problem) and lies_below_centre)


@jit
def _ends_are_alike(problem: Problem, side: Side) -> bool:
    """Say whether a side's two made-up types are one and the same."""
    width = side.hi - side.lo
    return width == 0 or (problem.sensing.averaging > 0 and problem.sensing.omega * width / 2 > _SHORT)


@inlined
def _pure(problem: Problem, c_over_K: Vector, kT: float) -> Vector:
    """Return the SNR of one type alone. A response is its value, and then two derivatives."""
    a, b = response(problem.sensing, problem.point, c_over_K, kT)
    return snr(problem.sensing, a[0], b[0])


@inlined
def _with_bulge(end: Vector, bend: Vector, most: Vector) -> Vector:
    """Return an end's SNR plus the bulge. At a node where the side bends too much for that, return `most`."""
    return if_less(_SHORT * _SHORT, bend, most, fma(0.5 * bend, most, end))


@jit
def relax(problem: Problem, region: Region, into: Sequence[Response]) -> None:
    """Fill `into` with the SNRs of the made-up types: those of side i are at 2i and 2i + 1."""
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
                larger = if_less(left, right, right, left)
                most = factor * larger  # that any type of the side has here
                if angle > _FINE:
                    most = best_snr(sensing, point, c, lo, hi)
                bend = angle * angle * bending(sensing, point, most)  # the most of -s'' / s here, times (w / 2)^2
                left, right = _with_bulge(left, bend, most), _with_bulge(right, bend, most)
            store(low, j, left)
            store(high, j, right)


@jit
def starting_share(problem: Problem, region: Region, k: int) -> float:
    """Return the share with which the k-th made-up type starts the relaxed climb, or -1 if it repeats another."""
    side = region.sides[k // 2]
    if _ends_are_alike(problem, side):
        return side.at_lo + side.at_hi if k % 2 == 0 else -1.0
    return side.at_hi if k % 2 else side.at_lo


@jit
def take_relaxed_optimum(problem: Problem, relaxed: Mix, region: Region, nu: float, into: Mix) -> None:
    """Keep the shares of the relaxed optimum in `region`, and make the true mix that is most like it.

    That has one type in each side, between its ends as the shares of the two made-up types say.
    """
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
def _loosest(problem: Problem, region: Region) -> int:
    """Return the number of the side that adds most to the bound, or _SHIFT, or _NOTHING if all are too narrow.

    A side adds in proportion to its share and to its width squared, until it is wider than a type's own bump.
    """
    angle = region.slack / _smoothness(problem) if region.slack > _NARROWEST else 0.0
    loosest, most = _SHIFT, math.inf if angle > _SHORT else _SHIFT_EXCESS * angle * angle
    for i in range(region.size):
        side = region.sides[i]
        width = side.hi - side.lo
        excess = (side.at_lo + side.at_hi) * width * min(width, _BUMP)
        if width > _NARROWEST and excess > most:
            loosest, most = i, excess
    return _NOTHING if most == 0 else loosest


@jit
def _set_half(half: Side, lo: float, hi: float, types: int, share: float, place: float) -> None:
    """Fill in a half of a side. Its relaxed climb starts with the `share` near `place`, from 0 to 1 along it."""
    half.lo, half.hi, half.types = lo, hi, types
    half.at_hi = share * min(max(place, 0.1), 0.9)
    half.at_lo = share - half.at_hi


@jit
def _halve_side(old: Side, i: int, above: int, into: Region) -> None:
    """Replace the i-th side, which was `old`, by halves with so many of its types `above` the middle.

    A half that gets no type is left out. If both get some, the upper one becomes a further side.
    """
    middle, below, share = (old.lo + old.hi) / 2, old.types - above, old.at_lo + old.at_hi
    place = 2 * old.at_hi / share  # of the parent's relaxed optimum: 0 to 1 in the lower half, 1 to 2 in the upper
    if above == 0:
        _set_half(into.sides[i], old.lo, middle, below, share, place)
    elif below == 0:
        _set_half(into.sides[i], middle, old.hi, above, share, place - 1)
    else:
        _set_half(into.sides[i], old.lo, middle, below, share / 2, place)
        _set_half(into.sides[into.size], middle, old.hi, above, share / 2, place - 1)
        into.size += 1


@jit
def child(problem: Problem, parent: Region, number: int, into: Region) -> bool:
    """Fill `into` with the child of that `number`, from 0. Return False if there is no such child.

    The children together hold all the parent's mixes. What is halved is whatever adds most to the bound. The shift has
    two halves. A side of n types gives n + 1 children, with 0 to n of the types in its upper half.
    """
    loosest = _loosest(problem, parent)
    if loosest == _NOTHING:
        return False
    if number > (1 if loosest == _SHIFT else parent.sides[loosest].types):
        return False
    copy(parent, into)
    if loosest == _SHIFT:
        into.shift, into.slack = parent.shift + (number - 0.5) * parent.slack, parent.slack / 2
    else:
        _halve_side(parent.sides[loosest], loosest, number, into)
    return True
