"""Try to beat the solver with an independent many-start SciPy search, on seeded random points.

    OPENBLAS_NUM_THREADS=1 python -m benchmarks.many_start [--points 720] [--seed 0] [--only WORD]

The rival shares nothing with the kernels: it has its own quadrature, SciPy's Bessel functions, and
L-BFGS-B on finite differences. Both answers are then scored by the plain `mean_ci`.
"""

import argparse
import math
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from hedge_model import LogUniform, Model, Samples, chemotactic_index, mean_ci, off_rate, snr, solve

from .environments import random_environment, random_pairs, widest_for_any_affinity

TOLERANCE = 1e-8
FAMILIES = (
    "any",
    "snapshot range",
    "ert range",
    "wide ert range",
    "floating range",
    "long menu",
    "naive menu",
    "naive range",
    "hill menu",
    "hill range",
    "hill any",
    "floating naive or hill",
    "shaped any",
    "shaped snapshot range",
    "shaped ert range",
    "naive shaped range",
    "naive shaped menu",
    "hill shaped any",
    "hill shaped range",
    "floating shaped range",
    "finite_T ert range",
    "naive finite_T range",
    "naive finite_T menu",
    "cosine any",
    "paired any",
    "paired finite_T ert range",
    "long paired menu",
    "naive paired range",
    "hill paired range",
    "floating paired range",
)


@dataclass(frozen=True)
class Point:
    family: str
    model: Model
    c_star: float
    sigma_mu: float
    rho: float
    N: float
    R: int
    k_off_T: float


def random_point(family: str, rng: np.random.Generator) -> Point:
    def between(lo: float, hi: float) -> float:
        return float(np.exp(rng.uniform(math.log(lo), math.log(hi))))

    top = between(1e6, 1e12) if "wide" in family else between(10, 1e7)
    options: dict = {"sensing": "ert" if "ert" in family else "snapshot"}
    if "any" not in family and family.split()[0] in ("floating", "long", "hill"):
        options["sensing"] = str(rng.choice(["snapshot", "ert"]))
    if "hill" in family:
        options["hill_n"] = between(1.2, 6)
    if family.startswith("naive") or ("naive" in family and rng.random() < 0.5):
        options = {"sensing": "naive"}
    if "menu" in family or ("or" in family.split() and rng.random() < 0.5):
        inner = [between(1, top) for _ in range(rng.integers(4, 9) if "long" in family else rng.integers(0, 4))]
        options["menu"] = (1.0, *sorted(inner), top)
    elif "any" not in family:
        options["bounds"] = (1.0, top)
    options |= {"cosine": "cosine" in family, "finite_T": "finite_T" in family}
    if "shaped" in family:
        options["environment"] = random_environment(int(rng.integers(10**6)))
    if "paired" in family:  # each sample has a g of its own
        options["environment"] = random_pairs(int(rng.integers(10**6)))
    N = between(2e3, 1e6) if options["sensing"] == "snapshot" else between(300, 1e5)
    if "floating" in family:
        options |= {"N_penalty": N * between(3, 300), "penalty": str(rng.choice(["exponential", "linear"]))}
    rho = min(1e9, top ** rng.uniform(0.05, 0.9))
    c_star, sigma_mu, R = between(0.3, 3 * top), between(1, 16), int(rng.integers(2, 6))
    if "any" in family:
        sigma_mu = min(sigma_mu, widest_for_any_affinity(options.get("environment")))
    return Point(
        family, Model(**options), c_star, sigma_mu, rho, N, R, between(0.01, 5) if options["finite_T"] else 2.0
    )


def random_points(count: int, seed: int, families: Sequence[str] = FAMILIES) -> Iterator[Point]:
    for i in range(count):
        yield random_point(families[i % len(families)], np.random.default_rng([seed, i]))


def _physics(point: Point, K: np.ndarray, N: float) -> dict:
    allowed = point.model.allowed or (1.0,)
    rates = off_rate(K, allowed[0], allowed[-1], rho=point.rho, k_off_T=point.k_off_T)
    return {"sensing": point.model.sensing, "finite_T": point.model.finite_T, "N": N, "k_off_T": rates}


def _penalised(point: Point, value: float, N: float) -> float:
    cost = (N - point.N) / point.model.N_penalty if point.model.N_penalty else 0.0
    return value - cost if point.model.penalty == "linear" else value * math.exp(-cost)


def objective(point: Point, K: np.ndarray, f: np.ndarray, N: float) -> float:
    options = {name: getattr(point.model, name) for name in ("hill_n", "cosine", "environment")}
    value = mean_ci(point.c_star, point.sigma_mu, K, f, **options, **_physics(point, K, N))
    return _penalised(point, value, N)


def _rule(point: Point) -> tuple[np.ndarray, np.ndarray]:
    """Values of ln(c / c_star), and their weights."""
    shape, step = point.model.environment, (0.4 if point.model.concave else 0.15) / point.sigma_mu
    if isinstance(shape, Samples):
        z, weights = shape.standardised()
    elif isinstance(shape, LogUniform):
        z, weights = np.polynomial.legendre.leggauss(8 + int(6 / step))
        z = z * math.sqrt(3)
    else:
        modes = shape.standardised() if shape else [(0, 1, 1)]
        grids = [np.arange(-6.5, 6.5, min(0.5, step / (width + 1e-9))) for _, width, _ in modes]
        z = np.concatenate([mean + width * t for (mean, width, _), t in zip(modes, grids, strict=True)])
        weights = np.concatenate([share * softmax(-(t**2) / 2) for (*_, share), t in zip(modes, grids, strict=True)])
    return np.clip(point.sigma_mu * z, -150, 150), weights / weights.sum()


def rival(point: Point, starts: int, seed: int = 0) -> float:
    """The best objective that `starts` climbs from random mixes reach."""
    model, rng = point.model, np.random.default_rng(seed)
    x, weights = _rule(point)
    c = point.c_star * np.exp(x)
    g = model.environment.steepness if "paired" in point.family else 0.05
    spread = math.log(point.c_star) + np.array([-2.5, 2.5]) * point.sigma_mu
    box = np.log(model.allowed)[[0, -1]] if model.allowed else spread
    most = math.log1p(10 * model.N_penalty / point.N) if model.N_penalty else 0.0

    def decode(v: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        return np.exp(v[1::2]), softmax(v[2::2]), point.N * math.exp(v[0])

    def loss(v: np.ndarray) -> float:
        K, f, N = decode(v)
        index = chemotactic_index(snr(c, K, f, g=g, **_physics(point, K, N)), model.hill_n, cosine=model.cosine)
        return -_penalised(point, weights @ index, N)

    ends = []
    for start in range(starts):
        size = min(point.R, len(model.menu or range(point.R)))
        size = int(rng.integers(1, size + 1)) if start % 3 == 2 else size
        if model.menu:
            places = [(y, y) for y in np.log(rng.choice(model.menu, size, replace=False))]
        else:
            places = [tuple(box)] * size
        bounds = [(0.0, most)] + [bound for place in places for bound in (place, (-30.0, 30.0))]
        v = np.array([rng.uniform(*bound) for bound in bounds])
        v[2::2] = rng.normal(0, 3 if start % 2 else 0.5, size)  # every other start has tiny fractions
        options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 300}
        end = minimize(loss, v, method="L-BFGS-B", bounds=bounds, options=options)
        ends.append((end.fun, start, end.x))
    return max(objective(point, *decode(v)) for _, _, v in sorted(ends)[:3])


def contest(point: Point, starts: int = 18) -> dict:
    """Our answer beside the rival's."""
    ours = solve(point.model, point.c_star, point.sigma_mu, [point.R], rho=point.rho, N=point.N, k_off_T=point.k_off_T)
    used = ours.fraction[0] > 0
    K = (np.array(point.model.menu) if ours.K_D is None else ours.K_D[0])[used]
    f = ours.fraction[0][used]
    rescored = objective(point, K, f, point.N if ours.N_opt is None else ours.N_opt[0])
    claimed = (ours.mean_ci if ours.objective is None else ours.objective)[0]
    return {
        "lead": rescored - rival(point, starts),
        "error": abs(claimed - rescored),
        "solved": ours.status[0] == 1,
        "at_bound": bool(set(K) & set(point.model.bounds or ())),
        "tiny": f.min() < 0.01,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=720)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the families with this word, such as paired")
    arguments = parser.parse_args()
    families = [family for family in FAMILIES if arguments.only in family]
    points = list(random_points(arguments.points, arguments.seed, families))
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(contest, points))
    print(f"{'family':26}{'points':>7}{'rival ahead by':>16}{'we lead > 1e-8':>16}{'error':>9}  at bound  tiny f")
    for family in families:
        rows = [r for p, r in zip(points, results, strict=True) if p.family == family]
        leads = np.array([r["lead"] for r in rows])
        print(
            f"{family:26}{len(rows):7}{max(0, -leads.min()):16.1e}{(leads > TOLERANCE).sum():16}"
            f"{max(r['error'] for r in rows):9.0e}{sum(r['at_bound'] for r in rows):10}{sum(r['tiny'] for r in rows):8}"
        )
    lost = [
        (p, r)
        for p, r in zip(points, results, strict=True)
        if r["lead"] < -TOLERANCE or r["error"] > TOLERANCE or not r["solved"]
    ]
    for point, result in lost:
        print("LOST", point, result)
    return 1 if lost else 0


if __name__ == "__main__":
    sys.exit(main())
