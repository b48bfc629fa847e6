"""Measured concentrations, and perhaps their weights, from columns of a table. No value is dropped or guessed."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

from hedge_model.environment import CONCENTRATIONS, MAX_SAMPLES

from . import molar, values
from .table_file import Row, Table, find_column, open_table, too_many
from .written_numbers import evident_mark, is_number, parse

_MOST_FAULTS = 5
_LOOKED_AT = 1000  # rows, to tell which columns hold numbers
_UNIT_IN_HEADER = re.compile(rf"(?:^|[(\[]\s*|(?:[,/_]|\bin)\s*|\s(?=\w\w))({molar.UNIT})\s*[)\]]?$")
_SUMMARY = re.compile(r"(mean|average|median|total|sum|std?\.? ?dev):?", re.IGNORECASE)


@dataclass(frozen=True)
class Measured:
    values: list[float]
    weights: list[float] | None
    origin: str  # which columns, in words


def _label(header: list[str] | None, place: int) -> str:
    return f'the column "{header[place][:60]}"' if header and place < len(header) else f"column {place + 1}"


def _place(header: list[str] | None, wanted: str | int) -> int:
    if isinstance(wanted, int):
        return wanted - 1
    if header is None:
        raise ValueError(f"has no header, and so no column {wanted!r}. Add one, or give the column's place, from 1.")
    if (place := find_column(header, wanted)) is None:
        raise ValueError(f"has no column {wanted!r}. Its header has {values.shown(header)}.")
    return place


def _only_numeric(header: list[str] | None, rows: list[Row], weights: int | None) -> int:
    places = sorted({i for _, cells in rows for i, cell in enumerate(cells) if is_number(cell)} - {weights})
    if header and len(places) > 1 and places[0] == 0 and not header[0]:  # the row numbers that pandas and R write
        del places[0]
    if len(places) > 1:
        names = [header[i] if header and i < len(header) else i + 1 for i in places]
        choice = f'"{names[-1]}"' if isinstance(names[-1], str) else names[-1]
        raise ValueError(f"has several columns of numbers: {values.shown(names)}. Say which, as in column = {choice}.")
    return places[0] if places else len(rows[0][1]) - 1


def _decimal_mark(table: Table, cells: list[str], lines: list[int], top: list[Row]) -> str:
    """Where every cell can be read both ways, as 1,500 can, the rest of the file must tell."""
    if mark := evident_mark(cells):
        return mark
    doubtful = [i for i, cell in enumerate(cells) if ("," in cell or "." in cell) and is_number(cell)]
    if not doubtful:
        return "."
    if mark := evident_mark(cell for _, row in top for cell in row):
        return mark
    commas, semicolons = [i for i in doubtful if "," in cells[i]], table.separator == ";"
    if not commas and not semicolons:
        return "."
    if len(commas) == len(doubtful):
        if semicolons:
            return ","
        if table.quoted and table.separator in (",", None) and len(commas) < len(cells):
            return "."
    cell = cells[first := (commas or doubtful)[0]]
    raise ValueError(
        f"line {lines[first]}: {cell} is ambiguous: it could mean {re.sub('[.,]', '', cell)} or "
        f"{cell.replace(',', '.')}. Save the file with no mark for thousands, and with other than three decimals."
    )


def _number(cell: str, mark: str, name: str, unit: str | None, units: str) -> float:
    if (parsed := parse(cell, mark)) is None or (parsed[1] and name == "weights"):
        if is_number(cell) and parsed is None:
            raise ValueError(f"{cell} does not have the decimal mark {mark!r} of the other numbers. Write all alike.")
        what = f"{values.shown(cell)} is not a number" if cell else "the value is missing"
        raise ValueError(f"{what}. Replace it with one, or delete the row: leaving it out changes the mean.")
    number, unit = parsed[0], parsed[1] or unit
    value = molar.converted(number, unit, units) if unit and unit != units else float(number)
    return (
        value if name == "samples" and CONCENTRATIONS[0] <= value <= CONCENTRATIONS[1] else values.number(name, value)
    )


def _numbers(cells: list[str], lines: list[int], mark: str, name: str, unit: str | None, units: str) -> list[float]:
    numbers, faults = [], []
    for line, cell in zip(lines, cells, strict=True):
        try:
            numbers.append(_number(cell, mark, name, unit, units))
        except ValueError as error:
            faults.append(f"line {line}: {error}")
            if len(faults) == _MOST_FAULTS:
                break
    if faults:
        raise ValueError("\n".join(faults))
    return numbers


def _cells(rows: "itertools.chain[Row]", places: list[int], width: int) -> tuple[list[int], list[list[str]]]:
    """The line of each row, and the cells of each wanted column."""
    lines, columns = list[int](), [list[str]() for _ in places]
    for line, cells in rows:
        if len(cells) > width and any(cells[width:]):
            raise ValueError(
                f"line {line}: has {len(cells)} cells, where the first row has {width}. "
                "Put a number with a comma in quotes, and give every column a header."
            )
        if len(cells) > 1 and _SUMMARY.fullmatch(cells[0]):
            raise ValueError(f"line {line}: {cells[0]!r} looks like a summary of the other rows. Delete or rename it.")
        if len(lines) == MAX_SAMPLES:
            raise too_many(MAX_SAMPLES)
        lines.append(line)
        for place, found in zip(places, columns, strict=True):
            found.append(cells[place] if place < len(cells) else "")
    return lines, columns


def _read(path: Path, column: str | int | None, weights: str | int | None, units: str) -> Measured:
    table = open_table(path, [wanted for wanted in (column, weights) if wanted is not None], MAX_SAMPLES)
    header, top = table.header[1] if table.header else None, list(itertools.islice(table.rows, _LOOKED_AT))
    if not top:
        raise ValueError("has no rows of numbers. Give one concentration on each line.")
    if header and len(header) == 1 < len(top[0][1]) and not isinstance(column, str):  # a title, not a header
        header = None
    weighted = None if weights is None else _place(header, weights)
    place = _only_numeric(header, top, weighted) if column is None else _place(header, column)
    if place == weighted:
        raise ValueError(f"{_label(header, place)} is given as both the samples and their weights.")

    places = [place] if weighted is None else [place, weighted]
    lines, columns = _cells(itertools.chain(top, table.rows), places, len(header or top[0][1]))
    marks = [_decimal_mark(table, cells, lines, top) for cells in columns]
    stated = _UNIT_IN_HEADER.search(header[place]) if header and place < len(header) else None
    unit = stated[1] if stated else None
    origin = _label(header, place) + (
        f", converted from {unit}" if unit and molar.exponent(unit) != molar.exponent(units) else ""
    )
    samples = _numbers(columns[0], lines, marks[0], "samples", unit, units)
    if weighted is None:
        return Measured(samples, None, origin)
    amounts = _numbers(columns[1], lines, marks[1], "weights", None, units)
    return Measured(samples, amounts, f"{origin}, weighted by {_label(header, weighted)}")


def read(path: Path, column: str | int | None, weights: str | int | None, units: str) -> Measured:
    """A ValueError has a fault on each line, which starts with the file."""
    try:
        return _read(path, column, weights, units)
    except ValueError as error:
        raise ValueError("\n".join(f"{path}: {line}" for line in str(error).split("\n"))) from None
