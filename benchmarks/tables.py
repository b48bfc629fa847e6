"""Reading a table of samples, here and at an earlier commit: python -m benchmarks.tables COMMIT"""

import contextlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .commands import command
from .families import ROOT, checkout
from .table import Row, show

# The header, a row for a number, and the column.
LAYOUTS = {
    "one column": ("c (nM)", "{:.5g}", "c"),
    "five columns, with a unit to convert": ("site,depth,c,unit,note", "S7,10,{:.5g},uM,ok", "c"),
}


def rows(earlier: Path) -> Iterator[Row]:
    for name, (header, row, column) in LAYOUTS.items():
        # The fault in R ends the command as soon as the table is read.
        spec = f'[receptors]\nK_D = "any"\n[environment]\nsamples = "t.csv"\ncolumn = "{column}"\n[grid]\nR = 0\n'
        Path("t.toml").write_text(spec)
        for count in (100_000, 1_000_000):
            values = np.random.default_rng(0).lognormal(3, 2, count).tolist()
            Path("t.csv").write_text("\n".join([header, *map(row.format, values)]))
            turns = [
                [command("plan", "t.toml", expect=2, PYTHONPATH=str(code)) for code in (earlier, ROOT)]
                for _ in range(3)
            ]
            before, now = (min(costs, key=lambda cost: cost.cpu_seconds) for costs in zip(*turns, strict=True))
            yield (
                f"{name}, {count:,} rows",
                f"{now.cpu_seconds:.2f} s against {before.cpu_seconds:.2f} s; "
                f"{now.megabytes:.0f} MB against {before.megabytes:.0f} MB",
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        show(rows(checkout(sys.argv[1], Path("earlier"))))
