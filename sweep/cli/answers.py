"""What `solve` prints: a row for each point, or with error bars a few lines."""

import textwrap
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..spec import Spec

Record = dict[str, Any]  # one point, named as in the store. What lies along `type` is a list.
_MEASURES = {"mean_ci": ".6g", "hedging_gain": ".3g", "N_opt": ".4g", "objective": ".6g", "gap": ".1g"}
_WIDTH = 100
_SURE = 0.9  # chosen, as the width of the intervals: the share of the draws that must agree on the number of types


def _text(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _in_brackets(pair: list[Any] | None, form: str, factor: float = 1) -> str:
    """Return nothing where there is no draw to take the percentiles from."""
    return f" [{factor * pair[0]:{form}}, {factor * pair[1]:{form}}]" if pair and pair[0] is not None else ""


def _axes(spec: "Spec") -> dict[str, str]:
    """Return the heading of each axis that tells the points apart, or matters."""
    shown = [name for name in spec.axes if name not in spec.idle or len(spec.axes[name]) > 1]
    molar = [name for name, parameter in spec.parameters.items() if parameter.concentration]
    return {name: f"{name} ({spec.units})" if name in molar else name for name in shown}


def _types(record: Record, units: str) -> list[str]:
    if record["status"] == 3:
        return ["failed"]
    types, drawn, slots = [], record.get("bootstrap", {}), len(record["fraction"])
    spreads = (drawn.get(name, [[None, None]] * slots) for name in ("fraction", "K_D"))
    for f, K, name, of_f, of_K in zip(
        record["fraction"], record["K_D"], record.get("names", [""] * slots), *spreads, strict=True
    ):
        if f > 0 or of_f[1]:  # a type of a menu that only the draws use counts too
            affinity = f"{name} ({K:.4g} {units})" if name else f"at {K:.4g} {units}"
            types.append(f"{100 * f:.3g}%{_in_brackets(of_f, '.3g', 100)} {affinity}{_in_brackets(of_K, '.4g')}")
    return [*types[:-1], f"{types[-1]} (not converged)"] if record["status"] == 2 else types


def table(spec: "Spec", records: list[Record]) -> str:
    columns = [[heading, *(_text(record[name], ".6g") for record in records)] for name, heading in _axes(spec).items()]
    for name, form in _MEASURES.items():
        if name in records[0]:
            columns.append([name, *(_text(record[name], form) for record in records)])
    widths = [max(map(len, column)) for column in columns]
    mixes = ["best mix", *(" + ".join(_types(record, spec.units)) for record in records)]
    return "\n".join("  ".join([*map(str.rjust, row, widths), mix]) for *row, mix in zip(*columns, mixes, strict=True))


def _doubt(spec: "Spec", record: Record) -> str:
    alike, solved, count = record["bootstrap"]["alike"], record["bootstrap"]["solved"], record["n_types"]
    if record["status"] != 1 or alike >= _SURE * solved:
        return ""
    words = f"The number of types is in doubt: only {alike:,} of {solved:,} draws use {count}, as this mix does."
    return words if spec.model.menu else f"{words} Its brackets are over those alone, so they are too narrow."


def _block(spec: "Spec", record: Record) -> list[str]:
    drawn = record["bootstrap"]
    rows = [
        (name, _text(record[name], form) + _in_brackets(drawn.get(name), ".3g"))
        for name, form in _MEASURES.items()
        if name in record
    ]
    rows.append(("held_out_gain", _text(drawn["held_out_gain"], ".3g")))
    rows += [("" if i else "best mix", text) for i, text in enumerate(_types(record, spec.units))]
    place = ", ".join(f"{heading} = {record[name]:.6g}" for name, heading in _axes(spec).items())
    return [place, *(f"  {name:15}{text}" for name, text in rows), f"  {_doubt(spec, record)}"]


def with_intervals(spec: "Spec", records: list[Record]) -> str:
    """Return lines of 100 characters at most, for records that have a `bootstrap`."""
    drawn = records[0]["bootstrap"]
    legend = [
        f"In brackets: the 5th and 95th percentiles over {drawn['draws']:,} draws of the "
        f"{drawn['measurements']:,} measurements, which are taken as independent.",
        "" if spec.model.menu else "Those of a mix are over the draws with as many types as it has.",
        "held_out_gain: the mean gain of a draw's mix over its best single type, on what was not drawn.",
    ]
    return "\n\n".join(
        "\n".join(part for line in block for part in textwrap.wrap(line, _WIDTH, subsequent_indent="  "))
        for block in (*(_block(spec, record) for record in records), legend)
    )
