"""Climb from a mix to a local optimum: damped Newton steps in fractions, affinities and N together.

The objective never falls by more than rounding. A fraction that reaches 0 is removed, so a pure strategy
is exactly 1, and an affinity or N that reaches its bound is held exactly there.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from ..compiler.jit import jit
from ..compiler.records import copy
from ..physics.problem import Problem
from .derivatives import MAX_VARIABLES, Derivatives, Matrix, PerVariable, differentiate, owner
from .mixes import Mix, extend, tidy
from .objective import Evaluation, evaluate, rate_of_gain, response_of

_FLAT = 1e-10  # chosen: a derivative below this, relative to the mix's scale, is zero
_ROUNDING = 1e-14  # of the objective, relatively
_CONVERGED = 1e-10  # a climb that stalls has converged if Newton's model expects no more gain than this
_SATURATED = 1e-280  # a scale so small that its inverse would overflow a step
MAX_STEPS = 600
_ROUGHLY_FLAT, ROUGH_STEPS = 1e-6, 60  # for a rough problem, whose best optima are climbed again
_MAX_IDLE_STEPS = 12  # that gain no more than rounding; they still bring the derivatives down
# Where the problem is not concave, a small share can be an optimum with a dip between it and none, and a step
# straight to 0 would jump over it. So there a share falls by this factor at most, until it is tiny. Both are
# chosen, and checked by benchmarks.hunt.
_SHRINK, _TINY = 0.3, 1e-5
_LOSING = 1e-4  # chosen: of the scale
_MAX_MOVE = 3.0  # in y or nu


@dataclass
class Step:
    change: PerVariable
    held: Annotated[list[bool], MAX_VARIABLES]  # at a bound
    metric: PerVariable
    factor: Matrix


@dataclass
class Newton:
    at: Evaluation  # where the climb is; after it, the optimum
    derivatives: Derivatives
    step: Step
    before: Mix
    trial: Mix


@jit
def _box(problem: Problem, mix: Mix, k: int) -> tuple[float, float, float]:
    """Return the value and the bounds of variable `k`, which is not a fraction."""
    i = k - (mix.count - 1)
    if problem.receptors.free and i < mix.count:
        return mix.y[i], problem.point.y_lo, problem.point.y_hi
    return mix.nu, 0.0, problem.point.nu_max


@jit
def _blocked(problem: Problem, mix: Mix, k: int, direction: float) -> bool:
    if k < mix.count - 1:
        return False
    value, lo, hi = _box(problem, mix, k)
    return (value <= lo and direction <= 0) or (value >= hi and direction >= 0)


@jit
def _steepness(problem: Problem, mix: Mix, d: Derivatives, step: Step) -> float:
    """Return the largest derivative for each receptor moved. Also set `step.held` and `step.metric`."""
    steepest = 0.0
    for k in range(d.size):
        i = k - (mix.count - 1)
        share = mix.f[i] if problem.receptors.free and 0 <= i < mix.count else 1.0
        natural = 1 / mix.f[owner(d.pivot, k)] if i < 0 else share
        step.metric[k] = natural * mix.scale + abs(d.hessian[k][k])
        step.held[k] = _blocked(problem, mix, k, d.gradient[k])
        if not step.held[k]:
            steepest = max(steepest, abs(d.gradient[k]) / share)
    return steepest


@jit
def _solve(d: Derivatives, damping: float, step: Step) -> bool:
    """Solve (damping x metric - hessian) change = gradient by L D L^T. Return False unless the matrix is positive."""
    factor, change = step.factor, step.change
    for row in range(d.size):
        diagonal, right = damping * step.metric[row] - d.hessian[row][row], d.gradient[row]
        for column in range(row):
            entry = 0.0
            if not (step.held[row] or step.held[column]):
                entry = -d.hessian[row][column]
                for k in range(column):
                    entry -= factor[k][row] * factor[column][k]
            factor[column][row] = entry  # the upper triangle keeps L D
            factor[row][column] = lower = entry * factor[column][column]
            diagonal -= entry * lower
            right -= lower * change[column]
        if step.held[row]:
            diagonal, right = 1.0, 0.0
        if not diagonal > 0:
            return False
        factor[row][row], change[row] = 1 / diagonal, right
    for row in range(d.size - 1, -1, -1):
        change[row] *= factor[row][row]
        for k in range(row + 1, d.size):
            change[row] -= factor[k][row] * change[k]
    return True


@jit
def _choose_step(problem: Problem, mix: Mix, d: Derivatives, damping: float, step: Step) -> float:
    """Make `step` an uphill one that leaves no bound, and return the damping that it took."""
    while damping < 1e12:
        if not _solve(d, damping, step):
            damping = max(4 * damping, 1e-9)
            continue
        clear = True
        for k in range(d.size):
            if not step.held[k] and step.change[k] != 0 and _blocked(problem, mix, k, step.change[k]):
                step.held[k], clear = True, False
        if clear:
            return damping
    return math.inf


@jit
def _fraction_step(mix: Mix, pivot: int, step: Step, i: int) -> float:
    if i != pivot:
        return step.change[i if i < pivot else i - 1]
    slack = 0.0
    for k in range(mix.count - 1):
        slack -= step.change[k]
    return slack


@jit
def _longest(problem: Problem, mix: Mix, d: Derivatives, step: Step) -> tuple[float, int]:
    """Return how much of the step can be taken, and the type that this empties, or -1."""
    length, emptied = 1.0, -1
    for k in range(mix.count - 1, d.size):
        value, lo, hi = _box(problem, mix, k)
        room = min(_MAX_MOVE, hi - value if step.change[k] > 0 else value - lo)
        if length * abs(step.change[k]) > room:
            length = room / abs(step.change[k])
    for i in range(mix.count):
        f, change = mix.f[i], _fraction_step(mix, d.pivot, step, i)
        if not problem.concave and f > _TINY:
            if f + length * change < _SHRINK * f:
                length, emptied = (_SHRINK - 1) * f / change, -1
        elif f + length * change <= 0:
            length, emptied = -f / change, i
    return length, emptied


@jit
def _move(problem: Problem, mix: Mix, d: Derivatives, step: Step, length: float, emptied: int, trial: Mix) -> None:
    copy(mix, trial)
    for i in range(mix.count):
        trial.f[i] = 0.0 if i == emptied else mix.f[i] + length * _fraction_step(mix, d.pivot, step, i)
    for k in range(mix.count - 1, d.size):
        value, lo, hi = _box(problem, mix, k)
        value += length * step.change[k]
        if step.change[k] < 0 and value < lo + 1e-12:
            value = lo
        elif step.change[k] > 0 and value > hi - 1e-12:
            value = hi
        if problem.N_penalty > 0 and k == d.size - 1:
            trial.nu = value
        else:
            trial.y[k - (mix.count - 1)] = value
    tidy(problem, trial)


@jit
def _drop_a_trace(problem: Problem, newton: Newton) -> bool:
    """Remove a type that is tiny and losing, if that does no harm. It would force damping on all the others."""
    mix, d = newton.at.mix, newton.derivatives
    for k in range(mix.count - 1):
        if mix.f[owner(d.pivot, k)] <= _TINY and d.gradient[k] < -_LOSING * mix.scale:
            copy(mix, newton.before)
            copy(mix, newton.trial)
            newton.trial.f[owner(d.pivot, k)] = 0.0
            tidy(problem, newton.trial)
            evaluate(problem, newton.trial, newton.at)
            if mix.objective >= newton.before.objective - _ROUNDING * mix.value:
                return True
            evaluate(problem, newton.before, newton.at)
    return False


@jit
def climb(problem: Problem, newton: Newton, most_steps: int, fewest_types: int) -> None:
    """Take `newton.at` to a local optimum, or so many steps towards it. It gives up once it has too few types left."""
    at, d, step, before = newton.at, newton.derivatives, newton.step, newton.before
    mix, damping, expected, idle = at.mix, 0.0, math.inf, 0
    flat = _ROUGHLY_FLAT if problem.rough else _FLAT
    for _ in range(most_steps):
        if mix.count < fewest_types:
            break
        differentiate(problem, at, d)
        if _steepness(problem, mix, d, step) <= flat * mix.scale or mix.scale < _SATURATED:
            mix.converged = True
            return
        if problem.rough and _drop_a_trace(problem, newton):
            continue
        damping = _choose_step(problem, mix, d, damping, step)
        if damping == math.inf:
            break
        expected = 0.0
        for k in range(d.size):
            expected += d.gradient[k] * step.change[k]
        if not math.isfinite(expected):
            break
        copy(mix, before)
        noise = _ROUNDING * before.value
        length, emptied = _longest(problem, before, d, step)
        retreats = 0
        while retreats < 30:
            _move(problem, before, d, step, length, emptied, newton.trial)
            evaluate(problem, newton.trial, at)
            if mix.objective >= before.objective - noise:
                break
            # The index rises as the root of a small fraction, so an optimum may lie just short of 0.
            length *= 0.9 if emptied >= 0 else 0.3
            emptied = -1
            retreats += 1
        else:
            evaluate(problem, before, at)
            break
        idle = idle + 1 if mix.objective <= before.objective + noise else 0
        if idle > _MAX_IDLE_STEPS:
            break
        damping = max(4 * damping, 1e-8) if retreats > 0 else damping / 8
    mix.converged = expected <= _CONVERGED * mix.value or mix.scale <= _ROUNDING * mix.value


@jit
def insert(problem: Problem, parent: Mix, slot: int, y: float, child: Mix, scratch: Evaluation) -> None:
    """Add a type whose D exceeds the parent's mean_D, in a share small enough to help."""
    share = 1 / (parent.count + 1)
    while True:
        extend(parent, child, slot, y, share)
        evaluate(problem, child, scratch)
        if scratch.mix.objective > parent.objective + _ROUNDING * parent.value or share < 1e-30:
            return
        added = response_of(problem, scratch, parent.count)
        if rate_of_gain(problem, scratch.marginal, added.a.level, added.b.level) >= scratch.mix.mean_D:
            return
        share /= 4


@jit
def optimise(problem: Problem, start: Mix, newton: Newton) -> None:
    """Tidy `start`, and climb from it."""
    tidy(problem, start)
    evaluate(problem, start, newton.at)
    climb(problem, newton, ROUGH_STEPS if problem.rough else MAX_STEPS, 1)
