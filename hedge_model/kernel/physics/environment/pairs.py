"""Samples with a steepness or a parameter each. The index is then no function of x alone, so each sample is a node.

Every kind of SNR is proportional to g^2. So the responses are those at the mean g, and a node's SNR is theirs times its
`factor`, (g_j / g)^2, whatever the mix.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from hedge_model.model.environment import Samples

from ...compiler.jit import jit
from ...compiler.records import Borrowed, Unfrozen
from ...compiler.simd import LANES, load, store
from .nodes import MAX_NODES, Integrand, add, folded


@dataclass(frozen=True)
class Pairs:
    count: int  # a multiple of LANES; 0 for any other environment, but for samples under a formula
    first: int  # of those that are laid
    z: Borrowed
    weight: Borrowed
    factor: Borrowed


@functools.lru_cache(maxsize=8)
def describe_pairs(samples: Samples) -> dict[str, Any]:
    (z, weight), factor = samples.standardised(), samples.relative_steepness() ** 2
    spare = (0, -len(z) % LANES)
    padded = {"z": np.pad(z, spare, "edge"), "weight": np.pad(weight, spare), "factor": np.pad(factor, spare, "edge")}
    ends = {"z_lo": z[0], "z_hi": z[-1], "ln_factor_lo": np.log(factor.min()), "ln_factor_hi": np.log(factor.max())}
    return ends | {"pairs": {"count": len(padded["z"]), **padded}}


@jit
def lay_pairs(pairs: Pairs, sigma: float, integrand: Integrand, nodes: Unfrozen) -> None:
    for j in range(pairs.first, min(pairs.count, pairs.first + MAX_NODES), LANES):
        x, weight = folded(sigma * load(pairs.z, j), load(pairs.weight, j), integrand)
        store(nodes.factor, j - pairs.first, load(pairs.factor, j))
        add(x, weight, nodes)
