"""This checkout against an earlier commit, turn by turn in one run: python -m benchmarks.release COMMIT"""

import argparse
import contextlib
import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sweep.cli.sweeps import EXAMPLES

from .commands import command, fig1_spec
from .families import ROOT, checkout
from .table import Row, show


def rows(earlier: Path, repeats: int) -> Iterator[Row]:
    Path("tiny.toml").write_text(Path(fig1_spec(1000, 2)).read_text() + "\n[store]\nchunks = { c_star = 1 }\n")
    cases = {
        "`run` of `affinities`": ("run", EXAMPLES / "affinities.toml", "--out", "STORE"),
        "`plot` of it": ("plot", "STORE"),
        "`run` of 1,000 tiny chunks": ("run", "tiny.toml", "--out", "STORE"),
        "`run` of 1e7 points": ("run", fig1_spec(4000, 2500), "--out", "STORE"),
        "`status` of it": ("status", "STORE"),
        "`export` of it to netCDF": ("export", "STORE", "--out", "s.nc"),
    }
    for name, arguments in cases.items():
        seconds: dict[Path, list[float]] = {earlier: [], ROOT: []}
        for _ in range(repeats + 1):  # the first may compile
            for number, (code, times) in enumerate(seconds.items()):
                if arguments[0] == "run":
                    shutil.rmtree(f"{number}.zarr", ignore_errors=True)
                line = [f"{number}.zarr" if word == "STORE" else word for word in arguments]
                times.append(command(*line, PYTHONPATH=str(code)).seconds)
        before, now = (statistics.median(times[1:]) for times in seconds.values())
        yield name, f"{now / before:.2f} ({now:.2f} s against {before:.2f} s)"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        show(rows(checkout(options.commit, Path("earlier")), options.repeats))
