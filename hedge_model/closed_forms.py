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

from .concentrations import in_one_unit, refuse_units
from .parameters import DEFAULTS

Floats = NDArray[np.float64]


def _occupancy(c: ArrayLike, K_D: ArrayLike) -> tuple[Floats, Floats]:
    """p_i and 1 - p_i, with types on the last axis. Neither is found by subtraction."""
    c, K_D = in_one_unit(c=c, K_D=K_D)
    c, K = np.asarray(c, float)[..., None], np.atleast_1d(np.asarray(K_D, float))
    return c / (c + K), K / (c + K)


def _weights(c: ArrayLike, K_D: ArrayLike, fraction: ArrayLike) -> Floats:
    """f_i beta_i, where beta_i = c K_i / (c + K_i)^2."""
    p, q = _occupancy(c, K_D)
    f = np.atleast_1d(np.asarray(fraction, float))
    if f.shape[-1] != p.shape[-1]:
        raise ValueError(f"There are {p.shape[-1]} K_D and {f.shape[-1]} fractions: give one for each type.")
    return f * p * q


def correlation_time(c: ArrayLike, K_D: ArrayLike, k_off_T: ArrayLike) -> Floats:
    """tau_i / T = 1 / ((k_off + c k_on) T), with types on the last axis."""
    return _occupancy(c, K_D)[1] / np.asarray(k_off_T, float)


def variance_snapshot(c: ArrayLike, K_D: ArrayLike, fraction: ArrayLike, *, N: float) -> Floats:
    """sigma_x^2 + sigma_y^2 of the best estimate of g from one look at the receptors (Eq. 1)."""
    return 16 / (N * _weights(c, K_D, fraction).sum(-1))


def variance_naive(
    c: ArrayLike, K_D: ArrayLike, fraction: ArrayLike, *, N: float, k_off_T: ArrayLike, finite_T: bool = False
) -> Floats:
    """The variance of the snapshot estimate averaged over time: Eq. 3, which needs T >> tau.

    With `finite_T`, the form for any T, from the appendix on naive time averaging.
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
    """The variance of the best estimate from the entire receptor trajectory, for T >> tau (Eq. 4).

    With `finite_T`, the form for any T: it adds what the trajectory's first state tells, which the paper drops.
    """
    return 16 / (N * (_weights(c, K_D, fraction) * (1 / correlation_time(c, K_D, k_off_T) + finite_T)).sum(-1))


def warn_of_own_rates(fraction: object, k_off_T: ArrayLike) -> None:
    """If `fraction` comes from a store's cell whose types have different off rates."""
    labels = getattr(fraction, "coords", {})
    if np.size(k_off_T) == 1 and ("relative_k_off" in labels or ("rho" in labels and np.any(labels["rho"] != 1))):
        warnings.warn(
            "In the store this cell's types have different off rates, but neither those nor the sensing are taken from "
            "it. Use analysis.score or analysis.response, or give the sensing and a k_off_T for each type.",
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
    """g^2 / (sigma_x^2 + sigma_y^2) for "snapshot", "naive" or "ert" sensing. `finite_T` does not assume T >> tau.

    A type with a zero fraction is left out, even if its K_D is NaN, as in the unused slots of a store. One `k_off_T`
    is the rate of every type. For the cells of a store, whose rates differ, use `analysis.response`.
    `c` and `K_D` are numbers in one unit, or else every one of them has a unit, as in "10 nM".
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
    """k(K) T: the power law that runs from `k_off_T` at K_lo to rho times that at K_hi."""
    K_D, K_lo, K_hi = in_one_unit(K_D=K_D, K_lo=K_lo, K_hi=K_hi)
    K, lo, hi, ratio, rate = (np.asarray(values, float) for values in (K_D, K_lo, K_hi, rho, k_off_T))
    if (ratio <= 0).any():
        raise ValueError(f"rho = {ratio} is a ratio of off rates, and must be positive.")
    span = np.where(hi > lo, np.log(hi / lo), np.inf)  # with one affinity there is no law, and all types are alike
    return rate * (K / lo) ** (np.log(ratio) / span)


def c_bal(K_A: float, K_B: float, rho: float) -> float:
    """The concentration at which all-A and all-B have the same ERT SNR (below Eq. 5), for K_A < K_B.

    NaN where there is none: A always wins for rho <= 1, and B for rho >= K_B / K_A.
    """
    refuse_units(K_A=K_A, K_B=K_B)
    return (K_B - rho * K_A) / (rho - 1) if 1 < rho < K_B / K_A else math.nan
