"""Roughly how long a point takes, without solving it.

It is a formula, not a timing, so that a spec is cut into the same chunks everywhere. It follows the solver: each number
of types that is of use has a *stage* of search, and perhaps one of proof, which stops at its budget. The time of a
stage is a product of powers of a few sizes. `python -m benchmarks.costs` checks it, and fits the powers.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hedge_model.model.definition import Model, index_power, is_provable, needs_confirming, sensing_of
from hedge_model.model.environment import LogUniform, Modes, Samples, column_names

from .cost_terms import POWERS

_TAILS = 45.0  # in ln c: how far the nodes reach beyond the allowed affinities, on both sides together
_WIDEST = 650.0  # in ln c. Over any affinity, the solver looks no further and tries no proof.
# Measured: how fast types come in with sigma_mu, and how many fit in each unit of ln K_D.
_TYPES = {"snapshot": (1.0, 0.34), "ert": (0.45, 0.19), "naive": (0.12, 0.13)}
_FORMULAS = 3.0  # measured: a user's formulas take 1 to 7 times what the stages come to
_FULL_BUDGET, _BUDGET, _SEARCH_BUDGET = 3e6, 2e4, 2e3  # µs that those of kernel/proof/branching last


class Stage(NamedTuple):
    """A search, or a proof, for one number of types."""

    name: str  # its key in POWERS
    chance: float  # that a point comes to it
    sizes: dict[str, float]
    most: float  # µs that it can take


def _width(model: Model, sigma_mu: float) -> float:
    """Return the span of ln c in which the environment has any weight."""
    shape = model.environment
    if isinstance(shape, Samples):
        return sigma_mu * math.log(shape.values[-1] / shape.values[0]) / (shape.sigma_mu or 1.0)
    if isinstance(shape, Modes):
        ends = [z + side * width for z, width, _ in shape.standardised() for side in (-6.5, 6.5)]
        return sigma_mu * (max(ends) - min(ends))
    return sigma_mu * (3.5 if shape else 13.0)


def _samples(model: Model, sigma_mu: float, span: float) -> float:
    """Return how many samples lie within a `span` of ln c. Any other environment has infinitely many."""
    count = len(model.environment.values) if isinstance(model.environment, Samples) else math.inf
    return count * span / max(span, 2.5 * sigma_mu)


def _nodes(model: Model, sigma_mu: float, span: float, density: float) -> float:
    """Return the number of nodes, for K_D that `span` so much of ln c. A normal mode has `density` in each unit."""
    shape, even = model.environment, density * min(_width(model, sigma_mu), span + _TAILS)
    if isinstance(shape, Modes | None):
        return even + 16 * (len(shape.c) if shape else 1)
    return 16 + min(2 * even, _samples(model, sigma_mu, span + _TAILS))


def _types(model: Model, sigma_mu: float, span: float) -> float:
    """Return how many types the best mix has on average, if R does not limit them.

    Four things limit the types after the first, and the result is a smooth minimum of those.
    """
    (rise, density), shape = _TYPES[sensing_of(model).costs_like], model.environment
    by_spread = rise * max(0.0, sigma_mu - 1) ** 1.4 * (1.25 if model.N_penalty else 1)
    by_allowed = density * span - 0.2
    places = len(shape.c) * (0.6 + 0.9 * sigma_mu) if isinstance(shape, Modes) else math.inf
    by_peaks = 0.75 * min(_samples(model, sigma_mu, span + 1), places * (span + 1) / max(span + 1, 2.5 * sigma_mu))
    excess = index_power(model) - 1
    by_index = 0.45 + 0.5 / excess if excess > 0 and not model.N_penalty else math.inf  # a steep one wants large shares
    return 1 + sum(max(limit, 1e-3) ** -3 for limit in (by_spread, by_allowed, by_peaks, by_index)) ** (-1 / 3)


def _chance(types: float, least: int) -> float:
    """Return the chance that a point has use for at least so many types, if it has use for `types` on average."""
    return 1 / (1 + ((least - 1.4) / (types - 1)) ** (2 + least)) if least > 1 else 1.0


def _span(model: Model) -> float:
    return math.log(model.allowed[-1] / model.allowed[0]) if model.allowed else _WIDEST


def _sizes(model: Model, sigma_mu: float) -> dict[str, float]:
    """Return the sizes that all stages share. A feature is a size of e where a model has it, and otherwise 1."""
    span, steep, like = _span(model), max(1.0, index_power(model)), sensing_of(model).costs_like
    is_naive = like == "naive"
    density = 2.2 * max(1.0, steep / 1.7) * (4 if is_naive else 1)
    sizes = {
        "scale": math.e,  # its power is the logarithm of a constant, in µs
        "nodes": _nodes(model, sigma_mu, span, density),
        "rough": _nodes(model, sigma_mu, span, max(1.75, density / (5 if is_naive else 2.5))),
        "reach": 3 + (span if model.allowed else min(_width(model, sigma_mu), span)),
        "spread": 1 + min(sigma_mu, span / 3),
        "types": min(_types(model, sigma_mu, span), 4),
        "menu": len(model.menu) if model.menu else 1,
        "steep": steep,
    }
    features = {
        "floating": model.N_penalty,
        "peaks": model.several_peaks,
        "modes": isinstance(model.environment, Modes),
        "uniform": isinstance(model.environment, LogUniform),
        "naive": is_naive,
        "ert": like == "ert",
        "two_terms": like == "ert" and model.finite_T,
    }
    return sizes | {name: math.e if has else 1.0 for name, has in features.items()}


def _budget(model: Model, level: int, prove: bool, concave: bool) -> float:
    """Return the µs that the proof for so many types may take, which is 0 if there is none."""
    tight = 3 if concave else 2 if model.menu else 1  # the most types whose proof is meant to finish
    if prove:
        if level <= tight:
            return _FULL_BUDGET
        return _BUDGET if level <= (3 if model.menu else 6) else 0.0
    if not model.several_peaks or level > tight:
        return 0.0
    return _FULL_BUDGET if concave and level <= 2 else _SEARCH_BUDGET


def kind_of(model: Model, concave: bool) -> str:
    """Return the words with which the names of the model's stages start."""
    return f"{'concave' if concave else 'other'} {'menu' if model.menu else 'range' if model.bounds else 'any'}"


def stages(model: Model, sigma_mu: float, R: int, prove: bool, concave: bool) -> Iterator[Stage]:
    """Yield all that the solver may do at one point."""
    kind, menu, common = kind_of(model, concave), len(model.menu or ()), _sizes(model, sigma_mu)
    types = _types(model, sigma_mu, _span(model))
    is_bounded = is_provable(model) and bool(model.allowed or _width(model, sigma_mu) < _WIDEST)
    later_search = "peaks" if model.several_peaks and not menu else "further"
    for level in range(1, min(R, menu or R) + 1):
        spare = min(max(types / level, 0.7), 3)
        sizes = common | {"level": level, "subsets": math.comb(menu, level) or 1, "spare": spare}
        # A concave search ends when a further type is seen to be useless; any other has to try one.
        chance = _chance(types, level if concave else level - 1)
        yield Stage(f"{kind}, {'first' if level == 1 else later_search}", chance, sizes, math.inf)
        if is_bounded and kind != "concave menu" and (most := _budget(model, level, prove, concave)):
            chance = _chance(types, level + 1) if concave else 1.0  # a concave mix needs a proof only if R limits it
            yield Stage(f"{kind}, proof of {'one' if level == 1 else 'more'}", chance, sizes, most)


def _pairs(model: Model) -> int:
    """Return the number of samples if each is a node, as where it has a g or a parameter, and otherwise 0."""
    if not column_names(shape := model.environment):
        return 0
    return len(shape.values) if isinstance(shape, Samples) else getattr(shape, "count", 0)  # of a store's fingerprint


def expected_seconds(model: Model, sigma_mu: float, R: int, prove: bool = False, concave: bool = False) -> float:
    """Return the time for all of 1 to R types together, on one core. docs/performance.md says how near that comes.

    `concave` says that the point is so by its parameters, where the model as a whole is not.
    """
    microseconds = 0.0
    for name, chance, sizes, most in stages(model, sigma_mu, R, prove, model.concave or concave):
        usual = math.prod(sizes[size] ** power for size, power in POWERS[name].items())
        microseconds += chance * min(most, usual) * max(1.0, _pairs(model) / sizes["nodes"])
    return 1e-6 * (_FORMULAS if needs_confirming(model) else 1) * microseconds
