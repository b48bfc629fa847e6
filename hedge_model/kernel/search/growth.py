"""The search for free affinities where the problem is concave in the fractions.

Each level grows the best optima of the last by one type: at a peak of D(K), by splitting a type, or by
spacing them all anew. No symmetry is assumed. A gap near zero proves the optimum; where R binds, this is
a many-start search and proves nothing.

Over any affinity in an environment with one peak, spacing the types anew has always reached the best optimum, as
it provably does in the like problem of quantising a log-concave density. There the other moves are only a fallback.
"""

import math
from dataclasses import dataclass

from ..compiler.jit import jit
from ..local.bounds import PROVED, Peaks, Trimmed, free_gap, known_concentration_bound, trimmed_gap
from ..local.mixes import TIE, Mix, adopt, single
from ..local.newton import Newton, insert, optimise
from ..local.objective import evaluate
from ..physics.problem import Problem
from .beam import Beam, next_generation, offer
from .moves import respace, split

_CLEAR_GAIN = 1e-7  # chosen
_SPACING = 0.75  # in y, for the first type


@dataclass
class State:
    newton: Newton
    start: Mix
    parents: Beam
    children: Beam
    peaks: Peaks
    trimmed: Trimmed


@jit
def _optimise_and_keep(problem: Problem, state: State) -> None:
    optimise(problem, state.start, state.newton)
    offer(state.newton.at.mix, state.parents, state.children)


@jit
def _first_type(problem: Problem, state: State) -> None:
    """Climb from each local maximum of a scan. Over any affinity, the only one is at K_D = c_star."""
    start, at, lo, hi = state.start, state.newton.at, problem.point.y_lo, problem.point.y_hi
    if problem.receptors.allowed == 0:
        single(start, 0, 0.0)
        _optimise_and_keep(problem, state)
        return
    steps = max(2, math.ceil((hi - lo) / _SPACING))
    before, y_before, rising = -math.inf, lo, True
    for k in range(steps + 2):
        y, now = lo + (hi - lo) * k / steps if k < steps else hi, -math.inf
        if k <= steps:
            single(start, 0, y)
            evaluate(problem, start, at)
            now = at.mix.objective
        if rising and now <= before * (1 + 1e-13):
            single(start, 0, y_before)
            _optimise_and_keep(problem, state)
        before, y_before, rising = now, y, now > before * (1 + 1e-13)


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
    one_peak = problem.receptors.allowed == 0
    next_generation(level, state.children, state.parents)
    if level == 1:
        _first_type(problem, state)
    for p in range(state.parents.count):
        parent = state.parents.mixes[p]
        if parent.count > 1:
            respace(problem.point, parent, state.start)
            _optimise_and_keep(problem, state)
            if one_peak and p == 0 and _gains_a_type(parent, state.newton.at.mix):
                break
        if p > 0 or one_peak:  # otherwise the last level has left them
            _find_peaks(problem, parent, math.inf, state)
        for k in range(state.peaks.count):
            insert(problem, parent, 0, state.peaks.y[k], state.start, state.newton.at)
            _optimise_and_keep(problem, state)
        for i in range(parent.count):
            split(problem.point, parent, i, 0.7, state.start)
            _optimise_and_keep(problem, state)
    leader, found = state.children.mixes[0], state.children.count > 0
    if level > 1 and (not found or leader.objective <= best.objective + TIE * best.value):
        # R no longer binds, so the answer so far deserves the best proof there is.
        evaluate(problem, best, state.newton.at)
        best.gap = min(best.gap, trimmed_gap(problem, state.newton.at, state.trimmed))
    if not found:
        return False
    useless = known_concentration_bound(problem, leader.nu) - leader.value + PROVED if one_peak else math.inf
    _find_peaks(problem, leader, useless, state)
    adopt(leader, best)
    return leader.gap > PROVED * leader.mean_D
