"""Roughly how long a point takes, without solving it.

It is a formula, not a timing, so that a spec is cut into the same chunks everywhere. It follows the solver: each number
of types that is of use has a search and perhaps a proof, which stops at its budget. The time of each such step is a
product of powers of a few sizes. `python -m benchmarks.costs` checks it, and fits the powers.
"""

import math
from collections.abc import Iterator

from hedge_model.model.definition import Model, index_power, is_provable, sensing_of
from hedge_model.model.environment import LogUniform, Modes, Samples

from .cost_terms import POWERS

Stage = tuple[
    str, float, dict[str, float], float
]  # a key of POWERS, its chance, the sizes, and the most it takes in µs
_TAILS = 45.0  # in ln c: how far the nodes reach beyond the allowed affinities, on both sides together
_WIDEST = 650.0  # in ln c. Over any affinity, the solver looks no further and tries no proof.
# Measured: how fast types come in with sigma_mu, and how many fit in each unit of ln K_D.
_TYPES = {"snapshot": (1.0, 0.34), "ert": (0.45, 0.19), "naive": (0.12, 0.13)}
_FORMULAS = 3.0  # measured: a user's formulas take 1 to 7 times what the steps below come to
_FULL_BUDGET, _BUDGET, _SEARCH_BUDGET = 3e6, 2e4, 2e3  # µs that those of kernel/proof/branching last


def _width(model: Model, sigma_mu: float) -> float:
    """Of the environment in ln c."""
    shape = model.environment
    if isinstance(shape, Samples):
        return sigma_mu * math.log(shape.values[-1] / shape.values[0]) / (shape.sigma_mu or 1.0)
    if isinstance(shape, Modes):
        ends = [z + side * width for z, width, _ in shape.standardised() for side in (-6.5, 6.5)]
        return sigma_mu * (max(ends) - min(ends))
    return sigma_mu * (3.5 if shape else 13.0)


def _samples(model: Model, sigma_mu: float, span: float) -> float:
    """How many lie within `span` of ln c. Other shapes have no end of them."""
    count = len(model.environment.values) if isinstance(model.environment, Samples) else math.inf
    return count * span / max(span, 2.5 * sigma_mu)


def _nodes(model: Model, sigma_mu: float, span: float, density: float) -> float:
    """With `density` for each unit of ln c, where that is normal."""
    shape, even = model.environment, density * min(_width(model, sigma_mu), span + _TAILS)
    if isinstance(shape, Modes | None):
        return even + 16 * (len(shape.c) if shape else 1)
    return 16 + min(2 * even, _samples(model, sigma_mu, span + _TAILS))


def _types(model: Model, sigma_mu: float, span: float) -> float:
    """How many the best mix has on average, if R does not limit them."""
    (rise, density), shape, excess = _TYPES[sensing_of(model).costs_like], model.environment, index_power(model) - 1
    places = len(shape.c) * (0.6 + 0.9 * sigma_mu) if isinstance(shape, Modes) else math.inf
    limits = (  # on the types after the first
        rise * max(0.0, sigma_mu - 1) ** 1.4 * (1.25 if model.N_penalty else 1),
        density * span - 0.2,
        0.75 * min(_samples(model, sigma_mu, span + 1), places * (span + 1) / max(span + 1, 2.5 * sigma_mu)),
        0.45 + 0.5 / excess if excess > 0 and not model.N_penalty else math.inf,  # a steep index wants large shares
    )
    return 1 + sum(max(limit, 1e-3) ** -3 for limit in limits) ** (-1 / 3)


def _chance(types: float, least: int) -> float:
    """That a point has use for at least so many types, of 2 or more, given the average."""
    return 1 / (1 + ((least - 1.4) / (types - 1)) ** (2 + least))


def kind_of(model: Model, concave: bool) -> str:
    return f"{'concave' if concave else 'other'} {'menu' if model.menu else 'range' if model.bounds else 'any'}"


def steps(model: Model, sigma_mu: float, R: int, prove: bool, concave: bool) -> Iterator[Stage]:
    """All that the solver may do at one point. A feature is a size of e where a model has it, and otherwise 1."""
    menu, peaks, steep = len(model.menu or ()), model.several_peaks, max(1.0, index_power(model))
    span = math.log(model.allowed[-1] / model.allowed[0]) if model.allowed else _WIDEST
    like = sensing_of(model).costs_like
    naive, width, types = like == "naive", _width(model, sigma_mu), _types(model, sigma_mu, span)
    density = 2.2 * max(1.0, steep / 1.7) * (4 if naive else 1)
    sizes = {
        "scale": math.e,  # its power is the logarithm of a constant, in µs
        "nodes": _nodes(model, sigma_mu, span, density),
        "rough": _nodes(model, sigma_mu, span, max(1.75, density / (5 if naive else 2.5))),
        "reach": 3 + (span if model.allowed else min(width, span)),
        "spread": 1 + min(sigma_mu, span / 3),
        "types": min(types, 4),
        "menu": menu or 1,
        "steep": steep,
    }
    flags = {
        "floating": model.N_penalty,
        "peaks": peaks,
        "modes": isinstance(model.environment, Modes),
        "uniform": isinstance(model.environment, LogUniform),
        "naive": naive,
        "ert": like == "ert",
        "two_terms": like == "ert" and model.finite_T,
    }
    sizes |= {name: math.e if on else 1.0 for name, on in flags.items()}
    kind = kind_of(model, concave)
    bounded = is_provable(model) and bool(model.allowed or width < _WIDEST)
    proved = (prove or peaks) and kind != "concave menu" and bounded
    tight = 3 if concave else 2 if menu else 1  # the largest R whose proof is meant to finish
    for level in range(1, min(R, menu or R) + 1):
        own = sizes | {"level": level, "subsets": math.comb(menu, level) or 1, "spare": min(max(types / level, 0.7), 3)}
        # A concave search ends when a further type is seen to be useless; any other has to try one.
        chance = _chance(types, needed) if (needed := level if concave else level - 1) > 1 else 1.0
        search = "first" if level == 1 else "peaks" if peaks and not menu else "further"
        yield f"{kind}, {search}", chance, own, math.inf
        chance = _chance(types, level + 1) if concave else 1.0  # a concave mix is proved unless R limits it
        if proved and level <= (tight if not prove else 3 if menu else 6):
            finishes = level <= (tight if prove else 2 if concave else 0)
            most = _FULL_BUDGET if finishes else _BUDGET if prove else _SEARCH_BUDGET
            yield f"{kind}, proof of {'one' if level == 1 else 'more'}", chance, own, most


def _pairs(model: Model) -> int:
    """Samples with a g each are all nodes, so the time is linear in them. A store's fingerprint has only a `count`."""
    if not getattr(shape := model.environment, "g", None):
        return 0
    return len(shape.values) if isinstance(shape, Samples) else getattr(shape, "count", 0)


def expected_seconds(model: Model, sigma_mu: float, R: int, prove: bool = False, concave: bool = False) -> float:
    """Return the time for all of 1 to R types together, on one core. docs/performance.md says how near that comes.

    `concave` says that the point is so by its parameters, where the model as a whole is not.
    """
    unit = 1e-6 * (_FORMULAS if model.formulas else 1)
    return unit * sum(
        chance
        * min(most, math.prod(sizes[size] ** power for size, power in POWERS[name].items()))
        * max(1.0, _pairs(model) / sizes["nodes"])
        for name, chance, sizes, most in steps(model, sigma_mu, R, prove, model.concave or concave)
    )
