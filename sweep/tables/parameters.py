"""A column with a parameter of the formulas for each sample.

It may be a pure number or a concentration, and nothing but its unit tells which. So it is converted only where that
unit is surely its own, and otherwise its numbers stand.
"""

from dataclasses import dataclass

import numpy as np

from hedge_model.support import units

from .gaps import Entries, noun_for
from .header import Layout
from .keys import Keys
from .numbers import numbers_and_units
from .selection import Rows
from .sheet import Row
from .stated_units import stated_for_a_parameter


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
        f"{label} has no unit, so {name} is taken as it stands, in {keys.units}, though the samples were converted "
        f"from another unit. {_remedy(name, 'uM')}"
    )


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
    stated = _units_of_rows(name, layout, rows, units_row, place, keys, warnings)
    unit_of = [own or elsewhere for own, elsewhere in zip(in_entries, stated, strict=True)]
    written = np.array(numbers, float)
    first_lines = {unit_of[i]: rows.lines[i] for i in reversed(np.flatnonzero(abs(written) > 0).tolist())}
    if not any(unit_of):
        return ParameterColumn(Entries(written, written, texts, noun_for(name)), False, " as it stands, with no unit")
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
