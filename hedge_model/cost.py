"""Roughly how long a point takes, without solving it.

It is a formula, not a timing, so that a spec is cut into the same chunks everywhere. For each kind of model, the
logarithm of the time is a polynomial in the few `measures` below. `python -m benchmarks.costs` checks it, and fits it.
"""

import math

from .cost_terms import TERMS
from .environment import LogUniform, Modes, Samples
from .problem import Model

_WIDEST = 150.0  # the sigma_mu up to which it is fitted. Beyond that the nodes no longer multiply.


def measures(model: Model, sigma_mu: float, R: int) -> dict[str, float]:
    """Logarithms of sizes, and 1 or 0 for what a model has or lacks."""
    shape, sigma, size = model.environment, min(sigma_mu, _WIDEST), len(model.menu or ())
    span = min(math.log(model.allowed[-1] / model.allowed[0]), 30.0) if model.allowed else 600.0
    R, steepness = min(R, size or R), max(1.0, model.hill_n or 0)
    count = len(shape.values) if isinstance(shape, Samples) else math.inf
    modes = len(shape.c) if isinstance(shape, Modes) else 0
    width, within = sigma * (13 if shape is None else 7 if modes else 5), count * min(1, (span + 8) / (1 + 3 * sigma))
    nodes = min(width, 45 + span) * 2.5 * (4 if model.sensing == "naive" else 1) * max(1.0, steepness / 1.7)
    useful = 1 + max(0.0, sigma - 1) * (1.5 if model.sensing == "snapshot" else 0.5)
    types = min(R, useful, 2 + span / 4, max(1.0, within))
    sizes = {
        "nodes": 2 + (min(nodes, count * min(1, (45 + span) / (1 + 4 * sigma))) + 16 * modes) / 8,
        "R": R,
        "types": types,
        "few": min(types, 3),
        "spread": 1 + min(sigma, span / 3),
        "sigma": 1 + sigma,
        "span": 1 + min(span, width),
        "menu": size or 1,
        "steep": steepness,
    }
    flags = {
        "floating": model.N_penalty,
        "snapshot": model.sensing == "snapshot",
        "naive": model.sensing == "naive",
        "finite_T": model.finite_T and model.sensing != "snapshot",
        "mix": R > 1,
        "many": R > 3,
        "peaks": model.several_peaks,
        "uniform": isinstance(shape, LogUniform),
    }
    return {name: math.log(size) for name, size in sizes.items()} | {
        name: float(bool(on)) for name, on in flags.items()
    }


def kind_of(model: Model, sigma_mu: float, prove: bool) -> str:
    """A key of TERMS. A concave menu needs no proof, and a log-normal that is too wide for any affinity gets none."""
    K_D = "menu" if model.menu else "range" if model.bounds else "any"
    idle = (model.menu and model.concave) or (K_D == "any" and model.environment is None and sigma_mu > 50)
    return f"{'concave' if model.concave else 'other'} {K_D}{', proved' * (prove and not idle)}"


def expected_seconds(model: Model, sigma_mu: float, R: int, prove: bool = False) -> float:
    """For all of 1 to R types together, on one core. docs/performance.md says how near that comes."""
    found, terms = measures(model, sigma_mu, R), TERMS[kind_of(model, sigma_mu, prove)]
    exponent = sum(factor * math.prod(found[name] for name in term.split()) for term, factor in terms.items())
    return 1e-6 * math.exp(min(max(exponent, -1.0), 17.0))
