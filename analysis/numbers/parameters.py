"""The model and the parameters that a Dataset was solved with, from its `spec` attribute and its coordinates."""

import json
import math
import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from hedge_model import Model, units
from hedge_model.saved import Fingerprint, environment_from_data, model_from_data

PARAMETERS = ("c_star", "sigma_mu", "rho", "N", "g", "k_off_T")


def spec_of(ds: xr.Dataset) -> dict[str, Any]:
    """The spec that the store was made from; empty if the attribute has been dropped."""
    return json.loads(ds.attrs.get("spec", "{}"))


def _required_spec(ds: xr.Dataset) -> dict[str, Any]:
    if not isinstance(ds, xr.Dataset) or not (spec := spec_of(ds)):
        raise ValueError(
            "This needs a sweep's Dataset with its attribute `spec`. Pass a slice of it, not one variable."
        )
    return spec


def has_own_steepness(ds: xr.Dataset) -> bool:
    """Whether each sample has a g of its own, of which a cell's is the geometric mean."""
    return isinstance(stored := spec_of(ds).get("environment", {}).get("samples"), dict) and "g" in stored


def model_of(ds: xr.Dataset, *, environment: bool = True) -> Model:
    """Before any stretching by K_ratio. Leaving out the `environment` saves reading its samples."""
    spec = _required_spec(ds)
    if environment and "bootstrap_seed" in ds.attrs:
        raise ValueError("This is a bootstrap's result, whose draws have other samples. Pass the sweep's own Dataset.")
    shape = environment_from_data(spec.get("environment", {}) if environment else {})
    if isinstance(shape, Fingerprint):
        beside = " and ".join(f"`{name}`" for name in shape.arrays[1:])
        if (shape := shape.restored(ds.variables)) is None:
            raise ValueError(f"The Dataset has lost some of its coordinate `samples`. Keep that whole, with {beside}.")
    return model_from_data(spec, shape)


def idle_parameters(ds: xr.Dataset) -> tuple[str, ...]:
    """Those on which no answer depends."""
    return ("rho", "k_off_T") if spec_of(ds).get("model", {}).get("sensing") == "snapshot" else ()


def parameter(ds: xr.Dataset, name: str) -> xr.DataArray:
    """Its value at each cell: a coordinate, or a constant. It is 1 where no answer depends on it."""
    spec = _required_spec(ds)
    if name in idle_parameters(ds):
        return xr.DataArray(1.0)
    if name in ds.variables:
        return ds[name].reset_coords(drop=True).drop_attrs()
    values = spec["grid"].get(name, [spec["model"].get(name, 1.0)])
    if not isinstance(values, list) or len(values) > 1:
        raise ValueError(f"The Dataset has lost its coordinate {name}. Select without drop=True.")
    return xr.DataArray(float(values[0]))


def unit_of(ds: xr.Dataset) -> str:
    """The user's unit of concentration; empty if the Dataset has lost it."""
    labels = [ds[name].attrs.get("units") for name in ("c_star", "K_D") if name in ds.variables]
    return str(next(filter(None, labels), spec_of(ds).get("receptors", {}).get("units", "")))


def concentrations(ds: xr.Dataset, name: str, given: ArrayLike) -> NDArray:
    """In the store's unit. Each of those `given` is a number in that unit, or text such as "5 uM"."""
    unit = unit_of(ds)
    own = getattr(given, "attrs", {}).get("units", unit)
    if (units.parse(own) or own) != (units.parse(unit) or unit):
        warnings.warn(
            f'{name} is labelled {own}, but its numbers are read in the store\'s {unit}. To convert, write "5 {own}".',
            stacklevel=3,
        )
    if (values := np.asarray(given)).dtype.kind not in "UOT":
        return values.astype(float)

    def converted(value: Any) -> float:
        if not isinstance(value, str):
            return math.nan if value is None else value
        try:
            return units.in_units(value, unit)
        except ValueError as error:
            why = str(error).partition(" without molar_mass")[0].rstrip(".") if units.quantity(value) else "is unknown"
            raise ValueError(f'{name} = "{value}": {why}. Give a number in {unit}, or such as "5 {unit}".') from None

    return np.vectorize(converted, [float])(np.asarray(given, object))


def require_whole_mixes(ds: xr.Dataset) -> None:
    """After a slice along `type`, what is left of a mix would pass for all of it."""
    K_D = spec_of(ds).get("receptors", {}).get("K_D")
    needed = len(K_D) if isinstance(K_D, list) else int(ds["R"].max()) if K_D and "R" in ds.coords else 1
    if "type" not in ds.dims or not np.isin(range(needed), ds["type"]).all():
        raise ValueError("The Dataset has lost some of its dimension `type`. Pass cells with all their types.")


def has_K_ratio(ds: xr.Dataset) -> bool:
    return "K_ratio" in _required_spec(ds)["grid"]


def off_rates(ds: xr.Dataset, model: Model, K_D: Any) -> xr.DataArray:
    """k T of types with those affinities, by the store's power law. It goes on beyond the allowed affinities."""
    k_off_T = parameter(ds, "k_off_T")
    if len(set(model.allowed)) < 2:
        return k_off_T * xr.ones_like(xr.DataArray(K_D), float)
    span = np.log(parameter(ds, "K_ratio")) if has_K_ratio(ds) else math.log(model.allowed[-1] / model.allowed[0])
    return k_off_T * (K_D / model.allowed[0]) ** (np.log(parameter(ds, "rho")) / span)


def chunked_like(ds: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """Lazy, in the same chunks as `ds`, if that is."""
    chunks = {name: sizes for variable in ds.data_vars.values() for name, sizes in variable.chunksizes.items()}
    plain = xr.DataArray(
        values.values, values.coords, values.dims
    )  # older xarray leaves an axis's own values unchunked
    return plain.chunk({name: chunks.get(name, -1) for name in values.dims}) if chunks else values
