"""Any of the searches, for a user's formulas: on nodes and a lattice that are made fine enough for them.

Each level's answer is confirmed by finer nodes. If it is not, the nodes are refined and all the levels so far are
searched again. An answer for fewer types stays as it was given, so none depends on which R are asked for.
"""

import math
from dataclasses import dataclass
from typing import Any

from ..compiler.jit import jit
from ..compiler.records import Unfrozen, copy, viewer
from ..local.confirming import AGREEMENT, Confirming, has_room, is_confirmed, refine_for
from ..local.mixes import Mix
from ..local.objective import evaluate
from ..physics.environment import Row
from ..physics.formulas import has_failed, is_sharp_along
from ..physics.formulas.program import BLOCK
from ..physics.prepare import TO_SOLVE, duplicate
from ..physics.problem import Problem
from . import Search
from .moves import even_mix
from .scanning import MOST_PLACES, spacing

_FINEST_SPACING = 0.02  # optima that are closer than half of this count as one
_LOOKS = 32  # nodes at which the lattice is checked
_LN_SNR = (-12.0, 20.0)  # where an index may have its features


@dataclass
class State:
    own: Problem  # with the nodes that have proved necessary
    found: Mix  # the best on those
    trial: Mix
    confirming: Confirming
    trusted: bool  # all has been confirmed so far
    fineness: float  # of the nodes on which the answer so far was found
    ones: Row


as_state = viewer(State)


@jit
def _lattice_is_coarse(problem: Problem, ones: Row) -> bool:
    formulas, point, step = problem.formulas, problem.point, spacing(problem)
    affinities = math.log(point.c_star) + point.y_lo, math.log(point.c_star) + point.y_hi, step
    for j in range(0, problem.nodes.count, 1 + problem.nodes.count // _LOOKS):
        c = point.c_star * problem.nodes.c[j]
        if problem.nodes.weight[j] <= AGREEMENT:
            continue
        signal, index = formulas.signal, formulas.index
        if signal.count and is_sharp_along(signal, problem.index, c, affinities, point.k_off_T, point.alpha, ones):
            return True
        if index.count and is_sharp_along(index, problem.index, c, (_LN_SNR[0], _LN_SNR[1], step), point.g, 0.0, ones):
            return True
    return False


@jit
def _refine_lattice(problem: Problem, ones: Row) -> bool:
    """Halve the step of the scans until it can pass over no peak in K. False if that takes too many places."""
    point: Unfrozen = problem.point
    for j in range(2 * BLOCK):
        ones[j] = 1.0
    while _lattice_is_coarse(problem, ones):
        if spacing(problem) / 2 < max(_FINEST_SPACING, (point.y_hi - point.y_lo) / (MOST_PLACES - 1)):
            return False
        point.lattice *= 2
    return True


@jit
def _refine_for_menu(problem: Problem, state: State) -> bool:
    """Refine the nodes until they serve all the types of a menu, or one that they miss could be passed over unseen."""
    even_mix(problem, (1 << problem.receptors.allowed) - 1, 0.0, state.trial)
    evaluate(state.own, state.trial, state.confirming.at)
    copy(state.confirming.at.mix, state.trial)
    return is_confirmed(state.own, state.trial, state.confirming) or refine_for(
        problem, state.trial, state.own, state.confirming
    )


@jit
def _begin(problem: Problem, state: State) -> None:
    """Start on a new point."""
    state.found.count, state.found.objective = 0, -math.inf
    if problem.receptors.free:
        state.trusted = _refine_lattice(problem, state.ones)
    duplicate(problem, TO_SOLVE, 1.0, state.own)
    if not problem.receptors.free:
        state.trusted = _refine_for_menu(problem, state)


@jit
def _search_up_to(inner: Search, level: int, state: State, inner_state: Any) -> bool:
    state.found.count, more = 0, True
    for each in range(1, level + 1):
        more = more and inner.search(state.own, each, inner_state, state.found)
    return more


@jit
def search(inner: Search, problem: Problem, level: int, state: State, inner_state: Any, best: Mix) -> bool:
    """Do as the `inner` search does, with its own state, and confirm the answer."""
    own, found = state.own, state.found
    if level == 1:
        _begin(problem, state)
    before = found.objective
    more = inner.search(own, level, inner_state, found)
    if found.count == 0 or has_failed(problem.formulas):
        return False
    confirmed = found.objective == before or is_confirmed(own, found, state.confirming)
    while not (confirmed or has_failed(problem.formulas)) and has_room(own):
        copy(found, state.trial)
        refine_for(problem, state.trial, own, state.confirming)
        more = _search_up_to(inner, level, state, inner_state)
        confirmed = found.count > 0 and is_confirmed(own, found, state.confirming)
    # On other nodes, the same mix could seem to gain by as much as the two values may be off.
    margin = 0.0 if own.point.fineness == state.fineness else 2 * AGREEMENT
    if level == 1 or (found.count > 0 and found.objective > best.objective + margin):
        copy(found, best)
        state.fineness = own.point.fineness
    elif found.count > 0:
        best.gap = min(best.gap, found.gap + max(0.0, found.value - best.value))
    state.trusted = state.trusted and confirmed
    best.converged = best.converged and state.trusted and not 0 < problem.point.nu_max <= best.nu
    unfrozen: Unfrozen = own
    unfrozen.provable = problem.provable and state.trusted  # a bound is a sum over the same nodes
    return more
