"""The optimum over a subset of a menu, where the problem is concave: climb, add the type with the highest D, repeat."""

import math
from dataclasses import dataclass

from ..compiler.jit import jit
from ..compiler.records import copy
from ..physics.problem import Problem
from .bounds import PROVED, PerSlot, menu_gap
from .mixes import Mix, tidy
from .newton import MAX_STEPS, Newton, climb, insert
from .objective import evaluate

_QUICK_ROUNDS = 16  # chosen; one or two are usual
_FAR = 0.1  # measured: where D differs by this share of mean_D, `_rescale` does better than Newton's step


@dataclass
class ActiveSet:
    newton: Newton
    D: PerSlot  # at `newton.at`
    parent: Mix
    child: Mix


@jit
def _steepest(problem: Problem, D: PerSlot, subset: int, mix: Mix) -> int:
    """Return the member of `subset` with the largest D that `mix` does not use, or -1."""
    for i in range(mix.count):
        subset &= ~(1 << mix.slot[i])
    best = -1
    for slot in range(problem.receptors.allowed):
        if subset >> slot & 1 and (best < 0 or D[slot] > D[best]):
            best = slot
    return best


@jit
def _add_steepest(problem: Problem, subset: int, least: float, state: ActiveSet) -> bool:
    """Add the unused type with the highest D, if that is above `least`."""
    at = state.newton.at
    slot = _steepest(problem, state.D, subset, at.mix)
    if slot < 0 or state.D[slot] <= least:
        return False
    copy(at.mix, state.parent)
    insert(problem, state.parent, slot, problem.point.y[slot], state.child, at)
    tidy(problem, state.child)
    evaluate(problem, state.child, at)
    return True


@jit
def optimise_over(problem: Problem, subset: int, state: ActiveSet) -> None:
    """Take `state.newton.at` to the optimum, and set its gap."""
    at, mix = state.newton.at, state.newton.at.mix
    for _ in range(4 * problem.receptors.allowed):
        climb(problem, state.newton, MAX_STEPS, 1)
        mix.gap = menu_gap(problem, at, state.D)
        if not _add_steepest(problem, subset, mix.mean_D * (1 + PROVED), state):
            return
    # Climbs keep dropping a type that D keeps calling back: it belongs, in a share too small to matter.
    mix.gap = menu_gap(problem, at, state.D)


@jit
def _rescale(problem: Problem, state: ActiveSet) -> None:
    """Multiply each share by (D / mean_D)^1.5, since the D of a type far from the others goes as 1/f to 1/sqrt(f).

    Newton's step takes D for linear in f. From far off it empties a small share, which must then be put back.
    """
    at, child = state.newton.at, state.child
    copy(at.mix, child)
    for i in range(child.count):
        ratio = state.D[child.slot[i]] / child.mean_D
        child.f[i] *= ratio * math.sqrt(ratio)
    tidy(problem, child)
    evaluate(problem, child, at)


@jit
def compare_with(problem: Problem, subset: int, target: float, state: ActiveSet) -> None:
    """Go only so far towards the optimum as shows on which side of `target` it lies, and set the gap."""
    at, mix = state.newton.at, state.newton.at.mix
    mix.gap = menu_gap(problem, at, state.D)
    for _ in range(_QUICK_ROUNDS):
        if mix.value + mix.gap < target or mix.value > target or mix.gap <= PROVED * mix.mean_D:
            return
        uneven = 0.0  # a type is worth adding once its D stands out from the differences among those in use
        for i in range(mix.count):
            uneven = max(uneven, state.D[mix.slot[i]] - mix.mean_D)
        added = _add_steepest(problem, subset, mix.mean_D + 4 * uneven, state)
        if not added and uneven > _FAR * mix.mean_D:
            _rescale(problem, state)
        elif not added:
            climb(problem, state.newton, 1, 1)
        mix.gap = menu_gap(problem, at, state.D)
    optimise_over(problem, subset, state)
