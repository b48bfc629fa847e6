"""Checks of optimality that need no oracle, and so can run on a million cells.

    python -m benchmarks.self_checks [--cells 1000000] [--seed 0] [--beyond | --hard KIND] [--steepness]

A cell must never lose to a choice that was open to it: a range to a menu inside it, a menu to a sub-menu, floating N
to a fixed N, or any cell to the best mix of its neighbour in the grid. `hard_cells` has the checks of --hard.
"""

import argparse
import dataclasses
import math
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from hedge_model import Model, Solution, off_rate, solve

from . import hard_cells
from .environments import random_environment, random_pairs

TOLERANCE = 1e-8
FAMILIES = [(sensing, hill) for sensing in ("snapshot", "ert", "naive") for hill in (False, True)]
_R, _POINTS = [1, 2, 3], 100


def _score(solution: Solution) -> NDArray:
    """NaN where the cell is not marked solved, since it then claims nothing."""
    return np.where(
        solution.status == 1, solution.mean_ci if solution.objective is None else solution.objective, np.nan
    )


def _menu_within(model: Model, K: NDArray, point: dict) -> NDArray:
    """The scores of a menu of the types `K`, each with the off rate that it has under `model`."""
    rates = off_rate(K, model.allowed[0], model.allowed[-1], rho=point["rho"], k_off_T=point["k_off_T"])
    menu = dataclasses.replace(model, menu=tuple(K), bounds=None, relative_k_off=tuple(rates))
    return _score(solve(menu, R=_R, **point | {"k_off_T": rates[0]}))


def losses(
    sensing: str, hill: bool, seed: list[int], beyond: bool = False, steepness: bool = False
) -> Iterator[tuple[str, NDArray, object]]:
    """For a random line of the grid: each check, by how much each cell loses it, and what the line was.

    With `beyond`, the line also draws an environment, finite_T and the cosine index.
    With `steepness` it does so too, and the environment is one of samples with a g each.
    """
    rng = np.random.default_rng(seed)

    def between(lo: float, hi: float) -> float:
        return math.exp(rng.uniform(math.log(lo), math.log(hi)))

    top = between(30, 1e7)
    free = Model(sensing, bounds=(1.0, top), hill_n=between(0.5, 5) if hill else None)
    point = {"c_star": between(0.1, 10 * top), "rho": top ** rng.uniform(0.1, 0.9), "N": between(500, 1e6)}
    point |= {"g": between(0.01, 0.3), "sigma_mu": np.linspace(0, 30, _POINTS) + rng.uniform(0, 0.3)}
    if beyond or steepness:
        shape = random_environment(int(rng.integers(10**6))) if rng.random() < 0.7 else None
        shape = random_pairs(int(rng.integers(10**6))) if steepness else shape
        finite_T, cosine = rng.random() < 0.5, not hill and rng.random() < 0.5
        free = dataclasses.replace(free, environment=shape, finite_T=finite_T, cosine=cosine)
    point["k_off_T"] = between(0.01, 5) if free.finite_T else 2.0
    solution = solve(free, R=_R, **point)
    ours, line = _score(solution), (free, point | {"sigma_mu": point["sigma_mu"][0]})

    K = np.array([1.0, *sorted(between(1, top) for _ in range(2)), top])
    menu = _menu_within(free, K, point)
    yield "a range to a menu inside it", menu - ours, line
    yield "a menu to a sub-menu", _menu_within(free, K[np.sort(rng.choice(4, 2, replace=False))], point) - menu, line

    # A menu of the neighbour's types does at least as well as the neighbour's mix.
    lost = np.full(ours.shape, np.nan)
    for i, j in ((i, i + step) for i in range(_POINTS) for step in (-1, 1) if 0 <= i + step < _POINTS):
        for r in (r for r in (1, 2) if solution.n_types[j, r] == r + 1 and (solution.n_types[i, r] <= r or i % 5 == 0)):
            theirs = _menu_within(free, solution.K_D[j, r, : r + 1], point | {"sigma_mu": point["sigma_mu"][i]})
            lost[i, r] = np.fmax(lost[i, r], theirs[r] - ours[i, r])
    yield "a point to its neighbour's mix", lost, line

    few = point | {"sigma_mu": point["sigma_mu"][::10]}
    floating = dataclasses.replace(free, N_penalty=point["N"] * between(3, 300))
    more = between(1, 30) if rng.random() < 0.5 else 1.0
    fixed = _score(solve(free, R=_R, **few | {"N": point["N"] * more}))
    fixed *= math.exp(-point["N"] * (more - 1) / floating.N_penalty)
    yield "floating N to a fixed N", fixed - _score(solve(floating, R=_R, **few)), (floating, line[1])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sensing", help="only this one")
    parser.add_argument("--beyond", action="store_true", help="with environments, finite_T and the cosine index")
    parser.add_argument("--hard", choices=["concave", "other", "steep"], help="only hard families, of this kind")
    parser.add_argument("--steepness", action="store_true", help="among samples with a g each; also with --hard")
    arguments = parser.parse_args()
    families = [family for family in FAMILIES if arguments.sensing in (None, family[0])]

    def check(i: int) -> list[tuple[str, NDArray, object]]:
        if arguments.hard:
            return list(hard_cells.losses(arguments.hard, [arguments.seed, i], arguments.steepness))
        return list(losses(*families[i % len(families)], [arguments.seed, i], arguments.beyond, arguments.steepness))

    lines = range(arguments.cells // (hard_cells.POINTS * len(hard_cells.R) if arguments.hard else _POINTS * len(_R)))
    found: dict[str, list[NDArray]] = {}
    with ThreadPoolExecutor(2) as pool:
        for i, checks in enumerate(pool.map(check, lines)):
            for name, lost, line in checks:
                found.setdefault(name, []).append(lost[~np.isnan(lost)])
                if (lost > TOLERANCE).any():
                    places = np.argwhere(lost > TOLERANCE).tolist()
                    print(f"LOST {name} by {np.nanmax(lost):.1e} at", places, [arguments.seed, i], line, flush=True)
    print(f"{'does it lose:':32}{'compared':>10}{'lost':>6}{'by at most':>12}")
    for name, parts in found.items():
        lost = np.concatenate(parts)
        print(f"{name:32}{lost.size:10}{(lost > TOLERANCE).sum():6}{lost.max():12.1e}")
    return int(any((part > TOLERANCE).any() for parts in found.values() for part in parts))


if __name__ == "__main__":
    sys.exit(main())
