"""The search for free affinities: climb from many starts, each one type away from an optimum that is known.

`search` is called for R = 1, 2, ... in turn; each of those is a *level*. Every climb ends at a local optimum, which is
kept in `optima` for all later levels, together with the moves that have been made from it. A *move* makes starts from
one optimum, its *parent*, and climbs from each:

- to grow is to add a type;
- to exchange is to drop one type and add another;
- to thin is to drop one type from a mix that has one more than the level allows;
- to widen is to send an outer type to its end of the range, and add another;
- to shift is to move one type a little.

Level 1 scans the range for the best single types. A later level first grows the best few optima of each smaller size,
until none of those is left untried. That is enough unless the problem is *rugged*, so that the best mix need not
contain the best with one type less. A second round then also makes the other moves. Where the environment has several
peaks, that round begins with mixes that are scattered evenly over all that are allowed.

Where the problem is not concave, the moves are made on a rough copy with several times fewer nodes. The optima that
come near the best are then *polished*: climbed again on the true nodes, which alone decide between them.

D(K) is the rate at which the objective grows as receptors of affinity K are added, and a mix's *gap* is the most by
which D exceeds its mean over the mix's own types. If the problem is concave, no mix of any size can gain more than
that, so a gap near zero ends the search. Otherwise this search proves nothing: see `proof`.

A problem is *centred* if any affinity is allowed and the environment has one symmetric peak, as in the paper's Fig. 2.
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
from ..physics.formulas import is_noting
from ..physics.prepare import TO_SEARCH, duplicate
from ..physics.problem import Problem, is_centred
from .moves import has_maxima_in_N, is_near, raise_N, respace, scatter, split, without
from .optima import Optima, best_within, note, ranked, take_parent
from .scanning import MOST_SUMMITS, Scan, find_summits, spacing, y_at

# The moves, and polishing, as bits: an optimum has those that it has been through.
_GROWN, _EXCHANGED, _THINNED, _POLISHED, _WIDENED, _SHIFTED = 1, 2, 4, 8, 16, 32
# The rest are chosen, and checked by benchmarks.hunt.
_MOST_MOVES = 128  # of one round
_SCATTERED = 24  # starts of one level
_STEEP = 4.0  # a Hill index above this can make a peak all or nothing. No miss has been found below 7.
_CLEAR_GAIN = 1e-7  # in the objective
_NARROW_SPLIT, _WIDE_SPLIT = 0.7, 2.5  # in y: how far to either side the halves of a type start
_THE_BEST, _AMONG_TWO = 1, 2  # of the optima of one size, how many may be a move's parent
_SPREAD_STARTS = 6  # about so many places of a scan are climbed from, whether or not they are summits


@dataclass
class GrowthState:
    newton: Newton  # after a climb, `newton.at` holds its optimum
    rough: Problem
    optima: Optima
    parent: Mix  # of the present move
    rest: Mix  # what is left of that when a type is dropped or sent away
    start: Mix  # of the next climb
    leader: Mix  # the best of this level, on the true nodes
    scan: Scan
    peaks: Peaks  # of D
    probed: Mix  # whose peaks those are
    trimmed: Trimmed


as_state, as_lean_state = viewer(GrowthState), viewer(GrowthState, lean=True)


def new_state() -> NDArray:
    return allocate(GrowthState, {})


@jit
def _is_rugged(problem: Problem) -> bool:
    """Say whether the best mix may not contain the best with one type less.

    That is so where the environment has several peaks. It is also so for ERT with finite_T, whose SNR is a sum of two
    terms that favour different K_D: D then points to a type that is best in a vanishing share. A formula can do either.
    """
    return problem.sensing.two_terms > 0 or problem.point.rugged > 0 or not problem.environment.one_peak


@jit
def _has_thresholds(problem: Problem) -> bool:
    """Say whether a steep index, a formula or an aversion to risk may make each of several peaks all or nothing.

    Optima are then many, and the best need not be one type away from any smaller optimum. A type often sits where it
    just serves the peaks on both sides, so that it loses some if it gives up any share, or moves, before another comes.
    """
    return not problem.environment.one_peak and (problem.index.power > _STEEP or is_noting(problem.formulas))


@jit
def _climb(problem: Problem, state: GrowthState) -> None:
    """Climb from `state.start`, and keep the optimum."""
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
def _summits_to_climb(problem: Problem, is_first: bool) -> int:
    if problem.concave and not is_first:
        return 3  # since the peaks of D find most of these optima too
    return MOST_SUMMITS


@jit
def _add_at_summits(problem: Problem, parent: Mix, is_first: bool, dropped: float, state: GrowthState) -> None:
    """Scan the affinities and shares of a further type, and climb from each summit of that.

    If it `is_first`, the type gets all the receptors. `dropped` is the y of a type that the parent has just lost, or
    NaN. Where the problem is smooth, a summit that lies so near would only bring that type back, and is passed over.
    """
    scan = state.scan
    too_near = spacing(problem) if problem.concave and problem.environment.one_peak else 0.0
    find_summits(problem, parent, is_first, _summits_to_climb(problem, is_first), state.newton.at, scan)
    for i in range(scan.count):
        summit = scan.summits[i]
        only_comes_back = abs(y_at(scan, summit.place) - dropped) < too_near
        if not only_comes_back:
            _climb_with(problem, parent, summit.place, summit.share, state)
    if problem.concave or is_first:
        return
    # Without concavity an optimum may need the parent's types to move too, and then no summit shows it.
    stride = max(1, scan.places // _SPREAD_STARTS)
    for place in range(scan.places):
        if place % stride == 0 or place == scan.places - 1:
            _climb_with(problem, parent, place, 1 / (parent.count + 1), state)


@jit
def _gap_of(problem: Problem, mix: Mix, give_up_at: float, state: GrowthState) -> float:
    """Return the mix's gap, or infinity once that exceeds `give_up_at`, and leave its peaks of D in the state."""
    is_known = state.probed.gap < math.inf and same_optimum(mix, state.probed) and mix.value == state.probed.value
    if not is_known:
        evaluate(problem, mix, state.newton.at)
        copy(mix, state.probed)
        state.probed.gap = free_gap(problem, state.newton.at.marginal, mix.mean_D, give_up_at, state.peaks)
    return state.probed.gap


@jit
def _add_at_peaks(problem: Problem, parent: Mix, state: GrowthState) -> None:
    """Climb with a further type at each peak of D. That sees gains which are too slight for a scan."""
    _gap_of(problem, parent, math.inf, state)
    for k in range(state.peaks.count):
        insert(problem, parent, 0, state.peaks.y[k], state.start, state.newton.at)
        _climb(problem, state)
        if not problem.concave:  # then `search` has called this on the true nodes, after the leader was polished
            offer(state.newton.at.mix, state.leader)


@jit
def _grow(problem: Problem, parent: Mix, state: GrowthState) -> bool:
    """Add a type in each way. Return True if that has surely found the best mix of its size."""
    if parent.count > 1:
        respace(problem.point, parent, state.start)
        _climb(problem, state)
        child = state.newton.at.mix
        # For one peak and any affinity, a clear gain from this start has always been the best. In the like problem of
        # quantising a log-concave density, that can be proved.
        is_clear_gain = (
            child.count > parent.count and child.converged and child.objective > parent.objective + _CLEAR_GAIN
        )
        if problem.concave and is_centred(problem) and is_clear_gain:
            return True
    if problem.concave:
        _add_at_peaks(problem, parent, state)
    if not problem.concave or _is_rugged(problem):
        _add_at_summits(problem, parent, False, math.nan, state)
    for i in range(parent.count):
        split(problem.point, parent, i, _NARROW_SPLIT, state.start)
        _climb(problem, state)
        if not problem.concave:
            split(problem.point, parent, i, _WIDE_SPLIT, state.start)
            _climb(problem, state)
    return False


@jit
def _widen(problem: Problem, parent: Mix, state: GrowthState) -> None:
    """Send each outer type to its end of the range, where it is no optimum until another fills its room."""
    if problem.receptors.allowed == 0:  # any affinity is allowed, so there are no ends
        return
    for i, y in ((0, problem.point.y_lo), (parent.count - 1, problem.point.y_hi)):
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
def _find_single_types(problem: Problem, state: GrowthState) -> None:
    """Climb to the optima of one type. Where N floats and may have several maxima, do so from a ladder of N."""
    start = state.rest  # a scan gives all its receptors to the new type, so only its N counts there
    single(start, 0, problem.point.y[0] if problem.receptors.allowed else 0.0)
    highest_nu = problem.point.nu_max if has_maxima_in_N(problem) else 0.0
    while start.nu <= highest_nu:
        if is_centred(problem):  # the best K_D is c_star
            copy(start, state.start)
            _climb(problem, state)
        else:
            _add_at_summits(problem, start, True, math.nan, state)
        start.nu += spacing(problem)


@jit
def _parents_to_grow(problem: Problem) -> int:
    """Return how many of the best optima of each size are grown."""
    if _has_thresholds(problem):
        return 16
    return 2 if problem.concave and problem.environment.one_peak else 4


@jit
def _parents_to_exchange(problem: Problem) -> int:
    """Return how many of the best optima of each size are exchanged, or thinned."""
    if _has_thresholds(problem):
        return 8
    return 1 if problem.environment.one_peak else 3


@jit
def _exchange_each_type(problem: Problem, parent: Mix, state: GrowthState) -> None:
    for i in range(parent.count):
        without(parent, i, state.rest)
        _add_at_summits(problem, state.rest, False, parent.y[i], state)


@jit
def _drop_each_type(problem: Problem, parent: Mix, state: GrowthState) -> None:
    for i in range(parent.count):
        without(parent, i, state.start)
        _climb(problem, state)


@jit
def _make_rugged_move(problem: Problem, level: int, state: GrowthState) -> bool:
    """Make the next of the moves that only a rugged problem needs. Return False if none is left."""
    optima, parent, among = state.optima, state.parent, _parents_to_exchange(problem)
    if _has_thresholds(problem) and take_parent(optima, _WIDENED, level - 1, _AMONG_TWO, parent):
        _widen(problem, parent, state)
        return True
    has_near_ties = not problem.environment.one_peak and not problem.provable  # which no proof will tell apart
    if has_near_ties and take_parent(optima, _SHIFTED, level, _THE_BEST, parent):
        _shift_each_type(problem, parent, state)
        return True
    if take_parent(optima, _THINNED, level + 1, among, parent):
        _drop_each_type(problem, parent, state)
        return True
    for size in range(level, 1, -1):
        if take_parent(optima, _EXCHANGED, size, among, parent):
            _exchange_each_type(problem, parent, state)
            return True
    # Growing past the level gives an optimum to be thinned again.
    if level < MAX_TYPES and take_parent(optima, _GROWN, level, _THE_BEST, parent):
        _grow(problem, parent, state)
        return True
    return False


@jit
def _make_move(problem: Problem, level: int, is_rugged_round: bool, state: GrowthState) -> bool:
    """Make the next move, growing before any other. Return False if none is left, or if none is needed any more."""
    for size in range(level - 1, 0, -1):
        if take_parent(state.optima, _GROWN, size, _parents_to_grow(problem), state.parent):
            has_found_the_best = _grow(problem, state.parent, state)
            return not has_found_the_best
    return is_rugged_round and _make_rugged_move(problem, level, state)


@jit
def _take_leader(problem: Problem, level: int, state: GrowthState) -> None:
    """Make the best optimum of at most `level` types the leader, with its gap. This is for a concave problem."""
    leader, rank, give_up_at = state.leader, best_within(state.optima, level), math.inf
    if rank < state.optima.count:
        copy(ranked(state.optima, rank).mix, leader)
        if is_centred(problem):  # a gap is of no use once it is above the lead of a cell that knows c
            give_up_at = known_concentration_bound(problem, leader.nu) - leader.value + PROVED
        leader.gap = _gap_of(problem, leader, give_up_at, state)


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
def _make_round(problem: Problem, level: int, is_rugged_round: bool, state: GrowthState) -> None:
    """Make moves until none is left, and then bring the leader up to date."""
    searched = problem if problem.concave else state.rough
    if is_rugged_round and not problem.environment.one_peak:
        for number in range(_SCATTERED):
            scatter(problem.point, number, level, state.start)
            _climb(searched, state)
    for _ in range(_MOST_MOVES):
        if not _make_move(searched, level, is_rugged_round, state):
            break
    if problem.concave:
        _take_leader(problem, level, state)
    else:
        _polish_leader(problem, level, state)


@jit
def _most_types(optima: Optima) -> int:
    most = 0
    for i in range(optima.count):
        most = max(most, optima.all[i].mix.count)
    return most


@jit
def search(problem: Problem, level: int, state: GrowthState, best: Mix) -> bool:
    """Search one level, as `Search` says."""
    leader = state.leader
    if level == 1:
        state.optima.count, leader.count, state.probed.gap = 0, 0, math.inf
        if not problem.concave:
            duplicate(problem, TO_SEARCH, problem.point.fineness, state.rough)
        _find_single_types(problem if problem.concave else state.rough, state)
    _make_round(problem, level, False, state)
    if level > 1 and _is_rugged(problem) and not _is_proved(leader):
        _make_round(problem, level, True, state)
    if leader.count == 0:  # no mix has a value
        return False
    if not problem.concave and leader.count < level:  # the rough nodes can miss a type that is worth a tiny share
        copy(leader, state.parent)
        _add_at_peaks(problem, state.parent, state)
    has_gained_nothing = level > 1 and leader.objective <= best.objective + TIE * best.value
    if has_gained_nothing and problem.concave and problem.provable:
        # R no longer binds, so the answer so far is final, and is given the tightest bound that there is.
        evaluate(problem, best, state.newton.at)
        best.gap = min(best.gap, trimmed_gap(problem, state.newton.at, state.trimmed))
    adopt(leader, best)
    if _is_proved(leader):
        return False
    # Even a level that has gained nothing may have an optimum of its full size, from which the next one could.
    has_a_full_optimum = _most_types(state.optima) >= level
    return has_a_full_optimum or not has_gained_nothing
