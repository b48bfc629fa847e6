"""The quantities that can be plotted: one number for each cell, with its label and colours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, LogNorm, Normalize

from .slices import gains, is_solved
from .style import units_of


@dataclass(frozen=True)
class Quantity:
    label: str
    compute: Callable[[xr.Dataset], xr.DataArray]
    scale: str = "linear"  # from 0; or "unit" (0 to 1), "log", "count"
    colours: str = "viridis"


def _first_fraction(ds: xr.Dataset) -> xr.DataArray:
    return ds["fraction"].isel(type=0, drop=True)


def _mean_K_D(ds: xr.Dataset) -> xr.DataArray:
    logs = xr.apply_ufunc(np.log, ds["K_D"].fillna(1), dask="allowed")
    return xr.apply_ufunc(np.exp, (ds["fraction"] * logs).sum("type"), dask="allowed")


_QUANTITIES = {
    "fraction": Quantity("fraction of type A (the tightest)", _first_fraction, "unit"),
    "mean_K_D": Quantity("geometric mean of $K_D$", _mean_K_D, "log"),
    "mean_ci": Quantity("mean chemotactic index", lambda ds: ds["mean_ci"], "unit"),
    "n_types": Quantity("types in use", lambda ds: ds["n_types"], "count"),
    "hedging_gain": Quantity("gain from hedging", lambda ds: ds["hedging_gain"], colours="YlGnBu"),
    "fractional_gain": Quantity("fractional gain", lambda ds: gains(ds)["fractional_gain"], colours="YlGnBu"),
    "headroom": Quantity("headroom", lambda ds: ds["headroom"], colours="YlGnBu"),
    "N_opt": Quantity("best number of receptors", lambda ds: ds["N_opt"], "log"),
    "objective": Quantity("penalised mean index", lambda ds: ds["objective"], "unit"),
}


def lookup(name: str) -> Quantity:
    if name not in _QUANTITIES:
        raise ValueError(f"{name!r} cannot be plotted. Choose from {', '.join(_QUANTITIES)}.")
    return _QUANTITIES[name]


def values_of(ds: xr.Dataset, name: str) -> xr.DataArray:
    return lookup(name).compute(ds).where(is_solved(ds))


def label_of(ds: xr.Dataset, name: str) -> str:
    return lookup(name).label + (f" ({units_of(ds)})" if name == "mean_K_D" else "")


def colouring(ds: xr.Dataset, name: str) -> dict[str, Any]:
    """A `cmap` and `norm` that span all of `ds`, for its panels to share."""
    quantity, values = lookup(name), values_of(ds, name).values
    values = values[np.isfinite(values)]
    lo, hi = (values.min(), values.max()) if values.size else (1, 1)
    cmap = colormaps[quantity.colours]
    if quantity.scale == "count":
        return {
            "cmap": cmap.resampled(max(2, int(hi))),
            "norm": BoundaryNorm(np.arange(0.5, max(2, hi) + 1), max(2, int(hi))),
        }
    if quantity.scale == "log":
        return {"cmap": cmap, "norm": LogNorm(lo, hi) if hi > 1.01 * lo else LogNorm(lo / 2, hi * 2)}
    return {"cmap": cmap, "norm": Normalize(0, 1 if quantity.scale == "unit" else hi or 1)}
