"""Where hedging starts to pay."""

from __future__ import annotations

import functools
import warnings

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hedge_model import Model, Status
from hedge_model.model.concavity import concave_at, has_bounds
from hedge_model.model.definition import is_averse
from hedge_model.model.parameters import most_sigma_mu
from hedge_model.solving.solution import affinities_in
from hedge_model.solving.solver import solve_at

from .joined import fits_its_spec
from .parameters import at_each_point, model_of, parameter, points_of
from .slices import ascending, described, is_solved, require

_WIDTH = 1e-10  # the relative width at which bisection stops; the extrapolation needs more digits than it gives
_SMALL = 1e-10  # chosen: of the scale on which the index varies. Rounding is a million times smaller.
_SMALLEST_SIGMA = 1e-9
_FARTHEST = 3e-3  # chosen: of the onset. Extrapolating further than this leaves an error near 1e-6.
_SWITCH_STEPS = 30


def _benefit(model: Model, R: int, at_transition: bool, sigma_mu: NDArray, point: dict) -> NDArray:
    """The gain from hedging. For the transition, a measure that is 0 where that is, relative to the index's scale."""
    # Where the problem is concave, hedging pays as soon as one type has headroom, which grows much the faster.
    by_headroom = concave_at(model, point) & (at_transition and has_bounds(model, concave=True))
    found = solve_at(model, point | {"sigma_mu": sigma_mu}, [1] if by_headroom.all() else [1, R])

    def at_its_R(values: NDArray) -> NDArray:
        return np.where(by_headroom, values[:, 0], values[:, -1])

    benefit = np.where(by_headroom, found.headroom[:, 0], found.hedging_gain[:, -1])
    index = at_its_R(found.objective if is_averse(model) and found.objective is not None else found.mean_ci)
    if at_transition:
        # The solver takes a gain under 1e-12 for a tie, so a gain's scale must not fall far.
        benefit = benefit / (index * np.maximum(1 - index, np.where(by_headroom, 1e-4, 0.02)))
    return np.where(at_its_R(found.status) == Status.SOLVED, benefit, np.nan)


def _crossing(benefit: functools.partial, level: float, lo: NDArray, hi: NDArray, point: dict) -> NDArray:
    """Bisect for the sigma_mu at which `benefit` passes `level`. NaN where the solver fails on the way."""
    lo, hi = np.where(benefit(lo, point) > level, 0.0, lo), hi.copy()
    while (live := np.flatnonzero((hi - lo > _WIDTH * hi) & (hi > _SMALLEST_SIGMA))).size:
        middle = (lo[live] + hi[live]) / 2
        found = benefit(middle, {name: values[live] for name, values in point.items()})
        lo[live] = np.where(found > level, lo[live], middle)
        hi[live] = np.where(found > level, middle, np.where(np.isnan(found), np.nan, hi[live]))
    return (lo + hi) / 2


def _refined(model: Model, R: int, margin: float, lo: NDArray, hi: NDArray, point: dict) -> NDArray:
    benefit = functools.partial(_benefit, model, R, margin == 0)
    if margin > 0:
        return _crossing(benefit, margin, lo, hi, point)
    # The benefit starts as some power of the distance from the transition, and so is lost in rounding close to it.
    # Aitken's rule finds the limit of three crossings whatever that power is. The grid's own point may lie among them.
    wider = np.minimum(hi * 1.01, most_sigma_mu(model))
    hi = np.where(benefit(hi, point) > 16 * _SMALL, hi, wider)
    near, middle, far = (_crossing(benefit, level * _SMALL, lo, hi, point) for level in (1, 4, 16))
    first, second = middle - near, far - middle
    regular = (first > 0) & (second > 1.2 * first)
    onset = np.maximum(near - np.divide(first**2, second - first, out=np.zeros_like(near), where=regular), 0.0)
    if (lost := (far - onset > _FARTHEST * far) & (far > _FARTHEST)).any():
        warnings.warn(
            f"At {lost.sum():,} points the index is too flat to find the transition to 1e-6. They are NaN.",
            stacklevel=1,
        )
    return np.where(lost, np.nan, onset)


def _switch(model: Model, lo: NDArray, hi: NDArray, point: dict) -> NDArray:
    """The sigma_mu at which the best single type at `lo` gives way to that at `hi`."""

    def ln_K(sigma_mu: NDArray) -> NDArray:
        found = solve_at(model, point | {"sigma_mu": sigma_mu}, 1)
        return np.log((found.fraction * affinities_in(found, model, point)).sum(-1)[:, 0])

    before, after = ln_K(lo), ln_K(hi)
    for _ in range(_SWITCH_STEPS):
        now = ln_K(middle := (lo + hi) / 2)
        same = abs(now - before) < (1e-9 if model.menu else abs(now - after))
        lo, hi = np.where(same, middle, lo), np.where(same, hi, middle)
    return hi


def _between(model: Model, margin: float, points: dict, *columns: NDArray) -> NDArray:
    """Return the onset at a block of points.

    The columns are R and two steps of the grid: that at which it first pays, and an earlier one at which the best type
    changes. A step is its two ends, of which the upper is NaN if there is no such step.
    """
    R, lo, hi, switch_lo, switch_hi, *others = map(np.array, np.broadcast_arrays(*columns, *points.values()))
    onset, wanted = np.full(hi.shape, np.nan), (R > 1) & (np.isfinite(hi) | np.isfinite(switch_hi))

    def point(chosen: NDArray) -> dict:
        return {name: values[chosen] for name, values in zip(points, others, strict=True)}

    for r in set(R[wanted].astype(int).tolist()):
        alike = wanted & (r == R)
        # Where two types are equally good, a mix of them can pay in a band that is narrower than the grid's step.
        if (chosen := alike & np.isfinite(switch_hi)).any():
            tie = _switch(model, switch_lo[chosen], switch_hi[chosen], point(chosen))
            pays = _benefit(model, r, margin == 0, tie, point(chosen)) > (margin or 16 * _SMALL)
            lo[chosen], hi[chosen] = np.where(pays, switch_lo[chosen], lo[chosen]), np.where(pays, tie, hi[chosen])
        chosen = alike & np.isfinite(hi)
        onset[chosen] = _refined(model, r, margin, lo[chosen], hi[chosen], point(chosen))
    return onset


def _first_switch(ds: xr.Dataset, before: xr.DataArray) -> xr.DataArray:
    """The first sigma_mu below `before` whose one type is not that of the point below it; NaN if there is none."""
    good, sigma = is_solved(ds), ds["sigma_mu"]
    if "fraction" not in ds or "type" not in ds.dims:
        return xr.full_like(before, np.nan)
    K_D = (ds["fraction"] * ds["K_D"].fillna(0)).sum("type").where(good & (ds["n_types"] == 1))
    ratio, jump = K_D / K_D.shift(sigma_mu=1), 1 + 1e-9 if "K_D" in ds.coords else 3  # a free K_D also drifts
    first = sigma.where((ratio > jump) | (ratio < 1 / jump), np.inf).min("sigma_mu")
    return first.where(first < before.fillna(np.inf)).where(first < sigma.where(~good, np.inf).min("sigma_mu"))


def _first_on_grid(ds: xr.Dataset, margin: float) -> xr.DataArray:
    good, sigma = is_solved(ds), ds["sigma_mu"]
    first = sigma.where(good & (ds["hedging_gain"] > margin), np.inf).min("sigma_mu")
    return first.where(first < sigma.where(~good, np.inf).min("sigma_mu"))


def _between_points(ds: xr.Dataset, margin: float) -> xr.DataArray:
    """The onset, by solving between the first point of the grid that pays and the one before."""
    ds = ascending(ds, "sigma_mu")
    hi, sigma = _first_on_grid(ds, margin), ds["sigma_mu"]
    ends = [end for top in (hi, _first_switch(ds, hi)) for end in (sigma.where(sigma < top, 0.0).max("sigma_mu"), top)]
    R = parameter(ds, "R")
    if "sigma_mu" in R.dims:  # as after `fewest_types`
        raise ValueError("R differs along sigma_mu here. Find the exact onset before choosing among R, not after.")
    refine = functools.partial(_between, model_of(ds), margin)
    return at_each_point(refine, points_of(ds, "sigma_mu"), R, *ends).transpose(*hi.dims, ...)


def hedging_onset(ds: xr.Dataset, margin: float = 0.01, *, exact: bool = False) -> xr.Dataset:
    """Find the smallest sigma_mu at which a mix gains more than a margin over the best single type.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep over sigma_mu.
    margin : float, default 0.01
        The gain in the objective that counts as paying.
    exact : bool, default False
        Solve between the first point that pays and the one before, to a relative 1e-6. A margin of 0 then gives the
        transition itself. It also looks where the best single type changes, but can miss any other band of hedging that
        is narrower than the grid's step.

    Returns
    -------
    xarray.Dataset
        ``onset``, without the dimension sigma_mu. It is NaN where no point pays, where a smaller sigma_mu is unsolved,
        and, with a warning, where the index is too saturated for the exact one.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}})
    >>> round(hs.hedging_onset(ds, margin=0, exact=True).onset.item(), 3)
    1.443
    """
    require(ds, "sigma_mu", margin=margin)
    if exact:
        fits_its_spec(ds)
    onset = _between_points(ds, margin) if exact else _first_on_grid(ds, margin)
    long_name = f"smallest sigma_mu at which hedging gains more than {margin:g}"
    return xr.Dataset({"onset": described(onset, long_name)}, attrs=ds.attrs)
