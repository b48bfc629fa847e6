"""An averse cell, against the same model restated as a formula with no aversion: python -m benchmarks.aversion"""

import contextlib
import dataclasses
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from hedge_model import solve
from sweep.cli.sweeps import EXAMPLES

from .commands import fresh_run
from .formulas import SHAPES, random_points
from .hunt.formulas import SNAPSHOT
from .kernels import fastest
from .table import Row, show


def rows() -> Iterator[Row]:
    for shape, (model, R, count) in SHAPES.items():
        restated = partial(solve, dataclasses.replace(model, formulas={"signal": SNAPSHOT}), *random_points(count), R)
        for aversion in (1, 0.5, 3):
            averse = partial(solve, model, *random_points(count), R, risk_aversion=aversion)
            with warnings.catch_warnings(action="ignore"):
                assert (averse().status == 1).all() and (restated().status == 1).all()
                seconds, rival = fastest(averse), fastest(restated)
            yield (
                f"{shape}: an aversion of {aversion}",
                f"{seconds / count * 1e6:.1f} µs; {seconds / rival:.2f}x restated",
            )
    for c_points, sigma_points in ((300, 300), (1000, 1000)):
        text = (EXAMPLES / "risk.toml").read_text().replace("num = 51", f"num = {c_points}")
        Path("risk.toml").write_text(text.replace("num = 31", f"num = {sigma_points}"))
        cost = fresh_run("risk.toml")
        yield (
            f"`run` of {3 * c_points * sigma_points:,} averse points",
            f"{cost.seconds:.0f} s, {cost.megabytes:.0f} MB",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        show(rows())
