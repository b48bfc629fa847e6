"""Whether a Dataset's `spec` is true of its points.

`xarray.concat` and `xarray.merge` keep the first Dataset's attributes, so the result claims one model for all. Whatever
computes from that claim, or prints it, comes here first: a few stored mixes must give their stored mean index.
"""

import contextlib
import math
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hedge_model import Model
from hedge_model.model.definition import is_averse
from hedge_model.model.saved import source_name
from hedge_model.reference.means import plain_mean, plain_value
from hedge_model.reference.response import penalised
from hedge_model.solving.variables import VARIABLES, variables_of
from hedge_model.support.warning import SweepWarning

from .parameters import affinities_of, model_of, parameter, parameters_in, require_dataset
from .receptors import given_mix, receptors_of
from .slices import is_solved

_CHECKED = "spec_is_checked"  # an attribute of our own copies, which no user gets
_TOLERANCE = 1e-7  # ten times the accuracy of a mean index
_STRETCHES = 8  # into which each axis is cut. Each is looked at twice, if it has solved points.
_CANDIDATES = 2000  # points in memory among which solved ones are looked for
_MOST_CASES = 64  # along a dimension that a join has made, where each is looked at


def _is_read_from_one_store(ds: xr.Dataset) -> bool:
    """Say whether all the means come from `sweep.open_dataset` of a store with this very spec. That reads nothing."""
    graph = ds["mean_ci"].__dask_graph__()
    roots = [name for name, needs in getattr(graph, "dependencies", {}).items() if not needs]
    return len(roots) == 1 and str(roots[0]).startswith(source_name("mean_ci", ds.attrs["spec"]))


def _some_solved_points(ds: xr.Dataset) -> xr.Dataset:
    """Return them in memory along one dimension. Of a lazy Dataset only a few chunks are read."""
    sizes, known, dice = ds["mean_ci"].sizes, parameters_in(ds), np.random.default_rng(0)
    ds = ds[[name for name in ("mean_ci", "fraction", "K_D", "N_opt", "objective", "status") if name in ds.data_vars]]
    stretches = {name: min(size, _STRETCHES if name in known else _MOST_CASES) for name, size in sizes.items()}
    count = max([_STRETCHES, *stretches.values()]) if ds["mean_ci"].chunks else _CANDIDATES
    places = {
        name: dice.permutation(np.linspace(0, size - 1, count).round().astype(int)) for name, size in sizes.items()
    }
    some = ds.isel({name: xr.DataArray(place, dims="a point") for name, place in places.items()}).compute()
    some = some if "a point" in some.dims else some.expand_dims("a point")
    rows, kept, looks = np.flatnonzero(is_solved(some).values), dict[tuple[int, ...], int](), Counter[tuple]()
    for row in rows:
        homes = [(name, place[row] * stretches[name] // sizes[name]) for name, place in places.items()]
        if (where := tuple(place[row] for place in places.values())) not in kept and (
            not homes or any(looks[home] < 2 for home in homes)
        ):
            kept[where] = int(row)
            looks.update(homes)
    return some.isel({"a point": list(kept.values())})


def _is_allowed(model: Model, allowed: NDArray, K_D: NDArray, fraction: NDArray) -> bool:
    if model.menu:
        return K_D.shape == allowed.shape and bool(np.allclose(K_D, allowed, rtol=1e-6, atol=0))
    used = K_D[fraction > 0]
    return not model.bounds or bool(allowed[0] / 1.000001 <= used.min() <= used.max() <= allowed[1] * 1.000001)


def _strays(ds: xr.Dataset) -> Iterator[str]:
    """Yield what is amiss at each of a few points that do not fit the spec."""
    some, model = _some_solved_points(ds), model_of(ds)
    own, points, *types = receptors_of(some, model)
    stored, count = some["mean_ci"].values, some.sizes["a point"]
    columns = {name: np.broadcast_to(values.values, count) for name, values in points.items()}
    K_D, fraction = (values.transpose("a point", "type").values for values in xr.broadcast(*types))
    allowed = np.broadcast_to(affinities_of(some).values, (count, len(model.allowed)))
    basal = np.broadcast_to(parameter(some, "N").values, count) if is_averse(model) else np.empty(0)
    for i in range(count):
        point = {name: float(column[i]) for name, column in columns.items()}
        mean, fineness = plain_mean(own, point, K_D[i], fraction[i]), 1
        if model.formulas and abs(mean - stored[i]) > _TOLERANCE:  # it may be too sharp for the usual rule
            fineness = 50
            mean = plain_mean(own, point, K_D[i], fraction[i], fineness)
        if abs(mean - stored[i]) > _TOLERANCE:  # a NaN tells nothing: a formula may fail where no solver looks
            yield f"a mix with a mean_ci of {stored[i]:.6g} has {mean:.6g} under that spec"
        elif not (given_mix(some) or _is_allowed(model, allowed[i], K_D[i], fraction[i])):
            yield "a mix has a K_D which that spec does not allow"
        elif is_averse(model) and "objective" in some:
            value = plain_value(own, point, K_D[i], fraction[i], fineness)
            if abs(penalised(model, value, point["N"] - basal[i]) - some["objective"].values[i]) > _TOLERANCE:
                yield "an objective has another risk_aversion, or another penalty, than that spec's"
    if count and "objective" in some and "objective" not in variables_of(model):
        if (
            some["objective"].attrs.get("long_name") == VARIABLES["objective"].if_averse
        ):  # and no variable of the user's
            yield "some points have a risk_aversion, which that spec lacks"
    elif model.N_penalty and "objective" in some and not is_averse(model):
        objective = penalised(model, some["mean_ci"], some["N_opt"] - parameter(some, "N"))
        if (abs(objective - some["objective"]) > _TOLERANCE).any():
            yield "an objective has another penalty than that spec's"


def fits_its_spec(ds: xr.Dataset) -> bool:
    """Say whether the Dataset's points are of the model that it claims, and warn the caller's caller if not.

    One that has lost what the check needs is taken at its word.
    """
    require_dataset(ds)
    checkable = isinstance(ds, xr.Dataset) and "spec" in ds.attrs and "mean_ci" in ds.data_vars
    if not checkable or {_CHECKED, "bootstrap_seed"} & set(ds.attrs) or "type" in ds["mean_ci"].dims:
        return True
    stray = None
    if math.prod(ds["mean_ci"].shape) > 0 and not _is_read_from_one_store(ds):
        with contextlib.suppress(ValueError, KeyError, RuntimeError, OSError):
            stray = next(_strays(ds), None)
    if stray:
        warnings.warn(
            f"The Dataset's points are not all of the model in its attribute `spec`: {stray}. xarray keeps the first "
            "spec when it joins sweeps, or computes with them. "
            "Apply this function to each sweep, and join the results.",
            SweepWarning,
            stacklevel=3,
        )
    return stray is None


def claiming(ds: xr.Dataset, fits: bool) -> xr.Dataset:
    """Return a copy to draw from, which is not checked again: with its spec if that `fits`, and otherwise with none."""
    return ds.drop_attrs(deep=False).assign_attrs(
        {key: value for key, value in ds.attrs.items() if fits or key != "spec"} | {_CHECKED: 1}
    )
