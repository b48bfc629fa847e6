"""Roughly how long a point takes, without solving it."""

import math

from .environment import Modes, Samples
from .problem import Model


def expected_seconds(model: Model, sigma_mu: float, R: int, prove: bool = False) -> float:
    """For all of 1 to R types together, to within a factor of about three.

    The form follows the searches: quadrature nodes times mixes tried. The constants were measured on one
    core of the machine in docs/performance.md. This is a formula, not a timing, so that a spec is cut
    into the same chunks everywhere.
    """
    span = math.log(model.allowed[-1] / model.allowed[0]) if model.allowed else 600.0
    nodes = max(16.0, min(30 * sigma_mu, 85 + 2.3 * span))
    fine = nodes * (4 if model.sensing == "naive" else 1) * max(1.0, (model.hill_n or 0) / 1.7)
    useful = 1 + max(0.0, sigma_mu - 1.2) ** 1.3 * (1.5 if model.sensing == "snapshot" else 0.8)
    types = round(min(R, useful, 2 + span / 2.5))
    size = len(model.menu or ())
    if model.concave and size:
        work = fine * 0.006 * sum(math.comb(size, k) for k in range(1, min(types, size) + 1))
    elif model.concave and model.allowed:
        work = fine * (0.05 + 0.02 * (types**3 - 1))
    elif model.concave:
        work = fine * (0.05 + 1.3 * (types > 1) + 0.002 * types**3)
    else:  # most of it is on a rough copy, with fewer nodes
        further, rough = min(max(types, min(R, 2)) - 1, 3), nodes * max(1.0, (model.hill_n or 0) / 2)
        work = rough * (0.15 + 0.15 * size * (size - 1) * min(further, size - 1) if size else 0.4 + 1.3 * further)
    work *= (3 if model.N_penalty else 1) * _among_peaks(model, types)
    return 1e-6 * (0.15 + work + (_proof(model, fine, sigma_mu, min(R, types)) if prove else 0.0))


def _among_peaks(model: Model, types: int) -> float:
    """How many times dearer the search is where the environment can have several peaks."""
    shape = model.environment
    if not (isinstance(shape, Samples) or (isinstance(shape, Modes) and len(shape.c) > 1)):
        return 1.0
    if model.menu:
        return 1.5
    return 2.0 * types if model.concave and not model.allowed else 2.5


def _proof(model: Model, nodes: float, sigma_mu: float, types: int) -> float:
    """In microseconds. The regions to be bounded multiply with each type in use, and with the width of the optimum."""
    if model.menu:
        return 0.0 if model.concave else nodes * 0.1 * len(model.menu) ** 2
    if not model.concave:
        return 3000.0 * types
    width = min(sigma_mu, math.log(model.allowed[-1] / model.allowed[0]) / 2 if model.allowed else math.inf)
    return nodes * 0.5 * (1 + 0.7 * width) ** min(types, 3) * (10 if types > 2 and not model.allowed else 1)
