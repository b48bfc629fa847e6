"""The unit of each number in a table. It is known, or the user is told that it is not.

It comes from the number's own entry, the key `column_unit`, a column of units, a row of units or the header.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from hedge_model.support.units import EXAMPLES, GRAMMAR, factor, normal, parse

from ..checking import shown
from .gaps import is_missing
from .header import Layout, companion, find_column, place_of, words_of
from .keys import Keys
from .selection import Rows
from .sheet import Row, entry

_EDGE = r"(?![^\W_])"
# Where a unit may stand in a header, the likeliest first.
_MENTIONS = [
    re.compile(rf"(?<![^\W_])(?!M{_EDGE})(?P<unit>{GRAMMAR}){_EDGE}"),
    re.compile(r"(?:[(\[_./,-]|\bin) ?(?P<unit>[fpnuμm]m) ?(?:[)\].]|$)", re.IGNORECASE),  # in the wrong letter case
    re.compile(r"(?:^|[(\[_/,]|\bin) ?(?P<unit>M) ?(?:[)\]]|$)"),
    re.compile(rf"(?<=[A-Za-z]\d)(?!M)(?P<unit>{GRAMMAR})$"),  # as in NO3uM
]
_SCALE = re.compile(r"(?<![^\W\d])[x×*] ?\d|10 ?[\^-]|10[1-9](?!\d)|\d[eE][+-]?\d|100")  # as in "x 1000" or "10³"
_LIKE_A_UNIT = re.compile(r"^[(\[%]|\w/\w|^pp[mbt]$")
_NAME_OF_UNITS = re.compile(r"(?<![a-z])(units?|uom)(?![a-z])|(?<=[a-z])(?-i:Units?(?![a-z]))", re.IGNORECASE)


@dataclass(frozen=True)
class Stated:
    """What one source says."""

    source: str  # in words
    units: list[str]  # the different ones, as they are written
    sure: bool = True
    column: int | None = None  # its place, if it has a unit for each row


def unit_in(text: str) -> tuple[str, bool] | None:
    """Return the unit that a header seems to give, and whether that is sure.

    It is sure if it ends the header, and nothing qualifies it.
    """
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


def length_in(text: str) -> str | None:
    """Return the length that a header ends in, such as um. For the samples, that is taken for a slip of uM."""
    match = _MENTIONS[1].search(normal(text[:300]))
    return match["unit"] if match and not parse(match["unit"]) else None


def like_a_unit(text: str) -> bool:
    return bool(parse(text) or _LIKE_A_UNIT.search(text))


def _is_known(unit: str, keys: Keys) -> bool:
    return bool(parse(unit)) or unit == keys.units


def _count(units: Iterable[str]) -> int:
    """Count the different units. Spellings of one unit count once."""
    return len({parse(unit) or unit for unit in units})


def column_of_units(layout: Layout, keys: Keys) -> int | None:
    """Return the place of the column that `column_unit` names, unless that is a unit itself."""
    given = keys.column_unit
    if given is None or (isinstance(given, str) and _is_known(given, keys)):
        return None
    if (place := place_of(layout, given) if isinstance(given, int) else find_column(layout.names, given)) is None:
        raise ValueError(f"column_unit = {given!r} is neither one of its headers nor one of the units {EXAMPLES}.")
    return place


def _in_column(layout: Layout, rows: Rows, column: int, sure: bool) -> Stated:
    units = [text for text in dict.fromkeys(rows.columns[column]) if not is_missing(text)]
    return Stated(f"{'the column ' * bool(entry(layout.names, column))}{layout.label(column)}", units, sure, column)


def _holds_units(name: str, entries: list[str]) -> bool:
    """Say whether a column is one of units. A bare M among other things is as likely to be a sex."""
    counts = {text: count for text, count in Counter(entries).items() if not is_missing(text)}
    if not any(like_a_unit(text) for text in counts if text != "M" or len(counts) == 1):
        return False
    return bool(_NAME_OF_UNITS.search(name)) or 2 * sum(counts[t] for t in counts if parse(t)) >= sum(counts.values())


def _beside(layout: Layout, rows: Rows, place: int, above: list[Stated]) -> Iterator[Stated]:
    """Yield what is stated by the column of units that seems to go with the numbers."""
    others = set(rows.columns) - layout.numeric - {place}
    candidates = [i for i in others if _holds_units(entry(layout.names, i), rows.columns[i])]
    named = [i for i in candidates if _NAME_OF_UNITS.search(entry(layout.names, i))]
    column, sure = companion(layout, place, named or candidates, +1)
    if column is None:
        return
    found, name = _in_column(layout, rows, column, sure), entry(layout.names, column)
    if named:  # "dose unit" is not surely that of "cAMP"
        qualifier = words_of(_NAME_OF_UNITS.sub(" ", name))
        sure = sure and (not qualifier or bool(qualifier & words_of(entry(layout.names, place))))
    else:
        sure = sure and found.units != ["M"] and not any(other.sure for other in above)
    if named or found.units != ["M"] or column == place + 1:
        yield replace(found, sure=sure)


def _above(layout: Layout, units_row: Row | None, place: int, keys: Keys) -> Iterator[Stated]:
    """Yield what a row of units states, and what the header does."""
    name, below = entry(layout.names, place), entry(units_row[1], place) if units_row else ""
    for text, source in ((below, "the row of units"), (name, f"the header {layout.label(place)}")):
        if found := unit_in(text):
            yield Stated(source, [found[0]], found[1])
        elif re.search(rf"(^|[(\[]){re.escape(keys.units)}[)\]]?$", text):  # a label of the user's own
            yield Stated(source, [keys.units])
        elif text is below and not is_missing(text):
            yield Stated(source, [text])


def _sources(layout: Layout, rows: Rows, units_row: Row | None, place: int, keys: Keys) -> list[Stated]:
    """Return all that state the unit, with the one to follow first."""
    above = list(_above(layout, units_row, place, keys))
    if (column := column_of_units(layout, keys)) is not None:
        return [_in_column(layout, rows, column, True), *above]
    found = [*_beside(layout, rows, place, above), *above]
    found.sort(key=lambda stated: (not any(_is_known(unit, keys) for unit in stated.units), not stated.sure))
    if isinstance(given := keys.column_unit, str):
        yields = bool(found) and found[0].sure and _count(found[0].units) > 1  # one unit cannot stand for several
        found.insert(int(yields), Stated(f'column_unit = "{given}"', [given]))
    return found


def stated_for_a_parameter(layout: Layout, rows: Rows, units_row: Row | None, place: int, keys: Keys) -> list[Stated]:
    """Return all that state a unit of concentration for a further column, with the one to follow first."""
    sources = _sources(layout, rows, units_row, place, replace(keys, column_unit=None))  # which is of the samples
    return [stated for stated in sources if any(map(parse, stated.units))]


def _warnings(first: Stated, others: list[Stated], layout: Layout, keys: Keys) -> Iterator[str]:
    """Warn of units that disagree. Once `column_unit` is given, only a plain contradiction is left to warn of."""

    def key(stated: Stated) -> str:
        value = stated.units[0] if stated.column is None else entry(layout.names, stated.column) or stated.column + 1
        return f"column_unit = {json.dumps(value, ensure_ascii=False)}"

    remedy = f"Under [environment], write {key(first)} if that is right, or else the right unit." if first.units else ""
    if not first.sure and first.column is None:
        yield f"{first.source} may or may not give a unit, and is taken to say {first.units[0]}. {remedy}"
    elif not first.sure:
        yield f"the unit is taken from {first.source}, which may be of other numbers. {remedy}"
    for other in others:
        known = any(_is_known(unit, keys) for unit in other.units)
        plain = (other.sure and known) or _count(other.units) > 1
        if _count(first.units + other.units) == 1 or (keys.column_unit is not None and not plain):
            continue
        said = f"{other.source}, which says {shown(other.units)}{'' if known else ', no known units'}."
        if keys.column_unit is None:
            yield f"the unit is taken from {first.source}, and not from {said} {remedy}"
        elif other.source == key(other):
            yield f"{first.source} has several units, {shown(first.units)}, and {other.source} replaces no known one."
        else:
            advice = f" If that is of the samples, write {key(other)}." * (other.column is not None)
            yield f"{first.source} overrides {said}{advice}"


def units_of_rows(
    layout: Layout, rows: Rows, units_row: Row | None, place: int, keys: Keys, warnings: list[str]
) -> list[str]:
    """Return each row's unit, for numbers that have none in their own entry. It is "" where none is known."""
    if not (sources := _sources(layout, rows, units_row, place, keys)):
        return [""] * len(rows.lines)
    first, *others = sources
    if not first.sure and not any(_is_known(unit, keys) for unit in first.units):
        warnings.append(f"{first.source} says {shown(first.units)}, no known units, and is not used.")
        return [""] * len(rows.lines)
    warnings += _warnings(first, others, layout, keys)
    common = next((stated.units[0] for stated in sources if stated.column is None), "")
    if first.column is None:
        return [common] * len(rows.lines)
    # An unknown unit is kept, to be refused or warned of, unless `column_unit` stands for it.
    own = {unit for unit in first.units if _is_known(unit, keys) or common != keys.column_unit}
    return [text if text in own else common for text in rows.columns[first.column]]


def factors(used: dict[str, int], layout: Layout, place: int, keys: Keys, warnings: list[str]) -> dict[str, Decimal]:
    """Return the factor to the spec's units for each unit in use that has one. `used` has the first line of each."""
    found, faults = {}, {}
    for unit in filter(None, used):
        try:
            found[unit] = factor(unit, keys.units, keys.molar_mass)
        except ValueError as error:
            faults[unit] = str(error)
    stand = f"The numbers are taken as they stand, in {keys.units}."
    for unit, fault in faults.items():
        if _count(filter(None, used)) > 1:
            remedy = "" if parse(unit) else " Leave such rows out with `where`, or give column_unit."
            raise ValueError(f"line {used[unit]}: its unit, {unit!r}, is one of several here, and {fault}{remedy}")
        # Other spellings, and units in far columns, are input that a release has accepted, so they may only warn.
        far = any(unit in entries[:place] + entries[place + 2 :] for _, entries in layout.top)
        if re.fullmatch(r"[fpnuµμm]?(M|mol/[Ll])", unit) and not far:
            raise ValueError(fault)
        warnings.append(f"{fault} {stand}" + ("" if parse(unit) else " Give their unit as column_unit."))
        break
    if "" in used:
        said = next(
            (f"line {n} says {u[0]!r}, but " for n, entries in layout.above if (u := unit_in(" ".join(entries)))), ""
        )
        which = f"some, as at line {used['']}," if len(used) > 1 else "the numbers"
        warnings.append(
            f"no known unit is given: {said}{which} are taken to be in {keys.units}. "
            f'Under [environment], write column_unit = "{keys.units}" if {layout.label(place)} is in that, '
            "or else its unit."
        )
    return found
