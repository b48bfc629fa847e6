"""Nodes and weights for the mean over x, good for every allowed mix at one point. No other code knows the shapes.

Weights are never negative: concavity and every bound rest on that. Far from all allowed affinities the index is a
pure exponential in x, the same one for every mix, so what lies out there is folded into the weight of a node at the
edge. That is why sigma_mu = 1e4 costs no more than sigma_mu = 3.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from hedge_model.model.definition import Model, needs_confirming
from hedge_model.model.environment import MAX_MODES, LogUniform, Modes, Samples, column_names

from ...compiler.jit import inlined, jit
from ...compiler.records import Unfrozen
from .nodes import MAX_NODES, Integrand, NodeRow, Nodes, add_point, at_own_steepness
from .normal import SPREAD, Mode, lay_modes
from .pairs import Pairs, describe_pairs, lay_pairs
from .panels import Levels, describe_levels, lay_samples, lay_uniform

__all__ = [
    "MAX_NODES",
    "SPREAD",
    "Distribution",
    "Integrand",
    "NodeRow",
    "Nodes",
    "at_own_steepness",
    "describe",
    "lay_nodes",
]
_NO_SPREAD = 1e-8  # in x. The index changes by its square, below rounding.
_FEW_SAMPLES = (
    256  # chosen: where answers are confirmed, so many are summed one by one, and more are once a mix is found
)
_MOST_FINENESS = 32  # of the rules for those, at the widest sigma_mu
_MODES, _UNIFORM, _SAMPLES, _PAIRS = range(4)


@dataclass(frozen=True)
class Distribution:
    """In z = x / sigma_mu. The log-normal is one mode."""

    kind: int
    one_peak: bool  # and symmetric about 0
    smooth: float  # it is a mixture of normal distributions, none narrower than this
    z_lo: float  # no weight that counts lies outside these
    z_hi: float
    ln_factor_lo: float  # of the least and the greatest of the nodes' factors
    ln_factor_hi: float
    count: int
    modes: Annotated[Sequence[Mode], MAX_MODES]  # the widest first
    levels: Levels
    pairs: Pairs


def describe(model: Model, strip: float) -> dict[str, Any]:
    """Return the fields of the model's Distribution. `strip` is the narrowest that an Integrand will have."""
    shape = model.environment
    if isinstance(shape, LogUniform):
        return {"kind": _UNIFORM, "one_peak": True, "z_lo": -math.sqrt(3), "z_hi": math.sqrt(3)}
    if isinstance(shape, Samples) and (
        column_names(shape) or (needs_confirming(model) and shape.values.size <= _FEW_SAMPLES)
    ):
        return {"kind": _PAIRS, **describe_pairs(shape)}
    if isinstance(shape, Samples) and needs_confirming(model):
        return {"kind": _SAMPLES, **describe_pairs(shape), **describe_levels(shape, strip / _MOST_FINENESS)}
    if isinstance(shape, Samples):
        return {"kind": _SAMPLES, **describe_levels(shape, strip)}
    modes = sorted(shape.standardised(), key=lambda mode: -mode[1]) if isinstance(shape, Modes) else [(0.0, 1.0, 1.0)]
    return {
        "kind": _MODES,
        "one_peak": len(modes) == 1,
        "smooth": modes[-1][1],
        "z_lo": min(z - SPREAD * s for z, s, _ in modes),
        "z_hi": max(z + SPREAD * s for z, s, _ in modes),
        "count": len(modes),
        "modes": modes,
    }


@inlined
def extent(environment: Distribution, sigma: float) -> float:
    """Return the most that |x| is, where the weight counts."""
    return sigma * max(environment.z_hi, -environment.z_lo)


@inlined
def is_exact(environment: Distribution, sigma: float) -> bool:
    """Say whether there is a node for each concentration that is met."""
    return environment.kind == _PAIRS or extent(environment, sigma) < _NO_SPREAD


@inlined
def has_tails(environment: Distribution, sigma: float) -> bool:
    """Say whether there are concentrations beyond any nodes, however rare."""
    return environment.kind == _MODES and not is_exact(environment, sigma)


@inlined
def sample_count(environment: Distribution) -> int:
    """Return how many samples `use_samples` can give, which is 0 unless the model has pairs or needs confirming."""
    return environment.pairs.count


@inlined
def use_samples(environment: Unfrozen, first: int) -> None:
    """Make the nodes the samples themselves from now on: as many as fit, from the `first`."""
    environment.kind, environment.pairs.first = _PAIRS, first


@jit
def lay_nodes(environment: Distribution, sigma: float, integrand: Integrand, nodes: Unfrozen) -> bool:
    """Lay the nodes for this sigma_mu and integrand. Return False if they would not fit."""
    nodes.count, nodes.uneven = 0, environment.kind == _PAIRS
    if nodes.uneven:
        lay_pairs(environment.pairs, sigma, integrand, nodes)
    elif extent(environment, sigma) < _NO_SPREAD:
        add_point(0.0, 1.0, nodes)
    elif environment.kind == _MODES:
        lay_modes(environment.modes, environment.count, sigma, integrand, nodes)
    elif environment.kind == _UNIFORM:
        lay_uniform(sigma * environment.z_hi, integrand, nodes)
    else:
        lay_samples(environment.levels, sigma, integrand, nodes)
    return nodes.count <= MAX_NODES
