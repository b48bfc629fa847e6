"""A column of steepnesses. Each is a fraction of the concentration, or a percentage if the table says so."""

import re
from decimal import Decimal

import numpy as np

from hedge_model.support import units

from .gaps import Entries
from .header import Layout, companion
from .numbers import parse
from .selection import Rows
from .sheet import Row, Stored, entry
from .stated_units import unit_in

_PERCENT = re.compile(r"%|(?<![a-z])(per[ _]?cent(age)?|pct)(?![a-z])", re.IGNORECASE)
# A slope along a length, as in %/um, per mm or um^-1; or parts in a thousand.
_OTHER_UNIT = re.compile(r"(/|per)[ _\d]*([uμmcn]?m|micro\w+)(?![a-z])|m[\^ ]?-1|‰|per ?mill?e?\b", re.IGNORECASE)


def _in_percent(layout: Layout, rows: Rows, above: str, place: int, warnings: list[str]) -> list[bool]:
    """Say of each row whether it is in percent, by what stands `above` the numbers or by a column of units."""
    if _PERCENT.search(above):
        return [True] * len(rows.lines)
    beside = [i for i in set(rows.columns) - layout.numeric if any(map(_PERCENT.fullmatch, set(rows.columns[i])))]
    column, sure = companion(layout, place, beside, +1)
    if column is None:
        return [False] * len(rows.lines)
    if not sure:
        warnings.append(
            f"{layout.label(place)} is taken to be in % where {layout.label(column)} says so, which may be of other "
            "numbers. Put the % in the header of the column that it belongs to."
        )
    return [bool(_PERCENT.fullmatch(text)) for text in rows.columns[column]]


def steepnesses(
    layout: Layout, rows: Rows, units_row: Row | None, place: int, entries: list[str], mark: str, warnings: list[str]
) -> Entries:
    """Read the steepnesses at `place`. `entries` are theirs `without_percent`, and `mark` is their decimal mark."""
    label, given = layout.label(place), rows.columns[place]
    above = units.normal(" ".join(entry(row[1], place)[:300] for row in (layout.header, units_row) if row))
    if _OTHER_UNIT.search(above) or unit_in(above):
        warnings.append(
            f"{above[:60]!r} seems to give a unit, but g is the relative change in concentration across the cell, and "
            "has none. The numbers are taken for that. From a slope, g is the cell's diameter times the slope over c."
        )
    numbers = [found[0] if (found := parse(text, mark)) and not found[1] else "nan" for text in entries]
    written = np.array(numbers, float)
    stated = np.array(_in_percent(layout, rows, above, place, warnings), bool)
    signed = np.array([text.endswith("%") for text in given], bool)
    if (signed & (written > 0)).any() and (bare := ~signed & ~stated & (written > 0)).any():
        first = int(bare.argmax())
        raise ValueError(
            f"line {rows.lines[first]}: {given[first]} has no %, as other entries of {label} have. "
            "Write all alike, or put the % in the header."
        )
    # A spreadsheet shows 0.05 as 5%, and the format that does so cannot be seen from here.
    if 0 < written[stated & np.array([type(text) is Stored for text in given], bool)].max(initial=0) <= 1:
        warnings.append(
            f"{label} is in %, so it is divided by 100, and every steepness is then 1% or less. If its entries are "
            "formatted as percentages, they are fractions already: take the % out of the header."
        )
    values = written.copy()
    for i in np.flatnonzero(stated | signed):
        values[i] = units.converted(numbers[i], Decimal("0.01"))
    return Entries(written, values, given, "steepness")


def without_percent(entries: list[str]) -> list[str]:
    return [text[:-1].rstrip() if text.endswith("%") else text for text in entries]
