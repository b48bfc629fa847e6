"""Axes, types and the model in words. Formulas are in matplotlib's notation, which `plain` takes away."""

import re

import numpy as np
import xarray as xr

from hedge_model.problem import stretched

from ..numbers.parameters import has_own_steepness, model_of, spec_of, unit_of
from .axes import AXES, tick_label

_SENSING = {
    "snapshot": ("snapshot", "The cell takes one look at which of its receptors are bound."),
    "naive": ("naive average", "The cell averages its receptors' occupancy over a time T."),
    "ert": ("whole trajectory (ERT)", "The cell reads the entire receptor trajectory: every binding in a time T."),
}
_MOST_LETTERS = 20  # of a type's name, where it marks an axis
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def symbol(name: str) -> str:
    return AXES[name].symbol if name in AXES else "$K_D$" if name == "K_D" else name


def plain(text: str) -> str:
    """Without formulas, and with each axis named as in a spec."""
    for name, axis in AXES.items():
        text = text.replace(axis.symbol, name)
    text = re.sub(r"\$10\^\{(-?\d+)\}\$", lambda power: "10" + power[1].translate(_SUPERSCRIPTS), text)
    return re.sub(r"\\(\$)|\$", r"\1", text)


def units_of(ds: xr.Dataset) -> str:
    """The user's unit of concentration, with nothing in it that could start a formula."""
    return unit_of(ds).replace("$", r"\$")


def names_of(ds: xr.Dataset) -> list[str]:
    """The user's names of the types, likewise; empty if there are none."""
    return [str(name).replace("$", r"\$") for name in np.atleast_1d(ds["names"].values)] if "names" in ds.coords else []


def label(ds: xr.Dataset, name: str) -> str:
    text = f"{AXES[name].words} {symbol(name)}" if name in AXES else symbol(name)
    return f"{text} ({units_of(ds)})" if name in ("c_star", "K_D") and units_of(ds) else text


def index_name(ds: xr.Dataset) -> str:
    index = spec_of(ds).get("model", {}).get("index")
    return {"cosine": "cosine of the error", "hill": "Hill index"}.get(index, "chemotactic index")


def caption(ds: xr.Dataset, names: list[str]) -> str:
    """The values at which `ds` is a slice."""

    def one(name: str) -> str:
        if name != "type":
            return f"{symbol(name)} = {ds[name].item():.4g}" + f" {units_of(ds)}" * (name == "c_star")
        K_D = f"{ds['K_D'].item():.5g} {units_of(ds)}" if ds["K_D"].size == 1 else f"type {ds['type'].item() + 1}"
        return next(iter(names_of(ds)), K_D)

    return ", ".join(map(one, names))


def affinity_marks(ds: xr.Dataset) -> list[tuple[float, str]]:
    """A menu's K_D, or a range's ends, each with its name or else its value."""
    if not spec_of(ds):
        return []
    model = model_of(ds, environment=False)
    allowed = model.allowed
    if "K_ratio" in ds.coords:  # only the tightest type is the same at every K_ratio
        allowed = stretched(model, ds["K_ratio"].item()).allowed if ds["K_ratio"].size == 1 else allowed[:1]
    names = [name if len(name) <= _MOST_LETTERS else f"{name[: _MOST_LETTERS - 1]}…" for name in names_of(ds)]
    places = np.atleast_1d(ds["type"].values).tolist() if names else range(len(allowed))
    names = names or [f"{tick_label(float(f'{K:.4g}'), log=True)} {units_of(ds)}" for K in allowed]
    return [(allowed[i], name) for i, name in zip(places, names, strict=True) if i < len(allowed)]


def sensing_in_words(ds: xr.Dataset) -> tuple[str, str]:
    return _SENSING[spec_of(ds)["model"]["sensing"]]


def response_name(ds: xr.Dataset) -> str:
    """Of a curve against c, which has one steepness even where the means have each sample's own."""
    return index_name(ds) + " at the mean $g$" * has_own_steepness(ds)


def model_phrases(ds: xr.Dataset) -> list[str]:
    """Which model a figure shows, but for what is a coordinate."""
    if not (spec := spec_of(ds)):
        return []
    model, K_D, shape = spec["model"], spec["receptors"]["K_D"], spec.get("environment", {})
    index = index_name(ds) + (f", $n$ = {model['hill_n']:g}" if "hill_n" in model else "")
    phrases = [index, _SENSING[model["sensing"]][0] + ", finite $T$" * model.get("finite_T", False)]
    if K_D == "any":
        phrases.append("any $K_D$")
    else:
        listed = isinstance(K_D, list)
        values = K_D if listed else [K_D["min"], K_D["max"]]
        ends = f"{values[0]:.6g} to {values[-1]:.6g}" if "K_ratio" not in spec["grid"] else f"{values[0]:.5g}"
        if listed and len(values) <= 4 and "K_ratio" not in spec["grid"]:
            phrases.append(f"$K_D$ = {', '.join(f'{K:.6g}' for K in values)} {units_of(ds)}")
        else:
            phrases.append(f"{len(values)} " * listed + f"$K_D$ from {ends} {units_of(ds)}")
    constants = ("N", "g") if model["sensing"] == "snapshot" else ("N", "g", "k_off_T")
    phrases += [f"{symbol(name)} = {model[name]:.6g}" for name in constants if name in model]
    phrases += [f"$N$ can rise, with {model['penalty']} penalty {model['N_penalty']:g}"] if "N_penalty" in model else []
    if has_own_steepness(ds):
        return [*phrases, "$c$ and steepness as sampled ($g$ is its geometric mean)"]
    if "modes" in shape:
        return [*phrases, f"$c$ has {len(shape['modes'])} modes"]
    return [*phrases, "$c$ as sampled" if "samples" in shape else "log-uniform $c$" if shape else "log-normal $c$"]
