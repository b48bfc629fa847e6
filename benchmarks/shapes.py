"""How often a table's shape is warned of, with and without cause: python -m benchmarks.shapes [TABLES] [SEED]"""

import contextlib
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator

import numpy as np

from tests.tables import ordinary_table, printed, read, write_table

from .table import Row, show

STATISTICS = {"mean": np.mean, "deviation": lambda values: np.std(values, ddof=1), "median": np.median, "sum": np.sum}
RULES = {"a statistic": "equal to the", "a label": "without the label", "groups": "hardly overlap"}


def _warnings(table: list[list]) -> str:
    return read(write_table(table, "csv"), column="c")[1]


def rows(count: int, seed: int) -> Iterator[Row]:
    rng, false, found, tried = np.random.default_rng(seed), Counter[str](), Counter[str](), Counter[str]()
    for _ in range(count):
        table, digits = ordinary_table(rng)
        said = _warnings(table)
        false.update(["any rule"] * bool(said) + [rule for rule, words in RULES.items() if words in said])
        place, name = table[0].index("c (nM)"), str(rng.choice(list(STATISTICS)))
        summary = printed(STATISTICS[name]([float(row[place]) for row in table[1:]]), digits)
        label = str(rng.choice(["Zusammen", ""])) if place else None
        kind = "a row of a statistic, " + {None: "with no column of labels", "": "unlabelled"}.get(label, "labelled")
        tried[kind] += 1
        found[kind] += f"line {len(table) + 1}:" in _warnings([*table, [label] * place + [summary]])
    for rule in ("any rule", *RULES):
        yield f"ordinary tables warned of, by {rule}", f"{false[rule]:,} of {count:,}"
    for kind in sorted(tried):
        yield f"found: {kind}", f"{found[kind]:,} of {tried[kind]:,}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        show(rows(*map(int, [*sys.argv[1:], *["10000", "0"][len(sys.argv) - 1 :]])))
