"""A ring of receptors in an exponential gradient, with exact binding and unbinding kinetics."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hedge_model.model.parameters import DEFAULTS
from hedge_model.support.concentrations import refuse_units

from .closed_forms import Floats


@dataclass(frozen=True)
class Recording:
    """What `simulate` returns: what the receptors did from time 0 to T = 1, in each of several independent trials.

    Attributes
    ----------
    c : float
        The concentration at the centre of the cell.
    type, angle, K_D, k_off_T : numpy.ndarray
        For each receptor: the index of its type, its place on the ring in radians, and its constants.
    bound, time_bound, bindings : numpy.ndarray
        For each trial and receptor: whether it was bound at time 0, for how long in all, and how often it bound.
    switches : numpy.ndarray or None
        For each trial and receptor, the times of its switches between bound and free; infinite after the last.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> cell = hs.simulate(25, K_D=[25], fraction=[1], N=1000, k_off_T=10, g=0.3, trials=200, seed=1)
    >>> cell.bindings.shape
    (200, 1000)
    """

    c: float  # at the centre of the cell
    # For each receptor
    type: NDArray[np.int64]
    angle: Floats
    K_D: Floats
    k_off_T: Floats
    # For each trial and receptor
    bound: NDArray[np.bool_]  # at time 0
    time_bound: Floats
    bindings: NDArray[np.int64]
    # For each trial, receptor and switch between bound and free, its time; infinite after the last
    switches: Floats | None


def _ring(fraction: Floats, N: int) -> tuple[NDArray[np.int64], Floats]:
    """Return the type and angle of each receptor. Each type is spread evenly, and offset from the others."""
    counts = np.diff(np.rint(N * np.cumsum([0, *fraction]))).astype(int)
    if ((fraction > 0) & (counts < 3)).any():
        raise ValueError(f"N = {N} gives the types {counts} receptors. Each needs 3 to sense a direction.")
    angles = [2 * np.pi * (np.arange(n) + i / len(counts)) / max(n, 1) for i, n in enumerate(counts)]
    return np.repeat(np.arange(len(counts)), counts), np.concatenate(angles)


def simulate(
    c: float,
    K_D: ArrayLike,
    fraction: ArrayLike,
    *,
    N: int,
    seed: int,
    g: float = DEFAULTS["g"],
    direction: float = 0.0,
    k_off_T: ArrayLike = DEFAULTS["k_off_T"],
    trials: int = 1,
    keep_switches: bool = False,
) -> Recording:
    """Simulate every binding and unbinding on a ring of receptors, from equilibrium and with no time step.

    A receptor at the angle phi sees c exp(g/2 cos(phi - direction)). It unbinds at k_off and binds at k_off c / K_D,
    independently of the others, as in the paper's reaction-limited case.

    Parameters
    ----------
    c : float
        The concentration at the centre of the cell, in the unit of `K_D`.
    K_D : array_like
        The dissociation constant of each type.
    fraction : array_like
        Each type's share of the receptors. They sum to 1.
    N : int
        The number of receptors.
    seed : int
        Of the random numbers.
    g : float, default 0.05
        The relative change in concentration across the cell.
    direction : float, default 0
        Of the gradient, in radians.
    k_off_T : array_like, default 2
        The off rate times T: one for each type, or one for all.
    trials : int, default 1
        The number of independent trials.
    keep_switches : bool, default False
        Also keep the time of every event.

    Returns
    -------
    Recording
        For `estimate_snapshot`, `estimate_naive` and `estimate_ert`.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> cell = hs.simulate(25, K_D=[25], fraction=[1], N=1000, k_off_T=10, g=0.3, trials=200, seed=1)
    >>> print(cell.time_bound.mean().round(2))
    0.5
    """
    refuse_units(c=c, K_D=K_D)
    K, f = np.atleast_1d(np.asarray(K_D, float)), np.atleast_1d(np.asarray(fraction, float))
    if K.shape != f.shape or not (f.min() >= 0 and abs(f.sum() - 1) < 1e-6):
        raise ValueError(f"fraction = {f} must hold one share for each K_D, none negative, summing to 1.")
    kind, angle = _ring(f, N)
    K, off = K[kind], np.broadcast_to(np.asarray(k_off_T, float), f.shape)[kind]
    on = off * c * np.exp(g / 2 * np.cos(angle - direction)) / K
    if not (np.isfinite(on).all() and min(c, K.min(), off.min(), trials) > 0):
        raise ValueError("c, K_D, k_off_T and trials must be positive and finite, and g finite.")

    rng, shape = np.random.default_rng(seed), (trials, len(kind))
    initial = rng.random(shape) < on / (on + off)
    time_bound, bindings, switches = np.zeros(initial.size), np.zeros(initial.size, np.int64), []
    # One switch of every receptor whose time is not yet up, in each round.
    live, bound, now = np.arange(initial.size), initial.ravel(), np.zeros(initial.size)
    on, off_rate = np.tile(on, trials), np.tile(off, trials)
    while live.size:
        then = now + rng.standard_exponential(live.size) / np.where(bound, off_rate[live], on[live])
        time_bound[live] += bound * (np.minimum(then, 1) - now)
        going = then < 1
        live, bound, now = live[going], ~bound[going], then[going]
        bindings[live] += bound
        if keep_switches:
            switches.append(np.full(initial.size, np.inf))
            switches[-1][live] = now
    times = np.stack(switches, -1).reshape(*shape, -1) if keep_switches else None
    return Recording(c, kind, angle, K, off, initial, time_bound.reshape(shape), bindings.reshape(shape), times)
