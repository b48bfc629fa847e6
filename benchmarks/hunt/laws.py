"""What must hold of any line's answers, whatever the right ones are.

A law yields arrays, by point and R, of how far the line's objective falls short of a rival's or differs from a
twin's. They are NaN where there is nothing to compare, as at a point that is not called solved.
"""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from hedge_model import Model, Samples, Solution, Status
from hedge_model.model.definition import (
    MAX_MENU,
    as_neutral,
    is_averse,
    is_provable,
    point_names,
    stretched,
    type_fields,
    type_values,
)
from hedge_model.model.environment import column_names, columns_of, with_columns
from hedge_model.model.parameters import LIMITS
from hedge_model.reference.means import plain_value
from hedge_model.reference.response import off_rates, penalised
from hedge_model.solving.solution import affinities_in
from hedge_model.solving.solver import score_mix, solve_at

from .climbs import climbed
from .drawing import Line, between, places_for, with_values
from .formulas import restatements

TOLERANCE = 1e-8
_SMALL = 0.01  # below this, an averse cell's objective is held to a relative 1e-6
_RANDOM_STARTS = 12  # for each point and R


def objective_of(found: Solution) -> NDArray:
    """Return the objective where it is called solved, and NaN elsewhere."""
    values = found.mean_ci if found.objective is None else found.objective
    return np.where(found.status == Status.SOLVED, values, np.nan)


@dataclass(frozen=True)
class Answers:
    """A line, and what the solver says of it. Its K_ratio has been put into the model."""

    line: Line
    found: Solution

    @classmethod
    def of(cls, line: Line) -> "Answers":
        found = solve_at(line.model, line.points, line.R)
        points = dict(line.points)
        model = stretched(line.model, points.pop("K_ratio")) if "K_ratio" in points else line.model
        return cls(dataclasses.replace(line, model=model, points=points), found)

    @property
    def objective(self) -> NDArray:
        return objective_of(self.found)

    def mix(self, i: int, r: int) -> tuple[NDArray, NDArray, float]:
        """Return the K_D in use, their shares and N, at one point and R."""
        found, line = self.found, self.line
        used = found.fraction[i, r] > 0
        N = line.points["N"] if found.N_opt is None else found.N_opt[i, r]
        return affinities_in(found, line.model, line.points)[i, r][used], found.fraction[i, r][used], N

    def some_mixes(self, rng: Generator, count: int) -> Iterator[tuple[int, int]]:
        """Yield the point and the place in R of up to so many solved answers, none the same as that for a smaller R."""
        new = np.isfinite(self.objective) & (np.diff(self.objective, axis=1, prepend=-1) != 0)
        yield from rng.permutation(np.argwhere(new))[:count]

    def only_at(self, i: int, r: int | slice, value: NDArray | float) -> NDArray:
        """Return an array by point and R that is NaN but for that value."""
        values = np.full(self.objective.shape, np.nan)
        values[i, r] = value
        return values


def _as_menu(line: Line, K_D: NDArray) -> tuple[Model, dict] | None:
    """Return a menu of these types, each with the values that it has in the line. None if the limits forbid it."""
    model, K_D, own = line.model, np.unique(K_D), {}
    if model.menu:
        slots = np.searchsorted(model.menu, K_D)
        rates = off_rates(model, line.points, model.menu)[slots]
        own = {name: np.array(values)[slots] for name, values in type_values(model).items()}
    else:
        rates = np.broadcast_to(off_rates(model, line.points, K_D), K_D.shape)
    numbers = {"K_D": K_D, "relative_k_off": rates / rates[0]}
    if any(values.min() < LIMITS[name][0] or values.max() > LIMITS[name][1] for name, values in numbers.items()):
        return None
    menu = dataclasses.replace(model, menu=tuple(K_D), bounds=None, **type_fields(own | {"relative_k_off": rates}))
    return menu, line.points | {"k_off_T": rates[0]}


def _best_of(line: Line, K_D: NDArray) -> NDArray | float:
    """Return the objective of a menu of these types, by point and R."""
    menu = _as_menu(line, K_D)
    return objective_of(solve_at(*menu, line.R)) if menu else math.nan


def _scored(line: Line, K_D: NDArray, fraction: NDArray, N: float) -> NDArray:
    """Return the objective of one mix at each point of the line."""
    if (menu := _as_menu(line, K_D)) is None or len(menu[0].menu) < len(K_D):
        return np.full(line.points["sigma_mu"].shape, np.nan)
    with warnings.catch_warnings(action="ignore"):  # of a mean that is not confirmed, which is NaN
        mean = score_mix(dataclasses.replace(menu[0], N_penalty=None), list(fraction), menu[1] | {"N": N})
    return penalised(line.model, mean, N - line.points["N"])


def plain_objective(line: Line, i: int, K_D: NDArray, fraction: NDArray, N: float) -> float:
    """Return the objective of one mix at the i-th point, in plain NumPy."""
    model = line.model
    if type_values(model):  # which go with the whole menu
        K_D, fraction = np.array(model.menu), np.bincount(np.searchsorted(model.menu, K_D), fraction, len(model.menu))
    mean = plain_value(model, line.at(i) | {"N": N}, K_D, fraction, 25 if line.family.sharp else 2)
    return penalised(model, mean, N - line.points["N"])


def numpy_agrees(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    for i, r in ours.some_mixes(rng, 2):
        yield ours.only_at(i, r, abs(plain_objective(ours.line, i, *ours.mix(i, r)) - ours.objective[i, r]))


def restating_changes_nothing(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    line = ours.line
    if line.model.allowed and not line.model.formulas:
        twins = restatements(line.model)
        yield abs(objective_of(solve_at(twins[rng.integers(len(twins))], line.points, line.R)) - ours.objective)


def units_change_nothing(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    line, model = ours.line, ours.line.model
    factor = between(rng, 1e-9, 1) if max(model.allowed, default=line.points["c_star"]) > 1 else between(rng, 1, 1e9)
    allowed = tuple(factor * K for K in model.allowed)
    if all(LIMITS["K_D"][0] <= K <= LIMITS["K_D"][1] for K in allowed):

        def scaled(values: Mapping[str, Any]) -> dict[str, Any]:
            names = ("c_star", *line.family.concentrations)
            return {name: np.multiply(own, factor if name in names else 1) for name, own in values.items()}

        if isinstance(shape := model.environment, Samples):
            shape = with_columns(shape.values, shape.weights, scaled(columns_of(shape)))
        fields = {"menu": model.menu and allowed, "bounds": model.bounds and allowed, "environment": shape}
        twin = dataclasses.replace(model, **fields, **type_fields(scaled(type_values(model))))
        yield abs(objective_of(solve_at(twin, scaled(line.points), line.R)) - ours.objective)


def equal_values_are_a_constant(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    line = ours.line
    for name in point_names(line.model):
        for place in places_for(line.model, name):
            points = dict(line.points)
            twin = with_values(line.model, name, place, partial(float, points.pop(name)))
            yield abs(objective_of(solve_at(twin, points, line.R)) - ours.objective)


def order_changes_nothing(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    line, model, fields = ours.line, ours.line.model, {}
    if values := type_values(model):
        order = rng.permutation(len(model.menu))
        fields = type_fields({name: np.array(own)[order] for name, own in values.items()})
        fields["menu"] = np.array(model.menu)[order]
    if column_names(shape := model.environment):
        order = rng.permutation(shape.values.size)
        columns = {name: own[order] for name, own in columns_of(shape).items()}
        fields["environment"] = with_columns(shape.values[order], shape.weights[order], columns)
    if fields:
        yield abs(objective_of(solve_at(dataclasses.replace(model, **fields), line.points, line.R)) - ours.objective)


def a_menu_beats_its_sub_menus(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    """Half of the sub-menus are random, and half lie about the types of an answer, where its closest rivals are."""
    menu = np.array(ours.line.model.menu or ())
    if len(menu) < 2:
        return
    for i, r in ours.some_mixes(rng, 6):
        slots = np.searchsorted(menu, ours.mix(i, r)[0])
        nearby = np.clip(
            np.concatenate([slots + rng.integers(-1, 2, len(slots)), rng.integers(len(menu), size=1)]), 0, len(menu) - 1
        )
        random = rng.choice(len(menu), rng.integers(1, min(len(menu), 8)), replace=False)
        for chosen in (nearby, random):
            yield _best_of(ours.line, menu[chosen]) - ours.objective


def a_range_beats_a_menu_inside_it(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    line = ours.line
    if line.model.menu:
        return
    spread = math.log(line.points["c_star"]) + np.array([-2, 2]) * min(line.points["sigma_mu"][-1], 40)
    lo, hi = line.model.bounds or np.exp(spread)
    for size in (rng.integers(2, 5), rng.integers(5, MAX_MENU + 1)):
        yield _best_of(line, np.clip(np.geomspace(lo, hi, size), lo, hi)) - ours.objective


def a_point_beats_its_neighbours_mixes(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    for i, r in ours.some_mixes(rng, 24):
        yield ours.only_at(slice(None), r, _scored(ours.line, *ours.mix(i, r)) - ours.objective[:, r])


def a_point_beats_any_climb(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    """The climbs start from random mixes, and from the answers of the line. The best is scored as any mix is."""
    line, model = ours.line, ours.line.model
    K_D = affinities_in(ours.found, model, line.points)
    for i, r in ours.some_mixes(rng, 18):
        shape, solved = (_RANDOM_STARTS, K_D.shape[-1]), np.isfinite(ours.objective[:, r])
        reach = math.log(line.points["c_star"]) + np.array([-2, 2]) * min(line.at(i)["sigma_mu"], 100)
        lo, hi = np.log(model.bounds) if model.bounds else reach
        random_K = np.broadcast_to(model.menu, shape) if model.menu else np.exp(rng.uniform(lo - 1, hi + 1, shape))
        used = rng.permuted(np.broadcast_to(np.arange(shape[1]) < line.R[r], shape), axis=1)
        starts = (
            np.concatenate([random_K, K_D[solved, r]]),
            np.concatenate([used * rng.lognormal(0, 1.5, shape), ours.found.fraction[solved, r]]),
            line.points["N"] * np.exp(rng.uniform(0, 5, _RANDOM_STARTS + solved.sum())),
        )
        reached, K, fraction, N = climbed(model, line.at(i), *starts)
        best = np.nan_to_num(reached, nan=-1).argmax()
        used = fraction[best] > 0
        K = np.clip(K[best][used], *model.bounds) if model.bounds else K[best][used]
        if used.any() and np.isfinite(reached[best]):
            yield ours.only_at(i, r, _scored(line, K, fraction[best][used], N[best])[i] - ours.objective[i, r])


def floating_N_beats_a_fixed_one(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    line = ours.line
    for more in (1.0, between(rng, 1, 30)) if line.model.N_penalty else ():
        N = line.points["N"]
        fixed = solve_at(dataclasses.replace(line.model, N_penalty=None), line.points | {"N": more * N}, line.R)
        yield penalised(line.model, objective_of(fixed), (more - 1) * N) - ours.objective


def headroom_holds(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    if not ours.line.model.N_penalty:  # or each R has a bound for its own N
        yield ours.objective[:, -1:] - ours.objective - ours.found.headroom


def the_proof_finds_nothing_better(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    line, i = ours.line, rng.integers(len(ours.objective))
    tight = line.R[: 2 if line.model.concave or line.model.menu else 1]
    if is_provable(line.model) and not line.wide:
        proved = objective_of(solve_at(line.model, line.at(i), tight, prove=True))
        yield ours.only_at(i, slice(len(tight)), proved - ours.objective[i, : len(tight)])


def _at_aversion(line: Line, aversion: float) -> NDArray:
    return objective_of(solve_at(line.model, line.points | {"risk_aversion": aversion}, line.R))


def more_aversion_never_scores_more(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    line = ours.line
    if is_averse(line.model):
        aversion = line.points["risk_aversion"]
        yield _at_aversion(line, rng.uniform(aversion, min(10, 1.2 * aversion))) - ours.objective
        yield ours.objective - _at_aversion(line, rng.uniform(0.8, 1) * aversion)


def aversion_is_smooth_at_0_and_1(ours: Answers, rng: Generator) -> Iterator[NDArray]:
    line = ours.line
    if is_averse(line.model) and line.points["risk_aversion"] == 1:
        yield abs(_at_aversion(line, 1 + rng.choice([-1e-12, 1e-12])) - ours.objective)
        neutral = {name: values for name, values in line.points.items() if name != "risk_aversion"}
        today = objective_of(solve_at(as_neutral(line.model), neutral, line.R))
        yield abs(_at_aversion(line, 1e-12) - today) * np.minimum(1, ours.objective / _SMALL)  # held to 1e-8 only


Law = Callable[[Answers, Generator], Iterator[NDArray]]
LAWS: tuple[Law, ...] = (
    numpy_agrees,
    restating_changes_nothing,
    units_change_nothing,
    a_menu_beats_its_sub_menus,
    a_range_beats_a_menu_inside_it,
    a_point_beats_its_neighbours_mixes,
    a_point_beats_any_climb,
    floating_N_beats_a_fixed_one,
    headroom_holds,
    the_proof_finds_nothing_better,
    more_aversion_never_scores_more,
    aversion_is_smooth_at_0_and_1,
    equal_values_are_a_constant,
    order_changes_nothing,
)


def breaches(ours: Answers, seed: list[int]) -> dict[str, NDArray]:
    """Return for each law, by point and R, the most by which it is broken. Up to TOLERANCE is rounding."""
    found = {}
    for number, law in enumerate(LAWS):
        worst = np.full(ours.objective.shape, np.nan)
        for amounts in law(ours, np.random.default_rng([*seed, number + 1])):
            worst = np.fmax(worst, amounts)
        if is_averse(ours.line.model):
            worst = worst / np.minimum(1, ours.objective / _SMALL)
        found[law.__name__.replace("_", " ")] = worst
    return found
