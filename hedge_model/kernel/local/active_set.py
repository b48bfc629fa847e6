"""The optimum over a subset of a menu, where the problem is concave: climb, add the type with the highest D, repeat."""

from dataclasses import dataclass

from ..compiler.jit import jit
from ..compiler.records import copy
from ..physics.problem import Problem
from .bounds import PROVED, PerSlot, menu_gap
from .mixes import Mix, tidy
from .newton import Newton, climb, insert
from .objective import evaluate


@dataclass
class ActiveSet:
    newton: Newton
    D: PerSlot  # at `newton.at`
    parent: Mix
    child: Mix


@jit
def _steepest(problem: Problem, D: PerSlot, subset: int, mix: Mix) -> int:
    """The member of `subset` with the largest D that `mix` does not use, or -1."""
    for i in range(mix.count):
        subset &= ~(1 << mix.slot[i])
    best = -1
    for slot in range(problem.receptors.allowed):
        if subset >> slot & 1 and (best < 0 or D[slot] > D[best]):
            best = slot
    return best


@jit
def optimise_over(problem: Problem, subset: int, enough: float, state: ActiveSet) -> None:
    """Take `state.newton.at` to the optimum, and set its gap. Stop once that puts the whole menu below `enough`."""
    at, mix = state.newton.at, state.newton.at.mix
    if enough > 0:
        mix.gap = menu_gap(problem, at, state.D)
        if mix.value + mix.gap < enough:
            return
    for _ in range(4 * problem.receptors.allowed):
        climb(problem, state.newton)
        mix.gap = menu_gap(problem, at, state.D)
        slot = _steepest(problem, state.D, subset, mix)
        if slot < 0 or state.D[slot] <= mix.mean_D * (1 + PROVED) or mix.value + mix.gap < enough:
            return
        copy(mix, state.parent)
        insert(problem, state.parent, slot, problem.point.y[slot], state.child, at)
        tidy(problem, state.child)
        evaluate(problem, state.child, at)
    # Climbs keep dropping a type that D keeps calling back: it belongs, in a share too small to matter.
    mix.gap = menu_gap(problem, at, state.D)
