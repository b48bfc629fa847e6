"""Whether a mean over the nodes is right, where a user's formula leaves that to be seen."""

from dataclasses import dataclass
from typing import Annotated

from hedge_model.model.outcomes import Cause

from ..compiler.jit import jit
from ..physics.environment import MAX_NODES, extent, is_exact, sample_count
from ..physics.formulas import has_failed, note_cause
from ..physics.prepare import CHECKED_REACH, TO_CHECK, duplicate, halve_step, take_samples
from ..physics.problem import Problem
from .mixes import Mix
from .objective import Evaluation, mean_of
from .rounding import Rounding, is_spoilt

AGREEMENT = 1e-9  # a tenth of the accuracy that is promised
# Two finer rules, since the error of one can match by chance. Neither shares the nodes of another.
_FINER = (1.6, 2.5)
_MOST_FINENESS = 4096.0
_SHARP_IN_C, _STILL_CHANGING = int(Cause.SHARP_IN_C), int(Cause.STILL_CHANGING)


@dataclass
class Confirming:
    laid: int  # so many of the rules are ready to check the problem's present nodes
    rules: Annotated[list[Problem], len(_FINER)]
    at: Evaluation
    rounding: Rounding


@jit
def forget_nodes(scratch: Confirming) -> None:
    """Forget all that was worked out for the nodes so far. Call it at each new point."""
    scratch.laid = scratch.rounding.known = 0


@jit
def _over_every_sample(problem: Problem, mix: Mix, scratch: Confirming) -> float:
    value, rule = 0.0, scratch.rules[0]
    duplicate(problem, TO_CHECK, problem.point.fineness, rule)
    for first in range(0, sample_count(problem.environment), MAX_NODES):
        take_samples(first, rule)
        value += mean_of(rule, mix, scratch.at)
    return value


@jit
def _agrees(problem: Problem, mix: Mix, number: int, scratch: Confirming) -> bool:
    """Say whether the finer rule of that number gives the mix's value, and has seen no feature that it could miss."""
    rule = scratch.rules[number]
    if scratch.laid == number:
        duplicate(problem, TO_CHECK, _FINER[number] * problem.point.fineness, rule)
        scratch.laid += 1
    if rule.nodes.count > MAX_NODES:
        return False
    return abs(mean_of(rule, mix, scratch.at) - mix.value) <= AGREEMENT and not rule.formulas.sharp


@jit
def _is_confirmed(problem: Problem, mix: Mix, scratch: Confirming) -> bool:
    """Say whether finer nodes, or all the samples, give the value that `mix` has on the problem's own nodes."""
    environment, sigma = problem.environment, problem.point.sigma
    if is_exact(environment, sigma) and extent(environment, sigma) <= CHECKED_REACH:
        return True
    if sample_count(environment) > 0:
        return abs(_over_every_sample(problem, mix, scratch) - mix.value) <= AGREEMENT
    return _agrees(problem, mix, 0, scratch) and _agrees(problem, mix, 1, scratch)


@jit
def refine_for(problem: Problem, mix: Mix, scratch: Confirming) -> bool:
    """Halve the step of the problem's nodes until the mix's value is confirmed. Return False if it cannot be.

    That is where the nodes run out, or rounding spoils the formulas, and the cause is noted. The mix is left with its
    value on the last nodes.
    """
    while True:
        mix.value = mean_of(problem, mix, scratch.at)
        if has_failed(problem.formulas) or is_spoilt(problem, mix, scratch.at.first, scratch.rounding):
            return False
        if _is_confirmed(problem, mix, scratch):
            return True
        if has_failed(problem.formulas) or not _has_room(problem):
            reaches_the_end = extent(problem.environment, problem.point.sigma) > CHECKED_REACH
            is_sharp = scratch.laid > 0 and scratch.rules[0].formulas.sharp > 0
            note_cause(problem.formulas, _STILL_CHANGING if reaches_the_end and not is_sharp else _SHARP_IN_C)
            return False
        halve_step(problem)
        forget_nodes(scratch)


@jit
def _has_room(problem: Problem) -> bool:
    """Say whether nodes twice as fine would fit, together with those that check them."""
    growth = 2 * (1.0 if sample_count(problem.environment) > 0 else _FINER[-1])
    return growth * problem.nodes.count <= MAX_NODES and problem.point.fineness < _MOST_FINENESS
