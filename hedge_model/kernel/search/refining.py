"""Any of the searches, for a user's formulas: on nodes and a lattice that are made fine enough for them.

Each level's answer is confirmed by finer nodes. If it is not, the nodes are refined and all the levels so far are
searched again. An answer for fewer types stays as it was given, so none depends on which R are asked for.
"""

import math
from dataclasses import dataclass
from typing import Any

from hedge_model.model.outcomes import Cause

from ..compiler.jit import jit
from ..compiler.records import Unfrozen, copy, viewer
from ..local.confirming import AGREEMENT, Confirming, forget_nodes, refine_for
from ..local.mixes import Mix
from ..physics.environment import NodeRow
from ..physics.formulas import has_failed, is_sharp_along, note_cause
from ..physics.formulas.program import BLOCK
from ..physics.problem import Problem
from . import Search
from .bumps import Bumps, is_one_bump
from .moves import even_mix
from .scanning import MOST_PLACES, spacing

_FINEST_SPACING = 0.02  # optima that are closer than half of this count as one
_LOOKS = 32  # nodes at which the lattice is checked
_LN_SNR = (-12.0, 20.0)  # where an index may have its features
_SHARP_IN_K, _SHARP_IN_SNR, _N_AT_LIMIT = int(Cause.SHARP_IN_K), int(Cause.SHARP_IN_SNR), int(Cause.N_AT_LIMIT)


@dataclass
class RefiningState:
    found: Mix  # the best on the present nodes
    trial: Mix
    confirming: Confirming
    trusted: bool  # all has been confirmed so far
    fineness: float  # of the nodes on which the answer so far was found
    ones: NodeRow
    bumps: Bumps


as_state = viewer(RefiningState)


@jit
def _why_lattice_is_coarse(problem: Problem, ones: NodeRow) -> int:
    """Return the Cause if a scan could step over a feature of a formula, and otherwise 0."""
    formulas, point, step = problem.formulas, problem.point, spacing(problem)
    affinities = math.log(point.c_star) + point.y_lo, math.log(point.c_star) + point.y_hi, step
    for j in range(0, problem.nodes.count, 1 + problem.nodes.count // _LOOKS):
        c = point.c_star * problem.nodes.c[j]
        if problem.nodes.weight[j] <= AGREEMENT:
            continue
        signal, index = formulas.signal, formulas.index
        if signal.count and is_sharp_along(signal, problem.index, c, affinities, point.k_off_T, point.alpha, ones):
            return _SHARP_IN_K
        if index.count and is_sharp_along(index, problem.index, c, (_LN_SNR[0], _LN_SNR[1], step), point.g, 0.0, ones):
            return _SHARP_IN_SNR
    return 0


@jit
def _refine_lattice(problem: Problem, ones: NodeRow) -> int:
    """Halve the step of the scans until it can pass over no peak in K. Return the Cause if it cannot, or else 0."""
    point: Unfrozen = problem.point
    for j in range(2 * BLOCK):
        ones[j] = 1.0
    while True:
        cause = _why_lattice_is_coarse(problem, ones)
        if cause == 0 or spacing(problem) / 2 < max(_FINEST_SPACING, (point.y_hi - point.y_lo) / (MOST_PLACES - 1)):
            return cause
        point.lattice *= 2


@jit
def _begin(problem: Problem, state: RefiningState) -> bool:
    """Start on a new point, and say whether its lattice, or its nodes, can be made to serve all the allowed types.

    Confirming the answers alone would not do, since a type that the nodes miss could be passed over unseen.
    """
    state.found.count, state.found.objective = 0, -math.inf
    forget_nodes(state.confirming)
    if problem.receptors.free:
        cause = _refine_lattice(problem, state.ones)
        if cause != 0:
            note_cause(problem.formulas, cause)
        return cause == 0
    even_mix(problem, (1 << problem.receptors.allowed) - 1, 0.0, state.trial)
    return refine_for(problem, state.trial, state.confirming)


@jit
def _search_up_to(inner: Search, problem: Problem, level: int, inner_state: Any, found: Mix) -> bool:
    found.count, more = 0, True
    for each in range(1, level + 1):
        more = more and inner.search(problem, each, inner_state, found)
    return more


@jit
def search(inner: Search, problem: Problem, level: int, state: RefiningState, inner_state: Any, best: Mix) -> bool:
    """Do as the `inner` search does, with its own state, and confirm the answer."""
    found = state.found
    point: Unfrozen = problem.point
    if level == 1:
        state.trusted = _begin(problem, state)
    if level == 2 and problem.receptors.free and problem.environment.one_peak:
        point.rugged = not is_one_bump(problem, state.bumps, state.confirming.at)
    before = found.objective
    more = inner.search(problem, level, inner_state, found)
    is_new = found.objective != before
    while is_new and found.count > 0:
        fineness = point.fineness
        copy(found, state.trial)
        confirmed = refine_for(problem, state.trial, state.confirming)
        if point.fineness == fineness:
            state.trusted = state.trusted and confirmed
            break
        more = _search_up_to(inner, problem, level, inner_state, found)
    if found.count == 0 or has_failed(problem.formulas):
        return False
    # On other nodes, the same mix could seem to gain by as much as the two values may be off.
    margin = 0.0 if point.fineness == state.fineness else 2 * AGREEMENT
    if level == 1 or found.objective > best.objective + margin:
        copy(found, best)
        state.fineness = point.fineness
    else:
        best.gap = min(best.gap, found.gap + max(0.0, found.value - best.value))
    if not state.trusted:
        best.gap = math.nan  # since a bound is a sum over the same nodes
        best.converged = False
    if 0 < point.nu_max <= best.nu:
        note_cause(problem.formulas, _N_AT_LIMIT)
        best.converged = False
    return more
