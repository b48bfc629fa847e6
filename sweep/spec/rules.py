"""The rules between keys, and the step from valid values to a `Spec`."""

import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from hedge_model.model.formulas.linking import Formulas
from hedge_model.model.parameters import DEFAULTS, LIMITS, MAIN_AXES, MOST_SIGMA_TO_CONFIRM, Role, parameters_of
from hedge_model.model.rules import conflicts
from hedge_model.model.saved import model_from_data

from ..errors import InputError
from . import environment, formulas
from .axis import Listed
from .concentrations import without_units
from .keys import TABLES
from .resolved import Spec
from .schema import validate

MAX_GRID_POINTS = 10**10

Values = Mapping[str, Any]  # by `table.key`
_REQUIRED = {
    "receptors.K_D": 'K_D = [1, 1000], K_D = { min = 1, max = 1000 } or K_D = "any"',
    "grid.c_star": "c_star = [1, 10, 100]",
    "grid.sigma_mu": "sigma_mu = [0, 1, 10]",
}


def resolve(data: Mapping[Any, Any], name: str, earlier: list[str], folder: Path | None = None) -> Spec:
    """The spec, or an InputError with the `earlier` faults and all others. A file of samples lies in `folder`."""
    if not data:
        raise InputError(f"{name}: is empty. A spec needs [receptors] and [grid]: `hedgesweep init` writes one.")
    own, data, unparsed = formulas.read(data)
    data, concentrations, unconverted = without_units(data, own.parameters, *_scale(data))
    valid, spoilt, faults = validate(data, own.parameters)
    faults += _add_environment(valid, spoilt, folder, own)

    def absent(key: str) -> bool:
        """Left out on purpose, as opposed to spoilt by a fault that is already listed."""
        return key not in valid and not spoilt & {key, key.partition(".")[0]}

    faults = [*earlier, *unparsed, *unconverted, *faults, *_missing(valid, absent), *_conflicts(valid, absent)]
    unreadable = [
        f"model.{key}" for key in TABLES["model"] if f"model.{key}" not in valid and not absent(f"model.{key}")
    ]
    faults += [f"{key}: {text}" for key, text in conflicts(valid, own, unreadable, "K_D = { min = 1, max = 1000 }")]
    faults += [*_excesses(valid), *_too_uncertain(valid, own), *(formulas.conflicts(own, valid, absent) if own else ())]
    if faults:
        raise InputError("\n".join(f"{name}: {fault}" for fault in faults))
    concentrations |= valid.pop("concentrations")  # those that a file says to be
    return _build(valid, own, concentrations)


def _scale(data: Mapping[Any, Any]) -> tuple[str, float | None]:
    """The `units` and the `molar_mass`, which are needed before the other keys can be checked."""
    keys = {"receptors": "units", "environment": "molar_mass"}
    tables = {name: table for name in keys if isinstance(table := data.get(name), Mapping) and keys[name] in table}
    valid = validate({name: {keys[name]: table[keys[name]]} for name, table in tables.items()})[0]
    return valid.get("receptors.units", "nM"), valid.get("environment.molar_mass")


def _add_environment(
    valid: dict[str, Any], spoilt: set[str | None], folder: Path | None, formulas: Formulas
) -> list[str]:
    """Put the shape among the valid values, and its own mean, spread and g for those that are left out."""
    own_axes = {"grid.c_star", "grid.sigma_mu"}
    if any(key and key.startswith("environment") for key in spoilt):
        spoilt |= own_axes
        return []
    try:
        shape, valid["concentrations"] = environment.build(valid, folder, formulas)
    except ValueError as error:
        spoilt |= own_axes
        return str(error).split("\n")

    valid["environment"] = shape

    def own(name: str) -> float:
        return float(f"{getattr(shape, name):.14g}")  # so that 100 is 100

    if hasattr(shape, "c_star"):
        for key in own_axes:
            valid.setdefault(key, Listed((own(key.removeprefix("grid.")),)))
    if getattr(shape, "g", None) and "grid.g" not in valid:
        valid.setdefault("model.g", own("g"))
    if shape is None or "grid.sigma_mu" not in valid or (widest := valid["grid.sigma_mu"][-1]) <= shape.most_sigma_mu:
        return []
    if shape.most_sigma_mu == 0:
        return [f"grid.sigma_mu: {widest:g} cannot be had from an environment with one concentration. Leave it out."]
    return [f"grid.sigma_mu: {widest:g} is beyond the limit for samples. Use 0 to {shape.most_sigma_mu:g}."]


def _allowed(K_D: Any) -> tuple[float, ...]:
    return () if K_D == "any" else tuple(K_D.values()) if isinstance(K_D, dict) else K_D


def _missing(v: Values, absent: Callable[[str], bool]) -> Iterator[str]:
    for key, example in _REQUIRED.items():
        if absent(key):
            yield f"{key}: is missing. Under [{key.partition('.')[0]}], write for example {example}."
    if isinstance(v.get("receptors.K_D"), str | dict) and absent("grid.R"):
        yield "grid.R: is missing. Where K_D is free, say how many types a cell may use, such as R = [1, 2, 3]."
    if "model.penalty" in v and absent("model.N_penalty"):
        yield f'model.penalty: "{v["model.penalty"]}" has no meaning without N_penalty. Add that, or remove it.'


def _conflicts(v: Values, absent: Callable[[str], bool]) -> Iterator[str]:
    K_D, rates = v.get("receptors.K_D"), v.get("receptors.relative_k_off")
    if "grid.K_ratio" in v and K_D is not None and len(set(_allowed(K_D))) < 2:
        yield "grid.K_ratio: needs two different affinities to stretch. Give K_D as a menu or a range."
    for key in (where.removeprefix("grid.") for where in v if where.startswith("grid.")):
        if f"model.{key}" in v:
            yield f"grid.{key}: is also set to {v[f'model.{key}']:g} under [model]. Keep one of the two."
    if rates is not None and "grid.rho" in v:
        yield f"receptors.relative_k_off: {list(rates)} and grid.rho both set the off rates. Keep one of the two."
    if (names := v.get("receptors.names")) and isinstance(K_D, str | dict):
        yield f"receptors.names: {list(names)} needs a menu of K_D. Where K_D is free, types have no names."
    elif names and K_D is not None and len(K_D) != len(names):
        yield f"receptors.names: has {len(names)} names for {len(K_D)} K_D. Give one for each, in the same order."
    for key, length in v.get("store.chunks", {}).items():
        if key not in MAIN_AXES and absent(f"grid.{key}"):
            yield f"store.chunks: {key} = {length} names no axis. Remove it, or put {key} under [grid]."
        whole = len(v["grid.R"]) if "grid.R" in v else 1
        if key == "R" and length < whole:
            yield f"store.chunks: R = {length} would split R, whose values are solved together. Remove it."


def _excesses(v: Values) -> Iterator[str]:
    lengths = [len(axis) for key, axis in v.items() if key.startswith("grid.")]
    if math.prod(lengths) > MAX_GRID_POINTS:
        sizes = " x ".join(f"{length:,}" for length in lengths)
        yield f"grid: {sizes} points is over the limit of 1e10. Use fewer values, or split the sweep."
    K_D, rates = v.get("receptors.K_D", "any"), v.get("receptors.relative_k_off", ())
    allowed = _allowed(K_D)
    if allowed and "grid.K_ratio" in v:
        allowed = (min(allowed), min(allowed) * v["grid.K_ratio"][-1])
        if allowed[1] > (most := LIMITS["K_D"][1]):
            yield f"grid.K_ratio: {v['grid.K_ratio'][-1]:g} takes K_D to {allowed[1]:g}. Keep that within {most:g}."
    if allowed and "grid.c_star" in v:
        lo, hi = LIMITS["c_star / K_D"]
        for c, K in ((v["grid.c_star"][0], max(allowed)), (v["grid.c_star"][-1], min(allowed))):
            if not lo * (1 - 1e-12) <= c / K <= hi * (1 + 1e-12):
                yield f"grid.c_star: {c:g} is too far from K_D = {K:g}. Keep their ratio within {lo:g} to {hi:g}."
    lo, hi = LIMITS["relative_k_off"]
    if rates and max(rates) / min(rates) > hi:
        yield f"receptors.relative_k_off: {list(rates)} spans too much. Keep their ratios within {lo:g} to {hi:g}."


def _too_uncertain(v: Values, own: Formulas) -> Iterator[str]:
    """Yield the fault of a sigma_mu that is too wide for a model whose answers need confirming."""
    what = "formulas" if own else "risk_aversion" if {"model.risk_aversion", "grid.risk_aversion"} & set(v) else None
    if what and "grid.sigma_mu" in v and (widest := v["grid.sigma_mu"][-1]) > MOST_SIGMA_TO_CONFIRM:
        yield f"grid.sigma_mu: {widest:g} is beyond the limit for {what}. Use 0 to {MOST_SIGMA_TO_CONFIRM:g}."


def _build(v: Values, own: Formulas, concentrations: frozenset[str]) -> Spec:
    tables: dict[str, Any] = {"formulas": own}
    for where, value in v.items():
        table, _, key = where.partition(".")
        tables.setdefault(table, {})[key] = value
    model, names = model_from_data(tables, v["environment"]), v.get("receptors.names")
    rho = float(f"{rates[-1] / rates[0]:.12g}") if (rates := model.relative_k_off) else DEFAULTS["rho"]
    grid = {"grid.rho": Listed((rho,)), "grid.R": Listed((len(model.menu or ()),)), **v}
    axes = {key: grid[f"grid.{key}"] for key in parameters_of(model) if f"grid.{key}" in grid}
    constants = {}
    for key, kind in parameters_of(model).items():
        if key not in axes and (kind.role is Role.CONSTANT or f"model.{key}" in v):
            constants[key] = v.get(f"model.{key}", kind.default)
    chunks = v.get("store.chunks", {})
    return Spec(
        model=model,
        units=v.get("receptors.units", "nM"),
        axes=axes,
        constants=constants,
        concentrations=concentrations,
        chunks={key: min(chunks[key], len(axes[key])) for key in axes if key in chunks and key != "R"},
        names=names and tuple(name for _, name in sorted(zip(v["receptors.K_D"], names, strict=True))),
        prove=v.get("solver.prove", False),
    )
