"""The quantities that can be plotted: one number for each cell, with its label and colours."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..numbers.slices import MATTERS, gains, is_solved, types_that_matter
from .words import index_name, names_of, units_of


@dataclass(frozen=True)
class Quantity:
    label: str
    source: str  # the variable that it is, or is derived from
    scale: str = "linear"  # from 0; or "unit" (0 to 1), "log", "count"
    colours: str = "viridis"
    derive: Callable[[xr.Dataset], xr.DataArray] | None = None


def _first_fraction(ds: xr.Dataset) -> xr.DataArray:
    return ds["fraction"].isel(type=0, drop=True)


def _fractional_gain(ds: xr.Dataset) -> xr.DataArray:
    return gains(ds)["fractional_gain"]


def _mean_K_D(ds: xr.Dataset) -> xr.DataArray:
    logs = xr.apply_ufunc(np.log, ds["K_D"].fillna(1), dask="allowed")
    return xr.apply_ufunc(np.exp, (ds["fraction"] * logs).sum("type"), dask="allowed")


def _K_D_span(ds: xr.Dataset) -> xr.DataArray:
    used = ds["K_D"].where(ds["fraction"] >= MATTERS)
    return used.fillna(0).max("type") / used.fillna(np.inf).min("type")


_QUANTITIES = {
    "fraction": Quantity("fraction of type A (the tightest)", "fraction", "unit", derive=_first_fraction),
    "mean_K_D": Quantity("geometric mean of $K_D$", "fraction", "log", derive=_mean_K_D),
    "K_D_span": Quantity("weakest over tightest $K_D$ in use", "fraction", "log", derive=_K_D_span),
    "share": Quantity("fraction of the receptors", "share", "unit"),
    "given_mean_ci": Quantity("mean index of the given mix", "given_mean_ci", "unit"),
    "shortfall": Quantity("shortfall of the given mix", "shortfall", colours="YlOrBr"),
    "mean_ci": Quantity("mean chemotactic index", "mean_ci", "unit"),
    "n_types": Quantity("types that matter", "n_types", "count", derive=types_that_matter),
    "R": Quantity("types needed", "R", "count"),
    "hedging_gain": Quantity("gain from hedging", "hedging_gain", colours="YlGnBu"),
    "fractional_gain": Quantity("fractional gain", "hedging_gain", colours="YlGnBu", derive=_fractional_gain),
    "headroom": Quantity("headroom", "headroom", colours="YlGnBu"),
    "gap": Quantity("gap", "gap", colours="YlGnBu"),
    "N_opt": Quantity("best number of receptors", "N_opt", "log"),
    "objective": Quantity("penalised mean index", "objective", "unit"),
}


def lookup(ds: xr.Dataset, name: str) -> Quantity:
    if name in ds.data_vars and "type" not in ds[name].dims:
        plain = Quantity(str(ds[name].attrs.get("long_name", name)), name)
        known = _QUANTITIES.get(name, plain)
        return known if name == "n_types" else dataclasses.replace(known, source=name, derive=None)
    if name not in _QUANTITIES or _QUANTITIES[name].source not in ds.data_vars:
        choices = {
            *map(str, ds.data_vars),
            *(key for key, known in _QUANTITIES.items() if known.source in ds.data_vars),
        }
        raise ValueError(f"{name!r} cannot be plotted. Choose from {', '.join(sorted(choices - {'K_D'}))}.")
    return _QUANTITIES[name]


def values_of(ds: xr.Dataset, name: str) -> xr.DataArray:
    quantity = lookup(ds, name)
    return (quantity.derive(ds) if quantity.derive else ds[quantity.source]).where(is_solved(ds))


def label_of(ds: xr.Dataset, name: str) -> str:
    if name == "fraction" and "type" in ds.dims and (names := names_of(ds)):
        return f"fraction of {names[0]}"
    if name == "mean_ci":
        return f"mean {index_name(ds)}"
    return lookup(ds, name).label + (f" ({units_of(ds)})" if name == "mean_K_D" else "")
