"""The receptors at each point of a Dataset: those of its best mix, or of a mix that was scored."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hedge_model import Model
from hedge_model.model.definition import sensing_of, type_fields, type_values
from hedge_model.model.parameters import DEFAULTS, idle_of
from hedge_model.support.wording import worded

from .parameters import (
    LabelledPoints,
    fixed_affinities,
    points_of,
    rates_of,
    require_whole_mixes,
)
from .slices import ascending, is_solved

Receptors = tuple[Model, LabelledPoints, xr.DataArray, xr.DataArray]  # with their K_D and fractions, along `type`


@dataclass(frozen=True)
class GivenMix:
    """The types in use, ascending, with shares that sum to 1."""

    K_D: list[float]
    fraction: list[float]
    relative_k_off: list[float | None]
    N: float | None  # or else the store's basal N
    parameters: dict[str, list[float | None]] = dataclasses.field(default_factory=dict)  # of the signal, by type

    def as_json(self) -> str:
        return json.dumps({name: value for name, value in vars(self).items() if value != {}})


def given_mix(scored: xr.Dataset) -> GivenMix | None:
    """The mix that `score` was given, if this is its result."""
    is_scored = "given_mix" in scored.attrs and "fraction" not in scored
    return GivenMix(**json.loads(scored.attrs["given_mix"])) if is_scored else None


def _values_of_types(ds: xr.Dataset, model: Model, mix: GivenMix) -> dict[str, NDArray]:
    """Return what each of the mix's types has of the model's `type_values`: as given, or else as on the menu.

    Off rates are left out if they have no effect, or if they follow the sweep's law.
    """
    known, K_D, found = type_values(model), np.array(mix.K_D), {}
    given = {"relative_k_off": mix.relative_k_off, **mix.parameters}
    has_rates = sensing_of(model).averaging and (model.relative_k_off or any(mix.relative_k_off))
    for name in [*(["relative_k_off"] if has_rates else []), *(model.type_parameters or ())]:
        menu, values = fixed_affinities(ds), np.array(given.get(name, [None] * len(K_D)), float)
        for own_K, value in zip(menu, known.get(name, ()), strict=False):
            values[np.isnan(values) & np.isclose(K_D, own_K, rtol=1e-9, atol=0)] = value
        if np.isnan(values).any():
            raise ValueError(_unknown(name, K_D[np.isnan(values)][0], menu if name in known else None))
        found[name] = values
    return found


def _unknown(name: str, K_D: float, menu: list[float] | None) -> str:
    """Return the fault of a type that lacks a value. The sweep has values for its `menu`, or for none."""
    if name == "relative_k_off":
        why = f"The store has measured rates, for K_D = {menu}" if menu else "A rate is given for other types"
        return worded(
            lambda say: f"The off rate of K_D = {K_D:g} is unknown. {why}. Give this one too, as {say.off_rate}."
        )
    return (
        f"The {name} of K_D = {K_D:g} is unknown, since the sweep has one only for K_D = {menu}. "
        f'In Python, give `score` one for each type of the mix, as parameters={{"{name}": [...]}}.'
    )


def _points_for_mixes(ds: xr.Dataset, model: Model, *without: str) -> LabelledPoints:
    """A mix brings its own affinities, so K_ratio counts only where it shapes the law of the off rates."""
    by_law = "rho" not in idle_of(model) and not model.relative_k_off
    return points_of(ds, *without) if by_law else points_of(ds, "K_ratio", *without)


def as_menu(ds: xr.Dataset, model: Model, mix: GivenMix, *without: str) -> tuple[Model, LabelledPoints]:
    """Return a model whose menu is the mix's types, and the points at which they have their N and off rates."""
    values = _values_of_types(ds, model, mix)
    if "relative_k_off" in values and model.relative_k_off:
        values["relative_k_off"] /= model.relative_k_off[0]
    fields = type_fields({name: own.tolist() for name, own in values.items()})
    own = dataclasses.replace(model, menu=tuple(mix.K_D), bounds=None, N_penalty=None, **fields)
    if mix.N:
        points = points_of(ds, "K_ratio", "N", *without) | {"N": xr.DataArray(mix.N)}
    else:
        points = points_of(ds, "K_ratio", *without)
    if not sensing_of(model).averaging:
        return own, points
    if measured := own.relative_k_off:  # over that of the sweep's tightest type
        rates = {"rho": xr.DataArray(DEFAULTS["rho"]), "k_off_T": points["k_off_T"] * measured[0]}
        return own, points | rates
    # The same power law, between the mix's own ends.
    ends = rates_of(ds, xr.DataArray([mix.K_D[0], mix.K_D[-1]], dims="type"))
    tightest, weakest = ends.isel(type=0), ends.isel(type=1)
    return own, points | {"rho": weakest / tightest, "k_off_T": tightest}


def _best_types(ds: xr.Dataset, model: Model, *without: str) -> Receptors:
    """Return the model, the points, and the K_D and fractions of the best mix at each."""
    require_whole_mixes(ds)
    ds = ascending(ds, "type")
    if model.N_penalty:
        points = {**_points_for_mixes(ds, model, "N", *without), "N": ds["N_opt"]}
    else:
        points = {**_points_for_mixes(ds, model, *without)}
    return model, points, ds["K_D"].reset_coords(drop=True), ds["fraction"].where(is_solved(ds))


def _given_types(ds: xr.Dataset, model: Model, mix: GivenMix, *without: str) -> Receptors:
    """Return the same for a mix that was scored at each point."""
    K_D, fraction = (xr.DataArray(values, dims="type") for values in (mix.K_D, mix.fraction))
    everywhere = xr.ones_like(next(iter(ds.values())), float)
    return *as_menu(ds, model, mix, *without), K_D, everywhere * fraction


def receptors_of(ds: xr.Dataset, model: Model, *without: str) -> Receptors:
    """Return those of the mix that was scored, or else of the best mixes. The points lack the parameters named."""
    return _given_types(ds, model, mix, *without) if (mix := given_mix(ds)) else _best_types(ds, model, *without)
