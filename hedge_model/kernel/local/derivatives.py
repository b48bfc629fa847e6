"""The analytic gradient and Hessian of the objective, for the mix last evaluated.

The variables are, in order: every fraction but the largest (the pivot, which takes up the slack), then
y of each type if affinities are free, then nu = ln(N_opt / N) if N floats. With l = ln SNR,

    dV = E[SNR CI' dl]        d2V = E[SNR^2 CI'' dl dl + SNR CI' d2SNR / SNR]

and, for the naive SNR = A^2 / B,  d2SNR / SNR = 2 d2A/A - d2B/B + 2 (dA/A - dB/B)^2.
"""

from ..compiler.jit import inlined, jit
from ..compiler.simd import Vector, fma, load, splat, store, total
from ..workspace import FIRST, LANES, NAIVE, OVER_A, OVER_B, SECOND, SKEW, SLOPE, A, B, Mix, Workspace
from .objective import growth, log_slopes, marginal_shape


@inlined
def owner(w: Workspace, k: int) -> int:
    """The type whose fraction is variable `k`."""
    return k if k < w.pivot else k + 1


@inlined
def _store_slope(w: Workspace, k: int, j: int, of_a: Vector, of_b: Vector) -> Vector:
    store(w, SKEW + k, j, of_a - of_b)
    return 2.0 * of_a - of_b


@jit
def _fraction_row(w: Workspace, k: int, slot: int, pivot: int) -> float:
    naive, gradient = w.sensing == NAIVE, splat(0.0)
    for j in range(0, w.nodes, LANES):
        slope = (load(w, A + slot, j) - load(w, A + pivot, j)) * load(w, OVER_A, j)
        if naive:
            of_b = (load(w, B + slot, j) - load(w, B + pivot, j)) * load(w, OVER_B, j)
            slope = _store_slope(w, k, j, slope, of_b)
        store(w, SLOPE + k, j, slope)
        gradient = fma(load(w, FIRST, j), slope, gradient)
    return total(gradient)


@jit
def _affinity_row(w: Workspace, k: int, slot: int, f: float) -> None:
    naive = w.sensing == NAIVE
    for j in range(0, w.nodes, LANES):
        slope = f * load(w, A + slot, j) * load(w, OVER_A, j) * log_slopes(w, A, slot, j)[0]
        if naive:
            of_b = f * load(w, B + slot, j) * load(w, OVER_B, j) * log_slopes(w, B, slot, j)[0]
            slope = _store_slope(w, k, j, slope, of_b)
        store(w, SLOPE + k, j, slope)


@inlined
def _weighted_product(w: Workspace, weight: int, one: int, other: int) -> float:
    result = splat(0.0)
    for j in range(0, w.nodes, LANES):
        result = fma(load(w, weight, j) * load(w, one, j), load(w, other, j), result)
    return total(result)


@jit
def _add_penalty(w: Workspace, mix: Mix, k: int) -> None:
    """Variable `k` is nu. The exponential penalty is climbed as V ln(objective), which is concave in N."""
    marginal_cost = w.cost * growth(mix)
    for other in range(k):
        w.hessian[k, other] += w.gradient[other]
    w.gradient[k] = mix.mean_D
    w.hessian[k, k] += mix.mean_D
    if not w.linear_penalty:
        marginal_cost *= mix.value
        for one in range(k + 1):
            for other in range(one + 1):
                w.hessian[one, other] -= w.gradient[one] / mix.value * w.gradient[other]
    w.gradient[k] -= marginal_cost
    w.hessian[k, k] -= marginal_cost


@jit
def differentiate(w: Workspace, mix: Mix) -> int:
    """Fill `w.gradient` and the lower triangle of `w.hessian`, and return the number of variables."""
    pivot = 0
    for i in range(mix.count):
        if mix.f[i] > mix.f[pivot]:
            pivot = i
    w.pivot = pivot
    size = fractions = mix.count - 1
    for k in range(fractions):
        w.gradient[k] = _fraction_row(w, k, mix.slot[owner(w, k)], mix.slot[pivot])
    if w.free:
        for i in range(mix.count):
            _affinity_row(w, size + i, i, mix.f[i])
        size += mix.count
    if w.N_penalty > 0:
        for j in range(0, w.nodes, LANES):
            store(w, SLOPE + size, j, splat(1.0))
            store(w, SKEW + size, j, splat(0.0))
        size += 1

    for one in range(size):
        for other in range(one + 1):
            w.hessian[one, other] = _weighted_product(w, SECOND, SLOPE + one, SLOPE + other)
            if w.sensing == NAIVE:
                w.hessian[one, other] += 2 * _weighted_product(w, FIRST, SKEW + one, SKEW + other)
    if w.free:
        for i in range(mix.count):
            _, slope, curvature = marginal_shape(w, i)
            k = fractions + i
            w.gradient[k] = mix.f[i] * slope
            w.hessian[k, k] += mix.f[i] * curvature
            for other in range(fractions):
                if i == pivot:
                    w.hessian[k, other] -= slope
                elif i == owner(w, other):
                    w.hessian[k, other] += slope
    if w.N_penalty > 0:
        _add_penalty(w, mix, size - 1)
    return size
