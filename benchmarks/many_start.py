"""Try to beat the solver with an independent many-start search in SciPy, on the lines of `benchmarks.hunt`.

    OPENBLAS_NUM_THREADS=1 python -m benchmarks.many_start [--points 720] [--seed 0] [--only WORD ...]

The rival shares nothing with the kernels: it has its own quadrature, the model in plain NumPy, and L-BFGS-B on finite
differences. Both answers are then scored in NumPy.
"""

import argparse
import dataclasses
import math
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import softmax

from hedge_model import LogUniform, Model, Modes, Samples
from hedge_model.model.definition import index_power, is_averse
from hedge_model.reference.means import power_mean
from hedge_model.reference.response import penalised, respond, sample_values

from .hunt.drawing import Line, draw, lines_with
from .hunt.laws import TOLERANCE, Answers, plain_objective

Rule = tuple[NDArray, NDArray]  # values of ln(c / c_star), and their weights


@dataclass(frozen=True)
class Contest:
    """Our answer at one point, beside the rival's. Both numbers are NaN if ours is not called solved."""

    row: str
    lead: float  # of our mix over the rival's
    error: float  # of our value


def dense_rule(shape: object, sigma_mu: float, step: float, tails: float = 7.5) -> Rule:
    """Return a rule whose values are about `step` apart, or closer, and reach so many standard deviations."""
    if isinstance(shape, Samples):
        z, weights = shape.standardised()
        return sigma_mu * z, weights
    points, shares = np.polynomial.legendre.leggauss(6)
    parts = []
    for mean, width, share in shape.standardised() if isinstance(shape, Modes) else [(0, 1, 1)]:
        reach = math.sqrt(3) if isinstance(shape, LogUniform) else tails
        edges = np.linspace(-reach, reach, 20 + int(reach * sigma_mu * width / (3 * step)))
        t = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + points) / 2).ravel()
        density = np.tile(shares, len(edges) - 1) * (1 if isinstance(shape, LogUniform) else np.exp(-(t**2) / 2))
        parts.append((sigma_mu * (mean + width * t), share * density / density.sum()))
    x, weights = map(np.concatenate, zip(*parts, strict=True))
    return x, weights


def objective(model: Model, point: dict, rule: Rule, K: NDArray, f: NDArray, N: float) -> float:
    """Return that of one mix, on that rule."""
    of_samples = sample_values(model.environment) if isinstance(model.environment, Samples) else None
    c = point["c_star"] * np.exp(np.clip(rule[0], -150, 150))
    index = respond(model, point | {"N": N}, c, K, f, of_samples)[1]
    aversion = point["risk_aversion"] if is_averse(model) else 0.0
    return penalised(model, float(power_mean(np.maximum(index, 1e-300), rule[1], aversion)), N - point["N"])


def rival(line: Line, starts: int, rng: np.random.Generator) -> float:
    """Return the best objective that climbs from random mixes reach, at the line's first point and largest R."""
    model, point = line.model, line.at(0)
    tails = min(35, 7.5 + max(0, point.get("risk_aversion", 0) - 1) * point["sigma_mu"] * index_power(model))
    rule = dense_rule(model.environment, point["sigma_mu"], 0.02 if line.family.sharp else 0.15, tails)
    spread = math.log(point["c_star"]) + np.array([-2.5, 2.5]) * point["sigma_mu"]
    most_nu = math.log1p(10 * (model.N_penalty or 0) / point["N"])

    def mix(v: NDArray, slots: NDArray) -> tuple[NDArray, NDArray, float]:
        """The variables are ln(N_opt / N), and then ln K_D and the logarithm of a share for each type."""
        N = point["N"] * math.exp(v[0])
        if model.menu:
            return np.array(model.menu), np.bincount(slots, softmax(v[2::2]), len(model.menu)), N
        return np.exp(v[1::2]), softmax(v[2::2]), N

    def loss(v: NDArray, slots: NDArray) -> float:
        return -objective(model, point, rule, *mix(v, slots))

    ends = []
    for start in range(starts):
        size = min(line.R[-1], len(model.menu or line.R))
        size = int(rng.integers(1, size + 1)) if start % 3 == 2 else size
        slots = rng.choice(len(model.menu or line.R), size, replace=False)
        box = (0.0, 0.0) if model.menu else tuple(np.log(model.bounds) if model.bounds else spread)
        bounds = [(0.0, most_nu), *[box, (-30.0, 30.0)] * size]
        v = np.array([rng.uniform(*bound) for bound in bounds])
        v[2::2] = rng.normal(0, 3 if start % 2 else 0.5, size)  # every other start has tiny shares
        options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 300}
        end = minimize(loss, v, (slots,), method="L-BFGS-B", bounds=bounds, options=options)
        ends.append((end.fun, start, mix(end.x, slots)))
    return max(plain_objective(line, 0, *found) for _, _, found in sorted(ends)[:3])


def contest(seed: list[int], starts: int = 18, most_R: int = 5) -> Contest:
    """Return the contest at the first point of that seed's line."""
    line = draw(seed)
    ours = Answers.of(dataclasses.replace(line, R=line.R[:most_R]))
    row, claimed = " ".join(line.words), ours.objective[0, -1]
    if np.isnan(claimed):
        return Contest(row, math.nan, math.nan)
    rescored = plain_objective(ours.line, 0, *ours.mix(0, -1))
    return Contest(row, rescored - rival(ours.line, starts, np.random.default_rng(seed)), abs(claimed - rescored))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=720)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="*", default=[], help="as for benchmarks.hunt")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    seeds = lines_with(["usual", *arguments.only], arguments.seed, arguments.points)
    rows, lost = defaultdict(list), 0
    with ProcessPoolExecutor(arguments.workers) as pool:
        for seed, result in zip(seeds, pool.map(contest, seeds), strict=True):
            rows[result.row].append((result.lead, result.error))
            if result.lead < -TOLERANCE or result.error > TOLERANCE:
                lost += 1
                print("LOST", seed, result, flush=True)
    print(f"{'':24}{'points':>7}{'unsolved':>10}{'rival ahead by':>16}{'we lead > 1e-8':>16}{'error':>9}")
    for row, results in sorted(rows.items()):
        leads, errors = np.transpose(results)
        print(
            f"{row:24}{len(leads):7}{np.isnan(leads).sum():10}{np.nanmax(-leads, initial=0):16.1e}"
            f"{(leads > TOLERANCE).sum():16}{np.nanmax(errors, initial=0):9.0e}"
        )
    return int(lost > 0)


if __name__ == "__main__":
    sys.exit(main())
