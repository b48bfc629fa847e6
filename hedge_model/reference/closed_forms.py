"""The paper's closed forms, in its symbols. Equation numbers are those of arXiv:2002.10441.

`c` may have any shape, and so has the result. `K_D`, `fraction` and `k_off_T` hold one value for each
receptor type. Times are in units of the averaging time T, so `k_off_T` is an off rate and T = 1.
Concentrations are numbers in one unit, or else all are text such as "10 nM".
"""

from __future__ import annotations

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hedge_model.model.parameters import DEFAULTS
from hedge_model.support.concentrations import in_one_unit, refuse_units

Floats = NDArray[np.float64]


def _occupancy(c: ArrayLike, K_D: ArrayLike) -> tuple[Floats, Floats]:
    """Return p_i and 1 - p_i, with types on the last axis. Neither is found by subtraction."""
    c, K_D = in_one_unit(c=c, K_D=K_D)
    c, K = np.asarray(c, float)[..., None], np.atleast_1d(np.asarray(K_D, float))
    return c / (c + K), K / (c + K)


def _weights(c: ArrayLike, K_D: ArrayLike, fraction: ArrayLike) -> Floats:
    """Return f_i beta_i, where beta_i = c K_i / (c + K_i)^2."""
    p, q = _occupancy(c, K_D)
    f = np.atleast_1d(np.asarray(fraction, float))
    if f.shape[-1] != p.shape[-1]:
        raise ValueError(f"There are {p.shape[-1]} K_D and {f.shape[-1]} fractions: give one for each type.")
    return f * p * q


def correlation_time(c: ArrayLike, K_D: ArrayLike, k_off_T: ArrayLike) -> Floats:
    """Return how long each type of receptor remembers whether it was bound.

    Parameters
    ----------
    c : array_like
        The concentrations, in any shape. These and `K_D` are numbers in one unit, or else all are text such as "10 nM".
    K_D : array_like
        The dissociation constant of each type.
    k_off_T : array_like
        The off rate times the averaging time T: one for each type, or one for all.

    Returns
    -------
    numpy.ndarray
        tau / T = 1 / ((k_off + c k_on) T), in the shape of `c` with the types on a last axis.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> hs.correlation_time(25, K_D=[25, 5000], k_off_T=[2, 20]).round(4)
    array([0.25  , 0.0498])
    """
    return _occupancy(c, K_D)[1] / np.asarray(k_off_T, float)


def variance_snapshot(c: ArrayLike, K_D: ArrayLike, fraction: ArrayLike, *, N: float) -> Floats:
    """Return the variance of the best estimate of the gradient from one look at the receptors (Eq. 1).

    Parameters
    ----------
    c : array_like
        The concentrations, in any shape. These and `K_D` are numbers in one unit, or else all are text such as "10 nM".
    K_D : array_like
        The dissociation constant of each type.
    fraction : array_like
        Each type's share of the receptors. They sum to 1.
    N : float
        The number of receptors.

    Returns
    -------
    numpy.ndarray
        The sum of the variances of the two components of the estimated steepness g, in the shape of `c`.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> print(hs.variance_snapshot(25, K_D=[25], fraction=[1], N=5e4))
    0.00128
    """
    return 16 / (N * _weights(c, K_D, fraction).sum(-1))


def variance_naive(
    c: ArrayLike, K_D: ArrayLike, fraction: ArrayLike, *, N: float, k_off_T: ArrayLike, finite_T: bool = False
) -> Floats:
    """Return the variance of the snapshot estimate once it is averaged over a time T (Eq. 3).

    Parameters
    ----------
    c : array_like
        The concentrations, in any shape. These and `K_D` are numbers in one unit, or else all are text such as "10 nM".
    K_D : array_like
        The dissociation constant of each type.
    fraction : array_like
        Each type's share of the receptors. They sum to 1.
    N : float
        The number of receptors.
    k_off_T : array_like
        The off rate times the averaging time T: one for each type, or one for all.
    finite_T : bool, default False
        Use the form for any T, from the paper's appendix. Eq. 3 needs receptors that bind many times within T.

    Returns
    -------
    numpy.ndarray
        The sum of the variances of the two components of the estimated steepness g, in the shape of `c`.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> print(hs.variance_naive(25, K_D=[25], fraction=[1], N=5e4, k_off_T=20).round(7))
    6.4e-05
    """
    weights = _weights(c, K_D, fraction)
    alpha = weights / weights.sum(-1, keepdims=True)
    tau = correlation_time(c, K_D, k_off_T)
    reduction = 2 * tau
    if finite_T:
        # 2 tau (1 - tau (1 - exp(-1/tau))) cancels where T << tau, so its series takes over there.
        long = np.maximum(tau, 1e3)
        series = 1 - (1 - (1 - 1 / (5 * long)) / (4 * long)) / (3 * long)
        reduction = np.where(tau > 1e3, series, reduction * (1 + tau * np.expm1(-1 / tau)))
    return variance_snapshot(c, K_D, fraction, N=N) * (alpha * reduction).sum(-1)


def variance_ert(
    c: ArrayLike, K_D: ArrayLike, fraction: ArrayLike, *, N: float, k_off_T: ArrayLike, finite_T: bool = False
) -> Floats:
    """Return the variance of the best estimate of the gradient from the entire receptor trajectory (Eq. 4).

    Parameters
    ----------
    c : array_like
        The concentrations, in any shape. These and `K_D` are numbers in one unit, or else all are text such as "10 nM".
    K_D : array_like
        The dissociation constant of each type.
    fraction : array_like
        Each type's share of the receptors. They sum to 1.
    N : float
        The number of receptors.
    k_off_T : array_like
        The off rate times the averaging time T: one for each type, or one for all.
    finite_T : bool, default False
        Add what the receptors' first states tell, which the paper drops. That is exact for any T.

    Returns
    -------
    numpy.ndarray
        The sum of the variances of the two components of the estimated steepness g, in the shape of `c`.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> print(hs.variance_ert(25, K_D=[25], fraction=[1], N=5e4, k_off_T=20).round(7))
    3.2e-05
    """
    return 16 / (N * (_weights(c, K_D, fraction) * (1 / correlation_time(c, K_D, k_off_T) + finite_T)).sum(-1))


def warn_of_own_rates(fraction: object, k_off_T: ArrayLike) -> None:
    """Warn if `fraction` comes from a store's point whose types have different off rates, and one rate is given."""
    labels = getattr(fraction, "coords", {})
    if np.size(k_off_T) == 1 and ("relative_k_off" in labels or ("rho" in labels and np.any(labels["rho"] != 1))):
        warnings.warn(
            "In the store this point's types have different off rates, but neither those nor the sensing are taken "
            "from it. Use analysis.score or analysis.response, or give the sensing and a k_off_T for each type.",
            stacklevel=3,
        )


def snr(
    c: ArrayLike,
    K_D: ArrayLike,
    fraction: ArrayLike,
    *,
    sensing: str = "snapshot",
    N: float = DEFAULTS["N"],
    g: float = DEFAULTS["g"],
    k_off_T: ArrayLike = DEFAULTS["k_off_T"],
    finite_T: bool = False,
) -> Floats:
    """Return the signal-to-noise ratio with which a mix of receptors senses a gradient.

    It takes nothing from a store. For a sweep's own model and off rates, use `response`.

    Parameters
    ----------
    c : array_like
        The concentrations, in any shape. These and `K_D` are numbers in one unit, or else all are text such as "10 nM".
    K_D : array_like
        The dissociation constant of each type.
    fraction : array_like
        Each type's receptors, in units of `N`. You are warned unless they sum to 1. A type with none is left out.
    sensing : {"snapshot", "naive", "ert"}, default "snapshot"
        One look at the receptors; their occupancy averaged over a time T; or the best use of every binding in that
        time.
    N : float, default 5e4
        The number of receptors.
    g : float, default 0.05
        The relative change in concentration across the cell.
    k_off_T : array_like, default 2
        The off rate times T: one for each type, or one for all.
    finite_T : bool, default False
        Use the forms that are exact for any T, where the paper's need many bindings within T.

    Returns
    -------
    numpy.ndarray
        g^2 / (sigma_x^2 + sigma_y^2), in the shape of `c`.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> hs.snr(["25 nM", "350 nM"], K_D=["25 nM", "5 uM"], fraction=[0.9, 0.1]).round(3)
    array([1.762, 0.485])
    """
    warn_of_own_rates(fraction, k_off_T)
    c, K_D = in_one_unit(c=c, K_D=K_D)
    fraction, sensing = np.atleast_1d(np.asarray(fraction, float)), sensing.strip().lower()
    if (abs((whole := fraction.sum(-1)) - 1) > 1e-4).any():
        message = f"The fractions sum to {np.nanmax(whole):g}, not 1, so there are that many times N receptors."
        warnings.warn(f"{message} Divide them by their sum.", stacklevel=2)
    if (fraction == 0).any() and np.shape(K_D)[-1:] == fraction.shape[-1:]:
        K_D, k_off_T = (np.where(fraction == 0, 1.0, values) for values in (K_D, k_off_T))
    if sensing == "snapshot":
        return g**2 / variance_snapshot(c, K_D, fraction, N=N)
    if sensing == "naive":
        return g**2 / variance_naive(c, K_D, fraction, N=N, k_off_T=k_off_T, finite_T=finite_T)
    if sensing == "ert":
        return g**2 / variance_ert(c, K_D, fraction, N=N, k_off_T=k_off_T, finite_T=finite_T)
    raise ValueError(f"sensing = {sensing!r} is unknown: use 'snapshot', 'naive' or 'ert'.")


def off_rate(
    K_D: ArrayLike, K_lo: ArrayLike, K_hi: ArrayLike, *, rho: ArrayLike, k_off_T: ArrayLike = DEFAULTS["k_off_T"]
) -> Floats:
    """Return the off rates that a sweep assumes: a power law in K_D between the tightest and the weakest allowed type.

    Parameters
    ----------
    K_D : array_like
        The types' dissociation constants. All three are numbers in one unit, or else all are text such as "10 nM".
    K_lo, K_hi : array_like
        The tightest and the weakest allowed K_D.
    rho : array_like
        The off rate at `K_hi` over that at `K_lo`.
    k_off_T : array_like, default 2
        The off rate at `K_lo` times the averaging time T.

    Returns
    -------
    numpy.ndarray
        Each type's off rate times T.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> hs.off_rate([1, 10, 100], K_lo=1, K_hi=100, rho=25).round(3)
    array([ 2., 10., 50.])
    """
    K_D, K_lo, K_hi = in_one_unit(K_D=K_D, K_lo=K_lo, K_hi=K_hi)
    K, lo, hi, ratio, rate = (np.asarray(values, float) for values in (K_D, K_lo, K_hi, rho, k_off_T))
    if (ratio <= 0).any():
        raise ValueError(f"rho = {ratio} is a ratio of off rates, and must be positive.")
    span = np.where(hi > lo, np.log(hi / lo), np.inf)  # with one affinity there is no law, and all types are alike
    return rate * (K / lo) ** (np.log(ratio) / span)


def c_bal(K_A: float, K_B: float, rho: float) -> float:
    """Return the concentration at which two types, each alone, have the same SNR under ERT sensing (below Eq. 5).

    Parameters
    ----------
    K_A, K_B : float
        The dissociation constants of the tighter and the weaker type, in one unit.
    rho : float
        The off rate of B over that of A.

    Returns
    -------
    float
        In that unit. It is NaN where one always wins: A for rho <= 1, and B for rho >= K_B / K_A.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> hs.c_bal(1, 1000, rho=10)
    110.0
    """
    refuse_units(K_A=K_A, K_B=K_B)
    return (K_B - rho * K_A) / (rho - 1) if 1 < rho < K_B / K_A else math.nan
