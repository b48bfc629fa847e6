"""Check what is given to the solver. The kernels check no index, so nothing may pass that could overrun them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hedge_model.model.definition import (
    MAX_MENU,
    MAX_TYPES,
    Model,
    formulas_of,
    index_name,
    is_averse,
    placed_names,
    sensing_of,
)
from hedge_model.model.environment import Environment, summaries_of
from hedge_model.model.kinds import OPTIONS, PENALTIES, Option, default_of
from hedge_model.model.names import RESERVED_IN_A_MODEL
from hedge_model.model.parameters import LIMITS, clashes, parameters_of
from hedge_model.model.rules import conflicts


def _inside(limits: tuple[float, float], values: ArrayLike) -> NDArray[np.bool_]:
    slack = 1 + 1e-9  # a ratio that is at its limit may round past it
    return (np.asarray(values) >= limits[0] / slack) & (np.asarray(values) / slack <= limits[1])


def within_limits(model: Model, columns: dict[str, NDArray]) -> dict[str, NDArray]:
    """Return the columns with NaN for each value that is beyond a limit, which fails its point."""
    known = parameters_of(model)
    valid = {name: _inside(known[name].limits, column) for name, column in columns.items()}
    for K in model.allowed:
        valid["c_star"] &= _inside(LIMITS["c_star / K_D"], columns["c_star"] / K)
    if model.environment:
        valid["sigma_mu"] &= columns["sigma_mu"] <= model.environment.most_sigma_mu
    return {name: np.where(valid[name], column, np.nan) for name, column in columns.items()}


def _malformed(model: Model, R: Sequence[int], longest_menu: int) -> Iterator[str]:
    """Yield what is wrong with an argument by itself. A spec's keys have checks of their own for these."""
    allowed = model.allowed
    if len(R) == 0 or list(R) != sorted(set(R) & set(range(1, MAX_TYPES + 1))):
        yield f"R must be ascending whole numbers from 1 to {MAX_TYPES}"
    if model.penalty not in PENALTIES:
        yield f"penalty must be {' or '.join(PENALTIES)}"
    if not isinstance(model.environment, Environment | None):
        yield "environment must be a LogUniform, Modes or Samples"
    if model.menu is not None and model.bounds is not None:
        yield "give a menu or bounds, not both"
    if model.menu is not None and not 1 <= len(set(allowed)) == len(allowed) <= longest_menu:
        yield f"a menu holds 1 to {longest_menu} different affinities"
    if model.bounds is not None and len(model.bounds) != 2:
        yield "bounds are two affinities"
    if list(allowed) != sorted(allowed):
        yield "bounds must be ascending"
    for name in placed_names(model):
        if name not in formulas_of(model).parameters:
            yield f"{name!r} has a value for each type or sample, but is no parameter of the model's formulas"
    for name, values in (model.type_parameters or {}).items():
        if not np.isfinite(values).all():
            yield f"{name} must be a finite number for each type"


def _beyond_limits(model: Model) -> Iterator[str]:
    rates = model.relative_k_off
    ratios = np.divide(rates, abs(rates[0]) or np.nan) if rates else None
    numbers = [(name, LIMITS[name], value) for name, value in (("K_D", model.allowed), ("relative_k_off", ratios))]
    numbers.append(("N_penalty", LIMITS["N_penalty"], model.N_penalty))
    numbers += [(name, each.limits, getattr(model, name)) for name, each in OPTIONS.items() if isinstance(each, Option)]
    for name, limits, value in numbers:
        if value is not None and not _inside(limits, value).all():
            yield f"{name} must lie in {limits}"


def _as_keys(model: Model) -> dict[str, Any]:
    """Return those fields that are not at their defaults, by the keys that a spec has for them."""
    sensing_of(model)  # which refuses an unknown one
    given: dict[str, Any] = {"model.index": index_name(model), "receptors.K_D": model.menu or "any"}
    if model.sensing != default_of("sensing"):
        given["model.sensing"] = model.sensing
    for name, option in OPTIONS.items():
        value = getattr(model, name)
        if value or (isinstance(option, Option) and value is not None):
            given[f"model.{name}"] = value
    if is_averse(model):
        given["model.risk_aversion"] = True
    if model.bounds:
        given["receptors.K_D"] = {"min": model.bounds[0], "max": model.bounds[-1]}
    if model.relative_k_off is not None:
        given["receptors.relative_k_off"] = model.relative_k_off
    given |= {f"receptors.{name}": values for name, values in (model.type_parameters or {}).items()}
    return given | {f"environment.{name}": True for name in summaries_of(model.environment)}


def check_model(model: Model, R: Sequence[int], longest_menu: int = MAX_MENU) -> None:
    """Raise a ValueError that lists every fault of the model and of R."""
    formulas = formulas_of(model)
    if misnamed := list(clashes(formulas, RESERVED_IN_A_MODEL)):
        raise ValueError("\n".join(misnamed))
    faults = [f"{fault}." for fault in (*_malformed(model, R, longest_menu), *_beyond_limits(model))]
    for key, text in conflicts(_as_keys(model), formulas, (), "bounds=(1, 1000)"):
        faults.append(f"{key.partition('.')[2]}: {text}")
    if faults:
        raise ValueError(f"{model}, R = {list(R)}: {' '.join(faults)}")
