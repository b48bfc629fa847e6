"""From a sheet and the spec's keys to samples."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hedge_model.model.environment import MAX_SAMPLES
from hedge_model.support import units

from ..checking import shown
from . import shape, stated_units
from .gaps import Entries, Kept, is_non_detect, without_gaps
from .header import Layout, companion, find_layout, only_numeric, place_of, words_of
from .keys import Keys
from .numbers import decimal_mark, is_measurement, is_number, numbers_and_units, stands_for_a_value
from .parameters import read_parameter, warning_of_no_unit
from .selection import Rows, gather, select, too_many, without_summaries
from .sheet import UNCALCULATED, Marker, Row, Sheet, entry, lines_in_words
from .steepness import steepnesses, without_percent

_LOGARITHM = re.compile(r"(?<![^\W_])((?i:log(10|2)(?!\d)|(log|ln)(?![^\W_]))|[Ll]og[A-Z])")
_NAME_OF_FLAGS = re.compile(r"flag|qual|remark|note|comment|status|detect|censor", re.IGNORECASE)


@dataclass(frozen=True)
class Measured:
    kept: Kept
    account: str  # of every row, in words
    concentrations: frozenset[str] = frozenset()  # the parameters whose columns have the unit of one


def _places(layout: Layout, keys: Keys) -> tuple[int, int | None, dict[str, int]]:
    """Return the places of the columns of the samples, of their weights, and of all else that each has a value of."""
    weighted = None if keys.weights is None else place_of(layout, keys.weights)
    further = {name: place_of(layout, column) for name, column in keys.further.items()}
    place = (
        only_numeric(layout, {weighted, *further.values()}) if keys.column is None else place_of(layout, keys.column)
    )
    roles = [
        ("the samples", place),
        ("their weights", weighted),
        *((f"their {name}", i) for name, i in further.items()),
    ]
    for (role, own), (other_role, other) in itertools.combinations(roles, 2):
        if own is not None and own == other:
            raise ValueError(f"{layout.label(own)} is given as both {role} and {other_role}.")
    return place, weighted, further


def _check_column(sheet: Sheet, layout: Layout, place: int, what: str | None) -> None:
    """Refuse numbers that a comma may have split, and logarithms of `what` the column should hold, if that is known."""
    if what and _LOGARITHM.search(entry(layout.names, place)):
        raise ValueError(f"{layout.label(place)} seems to hold logarithms. Give the {what}, or rename it.")
    beside = [(line, entry(entries, place), entry(entries, place + 1)) for line, entries in layout.top]
    numeric = [row for row in beside if is_number(row[2])]
    split = all(re.fullmatch(r"\d{1,3},\d{3}(\.\d+)?", f"{own},{other}") for _, own, other in numeric)
    if sheet.splits_numbers and split and 0 < len(numeric) < len(beside):
        line, own, other = numeric[0]
        raise ValueError(f"line {line}: {own},{other} could be one number, or two. Leave out the mark for thousands.")


def _units_row(layout: Layout, place: int, keys: Keys, warnings: list[str]) -> Row | None:
    """Return the first row, if it has units in place of numbers. They need not be known ones."""
    line, entries = row = layout.top[0]
    if any(map(is_measurement, entries)):  # as the unit of salinity is 1
        return row if units.parse(entry(entries, place)) and entry(entries, place) != "M" else None
    over_numbers = [
        text for i, text in enumerate(entries) if i in layout.numeric | {place} and not stands_for_a_value(text)
    ]
    if any(stated_units.like_a_unit(text) or text == keys.column_unit for text in over_numbers):
        return row
    if keys.missing is None and not entry(entries, place) and any(map(units.parse, entries)):
        warnings.append(f'line {line} is taken for a row of units. If its value is missing, add missing = "skip".')
        return row
    return None


def _warnings_of_layout(layout: Layout, comments: list[Row], place: int, named: bool) -> Iterator[str]:
    """Warn of rows that may be data and are not taken for it, or the other way round."""
    title = [(line, entries) for line, entries in layout.above if not entries[0].startswith("#")]
    if lines := [line for line, entries in title if is_number(entry(entries, place))]:
        key = layout.lines.key_without(1, layout.above[-1][0])
        yield f"line {lines[0]} has a number in that column, and is left out as above the header. If so, add {key}."
    comments = [row for row in layout.above if row not in title and not layout.header] + comments
    if lines := [line for line, entries in comments if is_number(entry(entries, place).lstrip("# "))]:
        yield f"{lines_in_words(lines)}: a row that starts with # is left out as a comment, though it has a number."
    line, entries = layout.header or layout.top[0]
    if layout.header and title and len(layout.top[0][1]) == 1 and not named:
        yield f"line {line}, {entries[0][:60]!r}, is taken for the header, and what is above it for a title."
    if layout.header and is_number(entry(entries, place)) and not named:  # as in "# A,12"
        yield f'line {line} is taken for the header, though it has a number. If so, give column = "{entries[place]}".'
    has_words = not all(is_number(text) or units.parse(text) for text in entries if text)
    if not layout.header and entry(entries, place).isdigit() and has_words:  # as in "site,2024"
        text = entries[place]
        yield f'line {line}: {text} is taken for a sample. If it is a header, give column = "{text}".'


def _warnings_of_formulas(rows: Rows, places: Iterable[int | None]) -> Iterator[str]:
    """Warn of the uncalculated formulas in those columns."""
    columns = [rows.columns[i] for i in places if i is not None and UNCALCULATED in rows.columns[i]]
    if lines := sorted({rows.lines[i] for column in columns for i, text in enumerate(column) if text == UNCALCULATED}):
        yield (
            f"{lines_in_words(lines)}: an uncalculated formula is stored as 0, and is taken for that. "
            "Recalculate the file in a spreadsheet, and save it."
        )


def _flagged(layout: Layout, rows: Rows, place: int, keys: Keys, warnings: list[str]) -> list[int]:
    """Return the rows that a column of flags makes non-detects of."""
    flags = {i: set(filter(is_non_detect, set(rows.columns[i]))) for i in set(rows.columns) - layout.numeric - {place}}
    # Under another header, "<LOD" may be the value of an analyte that was never detected.
    plain = [i for i in flags if flags[i] & {"<", "<=", "≤"} or _NAME_OF_FLAGS.search(entry(layout.names, i))]
    signed = [i for i in flags if any(text[0] in "<≤" or type(text) is Marker for text in flags[i])]  # ND is a state
    some = [i for i in signed if any(entry(entries, i) not in flags[i] for _, entries in layout.top[1:])]
    # A marker of the spec's that no sample has can only have been meant for a column of flags.
    meant = [i for i in some if any(type(text) is Marker and text not in rows.columns[place] for text in flags[i])]
    column, sure = companion(layout, place, [i for i in plain if flags[i]] or some, 0)
    if column is None:
        return []
    flagged = [i for i, text in enumerate(rows.columns[column]) if text in flags[column]]
    lines = lines_in_words([rows.lines[i] for i in flagged])
    said = f"{lines}: {layout.label(column)} flags {len(flagged):,} rows as below detection"
    header = " ".join([*sorted(words_of(entry(layout.names, place))), "flag"])
    remedy = f'If they are of the samples, give their column the header "{header}".'
    if column not in plain + meant or (not sure and abs(column - place) > 1):
        warnings.append(f"{said}, but may be of other numbers, so non_detects does not apply to them. {remedy}")
    elif keys.non_detects is None:
        warnings.append(f'{said}, and their numbers stand. Give non_detects = "skip", or a concentration for them.')
    else:
        if not sure or column not in plain:
            warnings.append(f"{said}, which count as non_detects, though the flags may be of other numbers. {remedy}")
        return flagged
    return []


def _samples(
    layout: Layout, rows: Rows, units_row: Row | None, place: int, mark: str, keys: Keys, warnings: list[str]
) -> tuple[Entries, str]:
    """Return the samples in the spec's units, and in words the units that they came from."""
    numbers, own = numbers_and_units(rows.columns[place], mark)
    stated = stated_units.units_of_rows(layout, rows, units_row, place, keys, warnings)
    unit_of = [in_entry or elsewhere for in_entry, elsewhere in zip(own, stated, strict=True)]
    written = np.array(numbers, float)
    used = {unit_of[i]: rows.lines[i] for i in reversed(np.flatnonzero(written > 0).tolist())}
    factors = stated_units.factors(used, layout, place, keys, warnings)
    changed = {unit: by for unit, by in sorted(factors.items()) if by != 1}
    values = written
    if changed:
        pairs = zip(numbers, unit_of, strict=True)
        values = np.array([units.converted(n, changed[unit]) if unit in changed else float(n) for n, unit in pairs])
    known = {unit: found for unit in sorted(factors) if (found := units.parse(unit))}
    wanted = units.parse(keys.units)
    at = ["1 kg/L"] * any(wanted and unit.per_kg != wanted.per_kg for unit in known.values())
    at += [f"{keys.molar_mass or 0:g} g/mol"] * any(wanted and unit.mass != wanted.mass for unit in known.values())
    origin = f", from {' and '.join(known)}{' at ' * bool(at)}{' and '.join(at)}" if changed or at else ""
    return Entries(written, values, rows.columns[place]), origin


def _weights(entries: list[str], mark: str) -> Entries:
    numbers, own = numbers_and_units(entries, mark)
    written = np.where([not unit for unit in own], np.array(numbers, float), np.nan)
    return Entries(written, written, entries)


def _blank_rows(layout: Layout, rows: Rows, keys: Keys, warnings: list[str]) -> int:
    """Count the blank lines in a table of one column, where they cannot be told from missing values."""
    if any(any(entries[1:]) for _, entries in layout.top) or rows.lines[-1] - rows.lines[0] < len(rows.lines):
        return 0
    taken = {*rows.lines, *(line for line, _ in rows.comments)}
    blank = [line for line in range(rows.lines[0], rows.lines[-1]) if line not in taken and line in keys.lines]
    if blank and keys.missing is None:
        warnings.append(f'{lines_in_words(blank)}: an empty entry is left out. If that is right, add missing = "skip".')
    return len(blank)


def samples_of(sheet: Sheet, keys: Keys, warnings: list[str]) -> Measured:
    """Return a sheet's samples, and add what is doubtful to `warnings`. A ValueError has a fault on each line."""
    layout = find_layout(sheet, keys, warnings)
    place, weighted, further = _places(layout, keys)
    _check_column(sheet, layout, place, "concentrations")
    for name, i in further.items():
        _check_column(sheet, layout, i, "steepnesses" if name == "g" else None)
    conditions = {place_of(layout, name): condition for name, condition in keys.where.items()}
    if len(conditions) < len(keys.where):
        raise ValueError("`where` names one column twice. Give it one condition, with both min and max if need be.")
    wanted = {0, layout.first, place, weighted, *further.values(), stated_units.column_of_units(layout, keys)}
    rows = gather(layout, place, {i for i in wanted if i is not None}, set(conditions))
    if units_row := _units_row(layout, place, keys, warnings):
        rows = rows.kept(np.arange(len(rows.lines)) > 0)
    if not rows.lines:
        raise ValueError("has no rows of numbers. Give one concentration on each line.")
    warnings += _warnings_of_layout(layout, rows.comments, place, isinstance(keys.column, str))
    warnings += shape.warnings_of_replicates(layout, place)
    said = [entry(layout.names, place), entry(units_row[1], place) if units_row else "", str(keys.column_unit)]
    second_header, of_second_header = shape.second_header(layout, rows, place, said)

    def mark_of(entries: list[str], lines: list[int]) -> str:
        return decimal_mark(entries, lines, (text for _, row in layout.top for text in row), sheet.comma, warnings)

    read, blank = len(rows.lines), _blank_rows(layout, rows, keys, warnings)
    warnings += _warnings_of_formulas(rows, conditions)
    rows = select(rows, layout, rows.columns[place], conditions, mark_of, warnings) if conditions else rows
    if len(rows.lines) > MAX_SAMPLES:
        raise too_many(MAX_SAMPLES)
    rows = without_summaries(rows, keys, warnings)
    warnings += _warnings_of_formulas(rows, (place, weighted, *further.values()))
    mark = mark_of(rows.columns[place], rows.lines)
    samples, origin = _samples(layout, rows, units_row, place, mark, keys, warnings)
    warnings += shape.warnings_of_edges(layout, rows, place, samples.written, mark)
    weights, columns, concentrations = None, {}, set[str]()
    if weighted is not None:
        weights = _weights(rows.columns[weighted], mark_of(rows.columns[weighted], rows.lines))
        origin += f", weighted by {layout.label(weighted)}"
    for name, i in further.items():
        if name == "g":
            entries = without_percent(rows.columns[i])
            g = columns[name] = steepnesses(layout, rows, units_row, i, entries, mark_of(entries, rows.lines), warnings)
            how = " in %" if (g.values < g.written).any() else ""
        else:
            found = read_parameter(
                name, layout, rows, units_row, i, mark_of(rows.columns[i], rows.lines), keys, warnings
            )
            columns[name], how = found.entries, found.how
            if found.is_concentration:
                concentrations.add(name)
            elif name in keys.beside_c and not np.array_equal(samples.values, samples.written, equal_nan=True):
                warnings.append(warning_of_no_unit(name, layout.label(i), keys))
        origin += f", with {name} from {layout.label(i)}{how}"
    flagged = _flagged(layout, rows, place, keys, warnings)
    kept = without_gaps(samples, weights, columns, rows.lines, keys, warnings, flagged, of_second_header)
    if second_header < rows.lines[-1]:
        warnings.append(of_second_header)
    warnings += shape.warnings_of_titles(layout, rows, samples.written)
    pooled = shape.pooled_labels(layout, rows, {place, *conditions})
    warnings += shape.warnings_of_groups(layout, rows, samples.values, pooled)
    origin += "".join(f", pooling {shown(names)} of {layout.label(i)}" for i, names in pooled.items())

    others = {"not selected": read - len(rows.lines), "commented out": len(rows.comments), "blank": blank}
    left_out = [f"{count:,} {why}" for why, count in others.items() if count]
    total, in_sheet = read + blank + len(rows.comments), f' in the sheet "{sheet.name}"' * bool(sheet.name)
    origin = keys.lines.in_words() + origin
    return Measured(
        kept,
        f"{len(kept.values):,} of {total:,} rows of {layout.label(place)}{in_sheet}{origin}{kept.in_words(left_out)}",
        frozenset(concentrations),
    )
