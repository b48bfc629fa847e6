"""Nodes and weights for the mean over ln c, good for every allowed mix at one point.

The rule is the trapezoid rule on x = j h. The integrand is analytic in a strip, so the error falls
geometrically with 1/h. Far from all allowed affinities the index is a pure exponential in x, the same one
for every mix, so the nodes out there are summed in closed form into the weight of the last node kept.
That is why sigma_mu = 1e4 costs no more than sigma_mu = 3.
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from ..compiler.jit import jit
from ..compiler.records import Unfrozen
from ..compiler.simd import LANES, exp, if_less, ramp, store

MAX_NODES = 16384  # the widest, steepest case within LIMITS needs about 14,000
Row = Annotated[list[float], MAX_NODES + 9 * LANES]  # a value at each node; padded, so that rows share no cache sets

SPREAD = 6.5  # standard deviations: the Gaussian has 8e-11 of its mass beyond
_DECAY = 22.0  # the step is chosen for an error of exp(-22), 3e-10
_WIDE = 2.5  # above this sigma_mu, steps are short enough for Euler-Maclaurin sums of the tails
_ROOT_2PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Nodes:
    count: int  # a multiple of LANES
    c: Row  # over c_star
    weight: Row


class Integrand(NamedTuple):
    """What holds for the index of every allowed mix, as a function of x."""

    strip: float  # it is analytic this far from the real axis
    lo: float  # below this it is a pure exponential
    hi: float  # and above this
    decay_below: float  # the rate of that exponential, which no slope exceeds
    decay_above: float
    rises_down_to: float  # above this it can rise as x falls
    rises_up_to: float  # below this it can rise with x


@jit
def _step(sigma: float, strip: float) -> float:
    # The error is exp(d^2 / 2 sigma^2 - 2 pi d / h) for any d within the strip: d / sigma is the best one.
    d = min(strip / sigma, math.sqrt(2 * _DECAY))
    # 0.88 is measured: a narrow Gaussian then sums to 1 within 2e-11, and still fits two vectors.
    return sigma * min(0.88, 2 * math.pi * d / (_DECAY + d * d / 2))


@jit
def _tail(edge: float, h: float, sigma: float, decay: float) -> float:
    """The sum of h N(x; 0, sigma^2) exp(-decay (x - edge)) over x = edge + h, edge + 2h, ..."""
    start = (edge + h / 2) / sigma
    z = start + decay * sigma  # the product is a Gaussian again, and the tail starts at its z
    exponent = -0.5 * start * start - decay * h / 2
    density = math.exp(exponent) / _ROOT_2PI
    if z < 20:
        integral = math.exp(exponent + z * z / 2) * 0.5 * math.erfc(z / math.sqrt(2.0))
    else:  # Mills' ratio, before erfc underflows
        u = 1 / (z * z)
        integral = density / z * (1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u))))
    # Euler-Maclaurin for the midpoint rule. The Gaussian's derivatives are Hermite polynomials.
    d2, z2 = (h / sigma) ** 2, z * z
    series = 1 / 24 - d2 * (7 / 5760 * (z2 - 3) - d2 * 31 / 967680 * (z2 * (z2 - 10) + 15))
    return max(0.0, integral - density * d2 * z * series)


@jit
def lay_nodes(sigma: float, integrand: Integrand, nodes: Unfrozen) -> bool:
    """False if they would not fit."""
    if sigma < 1e-9:  # the index changes by a relative sigma^2, below rounding
        nodes.count = LANES
        store(nodes.c, 0, exp(ramp(0.0) * 0.0))
        store(nodes.weight, 0, if_less(ramp(0.0), 1.0, 1.0, 0.0))
        return True

    h = _step(sigma, integrand.strip)
    # An index that rises towards distant receptors drags the integrand's peak with it.
    drag = integrand.decay_below * sigma * sigma
    lo = -SPREAD * sigma - min(drag, max(0.0, -integrand.rises_down_to))
    hi = SPREAD * sigma + min(drag, max(0.0, integrand.rises_up_to))
    first, last = -math.floor(-lo / h), math.floor(hi / h)

    left = right = 0.0
    if sigma > _WIDE:
        core_first, core_last = math.floor(integrand.lo / h), math.ceil(integrand.hi / h)
        if first <= core_first:
            first, last = core_first, max(last, core_first)
            left = _tail(-first * h, h, sigma, integrand.decay_below)
        if last >= core_last:
            first, last = min(first, core_last), core_last
            right = _tail(last * h, h, sigma, integrand.decay_above)

    count = last - first + 1
    if count > MAX_NODES:
        return False
    nodes.count = (count + LANES - 1) // LANES * LANES
    height, narrowness = h / (sigma * _ROOT_2PI), -0.5 / (sigma * sigma)
    for j in range(0, nodes.count, LANES):
        k = ramp(first + j)
        x = if_less(k, last, k, last) * h
        store(nodes.c, j, exp(x))
        store(nodes.weight, j, if_less(last, k, 0.0, height * exp(narrowness * x * x)))
    nodes.weight[0] += left
    nodes.weight[count - 1] += right
    return True
