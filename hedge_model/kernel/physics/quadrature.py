"""Nodes and weights for the mean over ln c, good for every allowed mix at one point.

The rule is the trapezoid rule on x = j h. The integrand is analytic in a strip, so the error falls
geometrically with 1/h. Far from all allowed affinities the index is a pure exponential in x, the same one
for every mix, so the nodes out there are summed in closed form into the weight of the last node kept.
That is why sigma_mu = 1e4 costs no more than sigma_mu = 3.
"""

import math

from ..compiler.jit import jit
from ..compiler.simd import exp, if_less, ramp, store
from ..workspace import ERT, LANES, MAX_NODES, NAIVE, SNAPSHOT, WEIGHT, C, Workspace

SPREAD = 6.5  # standard deviations: the Gaussian has 8e-11 of its mass beyond
_DECAY = 22.0  # the step is chosen for an error of exp(-22), 3e-10
_TAIL = 16.0  # beyond this in ln c, a tail is exponential to 1e-7 of its own small value
_PLATEAU = 21.0  # and the plateau of time averaging is flat to 1e-9
_WIDE = 2.5  # above this sigma_mu, steps are short enough for Euler-Maclaurin sums of the tails
_ROOT_2PI = math.sqrt(2 * math.pi)


@jit
def _step(w: Workspace) -> float:
    # The half-width of the strip. A mix of types has zeros of the SNR at Im x = pi/2, a Hill index has
    # poles where arg SNR = pi/n, and the naive SNR can turn up to four times as fast as the others.
    strip = math.pi / 2 if w.hill_n == 0 else 0.85 * math.pi / max(2.0, w.hill_n)
    if w.sensing == NAIVE:
        strip /= 4
    # The error is exp(d^2 / 2 sigma^2 - 2 pi d / h) for any d within the strip: d / sigma is the best one.
    d = min(strip / w.sigma, math.sqrt(2 * _DECAY))
    # 0.88 is measured: a narrow Gaussian then sums to 1 within 2e-11, and still fits two vectors.
    return w.sigma * min(0.88, 2 * math.pi * d / (_DECAY + d * d / 2))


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
def margin(w: Workspace) -> float:
    """How far in ln c from the allowed affinities the index becomes a pure exponential."""
    saturated = max(0.0, math.log(w.scale * w.top_rate) + w.nu_max)
    if w.hill_n > 1:  # the index multiplies a relative error in the SNR by hill_n
        return saturated + _TAIL + 2 * math.log(w.hill_n)
    return saturated + (_TAIL / w.hill_n if w.hill_n > 0 else _TAIL)


@jit
def lay_nodes(w: Workspace) -> bool:
    """Fill the rows C and WEIGHT. False if they would not fit."""
    sigma = w.sigma
    if sigma < 1e-9:  # the index changes by a relative sigma^2, below rounding
        w.nodes = LANES
        store(w, C, 0, exp(ramp(0.0) * 0.0))
        store(w, WEIGHT, 0, if_less(ramp(0.0), 1.0, 1.0, 0.0))
        return True

    h = _step(w)
    power = w.hill_n if w.hill_n > 0 else 0.5  # CI falls as SNR^power
    # An index that rises towards distant receptors drags the integrand's peak with it.
    drag = power * sigma * sigma if w.allowed > 0 else 0.0
    lo = -SPREAD * sigma - (0.0 if w.sensing == ERT else min(drag, max(0.0, -w.y_lo)))
    hi = SPREAD * sigma + min(drag, max(0.0, w.y_hi))
    first, last = -math.floor(-lo / h), math.floor(hi / h)

    left = right = 0.0
    if sigma > _WIDE:
        beyond = margin(w)
        core_first = math.floor((w.y_lo - beyond) / h)
        core_last = math.ceil((w.y_hi + (beyond if w.sensing == SNAPSHOT else _PLATEAU)) / h)
        if first <= core_first:
            first, last = core_first, max(last, core_first)
            left = _tail(-first * h, h, sigma, power)
        if last >= core_last:
            first, last = min(first, core_last), core_last
            right = _tail(last * h, h, sigma, power if w.sensing == SNAPSHOT else 0.0)

    count = last - first + 1
    if count > MAX_NODES:
        return False
    w.nodes = (count + LANES - 1) // LANES * LANES
    height, narrowness = h / (sigma * _ROOT_2PI), -0.5 / (sigma * sigma)
    for j in range(0, w.nodes, LANES):
        k = ramp(first + j)
        x = if_less(k, last, k, last) * h
        store(w, C, j, exp(x))
        store(w, WEIGHT, j, if_less(last, k, 0.0, height * exp(narrowness * x * x)))
    w.table[WEIGHT, 0] += left
    w.table[WEIGHT, count - 1] += right
    return True
