"""Whether rounding in a user's formulas can have spoilt the mean index of a mix."""

import math
from dataclasses import dataclass
from typing import Annotated

from hedge_model.model.definition import MAX_TYPES
from hedge_model.model.outcomes import Cause

from ..compiler.functions import absolute
from ..compiler.jit import inlined, jit
from ..compiler.simd import LANES, fma, if_less, load, splat, store, total
from ..physics.environment import NodeRow, at_own_steepness
from ..physics.formulas import (
    Receptor,
    forget_fault,
    has_formulas,
    has_index,
    has_signal,
    index_errors,
    note_doubt,
    signal_errors,
)
from ..physics.index import ci
from ..physics.point import exposure
from ..physics.problem import Problem, is_averse
from .aversion import at_least
from .mixes import Mix
from .objective import growth, value_at

_MOST_ERROR = 5e-9  # half the accuracy that is promised. The bound is for the worst case, which is seldom met.
_HARMLESS = 1e-13  # relative error in the SNR, which even an index as steep as the nodes can follow keeps below that
SMALL_VALUE = 0.01  # a power mean below this is held to its accuracy relatively: here 1e-8 is 1e-6 of it
_SIGNAL_ROUNDS, _INDEX_ROUNDS = int(Cause.SIGNAL_ROUNDS), int(Cause.INDEX_ROUNDS)


@dataclass
class Rounding:
    of_types: Annotated[list[NodeRow], MAX_TYPES]  # the error in each one's SNR; a menu's are by slot
    known: int  # the slots of a menu, as bits, whose errors are there for the present nodes
    of_snr: NodeRow
    of_index: NodeRow  # that follows from it, or from the index's own formula
    snr: NodeRow  # moved by its error
    index: NodeRow  # where it is not
    weight: NodeRow  # of an error in the index


@inlined
def K_and_k(problem: Problem, mix: Mix, i: int) -> tuple[float, float]:
    """Return the K_D of the mix's i-th type, and its off rate times T."""
    point = problem.point
    if problem.receptors.free:
        return point.c_star * math.exp(mix.y[i]), exposure(point, mix.y[i])
    return problem.receptors.K[mix.slot[i]], point.k_off_T * point.rate[mix.slot[i]]


@inlined
def _errors_of(problem: Problem, mix: Mix, i: int, scratch: Rounding) -> NodeRow:
    return scratch.of_types[i if problem.receptors.free else mix.slot[i]]


@jit
def _bound_snr(problem: Problem, mix: Mix, snr: NodeRow, scratch: Rounding) -> bool:
    """Fill in the errors of the types and of the SNR, and say whether any is more than harmless."""
    nodes, more, harmful = problem.nodes, growth(mix.nu), splat(0.0)
    for i in range(mix.count):
        if problem.receptors.free or not scratch.known >> mix.slot[i] & 1:
            K, kT = K_and_k(problem, mix, i)
            into = _errors_of(problem, mix, i, scratch)
            signal_errors(problem.formulas, problem.index, problem.point, nodes, Receptor(K, kT, mix.slot[i]), into)
            scratch.known |= 1 << mix.slot[i]
    for j in range(0, nodes.count, LANES):
        error = splat(0.0)
        for i in range(mix.count):
            error = fma(mix.f[i], load(_errors_of(problem, mix, i, scratch), j), error)
        error = at_own_steepness(nodes, j, more * error)
        store(scratch.of_snr, j, error)
        harmful = harmful + if_less(error, _HARMLESS * load(snr, j), 0.0, 1.0)
    return total(harmful) > 0


@jit
def _index_at(problem: Problem, snr: NodeRow, into: NodeRow) -> None:
    if has_index(problem.formulas):
        value_at(problem, snr)
        forget_fault(problem.formulas)  # no mix has these SNRs
    for j in range(0, problem.nodes.count, LANES):
        index = load(problem.spare.b.level, j) if has_index(problem.formulas) else ci(problem.index, load(snr, j))[0]
        store(into, j, index)


@jit
def _pass_through_index(problem: Problem, snr: NodeRow, scratch: Rounding) -> None:
    """Fill in how far the index moves, at most, if the SNR is off by its error to either side."""
    count = problem.nodes.count
    _index_at(problem, snr, scratch.index)
    for side in (-1.0, 1.0):
        for j in range(0, count, LANES):
            moved = fma(side, load(scratch.of_snr, j), load(snr, j))
            store(scratch.snr, j, if_less(1e-280, moved, if_less(moved, 1e280, moved, 1e280), 1e-280))
        _index_at(problem, scratch.snr, scratch.snr)
        for j in range(0, count, LANES):
            error = absolute(load(scratch.snr, j) - load(scratch.index, j))
            before = load(scratch.of_index, j) if side > 0 else error
            store(scratch.of_index, j, if_less(before, error, error, before))


@jit
def _weigh_nodes(problem: Problem, mix: Mix, scratch: Rounding) -> None:
    """Fill in what an error in the index at each node counts for. The mix must be the last that was valued.

    For an averse cell that is its effect on the mean or on the power mean, whichever is more. The second must also be
    right relatively, so it counts for more where it is small.
    """
    for j in range(0, problem.nodes.count, LANES):
        weight = load(problem.nodes.weight, j)
        if is_averse(problem):
            effect = max(mix.value, SMALL_VALUE) * load(problem.share, j) / at_least(load(problem.spare.b.level, j))
            weight = if_less(weight, effect, effect, weight)
        store(scratch.weight, j, weight)


@jit
def _mean_and_worst(problem: Problem, weight: NodeRow, errors: NodeRow) -> tuple[float, int]:
    """Return the sum of errors in the index, none of which can be above 1. If it matters, also find the worst node."""
    nodes, mean, worst = problem.nodes, splat(0.0), 0
    for j in range(0, nodes.count, LANES):
        store(errors, j, load(weight, j) * if_less(load(errors, j), 1.0, load(errors, j), 1.0))
        mean = mean + load(errors, j)
    if total(mean) > _MOST_ERROR / 2:
        for j in range(nodes.count):
            if errors[j] > errors[worst]:
                worst = j
    return total(mean), worst


@jit
def is_spoilt(problem: Problem, mix: Mix, snr: NodeRow, scratch: Rounding) -> bool:
    """Say whether rounding may have moved the mix's mean index too far, and if so note where. `snr` is the mix's."""
    nodes, point, formulas = problem.nodes, problem.point, problem.formulas
    by_signal, by_index, j, k = 0.0, 0.0, 0, 0
    if not has_formulas(formulas):
        return False
    _weigh_nodes(problem, mix, scratch)
    if has_signal(formulas) and _bound_snr(problem, mix, snr, scratch):
        _pass_through_index(problem, snr, scratch)
        by_signal, j = _mean_and_worst(problem, scratch.weight, scratch.of_index)
    if has_index(formulas):
        index_errors(formulas, problem.index, point, nodes, snr, scratch.of_index)
        by_index, k = _mean_and_worst(problem, scratch.weight, scratch.of_index)
    if by_signal + by_index <= _MOST_ERROR:
        return False
    if by_index > by_signal:
        g = point.g * math.sqrt(nodes.factor[k]) if nodes.uneven else point.g
        note_doubt(formulas, _INDEX_ROUNDS, point.c_star * nodes.c[k], snr[k], g, by_signal + by_index)
        return True
    worst, most = 0, 0.0
    for i in range(mix.count):
        error = mix.f[i] * _errors_of(problem, mix, i, scratch)[j]
        if error > most:
            worst, most = i, error
    K, kT = K_and_k(problem, mix, worst)
    note_doubt(formulas, _SIGNAL_ROUNDS, point.c_star * nodes.c[j], K, kT, by_signal + by_index)
    return True
