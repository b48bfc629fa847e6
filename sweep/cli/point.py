"""The command that prints the answers for a few points."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from hedge_model.support.terminal import printable, tell

from ..errors import InputError
from . import sampling
from .answers import Record, table, with_intervals
from .sweeps import Json, SpecFile

if TYPE_CHECKING:
    from ..spec import Spec

_MOST_ROWS, _MOST_RECORDS = 2_000, 100_000


def _axes(at: list[str]) -> dict[str, list[str]]:
    from ..spec.schema import why_no_axis

    axes: dict[str, list[str]] = {}
    for item in at:
        name, equals, values = (part.strip() for part in item.partition("="))
        if reason := why_no_axis(name):
            raise InputError(f"--at {item}: {reason}")
        parts = [part.strip() for part in values.split(",")]
        if not equals or not all(parts):
            raise InputError(f"--at {item}: is not AXIS=VALUE. Write, for example, --at c_star=100 --at R=1,2.")
        if any(len(part) > 1 and part.isdecimal() and part.startswith("0") for part in parts[1:]):
            raise InputError(f"--at {item}: a comma separates values. Write a number as 0.05 or 1000.")
        if name in axes:
            raise InputError(f"--at {item}: {name} is given twice. For several values, write {name}=1,2.")
        axes[name] = parts
    return axes


def _plain(value: Any) -> Any:
    """Return a value, or nested lists of them, with None in place of NaN, which JSON lacks."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value


def _records(spec: "Spec", values: Mapping[str, Any]) -> Iterator[Record]:
    """Yield a record for each point, with the names that a store has. What lies along `type` is a list."""
    import numpy as np

    from ..store import layout

    arrays = layout.coordinates(spec) | layout.variables(spec)
    wanted = {name: array for name, array in arrays.items() if name != "type" and not array.is_of_samples}
    for place in np.ndindex(*spec.shape.values()):
        index = dict(zip(spec.axes, place, strict=True)) | {"type": slice(None)}
        yield {name: _plain(values[name][tuple(map(index.get, a.dimensions))].tolist()) for name, a in wanted.items()}


def solve(
    spec: SpecFile,
    at: Annotated[
        list[str] | None, Option(metavar="AXIS=VALUE", help="Replace an axis by a value, or by 1,2,5. Repeatable.")
    ] = None,
    as_json: Json = False,
    bootstrap: Annotated[
        int | None, Option(min=1, metavar="N", help="Add error bars from N draws of the samples, such as 200.")
    ] = None,
) -> None:
    """Print the best mixes of up to 2,000 points, or 100,000 as JSON, with the model on stderr. Nothing is written."""
    from ..spec import load

    loaded, most = load(spec, _axes(at or [])), _MOST_RECORDS if as_json else _MOST_ROWS
    if loaded.size > most:
        longest = max(loaded.shape, key=loaded.shape.__getitem__)
        middle = loaded.axes[longest][loaded.shape[longest] // 2]
        raise InputError(
            f"{spec}: has {loaded.size:,} points, and `solve` prints {most:,} at most. Pick some, as with "
            f"--at {longest}={middle:.3g}, or put all in a store: `hedgesweep run`."
        )
    if bootstrap:
        sampling.check(loaded, spec)
    from hedge_model.model.words import model_phrases, plain

    from ..client.in_memory import solve_all

    tell(f"Model: {plain('; '.join(model_phrases(loaded.as_data())))}.")
    values, reason = solve_all(loaded)
    records = list(_records(loaded, values))
    if bootstrap:
        for record, summary in zip(records, sampling.summaries(loaded, values, bootstrap), strict=True):
            record["bootstrap"] = {name: _plain(value) for name, value in summary.items()}
    if as_json:
        print(json.dumps([record | {"units": loaded.units} for record in records]))
    else:
        print(printable((with_intervals if bootstrap else table)(loaded, records)))
    if reason:
        tell(reason)
    if not bootstrap and (pointer := sampling.pointer(loaded)):
        tell(pointer)
    if any(record["status"] != 1 for record in records):
        raise typer.Exit(1)
