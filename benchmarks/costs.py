"""The cost formula against timings of random models: python -m benchmarks.costs [--cases 600] [--along 1] [--fit]

A timing is the mean over random c_star, N and rho, scaled by one standard case to the machine that the formula is for.
"""

import argparse
import json
import math
import textwrap
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from hedge_model import LogUniform, Model, Modes, Samples, solve
from hedge_model.solving import cost
from hedge_model.solving.cost_terms import POWERS

Case = tuple[Model, float, int, bool]  # with sigma_mu, R and prove
_STANDARD: Case = (Model(), 15.0, 7, False)
_STANDARD_SECONDS = 540e-6  # on an AMD EPYC with AVX-512 (Zen 5)


def draw(rng: np.random.Generator) -> Case:
    sensing, top = str(rng.choice(["snapshot", "snapshot", "ert", "naive"])), 10 ** rng.uniform(1, 10)
    kind = rng.choice(["menu", "range", "any", "any"] if sensing == "snapshot" else ["menu", "range"])
    shapes = [None, None, LogUniform(), Modes([1, 40, 3000], [0.5, 0.8, 0.3], [1, 2, 1])]
    shapes += [Samples(np.exp(rng.normal(size=round(10 ** rng.uniform(0.7, 4))))) for _ in range(2)]
    model = Model(
        sensing,
        menu=tuple(np.geomspace(1, top, rng.choice([2, 2, 3, 5, 8, 12]))) if kind == "menu" else None,
        bounds=(1.0, top) if kind == "range" else None,
        hill_n=rng.uniform(0.5, 8) if rng.random() < 0.25 else None,
        N_penalty=1e6 if rng.random() < 0.2 else None,
        finite_T=sensing != "snapshot" and rng.random() < 0.4,
        environment=shapes[rng.integers(len(shapes))],
    )
    return model, 10 ** rng.uniform(-0.7, 2.2), int(rng.choice([1, 2, 2, 3, 3, 4, 6, 10, 16])), bool(rng.random() < 0.4)


def seconds(case: Case) -> float:
    """For a point."""
    model, sigma_mu, R, prove = case
    solve(model, 1, 0, [1], prove=prove)
    for count in (3 * 4**i for i in range(9)):
        first, second, third = (
            (np.arange(count) + 0.5) / count,
            *((np.arange(1, count + 1) * x) % 1 for x in (0.755, 0.57)),
        )
        top = model.allowed[-1] if model.allowed else 1.0
        points = {"c_star": top**first, "N": 10 ** (3.5 + 2 * second), "rho": top ** (0.1 + 0.8 * third)}
        start = time.thread_time()
        solve(model, sigma_mu=sigma_mu, R=R, prove=prove, **points)
        if (taken := time.thread_time() - start) > (0.015 if count > 3 else 0.2):
            break
    return taken / count


def timings(count: int, seed: int, along: int) -> list[list[tuple[Case, float]]]:
    """For each model, at so many values of sigma_mu, spaced evenly up to the one that was drawn."""
    rng, found = np.random.default_rng(seed), []
    for i in range(count):
        if i * along % 10 < along:
            speed = _STANDARD_SECONDS / seconds(_STANDARD)
        model, most, R, prove = draw(rng)
        cases = [(model, most * (k + 1) / along, R, prove) for k in range(along)]
        found.append([(case, speed * seconds(case)) for case in cases])
    return found


def fit(timed: list[tuple[Case, float]]) -> dict[str, dict[str, float]]:
    """New values for the same powers, by least squares in the logarithm, with more weight on the worst cases."""
    keys = [(name, size) for name, powers in POWERS.items() for size in powers]
    rows = [(i, *step) for i, (case, _) in enumerate(timed) for step in cost.stages(*case, case[0].concave)]
    logs = np.array([[math.log(row[3][size]) * (name == row[1]) for name, size in keys] for row in rows])
    case, chance, most = (np.array([row[k] for row in rows]) for k in (0, 2, 4))
    target = np.log([1e6 * taken for _, taken in timed])
    usual = np.array([{"scale": -3.0, "nodes": 1.0, "rough": 1.0}.get(size, 0.0) for _, size in keys])
    pull = np.array([0.01 if size == "scale" else 0.5 for _, size in keys])  # so that few cases give no wild power

    def misfit(powers: NDArray) -> NDArray:
        off = np.log(np.bincount(case, chance * np.minimum(most, np.exp(np.minimum(logs @ powers, 50))))) - target
        return np.concatenate([off * np.sqrt(1 + off * off), pull * (powers - usual)])

    found = dict(zip(keys, least_squares(misfit, usual, max_nfev=60).x.round(2).tolist(), strict=True))
    return {name: {size: found[name, size] for size in powers} for name, powers in POWERS.items()}


def write(powers: dict[str, dict[str, float]]) -> None:
    head = (
        '"""For `cost`: the power of each size, in each step. `python -m benchmarks.costs --fit` sets the numbers."""'
    )
    lines = [head, "", "# fmt: off", "POWERS: dict[str, dict[str, float]] = {"]
    for name, own in powers.items():
        line = f'"{name}": {json.dumps(own)},'.replace(": ", ":~")
        wrapped = textwrap.wrap(line, 120, initial_indent=" " * 4, subsequent_indent=" " * 8)
        lines += [part.replace("~", " ") for part in wrapped]
    Path(cost.__file__).with_name("cost_terms.py").write_text("\n".join([*lines, "}", ""]))


def report(lines: list[list[tuple[Case, float]]]) -> None:
    families: dict[str, list[float]] = {}
    for line in lines:
        ratio = sum(cost.expected_seconds(*case) for case, _ in line) / sum(taken for _, taken in line)
        model, _, _, prove = line[0][0]
        kind = cost.kind_of(model, model.concave)
        for family in (kind + ", `prove`" * prove, "total, `prove`" if prove else "total"):
            families.setdefault(family, []).append(max(ratio, 1 / ratio))
    print("| family | cases | off by over 3 times | worst ratio |\n| --- | --- | --- | --- |")
    for family, ratios in sorted(families.items()):
        print(f"| {family} | {len(ratios)} | {sum(ratio > 3 for ratio in ratios)} | {max(ratios):.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--along", type=int, default=1, help="compare sums over so many sigma_mu, as in a sweep")
    parser.add_argument("--fit", action="store_true", help="write hedge_model/cost_terms.py; it needs 3,000 cases")
    options = parser.parse_args()
    measured = timings(options.cases, options.seed, options.along)
    write(fit([pair for line in measured for pair in line])) if options.fit else report(measured)
