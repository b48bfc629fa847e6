"""The search for a menu where the problem is not concave: climb within every subset, from several starts.

A subset's own optimum is the best that is found with all its types in use, and its parents are the own optima of the
subsets with one type less. Its starts are the even mix, and the best shares in which the missing type can be added to
a parent. They depend on nothing outside the subset. So a menu's search holds all that a sub-menu's would do.

The search ends at the first size at which no subset has an optimum of its own. Nothing bounds a problem of unknown
shape, so neither that rule nor the starts are proved to be enough: `benchmarks.hunt` checks them.

The climbs are on a rough copy with several times fewer nodes. Only the true nodes decide between the optima that come
near the best, and whether a type is worth a small share.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from numpy.typing import NDArray

from hedge_model.model.definition import MAX_MENU

from ..compiler.jit import jit
from ..compiler.records import allocate, copy, viewer
from ..local.bounds import PROVED, PerSlot, menu_gap
from ..local.mixes import Mix, adopt, extend, offer, tidy
from ..local.newton import MAX_STEPS, ROUGH_STEPS, Newton, climb, insert, optimise
from ..local.objective import Evaluation, evaluate, score_with
from ..physics.prepare import TO_SEARCH, duplicate
from ..physics.problem import Problem
from .moves import even_mix, has_maxima_in_N, is_near, next_subset, raise_N
from .scanning import LEVEL, spacing
from .shares import FEW_SHARES, MANY_SHARES, share_at

# All are chosen, and checked by benchmarks.hunt.
_CLOSE = 2e-3  # of the scale: a climb on the true nodes gains less than this over the rough optimum
_FINELY_SCANNED = 3  # up to so many types, a subset is scanned on the longer ladder of shares
_EVERY_PARENT = 4  # up to so many, from each of its parents; beyond, from the best


@dataclass
class EverySubsetState:
    newton: Newton
    rough: Problem
    own: Annotated[list[Mix], 1 << MAX_MENU]  # by subset, as bits. It has no types if the subset has no such optimum.
    top: Mix  # the best on the rough nodes
    leader: Mix  # the best on the true ones
    start: Mix
    other: Mix
    scratch: Evaluation
    heights: Annotated[list[float], MANY_SHARES]
    D: PerSlot


as_state, as_lean_state = viewer(EverySubsetState), viewer(EverySubsetState, lean=True)


def new_state() -> NDArray:
    return allocate(EverySubsetState, {})


@jit
def _polish(problem: Problem, state: EverySubsetState) -> None:
    """Climb on the true nodes from the rough optimum that has just been reached, if it could be the best there."""
    found, leader = state.newton.at.mix, state.leader
    offer(found, state.top)
    if not is_near(found, state.top):
        return
    copy(found, state.start)
    evaluate(problem, state.start, state.newton.at)
    if leader.count == 0 or found.objective >= leader.objective - _CLOSE * max(found.scale, leader.scale):
        climb(problem, state.newton, MAX_STEPS, 1)
        offer(found, leader)


@jit
def _is_explained(rough: Problem, known: Mix, state: EverySubsetState) -> bool:
    """Say whether the start lies below a known optimum of the same types, with no valley halfway between them."""
    start, halfway, at = state.start, state.other, state.scratch
    if known.count < 3 or start.objective > known.objective:  # pairs are few enough to be climbed from every start
        return False
    copy(start, halfway)
    halfway.nu = (start.nu + known.nu) / 2
    for i in range(start.count):
        halfway.f[i] = math.sqrt(start.f[i] * known.f[i])
    tidy(rough, halfway)
    evaluate(rough, halfway, at)
    return start.objective <= at.mix.objective <= known.objective


@jit
def _climb(problem: Problem, subset: int, state: EverySubsetState) -> None:
    """Climb from the start, which has all the types of `subset`. If it loses one, the rest are another subset's."""
    rough, start, at = state.rough, state.start, state.newton.at
    tidy(rough, start)
    evaluate(rough, start, at)
    copy(at.mix, start)
    if _is_explained(rough, state.own[subset], state):
        return
    climb(rough, state.newton, ROUGH_STEPS, start.count)
    if at.mix.count == start.count:
        offer(at.mix, state.own[subset])
        _polish(problem, state)


@jit
def _try_single(problem: Problem, subset: int, state: EverySubsetState) -> None:
    nu, highest = 0.0, problem.point.nu_max if has_maxima_in_N(problem) else 0.0
    while nu <= highest:
        even_mix(problem, subset, nu, state.start)
        _climb(problem, subset, state)
        nu += spacing(problem)


@jit
def _parent(state: EverySubsetState, subset: int, slot: int) -> Mix:
    """Return the own optimum of the subset without that type."""
    return state.own[subset & ~(1 << slot)]


@jit
def _add_type(problem: Problem, subset: int, slot: int, state: EverySubsetState) -> None:
    """Climb from each share that is a local maximum for adding the type to the parent that lacks it."""
    rough, parent, heights = state.rough, _parent(state, subset, slot), state.heights
    shares = MANY_SHARES if parent.count < _FINELY_SCANNED else FEW_SHARES
    evaluate(rough, parent, state.newton.at)
    for k in range(shares):
        heights[k] = score_with(rough, state.newton.at, rough.menu[slot], share_at(k, shares))
    for k in range(1, shares - 1):
        is_summit = heights[k - 1] < heights[k] >= heights[k + 1]
        if is_summit and abs(heights[k] - parent.objective) > LEVEL * parent.value:
            extend(parent, state.start, slot, problem.point.y[slot], share_at(k, shares))
            _climb(problem, subset, state)


@jit
def _try_subset(problem: Problem, subset: int, size: int, state: EverySubsetState) -> None:
    best_slot, best_objective = -1, -math.inf
    for slot in range(problem.receptors.allowed):
        parent = _parent(state, subset, slot)
        if not subset >> slot & 1 or parent.count == 0:
            continue
        if size <= _EVERY_PARENT:
            _add_type(problem, subset, slot, state)
        elif parent.objective > best_objective:
            best_slot, best_objective = slot, parent.objective
    if best_slot >= 0:
        _add_type(problem, subset, best_slot, state)
    even_mix(problem, subset, 0.0, state.start)
    _climb(problem, subset, state)
    if has_maxima_in_N(problem):
        even_mix(problem, subset, 0.0, state.start)
        raise_N(state.rough, state.start, state.newton.at)
        _climb(problem, subset, state)


@jit
def _add_small_shares(problem: Problem, state: EverySubsetState) -> None:
    """Add each type whose D shows a gain on the true nodes, which may be too slight for the rough ones."""
    parent, at = state.other, state.newton.at
    copy(state.leader, parent)
    evaluate(problem, parent, at)
    menu_gap(problem, at, state.D)
    for i in range(parent.count):
        state.D[parent.slot[i]] = -math.inf
    for slot in range(problem.receptors.allowed):
        if state.D[slot] > parent.mean_D + PROVED * parent.scale:
            insert(problem, parent, slot, problem.point.y[slot], state.start, at)
            optimise(problem, state.start, state.newton)
            offer(at.mix, state.leader)


@jit
def search(problem: Problem, level: int, state: EverySubsetState, best: Mix) -> bool:
    """Search one level, as `Search` says."""
    if level == 1:
        state.top.count = state.leader.count = 0
        duplicate(problem, TO_SEARCH, problem.point.fineness, state.rough)
    subset, any_own = (1 << level) - 1, False
    while subset < 1 << problem.receptors.allowed:
        state.own[subset].count = 0
        if level == 1:
            _try_single(problem, subset, state)
        else:
            _try_subset(problem, subset, level, state)
        any_own |= state.own[subset].count > 0
        subset = next_subset(subset)
    if state.leader.count == 0:
        return False
    if state.leader.count < level:
        _add_small_shares(problem, state)
    adopt(state.leader, best)
    return level < problem.receptors.allowed and (any_own or state.leader.count == level)
