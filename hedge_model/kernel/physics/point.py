"""One grid point, in the kernel's terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from hedge_model.model.definition import MAX_TYPES

from ..compiler.jit import inlined


@dataclass(frozen=True)
class Point:
    c_star: float
    sigma: float
    rho: float
    N: float
    g: float
    S: float  # N g^2 / 16, at the mean g
    k_off_T: float
    aversion: float  # to risk
    alpha: float  # the exponent of the off-rate law
    rate: Annotated[Sequence[float], MAX_TYPES]  # of each type of a menu or end of a range, over k_off_T
    top_rate: float
    least_rate: float
    y: Annotated[Sequence[float], MAX_TYPES]  # of the same
    y_lo: float
    y_hi: float
    range_clipped: bool  # any affinity is allowed, but y_lo and y_hi are as far as float64 reaches
    cost: float  # N / N_penalty
    nu_max: float  # nu = ln(N_opt / N)
    fineness: float  # how many times closer than usual the nodes are,
    lattice: float  # and the places of a scan. Only a user's formula needs more than 1.
    spread: float  # for an averse cell, the standard deviations that a normal mode's nodes reach beyond their peak
    rugged: bool  # a user's formulas have been seen to give a type more than one plain bump


@inlined
def exposure(point: Point, y: float) -> float:
    """Return k T of a free type."""
    return point.k_off_T * math.exp(point.alpha * (y - point.y_lo)) if point.alpha != 0 else point.k_off_T
