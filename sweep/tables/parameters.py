"""A column with a parameter of the formulas for each sample.

It may be a pure number or a concentration, and nothing but its unit tells which. So it is converted only where that
unit is surely its own, and otherwise its numbers stand.
"""

import re
from dataclasses import dataclass

import numpy as np

from hedge_model.support import units

from .gaps import Entries, noun_for
from .header import Layout
from .keys import Keys
from .numbers import numbers_and_units
from .selection import Rows
from .sheet import Row, entry
from .stated_units import length_in, stated_for_a_parameter, unit_in

_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")


@dataclass(frozen=True)
class ParameterColumn:
    entries: Entries
    is_concentration: bool
    how: str  # what was done with its numbers, to follow the column's label


def _remedy(name: str, unit: str) -> str:
    return f'If it is a concentration, end its header with the unit, as in "{name} ({unit})".'


def warning_of_no_unit(name: str, label: str, keys: Keys) -> str:
    """Return the warning for a parameter that the formulas set beside c, where only c has been converted."""
    return (
        f"{label} has no unit of concentration, so {name} is taken as it stands, in {keys.units}, though the samples "
        f"were converted from another unit. {_remedy(name, 'uM')}"
    )


def _other_unit(name: str, above: list[str], keys: Keys) -> str | None:
    """Return the warning for a unit `above` the numbers that is not one of concentration, where that could mislead."""
    for text in above:
        if length := length_in(text):
            return f"{length} is taken for a length. {_remedy(name, length[0].lower() + 'M')}"
        if "%" in text:
            return f"40% counts as 40. If a fraction is meant, write {name}/100 in the formulas."
    if name in keys.beside_c and not any(map(unit_in, above)):
        for text in above:
            if (match := _IN_BRACKETS.search(text)) and match[1] != keys.units:
                return f"{match[1]} is no unit that is known, so {name} counts in {keys.units}. Convert it first."
    return None


def _units_of_rows(
    name: str, layout: Layout, rows: Rows, units_row: Row | None, place: int, keys: Keys, warnings: list[str]
) -> list[str]:
    """Return the unit that the table surely gives each row, or "", and warn of one that it may give."""
    statements = stated_for_a_parameter(layout, rows, units_row, place, keys)
    if not statements:
        return [""] * len(rows.lines)
    first, *others = statements
    unit = next(unit for unit in first.units if units.parse(unit))
    if not first.sure:
        if first.column is None or name in keys.beside_c:  # else the column of units is the samples' alone
            warnings.append(f"{first.source} may give {name} a unit, but is not used. {_remedy(name, unit)}")
        return [""] * len(rows.lines)
    for other in others:
        if other.sure and set(map(units.parse, other.units)) != set(map(units.parse, first.units)):
            warnings.append(f"the unit of {name} is taken from {first.source}, and not from {other.source}.")
    return [unit] * len(rows.lines) if first.column is None else rows.columns[first.column]


def read_parameter(
    name: str, layout: Layout, rows: Rows, units_row: Row | None, place: int, mark: str, keys: Keys, warnings: list[str]
) -> ParameterColumn:
    """Read the column at `place`, whose decimal mark is `mark`."""
    label, texts = layout.label(place), rows.columns[place]
    numbers, in_entries = numbers_and_units(texts, mark)
    if isinstance(keys.further[name], int) and layout.header:
        warnings.append(
            f"{name} = {place + 1} is taken for the place of a column, {label}. If so, give its name. "
            f"One {name} for all goes under [model]."
        )
    above = [entry(row[1], place)[:300] for row in (layout.header, units_row) if row]
    if doubt := _other_unit(name, above, keys):
        warnings.append(f"the numbers of {label} are taken as they stand: {doubt}")
        stated = [""] * len(rows.lines)
    else:
        stated = _units_of_rows(name, layout, rows, units_row, place, keys, warnings)
    unit_of = [own or elsewhere for own, elsewhere in zip(in_entries, stated, strict=True)]
    written = np.array(numbers, float)
    first_lines = {unit_of[i]: rows.lines[i] for i in reversed(np.flatnonzero(abs(written) > 0).tolist())}
    if not any(unit_of):
        return ParameterColumn(Entries(written, written, texts, noun_for(name)), False, " as it stands")
    factors = {}
    for unit, line in first_lines.items():
        if not unit:
            raise ValueError(f"line {line}: {label} has no unit here, as it has elsewhere. {_remedy(name, 'uM')}")
        try:
            factors[unit] = units.factor(unit, keys.units, keys.molar_mass)
        except ValueError as error:
            raise ValueError(f"line {line}: in {label}, {error}") from None
    wanted = units.parse(keys.units)
    if wanted and any(own.mass != wanted.mass for own in filter(None, map(units.parse, factors))):
        warnings.append(
            f"{label} is converted with the samples' molar_mass. If it is another substance, convert it first."
        )
    pairs = zip(numbers, unit_of, strict=True)
    values = np.array([units.converted(n, factors[unit]) if unit in factors else float(n) for n, unit in pairs])
    changed = sorted(unit for unit, factor in factors.items() if factor != 1)
    how = f" converted from {' and '.join(changed)}" if changed else f" in {keys.units}"
    return ParameterColumn(Entries(written, values, texts, noun_for(name)), True, how)
