"""The search for free affinities where the problem is concave in the fractions.

Each level grows the best optima of the last by one type: at a peak of D(K), by splitting a type, or by
spacing them all anew. No symmetry is assumed. A gap near zero proves the optimum; where R binds, this is
a many-start search and proves nothing.

Over any affinity in an environment with one peak, spacing the types anew has always reached the best optimum, as
it provably does in the like problem of quantising a log-concave density. There the other moves are only a fallback.
Among several peaks, D points to the farthest and not the heaviest, and the best mix need not contain the best with
one type less. There a level also scans the objective itself, exchanges types, and comes back from one type too many.
So it does where the SNR has two terms, as D then points to a type that is best in a vanishing share only.
"""

import math
from dataclasses import dataclass

from ...problem import MAX_TYPES
from ..compiler.jit import jit
from ..compiler.records import copy, viewer
from ..local.bounds import PROVED, Peaks, Trimmed, free_gap, known_concentration_bound, note_peak, trimmed_gap
from ..local.mixes import TIE, Mix, adopt, extend, single
from ..local.newton import Newton, insert, optimise
from ..local.objective import Evaluation, evaluate, respond_at, score_with
from ..physics.problem import Problem, is_centred
from ..physics.sensing import Response
from .beam import Beam, next_generation, offer
from .moves import merge, respace, split, without

_CLEAR_GAIN = 1e-7  # chosen
_SPACING = 0.75  # in y, of a scan
_NU_SPACING = 1.5
_OVERSHOOTS = 2  # chosen: of the peaks of D
_ALL = 4  # of its summits
_LADDER, _LEAST_SHARE = 4.0, 1e-9


@dataclass
class State:
    newton: Newton
    start: Mix
    parents: Beam
    children: Beam
    peaks: Peaks
    trimmed: Trimmed
    added: Response
    summits: Peaks
    rest: Mix
    before: Mix


as_state = viewer(State)


@jit
def _optimise_and_keep(problem: Problem, state: State) -> None:
    optimise(problem, state.start, state.newton)
    offer(state.newton.at.mix, state.parents, state.children)


@jit
def _best_share(problem: Problem, at: Evaluation, added: Response, share: float) -> tuple[float, float]:
    """The objective with a further type, and its share. That moves from `share` by factors for as long as it helps."""
    best, moved = score_with(problem, at, added, share), False
    for factor in (_LADDER, 1 / _LADDER):
        while share < 1 and not (moved and factor < 1) and _LEAST_SHARE <= share * factor <= 0.5:
            now = score_with(problem, at, added, share * factor)
            if now <= best:
                break
            best, share, moved = now, share * factor, factor > 1
    return best, share


@jit
def _add_at_summits(problem: Problem, parent: Mix, share: float, most: int, known: float, state: State) -> None:
    """Scan the objective over the affinity of a further type, and climb from its highest maxima.

    A `share` of 1 stays so, and the new type replaces `parent`. A maximum at the y `known` has been climbed already.
    """
    at, summits, lo, hi = state.newton.at, state.summits, problem.point.y_lo, problem.point.y_hi
    evaluate(problem, parent, at)
    steps = max(2, math.ceil((hi - lo) / _SPACING))
    before, y_before, rising, summits.count = -math.inf, lo, True, 0
    for k in range(steps + 2):
        y, now = lo + (hi - lo) * k / steps if k < steps else hi, -math.inf
        if k <= steps:
            respond_at(problem, y, state.added)
            now, share = _best_share(problem, at, state.added, share)
        if rising and now <= before + 1e-13 * abs(before):
            note_peak(summits, -math.inf, y_before, before)
        before, y_before, rising = now, y, k == 0 or now > before + 1e-13 * abs(before)
    # Among several peaks, a summit of the scan can be the dip between two maxima. So start on either side of it.
    aside = 0.0 if problem.environment.one_peak else _SPACING / 3
    for k in range(min(most, summits.count)):
        if abs(summits.y[k] - known) < _SPACING:
            continue
        if share < 1:
            evaluate(problem, parent, at)
            respond_at(problem, summits.y[k], state.added)
            share = _best_share(problem, at, state.added, 0.5)[1]
        for side in range(2 if aside > 0 and share == 1 else 1):
            extend(parent, state.start, 0, min(max(summits.y[k] + (2 * side - 1) * aside, lo), hi), share)
            _optimise_and_keep(problem, state)


@jit
def _first_type(problem: Problem, state: State) -> None:
    if is_centred(problem):
        single(state.start, 0, 0.0)
        _optimise_and_keep(problem, state)
    else:
        single(state.rest, 0, problem.point.y_lo)  # which keeps no receptors
        while state.rest.nu <= (0.0 if problem.environment.one_peak else problem.point.nu_max):
            _add_at_summits(problem, state.rest, 1.0, _ALL, math.nan, state)
            state.rest.nu += _NU_SPACING  # among several peaks, a maximum may exist at some N only


@jit
def _find_peaks(problem: Problem, mix: Mix, useless: float, state: State) -> None:
    """And set the gap of `mix`."""
    evaluate(problem, mix, state.newton.at)
    mix.gap = free_gap(problem, state.newton.at.marginal, mix.mean_D, useless, state.peaks)


@jit
def _gains_a_type(parent: Mix, child: Mix) -> bool:
    return child.count > parent.count and child.converged > 0 and child.objective > parent.objective + _CLEAR_GAIN


@jit
def _grow(problem: Problem, p: int, state: State) -> bool:
    """Try the moves on the p-th parent. False if the other parents need not be tried."""
    parent, centred = state.parents.mixes[p], is_centred(problem)
    if parent.count > 1:
        respace(problem.point, parent, state.start)
        _optimise_and_keep(problem, state)
        if centred and p == 0 and _gains_a_type(parent, state.newton.at.mix):
            return False
    if p > 0 or centred:  # otherwise the last level has left them
        _find_peaks(problem, parent, math.inf, state)
    for k in range(state.peaks.count):
        insert(problem, parent, 0, state.peaks.y[k], state.start, state.newton.at)
        _optimise_and_keep(problem, state)
    for i in range(parent.count):
        split(problem.point, parent, i, 0.7, state.start)
        _optimise_and_keep(problem, state)
    return problem.environment.one_peak > 0  # among several, `_look_further` does better for less


@jit
def _look_further(problem: Problem, level: int, state: State) -> None:
    """Add a type at the best places, then move each type to others for as long as that helps."""
    leader, before = state.children.mixes[0], state.before
    _add_at_summits(problem, state.parents.mixes[0], 0.5, 3, math.nan, state)
    before.objective = -math.inf
    while state.children.count > 0 and leader.count == level and leader.objective > before.objective + _CLEAR_GAIN:
        copy(leader, before)
        for i in range(before.count):
            without(before, i, state.rest)
            _add_at_summits(problem, state.rest, 0.5, 2, before.y[i], state)


@jit
def _overshoot(problem: Problem, state: State) -> None:
    """Climb with one type too many, then drop or merge types at that place. It finds optima that no one move does."""
    leader, fuller = state.before, state.rest
    copy(state.children.mixes[0], leader)
    for k in range(min(_OVERSHOOTS, state.peaks.count)):
        y, new = state.peaks.y[k], 0
        insert(problem, leader, 0, y, state.start, state.newton.at)
        optimise(problem, state.start, state.newton)
        copy(state.newton.at.mix, fuller)
        if fuller.count <= leader.count:
            offer(fuller, state.parents, state.children)
            continue
        for i in range(fuller.count):
            new = i if abs(fuller.y[i] - y) < abs(fuller.y[new] - y) else new
        for i in range(max(new - 1, 0), min(new + 2, fuller.count)):
            without(fuller, i, state.start)
            _optimise_and_keep(problem, state)
        for i in range(max(new - 1, 0), min(new + 1, fuller.count - 1)):
            merge(fuller, i, state.start)
            _optimise_and_keep(problem, state)


@jit
def _is_proved(problem: Problem, state: State) -> bool:
    """Whether there is a leader to which no further type can add. This finds its peaks."""
    if state.children.count == 0:
        return False
    leader, useless = state.children.mixes[0], math.inf
    if is_centred(problem):
        useless = known_concentration_bound(problem, leader.nu) - leader.value + PROVED
    _find_peaks(problem, leader, useless, state)
    return leader.gap <= PROVED * leader.mean_D


@jit
def search(problem: Problem, level: int, state: State, best: Mix) -> bool:
    next_generation(level, state.children, state.parents)
    if level == 1:
        _first_type(problem, state)
    for p in range(state.parents.count):
        if not _grow(problem, p, state):
            break
    proved, leader = _is_proved(problem, state), state.children.mixes[0]
    if level > 1 and not proved and (problem.sensing.two_terms or not problem.environment.one_peak):
        _look_further(problem, level, state)
        if state.children.count > 0 and leader.gap == math.inf:  # a new leader
            proved = _is_proved(problem, state)
        if state.children.count > 0 and not proved and leader.count == level < MAX_TYPES:
            _overshoot(problem, state)
            proved = leader.gap == math.inf and _is_proved(problem, state)
    found = state.children.count > 0
    if level > 1 and (not found or leader.objective <= best.objective + TIE * best.value):
        # R no longer binds, so the answer so far deserves the best proof there is.
        evaluate(problem, best, state.newton.at)
        best.gap = min(best.gap, trimmed_gap(problem, state.newton.at, state.trimmed))
    if found:
        adopt(leader, best)
    return found and not proved
