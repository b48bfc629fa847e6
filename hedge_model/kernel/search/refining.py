"""Any of the searches, for formulas or an averse cell: on nodes and a lattice that are made fine enough for them.

Each level's answer is confirmed by finer nodes. If it is not, the nodes are refined and all the levels so far are
searched again. An answer for fewer types stays as it was given, so none depends on which R are asked for.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from hedge_model.model.outcomes import NOTE_SIZE, Cause

from ..compiler.jit import inlined, jit
from ..compiler.records import Unfrozen, copy, viewer
from ..local.confirming import AGREEMENT, Confirming, agreement, forget_nodes, is_zero, refine_for
from ..local.mixes import Mix
from ..physics.environment import NodeRow
from ..physics.formulas import has_failed, has_formulas, is_sharp_along, note_cause
from ..physics.formulas.placed import give_one_sample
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
_SINGLE_IS_ZERO = int(Cause.SINGLE_IS_ZERO)


@dataclass
class RefiningState:
    found: Mix  # the best on the present nodes
    trial: Mix
    confirming: Confirming
    trusted: bool  # all has been confirmed so far
    layings: float  # `_layings` of the nodes on which the answer so far was found
    mean: float  # the plain mean of that answer
    zero: Annotated[list[float], NOTE_SIZE]  # the note of why its power mean is 0, if it is
    unsure_single: float  # the most that the best single type can have, if it has been taken to have 0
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
        for program in (signal, index):
            if program.count > 0:
                give_one_sample(formulas.placed, j, program)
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
    state.zero[0] = 0
    forget_nodes(state.confirming)
    if problem.receptors.free:
        cause = _refine_lattice(problem, state.ones)
        if cause != 0:
            note_cause(problem.formulas, cause)
        return cause == 0
    even_mix(problem, (1 << problem.receptors.allowed) - 1, 0.0, state.trial)
    return refine_for(problem, state.trial, state.confirming) or is_zero(state.confirming)


@jit
def _search_up_to(inner: Search, problem: Problem, level: int, inner_state: Any, found: Mix) -> bool:
    found.count, more = 0, True
    for each in range(1, level + 1):
        more = more and inner.search(problem, each, inner_state, found)
    return more


@jit
def _layings(problem: Problem) -> float:
    """Return a number that grows whenever the nodes are laid finer or wider."""
    return problem.point.fineness * problem.point.spread


@jit
def _take(problem: Problem, level: int, state: RefiningState, best: Mix) -> None:
    """Make the mix that was found, and has just been through `refine_for`, the answer."""
    copy(state.found, best)
    state.layings, state.mean = _layings(problem), state.confirming.mean
    for k in range(NOTE_SIZE):
        state.zero[k] = state.confirming.zero[k]
    if level == 1:
        state.unsure_single = best.value if is_zero(state.confirming) else 0.0


@jit
def search(inner: Search, problem: Problem, level: int, state: RefiningState, inner_state: Any, best: Mix) -> bool:
    """Do as the `inner` search does, with its own state, and confirm the answer."""
    found = state.found
    point: Unfrozen = problem.point
    if level == 1:
        state.trusted = _begin(problem, state)
    if level == 2 and problem.receptors.free and problem.environment.one_peak and has_formulas(problem.formulas):
        point.rugged = not is_one_bump(problem, state.bumps, state.confirming.at)
    before = found.objective
    more = inner.search(problem, level, inner_state, found)
    is_new = found.objective != before
    while is_new and found.count > 0:
        layings = _layings(problem)
        copy(found, state.trial)
        confirmed = refine_for(problem, state.trial, state.confirming)
        if _layings(problem) == layings:
            state.trusted = state.trusted and (confirmed or is_zero(state.confirming))
            break
        more = _search_up_to(inner, problem, level, inner_state, found)
    if found.count == 0 or has_failed(problem.formulas):
        return False
    # On other nodes, the same mix could seem to gain by as much as the two values may be off.
    margin = 0.0 if _layings(problem) == state.layings else 2 * agreement(problem, found.value)
    if level == 1 or found.objective > best.objective + margin:
        _take(problem, level, state, best)
    else:
        best.gap = min(best.gap, found.gap + max(0.0, found.value - best.value))
    if not state.trusted:
        best.gap = math.nan  # since a bound is a sum over the same nodes
        best.converged = False
    if 0 < point.nu_max <= best.nu:
        note_cause(problem.formulas, _N_AT_LIMIT)
        best.converged = False
    if state.zero[0] == 0 and state.unsure_single > agreement(problem, best.value):
        note_cause(problem.formulas, _SINGLE_IS_ZERO)
        best.converged = False
    return more


@inlined
def has_zero(state: RefiningState) -> bool:
    """Say whether the answer so far is an averse cell's, with an index of 0. More types may yet mend that."""
    return state.zero[0] != 0
