"""The search for a menu where the problem is concave. It finds the global optimum.

On a given subset of the menu the optimum is unique, and an active-set Newton method finds it. Each level
tries every subset of its size, except those that a gap has already shown cannot win.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from numpy.typing import NDArray

from hedge_model.model.definition import MAX_MENU

from ..compiler.jit import jit
from ..compiler.records import allocate, viewer
from ..local.active_set import ActiveSet, optimise_over
from ..local.bounds import PROVED, PerSlot, menu_gap
from ..local.mixes import TIE, Mix, adopt, offer, single
from ..local.objective import evaluate
from ..physics.problem import Problem
from .moves import even_mix, next_subset


@dataclass
class SubsetsState:
    active: ActiveSet
    start: Mix
    leader: Mix  # of this level; it has no types until there is one
    beaten: Annotated[list[int], math.comb(MAX_MENU, MAX_MENU // 2)]  # subsets, as bits


as_state, as_lean_state = viewer(SubsetsState), viewer(SubsetsState, lean=True)


def new_state() -> NDArray:
    return allocate(SubsetsState, {})


@jit
def _hopeless(problem: Problem, mix: Mix, D: PerSlot, leader: Mix) -> int:
    """Return the subset, as bits, within which the gap at `mix` shows that no mix can reach the `leader`."""
    bits = 0
    if problem.N_penalty == 0:  # the gap holds at one N only
        for slot in range(problem.receptors.allowed):
            if mix.value + D[slot] - mix.mean_D < leader.value * (1 - PROVED):
                bits |= 1 << slot
    return bits


@jit
def _optimise(problem: Problem, subset: int, state: SubsetsState) -> None:
    """Climb to the optimum over `subset`, and offer it as the leader."""
    optimise_over(problem, subset, state.active)
    offer(state.active.newton.at.mix, state.leader)


@jit
def _try_subset(problem: Problem, subset: int, nu: float, state: SubsetsState) -> None:
    at = state.active.newton.at
    even_mix(problem, subset, nu, state.start)
    evaluate(problem, state.start, at)
    if state.leader.count > 0 and problem.receptors.allowed > 2:
        menu_gap(problem, at, state.active.D)
        if subset & ~_hopeless(problem, at.mix, state.active.D, state.leader) == 0:
            return
    _optimise(problem, subset, state)


@jit
def _best_single(problem: Problem, state: SubsetsState) -> None:
    """Try the types from the one nearest c_star outwards: its gap often rules out all the others."""
    allowed, y, nearest = problem.receptors.allowed, problem.point.y, 0
    for slot in range(allowed):
        if abs(y[slot]) < abs(y[nearest]):
            nearest = slot
    beaten = 0
    for k in range(allowed):
        slot = (nearest + k) % allowed
        if not beaten >> slot & 1:
            single(state.start, slot, y[slot])
            evaluate(problem, state.start, state.active.newton.at)
            _optimise(problem, 1 << slot, state)
            beaten |= _hopeless(problem, state.active.newton.at.mix, state.active.D, state.leader)


@jit
def search(problem: Problem, level: int, state: SubsetsState, best: Mix) -> bool:
    """Search one level, as `Search` says."""
    leader, nu = state.leader, state.leader.nu
    leader.count = 0
    if level == 1:
        _best_single(problem, state)
    else:
        subset, known = (1 << level) - 1, 0
        while subset < 1 << problem.receptors.allowed:
            open_question = True
            for k in range(known):
                if subset & ~state.beaten[k] == 0:
                    open_question = False
                    break
            if open_question:
                _try_subset(problem, subset, nu, state)
                if leader.gap <= TIE * leader.mean_D:
                    break
                state.beaten[known] = _hopeless(problem, state.active.newton.at.mix, state.active.D, leader)
                known += 1
            subset = next_subset(subset)
    if leader.count == 0:  # no mix has a value
        return False
    adopt(leader, best)
    return level < problem.receptors.allowed and leader.gap > PROVED * leader.mean_D
