"""The analytic gradient and Hessian of the objective.

The variables are, in order: every fraction but the largest (the pivot, which takes up the slack), then
y of each type if affinities are free, then nu = ln(N_opt / N) if N floats. With l = ln SNR,

    dV = E[SNR CI' dl]        d2V = E[SNR^2 CI'' dl dl + SNR CI' d2SNR / SNR]

and, for a ratio SNR = A^2 / B,  d2SNR / SNR = 2 d2A/A - d2B/B + 2 (dA/A - dB/B)^2.
"""

from dataclasses import dataclass
from typing import Annotated

from hedge_model.model.definition import MAX_TYPES

from ..compiler.jit import inlined, jit, optional
from ..compiler.simd import LANES, Vector, fma, load, splat, store, total
from ..physics.environment import NodeRow
from ..physics.problem import Problem, is_averse
from .mixes import Mix
from .objective import Evaluation, growth, rate_of_gain, response_of

MAX_VARIABLES = 2 * MAX_TYPES
PerVariable = Annotated[list[float], MAX_VARIABLES]
Matrix = Annotated[list[PerVariable], MAX_VARIABLES]


@dataclass
class Derivatives:
    size: int  # how many variables there are
    pivot: int
    gradient: PerVariable
    hessian: Matrix  # its lower triangle
    slope: Annotated[list[NodeRow], MAX_VARIABLES]  # d ln SNR
    skew: Annotated[list[NodeRow], MAX_VARIABLES]  # d ln(A / B)


@inlined
def owner(pivot: int, k: int) -> int:
    """Return the type whose fraction is variable `k`."""
    return k if k < pivot else k + 1


@inlined
def _ratio_slope(of_a: Vector, of_b: Vector, skew: NodeRow, j: int) -> Vector:
    store(skew, j, of_a - of_b)
    return 2.0 * of_a - of_b


@jit
def _fraction_row(problem: Problem, at: Evaluation, k: int, into: Derivatives) -> None:
    own, pivot = response_of(problem, at, owner(into.pivot, k)), response_of(problem, at, into.pivot)
    gradient = splat(0.0)
    for j in range(0, problem.nodes.count, LANES):
        slope = (load(own.a.level, j) - load(pivot.a.level, j)) * load(at.over_a, j)
        if problem.sensing.ratio:
            of_b = (load(own.b.level, j) - load(pivot.b.level, j)) * load(at.over_b, j)
            slope = _ratio_slope(slope, of_b, into.skew[k], j)
        store(into.slope[k], j, slope)
        gradient = fma(load(at.first, j), slope, gradient)
    into.gradient[k] = total(gradient)


@jit
def _affinity_row(problem: Problem, at: Evaluation, i: int, k: int, into: Derivatives) -> None:
    own, f = at.types[i], at.mix.f[i]
    for j in range(0, problem.nodes.count, LANES):
        slope = f * load(own.a.slope, j) * load(at.over_a, j)
        if problem.sensing.ratio:
            slope = _ratio_slope(slope, f * load(own.b.slope, j) * load(at.over_b, j), into.skew[k], j)
        store(into.slope[k], j, slope)


@inlined
def _weighted_product(count: int, weight: NodeRow, one: NodeRow, other: NodeRow) -> float:
    result = splat(0.0)
    for j in range(0, count, LANES):
        result = fma(load(weight, j) * load(one, j), load(other, j), result)
    return total(result)


@jit
def _add_penalty(problem: Problem, mix: Mix, into: Derivatives) -> None:
    """Fill in the last variable, nu. The exponential penalty is climbed as V ln(objective), which is concave in N."""
    k, gradient, hessian = into.size - 1, into.gradient, into.hessian
    marginal_cost = problem.point.cost * growth(mix.nu)
    for other in range(k):
        hessian[k][other] += gradient[other]
    gradient[k] = mix.mean_D
    hessian[k][k] += mix.mean_D
    if not problem.linear_penalty:
        marginal_cost *= mix.value
        for one in range(k + 1):
            for other in range(one + 1):
                hessian[one][other] -= gradient[one] / mix.value * gradient[other]
    gradient[k] -= marginal_cost
    hessian[k][k] -= marginal_cost


@optional
def _add_aversion(problem: Problem, mix: Mix, into: Derivatives) -> None:
    """Add the one term of a power mean's Hessian that is no sum over the nodes: see `aversion`."""
    if problem.N_penalty > 0:
        into.gradient[into.size - 1] = mix.mean_D
    for one in range(into.size):
        for other in range(one + 1):
            into.hessian[one][other] += problem.point.aversion * into.gradient[one] / mix.value * into.gradient[other]


@jit
def differentiate(problem: Problem, at: Evaluation, into: Derivatives) -> None:
    mix, count, hessian = at.mix, problem.nodes.count, into.hessian
    pivot = 0
    for i in range(mix.count):
        if mix.f[i] > mix.f[pivot]:
            pivot = i
    fractions, affinities = mix.count - 1, mix.count if problem.receptors.free else 0
    into.pivot, into.size = pivot, fractions + affinities
    for k in range(fractions):
        _fraction_row(problem, at, k, into)
    for i in range(affinities):
        _affinity_row(problem, at, i, fractions + i, into)
    if problem.N_penalty > 0:
        for j in range(0, count, LANES):
            store(into.slope[into.size], j, splat(1.0))
            store(into.skew[into.size], j, splat(0.0))
        into.size += 1

    for one in range(into.size):
        for other in range(one + 1):
            hessian[one][other] = _weighted_product(count, at.second, into.slope[one], into.slope[other])
            if problem.sensing.ratio:
                hessian[one][other] += 2 * _weighted_product(count, at.first, into.skew[one], into.skew[other])
    for i in range(affinities):
        own, k = at.types[i], fractions + i
        slope = rate_of_gain(problem, at.marginal, own.a.slope, own.b.slope)
        into.gradient[k] = mix.f[i] * slope
        hessian[k][k] += mix.f[i] * rate_of_gain(problem, at.marginal, own.a.curvature, own.b.curvature)
        for other in range(fractions):
            if i == pivot:
                hessian[k][other] -= slope
            elif i == owner(pivot, other):
                hessian[k][other] += slope
    if is_averse(problem):
        _add_aversion(problem, mix, into)
    if problem.N_penalty > 0:
        _add_penalty(problem, mix, into)
