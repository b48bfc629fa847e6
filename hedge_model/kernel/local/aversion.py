"""The power mean of the index, which an averse cell maximises.

With a the aversion, t = 1 - a and I the index, it is M = E[I^t]^(1/t), and exp(E[ln I]) at t = 0. A node's *share* is
its part of E[I^t]. In terms of those,

    dM = M sum(share dI/I)        d2M = M sum(share (d2I/I - a (dI/I)^2)) + a dM dM / M.

So M has the derivatives of a plain mean with other weights, and one further term. It is in the index's own units, and
concave wherever the plain mean is. So the searches and the bounds take it for a mix's `value`, and need not know.
"""

import math

from ..compiler import functions
from ..compiler.jit import inlined, jit
from ..compiler.simd import LANES, Vector, exp, fma, if_less, load, log, splat, store, total
from ..physics.environment import NodeRow
from ..physics.prepare import LEAST_INDEX
from ..physics.problem import Problem

_NEAR_ONE = 0.25  # of |t|. Below it, dividing a logarithm by t would magnify its rounding.
_NEGLIGIBLE = -600.0  # of the logarithm of a share


@inlined
def at_least(index: Vector) -> Vector:
    """Return the index, with LEAST_INDEX in place of less. That can only raise a mix's value."""
    return if_less(index, LEAST_INDEX, LEAST_INDEX, index)


@inlined
def _near_one(problem: Problem, t: float, centre: float, whole: float, share: NodeRow) -> tuple[float, float]:
    """Turn each ln I into a multiple of its share, and return ln M and the sum of those. `centre` is E[ln I]."""
    nodes, excess = problem.nodes, splat(0.0)
    for j in range(0, nodes.count, LANES):
        weight = load(nodes.weight, j)
        more = weight * functions.expm1(t * (load(share, j) - centre)) if t != 0 else splat(0.0)
        store(share, j, weight + more)
        excess = excess + more
    return centre + (math.log1p(total(excess) / whole) / t if t != 0 else 0.0), whole + total(excess)


@inlined
def _far_from_one(problem: Problem, t: float, whole: float, share: NodeRow) -> tuple[float, float]:
    """Do the same in logarithms, since a weight of 1e-200 can go with an I^t of 1e400."""
    nodes, top, tilted = problem.nodes, -math.inf, splat(0.0)
    for j in range(0, nodes.count, LANES):
        store(share, j, fma(t, load(share, j), load(nodes.ln_weight, j)))
    for j in range(nodes.count):
        top = max(top, share[j])
    for j in range(0, nodes.count, LANES):
        below = load(share, j) - top
        term = if_less(below, _NEGLIGIBLE, 0.0, exp(below))
        store(share, j, term)
        tilted = tilted + term
    return (top + math.log(total(tilted) / whole)) / t, total(tilted)


@jit
def power_mean(problem: Problem, index: NodeRow, share: NodeRow) -> float:
    """Return the power mean of the `index` at the nodes, and fill in each node's `share` of it."""
    nodes, t = problem.nodes, 1 - problem.point.aversion
    weights, logs = splat(0.0), splat(0.0)
    for j in range(0, nodes.count, LANES):
        own = load(index, j)
        ln_index = log(at_least(own)) + 0.0 * own  # so that NaN stays NaN
        store(share, j, ln_index)
        weights, logs = weights + load(nodes.weight, j), fma(load(nodes.weight, j), ln_index, logs)
    whole = total(weights)  # 1 but for the tails, which would not be negligible after dividing by t
    if abs(t) < _NEAR_ONE:
        ln_mean, shares = _near_one(problem, t, total(logs) / whole, whole, share)
    else:
        ln_mean, shares = _far_from_one(problem, t, whole, share)
    for j in range(0, nodes.count, LANES):
        store(share, j, (1 / shares) * load(share, j))
    return math.exp(ln_mean)


@jit
def joined(aversion: float, one: float, of_one: float, other: float, of_other: float) -> float:
    """Return the power mean over two sets of nodes, from that over each and its whole weight."""
    if of_one == 0 or of_other == 0:
        return one if of_other == 0 else other
    t = 1 - aversion
    if t * math.log(other / one) > 0:  # so that no power overflows
        one, of_one, other, of_other = other, of_other, one, of_one
    part, ratio = of_other / (of_one + of_other), math.log(other / one)
    if t == 0:
        return one * math.exp(part * ratio)
    if t * ratio > -1:
        return one * math.exp(math.log1p(part * math.expm1(t * ratio)) / t)
    return one * math.exp(math.log(of_one / (of_one + of_other) + part * math.exp(t * ratio)) / t)
