"""Climb from a mix to a local optimum: damped Newton steps in fractions, affinities and N together.

The objective never falls by more than rounding. A fraction that reaches 0 is removed, so a pure strategy
is exactly 1, and an affinity or N that reaches its bound is held exactly there.
"""

import math

from ..compiler.jit import jit
from ..workspace import NAIVE, Mix, Workspace
from .derivatives import differentiate, owner
from .mixes import copy, extend, tidy
from .objective import evaluate, marginal

_FLAT = 1e-10  # chosen: a derivative below this, relative to mean_D, is zero
_ROUNDING = 1e-14  # of the objective, relatively
_CONVERGED = 1e-10  # a climb that stalls has converged if Newton's model expects no more gain than this
_SATURATED = 1e-280  # a mean_D so small that its inverse would overflow a step
_MAX_STEPS = 600
_MAX_IDLE_STEPS = 12  # that gain no more than rounding; they still bring the derivatives down
# Where the problem is not concave, a small share can be an optimum with a dip between it and none, and a step
# straight to 0 would jump over it. So there a share falls by this factor at most, until it is tiny. Both are
# chosen, and checked by benchmarks/self_checks.py.
_SHRINK, _TINY = 0.3, 1e-5
_MAX_MOVE = 3.0  # in y or nu


@jit
def _box(w: Workspace, mix: Mix, k: int) -> tuple[float, float, float]:
    """The value and the bounds of variable `k`, which is not a fraction."""
    i = k - (mix.count - 1)
    if w.free and i < mix.count:
        return mix.y[i], w.y_lo, w.y_hi
    return mix.nu, 0.0, w.nu_max


@jit
def _blocked(w: Workspace, mix: Mix, k: int, direction: float) -> bool:
    if k < mix.count - 1:
        return False
    value, lo, hi = _box(w, mix, k)
    return (value <= lo and direction <= 0) or (value >= hi and direction >= 0)


@jit
def _steepness(w: Workspace, mix: Mix, size: int) -> float:
    """The largest derivative for each receptor moved. Also sets `w.held` and `w.metric`."""
    steepest = 0.0
    for k in range(size):
        i = k - (mix.count - 1)
        share = mix.f[i] if w.free and 0 <= i < mix.count else 1.0
        natural = 1 / mix.f[owner(w, k)] if i < 0 else share
        w.metric[k] = natural * mix.mean_D + abs(w.hessian[k, k])
        w.held[k] = _blocked(w, mix, k, w.gradient[k])
        if not w.held[k]:
            steepest = max(steepest, abs(w.gradient[k]) / share)
    return steepest


@jit
def _solve(w: Workspace, size: int, damping: float) -> bool:
    """(damping x metric - hessian) step = gradient, by L D L^T. False unless the matrix is positive."""
    for row in range(size):
        diagonal, right = damping * w.metric[row] - w.hessian[row, row], w.gradient[row]
        for column in range(row):
            entry = 0.0
            if not (w.held[row] or w.held[column]):
                entry = -w.hessian[row, column]
                for k in range(column):
                    entry -= w.factor[k, row] * w.factor[column, k]
            w.factor[column, row] = entry  # the upper triangle keeps L D
            w.factor[row, column] = entry * w.factor[column, column]
            diagonal -= entry * w.factor[row, column]
            right -= w.factor[row, column] * w.step[column]
        if w.held[row]:
            diagonal, right = 1.0, 0.0
        if not diagonal > 0:
            return False
        w.factor[row, row], w.step[row] = 1 / diagonal, right
    for row in range(size - 1, -1, -1):
        w.step[row] *= w.factor[row, row]
        for k in range(row + 1, size):
            w.step[row] -= w.factor[k, row] * w.step[k]
    return True


@jit
def _choose_step(w: Workspace, mix: Mix, size: int, damping: float) -> float:
    """Set `w.step` to an uphill step that leaves no bound, and return the damping that it took."""
    while damping < 1e12:
        if not _solve(w, size, damping):
            damping = max(4 * damping, 1e-9)
            continue
        clear = True
        for k in range(size):
            if not w.held[k] and w.step[k] != 0 and _blocked(w, mix, k, w.step[k]):
                w.held[k], clear = True, False
        if clear:
            return damping
    return math.inf


@jit
def _fraction_step(w: Workspace, mix: Mix, i: int) -> float:
    if i != w.pivot:
        return w.step[i if i < w.pivot else i - 1]
    slack = 0.0
    for k in range(mix.count - 1):
        slack -= w.step[k]
    return slack


@jit
def _longest(w: Workspace, mix: Mix, size: int) -> tuple[float, int]:
    """How much of the step can be taken, and the type that this empties, or -1."""
    length, emptied, concave = 1.0, -1, w.sensing != NAIVE and w.hill_n <= 1
    for k in range(mix.count - 1, size):
        value, lo, hi = _box(w, mix, k)
        room = min(_MAX_MOVE, hi - value if w.step[k] > 0 else value - lo)
        if length * abs(w.step[k]) > room:
            length = room / abs(w.step[k])
    for i in range(mix.count):
        change = _fraction_step(w, mix, i)
        if not concave and mix.f[i] > _TINY:
            if mix.f[i] + length * change < _SHRINK * mix.f[i]:
                length, emptied = (_SHRINK - 1) * mix.f[i] / change, -1
        elif mix.f[i] + length * change <= 0:
            length, emptied = -mix.f[i] / change, i
    return length, emptied


@jit
def _move(w: Workspace, mix: Mix, trial: Mix, size: int, length: float, emptied: int) -> None:
    copy(mix, trial)
    for i in range(mix.count):
        trial.f[i] = 0.0 if i == emptied else mix.f[i] + length * _fraction_step(w, mix, i)
    for k in range(mix.count - 1, size):
        value, lo, hi = _box(w, mix, k)
        value += length * w.step[k]
        if w.step[k] < 0 and value < lo + 1e-12:
            value = lo
        elif w.step[k] > 0 and value > hi - 1e-12:
            value = hi
        if w.N_penalty > 0 and k == size - 1:
            trial.nu = value
        else:
            trial.y[k - (mix.count - 1)] = value
    tidy(w, trial)
    evaluate(w, trial)


@jit
def climb(w: Workspace, mix: Mix, trial: Mix) -> None:
    """Take `mix`, which was evaluated last, to a local optimum; the table then describes it again."""
    damping, expected, idle = 0.0, math.inf, 0
    for _ in range(_MAX_STEPS):
        size = differentiate(w, mix)
        if _steepness(w, mix, size) <= _FLAT * mix.mean_D or mix.mean_D < _SATURATED:
            mix.converged = True
            return
        damping = _choose_step(w, mix, size, damping)
        if damping == math.inf:
            break
        expected = 0.0
        for k in range(size):
            expected += w.gradient[k] * w.step[k]
        if not math.isfinite(expected):
            break
        noise = _ROUNDING * mix.value
        length, emptied = _longest(w, mix, size)
        retreats = 0
        while retreats < 30:
            _move(w, mix, trial, size, length, emptied)
            if trial.objective >= mix.objective - noise:
                break
            # The index rises as the root of a small fraction, so an optimum may lie just short of 0.
            length *= 0.9 if emptied >= 0 else 0.3
            emptied = -1
            retreats += 1
        else:
            evaluate(w, mix)
            break
        idle = idle + 1 if trial.objective <= mix.objective + noise else 0
        copy(trial, mix)
        if idle > _MAX_IDLE_STEPS:
            break
        damping = max(4 * damping, 1e-8) if retreats > 0 else damping / 8
    mix.converged = expected <= _CONVERGED * mix.value or mix.mean_D <= _ROUNDING * mix.value


@jit
def insert(w: Workspace, parent: Mix, child: Mix, slot: int, y: float) -> None:
    """Add a type whose D exceeds the parent's mean_D, in a share small enough to help, and evaluate."""
    share = 1 / (parent.count + 1)
    while True:
        extend(parent, child, slot, y, share)
        evaluate(w, child)
        helps = child.objective > parent.objective + _ROUNDING * parent.value
        if helps or share < 1e-30 or marginal(w, child.slot[parent.count]) >= child.mean_D:
            break
        share /= 4
    tidy(w, child)
    if w.free:
        evaluate(w, child)
