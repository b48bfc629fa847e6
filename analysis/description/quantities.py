"""The quantities that can be plotted: one number for each point, with its label and colours."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hedge_model.solving.variables import VARIABLES

from ..numbers.computed import name_for
from ..numbers.parameters import is_of_an_averse_cell
from ..numbers.slices import MATTERS, gains, is_solved, types_that_matter
from .words import index_name, names_of, units_of


@dataclass(frozen=True)
class Quantity:
    label: str
    meaning: str
    source: str | None = None  # the variable that it is derived from
    derive: Callable[[xr.Dataset], xr.DataArray] | None = None
    scale: str = "linear"  # from 0; or "unit" (within 0 to 1), "log", "count", "signed" (about 0, if any is below)
    colours: str = "viridis"


@dataclass(frozen=True)
class ColourScale:
    lo: float
    hi: float
    kind: str  # "linear", "log" or "count"
    colours: str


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


QUANTITIES = {
    "hedging_gain": Quantity(
        "gain from hedging", "How much the best mix adds to the mean index of the best single type.", colours="YlGnBu"
    ),
    "mean_ci": Quantity(
        "mean index", "The best mix's index, averaged over the concentrations that the cell may meet.", scale="unit"
    ),
    "fraction": Quantity(
        "fraction of the tightest type",
        "Its share of the receptors in the best mix.",
        "fraction",
        _first_fraction,
        "unit",
    ),
    "mean_K_D": Quantity(
        "geometric mean of $K_D$", "Over all the receptors of the best mix.", "fraction", _mean_K_D, "log"
    ),
    "K_D_span": Quantity(
        "weakest over tightest $K_D$ in use", "It is 1 for a single type.", "fraction", _K_D_span, "log"
    ),
    "n_types": Quantity("types that matter", "How many types the best mix has.", "n_types", types_that_matter, "count"),
    "fractional_gain": Quantity(
        "fractional gain",
        "The gain from hedging, as a fraction of what the best single type scores.",
        "hedging_gain",
        _fractional_gain,
        colours="YlGnBu",
    ),
    "headroom": Quantity("headroom", "No mix of any number of allowed types can add more than this.", colours="YlGnBu"),
    "gap": Quantity("gap", "No other mix of at most R types can add more than this.", colours="YlGnBu"),
    "N_opt": Quantity("best number of receptors", "The cell may add receptors, at a cost.", scale="log"),
    "objective": Quantity("penalised mean index", "The mean index after the cost of added receptors.", scale="unit"),
    "R": Quantity("types needed", "The smallest R that comes close to the best.", scale="count"),
    "share": Quantity("fraction of the receptors", "One type's share in the best mix.", scale="unit"),
    "given_mean_ci": Quantity("mean index of the given mix", "As `score` gives it.", scale="unit"),
    "given_objective": Quantity("power mean of the given mix's index", "As `score` gives it.", scale="unit"),
    "shortfall": Quantity(
        "shortfall of the given mix", "What the best mix adds to it.", scale="signed", colours="YlOrBr"
    ),
}
# The label and the meaning of those that are others for an averse cell.
_IF_AVERSE = {
    "objective": (
        "power mean of the index",
        "What the cell maximises: the sure index that it would take in exchange, after any cost of added receptors.",
    ),
    "hedging_gain": ("gain from hedging", "How much the best mix adds to the objective of the best single type."),
    "headroom": ("headroom", "No mix of any number of allowed types can add more than this to the objective."),
    "gap": ("gap", "No other mix of at most R types can add more than this to the objective."),
}
HEDGED = f"a mix gains over {MATTERS:.1%}"  # the line around the points with several types that matter
_WIDE = 0.8  # chosen: of 0 to 1. Values that span less get a colour scale of their own.


def _own_name(values: xr.DataArray) -> str:
    """Return its `long_name`, unless that is a stored variable's, which arithmetic hands on to its result."""
    name = str(values.attrs.get("long_name", ""))
    return "" if any(name in (variable.long_name, variable.if_averse) for variable in VARIABLES.values()) else name


def _is_negative(ds: xr.Dataset, name: str) -> bool:
    return ds[name].chunks is None and bool((ds[name] < -1e-12).any())


def _as_it_stands(ds: xr.Dataset, known: Quantity, variable: str) -> Quantity:
    """Return a quantity that rests on one of a sweep's variables, which the user may have replaced by another thing.

    Arithmetic keeps a variable's name and attributes. So our label needs the sweep's spec, and no negative value.
    """
    own = _own_name(ds[variable])
    if _is_negative(ds, variable):
        return dataclasses.replace(known, label=own or name_for(variable), meaning="", scale="signed")
    if own:
        return dataclasses.replace(known, label=own)
    return known if "spec" in ds.attrs or known.source else dataclasses.replace(known, label=variable)


def _ours(ds: xr.Dataset, name: str) -> Quantity:
    known = QUANTITIES[name]
    if name in _IF_AVERSE and is_of_an_averse_cell(ds):
        known = dataclasses.replace(known, label=_IF_AVERSE[name][0], meaning=_IF_AVERSE[name][1])
    if name == "fraction" and "type" in ds.dims and (names := names_of(ds)):
        known = dataclasses.replace(known, label=f"fraction of {names[0]}")
    elif name == "mean_ci":
        known = dataclasses.replace(known, label=f"mean {index_name(ds)}")
    elif name == "mean_K_D":
        known = dataclasses.replace(known, label=f"{known.label} ({units_of(ds)})")
    return _as_it_stands(ds, known, name) if name in VARIABLES else known


def lookup(ds: xr.Dataset, name: str) -> Quantity:
    if name in ds.data_vars and "type" not in ds[name].dims:
        if name not in QUANTITIES:
            return Quantity(_own_name(ds[name]) or name, "", scale="signed")
        known = _ours(ds, name)
        return known if known.source == name == "n_types" else dataclasses.replace(known, derive=None)
    derived = [key for key, known in QUANTITIES.items() if known.source in ds.data_vars]
    if name not in derived and not (name in QUANTITIES and name in ds.data_vars):
        choices = {*map(str, ds.data_vars), *derived} - {"K_D"}
        raise ValueError(f"{name!r} cannot be plotted. Choose from {', '.join(sorted(choices))}.")
    return _ours(ds, name)


def values_of(ds: xr.Dataset, name: str) -> xr.DataArray:
    quantity = lookup(ds, name)
    return (quantity.derive(ds) if quantity.derive else ds[name]).where(is_solved(ds))


def label_of(ds: xr.Dataset, name: str) -> str:
    return lookup(ds, name).label


def colour_scale(quantity: Quantity, values: NDArray) -> ColourScale:
    """One that spans all the `values`, so that panels can share it, and it holds still while a slider moves."""
    finite = values[np.isfinite(values)]
    lo, hi = (float(finite.min()), float(finite.max())) if finite.size else (1.0, 1.0)
    flat, scale, colours = hi - lo <= 1e-6 * abs(hi), quantity.scale, quantity.colours
    if scale == "count":
        return ColourScale(0.5, max(2, hi) + 0.5, scale, colours)
    if scale == "log":
        return ColourScale(*((lo, hi) if hi > 1.01 * lo else (lo / 2, hi * 2)), scale, colours)
    if scale == "unit":
        lo, hi = (min(0.0, lo), 1.0) if flat or hi - lo >= _WIDE else (lo, hi)
    elif scale == "signed" and lo < -1e-3 * max(hi, 1e-6):
        lo, hi, colours = -max(hi, -lo), max(hi, -lo), "PuOr_r"
    else:
        lo, hi = min(0.0, lo), hi or 1.0
    return ColourScale(lo, hi if hi > lo else 0.0, "linear", colours)
