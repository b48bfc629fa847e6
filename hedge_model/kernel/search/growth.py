"""The search for free affinities where the problem is concave in the fractions.

Each level grows the best optima of the last by one type: at a peak of D(K), by splitting a type, or by
spacing them all anew. No symmetry is assumed. A gap near zero proves the optimum; where R binds, this is
a many-start search and proves nothing.

Over any affinity in an environment with one peak, spacing the types anew has always reached the best optimum, as
it provably does in the like problem of quantising a log-concave density. There the other moves are only a fallback.
Among several peaks, D points to the farthest and not the heaviest, and the best mix need not contain the best with
one type less. There a level also scans the objective itself, and exchanges types.
"""

import math
from dataclasses import dataclass

from ..compiler.jit import jit
from ..compiler.records import copy
from ..local.bounds import PROVED, Peaks, Trimmed, free_gap, known_concentration_bound, note_peak, trimmed_gap
from ..local.mixes import TIE, Mix, adopt, extend, single
from ..local.newton import Newton, insert, optimise
from ..local.objective import evaluate, respond_at, score_with
from ..physics.problem import Problem, is_centred
from ..physics.sensing import Response
from .beam import Beam, next_generation, offer
from .moves import respace, split, without

_CLEAR_GAIN = 1e-7  # chosen
_SPACING = 0.75  # in y, of a scan
_ALL = 4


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


@jit
def _optimise_and_keep(problem: Problem, state: State) -> None:
    optimise(problem, state.start, state.newton)
    offer(state.newton.at.mix, state.parents, state.children)


@jit
def _add_at_summits(problem: Problem, parent: Mix, share: float, most: int, state: State) -> None:
    """Scan the objective over the affinity of a further type with `share`, and climb from its highest maxima."""
    at, summits, lo, hi = state.newton.at, state.summits, problem.point.y_lo, problem.point.y_hi
    evaluate(problem, parent, at)
    steps = max(2, math.ceil((hi - lo) / _SPACING))
    before, y_before, rising, summits.count = -math.inf, lo, True, 0
    for k in range(steps + 2):
        y, now = lo + (hi - lo) * k / steps if k < steps else hi, -math.inf
        if k <= steps:
            respond_at(problem, y, state.added)
            now = score_with(problem, at, state.added, share)
        if rising and now <= before + 1e-13 * abs(before):
            note_peak(summits, -math.inf, y_before, before)
        before, y_before, rising = now, y, k == 0 or now > before + 1e-13 * abs(before)
    for k in range(min(most, summits.count)):
        extend(parent, state.start, 0, summits.y[k], share)
        _optimise_and_keep(problem, state)


@jit
def _first_type(problem: Problem, state: State) -> None:
    if is_centred(problem):
        single(state.start, 0, 0.0)
        _optimise_and_keep(problem, state)
    else:
        single(state.rest, 0, problem.point.y_lo)  # which keeps no receptors
        _add_at_summits(problem, state.rest, 1.0, _ALL, state)


@jit
def _exchange(problem: Problem, state: State) -> None:
    """Move each type of the leader to the best other places, for as long as that helps."""
    leader, before = state.children.mixes[0], state.before
    before.objective = -math.inf
    while leader.objective > before.objective + _CLEAR_GAIN:
        copy(leader, before)
        for i in range(before.count):
            without(before, i, state.rest)
            _add_at_summits(problem, state.rest, 1 / before.count, 2, state)


@jit
def _find_peaks(problem: Problem, mix: Mix, useless: float, state: State) -> None:
    """And set the gap of `mix`."""
    evaluate(problem, mix, state.newton.at)
    mix.gap = free_gap(problem, state.newton.at.marginal, mix.mean_D, useless, state.peaks)


@jit
def _gains_a_type(parent: Mix, child: Mix) -> bool:
    return child.count > parent.count and child.converged > 0 and child.objective > parent.objective + _CLEAR_GAIN


@jit
def search(problem: Problem, level: int, state: State, best: Mix) -> bool:
    centred, rugged = is_centred(problem), not problem.environment.one_peak
    next_generation(level, state.children, state.parents)
    if level == 1:
        _first_type(problem, state)
    for p in range(state.parents.count):
        parent = state.parents.mixes[p]
        if parent.count > 1:
            respace(problem.point, parent, state.start)
            _optimise_and_keep(problem, state)
            if centred and p == 0 and _gains_a_type(parent, state.newton.at.mix):
                break
        if p > 0 or centred:  # otherwise the last level has left them
            _find_peaks(problem, parent, math.inf, state)
        for k in range(state.peaks.count):
            insert(problem, parent, 0, state.peaks.y[k], state.start, state.newton.at)
            _optimise_and_keep(problem, state)
        for i in range(parent.count):
            split(problem.point, parent, i, 0.7, state.start)
            _optimise_and_keep(problem, state)
        if rugged:
            _add_at_summits(problem, parent, 1 / (parent.count + 1), _ALL, state)
    leader, found = state.children.mixes[0], state.children.count > 0
    if rugged and found and leader.count == level > 1:
        _exchange(problem, state)
    if level > 1 and (not found or leader.objective <= best.objective + TIE * best.value):
        # R no longer binds, so the answer so far deserves the best proof there is.
        evaluate(problem, best, state.newton.at)
        best.gap = min(best.gap, trimmed_gap(problem, state.newton.at, state.trimmed))
    if not found:
        return False
    useless = known_concentration_bound(problem, leader.nu) - leader.value + PROVED if centred else math.inf
    _find_peaks(problem, leader, useless, state)
    adopt(leader, best)
    return leader.gap > PROVED * leader.mean_D
