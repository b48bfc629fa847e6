"""Axes, types and the model in words. Formulas are in matplotlib's notation, which `plain` takes away."""

import re

import numpy as np
import xarray as xr

from hedge_model import Model
from hedge_model.kinds import index_of, sensing_of
from hedge_model.parameters import PARAMETERS

from ..numbers.parameters import (
    fixed_affinities,
    has_own_steepness,
    idle_parameters,
    model_of,
    parameters_in,
    spec_of,
    unit_of,
)
from .axes import tick_label

_MOST_LETTERS = 20  # of a type's name, where it marks an axis
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def symbol(name: str) -> str:
    return PARAMETERS[name].symbol if name in PARAMETERS else "$K_D$" if name == "K_D" else name


def plain(text: str) -> str:
    """Without formulas, and with each axis named as in a spec."""
    for name, parameter in PARAMETERS.items():
        text = text.replace(parameter.symbol, name)
    text = re.sub(r"\$10\^\{(-?\d+)\}\$", lambda power: "10" + power[1].translate(_SUPERSCRIPTS), text)
    return re.sub(r"\\(\$)|\$", r"\1", text)


def units_of(ds: xr.Dataset) -> str:
    """The user's unit of concentration, with nothing in it that could start a formula."""
    return unit_of(ds).replace("$", r"\$")


def names_of(ds: xr.Dataset) -> list[str]:
    """The user's names of the types, likewise; empty if there are none."""
    return [str(name).replace("$", r"\$") for name in np.atleast_1d(ds["names"].values)] if "names" in ds.coords else []


def axis_units(ds: xr.Dataset, name: str) -> str:
    """Return the unit of a parameter or of K_D, as `units_of` does. It is empty for a pure number."""
    known = parameters_in(ds)
    return units_of(ds) if name == "K_D" or (name in known and known[name].concentration) else ""


def label(ds: xr.Dataset, name: str) -> str:
    known, units = parameters_in(ds), axis_units(ds, name)
    text = f"{known[name].words} {symbol(name)}" if name in known else symbol(name)
    return f"{text} ({units})" if units else text


def index_name(ds: xr.Dataset) -> str:
    return index_of(model_of(ds, environment=False) if spec_of(ds) else Model()).words


def caption(ds: xr.Dataset, names: list[str]) -> str:
    """The values at which `ds` is a slice."""

    def one(name: str) -> str:
        if name != "type":
            return f"{symbol(name)} = {ds[name].item():.4g} {axis_units(ds, name)}".rstrip()
        K_D = f"{ds['K_D'].item():.5g} {units_of(ds)}" if ds["K_D"].size == 1 else f"type {ds['type'].item() + 1}"
        return next(iter(names_of(ds)), K_D)

    return ", ".join(map(one, names))


def affinity_marks(ds: xr.Dataset) -> list[tuple[float, str]]:
    """A menu's K_D, or a range's ends, each with its name or else its value."""
    if not spec_of(ds):
        return []
    allowed = fixed_affinities(ds)
    names = [name if len(name) <= _MOST_LETTERS else f"{name[: _MOST_LETTERS - 1]}…" for name in names_of(ds)]
    places = np.atleast_1d(ds["type"].values).tolist() if names else range(len(allowed))
    names = names or [f"{tick_label(float(f'{K:.4g}'), log=True)} {units_of(ds)}" for K in allowed]
    return [(allowed[i], name) for i, name in zip(places, names, strict=True) if i < len(allowed)]


def response_name(ds: xr.Dataset) -> str:
    """Of a curve against c, which has one steepness even where the means have each sample's own."""
    return index_name(ds) + " at the mean $g$" * has_own_steepness(ds)


def _affinities_in_words(ds: xr.Dataset, model: Model) -> str:
    if not model.allowed:
        return "any $K_D$"
    count = f"{len(model.menu)} " if model.menu else ""
    if "K_ratio" in spec_of(ds)["grid"]:
        return f"{count}$K_D$ from {model.allowed[0]:.5g} {units_of(ds)}"
    if model.menu and len(model.menu) <= 4:
        return f"$K_D$ = {', '.join(f'{K:.6g}' for K in model.menu)} {units_of(ds)}"
    return f"{count}$K_D$ from {model.allowed[0]:.6g} to {model.allowed[-1]:.6g} {units_of(ds)}"


def model_phrases(ds: xr.Dataset) -> list[str]:
    """Which model a figure shows, but for what is a coordinate."""
    if not (spec := spec_of(ds)):
        return []
    model, shape = model_of(ds, environment=False), spec.get("environment", {})
    index = index_name(ds) + (f", $n$ = {model.hill_n:g}" if model.hill_n else "")
    phrases = [index, sensing_of(model).words + ", finite $T$" * model.finite_T, _affinities_in_words(ds, model)]
    constants = [name for name in parameters_in(ds) if name in spec["model"] and name not in idle_parameters(ds)]
    phrases += [f"{symbol(name)} = {spec['model'][name]:.6g}" for name in constants]
    phrases += [f"$N$ can rise, with {model.penalty} penalty {model.N_penalty:g}"] if model.N_penalty else []
    if has_own_steepness(ds):
        return [*phrases, "$c$ and steepness as sampled ($g$ is its geometric mean)"]
    if "modes" in shape:
        return [*phrases, f"$c$ has {len(shape['modes'])} modes"]
    return [*phrases, "$c$ as sampled" if "samples" in shape else "log-uniform $c$" if shape else "log-normal $c$"]
