"""Axes, types and the model in words. Symbols are in matplotlib's notation."""

import numpy as np
import xarray as xr

from hedge_model import Model
from hedge_model.model import words
from hedge_model.model.definition import index_of

from ..numbers.parameters import (
    fixed_affinities,
    model_of,
    parameters_in,
    spec_of,
    unit_of,
)
from .axes import labels_of_few

_MOST_LETTERS = 20  # of a type's name, where it marks an axis


def symbol(ds: xr.Dataset, name: str) -> str:
    """Return the symbol of a parameter or of K_D. Anything else goes by its name."""
    if name in (known := parameters_in(ds)):
        return known[name].symbol
    return "$K_D$" if name == "K_D" else name


def units_of(ds: xr.Dataset) -> str:
    """The user's unit of concentration, with nothing in it that could start a formula."""
    return words.escaped(unit_of(ds))


def names_of(ds: xr.Dataset) -> list[str]:
    """The user's names of the types, likewise; empty if there are none."""
    return [words.escaped(str(name)) for name in np.atleast_1d(ds["names"].values)] if "names" in ds.coords else []


def axis_units(ds: xr.Dataset, name: str) -> str:
    """Return the unit of a parameter or of K_D, as `units_of` does. It is empty for a pure number."""
    known = parameters_in(ds)
    return units_of(ds) if name == "K_D" or (name in known and known[name].concentration) else ""


def label(ds: xr.Dataset, name: str) -> str:
    known, units = parameters_in(ds), axis_units(ds, name)
    text = f"{known[name].words} {symbol(ds, name)}" if name in known else symbol(ds, name)
    return f"{text} ({units})" if units else text


def index_name(ds: xr.Dataset) -> str:
    return index_of(model_of(ds, environment=False) if spec_of(ds) else Model()).words


def caption(ds: xr.Dataset, names: list[str]) -> str:
    """The values at which `ds` is a slice."""

    def one(name: str) -> str:
        if name != "type":
            return f"{symbol(ds, name)} = {ds[name].item():.4g} {axis_units(ds, name)}".rstrip()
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
    names = names or [f"{text} {units_of(ds)}" for text in labels_of_few(np.array(allowed))]
    return [(allowed[i], name) for i, name in zip(places, names, strict=True) if i < len(allowed)]


def rule_for_R(ds: xr.Dataset) -> str:
    """Return how `fewest_types` chose each point's R; empty if it did not."""
    rule = ds["R"].attrs.get("long_name", "") if "R" in ds.data_vars else ""
    return words.escaped(rule).replace(" R ", " $R$ ")


def response_name(ds: xr.Dataset) -> str:
    """Return the label of a curve against c, which has one value of all that the means take from each sample."""
    at = words.where_curves_are_drawn(spec, model_of(ds, environment=False)) if (spec := spec_of(ds)) else []
    return f"{index_name(ds)} at {', '.join(at)}" if at else index_name(ds)


def model_phrases(ds: xr.Dataset, brief: bool = True) -> list[str]:
    """Return which model a figure shows, but for what is a coordinate."""
    if not (spec := spec_of(ds)):
        return []
    joined = [name for name in parameters_in(ds) if name in spec["model"] and name in ds.variables]
    for name in joined:  # which has made an axis of a constant
        del spec["model"][name]
        spec["grid"][name] = ds[name].values.ravel().tolist()
    return words.model_phrases(spec, brief)
