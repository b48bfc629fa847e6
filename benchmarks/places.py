"""A parameter for each type against a constant, and for each sample against a steepness: python -m benchmarks.places"""

import contextlib
import dataclasses
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from hedge_model import Samples, solve
from sweep.cli.sweeps import EXAMPLES

from .commands import fresh_run
from .formulas import SHAPES, random_points
from .hunt.formulas import example
from .kernels import fastest
from .table import Row, show

SIZES = (3000, 30_000)


def _table(rows: int) -> np.ndarray:
    """Return c, a background and a steepness, each log-normal."""
    return np.random.default_rng(0).lognormal([[3], [3], [-3]], [[2], [1], [0.5]], (3, rows))


def _of_types() -> Iterator[Row]:
    for shape, (model, R, count) in SHAPES.items():
        if model.menu:
            shared = dataclasses.replace(model, formulas=example("cooperative"))
            own = dataclasses.replace(shared, type_parameters={"n": np.linspace(1.5, 2, len(model.menu))})
            constant = fastest(partial(solve, shared, *random_points(count), R, parameters={"n": 2}))
            seconds = fastest(partial(solve, own, *random_points(count), R))
            yield (
                f"{shape}: an n for each type",
                f"{seconds / count * 1e6:.1f} µs; {seconds / constant:.2f}x a constant",
            )


def _of_samples() -> Iterator[Row]:
    points = random_points(12)
    for shape, (model, R, _) in SHAPES.items():
        for rows in SIZES:
            c, b, g = _table(rows)
            with_b = dataclasses.replace(
                model, formulas=example("background"), environment=Samples(c, parameters={"b": b})
            )
            with_g = dataclasses.replace(with_b, environment=Samples(c, g=g))
            steepness = fastest(partial(solve, with_g, *points, R, parameters={"b": 20}), 3)
            seconds = fastest(partial(solve, with_b, *points, R), 3)
            each = seconds / len(points[0])
            yield (
                f"{shape}: a b for each of {rows:,} samples",
                f"{each * 1e3:.2f} ms; {seconds / steepness:.2f}x a g for each",
            )


def _whole_runs() -> Iterator[Row]:
    spec = (EXAMPLES / "background.toml").read_text().rpartition("\nb = ")[0]
    Path("b.toml").write_text(spec + '\n[environment]\nsamples = "b.csv"\ncolumn = "c"\nb = "b"\n')
    for rows in SIZES:
        np.savetxt("b.csv", _table(rows)[:2].T, delimiter=",", header="c,b", comments="")
        cost = fresh_run("b.toml")
        yield f"`run` with {rows:,} rows", f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB"


def rows() -> Iterator[Row]:
    yield from _of_types()
    yield from _of_samples()
    yield from _whole_runs()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        show(rows())
