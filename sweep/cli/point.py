"""The command that prints the answers for a few points."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from ..errors import InputError
from ..terminal import printable
from .sweeps import Json, SpecFile

if TYPE_CHECKING:
    from ..spec import Spec

_MOST_ROWS, _MOST_RECORDS = 2_000, 100_000
Record = dict[str, Any]


def _axes(at: list[str]) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for item in at:
        name, equals, values = (part.strip() for part in item.partition("="))
        parts = [part.strip() for part in values.split(",")]
        if not equals or not all(parts):
            raise InputError(f"--at {item}: is not AXIS=VALUE. Write, for example, --at c_star=100 --at R=1,2.")
        if any(len(part) > 1 and part.isdecimal() and part.startswith("0") for part in parts[1:]):
            raise InputError(f"--at {item}: a comma separates values. Write a number as 0.05 or 1000.")
        if name in axes:
            raise InputError(f"--at {item}: {name} is given twice. For several values, write {name}=1,2.")
        axes[name] = parts
    return axes


def _records(spec: "Spec", values: Mapping[str, Any]) -> Iterator[Record]:
    """One for each cell, named as in the store. What lies along `type` is a list, and NaN is None."""
    import numpy as np

    from ..store import layout

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(item) for item in value]
        return None if isinstance(value, float) and math.isnan(value) else value

    arrays = layout.coordinates(spec) | layout.variables(spec)
    wanted = {name: array for name, array in arrays.items() if name not in ("type", *layout.SAMPLES)}
    for place in np.ndindex(*spec.shape.values()):
        index = dict(zip(spec.axes, place, strict=True)) | {"type": slice(None)}
        yield {name: plain(values[name][tuple(map(index.get, a.dimensions))].tolist()) for name, a in wanted.items()}


def _mix(record: Record, units: str) -> str:
    if record["status"] == 3:
        return "failed"
    names = record.get("names", [""] * len(record["fraction"]))
    types = [
        f"{100 * f:.3g}% " + (f"{name} ({K:.4g} {units})" if name else f"at {K:.4g} {units}")
        for f, K, name in zip(record["fraction"], record["K_D"], names, strict=True)
        if f > 0
    ]
    return " + ".join(types) + (" (not converged)" if record["status"] == 2 else "")


def _table(spec: "Spec", records: list[Record]) -> str:
    formats = {name: ".6g" for name in spec.axes if name not in spec.idle or len(spec.axes[name]) > 1}
    measures = {"mean_ci": ".6g", "hedging_gain": ".3g", "N_opt": ".4g", "objective": ".6g", "gap": ".1g"}
    formats |= {name: form for name, form in measures.items() if name in records[0]}
    rows = [[f"c_star ({spec.units})" if name == "c_star" else name for name in formats]]
    rows += [["" if r[name] is None else format(r[name], form) for name, form in formats.items()] for r in records]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    mixes = ["best mix", *(_mix(record, spec.units) for record in records)]
    return "\n".join("  ".join([*map(str.rjust, row, widths), mix]) for row, mix in zip(rows, mixes, strict=True))


def solve(
    spec: SpecFile,
    at: Annotated[
        list[str] | None, Option(metavar="AXIS=VALUE", help="Replace an axis by a value, or by 1,2,5. Repeatable.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Print the best mixes of a small grid. Nothing is written."""
    from ..spec import load

    loaded, most = load(spec, _axes(at or [])), _MOST_RECORDS if as_json else _MOST_ROWS
    if loaded.cells > most:
        longest = max(loaded.shape, key=loaded.shape.__getitem__)
        middle = loaded.axes[longest][loaded.shape[longest] // 2]
        raise InputError(
            f"{spec}: has {loaded.cells:,} cells, and `solve` prints {most:,} at most. Pick some, as with "
            f"--at {longest}={middle:.3g}, or put all in a store: `hedgesweep run`."
        )
    from ..client.in_memory import solve_all

    records = list(_records(loaded, solve_all(loaded)))
    print(
        json.dumps([record | {"units": loaded.units} for record in records])
        if as_json
        else printable(_table(loaded, records))
    )
    if any(record["status"] != 1 for record in records):
        raise typer.Exit(1)
