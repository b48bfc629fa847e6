"""Whether a mean over the nodes is right, where a user's formula leaves that to be seen."""

from dataclasses import dataclass

from ..compiler.jit import jit
from ..physics.environment import MAX_NODES, extent, is_exact, sample_count
from ..physics.formulas import has_failed
from ..physics.prepare import CHECKED_REACH, TO_CHECK, TO_SOLVE, duplicate, take_samples
from ..physics.problem import Problem
from .mixes import Mix
from .objective import Evaluation, evaluate

AGREEMENT = 1e-9  # a tenth of the accuracy that is promised
# Two finer rules, since the error of one can match by chance. Neither shares the nodes of another.
_FINER, _FINEST = 1.6, 2.5
_MOST_FINENESS = 4096.0


@dataclass
class Confirming:
    finer: Problem
    at: Evaluation


@jit
def _over_every_sample(problem: Problem, mix: Mix, scratch: Confirming) -> float:
    value = 0.0
    duplicate(problem, TO_CHECK, problem.point.fineness, scratch.finer)
    for first in range(0, sample_count(problem.environment), MAX_NODES):
        take_samples(first, scratch.finer)
        evaluate(scratch.finer, mix, scratch.at)
        value += scratch.at.mix.value
    return value


@jit
def _agrees(problem: Problem, mix: Mix, factor: float, scratch: Confirming) -> bool:
    if not duplicate(problem, TO_CHECK, factor * problem.point.fineness, scratch.finer):
        return False
    evaluate(scratch.finer, mix, scratch.at)
    return abs(scratch.at.mix.value - mix.value) <= AGREEMENT and not scratch.finer.formulas.sharp


@jit
def is_confirmed(problem: Problem, mix: Mix, scratch: Confirming) -> bool:
    """Say whether finer nodes, or all the samples, give the value that `mix` has on the problem's own nodes."""
    environment, sigma = problem.environment, problem.point.sigma
    if is_exact(environment, sigma) and extent(environment, sigma) <= CHECKED_REACH:
        return True
    if sample_count(environment) > 0:
        return abs(_over_every_sample(problem, mix, scratch) - mix.value) <= AGREEMENT
    return _agrees(problem, mix, _FINER, scratch) and _agrees(problem, mix, _FINEST, scratch)


@jit
def refine_for(problem: Problem, mix: Mix, own: Problem, scratch: Confirming) -> bool:
    """Halve the step of `own`, a copy of `problem`, until the mix's value is confirmed. False if the nodes run out.

    The mix is left with its value on the nodes of `own`.
    """
    confirmed = False
    while not (confirmed or has_failed(problem.formulas)) and has_room(own):
        duplicate(problem, TO_SOLVE, 2 * own.point.fineness, own)
        evaluate(own, mix, scratch.at)
        mix.value = scratch.at.mix.value
        confirmed = is_confirmed(own, mix, scratch)
    return confirmed


@jit
def has_room(problem: Problem) -> bool:
    """Say whether nodes twice as fine would fit, together with those that check them."""
    growth = 2 * (1.0 if sample_count(problem.environment) > 0 else _FINEST)
    return growth * problem.nodes.count <= MAX_NODES and problem.point.fineness < _MOST_FINENESS
