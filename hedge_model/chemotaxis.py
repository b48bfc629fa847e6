"""The chemotactic index and its mean over an uncertain concentration, in plain NumPy and SciPy.

Nothing here is shared with the compiled kernels, so each checks the other.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, i0e, i1e

from .environment import Environment, LogUniform, Modes, Samples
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


def _panels(edges: Floats, scale: float, lo: float, hi: float) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights in z, on panels that are also short in `scale` z between `lo` and `hi`."""
    if scale * (edges[1] - edges[0]) > _PANEL:
        fine = np.arange(lo, hi, _PANEL) / scale
        edges = np.union1d(edges, fine[(fine > edges[0]) & (fine < edges[-1])])
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _NODES), half * _WEIGHTS


def _parts(environment: Environment | None, sigma_mu: float, lo: float, hi: float) -> Iterator[tuple[Floats, Floats]]:
    """Values of ln(c / c_star) with their probabilities, for an integrand that is constant outside `lo` to `hi`."""
    if isinstance(environment, Samples):
        z, weights = environment.standardised()
        yield sigma_mu * z, weights
    elif isinstance(environment, LogUniform):
        z, weights = _panels(np.sqrt(3) * np.array([-1, 1]), sigma_mu, lo, hi)
        yield sigma_mu * z, weights / (2 * np.sqrt(3))
    else:
        for mean, width, share in environment.standardised() if isinstance(environment, Modes) else [(0, 1, 1)]:
            centre, scale = sigma_mu * mean, sigma_mu * width
            z, weights = _panels(np.arange(-38, 38.25, 0.5), scale, lo - centre, hi - centre)
            yield centre + scale * z, share * weights * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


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
    environment: Environment | None = None,
) -> float:
    """E[CI(SNR(c))] of one mix of receptors, for ln c ~ Normal(ln c_star, sigma_mu^2).

    An `environment` gives ln c another shape, with the same mean and spread. To leave it as it is, pass its
    own `c_star` and `sigma_mu`.
    Types with a zero fraction are left out, so a cell of a store can be passed as it is.
    """
    if not (c_star > 0 and sigma_mu >= 0):
        raise ValueError(f"c_star = {c_star} must be positive, and sigma_mu = {sigma_mu} not negative.")
    if not isinstance(environment, Environment | None):
        raise ValueError(f"environment is a {type(environment).__name__}: give a LogUniform, Modes or Samples.")
    if environment and environment.most_sigma_mu == 0 < sigma_mu:
        raise ValueError(f"sigma_mu = {sigma_mu} cannot be had from an environment with one concentration: use 0.")
    K, f = np.atleast_1d(np.asarray(K_D, float)) / c_star, np.atleast_1d(np.asarray(fraction, float))
    if K.shape != f.shape or not (f.min() >= 0 and abs(f.sum() - 1) < 1e-4):
        raise ValueError(f"fraction = {f} must hold one share for each K_D, none negative, summing to 1.")
    used = f > 0
    K, f, rates = K[used], f[used], np.broadcast_to(k_off_T, used.shape)[used]
    lo, hi = np.log(K.min()) - _REACH, np.log(K.max()) + _REACH

    mean = 0.0
    for x, weights in _parts(environment, sigma_mu, lo, hi):
        signal = snr(np.exp(np.clip(x, lo, hi)), K, f, sensing=sensing, N=N, g=g, k_off_T=rates, finite_T=finite_T)
        mean += (weights * chemotactic_index(signal, hill_n, cosine=cosine)).sum()
    return float(mean)
