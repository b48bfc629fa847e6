"""The search where the problem is not concave: the naive average, or a Hill index with n > 1.

Here a small amount of a further type can hurt where a large amount helps, so D(K) is no guide. Each level
takes the best local optima of the last, scans the objective over the affinity and the share of one more
type, and climbs from the local maxima of the scan. The result is not proved.

All of that is done on a rough copy of the problem, with several times fewer nodes. The optima that come near the
best are then climbed again on the true nodes, which alone decide between them.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from ...problem import MAX_MENU
from ..compiler.jit import jit
from ..compiler.records import copy, viewer
from ..local.bounds import Peaks, free_gap
from ..local.mixes import Mix, adopt, better, extend, single
from ..local.newton import Newton, insert, optimise
from ..local.objective import Evaluation, evaluate, respond_at, score_with
from ..physics.prepare import duplicate
from ..physics.problem import Problem, is_centred
from ..physics.sensing import Response
from .moves import respace, split, without
from .optima import Optima, highest, next_parent, note

# Measured with benchmarks/many_start.py, like the rest. All single types of a menu are grown, so all pairs are scanned.
_FREE_PARENTS, _MENU_PARENTS = 4, MAX_MENU
_NEAR = (
    0.02  # of mean_D, chosen: an optimum this close to the best on the rough nodes could be the best on the true ones
)
_SPACING = 0.75  # in y
_REACH = 30.0  # over any affinity and one peak, how far beyond a parent's types to look
_MOST_CLIMBS = 8  # from the scan of one parent with free affinities
_MENU_SHARES, _FREE_SHARES = 48, 20
_MAX_PLACES = 512

Scan = Annotated[list[Annotated[list[float], _MENU_SHARES]], _MAX_PLACES]


@dataclass
class State:
    newton: Newton
    start: Mix
    level: int
    rough: Problem
    optima: Optima  # of the rough problem
    parent: Mix
    top: Mix
    leader: Mix  # on the true nodes
    added: Response
    peaks: Peaks
    scan: Scan


as_state = viewer(State)


@jit
def _optimise_and_keep(problem: Problem, state: State) -> None:
    optimise(problem, state.start, state.newton)
    note(state.newton.at.mix, state.level, state.optima)


@jit
def _share(k: int, shares: int) -> float:
    """From 1e-12 to 1 - 1e-5, closest together around a half."""
    return 1 / (1 + math.exp(-1.5 * math.sinh(-3.6 + 6.3 * k / (shares - 1))))


@jit
def _places(problem: Problem, parent: Mix) -> tuple[int, float, float]:
    """How many affinities to try beside `parent`, and the first and last y."""
    lo, hi = problem.point.y_lo, problem.point.y_hi
    if not problem.receptors.free:
        return problem.receptors.allowed, lo, hi
    if is_centred(problem):
        lo, hi = max(lo, parent.y[0] - _REACH), min(hi, parent.y[parent.count - 1] + _REACH)
    return min(_MAX_PLACES, max(3, math.ceil((hi - lo) / _SPACING) + 1)), lo, hi


@jit
def _y(problem: Problem, i: int, places: int, lo: float, hi: float) -> float:
    if not problem.receptors.free:
        return problem.point.y[i]
    return lo + (hi - lo) * i / (places - 1) if i < places - 1 else hi


@jit
def _high_nu(problem: Problem, mix: Mix, scratch: Evaluation) -> float:
    """The largest nu at which a scan of the objective has a local maximum."""
    above, nu, mix.nu = -math.inf, 0.0, problem.point.nu_max
    while True:
        evaluate(problem, mix, scratch)
        if scratch.mix.objective < above:
            return nu
        if mix.nu == 0:
            return 0.0
        above, nu, mix.nu = scratch.mix.objective, mix.nu, max(0.0, mix.nu - 0.2)


@jit
def _try_with(problem: Problem, parent: Mix, place: int, y: float, share: float, state: State) -> None:
    """Climb from `parent` with a further type; where N floats, from the highest N worth a look too."""
    for attempt in range(2 if problem.N_penalty > 0 else 1):
        extend(parent, state.start, 0 if problem.receptors.free else place, y, share)
        if attempt > 0:
            state.start.nu = _high_nu(problem, state.start, state.newton.at)
        _optimise_and_keep(problem, state)


@jit
def _first_type(problem: Problem, state: State) -> None:
    nothing = state.parent
    single(nothing, 0, 0.0)
    places, lo, hi = (1, 0.0, 0.0) if is_centred(problem) else _places(problem, nothing)
    nothing.count = 0
    for i in range(places):
        _try_with(problem, nothing, i, _y(problem, i, places, lo, hi), 1.0, state)


@jit
def _is_summit(free: bool, scan: Scan, i: int, k: int, places: int, shares: int) -> bool:
    """Whether scan[i][k] tops its neighbours. Types of a menu are no neighbours of each other."""
    here = scan[i][k]
    if not (here > scan[i][k - 1] and (k == shares - 1 or here >= scan[i][k + 1])):
        return False
    return not free or ((i == 0 or here > scan[i - 1][k]) and (i == places - 1 or here >= scan[i + 1][k]))


@jit
def _in_use(problem: Problem, parent: Mix, slot: int) -> bool:
    for i in range(0 if problem.receptors.free else parent.count):
        if parent.slot[i] == slot:
            return True
    return False


@jit
def _grow(problem: Problem, parent: Mix, state: State) -> None:
    free, scan, at = problem.receptors.free, state.scan, state.newton.at
    places, lo, hi = _places(problem, parent)
    shares = _FREE_SHARES if free else _MENU_SHARES
    evaluate(problem, parent, at)
    for i in range(places):
        if free:
            respond_at(problem, _y(problem, i, places, lo, hi), state.added)
        added, used = state.added if free else problem.menu[i], _in_use(problem, parent, i)
        for k in range(shares):
            scan[i][k] = -math.inf if used else score_with(problem, at, added, _share(k, shares))

    ceiling = math.inf
    for _ in range(_MOST_CLIMBS if free else 4 * places):
        top, top_i, top_k = -math.inf, -1, -1
        for i in range(places):
            for k in range(1, shares):
                distinct = abs(scan[i][k] - parent.objective) > 1e-13 * parent.value
                if top < scan[i][k] < ceiling and distinct and _is_summit(free, scan, i, k, places, shares):
                    top, top_i, top_k = scan[i][k], i, k
        if top_i < 0:
            break
        _try_with(problem, parent, top_i, _y(problem, top_i, places, lo, hi), _share(top_k, shares), state)
        ceiling = top

    # An optimum may need the parent's types to move too, and then no summit of the scan shows it.
    stride = max(1, places // 6) if free else 1
    for i in range(places):
        if (i % stride == 0 or i == places - 1) and not _in_use(problem, parent, i):
            _try_with(problem, parent, i, _y(problem, i, places, lo, hi), 1 / (parent.count + 1), state)
    if free:
        for i in range(parent.count):
            for distance in (0.7, 2.5):
                split(problem.point, parent, i, distance, state.start)
                _optimise_and_keep(problem, state)
        if parent.count > 1:
            respace(problem.point, parent, state.start)
            _optimise_and_keep(problem, state)


@jit
def _polish(problem: Problem, state: State) -> None:
    """Climb on the true nodes from each new optimum that could be the best there, and set the leader."""
    optima, found, top = state.optima, state.newton.at.mix, highest(state.optima)
    for i in range(optima.count):
        one = optima.all[i]
        if not one.polished and one.mix.objective >= top.objective - _NEAR * max(top.mean_D, one.mix.mean_D):
            one.polished = True
            copy(one.mix, state.start)
            optimise(problem, state.start, state.newton)
            if math.isfinite(found.objective) and (state.leader.count == 0 or better(found, state.leader)):
                copy(found, state.leader)


@jit
def _add_at_peaks(problem: Problem, state: State, best: Mix) -> bool:
    """Whether a further free type at a peak of D improves `best`. Rough nodes would hide so slight a gain."""
    at, before = state.newton.at, best.objective
    copy(best, state.parent)
    evaluate(problem, best, at)
    free_gap(problem, at.marginal, best.mean_D, math.inf, state.peaks)
    for k in range(state.peaks.count):
        insert(problem, state.parent, 0, state.peaks.y[k], state.start, at)
        optimise(problem, state.start, state.newton)
        adopt(at.mix, best)
    return best.objective > before


@jit
def search(problem: Problem, level: int, state: State, best: Mix) -> bool:
    free, grown = problem.receptors.free, 0
    state.level, state.leader.count = level, 0
    if level == 1:
        duplicate(problem, True, state.rough)
        state.optima.count = 0
        _first_type(state.rough, state)
    parents = _FREE_PARENTS if free else _MENU_PARENTS
    while grown < parents and next_parent(level, 2 * parents, state.optima, state.parent):
        _grow(state.rough, state.parent, state)
        grown += 1
    # Among several peaks, the best mix need not contain the best with one type less. So exchange each type too.
    if free and level > 1 and not problem.environment.one_peak:
        copy(highest(state.optima), state.top)
        for i in range(state.top.count if state.top.count == level else 0):
            without(state.top, i, state.parent)
            _grow(state.rough, state.parent, state)
    _polish(problem, state)
    if state.leader.count > 0:
        adopt(state.leader, best)
    improved = free and 0 < best.count < level and _add_at_peaks(problem, state, best)
    return (level == 1 or grown > 0 or improved) and (free or level < problem.receptors.allowed)
