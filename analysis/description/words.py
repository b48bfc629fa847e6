"""Axes, types and the model in words."""

import numpy as np
import xarray as xr

from ..numbers.parameters import spec_of, unit_of

SYMBOLS = {
    "c_star": "$c_*$",
    "sigma_mu": r"$\sigma_\mu$",
    "rho": r"$\rho$",
    "R": "$R$",
    "N": "$N$",
    "g": "$g$",
    "k_off_T": "$k_-T$",
    "K_D": "$K_D$",
    "K_ratio": r"$K_\mathrm{hi}/K_\mathrm{lo}$",
}
_WORDS = {
    "c_star": "typical ",
    "sigma_mu": "uncertainty ",
    "rho": "off-rate ratio ",
    "R": "types allowed ",
    "K_ratio": "span of affinities ",
}


def units_of(ds: xr.Dataset) -> str:
    """The user's unit of concentration, with nothing in it that could start a formula."""
    return unit_of(ds).replace("$", r"\$")


def names_of(ds: xr.Dataset) -> list[str]:
    """The user's names of the types, likewise; empty if there are none."""
    return [str(name).replace("$", r"\$") for name in np.atleast_1d(ds["names"].values)] if "names" in ds.coords else []


def label(ds: xr.Dataset, name: str) -> str:
    text = _WORDS.get(name, "") + SYMBOLS.get(name, name)
    return f"{text} ({units_of(ds)})" if name in ("c_star", "K_D") and units_of(ds) else text


def index_name(ds: xr.Dataset) -> str:
    index = spec_of(ds).get("model", {}).get("index")
    return {"cosine": "cosine of the error", "hill": "Hill index"}.get(index, "chemotactic index")


def caption(ds: xr.Dataset, names: list[str]) -> str:
    """The values at which `ds` is a slice."""

    def one(name: str) -> str:
        if name != "type":
            return f"{SYMBOLS.get(name, name)} = {ds[name].item():.4g}" + f" {units_of(ds)}" * (name == "c_star")
        K_D = f"{ds['K_D'].item():.5g} {units_of(ds)}" if ds["K_D"].size == 1 else f"type {ds['type'].item() + 1}"
        return next(iter(names_of(ds)), K_D)

    return ", ".join(map(one, names))


def model_phrases(ds: xr.Dataset) -> list[str]:
    """Which model a figure shows, but for what is a coordinate."""
    if not (spec := spec_of(ds)):
        return []
    model, K_D, shape = spec["model"], spec["receptors"]["K_D"], spec.get("environment", {})
    phrases = [{"snapshot": "snapshot", "ert": "whole trajectory (ERT)", "naive": "naive average"}[model["sensing"]]]
    phrases[0] += ", finite $T$" * model.get("finite_T", False)
    if K_D == "any":
        phrases.append("any $K_D$")
    else:
        listed = isinstance(K_D, list)
        values = K_D if listed else [K_D["min"], K_D["max"]]
        ends = f"{values[0]:.5g} to {values[-1]:.5g}" if "K_ratio" not in spec["grid"] else f"{values[0]:.5g}"
        if listed and len(values) <= 4 and "K_ratio" not in spec["grid"]:
            phrases.append(f"$K_D$ = {', '.join(f'{K:.5g}' for K in values)} {units_of(ds)}")
        else:
            phrases.append(f"{len(values)} " * listed + f"$K_D$ from {ends} {units_of(ds)}")
    constants = ("N", "g") if model["sensing"] == "snapshot" else ("N", "g", "k_off_T")
    phrases += [f"{SYMBOLS[name]} = {model[name]:.6g}" for name in constants if name in model]
    phrases += [f"$N$ can rise, with {model['penalty']} penalty {model['N_penalty']:g}"] if "N_penalty" in model else []
    phrases += [f"Hill $n$ = {model['hill_n']:g}"] if "hill_n" in model else []
    if "modes" in shape:
        return [*phrases, f"$c$ has {len(shape['modes'])} modes"]
    return [*phrases, "$c$ as sampled" if "samples" in shape else "log-uniform $c$" if shape else "log-normal $c$"]
