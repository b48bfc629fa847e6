"""Normal modes: the trapezoid rule, whose error falls geometrically with 1/h as the integrand is analytic in a strip.

All the wide modes share one grid, and their tails are summed in closed form. A narrow mode has a grid of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...compiler.jit import jit
from ...compiler.records import Unfrozen
from ...compiler.simd import LANES, exp, fma, if_less, load, ramp, splat, store
from .nodes import MAX_NODES, Integrand, add, add_point

SPREAD = 6.5  # standard deviations: the Gaussian has 8e-11 of its mass beyond
_DECAY = 22.0  # the step is chosen for an error of exp(-22), 3e-10
# Above this many strips, a mode's steps are short enough for Euler-Maclaurin sums of its tails. A lone mode needs
# those only to save time, and has them above a sigma_mu of its own.
_WIDE, _WIDE_ALONE = 1.6, 2.5
_ROOT_2PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Mode:
    z: float
    width: float
    share: float


@jit
def _step(sigma: float, strip: float) -> float:
    # The error is exp(d^2 / 2 sigma^2 - 2 pi d / h) for any d within the strip: d / sigma is the best one.
    d = min(strip / sigma, math.sqrt(2 * _DECAY))
    # 0.88 is measured: a narrow Gaussian then sums to 1 within 2e-11, and still fits two vectors.
    return sigma * min(0.88, 2 * math.pi * d / (_DECAY + d * d / 2))


@jit
def _tail(edge: float, h: float, sigma: float, decay: float) -> float:
    """Return the sum of h N(x; 0, sigma^2) exp(-decay (x - edge)) over x = edge + h, edge + 2h, ..."""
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
def _extent(centre: float, sigma: float, integrand: Integrand) -> tuple[float, float]:
    """Return the ends in x of a mode's nodes. An index that rises towards distant receptors drags them that way."""
    drag = integrand.drag * sigma * sigma
    reach, farthest = (integrand.spread + integrand.pull * sigma) * sigma, integrand.farthest * sigma
    lo = centre - reach - min(drag, max(0.0, centre - integrand.rises_down_to))
    hi = centre + reach + min(drag, max(0.0, integrand.rises_up_to - centre))
    return max(lo, centre - farthest), min(hi, centre + farthest)


@jit
def _lay_grid(
    modes: Sequence[Mode], start: int, stop: int, sigma: float, wide: bool, integrand: Integrand, nodes: Unfrozen
) -> None:
    """Lay nodes at x = origin + k h, for the modes from `start` to before `stop`."""
    origin = 0.0 if wide else sigma * modes[start].z
    h, lo, hi = _step(sigma * modes[stop - 1].width, integrand.strip) / integrand.fineness, math.inf, -math.inf
    for i in range(start, stop):
        own_lo, own_hi = _extent(sigma * modes[i].z, sigma * modes[i].width, integrand)
        lo, hi = min(lo, own_lo - origin), max(hi, own_hi - origin)
    first, last = -math.floor(-lo / h), math.floor(hi / h)

    below = above = False
    if wide:
        core_first, core_last = math.floor(integrand.lo / h), math.ceil(integrand.hi / h)
        if first <= core_first:
            first, last, below = core_first, max(last, core_first), True
        if last >= core_last:
            first, last, above = min(first, core_last), core_last, True
    left = right = 0.0
    for i in range(start, stop):
        centre, width, share = sigma * modes[i].z, sigma * modes[i].width, modes[i].share
        left += share * _tail(centre - first * h, h, width, integrand.decay_below) if below else 0.0
        right += share * _tail(last * h - centre, h, width, integrand.decay_above) if above else 0.0

    shift = nodes.count - first  # from k to its place among the nodes
    for j in range(first, last + 1, LANES):
        k = ramp(j)
        tails = if_less(first, k, 0.0, left) + if_less(k, last, 0.0, right)
        add(origin + if_less(k, last, k, last) * h, if_less(last, k, splat(0.0), tails), nodes)
    if nodes.count > MAX_NODES:  # they were only counted
        return
    for i in range(start, stop):
        over, offset = 1 / (sigma * modes[i].width), origin - sigma * modes[i].z
        height = modes[i].share * h * over * (1 / _ROOT_2PI)
        for j in range(first, last + 1, LANES):
            k = ramp(j)
            z = (if_less(k, last, k, last) * h + offset) * over
            weight = fma(height, exp(-0.5 * z * z), load(nodes.weight, j + shift))
            store(nodes.weight, j + shift, if_less(last, k, splat(0.0), weight))


@jit
def lay_modes(modes: Sequence[Mode], count: int, sigma: float, integrand: Integrand, nodes: Unfrozen) -> None:
    wide, threshold = 0, _WIDE * integrand.strip if count > 1 else _WIDE_ALONE
    while wide < count and sigma * modes[wide].width > threshold:
        wide += 1
    if wide > 0:
        _lay_grid(modes, 0, wide, sigma, True, integrand, nodes)
    for i in range(wide, count):
        centre, width = sigma * modes[i].z, sigma * modes[i].width
        lo, hi = _extent(centre, width, integrand)
        if count > 1 and (lo > integrand.hi or hi < integrand.lo):  # all of it is where the index is exponential
            edge = integrand.hi if lo > integrand.hi else integrand.lo
            decay = integrand.decay_above if lo > integrand.hi else integrand.decay_below
            add_point(edge, modes[i].share * math.exp(decay * (decay * width * width / 2 - abs(centre - edge))), nodes)
        elif width < 1e-9:
            add_point(centre, modes[i].share, nodes)
        else:
            _lay_grid(modes, i, i + 1, sigma, False, integrand, nodes)
