"""Roughly how long a point takes, without solving it."""

import math

from .problem import Model


def expected_seconds(model: Model, sigma_mu: float, R: int) -> float:
    """For all of 1 to R types together, to within a factor of about three.

    The form follows the searches: quadrature nodes times mixes tried. The constants were measured on one
    core of the machine in docs/performance.md. This is a formula, not a timing, so that a spec is cut
    into the same chunks everywhere.
    """
    span = math.log(model.allowed[-1] / model.allowed[0]) if model.allowed else 600.0
    nodes = max(16.0, min(30 * sigma_mu, 85 + 2.3 * span))
    nodes *= (4 if model.sensing == "naive" else 1) * max(1.0, (model.hill_n or 0) / 1.7)
    useful = 1 + max(0.0, sigma_mu - 1.2) ** 1.3 * (1.5 if model.sensing == "snapshot" else 0.8)
    types = round(min(R, useful, 2 + span / 2.5))
    size = len(model.menu or ())
    if model.concave and size:
        per_node = 0.006 * sum(math.comb(size, k) for k in range(1, min(types, size) + 1))
    elif model.concave:
        per_node = 0.05 + 0.02 * (types**3 - 1)
    else:
        further = max(types, min(R, 2)) - 1
        per_node = 0.1 + 0.15 * size * (size - 1) * min(further, size - 1) if size else 0.3 + further**1.5
    return 1e-6 * (0.15 + nodes * per_node) * (3 if model.N_penalty else 1)
