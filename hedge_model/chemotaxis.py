"""The chemotactic index and its mean over an uncertain concentration, in plain NumPy and SciPy.

Nothing here is shared with the compiled kernels, so each checks the other.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, i0e, i1e

from .formulas import Floats, snr

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_REACH = 200.0  # in ln c: this far from every K_D the index has reached its limit
_PANEL = 0.25  # in ln c; chosen to resolve the steepest index, Hill with n = 10


def chemotactic_index(snr: ArrayLike, hill_n: float | None = None, *, cosine: bool = False) -> Floats:
    """The paper's sqrt(2x/pi) / L_1/2(-x/2) at x = `snr`; or, given `hill_n`, x^n / (1 + x^n).

    With `cosine`, the mean cosine of the error in the estimated direction.
    """
    x = np.asarray(snr, float)
    if cosine and hill_n is not None:
        raise ValueError("hill_n and cosine each choose the index. Give one of them.")
    if cosine:
        return np.sqrt(np.pi * x) / 2 * (i0e(x / 2) + i1e(x / 2))
    if hill_n is not None:
        with np.errstate(divide="ignore"):
            return expit(hill_n * np.log(x))
    return np.sqrt(2 * x / np.pi) / ((1 + x / 2) * i0e(x / 4) + x / 2 * i1e(x / 4))


def mean_ci(
    c_star: float,
    sigma_mu: float,
    K_D: ArrayLike,
    fraction: ArrayLike,
    *,
    sensing: str = "snapshot",
    N: float = 5e4,
    g: float = 0.05,
    k_off_T: ArrayLike = 2.0,
    hill_n: float | None = None,
    cosine: bool = False,
    finite_T: bool = False,
) -> float:
    """E[CI(SNR(c))] of one mix of receptors, for ln c ~ Normal(ln c_star, sigma_mu^2).

    Types with a zero fraction are left out, so a cell of a store can be passed as it is.
    """
    if not (c_star > 0 and sigma_mu >= 0):
        raise ValueError(f"c_star = {c_star} must be positive, and sigma_mu = {sigma_mu} not negative.")
    K, f = np.atleast_1d(np.asarray(K_D, float)) / c_star, np.atleast_1d(np.asarray(fraction, float))
    if K.shape != f.shape or not (f.min() >= 0 and abs(f.sum() - 1) < 1e-4):
        raise ValueError(f"fraction = {f} must hold one share for each K_D, none negative, summing to 1.")
    used = f > 0
    K, f, rates = K[used], f[used], np.broadcast_to(k_off_T, used.shape)[used]
    lo, hi = np.log(K.min()) - _REACH, np.log(K.max()) + _REACH

    # Gauss-Legendre panels in z = ln(c / c_star) / sigma_mu, short on the scales of both factors.
    edges = np.arange(-38, 38.25, 0.5)
    if sigma_mu * 0.5 > _PANEL:
        fine = np.arange(lo, hi, _PANEL) / sigma_mu
        edges = np.union1d(edges, fine[abs(fine) < 38])
    half = np.diff(edges)[:, None] / 2
    z = edges[:-1, None] + half * (1 + _NODES)
    weights = half * _WEIGHTS * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

    c = np.exp(np.clip(sigma_mu * z, lo, hi))
    signal = snr(c, K, f, sensing=sensing, N=N, g=g, k_off_T=rates, finite_T=finite_T)
    return float((weights * chemotactic_index(signal, hill_n, cosine=cosine)).sum())
