"""Random lines of points, drawn from the tables of kinds, parameters and limits.

An entry that is added to those tables is drawn with no change here. Most numbers lie near their usual values, where
the search has the most to choose from. In a `wide` line, each may lie anywhere within its limits, or on one of them.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from hedge_model import LogUniform, Model, Modes, Samples
from hedge_model.model.definition import MAX_MENU, MAX_TYPES, allows_any_affinity, formulas_of, is_averse, placed_names
from hedge_model.model.environment import MAX_MODES, MAX_PAIRS, MAX_SAMPLES, columns_of, with_columns
from hedge_model.model.formulas.tree import uses
from hedge_model.model.kinds import INDICES, PENALTIES, SENSINGS, Kind, Option
from hedge_model.model.parameters import LIMITS, PARAMETERS, for_parameters, most_sigma_mu
from hedge_model.model.saved import model_from_data

from ..environments import widest_for_any_affinity, with_steepness
from .formulas import FAMILIES, Family

POINTS = 6  # of a line
_LEAST_ALLOWED = {"K_ratio": 2, "risk_aversion": 1}  # entries of `Model.allowed` that a parameter needs
_OFTEN = {"risk_aversion": 0.25}  # the share of the lines that have an optional parameter, if it is not a tenth


@dataclass(frozen=True)
class Line:
    """A model at some neighbouring values of sigma_mu, with each R up to a largest."""

    model: Model
    points: dict[str, Any]  # an array for sigma_mu, and a number for each other parameter
    R: list[int]
    formulas: str = ""  # their key in FAMILIES
    wide: bool = False

    @property
    def family(self) -> Family:
        return FAMILIES.get(self.formulas, Family({}))

    @property
    def words(self) -> tuple[str, str, str]:
        """What chooses its search: the kind of model, the allowed K_D and the environment."""
        model = self.model
        return (
            "averse" if is_averse(model) else "formulas" if model.formulas else "concave" if model.concave else "other",
            "menu" if model.menu else "range" if model.bounds else "any",
            "peaks" if model.several_peaks else "smooth",
        )

    def has(self, words: list[str]) -> bool:
        """Say whether each is one of its own words, is in the name of its formulas, or is otherwise true of it.

        A line is "wide" or "usual". It is "placed" if its types or its samples have parameters.
        """
        others = ["wide" if self.wide else "usual", *(["placed"] if placed_names(self.model) else [])]
        return set(words) <= {*self.words, *self.formulas.split(), *others}

    def at(self, i: int) -> dict[str, Any]:
        """Return the parameters of its i-th point."""
        return self.points | {"sigma_mu": self.points["sigma_mu"][i]}


def between(rng: Generator, lo: float, hi: float) -> float:
    """Return a number that is log-uniform from lo to hi."""
    return min(max(math.exp(rng.uniform(math.log(lo), math.log(hi))), lo), hi)


def _number(rng: Generator, limits: tuple[float, float], usual: float, wide: bool) -> float:
    """Return the usual value within its limits; or in a wide line, now and then, any other that they allow."""
    lo, hi = limits
    if wide and rng.random() < 0.3:
        return float(rng.choice([lo, hi])) if rng.random() < 0.3 else between(rng, lo or 1e-10, hi)
    return min(max(usual, lo), hi)


def _environment(rng: Generator, wide: bool) -> LogUniform | Modes | Samples | None:
    kind = rng.choice(["normal", "uniform", "modes", "samples", "pairs"], p=[0.4, 0.1, 0.12, 0.28, 0.1])
    if kind in ("normal", "uniform"):
        return LogUniform() if kind == "uniform" else None
    usual, most = {"modes": (6, MAX_MODES), "samples": (40, MAX_SAMPLES), "pairs": (40, MAX_PAIRS)}[kind]
    size = round(_number(rng, (2, most), between(rng, 2, usual), wide))
    c, weights = np.exp(rng.normal(0, 1, size)), rng.lognormal(0, rng.choice([0, 0, 1, 5]), size)
    if kind == "modes":
        return Modes(c, rng.uniform(0, rng.choice([0.1, 0.5]), size), weights)
    return Samples(c, weights) if kind == "samples" else with_steepness(c, weights, rng)


def _options(rng: Generator, kind: Kind) -> dict[str, Any]:
    """Return a value for each of the kind's options, from anywhere within its limits."""
    return {
        name: between(rng, *option.limits) if isinstance(option, Option) else bool(rng.random() < 0.5)
        for name, option in kind.options.items()
    }


def _kinds(rng: Generator, family: Family) -> dict[str, Any]:
    """Return the keys of [model] that choose the sensing, the index and the penalty."""
    keys: dict[str, Any] = {"index": str(rng.choice(list(INDICES)))}
    keys |= _options(rng, INDICES[keys["index"]])
    if "signal" not in family.formulas:
        keys["sensing"] = str(rng.choice(list(SENSINGS)))
        keys |= _options(rng, SENSINGS[keys["sensing"]])
    return keys | {"penalty": str(rng.choice(PENALTIES))}


def _receptors(rng: Generator, tightest: float, span: float) -> dict[str, Any]:
    if rng.random() < 0.5:
        return {"K_D": {"min": tightest, "max": tightest * span}}
    size = int(rng.choice([rng.integers(1, MAX_MENU + 1), rng.integers(8, MAX_MENU + 1), 2], p=[0.5, 0.4, 0.1]))
    places = np.linspace(0, 1, size)
    if rng.random() < 0.5:
        places[1:-1] = np.sort(rng.random(max(0, size - 2)))
    receptors = {"K_D": list(tightest * span**places)}
    if rng.random() < 0.15:
        receptors["relative_k_off"] = list(rng.lognormal(0, 1.5, size))
    return receptors


def _points(rng: Generator, model: Model, tightest: float, span: float, wide: bool) -> dict[str, Any]:
    """Return a value for each parameter of the table, with a line of sigma_mu."""
    usual = {
        "c_star": tightest * between(rng, 0.3, 3 * span),
        "sigma_mu": between(rng, 0.5, 12),
        "rho": span ** rng.uniform(0.1, 0.9),
        "k_off_T": between(rng, 0.01, 5),
        "K_ratio": span ** rng.uniform(0.5, 1),
        "risk_aversion": float(rng.choice([1, between(rng, 0.2, 10)])),
    }
    lowest, highest = LIMITS["c_star / K_D"]
    widest = (
        most_sigma_mu(model) if model.allowed else min(most_sigma_mu(model), widest_for_any_affinity(model.environment))
    )
    limits = {
        "c_star": (max(tightest * span * lowest, LIMITS["c_star"][0]), min(tightest * highest, LIMITS["c_star"][1])),
        "sigma_mu": (0.0, widest),
        "K_ratio": (LIMITS["K_ratio"][0], span),
    }
    points: dict[str, Any] = {}
    for name, parameter in PARAMETERS.items():
        cannot_be = len(model.allowed) < _LEAST_ALLOWED.get(name, 0)
        left_out = parameter.may_be_left_out and (cannot_be or rng.random() > _OFTEN.get(name, 0.1))
        if name != "R" and not left_out:
            value = usual[name] if name in usual else (parameter.default or 1) * rng.lognormal(0, 1)
            points[name] = _number(rng, limits.get(name, parameter.limits), value, wide)
    points["sigma_mu"] = min(points["sigma_mu"], most_sigma_mu(for_parameters(model, points)))
    return points | {"sigma_mu": points["sigma_mu"] * np.linspace(0.75, 1, POINTS)}


def places_for(model: Model, name: str) -> list[str]:
    """Return what could each have a value of that parameter of the formulas: "types", "samples", both or neither."""
    shape = model.environment
    allowed = {
        "types": bool(model.menu) and not uses(formulas_of(model).index, name),
        "samples": isinstance(shape, Samples) and shape.values.size <= MAX_PAIRS,
    }
    return [place for place in allowed if allowed[place]]


def with_values(model: Model, name: str, place: str, value: Callable[[], float]) -> Model:
    """Return the model with a `value` of that parameter for each of its types, or of its samples."""
    if place == "types":
        values = {**(model.type_parameters or {}), name: [value() for _ in model.menu]}
        return dataclasses.replace(model, type_parameters=values)
    shape = model.environment
    columns = columns_of(shape) | {name: [value() for _ in shape.values]}
    return dataclasses.replace(model, environment=with_columns(shape.values, shape.weights, columns))


def draw(seed: list[int]) -> Line:
    """Return the line of that seed."""
    rng = np.random.default_rng(seed)
    wide = bool(rng.random() < 0.15)
    name = str(rng.choice(list(FAMILIES))) if rng.random() < 0.45 else ""
    family = FAMILIES.get(name, Family({}))

    span = _number(rng, (1.001, LIMITS["c_star / K_D"][1] ** 2 / 10), between(rng, 30, 1e7), wide)
    tightest = _number(rng, (LIMITS["K_D"][0], LIMITS["K_D"][1] / span / 2), 1.0, wide)
    tables = {"model": _kinds(rng, family), "receptors": _receptors(rng, tightest, span), "formulas": family.formulas}
    model = model_from_data(tables, _environment(rng, wide))
    if model.bounds and allows_any_affinity(model) and rng.random() < 0.5:
        model = dataclasses.replace(model, bounds=None)

    points = _points(rng, model, tightest, span, wide)
    spans = family.numbers | {name: (tightest * lo, tightest * hi) for name, (lo, hi) in family.concentrations.items()}
    points |= {name: between(rng, *ends) for name, ends in spans.items()}
    if rng.random() < 0.15:
        N_penalty = _number(rng, LIMITS["N_penalty"], points["N"] * between(rng, 3, 300), wide)
        model = dataclasses.replace(model, N_penalty=N_penalty)
    most_R = int(rng.choice([2, 3, 4, 5, 6, 8, MAX_TYPES], p=[0.1, 0.3, 0.2, 0.2, 0.08, 0.06, 0.06]))
    for parameter, ends in spans.items():
        if (places := places_for(model, parameter)) and rng.random() < 0.4:
            model = with_values(model, parameter, rng.choice(places), partial(between, rng, *ends))
            del points[parameter]
    return Line(for_parameters(model, points), points, list(range(1, most_R + 1)), name, wide)


def lines_with(words: list[str], seed: int, count: int) -> list[list[int]]:
    """Return the seeds of so many lines that have all the `words`."""
    seeds: list[list[int]] = []
    for number in range(1000 * count):
        if not words or draw([seed, number]).has(words):
            seeds.append([seed, number])
        if len(seeds) == count:
            return seeds
    raise ValueError(f"Hardly any line has all of {words}.")
