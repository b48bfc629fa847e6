"""The unit of each number in a table. It is known, or the user is told that it is not.

It comes from the number's own cell, the key `column_unit`, a column of units, a row of units or the header.
"""

import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

from ..units import EXAMPLES, GRAMMAR, factor, normal, parse
from ..values import shown
from .cells import Row, cell
from .gaps import is_missing
from .header import Layout, companion, find_column
from .keys import Keys
from .selection import Rows

_EDGE = r"(?![^\W_])"
# Where a unit may stand in a header, the likeliest first.
_MENTIONS = [
    re.compile(rf"(?<![^\W_])(?!M{_EDGE})(?P<unit>{GRAMMAR}){_EDGE}"),
    re.compile(r"(?:[(\[_./,-]|\bin) ?(?P<unit>[fpnuμm]m) ?(?:[)\].]|$)", re.IGNORECASE),  # in the wrong letter case
    re.compile(r"(?:^|[(\[_/,]|\bin) ?(?P<unit>M) ?(?:[)\]]|$)"),
    re.compile(rf"(?<=[A-Za-z]\d)(?!M)(?P<unit>{GRAMMAR})$"),  # as in NO3uM
]
_SCALE = re.compile(r"(?<![^\W\d])[x×*] ?\d|10 ?[\^-]|10[1-9](?!\d)|\d[eE][+-]?\d|100")  # as in "x 1000" or "10³"
_NAME_OF_UNITS = re.compile(r"(?<![a-z])(units?|uom)(?![a-z])|(?<=[a-z])(?-i:Units?)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Stated:
    unit: str  # as it is written
    source: str  # in words
    sure: bool = True


def unit_in(text: str) -> tuple[str, bool] | None:
    """The unit that a header seems to give, and whether that is sure: it ends the header, and nothing qualifies it."""
    text = " ".join(normal(text[:300]).split())
    found = [match for pattern in _MENTIONS for match in pattern.finditer(text)]
    if not found:
        return None
    bracketed = [m for m in found if re.search(r"(^|[(\[] ?)$", text[: m.start("unit")]) and m.end() >= len(text) - 2]
    match = (bracketed or found)[0]
    written, before, after = match["unit"], text[: match.start("unit")], text[match.end("unit") :]
    unit = written.rstrip(".") if parse(written) else f"{written[0].lower()}M"
    # Without brackets, what lacks a prefix may have one that is unknown or lost, as in "mikro mol/L" or "NO3...mol.l.";
    # and what follows a number may be a dose.
    plain = (
        match.re is _MENTIONS[0] and getattr(parse(unit), "prefixed", False) and not re.search(r"[\W_]\d+ ?$", before)
    )
    alone = all(other.start("unit") >= match.start("unit") for other in found) and not after.strip(" )].")
    return unit, (plain or match in bracketed) and alone and not _SCALE.search(before)


def _same(one: str, other: str) -> bool:
    return (parse(one) or one) == (parse(other) or other)


def _above(layout: Layout, units_row: Row | None, place: int, keys: Keys, warnings: list[str]) -> Stated | None:
    """What a row of units says, or else the header."""
    name, below = cell(layout.names, place), cell(units_row[1], place) if units_row else ""
    said = []
    for text, source in ((below, "the row of units"), (name, f"the header {layout.label(place)}")):
        if found := unit_in(text):
            said.append(Stated(found[0], source, found[1]))
        elif re.search(rf"(^|[(\[]){re.escape(keys.units)}[)\]]?$", text):  # a label of the user's own
            said.append(Stated(keys.units, source))
        elif text is below and not is_missing(text):
            said.append(Stated(text, source))
    if len(said) == 2 and not _same(said[0].unit, said[1].unit) and keys.column_unit is None:
        warnings.append(
            f"{said[0].source} says {said[0].unit}, and overrides {said[1].source}. Check with column_unit."
        )
    return said[0] if said else None


def column_of_units(layout: Layout, keys: Keys) -> int | None:
    """The place that `column_unit` names, unless it is a unit."""
    given = keys.column_unit
    if given is None or (isinstance(given, str) and (parse(given) or given == keys.units)):
        return None
    if (place := given - 1 if isinstance(given, int) else find_column(layout.names, given)) is None:
        raise ValueError(f"column_unit = {given!r} is neither one of its headers nor one of the units {EXAMPLES}.")
    return place


def _holds_units(name: str, cells: list[str]) -> bool:
    """A bare M is as likely to be a sex as a unit."""
    counts = {text: count for text, count in Counter(cells).items() if not is_missing(text)}
    known = {text: count for text, count in counts.items() if parse(text)}
    if known and _NAME_OF_UNITS.search(name):
        return True
    return 2 * sum(known.values()) >= sum(counts.values()) > 0 and (set(known) != {"M"} or len(counts) == 1)


def _beside(layout: Layout, rows: Rows, place: int, warnings: list[str]) -> tuple[int | None, bool]:
    """The column of units that goes with the numbers, and whether that is sure."""
    others = {i: cells for i, cells in rows.columns.items() if i != place and i not in layout.numeric}
    candidates = [i for i, cells in others.items() if _holds_units(cell(layout.names, i), cells)]
    named = [i for i in others if _NAME_OF_UNITS.search(cell(layout.names, i))]
    found, sure = companion(layout, place, [i for i in candidates if i in named] or candidates, +1)
    unknown = companion(layout, place, named, +1)[0] if found is None else None
    if unknown is not None and (texts := [text for text in dict.fromkeys(others[unknown]) if not is_missing(text)]):
        warnings.append(
            f"{layout.label(unknown)} holds {shown(texts)}, which are no known units, and is not used. "
            "If it is of the samples, give column_unit."
        )
    if found is not None and set(others[found]) == {"M"} and found not in named:
        return (found, False) if found == place + 1 else (None, True)
    return found, sure


def units_of_rows(
    layout: Layout, rows: Rows, units_row: Row | None, place: int, keys: Keys, warnings: list[str]
) -> list[str]:
    """For the numbers that have none in their own cell; "" where none is known."""
    stated, column = _above(layout, units_row, place, keys, warnings), column_of_units(layout, keys)
    sure = column is not None
    if column is None:
        column, sure = _beside(layout, rows, place, warnings if keys.column_unit is None else [])
    own = {text for text in set(rows.columns[column]) if not is_missing(text)} if column is not None else set()
    if isinstance(given := keys.column_unit, str) and column_of_units(layout, keys) is None:
        if stated and stated.sure and parse(stated.unit) and not _same(stated.unit, given):
            warnings.append(f'column_unit = "{given}" overrides {stated.source}, which says {stated.unit}.')
        stated = Stated(given, f'column_unit = "{given}"')
        # One unit cannot stand for a column of several.
        column, sure = (column, len({parse(text) or text for text in own}) > 1) if sure else (None, False)
    if column is not None:
        source, differ = f"the column {layout.label(column)}", stated and any(not _same(u, stated.unit) for u in own)
        name = cell(layout.names, column)
        remedy = f"If it is that of the samples, write column_unit = {f'{name!r}' if name else column + 1}."
        if stated and stated.sure and not sure:
            column = None
            warnings += [f"{source} says {shown(sorted(own))}, but {stated.source} is followed. {remedy}"] * bool(
                differ
            )
        elif not sure or differ:
            instead = f", and not from {stated.source}" if stated and differ else ""
            warnings.append(f"the unit is taken from {source}{instead}. {remedy} If not, give the unit there.")
    units = rows.columns[column] if column is not None else [""] * len(rows.lines)
    fallback = {text: stated.unit if stated else "" for text in set(units) if is_missing(text)}
    if stated and not stated.sure and fallback:
        warnings.append(
            f"{stated.source} may or may not give a unit, and is taken to say {stated.unit}. "
            f'Under [environment], write column_unit = "{stated.unit}" if that is right, or else the right unit.'
        )
    return [fallback.get(text, text) for text in units]


def factors(used: dict[str, int], layout: Layout, place: int, keys: Keys, warnings: list[str]) -> dict[str, Decimal]:
    """For each unit in use that can be converted, what takes it to the spec's. `used` has the first line of each."""
    found, faults = {}, {}
    for unit in filter(None, used):
        try:
            found[unit] = factor(unit, keys.units, keys.molar_mass)
        except ValueError as error:
            faults[unit] = str(error)
    stand = f"The numbers are taken as they stand, in {keys.units}."
    for unit, fault in faults.items():
        if len({parse(other) or other for other in used if other}) > 1:
            remedy = "" if parse(unit) else " Leave such rows out with `where`, or give column_unit."
            raise ValueError(f"line {used[unit]}: its unit, {unit!r}, is one of several here, and {fault}{remedy}")
        # Other spellings, and units in far columns, are input that a release has accepted, so they may only warn.
        far = any(unit in cells[:place] + cells[place + 2 :] for _, cells in layout.top)
        if re.fullmatch(r"[fpnuµμm]?(M|mol/[Ll])", unit) and not far:
            raise ValueError(fault)
        warnings.append(f"{fault} {stand}" + ("" if parse(unit) else " Give their unit as column_unit."))
        break
    if "" in used:
        said = next(
            (f"line {n} says {u[0]!r}, but " for n, cells in layout.above if (u := unit_in(" ".join(cells)))), ""
        )
        which = f"some, as at line {used['']}," if len(used) > 1 else "the numbers"
        warnings.append(
            f"no known unit is given: {said}{which} are taken to be in {keys.units}. "
            f'Under [environment], write column_unit = "{keys.units}" if that is right, or else the right unit.'
        )
    return found
