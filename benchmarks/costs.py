"""The cost formula against timings of random models: python -m benchmarks.costs [--cases 600] [--seed 0] [--fit]

A timing is the mean over random c_star, N and rho, scaled to the machine in docs/performance.md by one standard case.
"""

import argparse
import itertools
import math
import textwrap
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hedge_model import LogUniform, Model, Modes, Samples, cost, solve

Case = tuple[Model, float, int, bool]  # with sigma_mu, R and prove
_MOST_TERMS = 24
_STANDARD: Case = (Model(), 15.0, 7, False)
_STANDARD_SECONDS = 540e-6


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


def timings(count: int, seed: int) -> list[tuple[Case, float]]:
    rng, found = np.random.default_rng(seed), []
    for i in range(count):
        if i % 10 == 0:
            speed = _STANDARD_SECONDS / seconds(_STANDARD)
        found.append((case := draw(rng), speed * seconds(case)))
    return found


def _fitted(columns: dict[str, NDArray], target: NDArray) -> dict[str, float]:
    """Least squares, with the terms chosen one by one, and with more weight on the cases that fit worst."""
    chosen, weights = [""], np.ones(len(target))

    def solved(terms: list[str]) -> tuple[NDArray, NDArray]:
        matrix = np.column_stack([columns[term] for term in terms])
        weighted = matrix.T * weights
        factors = np.linalg.solve(weighted @ matrix + 0.1 * np.eye(len(terms)), weighted @ target)
        return factors, matrix @ factors - target

    while len(chosen) < min(_MOST_TERMS, len(target) // 8):
        others = [term for term in columns if term not in chosen]
        chosen.append(min(others, key=lambda term: weights @ solved([*chosen, term])[1] ** 2))
        weights = (weights + 1 + np.minimum(3 * solved(chosen)[1] ** 2, 6)) / 2
    return {term: round(float(factor), 3) for term, factor in zip(chosen, solved(chosen)[0], strict=True)}


def fit(timed: list[tuple[Case, float]]) -> dict[str, dict[str, float]]:
    kinds, found = [cost.kind_of(model, sigma_mu, prove) for (model, sigma_mu, _, prove), _ in timed], {}
    for kind in sorted(set(kinds)):
        own = [pair for pair, other in zip(timed, kinds, strict=True) if other == kind]
        rows = [cost.measures(*case[:3]) for case, _ in own]
        terms = (term for degree in range(3) for term in itertools.combinations_with_replacement(rows[0], degree))
        columns = {" ".join(term): np.array([math.prod(map(row.get, term)) for row in rows]) for term in terms}
        found[kind] = _fitted(columns, np.log([1e6 * taken for _, taken in own]))
    return found


def write(terms: dict[str, dict[str, float]]) -> None:
    head = '"""Written by `python -m benchmarks.costs --fit`, for `cost`. Do not edit."""\n\n# fmt: off\n'
    lines = [head + "TERMS: dict[str, dict[str, float]] = {"]
    for kind, own in terms.items():
        packed = textwrap.wrap(", ".join(f'"{term}": {factor}'.replace(" ", "~") for term, factor in own.items()), 112)
        lines += [f'    "{kind}": {{', *(" " * 8 + line.replace("~", " ") for line in packed), "    },"]
    Path(cost.__file__).with_name("cost_terms.py").write_text("\n".join([*lines, "}", ""]))


def report(timed: list[tuple[Case, float]]) -> None:
    by_kind: dict[str, list[tuple[float, Case]]] = {}
    for case, taken in timed:
        ratio = math.exp(abs(math.log(cost.expected_seconds(*case) / taken)))
        by_kind.setdefault(cost.kind_of(case[0], case[1], case[3]), []).append((ratio, case))
    print("| family | cases | off by over 3 times | worst ratio |\n| --- | --- | --- | --- |")
    for kind, found in sorted(by_kind.items()):
        ratios = [ratio for ratio, _ in found]
        print(f"| {kind} | {len(ratios)} | {sum(ratio > 3 for ratio in ratios)} | {max(ratios):.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fit", action="store_true", help="write hedge_model/cost_terms.py; it needs 5,000 cases")
    options = parser.parse_args()
    measured = timings(options.cases, options.seed)
    write(fit(measured)) if options.fit else report(measured)
