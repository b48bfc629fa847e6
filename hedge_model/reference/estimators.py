"""The paper's three estimates of the gradient, from a simulated cell that knows c.

Each returns (g_x, g_y) for each trial, with shape (trials, 2).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .closed_forms import Floats
from .simulator import Recording


def _directions(cell: Recording) -> Floats:
    return np.stack([np.cos(cell.angle), np.sin(cell.angle)], axis=-1)


def _from_occupancy(cell: Recording, occupancy: NDArray) -> Floats:
    """Return the estimate 4 Z / (N sum f_i beta_i), from the paper's appendix on snapshot sensing."""
    beta = cell.c * cell.K_D / (cell.c + cell.K_D) ** 2
    return 4 * (occupancy @ _directions(cell)) / beta.sum()


def estimate_snapshot(cell: Recording) -> Floats:
    """Estimate the gradient from which receptors are bound at time 0, by maximum likelihood in a shallow gradient.

    Parameters
    ----------
    cell : Recording
        From `simulate`.

    Returns
    -------
    numpy.ndarray
        The estimated (g_x, g_y) of each trial.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> cell = hs.simulate(25, K_D=[25], fraction=[1], N=1000, k_off_T=10, g=0.3, trials=200, seed=1)
    >>> print(hs.estimate_snapshot(cell)[:, 0].mean().round(1))
    0.3
    """
    return _from_occupancy(cell, cell.bound)


def estimate_naive(cell: Recording) -> Floats:
    """Estimate the gradient as a snapshot does, but from each receptor's occupancy averaged over the time T.

    Parameters
    ----------
    cell : Recording
        From `simulate`.

    Returns
    -------
    numpy.ndarray
        The estimated (g_x, g_y) of each trial.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> cell = hs.simulate(25, K_D=[25], fraction=[1], N=1000, k_off_T=10, g=0.3, trials=200, seed=1)
    >>> print(hs.estimate_naive(cell)[:, 0].mean().round(1))
    0.3
    """
    return _from_occupancy(cell, cell.time_bound)


def estimate_ert(cell: Recording, *, finite_T: bool = False) -> Floats:
    """Estimate the gradient from the entire receptor trajectories, by maximum likelihood.

    With u = (cos, sin) / 2, ln L = sum of bindings u.g - k_on c exp(u.g) time_free, which is concave in g.

    Parameters
    ----------
    cell : Recording
        From `simulate`.
    finite_T : bool, default False
        Also use the states at time 0. Each adds bound u.g - ln(1 + exp(u.g) c / K_D).

    Returns
    -------
    numpy.ndarray
        The estimated (g_x, g_y) of each trial. It is NaN for one with too few events for a maximum to exist.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> cell = hs.simulate(25, K_D=[25], fraction=[1], N=1000, k_off_T=10, g=0.3, trials=200, seed=1)
    >>> print(hs.estimate_ert(cell)[:, 0].mean().round(1))
    0.3
    """
    u = _directions(cell) / 2
    exposure = cell.k_off_T * cell.c / cell.K_D * (1 - cell.time_bound)
    g = np.zeros((len(exposure), 2))
    for _ in range(50):
        expected = exposure * np.exp(g @ u.T)
        surplus, variance = cell.bindings - expected, expected
        if finite_T:
            occupancy = 1 / (1 + cell.K_D / cell.c * np.exp(-g @ u.T))
            surplus, variance = surplus + cell.bound - occupancy, variance + occupancy * (1 - occupancy)
        information = np.einsum("tn,ni,nj->tij", variance, u, u)
        step = np.einsum("tij,tj->ti", np.linalg.pinv(information), surplus @ u)
        g += np.clip(step, -1, 1)
        if abs(step).max() < 1e-10:
            break
    found = (abs(step).max(-1) < 1e-8) & (cell.bindings.any(-1) | (finite_T & cell.bound.any(-1)))
    return np.where(found[:, None], g, np.nan)
