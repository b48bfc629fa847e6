"""Try to show the solver wrong on random models of formulas, mild and sharp.

    OPENBLAS_NUM_THREADS=1 python -m benchmarks.formula_hunt [--lines 400] [--seed 0] [--only WORD]

Each line is a model at eight values of sigma_mu, with R from 1 to 3. Every answer is scored again in NumPy on a dense
rule, and so are its neighbours' mixes. At one point of the line, SciPy climbs from random mixes.
"""

import argparse
import dataclasses
import math
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import softmax

from hedge_model import LogUniform, Model, Modes, Samples
from hedge_model.parameters import completed
from hedge_model.response import affinities_in, penalised, respond
from hedge_model.solver import solve_at

TOLERANCE, POINTS, R = 1e-8, 8, [1, 2, 3]
_BUMP = "1 / ((c/K)^n + 2 + (K/c)^n)"
# The formulas, and the range of each parameter, within which it is log-uniform.
FAMILIES: dict[str, tuple[dict[str, str], dict[str, tuple[float, float]]]] = {
    "noise": ({"index": "ci(1 / (1/snr + noise / g^2))"}, {"noise": (1e-4, 0.1)}),
    "diffusion": ({"index": "ci(1 / (1/snr + c_D / (c * g^2)))"}, {"c_D": (1e-3, 10)}),
    "background": ({"p": "(c + b) / (c + b + K)", "signal": "(c / (c + b))^2 * p * (1 - p)"}, {"b": (0.1, 1e3)}),
    "cooperative": ({"signal": f"n^2 * {_BUMP}"}, {"n": (0.2, 5)}),
    "dead time": ({"q": "K / (c + K)", "signal": "c / (c + K) * (q + k / (1 + dead * k / q))"}, {"dead": (1e-3, 1)}),
    "threshold": ({"index": "1 / (1 + (needed / snr)^n)"}, {"n": (1, 10), "needed": (0.2, 3)}),
    "falling index": ({"index": "ci(snr) / (1 + (snr / most)^2)"}, {"most": (0.3, 10)}),
    "sharp index": ({"index": "1 / (1 + (needed / snr)^n)"}, {"n": (10, 60), "needed": (0.2, 3)}),
    "sharp signal": ({"signal": f"4 * {_BUMP}"}, {"n": (5, 60)}),
    "sharp band": (
        {"index": "ci(snr) * (0.1 + 0.9 * exp(-(log(c / good) / w)^2))"},
        {"good": (1, 1e3), "w": (0.01, 1)},
    ),
    "sharp two peaks": (
        {"signal": "c*K / (c + K)^2 * (exp(-(log(K / 3) / w)^2) + high * exp(-(log(K / other) / w)^2))"},
        {"w": (0.05, 2), "high": (0.5, 2), "other": (10, 300)},
    ),
}


def draw(family: str, rng: np.random.Generator) -> tuple[Model, dict]:
    """Return a model, and a line of sigma_mu."""

    def between(lo: float, hi: float) -> float:
        return math.exp(rng.uniform(math.log(lo), math.log(hi)))

    formulas, spans = FAMILIES[family]
    top, N, c = between(300, 1e5), between(1e4, 5e5), np.exp(rng.normal(0, 1, round(between(4, 30))))
    shapes = [None, None, LogUniform(), Modes(c[:3], rng.uniform(0.05, 0.5, 3)), Samples(c)]
    model = Model(bounds=(1.0, top), environment=shapes[rng.integers(len(shapes))], formulas=formulas)
    if rng.random() < 0.35:
        model = dataclasses.replace(
            model, bounds=None, menu=(1.0, top, *(between(1, top) for _ in range(rng.integers(4))))
        )
    if rng.random() < 0.1:
        model = dataclasses.replace(model, N_penalty=N * between(3, 300))
    point = {"c_star": between(1, top), "rho": top ** rng.uniform(0.1, 0.9), "N": N}
    point |= {name: between(*span) for name, span in spans.items()}
    return model, completed(model, point | {"sigma_mu": between(0.3, 6) * np.linspace(0.7, 1.3, POINTS)})


def dense_rule(shape: object, sigma_mu: float, step: float) -> tuple[NDArray, NDArray]:
    """Return values of ln(c / c_star) that are about `step` apart or closer, and their weights."""
    if isinstance(shape, Samples):
        z, weights = shape.standardised()
        return sigma_mu * z, weights
    points, shares = np.polynomial.legendre.leggauss(6)
    parts = []
    for mean, width, share in shape.standardised() if isinstance(shape, Modes) else [(0, 1, 1)]:
        reach = math.sqrt(3) if isinstance(shape, LogUniform) else 7.5
        edges = np.linspace(-reach, reach, 20 + int(reach * sigma_mu * width / (3 * step)))
        t = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + points) / 2).ravel()
        density = np.tile(shares, len(edges) - 1) * (1 if isinstance(shape, LogUniform) else np.exp(-(t**2) / 2))
        parts.append((sigma_mu * (mean + width * t), share * density / density.sum()))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def objective(model: Model, point: dict, rule: tuple[NDArray, NDArray], K: NDArray, f: NDArray, N: float) -> float:
    index = respond(model, point | {"N": N}, point["c_star"] * np.exp(rule[0]), K, f)[1]
    return penalised(model, rule[1] @ index, N - point["N"])


def rival(model: Model, point: dict, step: float, size: int, rng: np.random.Generator, starts: int = 12) -> float:
    """Return the best objective that climbs from random mixes of `size` types reach."""
    coarse, fine = (dense_rule(model.environment, point["sigma_mu"], h) for h in (8 * step, step))
    most, size, ends = math.log1p(10 * (model.N_penalty or 0) / point["N"]), min(size, len(model.menu or R)), []

    def score(v: NDArray, rule: tuple[NDArray, NDArray]) -> float:
        return objective(model, point, rule, np.exp(v[1::2]), softmax(v[2::2]), point["N"] * math.exp(v[0]))

    for _ in range(starts):
        places = [tuple(np.log(model.allowed))] * size
        if model.menu:
            places = [(y, y) for y in np.log(rng.choice(model.menu, size, replace=False))]
        bounds = [(0.0, most)] + [bound for place in places for bound in (place, (-25.0, 25.0))]
        v = np.array([rng.uniform(*bound) for bound in bounds])
        v[2::2] = rng.normal(0, 1, size)
        ends.append(minimize(lambda v: -score(v, coarse), v, bounds=bounds, options={"ftol": 1e-14, "gtol": 1e-9}).x)
    return max(score(v, fine) for v in ends)


def check(family: str, seed: list[int]) -> tuple[Counter, list[str]]:
    """Return the counts for one random line, and a line of text for each fault."""
    rng = np.random.default_rng(seed)
    model, line = draw(family, rng)
    found, step = solve_at(model, line, R), 0.001 if "sharp" in family else 0.01
    K_D, ours = affinities_in(found, model, line), found.mean_ci if found.objective is None else found.objective
    N = np.full(ours.shape, line["N"]) if found.N_opt is None else found.N_opt
    counts, faults, contested = (
        Counter(points=ours.size, unsolved=int((found.status != 1).sum())),
        [],
        rng.integers(POINTS),
    )
    for i, r in np.argwhere(found.status == 1):
        point = line | {"sigma_mu": line["sigma_mu"][i]}
        rule = dense_rule(model.environment, point["sigma_mu"], step)
        near = [j for j in (i, i - 1, i + 1) if 0 <= j < POINTS and found.status[j, r] != 3]
        own, *theirs = (objective(model, point, rule, K_D[j, r], found.fraction[j, r], N[j, r]) for j in near)
        losses = {"wrong value": abs(own - ours[i, r]), "lost to a neighbour": max(theirs, default=0) - own}
        if i == contested:
            counts["contests"] += 1
            losses["lost to SciPy"] = rival(model, point, step, R[r], rng) - own
        for name in (name for name, loss in losses.items() if not loss <= TOLERANCE):
            counts[name] += 1
            counts["with no warning"] += not model.several_peaks
            faults.append(f"{family}, {seed}, point {i}, R = {R[r]}: {name} by {losses[name]:.1e}; {model}")
    return counts, faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the families with this word, such as sharp")
    arguments = parser.parse_args()
    chosen = [family for family in FAMILIES if arguments.only in family]
    families, totals = [chosen[i % len(chosen)] for i in range(arguments.lines)], {name: Counter() for name in chosen}
    with ProcessPoolExecutor() as pool:
        results = pool.map(check, families, [[arguments.seed, i] for i in range(arguments.lines)])
        for family, (counts, faults) in zip(families, results, strict=True):
            totals[family].update(counts)
            print(*faults, sep="\n", end="\n" * bool(faults), flush=True)
    columns = (
        "points",
        "unsolved",
        "wrong value",
        "lost to a neighbour",
        "contests",
        "lost to SciPy",
        "with no warning",
    )
    totals["all"] = sum(totals.values(), Counter())
    print(f"{'family':16}", *columns, sep="  ")
    for family, counts in totals.items():
        print(f"{family:16}", *(f"{counts[name]:{len(name)}}" for name in columns), sep="  ")
    return int(any(totals["all"][name] for name in ("wrong value", "lost to a neighbour", "lost to SciPy")))


if __name__ == "__main__":
    sys.exit(main())
