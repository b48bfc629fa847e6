"""The hunt of `self_checks --hard`: only the families in which a search is likely to miss.

Each has a few samples or narrow modes, free affinities over many decades, and R from 1 to 5. Three referees look for a
better mix: the proof, where it is tight; climbs from the mixes of a cell's neighbours; and climbs from random mixes.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hedge_model import Model, Modes, Samples, Solution, solve
from hedge_model.kernel.compiler.records import allocate, viewer
from hedge_model.kernel.local.mixes import Mix, append, clear
from hedge_model.kernel.local.newton import Newton, optimise
from hedge_model.kernel.physics.prepare import as_columns, prepare
from hedge_model.kernel.physics.problem import Problem, describe

from .environments import with_steepness

R, POINTS = [1, 2, 3, 4, 5], 10
_RANDOM_STARTS = 8
_as_problem, _as_newton, _as_mix = viewer(Problem), viewer(Newton), viewer(Mix)


def _climb_all(memory, points, y, f, nu, reached):
    """The starts are by point and by number, and a NaN in `y` is no type."""
    problem, newton, start = _as_problem(memory[0]), _as_newton(memory[1]), _as_mix(memory[2])
    for i in range(y.shape[0]):
        if prepare(problem, points, i):
            for n in range(y.shape[1]):
                clear(start, min(nu[i, n], problem.point.nu_max))
                for k in range(y.shape[2]):
                    if not math.isnan(y[i, n, k]):
                        append(start, 0, min(max(y[i, n, k], problem.point.y_lo), problem.point.y_hi), f[i, n, k])
                if start.count > 0:
                    optimise(problem, start, newton)
                    reached[i, n] = newton.at.mix.objective


@functools.cache
def _climber():
    import numba

    return numba.njit(nogil=True, error_model="numpy")(_climb_all)


def _climbed(model: Model, point: dict, y: NDArray, f: NDArray, nu: NDArray) -> NDArray:
    """For starts of shape (point, R, number, type), the best objective by point and R."""
    columns = as_columns(model, {name: np.atleast_1d(values) for name, values in point.items()})
    memory = (allocate(Problem, describe(model)), allocate(Newton, {}), allocate(Mix, {}))
    y, f = (np.ascontiguousarray(values.reshape(POINTS, -1, len(R))) for values in (y, f))
    reached = np.full(y.shape[:2], np.nan)
    _climber()(memory, columns, y, f, np.ascontiguousarray(nu.reshape(POINTS, -1)), reached)
    return np.fmax.reduce(reached.reshape(POINTS, len(R), -1), axis=2)


def draw(rng: np.random.Generator, concave: bool) -> tuple[Model, dict]:
    """A model, and a line of sigma_mu."""

    def between(lo: float, hi: float) -> float:
        return math.exp(rng.uniform(math.log(lo), math.log(hi)))

    size = round(between(3, 30))
    c, weights = np.exp(rng.normal(0, 1, size)), rng.lognormal(0, rng.choice([0, 0, 1]), size)
    shape = Samples(c, weights) if rng.random() < 0.85 else Modes(c[:4], rng.uniform(0, 0.1, size)[:4], weights[:4])
    sensing = str(rng.choice(["snapshot", "ert"] if concave else ["snapshot", "ert", "naive", "naive"]))
    steep = not concave and (sensing != "naive" or rng.random() < 0.6)
    hill_n = rng.uniform(1, 10) if steep else between(0.25, 1) if rng.random() < 0.2 else None
    top, N = between(1e3, 1e7), between(500, 1e6)
    model = Model(
        sensing,
        bounds=None if sensing == "snapshot" and rng.random() < 0.4 else (1.0, top),
        hill_n=hill_n,
        cosine=hill_n is None and rng.random() < 0.3,
        finite_T=sensing != "snapshot" and rng.random() < 0.6,
        N_penalty=N * between(3, 300) if rng.random() < 0.05 else None,
        environment=shape,
    )
    point = {"c_star": between(1, top), "rho": top ** rng.uniform(0.1, 0.9), "N": N, "g": between(0.01, 0.3)}
    point["k_off_T"] = between(0.01, 5) if model.finite_T else 2.0
    return model, point | {"sigma_mu": between(2, 10) * np.linspace(1, 1.5, POINTS)}


def draw_steep(rng: np.random.Generator) -> tuple[Model, dict]:
    """The same in the hardest family known: a steep index, with an SNR that is near its threshold at many samples."""

    def about(typical: float, spread: float) -> float:
        return typical * math.exp(rng.normal(0, spread))

    samples = Samples(np.exp(rng.normal(0, 1, rng.integers(8, 25))))
    model = Model("ert", bounds=(1.0, about(300, 1)), hill_n=rng.uniform(5, 10), finite_T=True, environment=samples)
    point = {
        "c_star": about(90, 1),
        "rho": about(28, 0.7),
        "N": about(3e4, 0.5),
        "g": 0.09,
        "k_off_T": about(0.01, 0.7),
    }
    return model, point | {"sigma_mu": about(5, 0.3) * np.linspace(0.9, 1.1, POINTS)}


def _score(solution: Solution) -> NDArray:
    return solution.mean_ci if solution.objective is None else solution.objective


def losses(family: str, seed: list[int], steepness: bool = False) -> Iterator[tuple[str, NDArray, object]]:
    """For a random line: each referee, by how much each cell loses to it, and what the line was."""
    rng = np.random.default_rng(seed)
    concave = family == "concave"
    model, point = draw_steep(rng) if family == "steep" else draw(rng, concave)
    if steepness:
        shape = model.environment
        c, weights = (shape.c, shape.weight) if isinstance(shape, Modes) else (shape.values, shape.weights)
        model = dataclasses.replace(model, environment=with_steepness(np.array(c), np.array(weights), rng))
    found = solve(model, R=R, **point)
    ours, line = np.where(found.status == 1, _score(found), np.nan), (model, point | {"sigma_mu": point["sigma_mu"][0]})

    # The search is the proof too, unless its budget ends. So one point of a line is enough to check that.
    tight, some = R[: 3 if concave else 1], slice(seed[-1] % POINTS, None, POINTS)
    proved = solve(model, R=tight, prove=True, **point | {"sigma_mu": point["sigma_mu"][some]})
    yield "the proof", _score(proved) - ours[some, : len(tight)], line

    nu = np.zeros(ours.shape) if found.N_opt is None else np.log(found.N_opt / point["N"])
    beside = np.clip(np.arange(POINTS)[:, None] + [-2, -1, 1, 2], 0, POINTS - 1)
    starts = (np.moveaxis(values[beside], 1, 2) for values in (np.log(found.K_D / point["c_star"]), found.fraction, nu))
    yield "a neighbour's mix", _climbed(model, point, *starts) - ours, line

    shape = (POINTS, len(R), _RANDOM_STARTS, len(R))
    ends = (
        np.log(np.divide(model.bounds, point["c_star"])) if model.bounds else point["sigma_mu"][-1] * np.array([-2, 2])
    )
    y = rng.uniform(ends[0] - 1, ends[1] + 1, shape) + np.where(np.tri(len(R)), 0, np.nan)[:, None]
    climbed = _climbed(model, point, y, rng.lognormal(0, 1.5, shape), rng.uniform(0, 5, shape[:3]))
    yield "a random mix", climbed - ours, line
