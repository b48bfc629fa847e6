"""Whether a mix's value on the nodes is right, where formulas or an aversion to risk leave that to be seen."""

import math
from dataclasses import dataclass
from typing import Annotated

from hedge_model.model.outcomes import NOTE_SIZE, Cause

from ..compiler.jit import jit
from ..compiler.simd import LANES, if_less, load, splat, total
from ..physics.environment import MAX_NODES, extent, has_tails, is_exact, sample_count
from ..physics.formulas import has_failed, has_formulas, note_cause
from ..physics.prepare import (
    CHECKED_REACH,
    LEAST_INDEX,
    TO_CHECK,
    TO_CHECK_TAILS,
    duplicate,
    halve_step,
    take_samples,
    widen,
)
from ..physics.problem import Problem, is_averse
from .aversion import joined
from .mixes import Mix
from .objective import Evaluation, mean_of, plain_mean
from .rounding import SMALL_VALUE, K_and_k, Rounding, is_spoilt

AGREEMENT = 1e-9  # a tenth of the accuracy that is promised
# Two finer rules, since the error of one can match by chance. Neither shares the nodes of another.
_FINER = (1.6, 2.5)
_WIDER = len(_FINER)  # the number of a third rule, which checks an averse cell's tails
_MOST_FINENESS = 4096.0
# Below these, an SNR or a weight may only stand for a smaller one. Such nodes may have the last share of a power mean.
_NO_SNR, _NO_WEIGHT, _NO_SHARE = 1e-250, 1e-285, 1e-13
_SHARP_IN_C, _STILL_CHANGING, _TAILS = int(Cause.SHARP_IN_C), int(Cause.STILL_CHANGING), int(Cause.TAILS)
_ZERO_SIGNAL, _ZERO_INDEX, _TOO_MANY_NODES = int(Cause.ZERO_SIGNAL), int(Cause.ZERO_INDEX), int(Cause.TOO_MANY_NODES)


@dataclass
class Confirming:
    laid: int  # the rules, as bits, that are ready to check the problem's present nodes
    rules: Annotated[list[Problem], _WIDER + 1]
    at: Evaluation
    rounding: Rounding
    # The rest are of the last mix that was given to `refine_for`.
    mean: float  # its plain mean
    zero: Annotated[list[float], NOTE_SIZE]  # the note of where its index is 0, if a power mean rests on that
    is_too_rare: bool  # its power mean rests on weights that float64 cannot hold


@jit
def forget_nodes(scratch: Confirming) -> None:
    """Forget all that was worked out for the nodes so far. Call it at each new point."""
    scratch.laid = scratch.rounding.known = 0


@jit
def agreement(problem: Problem, value: float) -> float:
    """Return how closely two sums must give a value. An averse cell's must also be right relatively."""
    return AGREEMENT * min(1.0, value / SMALL_VALUE) if is_averse(problem) else AGREEMENT


@jit
def _note_zero(rule: Problem, mix: Mix, scratch: Confirming) -> None:
    """Note the commonest node at which the index, or the signal, is 0."""
    nodes, snr, worst, most = rule.nodes, scratch.at.first, 0, -1.0
    for j in range(nodes.count):
        if (snr[j] < _NO_SNR or rule.spare.b.level[j] < LEAST_INDEX) and nodes.weight[j] > most:
            worst, most = j, nodes.weight[j]
    zero, (K, kT) = scratch.zero, K_and_k(rule, mix, 0)
    zero[0], zero[1], zero[2], zero[3] = _ZERO_SIGNAL, rule.point.c_star * nodes.c[worst], K, kT
    if snr[worst] >= _NO_SNR:
        g = rule.point.g * math.sqrt(nodes.factor[worst]) if nodes.uneven else rule.point.g
        zero[0], zero[2], zero[3] = _ZERO_INDEX, snr[worst], g


@jit
def _value_and_mean(rule: Problem, mix: Mix, scratch: Confirming) -> tuple[float, float]:
    """Return the mix's value and its plain mean, and note it if a power mean rests on what float64 cannot hold."""
    value = mean_of(rule, mix, scratch.at)
    if not is_averse(rule):
        return value, value
    of_zeros = of_rare = splat(0.0)
    for j in range(0, rule.nodes.count, LANES):
        share = load(rule.share, j)
        if_no_index = if_less(load(rule.spare.b.level, j), LEAST_INDEX, share, 0.0)
        of_zeros = of_zeros + if_less(load(scratch.at.first, j), _NO_SNR, share, if_no_index)
        of_rare = of_rare + if_less(load(rule.nodes.weight, j), _NO_WEIGHT, share, 0.0)
    if total(of_zeros) > _NO_SHARE:
        _note_zero(rule, mix, scratch)
    scratch.is_too_rare |= total(of_rare) > _NO_SHARE
    return value, plain_mean(rule)


@jit
def _over_every_sample(problem: Problem, mix: Mix, scratch: Confirming) -> tuple[float, float]:
    """Return the mix's value and its plain mean from the samples themselves, as many at a time as fit."""
    value, mean, so_far, rule = 0.0, 0.0, 0.0, scratch.rules[0]
    duplicate(problem, TO_CHECK, problem.point.fineness, rule)
    for first in range(0, sample_count(problem.environment), MAX_NODES):
        take_samples(first, rule)
        own_value, own_mean = _value_and_mean(rule, mix, scratch)
        mean += own_mean
        if is_averse(problem):
            weights = splat(0.0)
            for j in range(0, rule.nodes.count, LANES):
                weights = weights + load(rule.nodes.weight, j)
            value = joined(problem.point.aversion, value, so_far, own_value, total(weights))
            so_far += total(weights)
    return value if is_averse(problem) else mean, mean


@jit
def _is_the_same(problem: Problem, mix: Mix, value: float, mean: float, scratch: Confirming) -> bool:
    has_the_mean = abs(mean - scratch.mean) <= agreement(problem, mean)
    return has_the_mean and abs(value - mix.value) <= agreement(problem, value)


@jit
def _agrees(problem: Problem, mix: Mix, number: int, scratch: Confirming) -> bool:
    """Say whether the rule of that number gives the mix's value. A finer one must also see no feature too narrow."""
    rule = scratch.rules[number]
    if not scratch.laid >> number & 1:
        if number == _WIDER:
            duplicate(problem, TO_CHECK_TAILS, problem.point.fineness, rule)
        else:
            duplicate(problem, TO_CHECK, _FINER[number] * problem.point.fineness, rule)
        scratch.laid |= 1 << number
    if rule.nodes.count > MAX_NODES:
        return False
    value, mean = _value_and_mean(rule, mix, scratch)
    return _is_the_same(problem, mix, value, mean, scratch) and (number == _WIDER or not rule.formulas.sharp)


@jit
def _is_fine_enough(problem: Problem, mix: Mix, scratch: Confirming) -> bool:
    """Say whether finer nodes, or all the samples, give the value that `mix` has on the problem's own nodes."""
    environment, sigma = problem.environment, problem.point.sigma
    if is_exact(environment, sigma) and extent(environment, sigma) <= CHECKED_REACH:
        return True
    if sample_count(environment) > 0:
        value, mean = _over_every_sample(problem, mix, scratch)
        return _is_the_same(problem, mix, value, mean, scratch)
    return _agrees(problem, mix, 0, scratch) and _agrees(problem, mix, 1, scratch)


@jit
def _is_wide_enough(problem: Problem, mix: Mix, scratch: Confirming) -> bool:
    """Say whether nodes that reach further into the tails give the same value. A plain mean has nothing out there."""
    if not (is_averse(problem) and has_tails(problem.environment, problem.point.sigma)):
        return True
    return _agrees(problem, mix, _WIDER, scratch)


@jit
def _has_room(problem: Problem) -> bool:
    """Say whether nodes twice as fine would fit, together with those that check them."""
    growth = 2 * (1.0 if sample_count(problem.environment) > 0 else _FINER[-1])
    return growth * problem.nodes.count <= MAX_NODES and problem.point.fineness < _MOST_FINENESS


@jit
def _why_not_fine_enough(problem: Problem, scratch: Confirming) -> int:
    """Return the Cause, once the nodes can be made no finer."""
    reaches_the_end = extent(problem.environment, problem.point.sigma) > CHECKED_REACH
    is_sharp = scratch.laid & 1 > 0 and scratch.rules[0].formulas.sharp > 0
    if reaches_the_end and not is_sharp:
        return _TAILS if is_averse(problem) else _STILL_CHANGING
    return _SHARP_IN_C if has_formulas(problem.formulas) else _TOO_MANY_NODES


@jit
def is_zero(scratch: Confirming) -> bool:
    """Say whether the last mix's power mean rests on an index of 0."""
    return scratch.zero[0] != 0


@jit
def refine_for(problem: Problem, mix: Mix, scratch: Confirming) -> bool:
    """Lay the problem's nodes wider and finer until the mix's value is confirmed. Return False if it cannot be.

    That is where the nodes run out or rounding spoils the formulas, and the cause is noted; or where the mix `is_zero`.
    The mix is left with its value on the last nodes.
    """
    while True:
        scratch.zero[0], scratch.is_too_rare = 0, False
        mix.value, scratch.mean = _value_and_mean(problem, mix, scratch)
        if has_failed(problem.formulas) or is_zero(scratch):
            return False
        if is_spoilt(problem, mix, scratch.at.first, scratch.rounding):
            return False
        is_wide_enough = _is_wide_enough(problem, mix, scratch)
        is_confirmed = is_wide_enough and _is_fine_enough(problem, mix, scratch)
        if has_failed(problem.formulas) or is_zero(scratch):
            return False
        if is_confirmed and not scratch.is_too_rare:
            return True
        if scratch.is_too_rare or (not is_wide_enough and not widen(problem)):
            note_cause(problem.formulas, _TAILS)
            return False
        if is_wide_enough:
            if not _has_room(problem):
                note_cause(problem.formulas, _why_not_fine_enough(problem, scratch))
                return False
            halve_step(problem)
        forget_nodes(scratch)
