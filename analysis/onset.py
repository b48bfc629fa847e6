"""Where hedging starts to pay."""

from __future__ import annotations

import functools

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import hedge_model
from hedge_model import Model, Status
from hedge_model.problem import stretched

from .settings import has_K_ratio, model_of, parameter
from .slices import described, is_solved, require

EXACT = 1e-10  # the relative width at which bisection stops; the extrapolation needs more digits than it gives
_OTHERS = ("c_star", "rho", "N", "g", "k_off_T")
_SMALL = 1e-10  # chosen: of the scale on which the index varies. Rounding is a million times smaller.
_SMALLEST_SIGMA = 1e-9


def _benefit(model: Model, R: int, at_transition: bool, sigma_mu: NDArray, point: dict) -> NDArray:
    """The gain from hedging. For the transition, a measure that is 0 where that is, relative to the index's scale."""
    # Where the problem is concave, hedging pays as soon as one type has headroom, which grows much the faster.
    by_headroom = at_transition and model.concave
    found = hedge_model.solve(model, sigma_mu=sigma_mu, R=1 if by_headroom else R, **point)
    benefit, index = (found.headroom if by_headroom else found.hedging_gain)[:, 0], found.mean_ci[:, 0]
    if at_transition:
        benefit = benefit / (index * np.maximum(1 - index, 1e-4))
    return np.where(found.status[:, 0] == Status.SOLVED, benefit, np.nan)


def _crossing(benefit: functools.partial, level: float, lo: NDArray, hi: NDArray, point: dict, width: float) -> NDArray:
    """Bisect for the sigma_mu at which `benefit` passes `level`. NaN where the solver fails on the way."""
    lo, hi = np.where(benefit(lo, point) > level, 0.0, lo), hi.copy()
    while (live := np.flatnonzero((hi - lo > width * hi) & (hi > _SMALLEST_SIGMA))).size:
        middle = (lo[live] + hi[live]) / 2
        found = benefit(middle, {name: values[live] for name, values in point.items()})
        lo[live] = np.where(found > level, lo[live], middle)
        hi[live] = np.where(found > level, middle, np.where(np.isnan(found), np.nan, hi[live]))
    return (lo + hi) / 2


def _refined(model: Model, R: int, margin: float, lo: NDArray, hi: NDArray, point: dict, width: float) -> NDArray:
    benefit = functools.partial(_benefit, model, R, margin == 0)
    if margin > 0 or width > EXACT:
        return _crossing(benefit, margin or _SMALL, lo, hi, point, width)
    # The benefit starts as some power of the distance from the transition, and so is lost in rounding close to it.
    # Aitken's rule finds the limit of three crossings whatever that power is. The grid's own point may lie among them.
    wider = np.minimum(hi * 1.01, model.environment.most_sigma_mu if model.environment else 1e4)
    hi = np.where(benefit(hi, point) > 16 * _SMALL, hi, wider)
    near, middle, far = (_crossing(benefit, level * _SMALL, lo, hi, point, width) for level in (1, 4, 16))
    first, second = middle - near, far - middle
    regular = (first > 0) & (second > 1.2 * first)
    return np.maximum(near - np.divide(first**2, second - first, out=np.zeros_like(near), where=regular), 0.0)


def _between(model: Model, margin: float, width: float, *columns: NDArray) -> NDArray:
    """For blocks of the bracket's two ends, R, K_ratio (0 if there is none) and the _OTHERS."""
    lo, hi, R, K_ratio, *others = np.broadcast_arrays(*columns)
    onset = np.full(hi.shape, np.nan)
    for r, ratio in set(zip(R[np.isfinite(hi)].tolist(), K_ratio[np.isfinite(hi)].tolist(), strict=True)):
        cells = np.isfinite(hi) & (r == R) & (K_ratio == ratio)
        point = {name: values[cells] for name, values in zip(_OTHERS, others, strict=True)}
        own = stretched(model, ratio) if ratio else model
        onset[cells] = _refined(own, int(r), margin, lo[cells], hi[cells], point, width)
    return onset


def first_on_grid(ds: xr.Dataset, margin: float) -> xr.DataArray:
    good, sigma = is_solved(ds), ds["sigma_mu"]
    first = sigma.where(good & (ds["hedging_gain"] > margin), np.inf).min("sigma_mu")
    return first.where(first < sigma.where(~good, np.inf).min("sigma_mu"))


def between_points(ds: xr.Dataset, margin: float, width: float) -> xr.DataArray:
    """The onset to a relative `width`, by solving between the first point of the grid that pays and the one before."""
    hi, sigma = first_on_grid(ds, margin), ds["sigma_mu"]
    lo = sigma.where(sigma < hi, 0.0).max("sigma_mu")
    R = parameter(ds, "R")
    if "sigma_mu" in R.dims:  # as after `fewest_types`
        raise ValueError("R differs along sigma_mu here. Find the exact onset before choosing among R, not after.")
    columns = [R, parameter(ds, "K_ratio") if has_K_ratio(ds) else 0, *(parameter(ds, name) for name in _OTHERS)]
    refine = functools.partial(_between, model_of(ds), margin, width)
    return xr.apply_ufunc(refine, lo.transpose(*hi.dims), hi, *columns, dask="parallelized", output_dtypes=[float])


def hedging_onset(ds: xr.Dataset, margin: float = 0.01, *, exact: bool = False) -> xr.Dataset:
    """`onset` is the smallest sigma_mu of the grid at which a mix gains more than `margin`.

    It is NaN where none does, and where a smaller sigma_mu is unsolved.

    With `exact`, it solves between that point and the one before, to a relative 1e-6. A margin of 0 then gives the
    transition itself, at which a second type first comes in.
    """
    require(ds, "sigma_mu", margin=margin)
    onset = between_points(ds, margin, EXACT) if exact else first_on_grid(ds, margin)
    long_name = f"smallest sigma_mu at which hedging gains more than {margin:g}"
    return xr.Dataset({"onset": described(onset, long_name)}, attrs=ds.attrs)
