"""The model and the parameters that a Dataset was solved with, from its `spec` attribute and its coordinates."""

import contextlib
import dataclasses
import functools
import json
import math
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from hedge_model import Model, Solution
from hedge_model.model.definition import is_averse
from hedge_model.model.environment import Fingerprint
from hedge_model.model.parameters import PARAMETERS, Parameter, idle_of, own_parameter, parameters_of
from hedge_model.model.saved import (
    concentrations_in,
    number_in,
    restored,
    sample_arrays,
    saved_model,
)
from hedge_model.reference.response import OF_THE_RATES, affinities, off_rates
from hedge_model.support import units

LabelledPoints = Mapping[str, xr.DataArray]  # each parameter but R, by name, with the dimensions along which it varies


def require_dataset(given: Any) -> None:
    """Refuse what is easily taken for a sweep's Dataset."""
    if isinstance(given, Solution):
        raise ValueError(
            "This takes a Dataset, and the Solution of `solve` is bare arrays, with no axes and no model. "
            "Give the same points to `run` as a spec, with no store: it returns a Dataset."
        )
    if isinstance(given, str | os.PathLike):
        raise ValueError(f"This takes a Dataset, not a path. Pass `open_dataset({os.fspath(given)!r})`.")


def spec_of(ds: xr.Dataset) -> dict[str, Any]:
    """The spec that the store was made from; empty if the attribute has been dropped."""
    return json.loads(ds.attrs.get("spec", "{}"))


def _required_spec(ds: xr.Dataset) -> dict[str, Any]:
    require_dataset(ds)
    if not isinstance(ds, xr.Dataset) or not (spec := spec_of(ds)):
        raise ValueError(
            "This needs a sweep's Dataset with its attribute `spec`. Pass a slice of it, not one variable."
        )
    return spec


def model_of(ds: xr.Dataset, *, environment: bool = True) -> Model:
    """Return the Dataset's model, before any stretching by K_ratio.

    Without its `environment`, many samples are left as their fingerprint, which saves reading them.
    """
    _required_spec(ds)
    model = _saved(ds.attrs["spec"])[1]
    if environment and "bootstrap_seed" in ds.attrs:
        raise ValueError("This is a bootstrap's result, whose draws have other samples. Pass the sweep's own Dataset.")
    if not (environment and isinstance(stand_in := model.environment, Fingerprint)):
        return model
    if (samples := restored(stand_in, ds.variables)) is None:
        beside = " and ".join(f"`{name}`" for name in list(sample_arrays(stand_in))[1:])
        raise ValueError(f"The Dataset has lost some of its coordinate `samples`. Keep that whole, with {beside}.")
    return dataclasses.replace(model, environment=samples)


@functools.lru_cache(maxsize=8)
def _saved(text: str) -> tuple[dict[str, Any], Model]:
    """Figures ask for the model of each panel and label, and its formulas should be parsed once."""
    spec = json.loads(text)
    return spec, saved_model(spec)


def _parameters(text: str) -> Mapping[str, Parameter]:
    spec, model = _saved(text)
    return parameters_of(model, concentrations_in(spec))


def parameters_in(ds: xr.Dataset) -> Mapping[str, Parameter]:
    """Return the parameters of the Dataset's model. With no spec, any further axis of numbers is taken for one."""
    if "spec" in ds.attrs:
        return _parameters(ds.attrs["spec"])
    axes = [str(name) for name, axis in ds.coords.items() if axis.dims in ((), (name,)) and axis.dtype.kind == "f"]
    others = [name for name in axes if name not in (*PARAMETERS, "K_D", "relative_k_off", "c")]
    return PARAMETERS | {name: own_parameter(name, ds[name].attrs.get("units", "1") != "1") for name in others}


def idle_parameters(ds: xr.Dataset) -> dict[str, str]:
    """Return those on which no answer depends, each with the reason."""
    return idle_of(model_of(ds, environment=False)) if "spec" in ds.attrs else {}


def parameter(ds: xr.Dataset, name: str) -> xr.DataArray:
    """Return its value at each point: a coordinate, or a constant. One that is idle has its default."""
    spec, known = _required_spec(ds), parameters_in(ds)
    if name not in known:
        raise ValueError(f"{name!r} is no parameter of this sweep, which has {', '.join(known)}.")
    if name in idle_parameters(ds):
        return xr.DataArray(known[name].default)
    if name in ds.variables:
        return ds[name].reset_coords(drop=True).drop_attrs(deep=False)
    values = spec["grid"].get(name, [spec["model"].get(name, known[name].default)])
    if not isinstance(values, list) or len(values) > 1 or values[0] is None:
        raise ValueError(f"The Dataset has lost its coordinate {name}. Select without drop=True.")
    return xr.DataArray(number_in(values[0]))


def _names_in_use(ds: xr.Dataset) -> list[str]:
    spec = _required_spec(ds)
    given = {*spec["grid"], *spec["model"]}
    return [name for name, kind in parameters_in(ds).items() if not kind.may_be_left_out or name in given]


def points_of(ds: xr.Dataset, *without: str) -> dict[str, xr.DataArray]:
    """Return the parameters that the solver was given, but for those named, which the Dataset need not have kept."""
    return {name: parameter(ds, name) for name in _names_in_use(ds) if name not in ("R", *without)}


def _by_name(function: Callable[..., Any], names: list[str], *arrays: NDArray) -> Any:
    return function(dict(zip(names, arrays, strict=False)), *arrays[len(names) :])


def at_each_point(
    function: Callable[..., Any],
    points: LabelledPoints,
    *arrays: xr.DataArray,
    along: str | None = None,
    **options: Any,
) -> Any:
    """Apply `function(points, *arrays)`, which takes NumPy's arrays and gives floats. It is lazy if they are.

    The `arrays` have the dimension `along` last. `options` are those of `xarray.apply_ufunc`.
    """
    options = {"dask": "parallelized", "output_dtypes": [float], **options}
    return xr.apply_ufunc(
        functools.partial(_by_name, function, list(points)),
        *points.values(),
        *arrays,
        input_core_dims=[[]] * len(points) + [[along] if along else []] * len(arrays),
        **options,
    )


def affinities_of(ds: xr.Dataset) -> xr.DataArray:
    """Return the menu or the ends of the range, along the last dimension. K_ratio stretches them along its own."""
    points = {name: parameter(ds, name) for name in _names_in_use(ds) if name == "K_ratio"}
    values = affinities(model_of(ds, environment=False), {name: array.values for name, array in points.items()})
    return xr.DataArray(
        values, dims=[*(dimension for array in points.values() for dimension in array.dims), "allowed type"]
    )


def fixed_affinities(ds: xr.Dataset) -> list[float]:
    """Return those of `affinities_of` that are known to be the same at every point: all, or else the tightest."""
    allowed = model_of(ds, environment=False).allowed
    with contextlib.suppress(ValueError):
        if (stretched := affinities_of(ds)).size == len(allowed):
            return stretched.values.ravel().tolist()
    return list(allowed[:1])


def rates_of(ds: xr.Dataset, K_D: xr.DataArray) -> xr.DataArray:
    """Return k T at each point of the types that lie along the last dimension of `K_D`."""
    model = model_of(ds, environment=False)
    points = {name: parameter(ds, name) for name in _names_in_use(ds) if name in OF_THE_RATES}

    def rates(at: Mapping[str, NDArray], K: NDArray) -> NDArray:
        shape = np.broadcast_shapes(*map(np.shape, at.values()), K.shape[:-1])
        return np.broadcast_to(off_rates(model, at, K), (*shape, K.shape[-1]))

    along = str(K_D.dims[-1])
    return at_each_point(rates, points, K_D, along=along, output_core_dims=[[along]])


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
        except units.MolarMassError:
            why = f"cannot be converted to {unit} here, as that takes a molar mass"
        except ValueError as error:
            why = str(error).rstrip(".") if units.quantity(value) else "is unknown"
        raise ValueError(f'{name} = "{value}": {why}. Give a number in {unit}, or such as "5 {unit}".')

    return np.vectorize(converted, [float])(np.asarray(given, object))


def require_whole_mixes(ds: xr.Dataset) -> None:
    """After a slice along `type`, what is left of a mix would pass for all of it."""
    K_D = spec_of(ds).get("receptors", {}).get("K_D")
    needed = len(K_D) if isinstance(K_D, list) else int(ds["R"].max()) if K_D and "R" in ds.coords else 1
    if "type" not in ds.dims or not np.isin(range(needed), ds["type"]).all():
        raise ValueError("The Dataset has lost some of its dimension `type`. Pass points with all their types.")


def chunked_like(ds: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """Lazy, in the same chunks as `ds`, if that is."""
    chunks = {name: sizes for variable in ds.data_vars.values() for name, sizes in variable.chunksizes.items()}
    plain = xr.DataArray(
        values.values, values.coords, values.dims
    )  # older xarray leaves an axis's own values unchunked
    return plain.chunk({name: chunks.get(name, -1) for name in values.dims}) if chunks else values


def is_of_an_averse_cell(ds: xr.Dataset) -> bool:
    """Say whether the Dataset's spec has a `risk_aversion`, so that its objective is a power mean."""
    return "spec" in ds.attrs and is_averse(_saved(ds.attrs["spec"])[1])
