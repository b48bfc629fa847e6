"""The chemotactic index and its mean over an uncertain concentration, in plain NumPy and SciPy.

Nothing here is shared with the compiled kernels, so each checks the other.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from hedge_model.model.environment import Environment, LogUniform, Modes, Samples, default_g
from hedge_model.model.parameters import DEFAULTS
from hedge_model.support.concentrations import in_one_unit

from .closed_forms import Floats, snr, warn_of_own_rates

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
REACH = 200.0  # in ln c: this far from every K_D the index has reached its limit
_PANEL = 0.25  # in ln c; chosen to resolve the steepest index, Hill with n = 10


def chemotactic_index(snr: ArrayLike, hill_n: float | None = None, *, cosine: bool = False) -> Floats:
    """Return how well a cell follows a gradient that it senses with a given signal-to-noise ratio.

    By default this is the paper's sqrt(2x/pi) / L_1/2(-x/2), where x is the SNR and L a Laguerre function.

    Parameters
    ----------
    snr : array_like
        The signal-to-noise ratio, as from `snr`.
    hill_n : float, optional
        Use the Hill function x^n / (1 + x^n) of the SNR as the index, with this exponent.
    cosine : bool, default False
        Use the mean cosine of the error in the estimated direction as the index.

    Returns
    -------
    numpy.ndarray
        From 0 (lost) to 1 (straight up the gradient), in the shape of `snr`.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> hs.chemotactic_index([0, 1, 100]).round(3)
    array([0.   , 0.646, 0.995])
    """
    from scipy.special import expit, i0e, i1e  # here, since checking a spec needs this module but not SciPy

    x = np.asarray(snr, float)
    if cosine and hill_n is not None:
        raise ValueError("hill_n and cosine each choose the index. Give one of them.")
    if cosine:
        return np.sqrt(np.pi * x) / 2 * (i0e(x / 2) + i1e(x / 2))
    if hill_n is not None:
        with np.errstate(divide="ignore"):
            return expit(hill_n * np.log(x))
    return np.sqrt(2 * x / np.pi) / ((1 + x / 2) * i0e(x / 4) + x / 2 * i1e(x / 4))


def _panels(edges: Floats, scale: float, lo: float, hi: float, fineness: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights in z, on panels that are also short in `scale` z between `lo` and `hi`."""
    if scale * (edges[1] - edges[0]) > _PANEL:
        fine = np.arange(lo, hi, _PANEL) / scale
        edges = np.union1d(edges, fine[(fine > edges[0]) & (fine < edges[-1])])
    edges = np.interp(np.arange(fineness * (len(edges) - 1) + 1) / fineness, np.arange(len(edges)), edges)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _NODES), half * _WEIGHTS


def quadrature(
    environment: Environment | None, sigma_mu: float, lo: float, hi: float, fineness: int = 1
) -> Iterator[tuple[Floats, Floats]]:
    """Values of ln(c / c_star) with their probabilities, for an integrand that is constant outside `lo` to `hi`."""
    if isinstance(environment, Samples):
        z, weights = environment.standardised()
        yield sigma_mu * z, weights
    elif isinstance(environment, LogUniform):
        z, weights = _panels(np.sqrt(3) * np.array([-1, 1]), sigma_mu, lo, hi, fineness)
        yield sigma_mu * z, weights / (2 * np.sqrt(3))
    else:
        for mean, width, share in environment.standardised() if isinstance(environment, Modes) else [(0, 1, 1)]:
            centre, scale = sigma_mu * mean, sigma_mu * width
            z, weights = _panels(np.arange(-38, 38.25, 0.5), scale, lo - centre, hi - centre, fineness)
            yield centre + scale * z, share * weights * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def mean_ci(
    c_star: ArrayLike,
    sigma_mu: ArrayLike,
    K_D: ArrayLike,
    fraction: ArrayLike,
    *,
    sensing: str = "snapshot",
    N: float = DEFAULTS["N"],
    g: float | None = None,
    k_off_T: ArrayLike = DEFAULTS["k_off_T"],
    hill_n: float | None = None,
    cosine: bool = False,
    finite_T: bool = False,
    environment: Environment | None = None,
) -> Any:
    """Return the chemotactic index of one mix of receptors, averaged over the concentrations that the cell may meet.

    It takes nothing from a store. `score` takes a sweep's own model and off rates, and is far faster for many points.

    Parameters
    ----------
    c_star : array_like
        The geometric mean of c. It and `K_D` are numbers in one unit, or else all are text such as "10 nM".
    sigma_mu : array_like
        The standard deviation of ln c.
    K_D : array_like
        The dissociation constant of each type.
    fraction : array_like
        Each type's share of the receptors. They must sum to 1. A type with none is left out.
    sensing : {"snapshot", "naive", "ert"}, default "snapshot"
        One look at the receptors; their occupancy averaged over a time T; or the best use of every binding in that
        time.
    N : float, default 5e4
        The number of receptors.
    g : float, optional
        The relative change in concentration across the cell; by default 0.05. For `Samples` with a steepness each it is
        their geometric mean, and by default their own.
    k_off_T : array_like, default 2
        The off rate times T: one for each type, or one for all.
    hill_n : float, optional
        Use the Hill function x^n / (1 + x^n) of the SNR as the index, with this exponent.
    cosine : bool, default False
        Use the mean cosine of the error in the estimated direction as the index.
    finite_T : bool, default False
        Use the forms that are exact for any T, where the paper's need many bindings within T.
    environment : LogUniform, Modes or Samples, optional
        The shape of the distribution of ln c, which is otherwise normal. It is shifted and stretched to `c_star` and
        `sigma_mu`, so to leave it as it is, pass its own.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 1. It is an array if `c_star` or `sigma_mu` is.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> round(hs.mean_ci(350, 2.3, K_D=[25, 5000], fraction=[0.5, 0.5]), 4)
    0.5625
    """
    c_star, K_D = in_one_unit(c_star=c_star, K_D=K_D)
    labelled: Any = None
    if getattr(c_star, "dims", ()) and getattr(sigma_mu, "dims", ()):  # xarray's arrays pair up by name, not by place
        labelled = c_star = cast(Any, c_star) + 0 * cast(Any, sigma_mu)
        sigma_mu = 0 * labelled + sigma_mu
    c, sigma = np.broadcast_arrays(np.asarray(c_star, float), np.asarray(sigma_mu, float))
    if not ((c > 0) & (sigma >= 0)).all():
        raise ValueError(f"c_star = {c} must be positive, and sigma_mu = {sigma} not negative.")
    if not isinstance(environment, Environment | None):
        raise ValueError(f"environment is a {type(environment).__name__}: give a LogUniform, Modes or Samples.")
    if environment and environment.most_sigma_mu == 0 and sigma.any():
        raise ValueError(f"sigma_mu = {sigma} cannot be had from an environment with one concentration: use 0.")
    K, f = (np.atleast_1d(np.squeeze(np.asarray(values, float))) for values in (K_D, fraction))
    if K.shape != f.shape or f.ndim > 1 or not (f.min() >= 0 and abs(f.sum() - 1) < 1e-4):
        raise ValueError(f"fraction = {f} must hold one share for each K_D, none negative, summing to 1.")
    warn_of_own_rates(fraction, k_off_T)
    used = f > 0
    K, f, rates = K[used], f[used], np.broadcast_to(np.asarray(k_off_T, float), used.shape)[used]

    steepness: Any = default_g(environment) if g is None else g
    if isinstance(environment, Samples) and environment.g:
        steepness = steepness * environment.relative_steepness()
    physics: dict[str, Any] = {"sensing": sensing, "N": N, "g": steepness, "k_off_T": rates, "finite_T": finite_T}

    means = np.zeros(c.shape)
    for point in np.ndindex(c.shape):
        relative = K / c[point]
        lo, hi = np.log(relative.min()) - REACH, np.log(relative.max()) + REACH
        for x, weights in quadrature(environment, float(sigma[point]), lo, hi):
            signal = snr(np.exp(np.clip(x, lo, hi)), relative, f, **physics)
            means[point] += (weights * chemotactic_index(signal, hill_n, cosine=cosine)).sum()
    if labelled is not None:
        return labelled.copy(data=means).drop_attrs(deep=False).rename("mean_ci")
    return means if means.ndim else float(means)
