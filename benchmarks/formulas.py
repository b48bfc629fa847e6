"""A point of each example with formulas, against SciPy and the built-in model: python -m benchmarks.formulas"""

import dataclasses
import time
from collections.abc import Iterator

import numpy as np

from hedge_model import Model, solve

from . import baseline
from .hunt.formulas import SNAPSHOT, example
from .kernels import fastest
from .table import Row, show

AT = {"pathway_noise": 2.5e-3, "diffusion_limit": 0.1, "background": 100, "cooperative": 2, "adapting_affinity": 0.5}
SHAPES = {
    "two types": (Model(menu=(1, 1000)), [2], 4000),
    "a menu of eight, R to 4": (Model(menu=tuple(np.geomspace(1, 1000, 8))), [1, 2, 3, 4], 400),
    "a range, R to 3": (Model(bounds=(1, 1000)), [1, 2, 3], 400),
}


def examples() -> Iterator[tuple[str, dict[str, str], float]]:
    """Yield each one's name, its formulas and a value of its parameter."""
    yield "the snapshot again", {"signal": SNAPSHOT}, 0.0
    for name, value in AT.items():
        yield name, example(name), value


def random_points(count: int) -> tuple[np.ndarray, np.ndarray]:
    dice = np.random.default_rng(0)
    return 10 ** dice.uniform(-1, 4, count), dice.uniform(0.01, 5, count)


def _seconds(model: Model, R: list[int], count: int, value: float = 0.0) -> float:
    """For a point, with all its R."""
    parameters = dict.fromkeys(getattr(model.formulas, "parameters", ()), value)
    assert (solve(model, *random_points(count), R, parameters=parameters).status == 1).all()
    return fastest(lambda: solve(model, *random_points(count), R, parameters=parameters)) / count


def rows() -> Iterator[Row]:
    scipy = fastest(lambda: list(map(baseline.best_mix, *random_points(100))), 2) / 100
    yield "the SciPy baseline, for two types", f"{scipy * 1e3:.1f} ms"
    for shape, (model, R, count) in SHAPES.items():
        yield f"{shape}: built in", f"{_seconds(model, R, count) * 1e6:.1f} µs"
        for name, formulas, value in examples():
            own = _seconds(dataclasses.replace(model, formulas=formulas), R, count, value)
            built_in = _seconds(model, R, count)  # again, since the machine's speed drifts
            yield (
                f"{shape}: {name}",
                f"{own * 1e6:.1f} µs; {own / built_in:.1f}x built in, 1/{scipy / own:.0f} of SciPy",
            )
    start = time.perf_counter()
    solve(Model(menu=(1, 1000), formulas={"signal": "c*K / (c + 2*K)^2", "index": "tanh(snr)"}), 30, 3, 2)
    yield "a new formula's first point", f"{(time.perf_counter() - start) * 1e3:.0f} ms"


if __name__ == "__main__":
    show(rows())
