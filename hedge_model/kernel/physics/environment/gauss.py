"""Gauss rules of a discrete measure, panel by panel, in NumPy.

A rule of n nodes has the measure's own moments up to the power 2n - 1, and positive weights. Its nodes are the
eigenvalues of the tridiagonal matrix that Lanczos' method builds (Golub and Welsch, 1969).
"""

import numpy as np
from numpy.typing import NDArray

_EXHAUSTED = 1e-10  # a panel whose values are as good as fewer than n: what is dropped is the square of this


def gauss_rules(z: NDArray, weight: NDArray, panel: NDArray, n: int) -> tuple[NDArray, NDArray, NDArray]:
    """Return the z, weights and panels of a like measure with at most n values a panel. `z` and `panel` ascend."""
    counts = np.diff(np.flatnonzero(np.diff(panel, prepend=-1, append=panel[-1] + 1)))
    crowded = np.repeat(counts > n, counts)
    if not crowded.any():
        return z, weight, panel
    counts = counts[counts > n]
    nodes, weights = _lanczos(z[crowded], weight[crowded], counts, n)
    homes = np.repeat(panel[crowded][np.cumsum(counts) - 1], n)
    z, weight, panel = (
        np.concatenate([old[~crowded], new.ravel()]) for old, new in ((z, nodes), (weight, weights), (panel, homes))
    )
    order = np.lexsort((z, panel))
    order = order[weight[order] > 0]
    return z[order], weight[order], panel[order]


def _lanczos(z: NDArray, weight: NDArray, counts: NDArray, n: int) -> tuple[NDArray, NDArray]:
    """Return the nodes and the weights, with a row for each run of `counts` values."""
    starts = np.cumsum(counts) - counts

    def sums(values: NDArray) -> NDArray:
        return np.add.reduceat(values, starts)

    def spread(values: NDArray) -> NDArray:
        return np.repeat(values, counts)

    lo, mass = z[starts], sums(weight)
    width = np.maximum(z[starts + counts - 1] - lo, 1e-300)
    t = (z - spread(lo)) / spread(width)
    basis, matrix = [np.sqrt(weight / spread(mass))], np.zeros((len(counts), n, n))
    for k in range(n):
        following = t * basis[k]
        matrix[:, k, k] = sums(following * basis[k])
        if k == n - 1:
            break
        for earlier in (*basis[-2:], *basis):  # the last two twice, or rounding would spoil orthogonality
            following -= spread(sums(following * earlier)) * earlier
        norm = np.sqrt(sums(following**2))
        matrix[:, k + 1, k] = norm = np.where(norm > _EXHAUSTED, norm, 0.0)
        basis.append(following * spread(np.divide(1, norm, out=np.zeros_like(norm), where=norm > 0)))
    values, vectors = np.linalg.eigh(matrix)
    return lo[:, None] + width[:, None] * np.clip(values, 0, 1), mass[:, None] * vectors[:, 0] ** 2
