"""The two bounds on what any mix of any number of types could still gain.

Both hold exactly for the sum over the quadrature nodes, and so for the mean to the quadrature's accuracy.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from hedge_model.model.definition import MAX_MENU

from ..compiler.jit import inlined, jit
from ..compiler.simd import LANES, Vector, fma, if_less, load, splat, store, total
from ..physics.environment import NodeRow, at_own_steepness
from ..physics.formulas import forget_fault, has_signal
from ..physics.index import ci
from ..physics.point import exposure
from ..physics.problem import Problem, count_work
from ..physics.sensing import best_snr, response, snr
from .objective import Evaluation, Marginal, growth, is_in_rows, rate_of_gain, respond_at, value_at

PROVED = 1e-9  # chosen: a gap below this, relative to mean_D, ends the search
_RARE = 2e-7  # chosen: the mean index on each side that `trimmed_gap` concedes
_SPACING = 0.3  # in y. D is a convolution with a bump of width 3.5; its ripples are 1.5 or more apart.
_NEAR, _FINEST = 0.99, 0.004  # but a peak that is about to split has turns as close as this, at about mean_D
_MAX_PEAKS = 4

Probe = tuple[float, float, float]  # D of a free type, and its first two derivatives in y
PerSlot = Annotated[list[float], MAX_MENU]


@dataclass
class Peaks:
    """The highest few of a function of y, highest first."""

    count: int
    top: float  # the highest value, kept or not
    y: Annotated[list[float], _MAX_PEAKS]
    height: Annotated[list[float], _MAX_PEAKS]


@dataclass
class Trimmed:
    ceiling: NodeRow
    marginal: Marginal
    peaks: Peaks


@jit
def menu_gap(problem: Problem, at: Evaluation, D: PerSlot) -> float:
    """Fill in the `D` of each type of the menu, and return max D - mean_D."""
    gap = 0.0
    for slot in range(problem.receptors.allowed):
        D[slot] = rate_of_gain(problem, at.marginal, problem.menu[slot].a.level, problem.menu[slot].b.level)
        gap = max(gap, D[slot] - at.mix.mean_D)
    return gap


@jit
def _probe(problem: Problem, marginal: Marginal, y: float) -> Probe:
    if has_signal(problem.formulas):
        respond_at(problem, y, problem.spare)
        own = problem.spare.a  # its SNR is no ratio, so there is no other response
        return (
            rate_of_gain(problem, marginal, own.level, own.level),
            rate_of_gain(problem, marginal, own.slope, own.slope),
            rate_of_gain(problem, marginal, own.curvature, own.curvature),
        )
    count_work(problem)
    over_K, kT = math.exp(-y), exposure(problem.point, y)
    D = slope = curvature = splat(0.0)
    for j in range(0, problem.nodes.count, LANES):
        a, b = response(problem.sensing, problem.point, load(problem.nodes.c, j) * over_K, kT)
        of = load(marginal.of_a, j)
        D, slope, curvature = fma(of, a[0], D), fma(of, a[1], slope), fma(of, a[2], curvature)
        if problem.sensing.ratio:
            of = -1.0 * load(marginal.of_b, j)
            D, slope, curvature = fma(of, b[0], D), fma(of, b[1], slope), fma(of, b[2], curvature)
    return total(D), total(slope), total(curvature)


@jit
def _note_peak(peaks: Peaks, floor: float, y: float, height: float) -> None:
    peaks.top = max(peaks.top, height)
    rank = min(peaks.count, _MAX_PEAKS - 1)
    if (peaks.height[rank] if peaks.count == _MAX_PEAKS else floor) >= height:
        return
    peaks.count = rank + 1
    while rank > 0 and peaks.height[rank - 1] < height:
        peaks.y[rank], peaks.height[rank] = peaks.y[rank - 1], peaks.height[rank - 1]
        rank -= 1
    peaks.y[rank], peaks.height[rank] = y, height


@jit
def _refine_peak(problem: Problem, marginal: Marginal, lo: float, hi: float) -> tuple[float, float]:
    """Return the y and the D of a peak. D rises at `lo` and falls at `hi`, and bisection keeps Newton within them."""
    y, D = (lo + hi) / 2, 0.0
    for _ in range(40):
        D, slope, curvature = _probe(problem, marginal, y)
        if slope > 0:
            lo = y
        else:
            hi = y
        if abs(slope) * (hi - lo) <= 1e-12 * D:
            break
        y -= slope / curvature
        if not lo < y < hi:
            y = (lo + hi) / 2
    return y, D


@jit
def _may_turn_twice(left: Probe, right: Probe, width: float) -> bool:
    """Say whether the cubic through the slopes at both ends can have two roots between, by its Bernstein form."""
    a, b, c, d = left[1], left[1] + left[2] * width / 3, right[1] - right[2] * width / 3, right[1]
    changes = int((a > 0) != (b > 0)) + int((b > 0) != (c > 0)) + int((c > 0) != (d > 0))
    return changes > 1 and (abs(b) + abs(c)) * width > 1e-14 * left[0]


@jit
def free_gap(problem: Problem, marginal: Marginal, mean_D: float, give_up_at: float, peaks: Peaks) -> float:
    """Fill `peaks`, and return max D - mean_D over the allowed range, or infinity once that exceeds `give_up_at`."""
    lo, hi = problem.point.y_lo, problem.point.y_hi
    peaks.count, peaks.top, floor = 0, mean_D, mean_D * (1 + PROVED)
    steps = max(4, math.ceil((hi - lo) * problem.point.lattice / _SPACING))
    before, left, k = lo, _probe(problem, marginal, lo), 1
    if left[1] <= 0:
        _note_peak(peaks, floor, lo, left[0])
    while k <= steps:
        y = goal = lo + (hi - lo) * k / steps if k < steps else hi
        right = _probe(problem, marginal, y)
        while y - before > _FINEST and right[0] > _NEAR * mean_D and _may_turn_twice(left, right, y - before):
            y = (before + y) / 2
            right = _probe(problem, marginal, y)
        if right[0] - mean_D > give_up_at:
            return math.inf
        if left[1] > 0 >= right[1]:
            at_peak, D = _refine_peak(problem, marginal, before, y)
            _note_peak(peaks, floor, at_peak, D)
        before, left, k = y, right, k + (y == goal)
    if left[1] > 0:
        _note_peak(peaks, floor, hi, left[0])
    return math.inf if problem.point.range_clipped else peaks.top - mean_D  # clipped affinities were not probed


@inlined
def _best_snr(problem: Problem, more: float, j: int) -> Vector:
    """Return the SNR of a cell that knows c, and has `more` times the basal N."""
    sensing, point, best = problem.sensing, problem.point, splat(0.0)
    if problem.receptors.allowed == 0:
        best = splat(point.S / 4)
    elif problem.receptors.free:
        best = best_snr(sensing, point, load(problem.nodes.c, j), point.y_lo, point.y_hi)
    else:
        for slot in range(problem.receptors.allowed):
            own = snr(sensing, load(problem.menu[slot].a.level, j), load(problem.menu[slot].b.level, j))
            best = if_less(best, own, own, best)
    return at_own_steepness(problem.nodes, j, more * best)


@jit
def _ceiling(problem: Problem, more: float, j: int) -> Vector:
    """Return the weight times the named index of a cell that knows c."""
    return load(problem.nodes.weight, j) * ci(problem.index, _best_snr(problem, more, j))[0]


@jit
def _known_in_rows(problem: Problem, more: float) -> float:
    """Return the same for an index formula or an averse cell. No mix need reach that SNR, so it can be no fault."""
    for j in range(0, problem.nodes.count, LANES):
        store(problem.spare.a.level, j, _best_snr(problem, more, j))
    value = value_at(problem, problem.spare.a.level)
    return 1.0 if forget_fault(problem.formulas) else value


@jit
def known_concentration_bound(problem: Problem, nu: float) -> float:
    """Return E[CI(max_K s_K)], the score of a cell that knows c.

    It bounds the naive average too, where no mix beats the best pure type (Cauchy-Schwarz).
    """
    more, value = growth(nu), splat(0.0)
    if is_in_rows(problem):
        return _known_in_rows(problem, more)
    if problem.receptors.allowed == 0:  # the same at every c, also in the tails that the weights take to decay
        best, pairs = more * problem.point.S / 4, problem.environment.pairs
        for j in range(0, pairs.count, LANES):
            value = fma(load(pairs.weight, j), ci(problem.index, best * load(pairs.factor, j))[0], value)
        return total(value) if pairs.count > 0 else total(ci(problem.index, splat(best))[0]) / LANES
    for j in range(0, problem.nodes.count, LANES):
        value = value + _ceiling(problem, more, j)
    return total(value)


@jit
def trimmed_gap(problem: Problem, at: Evaluation, scratch: Trimmed) -> float:
    """Do as `free_gap` does, but concede the far tails to a cell that knows c, and leave them out of D.

    D can be large where a type would serve only those, in a share that gains less than rounding.
    """
    count, more, mean_D, conceded = problem.nodes.count, growth(at.mix.nu), at.mix.mean_D, 0.0
    for j in range(0, count, LANES):
        store(scratch.ceiling, j, _ceiling(problem, more, j))
        store(scratch.marginal.of_a, j, load(at.marginal.of_a, j))
    for direction in (1, -1):
        j, tail = 0 if direction > 0 else count - 1, 0.0
        while 0 <= j < count and tail + scratch.ceiling[j] <= _RARE:
            tail += scratch.ceiling[j]
            mean_D -= at.first[j] if scratch.marginal.of_a[j] > 0 else 0.0
            scratch.marginal.of_a[j] = 0.0
            j += direction
        conceded += tail
    return free_gap(problem, scratch.marginal, mean_D, math.inf, scratch.peaks) + conceded
