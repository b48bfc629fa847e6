"""Starting points: with one free type more, or less, than a parent has; with no parent; or with another N."""

import math

from hedge_model.model.definition import MAX_TYPES

from ..compiler.jit import jit
from ..local.mixes import Mix, append, clear
from ..local.objective import Evaluation, evaluate
from ..physics.point import Point
from ..physics.problem import Problem

_PRIMES = [n for n in range(2, 200) if all(n % d for d in range(2, n))]
_ROOTS = tuple(math.sqrt(prime) for prime in _PRIMES[: 2 * MAX_TYPES + 1])
_SHARES = 5.0  # chosen: the span of their logarithms
_NU_STEP = 0.2  # chosen
_NEAR = 0.02  # of the scale; chosen, and checked by benchmarks.hunt


@jit
def _clip(point: Point, y: float) -> float:
    return min(max(y, point.y_lo), point.y_hi)


@jit
def split(point: Point, parent: Mix, which: int, distance: float, child: Mix) -> None:
    """Replace one type by two, `distance` to either side."""
    clear(child, parent.nu)
    for i in range(parent.count):
        if i == which:  # unequal halves, so that a symmetric saddle does not hold the climb
            append(child, 0, _clip(point, parent.y[i] - distance), 0.51 * parent.f[i])
            append(child, 0, _clip(point, parent.y[i] + distance), 0.49 * parent.f[i])
        else:
            append(child, 0, parent.y[i], parent.f[i])


@jit
def respace(point: Point, parent: Mix, child: Mix) -> None:
    """Spread one more type over a little more than the span of two or more, keeping their profile."""
    clear(child, parent.nu)
    last = parent.count - 1
    for i in range(parent.count + 1):
        place = -0.25 + (last + 0.5) * i / parent.count
        k = min(max(int(place), 0), last - 1)
        y = parent.y[k] + (place - k) * (parent.y[k + 1] - parent.y[k])
        f = parent.f[k] + min(max(place - k, 0.0), 1.0) * (parent.f[k + 1] - parent.f[k])
        append(child, 0, _clip(point, y), f)


@jit
def scatter(point: Point, number: int, size: int, child: Mix) -> None:
    """Make the mix of that `number` in Kronecker's sequence, which fills the affinities, shares and N evenly.

    It reaches a little past the ends, since optima often lie on them.
    """
    clear(child, point.nu_max * ((number + 1) * _ROOTS[-1] % 1))
    for i in range(size):
        place, share = (number + 1) * _ROOTS[2 * i] % 1, (number + 1) * _ROOTS[2 * i + 1] % 1
        y = point.y_lo + (point.y_hi - point.y_lo) * (1.2 * place - 0.1)
        append(child, 0, _clip(point, y), math.exp(-_SHARES * share))


@jit
def without(parent: Mix, which: int, child: Mix) -> None:
    """Make `child` the parent less one type, whose receptors go to the others in proportion."""
    clear(child, parent.nu)
    rest = 0.0
    for i in range(parent.count):
        rest += parent.f[i] if i != which else 0.0
    for i in range(parent.count):
        if i != which:
            append(child, 0, parent.y[i], parent.f[i] / rest)


@jit
def even_mix(problem: Problem, subset: int, nu: float, into: Mix) -> None:
    """Give equal shares to the types of a menu whose bits `subset` has."""
    clear(into, nu)
    for slot in range(problem.receptors.allowed):
        if subset >> slot & 1:
            append(into, slot, problem.point.y[slot], 1.0)
    for i in range(into.count):
        into.f[i] = 1 / into.count


@jit
def next_subset(subset: int) -> int:
    """Return the next larger number with as many bits set."""
    lowest = subset & -subset
    carried = subset + lowest
    return carried | ((carried ^ subset) >> 2) // lowest


@jit
def has_maxima_in_N(problem: Problem) -> bool:
    """Say whether N floats, and the objective may have several maxima in it."""
    return problem.N_penalty > 0 and not (problem.concave and problem.environment.one_peak)


@jit
def raise_N(problem: Problem, mix: Mix, scratch: Evaluation) -> None:
    """Give the mix the highest N at which its objective has a maximum, or the basal N if there is none."""
    above, nu, mix.nu = -math.inf, 0.0, problem.point.nu_max
    while mix.nu > 0:
        evaluate(problem, mix, scratch)
        if scratch.mix.objective < above:
            break
        above, nu, mix.nu = scratch.mix.objective, mix.nu, mix.nu - _NU_STEP
    mix.nu = nu if mix.nu > 0 else 0.0


@jit
def is_near(mix: Mix, top: Mix) -> bool:
    """Say whether an optimum on the rough nodes is so close to their best that it could be best on the true ones."""
    return mix.objective >= top.objective - _NEAR * max(top.scale, mix.scale)
