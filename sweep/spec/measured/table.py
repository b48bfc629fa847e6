"""Measured concentrations, and perhaps their weights, from columns of a table.

Nothing is dropped or guessed in silence: what cannot be told is refused, and what is only likely is warned of.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from hedge_model.environment import CONCENTRATIONS, MAX_SAMPLES

from .. import units as molar
from .. import values
from .numbers import evident_mark, is_number, parse
from .stated_units import is_unit, unit_in
from .text_file import Row, Table, find_column, open_table, too_many

_MOST_FAULTS = 5
_LOOKED_AT = 1000  # rows, to tell what each column holds
_SUMMARY = re.compile(r"((geo(metric)? ?)?mean|average|avg|median|(grand )?total|sum|std?\.? ?dev):?", re.IGNORECASE)
_PERHAPS_SUMMARY = re.compile(r"(s\.?d\.?|s\.?e\.?m\.?|std|min|max|n|count):?", re.IGNORECASE)
_MEASUREMENT = re.compile(r"[<>~]? ?\d[\d.,]*( ?±| ?\+/?-| ?[^\W\d]+/| [^\W\d]|$)")


@dataclass(frozen=True)
class Measured:
    values: list[float]
    weights: list[float] | None
    origin: str  # which columns, in words
    doubts: list[str]


def _cell(cells: list[str] | None, place: int) -> str:
    return cells[place] if cells and place < len(cells) else ""


def _label(header: list[str] | None, place: int) -> str:
    return f'the column "{name[:60]}"' if (name := _cell(header, place)) else f"column {place + 1}"


def _place(header: list[str] | None, wanted: str | int) -> int:
    if isinstance(wanted, int):
        return wanted - 1
    if header is None:
        raise ValueError(f"has no header, and so no column {wanted!r}. Add one, or give the column's place, from 1.")
    if (place := find_column(header, wanted)) is None:
        raise ValueError(f"has no column {wanted!r}. Its header has {values.shown(header)}.")
    return place


def _only_numeric(header: list[str] | None, rows: list[Row], weights: int | None) -> int:
    found = {i for _, cells in rows for i, cell in enumerate(cells) if is_number(cell) or _MEASUREMENT.match(cell)}
    places = sorted(found - {weights})
    if header and len(places) > 1 and places[0] == 0 and header[0] in ("", "#"):  # the numbers of the rows
        del places[0]
    if len(places) > 1:
        names = [_cell(header, i) or i + 1 for i in places]
        choice = f'"{names[-1]}"' if isinstance(names[-1], str) else names[-1]
        raise ValueError(f"has several columns of numbers: {values.shown(names)}. Say which, as in column = {choice}.")
    return places[0] if places else len(rows[0][1]) - 1


def _check_not_split(table: Table, top: list[Row], place: int) -> None:
    """Refuse two columns that would be read as one number, and one number that would be read as two columns."""
    if table.separator is None and all(re.fullmatch(r"\d+ \d[\d. ]*", cells[0]) for _, cells in top):
        line, (cell,) = top[0]
        raise ValueError(f"line {line}: {cell!r} could be one number, or two. Separate columns by commas or tabs.")
    beside = [(line, _cell(cells, place), _cell(cells, place + 1)) for line, cells in top]
    numeric = [row for row in beside if is_number(row[2])]
    spilt = all(re.fullmatch(r"\d{1,3},\d{3}(\.\d+)?", f"{own},{other}") for _, own, other in numeric)
    if table.separator == "," and spilt and 0 < len(numeric) < len(beside):
        line, own, other = numeric[0]
        raise ValueError(f"line {line}: {own},{other} could be one number, or two. Leave out the mark for thousands.")


def _decimal_mark(table: Table, cells: list[str], lines: list[int], top: list[Row], doubts: list[str]) -> str:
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
    cell = cells[first := (commas or doubtful)[0]]
    where, whole, decimal = f"line {lines[first]}: {cell}", re.sub("[.,]", "", cell), cell.replace(",", ".")
    thousands = table.quoted and table.separator in (",", None) and len(commas) < len(cells)
    if len(commas) == len(doubtful) and (semicolons or thousands):
        doubts.append(f"{where} is taken for {decimal if semicolons else whole}, as is usual in a file of this kind.")
        return "," if semicolons else "."
    raise ValueError(
        f"{where} is ambiguous: it could mean {whole} or {decimal}. "
        "Save the file with no mark for thousands, and with other than three decimals."
    )


def _number(cell: str, mark: str, name: str, unit: str | None, units: str) -> float:
    if (parsed := parse(cell, mark)) is None or (parsed[1] and name == "weights"):
        if is_number(cell) and parsed is None:
            raise ValueError(f"{cell} does not have the decimal mark {mark!r} of the other numbers. Write all alike.")
        what = f"{values.shown(cell)} is not a number" if cell else "the value is missing"
        raise ValueError(f"{what}. Replace it with one, or delete the row: leaving it out changes the mean.")
    if unit is not None and molar.exponent(unit) is None:
        raise ValueError(f"its unit, {unit!r}, is not one of {molar.EXAMPLES}.")
    number, unit = parsed[0], parsed[1] or unit
    value = molar.converted(number, unit, units) if unit and unit != units else float(number)
    return (
        value if name == "samples" and CONCENTRATIONS[0] <= value <= CONCENTRATIONS[1] else values.number(name, value)
    )


def _numbers(
    cells: list[str], lines: list[int], mark: str, name: str, own: Iterable[str | None], units: str
) -> list[float]:
    """`own` gives each cell's unit, where the table states it elsewhere."""
    numbers, faults = [], []
    for line, cell, unit in zip(lines, cells, own, strict=False):
        try:
            numbers.append(_number(cell, mark, name, unit, units))
        except ValueError as error:
            could_be_header = line == lines[0] and re.search(r"[^\W\d]{2}", cell)
            faults.append(
                f"line {line}: {error}" + " If it is the header, give it as `column`." * bool(could_be_header)
            )
            if len(faults) == _MOST_FAULTS:
                break
    if faults:
        raise ValueError("\n".join(faults))
    return numbers


def _cells(rows: Iterable[Row], places: list[int], width: int, doubts: list[str]) -> tuple[list[int], list[list[str]]]:
    """The line of each row, and the cells of each wanted column."""
    lines, columns, labels = list[int](), [list[str]() for _ in places], list[str]()
    for line, cells in rows:
        if len(cells) > width and any(cells[width:]):
            raise ValueError(
                f"line {line}: has {len(cells)} cells, where the first row has {width}. "
                "Put a number with a comma in quotes, and give every column a header."
            )
        for label in filter(_SUMMARY.fullmatch, cells[: places[0]]):
            raise ValueError(f"line {line}: {label!r} looks like a summary of the other rows. Delete or rename it.")
        if len(lines) == MAX_SAMPLES:
            raise too_many(MAX_SAMPLES)
        lines.append(line)
        labels = [*labels[-4:], cells[0]]
        for place, found in zip(places, columns, strict=True):
            found.append(_cell(cells, place))
    for line, label in zip(lines[-5:], labels, strict=True):
        if _PERHAPS_SUMMARY.fullmatch(label) and labels.count(label) == 1:
            doubts.append(f"line {line}: {label!r} is taken for a sample. If it is a summary, delete it.")
    return lines, columns


def _doubts_above(table: Table, place: int, named: bool, unit_known: bool, units: str) -> Iterator[str]:
    """Of the header and what stands above it."""
    name = _cell(table.header[1] if table.header else None, place)
    for line, cells in table.above:
        if not cells[0].startswith("#") and is_number(_cell(cells, place)):
            yield f"line {line} has a number in that column, but is above the header, and is left out."
    if table.header and table.separator is None and not named and any(cells[0][0] != "#" for _, cells in table.above):
        yield f"line {table.header[0]}, {name[:60]!r}, is taken for the header, and what is above it for a title."
    if unit_known:
        return
    mentioned = [(line, unit_in(" ".join(cells))) for line, cells in table.above]
    if table.header and (brackets := re.search(r"[(\[]([^)\]]+)[)\]]|(\w+/\w+)", name)):
        mentioned.append((table.header[0], brackets[1] or brackets[2]))
    for line, unit in mentioned:
        if unit and unit != units and (molar.exponent(unit) is None or molar.exponent(unit) != molar.exponent(units)):
            yield f"line {line} says {unit[:30]!r}, but the numbers are taken to be in {units}."


def _doubts_of_first_row(line: int, cells: list[str], place: int) -> Iterator[str]:
    """Of a table with no header, which may have one such as "site,2024" after all."""
    if _cell(cells, place).isdigit() and not all(is_number(cell) or is_unit(cell) for cell in cells if cell):
        yield f'line {line}: {cells[place]} is taken for a sample. If it is a header, give column = "{cells[place]}".'


def _read(path: Path, column: str | int | None, weights: str | int | None, units: str) -> Measured:
    table = open_table(path, [wanted for wanted in (column, weights) if wanted is not None], MAX_SAMPLES)
    header, top = table.header[1] if table.header else None, list(itertools.islice(table.rows, _LOOKED_AT))
    units_row = top.pop(0)[1] if top and any(map(is_unit, top[0][1])) and not any(map(is_number, top[0][1])) else None
    if not top:
        raise ValueError("has no rows of numbers. Give one concentration on each line.")
    if header and len(header) == 1 < len(top[0][1]) and not isinstance(column, str):  # a title, not a header
        header = None
    weighted = None if weights is None else _place(header, weights)
    place = _only_numeric(header, top, weighted) if column is None else _place(header, column)
    if place == weighted:
        raise ValueError(f"{_label(header, place)} is given as both the samples and their weights.")
    if re.search(r"(?<![^\W_])(log(10|2)?|ln)(?![^\W_])", _cell(header, place), re.IGNORECASE):
        raise ValueError(f"{_label(header, place)} seems to hold logarithms. Give the concentrations, or rename it.")
    if units_row and _cell(units_row, place) and not is_unit(units_row[place]):
        raise ValueError(f"{units_row[place]!r}, in the row below the header, is neither a number nor a molar unit.")
    _check_not_split(table, top, place)

    unit = unit_in(_cell(units_row, place)) or unit_in(_cell(header, place))
    beside = not unit and any(is_unit(_cell(cells, place + 1)) for _, cells in top)  # a column of units
    doubts = list(_doubts_above(table, place, isinstance(column, str), bool(unit or beside), units))
    doubts += [] if header else _doubts_of_first_row(*top[0], place)
    places = [place, *([] if weighted is None else [weighted]), *([place + 1] if beside else [])]
    lines, columns = _cells(itertools.chain(top, table.rows), places, len(header or top[0][1]), doubts)
    mark = _decimal_mark(table, columns[0], lines, top, doubts)
    samples = _numbers(columns[0], lines, mark, "samples", columns[-1] if beside else itertools.repeat(unit), units)

    origin = _label(header, place) + ", in the units beside it" * beside
    origin += f", converted from {unit}" if unit and molar.exponent(unit) != molar.exponent(units) else ""
    if weighted is None:
        return Measured(samples, None, origin, doubts)
    mark = _decimal_mark(table, columns[1], lines, top, doubts)
    amounts = _numbers(columns[1], lines, mark, "weights", itertools.repeat(None), units)
    return Measured(samples, amounts, f"{origin}, weighted by {_label(header, weighted)}", doubts)


def read(path: Path, column: str | int | None, weights: str | int | None, units: str) -> Measured:
    """A ValueError has a fault on each line, which starts with the file."""
    try:
        return _read(path, column, weights, units)
    except ValueError as error:
        raise ValueError("\n".join(f"{path}: {line}" for line in str(error).split("\n"))) from None
