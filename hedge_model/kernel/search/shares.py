"""The shares in which a further type is tried. They run from 1e-12 to 1 - 1e-5, closest together around a half."""

import math

import numpy as np

from ..compiler.jit import jit

FEW_SHARES, MANY_SHARES = 20, 48


def _ladder(count: int) -> list[float]:
    return [1 / (1 + math.exp(-1.5 * math.sinh(-3.6 + 6.3 * k / (count - 1)))) for k in range(count)]


_FEW, _MANY = np.array(_ladder(FEW_SHARES)), np.array(_ladder(MANY_SHARES))


@jit
def share_at(k: int, shares: int) -> float:
    """Return the k-th of a ladder of FEW_SHARES or MANY_SHARES. A ladder of one is a first type's, which gets all."""
    if shares == 1:
        return 1.0
    return _FEW[k] if shares == FEW_SHARES else _MANY[k]
