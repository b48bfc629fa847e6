"""Split the region with the highest bound, until none can beat the answer or the budget is spent."""

import math
from dataclasses import dataclass
from typing import Any

from hedge_model.model.definition import Model
from hedge_model.model.outcomes import PROVED_GAP

from ..compiler.jit import jit
from ..compiler.records import Unfrozen
from ..compiler.simd import LANES, load, store
from ..local.active_set import ActiveSet, compare_with
from ..local.mixes import TIE, Mix, adopt, append, clear, tidy
from ..local.newton import Newton, optimise
from ..local.objective import evaluate, growth
from ..physics import problem as problems
from ..physics.environment import at_own_steepness
from ..physics.index import concave_argument, describe_relaxed
from ..physics.prepare import TO_SOLVE, duplicate, narrow
from ..physics.problem import Problem
from . import boxes, simplices
from .regions import MAX_CORNERS, MAX_SIDES, MOST_TIGHT, Heap, Region, pop, push

GOAL = 0.9 * PROVED_GAP
# Budgets of work for one R, in regions times nodes. Chosen: the first is for the searches that are meant to
# finish, and seldom binds. A count, not a time, keeps answers reproducible.
_FULL_BUDGET, _BUDGET, _LOOSE_BUDGET, _SEARCH_BUDGET = 3e8, 2e6, 5e4, 4e5
_TWO_TYPE_BUDGET = 2e7  # of a concave search for up to two types, which is cheap enough to finish without `prove`
_TO_CLOSE = 20  # measured: an open region takes about this many more to close
_TRY_ALL, _TRY_EVERY = 200, 8  # open regions, chosen. Those around a better mix stay open until it is found.
_OVERHEAD = 100  # of a region, in nodes
_PAIRS = 200  # chosen: beyond so many samples with a g each, a budget grows with them, to buy as many regions


@dataclass
class ProofState:
    thorough: bool  # a proof is wanted, and not only a search
    narrowed: Problem  # on the nodes that a region needs
    relaxed: Problem  # a concave menu of made-up types
    active: ActiveSet  # for that
    newton: Newton  # for the true problem
    start: Mix
    heap: Heap
    parent: Region
    region: Region
    closed: float  # the highest bound of the regions that are done with
    opened: int  # regions
    budget: float


def describe(model: Model, thorough: bool) -> dict[str, Any]:
    """Return the fields of a ProofState that are the same at every point."""
    relaxed = problems.describe(Model(menu=(1.0,))) | {"index": describe_relaxed(model)}
    return {"relaxed": relaxed, "thorough": thorough}


@jit
def _bound(problem: Problem, nu: float, enough: float, state: ProofState) -> float:
    """Return a bound on the mean index in `state.region`, by relaxing it. Any bound below `enough` will do."""
    region, start, free, more = state.region, state.start, problem.receptors.free, growth(nu)
    relaxed: Unfrozen = state.relaxed
    relaxed.receptors.allowed, subset = 2 * region.size if free else region.size, 0
    relaxed.nodes.count = problem.nodes.count
    for j in range(0, problem.nodes.count, LANES):
        store(relaxed.nodes.weight, j, load(problem.nodes.weight, j))
    if free:
        boxes.relax(problem, region, relaxed.menu)
    else:
        simplices.relax(problem, region, relaxed.menu)
    clear(start, 0.0)
    for k in range(relaxed.receptors.allowed):
        row = relaxed.menu[k].a.level
        share = boxes.starting_share(problem, region, k) if free else region.corners[k].share
        for j in range(0, problem.nodes.count, LANES):
            store(row, j, concave_argument(problem.index, at_own_steepness(problem.nodes, j, more * load(row, j))))
        relaxed.point.y[k] = k
        if share >= 0:
            subset |= 1 << k
            append(start, k, float(k), share)
    tidy(relaxed, start)
    evaluate(relaxed, start, state.active.newton.at)
    compare_with(relaxed, subset, enough, state.active)
    return state.active.newton.at.mix.value + state.active.newton.at.mix.gap


@jit
def _try_candidate(problem: Problem, state: ProofState, best: Mix) -> None:
    """Climb from `state.start` if it beats `best`, and take the optimum in its place."""
    start, found = state.start, state.newton.at.mix
    tidy(problem, start)
    evaluate(state.narrowed, start, state.newton.at)
    if found.objective > best.objective + TIE * best.value:
        for i in range(start.count):  # a shifted side can reach past the ends
            start.y[i] = min(max(start.y[i], problem.point.y_lo), problem.point.y_hi)
        optimise(problem, start, state.newton)
        adopt(found, best)


@jit
def _examine(problem: Problem, state: ProofState, best: Mix) -> None:
    """Bound `state.region`, look in it for a better mix, and keep it open if it could hold one."""
    region = state.region
    if problem.receptors.free and boxes.is_needless(problem, region):
        return
    if problem.receptors.allowed == 0:
        lo, hi = boxes.extent(region)
        narrow(lo, hi, state.narrowed)
    state.budget -= state.narrowed.nodes.count + _OVERHEAD
    kept = boxes.kept_at_centre(problem, region)
    bound = _bound(state.narrowed, best.nu, (best.value + GOAL) * kept, state) / kept
    if bound < region.bound:  # otherwise, and for NaN, the parent's holds
        region.bound = bound
    if region.bound > best.value + GOAL:
        if problem.receptors.free:
            boxes.take_relaxed_optimum(problem, state.active.newton.at.mix, region, best.nu, state.start)
        else:
            simplices.take_relaxed_optimum(problem, state.active.newton.at.mix, region, best.nu, state.start)
        state.opened += 1
        if state.opened < _TRY_ALL or state.opened % _TRY_EVERY == 0:
            _try_candidate(problem, state, best)
        if push(region, state.heap):
            return
    state.closed = max(state.closed, region.bound)


@jit
def _budget_of_a_search(problem: Problem, level: int) -> float:
    """Return the work that may be spent without `prove`, which is none where the bound is too loose to find much."""
    if problem.concave and level <= 2:
        return _TWO_TYPE_BUDGET
    if not problem.receptors.free:
        return _SEARCH_BUDGET if level <= 2 else 0.0
    is_tight = level <= MOST_TIGHT if problem.concave else level == 1
    return _SEARCH_BUDGET if is_tight else 0.0


@jit
def _budget_of_a_proof(problem: Problem, level: int) -> float:
    if not problem.receptors.free:
        return _FULL_BUDGET if level <= 2 else _BUDGET
    if problem.concave:
        return _FULL_BUDGET if level <= MOST_TIGHT else _BUDGET
    return _BUDGET if level == 1 else _LOOSE_BUDGET


@jit
def _can_go_on(state: ProofState) -> bool:
    """Say whether to split more. A proof spends its whole budget, but a search gives up once it cannot finish."""
    needed = _TO_CLOSE * state.heap.count * (state.narrowed.nodes.count + _OVERHEAD)
    return state.budget > (0 if state.thorough else needed)


@jit
def _examine_wholes(problem: Problem, level: int, state: ProofState, best: Mix) -> None:
    """Examine the first regions, which together hold every mix of at most `level` types."""
    if problem.receptors.free:
        boxes.whole(problem, level, best, state.region)
        state.region.bound = math.inf
        _examine(problem, state, best)
        return
    for subset in range(1, 1 << problem.receptors.allowed):
        if simplices.whole(subset, level, state.region):
            state.region.bound = math.inf
            _examine(problem, state, best)


@jit
def _make_child(problem: Problem, number: int, state: ProofState) -> bool:
    """Make `state.region` the parent's child of that number. Return False if there is no such child."""
    if problem.receptors.free:
        return boxes.child(problem, state.parent, number, state.region)
    return simplices.child(state.parent, number, state.region)


@jit
def _search(problem: Problem, level: int, state: ProofState, best: Mix) -> float:
    """Return a bound on the mean index at the N that `best` came with. It stops early if `best` moves to another N."""
    heap, nu = state.heap, best.nu
    heap.count, state.closed, state.opened = 0, 0.0, 0
    _examine_wholes(problem, level, state, best)
    while heap.count > 0 and heap.regions[0].bound > best.value + GOAL and _can_go_on(state) and best.nu == nu:
        pop(heap, state.parent)
        children = 0
        while _make_child(problem, children, state):
            _examine(problem, state, best)
            children += 1
        if children == 0:  # it is too small to split, so its bound stands
            state.closed = max(state.closed, state.parent.bound)
    return max(state.closed, heap.regions[0].bound if heap.count > 0 else 0.0)


@jit
def prove(problem: Problem, R: int, state: ProofState, best: Mix) -> float:
    """Return a bound on the mean index of any mix of at most R types, at the N of `best`, which it may improve."""
    free = problem.receptors.free
    level = R if free else min(R, problem.receptors.allowed)
    if level > (MAX_SIDES if free else MAX_CORNERS) or problem.point.range_clipped:
        return math.inf
    duplicate(problem, TO_SOLVE, 1.0, state.narrowed)
    budget = _budget_of_a_proof(problem, level) if state.thorough else _budget_of_a_search(problem, level)
    state.budget = budget * max(1.0, problem.environment.pairs.count / _PAIRS)
    while state.budget > 0:  # a better mix with another N needs a bound for that N
        nu = best.nu
        bound = _search(problem, level, state, best)
        if best.nu == nu:
            return bound
    return math.inf
