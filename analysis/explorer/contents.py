"""What the page holds of a Dataset: plain values and flat arrays, thinned to fit."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr

import hedge_model
from hedge_model import Model, Status
from hedge_model.model.concavity import concave_at, has_bounds
from hedge_model.model.definition import formulas_of, is_provable, point_names, sensing_of, sensing_settings
from hedge_model.model.environment import summaries_of
from hedge_model.model.formulas.faults import LEAST_SNR, RANGES
from hedge_model.model.formulas.linking import WORDS
from hedge_model.model.outcomes import PROVED_GAP
from hedge_model.model.words import plain
from hedge_model.reference.response import named_index, snr_scale
from hedge_model.solving.variables import MEASURES, TYPED

from ..description.axes import FEW_VALUES
from ..description.quantities import QUANTITIES, colour_scale, label_of, lookup, values_of
from ..description.words import affinity_marks, names_of
from ..numbers.environment import cumulative
from ..numbers.parameters import (
    affinities_of,
    idle_parameters,
    model_of,
    parameters_in,
    points_of,
    rates_of,
    require_whole_mixes,
    unit_of,
)
from ..numbers.rivals import best_singles
from ..numbers.slices import ascending, rule_for_types, without_samples
from ..numbers.thinning import stride_for, strided, thinned_by
from .scales import axis_scale, colour_looks, line_colours

_MOST_BYTES = 16e6  # of arrays. As text they take a third more, and Bokeh itself is 2 MB.
_MOST_POINTS = 160  # along each side of a square map. Chosen, so that it keeps up with a slider.
_MOST_ON_A_CURVE = 2000
_LN_SNR = np.linspace(-80, 40, 12001)  # where the index is tabulated; interpolation loses a relative 3e-4 at most
_AS_STORED = (*TYPED, *MEASURES)  # also where not converged


def _whole_grid(ds: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """With a dimension for each axis, even a selected one, and one value of an axis that changes nothing."""
    if missing := {"mean_ci", "hedging_gain", "headroom", "fraction", "K_D", "status", "R"} - set(ds.variables):
        raise ValueError(f"The Dataset lacks {', '.join(sorted(missing))}. Pass a sweep's Dataset, or a slice of it.")
    axes = [name for name in parameters_in(ds) if name in ds.coords]
    strayed = set(ds.dims) - {*axes, "type"} or any(ds[name].dims not in ((), (name,)) for name in axes)
    if strayed or "R" not in axes or "type" in ds["status"].dims:
        raise ValueError("The Dataset is no longer a grid of the sweep's axes. Pass the sweep's own, or a slice of it.")
    if ds["status"].size == 0:
        raise ValueError("The Dataset has no points. Pass a sweep's Dataset, or a slice of it that is not empty.")
    require_whole_mixes(ds)
    ds = ds.isel({name: slice(1) for name in idle_parameters(ds) if name in ds.dims})
    ds = ds.expand_dims([name for name in axes if name not in ds.dims]).transpose(*axes, ...)
    return ascending(ds, *axes), axes


def _shown(ds: xr.Dataset) -> list[str]:
    """Our quantities, and then any number for each point that the user has added."""
    ours = [name for name, known in QUANTITIES.items() if name != "fraction" and (known.source or name) in ds.data_vars]
    numbers = [
        name for name, values in ds.data_vars.items() if values.dtype.kind in "biuf" and "type" not in values.dims
    ]
    shown = ours + [name for name in numbers if isinstance(name, str) and name not in (*ours, "status")]
    return [name for name in shown if name != "headroom" or _has_headroom(ds)]


def _has_headroom(ds: xr.Dataset) -> bool:
    """Say whether any of its points can have one."""
    model, points = model_of(ds, environment=False), points_of(ds)
    own = point_names(model)
    grid = dict(zip(own, xr.broadcast(*(xr.DataArray(points[name]) for name in own)), strict=True))
    return has_bounds(model, bool(concave_at(model, grid).any()))


def _strides(sizes: dict[str, int], most_points: float) -> dict[Any, int]:
    """Take from whichever axis is longest, until the rest fit. R stays whole."""
    most = np.clip(_MOST_POINTS**2 // sorted([1, *sizes.values()])[-2], _MOST_POINTS, _MOST_ON_A_CURVE)
    strides = {name: stride_for(size, most) for name, size in sizes.items()}

    def left(name: str) -> int:
        return len(strided(sizes[name], strides[name]))

    while math.prod(map(left, sizes)) > most_points:
        longest = max((name for name in sizes if name != "R"), key=left)
        strides[longest] += 1 + strides[longest] // 20
    return strides


def _by_axes(values: xr.DataArray, axes: list[str]) -> dict[str, Any]:
    """Return what `rowAt` in points.js reads: a row of numbers for each place along those axes that they vary on."""
    own = [name for name in axes if name in values.dims]
    width = math.prod(size for name, size in values.sizes.items() if name not in own)
    flat = values.transpose(*own, ...).values.astype(float).flatten()
    return {"axes": [axes.index(name) for name in own], "width": width, "values": flat}


def _physics(ds: xr.Dataset, model: Model, axes: list[str]) -> dict[str, Any]:
    """Return all that physics.js needs. All but the sensing goes as tables, so that it need not know the laws."""
    points, z = points_of(ds), np.sinh(np.linspace(-3.5, 3.5, 4001))
    typical = {name: summary.typical for name, summary in summaries_of(model.environment).items()}
    return {
        "sensing": model.sensing,
        "options": sensing_settings(model),
        "formulas": {key: json.loads(json.dumps(getattr(formulas_of(model), key))) for key in WORDS},
        "ranges": {key: list(ends) for key, ends in RANGES.items()},
        "least_snr": LEAST_SNR,
        "rates": _by_axes(rates_of(ds, affinities_of(ds)), axes) if sensing_of(model).averaging else None,
        "scale": _by_axes(snr_scale(model, points | {"N": 1.0}), axes),
        "constants": typical | {name: float(values) for name, values in points.items() if name not in axes},
        "of_types": {name: list(values) for name, values in (model.type_parameters or {}).items()},
        "index": {"x": _LN_SNR, "y": np.log(np.maximum(named_index(model, np.exp(_LN_SNR)), 1e-300))},
        "cumulative": {"x": z, "y": cumulative(model, 1.0, z)},
        "bins": 60 if isinstance(model.environment, hedge_model.Samples) else 200,
    }


def on_the_page(whole: xr.Dataset) -> xr.Dataset:
    """In memory, thinned to fit, and with a dimension for each axis."""
    model = model_of(whole, environment=False)
    ds, axes = _whole_grid(ascending(without_samples(whole), "type"))
    for_each_R = len(_shown(ds)) + ds.sizes["type"] * (1 + ("K_D" in ds.data_vars))
    for_all_R = 3 + len(model.allowed) * sensing_of(model).averaging  # the single type, and at most all the off rates
    point_bytes = 8 * (for_each_R + for_all_R / ds.sizes["R"]) + 1
    ds = thinned_by(ds, _strides({name: ds.sizes[name] for name in axes}, _MOST_BYTES / point_bytes))
    return ds.assign(status=ds["status"].fillna(int(Status.PENDING)).astype(np.int8))  # NaN where the user masked it


def _quantities(ds: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The label, the meaning and the colours of each that can be shown."""
    quantities = {}
    for name in _shown(ds):
        known, label = lookup(ds, name), label_of(ds, name)
        meaning = known.meaning + f" It leaves out {rule_for_types(ds)}." * (name == "n_types")
        looks = colour_looks(colour_scale(known, values_of(ds, name).values))
        quantities[name] = {"label": plain(label) if name in QUANTITIES else label, "meaning": meaning, **looks}
    known, names = QUANTITIES["fraction"], [plain(name) for name in names_of(ds)]
    slots = ds.sizes["type"] if "K_D" in ds.coords else 1  # only a menu's types are the same at every point
    for slot in range(slots):
        own = names[slot] if names else f"type {slot + 1}" if "K_D" in ds.coords else "the tightest type in use"
        looks = colour_looks(colour_scale(known, ds["fraction"].isel(type=slot).values))
        quantities[f"fraction {slot}"] = {
            "label": f"fraction of {own}",
            "meaning": known.meaning,
            "slot": slot,
            **looks,
        }
    return quantities


def first_view(ds: xr.Dataset) -> dict[str, Any]:
    """The quantity, the two axes and the point that the page opens on: that where hedging gains most."""
    gain = ds["hedging_gain"].where(ds["status"] == int(Status.SOLVED), -1)
    axes = [name for name in parameters_in(ds) if name in ds.dims]
    long = [name for name in axes if ds.sizes[name] > 1] or ["R"]
    fine = [name for name in axes if ds.sizes[name] > FEW_VALUES and name != "R"] or long[:1]
    place = np.unravel_index(gain.transpose(*axes).values.argmax(), [ds.sizes[name] for name in axes])
    return {
        "quantity": "hedging_gain" if gain.max() > 0 else "mean_ci",
        "x": fine[0],
        "y": [*fine, "curves"][1],
        "place": {name: int(i) for name, i in zip(axes, place, strict=True)},
    }


def contents(whole: xr.Dataset, ds: xr.Dataset) -> dict[str, Any]:
    """All that the scripts are given. `ds` is the part of `whole` that is `on_the_page`."""
    model, axes, quantities = model_of(whole), [name for name in parameters_in(ds) if name in ds.dims], _quantities(ds)
    arrays = {name: values_of(ds, name).astype(float) for name in _shown(ds)}
    arrays |= {name: ds[name] for name in (*_AS_STORED, "status") if name in ds.data_vars}
    allowed = affinities_of(ds)
    stretches = [ds.isel(dict(zip(allowed.dims, place, strict=False))) for place in np.ndindex(allowed.shape[:-1])]
    return {
        "axes": [axis_scale(name, parameters_in(ds)[name], ds[name].values, unit_of(ds)) for name in axes],
        "arrays": {name: values.transpose(*axes, ...).values.flatten() for name, values in arrays.items()},
        "single": {name: values.astype(float).flatten() for name, values in best_singles(ds, model).items()},
        "quantities": quantities,
        "dimensions": [name for name in axes if name in whole.dims],
        "line_colours": line_colours(ds.sizes["R"]),
        "slots": ds.sizes["type"],
        "menu": bool(model.menu),
        "allowed": _by_axes(allowed, axes),
        "marks": [[(K, plain(name)) for K, name in affinity_marks(part)] for part in stretches],
        "names": [plain(name) for name in names_of(ds)],
        "units": unit_of(ds),
        "exhaustive": bool(model.menu and (model.concave or model.formulas)),  # wherever it has a headroom
        "provable": is_provable(model),
        "proved_gap": PROVED_GAP,
        "physics": _physics(ds, model, axes),
        "first": first_view(ds),
    }
