"""The benchmarks' output: rows of a Markdown table, printed as they come."""

from collections.abc import Iterable

Row = tuple[str, str]


def show(rows: Iterable[Row]) -> None:
    print("| what | measured |\n| --- | --- |")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
