"""The search for free affinities: climb from many starts, each one type away from a known optimum.

There are two moves: to add a type, and to drop one. Each level makes them from the best few optima of each size, until
none of those is left untried. With one peak in the environment, adding is enough. On a rugged problem the best mix need
not contain the best with one type less, so a level also drops a type and adds another, and adds one and drops another.
Among several peaks, it also climbs from mixes that are spread evenly over all that are allowed. Where each peak
can be all or nothing, it goes on from more optima, and also from mixes whose outer types are sent to the ends.
Where no proof follows, it shifts each type of the best.

Where the problem is not concave, all that is done on a rough copy with several times fewer nodes. The optima that come
near the best are climbed again on the true nodes, which alone decide between them.

A gap near zero proves a concave optimum. Otherwise this proves nothing: see `proof`.
"""

import math
from dataclasses import dataclass

from numpy.typing import NDArray

from hedge_model.model.definition import MAX_TYPES

from ..compiler.jit import jit
from ..compiler.records import allocate, copy, viewer
from ..local.bounds import PROVED, Peaks, Trimmed, free_gap, known_concentration_bound, trimmed_gap
from ..local.mixes import TIE, Mix, adopt, extend, offer, same_optimum, single
from ..local.newton import Newton, insert, optimise
from ..local.objective import evaluate
from ..physics.formulas import has_formulas
from ..physics.prepare import TO_SEARCH, duplicate
from ..physics.problem import Problem, is_centred
from .moves import has_maxima_in_N, is_near, raise_N, respace, scatter, split, without
from .optima import Optima, best_within, note, ranked, take
from .scanning import MOST_SUMMITS, Scan, find_summits, spacing, y_at

_GROWN, _EXCHANGED, _THINNED, _POLISHED, _WIDENED, _SHIFTED = 1, 2, 4, 8, 16, 32  # what has been done with an optimum
# The rest are chosen, and checked by benchmarks.hunt.
_MOST_MOVES = 128  # of one level
_SCATTERED = 24  # starts of one level
_STEEP = 4.0  # of a Hill index. No miss has been found below 7.
_CLEAR_GAIN = 1e-7


@dataclass
class GrowthState:
    newton: Newton
    rough: Problem
    optima: Optima
    parent: Mix
    rest: Mix
    start: Mix
    leader: Mix  # on the true nodes
    scan: Scan
    peaks: Peaks
    probed: Mix  # whose peaks those are
    trimmed: Trimmed


as_state, as_lean_state = viewer(GrowthState), viewer(GrowthState, lean=True)


def new_state() -> NDArray:
    return allocate(GrowthState, {})


@jit
def _is_rugged(problem: Problem) -> bool:
    """Say whether the best mix may not contain the best with one type less.

    That is so among several peaks. With two terms in the SNR, D points to a type that is best in a vanishing share.
    A formula can make either.
    """
    return problem.sensing.two_terms > 0 or problem.point.rugged > 0 or not problem.environment.one_peak


@jit
def _has_thresholds(problem: Problem) -> bool:
    """Whether a steep index, or a formula, may make each of several peaks all or nothing.

    Optima are then many, and the best need not be one type away from any smaller optimum. A type often sits where it
    just serves the peaks on both sides, so that it loses some if it gives up any share, or moves, before another comes.
    """
    return not problem.environment.one_peak and (problem.index.power > _STEEP or has_formulas(problem.formulas))


@jit
def _climb(problem: Problem, state: GrowthState) -> None:
    optimise(problem, state.start, state.newton)
    note(state.newton.at.mix, state.optima)


@jit
def _climb_with(problem: Problem, parent: Mix, place: int, share: float, state: GrowthState) -> None:
    """Climb from `parent` with a type at a place of the last scan. Where N floats, also start from a high N."""
    y = y_at(state.scan, place)
    extend(parent, state.start, 0, y, share)
    _climb(problem, state)
    if share < 1 and has_maxima_in_N(problem):
        extend(parent, state.start, 0, y, share)
        raise_N(problem, state.start, state.newton.at)
        _climb(problem, state)


@jit
def _summits_to_climb(problem: Problem, first: bool) -> int:
    if first or not problem.concave:  # nothing else finds these optima
        return MOST_SUMMITS
    return 3  # the peaks of D find most


@jit
def _add_at_summits(problem: Problem, parent: Mix, first: bool, dropped: float, state: GrowthState) -> None:
    """Climb from each summit of a scan. `dropped` is the y of a type that `parent` has just lost, or NaN."""
    scan = state.scan
    known = spacing(problem) if problem.concave and problem.environment.one_peak else 0.0  # so near, it only comes back
    find_summits(problem, parent, first, _summits_to_climb(problem, first), state.newton.at, scan)
    for i in range(scan.count):
        if not abs(y_at(scan, scan.summits[i].place) - dropped) < known:
            _climb_with(problem, parent, scan.summits[i].place, scan.summits[i].share, state)
    if problem.concave or first:
        return
    # Without concavity an optimum may need the parent's types to move too, and then no summit shows it.
    for place in range(scan.places):
        if place % max(1, scan.places // 6) == 0 or place == scan.places - 1:
            _climb_with(problem, parent, place, 1 / (parent.count + 1), state)


@jit
def _probe(problem: Problem, mix: Mix, useless: float, state: GrowthState) -> float:
    """Find the peaks of D, unless they are known, and return the gap; or infinity, once that exceeds `useless`."""
    if not (state.probed.gap < math.inf and same_optimum(mix, state.probed) and mix.value == state.probed.value):
        evaluate(problem, mix, state.newton.at)
        copy(mix, state.probed)
        state.probed.gap = free_gap(problem, state.newton.at.marginal, mix.mean_D, useless, state.peaks)
    return state.probed.gap


@jit
def _add_at_peaks(problem: Problem, parent: Mix, state: GrowthState) -> None:
    """D is the scan's limit for a vanishing share, so it sees gains that are too slight for a lattice."""
    _probe(problem, parent, math.inf, state)
    for k in range(state.peaks.count):
        insert(problem, parent, 0, state.peaks.y[k], state.start, state.newton.at)
        _climb(problem, state)
        if not problem.concave:
            offer(state.newton.at.mix, state.leader)


@jit
def _grow(problem: Problem, parent: Mix, state: GrowthState) -> bool:
    """Add a type in each way. True if that has surely found the best of its size."""
    if parent.count > 1:
        respace(problem.point, parent, state.start)
        _climb(problem, state)
        child = state.newton.at.mix
        # As it provably does in the like problem of quantising a log-concave density, this has always reached it.
        clear = child.count > parent.count and child.converged and child.objective > parent.objective + _CLEAR_GAIN
        if problem.concave and is_centred(problem) and clear:
            return True
    if problem.concave:
        _add_at_peaks(problem, parent, state)
    if not problem.concave or _is_rugged(problem):
        _add_at_summits(problem, parent, False, math.nan, state)
    for i in range(parent.count):
        for k in range(1 if problem.concave else 2):
            split(problem.point, parent, i, 2.5 if k else 0.7, state.start)
            _climb(problem, state)
    return False


@jit
def _grow_from_the_ends(problem: Problem, parent: Mix, state: GrowthState) -> None:
    """Send each outer type to its end of the range, where it is no optimum until another fills its room."""
    for end in range(2 if problem.receptors.allowed else 0):
        i, y = parent.count - 1 if end else 0, problem.point.y_hi if end else problem.point.y_lo
        if parent.y[i] != y:
            copy(parent, state.rest)
            state.rest.y[i] = y
            _add_at_summits(problem, state.rest, False, math.nan, state)


@jit
def _shift_each_type(problem: Problem, parent: Mix, state: GrowthState) -> None:
    """Move each type alone by a few steps to either side, to the near ties that no scan with the rest held shows."""
    for i in range(parent.count):
        for steps in (-2, -1, 1, 2):
            copy(parent, state.start)
            state.start.y[i] = min(max(parent.y[i] + steps * spacing(problem), problem.point.y_lo), problem.point.y_hi)
            _climb(problem, state)


@jit
def _first_type(problem: Problem, state: GrowthState) -> None:
    nothing = state.rest  # which keeps no receptors
    single(nothing, 0, problem.point.y[0] if problem.receptors.allowed else 0.0)
    while nothing.nu <= (problem.point.nu_max if has_maxima_in_N(problem) else 0.0):
        if is_centred(problem):
            copy(nothing, state.start)
            _climb(problem, state)
        else:
            _add_at_summits(problem, nothing, True, math.nan, state)
        nothing.nu += spacing(problem)


@jit
def _parents_to_grow(problem: Problem) -> int:
    if _has_thresholds(problem):
        return 16
    return 2 if problem.concave and problem.environment.one_peak else 4


@jit
def _parents_to_exchange(problem: Problem) -> int:
    if _has_thresholds(problem):
        return 8
    return 1 if problem.environment.one_peak else 3


@jit
def _move(problem: Problem, level: int, further: bool, state: GrowthState) -> bool:
    """Make one move that is still to be made; with `further`, also those of a rugged problem. False if none is."""
    optima, parent, among = state.optima, state.parent, _parents_to_exchange(problem)
    for size in range(level - 1, 0, -1):
        if take(optima, _GROWN, size, _parents_to_grow(problem), parent):
            return not _grow(problem, parent, state)
    if not further:
        return False
    if _has_thresholds(problem) and take(optima, _WIDENED, level - 1, 2, parent):
        _grow_from_the_ends(problem, parent, state)
        return True
    if not (problem.environment.one_peak or problem.provable) and take(optima, _SHIFTED, level, 1, parent):
        _shift_each_type(problem, parent, state)
        return True
    for size in range(level + 1, 1, -1):
        exchanging = size <= level
        if take(optima, _EXCHANGED if exchanging else _THINNED, size, among, parent):
            for i in range(size):
                without(parent, i, state.rest)
                copy(state.rest, state.start)
                if exchanging:
                    _add_at_summits(problem, state.rest, False, parent.y[i], state)
                else:
                    _climb(problem, state)
            return True
    if level < MAX_TYPES and take(optima, _GROWN, level, 1, parent):
        _grow(problem, parent, state)
        return True
    return False


@jit
def _take_leader(problem: Problem, level: int, state: GrowthState) -> None:
    """The best optimum of at most `level` types of a concave problem, with its gap."""
    leader, rank, useless = state.leader, best_within(state.optima, level), math.inf
    if rank < state.optima.count:
        copy(ranked(state.optima, rank).mix, leader)
        if is_centred(problem):
            useless = known_concentration_bound(problem, leader.nu) - leader.value + PROVED
        leader.gap = _probe(problem, leader, useless, state)


@jit
def _polish_leader(problem: Problem, level: int, state: GrowthState) -> None:
    """Climb on the true nodes from each new rough optimum that could be the best there, and keep the best."""
    optima, first = state.optima, best_within(state.optima, level)
    for rank in range(first, optima.count):
        one = ranked(optima, rank)
        if is_near(one.mix, ranked(optima, first).mix) and one.mix.count <= level and not one.moves & _POLISHED:
            one.moves |= _POLISHED
            copy(one.mix, state.start)
            optimise(problem, state.start, state.newton)
            offer(state.newton.at.mix, state.leader)


@jit
def _is_proved(leader: Mix) -> bool:
    return leader.count > 0 and leader.gap <= PROVED * leader.mean_D


@jit
def search(problem: Problem, level: int, state: GrowthState, best: Mix) -> bool:
    leader, terrain = state.leader, problem if problem.concave else state.rough
    if level == 1:
        state.optima.count, leader.count, state.probed.gap = 0, 0, math.inf
        if not problem.concave:
            duplicate(problem, TO_SEARCH, problem.point.fineness, state.rough)
        _first_type(terrain, state)
    for further in range(2 if level > 1 and _is_rugged(problem) else 1):
        for number in range(_SCATTERED if further and not problem.environment.one_peak else 0):
            scatter(problem.point, number, level, state.start)
            _climb(terrain, state)
        for _ in range(_MOST_MOVES):
            if not _move(terrain, level, further > 0, state):
                break
        if problem.concave:
            _take_leader(problem, level, state)
        else:
            _polish_leader(problem, level, state)
        if _is_proved(leader):
            break
    if leader.count == 0:
        return False
    if not problem.concave and leader.count < level:
        copy(leader, state.parent)
        _add_at_peaks(problem, state.parent, state)
    stalled = level > 1 and leader.objective <= best.objective + TIE * best.value
    if (
        stalled and problem.concave and problem.provable
    ):  # R no longer binds, so the answer so far deserves the best proof there is
        evaluate(problem, best, state.newton.at)
        best.gap = min(best.gap, trimmed_gap(problem, state.newton.at, state.trimmed))
    adopt(leader, best)
    fullest = 0
    for i in range(state.optima.count):
        fullest = max(fullest, state.optima.all[i].mix.count)
    return not _is_proved(leader) and (fullest >= level or not stalled)
