"""What the page holds of a Dataset: plain values and flat arrays, thinned to fit."""

import json
import math
import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import hedge_model
from hedge_model import Model, Status
from hedge_model.problem import PROVED_GAP, stretched

from ..description.quantities import lookup, values_of
from ..description.words import index_name, model_phrases
from ..numbers.environment import cumulative
from ..numbers.parameters import (
    PARAMETERS,
    has_K_ratio,
    idle_parameters,
    model_of,
    parameter,
    require_whole_mixes,
    spec_of,
)
from ..numbers.slices import MEASURES, ascending, rule_for_types, status_of, without_samples
from .scales import axis_scale, colour_scale, line_colours

_AXES = ("c_star", "sigma_mu", "rho", "R", "N", "g", "k_off_T", "K_ratio")
_MOST_BYTES = 16e6  # of arrays. As text they take a third more, and Bokeh itself is 2 MB.
_MOST_POINTS = 160  # along each side of a square map. Chosen, so that it keeps up with a slider.
_MOST_ON_A_CURVE = 2000
_MOST_SPEC = 100_000  # characters
_LN_SNR = np.linspace(-80, 40, 12001)  # where the index is tabulated; interpolation loses a relative 3e-4 at most
_AS_STORED = ("fraction", "K_D", *MEASURES)  # also where not converged
_QUANTITIES = {
    "hedging_gain": "gain over the best single type",
    "mean_ci": "mean index",
    "mean_K_D": "geometric mean of K_D",
    "K_D_span": "weakest over tightest K_D in use",
    "n_types": "number of types",
    "fractional_gain": "gain as a fraction",
    "headroom": "headroom",
    "gap": "gap",
    "N_opt": "best number of receptors",
    "objective": "mean index less the penalty",
}


def _whole_grid(ds: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """With a dimension for each axis, even a selected one, and one value of an axis that changes nothing."""
    if missing := {"mean_ci", "hedging_gain", "headroom", "fraction", "K_D", "status", "R"} - set(ds.variables):
        raise ValueError(f"The Dataset lacks {', '.join(sorted(missing))}. Pass a sweep's Dataset, or a slice of it.")
    if has_K_ratio(ds) and "K_ratio" not in ds.coords:
        ds = ds.assign_coords(K_ratio=parameter(ds, "K_ratio").item())
    axes = [name for name in _AXES if name in ds.coords]
    strayed = set(ds.dims) - {*axes, "type"} or any(ds[name].dims not in ((), (name,)) for name in axes)
    if strayed or "R" not in axes or "type" in ds["status"].dims:
        raise ValueError("The Dataset is no longer a grid of the sweep's axes. Pass the sweep's own, or a slice of it.")
    if ds["status"].size == 0:
        raise ValueError("The Dataset has no cells. Pass a sweep's Dataset, or a slice of it that is not empty.")
    require_whole_mixes(ds)
    ds = ds.isel({name: slice(1) for name in idle_parameters(ds) if name in ds.dims})
    ds = ds.expand_dims([name for name in axes if name not in ds.dims]).transpose(*axes, ...)
    return ascending(ds, *axes), axes


def _shown(ds: xr.Dataset) -> list[str]:
    """Our quantities, and then any number for each cell that the user has added."""
    ours = [name for name in _QUANTITIES if name in ds or name in ("mean_K_D", "K_D_span", "fractional_gain")]
    numbers = [
        name for name, values in ds.data_vars.items() if values.dtype.kind in "biuf" and "type" not in values.dims
    ]
    return ours + [name for name in numbers if isinstance(name, str) and name not in (*ours, "status")]


def _strides(sizes: dict[str, int], most_cells: float) -> dict[str, int]:
    """Take from whichever axis is longest, until the rest fit. R stays whole."""
    most = np.clip(_MOST_POINTS**2 // sorted([1, *sizes.values()])[-2], _MOST_POINTS, _MOST_ON_A_CURVE)
    strides = {name: math.ceil(size / most) for name, size in sizes.items()}

    def left(name: str) -> int:
        return math.ceil(sizes[name] / strides[name])

    while math.prod(map(left, sizes)) > most_cells:
        longest = max((name for name in sizes if name != "R"), key=left)
        strides[longest] += 1 + strides[longest] // 20
    return strides


def _best_single(ds: xr.Dataset, model: Model) -> dict[str, NDArray]:
    """K_D, N and the mean index of the best single type at each point: the store's if it has R = 1, or else solved."""
    one = ds.isel(R=0)
    point = {
        name: parameter(ds, name).broadcast_like(one["status"]).transpose(*one["status"].dims).values
        for name in PARAMETERS
    }
    if one["R"] == 1:
        K_D = (one["fraction"] * one["K_D"].fillna(0)).sum("type").transpose(*one["status"].dims).values
        return {
            "K_D": K_D,
            "N": one["N_opt"].values if model.N_penalty else point["N"],
            "mean_ci": one["mean_ci"].values,
        }
    found = {name: np.full(point["N"].shape, np.nan) for name in ("K_D", "N", "mean_ci")}
    ratios = parameter(ds, "K_ratio").broadcast_like(one["status"]).transpose(*one["status"].dims).values
    for ratio in np.unique(ratios).tolist():
        own, cells = (
            stretched(model, ratio) if has_K_ratio(ds) else model,
            (ratios == ratio) & (one["status"].values > 0),
        )
        arguments: dict = {name: values[cells] for name, values in point.items()}
        best = hedge_model.solve(own, R=1, **arguments)
        found["K_D"][cells] = (best.fraction * (own.menu if best.K_D is None else best.K_D))[:, 0].sum(-1)
        found["N"][cells], found["mean_ci"][cells] = (
            arguments["N"] if best.N_opt is None else best.N_opt[:, 0],
            best.mean_ci[:, 0],
        )
    return found


def _physics(ds: xr.Dataset, model: Model) -> dict[str, Any]:
    """All that physics.js needs. The index and the environment go as tables, so that it need not know their kinds."""
    from hedge_model.chemotaxis import chemotactic_index

    index = chemotactic_index(np.exp(_LN_SNR), model.hill_n, cosine=model.cosine)
    z = np.sinh(np.linspace(-3.5, 3.5, 4001))
    rates = model.relative_k_off
    return {
        "sensing": model.sensing,
        "finite_T": model.finite_T,
        "allowed": list(model.allowed),
        "measured": [rate / rates[0] for rate in rates] if rates else None,
        "constants": {name: float(parameter(ds, name)) for name in PARAMETERS if name not in ds.dims},
        "index": {"x": _LN_SNR, "y": np.log(np.maximum(index, 1e-300))},
        "cumulative": {"x": z, "y": cumulative(model, 1.0, z)},
        "bins": 60 if isinstance(model.environment, hedge_model.Samples) else 200,
    }


def _model_in_words(ds: xr.Dataset) -> str:
    """The phrases of the figures' titles, as plain text."""
    phrases = ", ".join([index_name(ds), *model_phrases(ds)]).replace("$k_-T$", "k_off_T")
    idle = [name for name in idle_parameters(ds) if ds.sizes.get(name, 1) > 1]
    plain = re.sub(r"\\(\$)|\$", r"\1", phrases)
    return f"Model: {plain}." + f" A snapshot does not depend on {' or '.join(idle)}." * bool(idle)


def contents(whole: xr.Dataset) -> dict[str, Any]:
    model, (ds, axes) = model_of(whole), _whole_grid(ascending(without_samples(whole), "type"))
    units, slots = str(ds["K_D"].attrs.get("units", "")), ds.sizes["type"]
    names = _shown(ds)
    cell_bytes = 8 * (len(names) + slots * (1 if model.menu else 2) + 3 / ds.sizes["R"]) + 1
    sizes = {name: ds.sizes[name] for name in axes}
    strides = _strides(sizes, _MOST_BYTES / cell_bytes)
    ds = ds.isel({name: slice(None, None, stride) for name, stride in strides.items()}).compute()
    ds = ds.assign(status=status_of(ds).fillna(int(Status.PENDING)).astype(np.int8))  # NaN where the user masked it

    def flat(values: xr.DataArray | NDArray) -> NDArray:
        return np.ascontiguousarray(
            values.transpose(*axes, ...) if isinstance(values, xr.DataArray) else values
        ).ravel()

    status, quantities = flat(ds["status"]), {}
    arrays = {name: flat(ds[name]) for name in _AS_STORED if name in ds.data_vars}
    labels = _QUANTITIES | {"n_types": f"number of types, not counting {rule_for_types(ds)}"}
    for name in names:
        values, known = flat(values_of(ds, name)).astype(float), lookup(ds, name)
        arrays.setdefault(name, values)
        quantities[name] = colour_scale(
            labels.get(name, known.label), values, known.scale, known.colours, units * (name == "mean_K_D")
        )
    type_names = [str(name) for name in ds["names"].values] if "names" in ds.coords else []
    menus = np.atleast_2d(ds["K_D"].transpose(..., "type").values) if model.menu else None
    for slot in range(slots if model.menu else 1):
        own = type_names[slot] if type_names else f"type {slot + 1}" if model.menu else "the tightest type in use"
        quantities[f"fraction {slot}"] = colour_scale(f"fraction of {own}", np.ones(1), "unit", "viridis") | {
            "slot": slot
        }

    gain = np.where(status == Status.SOLVED, arrays["hedging_gain"], -1)
    thinned = [
        f"{ds.sizes[name]:,} of the {size:,} values of {name}" for name, size in sizes.items() if strides[name] > 1
    ]
    spec = json.dumps(spec_of(ds), indent=1, ensure_ascii=False)
    return {
        "axes": [axis_scale(name, ds[name].values, units) for name in axes],
        "arrays": arrays | {"status": status},
        "single": {name: flat(values).astype(float) for name, values in _best_single(ds, model).items()},
        "quantities": quantities,
        "dimensions": [name for name in axes if name in whole.dims],
        "line_colours": line_colours(ds.sizes["R"]),
        "slots": slots,
        "menus": None if menus is None else menus.tolist(),  # for each K_ratio
        "names": type_names,
        "units": units,
        "exhaustive": bool(model.menu and model.concave),
        "proved_gap": PROVED_GAP,
        "model": _model_in_words(whole),
        "physics": _physics(ds, model),
        "first_cell": [int(i) for i in np.unravel_index(gain.argmax(), [ds.sizes[name] for name in axes])],
        "first_quantity": "hedging_gain" if gain.max() > 0 else "mean_ci",
        "thinned": f"Thinned to fit: this page has {', '.join(thinned)}." if thinned else "",
        "spec": spec[:_MOST_SPEC] + " ..." * (len(spec) > _MOST_SPEC),
    }
