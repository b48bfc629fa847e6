"""Shapes with edges: a Gauss rule of eight nodes on each panel of x.

For samples the rules are those of the samples themselves. They are worked out once, for panels of every width that
any sigma_mu needs, so the cost of a point does not grow with the number of samples.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from hedge_model.model.environment import Samples

from ...compiler.jit import jit
from ...compiler.records import Borrowed, Unfrozen
from ...compiler.simd import LANES, load, splat, total, vector
from .gauss import gauss_rules
from .nodes import Integrand, add, add_point, folded

# Of a panel, over the integrand's strip. Eight nodes then leave an error of 3.2^-16 = 1e-8 of the part of the
# integrand that is singular; tests find 1e-10 of the whole.
_WIDTH = 1.4
_POINTS, _WEIGHTS = (tuple(values.tolist()) for values in np.polynomial.legendre.leggauss(LANES))
_MAX_LEVELS = 64


@dataclass(frozen=True)
class Levels:
    """Each level has panels twice as wide as the one before. The last has one panel."""

    count: int
    finest: float  # the width in z of the first level's panels
    start: Annotated[Sequence[int], _MAX_LEVELS + 1]  # of each in `z` and `weight`; a multiple of LANES
    z: Borrowed
    weight: Borrowed


@functools.lru_cache(maxsize=8)
def describe_levels(samples: Samples, strip: float) -> dict[str, Any]:
    z, weight = samples.standardised()
    z_lo, z_hi = z[0], z[-1]
    finest = max(_WIDTH * strip / (samples.most_sigma_mu or 1.0), (z_hi - z_lo) / 2**62)
    panel, levels = ((z - z_lo) / finest).astype(np.int64), []
    while True:
        z, weight, panel = gauss_rules(z, weight, panel, LANES)
        spare = (0, -len(z) % LANES)
        levels.append((np.pad(z, spare, "edge"), np.pad(weight, spare)))
        if panel[-1] == 0:
            break
        panel = panel // 2
    all_z, all_weights = (np.concatenate(parts) for parts in zip(*levels, strict=True))
    start = np.cumsum([0, *(len(z) for z, _ in levels)])
    table = {"count": len(levels), "finest": finest, "start": start, "z": all_z, "weight": all_weights}
    return {"z_lo": z_lo, "z_hi": z_hi, "levels": table}


@jit
def lay_samples(levels: Levels, sigma: float, integrand: Integrand, nodes: Unfrozen) -> None:
    level, width, lo, hi = 0, 2 * levels.finest * sigma, integrand.lo, integrand.hi
    while level < levels.count - 1 and width * integrand.fineness <= _WIDTH * integrand.strip:
        level, width = level + 1, 2 * width
    below = above = splat(0.0)
    for j in range(levels.start[level], levels.start[level + 1], LANES):
        x, weight = folded(sigma * load(levels.z, j), load(levels.weight, j), integrand)
        if sigma * levels.z[j + LANES - 1] <= lo:
            below = below + weight
        elif sigma * levels.z[j] >= hi:
            above = above + weight
        else:
            if total(below) > 0:  # so that the nodes ascend
                add_point(lo, total(below), nodes)
                below = splat(0.0)
            add(x, weight, nodes)
    if total(below) > 0:
        add_point(lo, total(below), nodes)
    if total(above) > 0:
        add_point(hi, total(above), nodes)


@jit
def _beyond(edge: float, half: float, decay: float) -> float:
    """Return the mean of exp(-decay (x - edge)) over -half < x < half, counting only x > edge."""
    start = max(edge, -half)
    if decay == 0:
        return (half - start) / (2 * half)
    return -math.exp(-decay * (start - edge)) * math.expm1(-decay * (half - start)) / (2 * half * decay)


@jit
def lay_uniform(half: float, integrand: Integrand, nodes: Unfrozen) -> None:
    """Lay the nodes for an x that is uniform between -half and half."""
    if integrand.lo > -half:
        add_point(integrand.lo, _beyond(-integrand.lo, half, integrand.decay_below), nodes)
    lo, hi = max(-half, integrand.lo), min(half, integrand.hi)
    panels = math.ceil(math.ceil((hi - lo) / (_WIDTH * integrand.strip)) * integrand.fineness)
    for k in range(panels):
        radius = (hi - lo) / (2 * panels)
        add(lo + radius * (2 * k + 1 + vector(_POINTS)), radius / (2 * half) * vector(_WEIGHTS), nodes)
    if integrand.hi < half:
        add_point(integrand.hi, _beyond(integrand.hi, half, integrand.decay_above), nodes)
