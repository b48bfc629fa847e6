"""Which rows of a sheet are its title, its header and its data, and which column is which."""

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hedge_model.support import units

from ..checking import shown
from .keys import Column, Keys
from .lines import Lines
from .numbers import is_measurement, is_number, stands_for_a_value
from .sheet import COMMENT, LOOKED_AT, MOST_TITLE_ROWS, Row, Sheet, entry, folded


@dataclass(frozen=True)
class Layout:
    above: list[Row]  # the title and comments
    header: Row | None
    top: list[Row]  # the first rows below the header, without comments
    below: Iterator[Row]  # all of them, with comments
    numeric: frozenset[int]  # the places of the columns that have numbers
    lines: Lines  # those that are read

    @property
    def names(self) -> list[str]:
        return self.header[1] if self.header else []

    @cached_property
    def first(self) -> int:
        """The place of the first column that is in use."""
        return min(next(i for i, text in enumerate(entries) if text) for _, entries in self.top)

    def advice_on_start(self) -> str:
        """Return the key that starts at a wider row, if there is one, as below a block of settings."""
        line, widest = max(self.top, key=lambda row: _width(row[1]))
        if _width(widest) <= len(self.names or self.top[0][1]):
            return ""
        return f" If the table starts at line {line}, add {self.lines.key_without(1, line - 1)}."

    def label(self, place: int) -> str:
        return f'"{name[:60]}"' if (name := entry(self.names, place)) else f"column {place + 1}"


def is_comment(entries: list[str]) -> bool:
    return bool(COMMENT.match(entries[0])) and not (entries[0] == "#" and any(entries[1:]))


def find_column(header: list[str], name: str) -> int | None:
    """Return the place of the column of that name, in any letter case, with or without a unit in brackets."""
    for brackets in (r"$", r"[(\[].*[)\]]$", r"(\([^(]*\)|\[[^\[]*\])$"):  # none, all, or the last
        places = [i for i, entry in enumerate(header) if folded(re.sub(brackets, "", entry)) == folded(name)]
        if len(places) > 1:
            raise ValueError(
                f"has {len(places)} columns named {name!r}. Give the place of one, such as {places[0] + 1}."
            )
        if places:
            return places[0]
    return None


def _has_values(entries: list[str]) -> bool:
    return any(map(stands_for_a_value, entries))


def _width(entries: list[str]) -> int:
    return max(i for i, entry in enumerate(entries) if entry) + 1


def _named_header(top: list[Row], name: str) -> int | None:
    """Return the first row with that name, unless there are values above it, or it is a title of the same word."""
    for i, (_, entries) in enumerate(top):
        if find_column(entries, name) is not None:
            return i + 1 if i + 1 < len(top) and find_column(top[i + 1][1], name) is not None else i
        if all(is_number(entry) for entry in entries if entry):
            break
    return None


def _guessed_header(top: list[Row], prose: frozenset[int]) -> int:
    """Return which of the first rows is the header, or -1. In doubt a row is data, where a fault is not silent."""

    def is_title(i: int) -> bool:
        """Say whether a row is such as "Field data, 2024", with another width or punctuation than those below."""
        below, (line, entries) = top[i + 1 : i + 3], top[i]
        if len(below) < 2 or _has_values(below[0][1]) or _has_values(entries[:1]):
            return False
        is_prose = line in prose and not any(other in prose for other, _ in below)
        return is_prose or _width(entries) not in (_width(row) for _, row in below)

    first = next((i for i, (_, entries) in enumerate(top) if _has_values(entries) and not is_title(i)), len(top))
    width = len(top[first][1]) if first < len(top) else 0
    full = (
        i
        for i, (_, entries) in enumerate(top[:first])
        if len(entries) == width > 1 and all(entries) and not is_title(i)
    )
    place = next(full, first - 1)
    return place - (place > 0 and any(map(units.parse, top[place][1])))  # a row of units is below the header


def _has_row_names(header: list[str], data: list[Row]) -> bool:
    """Say whether the rows are numbered in a column with no header, as R's write.table does it."""
    numbers = [
        entries[0] for _, entries in data if entries[0].isdecimal() and len(entries) == len(header) + 1 and entries[-1]
    ]
    return len(set(numbers)) == len(data)


def _refuse_a_label(name: str, row: Row, others: list[Row]) -> None:
    """Refuse the `name` of a column if it has numbers beside it in its `row`, and words in the `others`."""
    line, entries = row
    if not any(map(is_measurement, entries)) or is_number(name) or (others and _has_row_names(entries, others)):
        return
    different = list(dict.fromkeys(entries))
    place = entries.index(different[find_column(different, name) or 0])
    column = [entry(other, place) for _, other in others]
    words = [text for text in column if text and not stands_for_a_value(text)]
    if 2 * len(words) >= len(column) and not any(map(is_measurement, column)):
        raise ValueError(
            f"line {line}: {name!r} names a row, not a column of numbers. If the samples lie along that row, transpose "
            "the table. If they lie in a column, give that column's header, and choose the rows with `where`."
        )


def find_layout(sheet: Sheet, keys: Keys, warnings: list[str]) -> Layout:
    """Find the header and the columns of numbers. The first name that the spec has for a column marks the header."""
    columns = (keys.column, keys.weights, *keys.further.values(), *keys.where)
    name, lines = next((column for column in columns if isinstance(column, str)), None), keys.lines
    read, top = list[Row](), list[Row]()
    for row in sheet.rows:
        read.append(row)
        top += [] if is_comment(row[1]) else [row]
        if len(top) == MOST_TITLE_ROWS + LOOKED_AT:
            break
    if (place := _named_header(top[:MOST_TITLE_ROWS], name) if name else None) is None:
        place = _guessed_header(top[:MOST_TITLE_ROWS], sheet.prose)
    elif isinstance(keys.column, str):
        _refuse_a_label(keys.column, top[place], top[place + 1 :])
    if not (data := top[place + 1 :][:LOOKED_AT]):
        raise ValueError(f"has no rows of numbers{lines.in_words()}. Give one concentration on each line.")
    start = read.index(top[max(place, 0)])
    above, header, first = read[:start], top[place] if place >= 0 else None, data[0][1]
    if header is None and above and len(above[-1][1]) == len(first):  # in a comment, as NumPy's savetxt writes it
        line, (comment, *others) = above.pop()
        header = line, [comment.lstrip("# "), *others]
    if header and len(header[1]) == 1 < len(first) and not name:  # a title, not a header
        above, header = [*above, header], None
    if header and not sheet.splits_numbers and _has_row_names(header[1], data):
        header = header[0], ["", *header[1]]
        if name:
            warnings.append(
                f"line {header[0]}: the header is one name short, so the first column is taken for the rows' numbers, "
                "as R writes them. If that is right, give the columns by their places, counting that one."
            )
    numeric = frozenset(i for _, entries in data for i, entry in enumerate(entries) if is_measurement(entry))
    return Layout(above, header, data, itertools.chain(read[start + (place >= 0) :], sheet.rows), numeric, lines)


def place_of(layout: Layout, wanted: Column) -> int:
    if isinstance(wanted, int):
        if wanted > (width := max(len(layout.names), *(len(entries) for _, entries in layout.top))):
            raise ValueError(f"has no column {wanted}, but only {width}.")
        return wanted - 1
    if (place := find_column(layout.names, wanted)) is not None:
        return place
    for line, entries in layout.below:
        if folded(wanted) in folded(" ".join(entries)) and find_column(list(set(entries)), wanted) is not None:
            _refuse_a_label(wanted, (line, entries), layout.top)
            key = layout.lines.key_without(1, line - 1)
            raise ValueError(f"has no column {wanted!r} in its first table, but line {line} has it. Add {key}.")
    if layout.header is None:
        where = layout.lines.in_words()
        raise ValueError(f"has no header{where}, and so no column {wanted!r}. Add one, or give its place, from 1.")
    raise ValueError(f"has no column {wanted!r}. Its header has {shown(layout.names, 60)}.")


def only_numeric(layout: Layout, others: set[int | None]) -> int:
    places = sorted(layout.numeric - others)
    if layout.header and len(places) > 1 and places[0] == 0 and layout.names[0] in ("", "#"):  # the rows' numbers
        del places[0]
    if len(places) > 1:
        names = [entry(layout.names, i) or i + 1 for i in places]
        with_unit = [name for name in names if re.search(rf"(?<![^\W_])(?:{units.GRAMMAR})(?![^\W_])", str(name))]
        choice = json.dumps((with_unit or names)[-1], ensure_ascii=False)
        advice = layout.advice_on_start() or f" Say which, as in column = {choice}."
        raise ValueError(f"has several columns of numbers: {shown(names, 60)}.{advice}")
    return places[0] if places else len(layout.top[0][1]) - 1


def words_of(name: str) -> set[str]:
    """Return a header's words, up to its brackets. The USGS's p00618 and r00618, a value and its remark, share one."""
    return set(re.findall(r"[^\W_]+", re.sub(r"[(\[].*|^[pr](?=\d{5}$)", "", name).casefold()))


def companion(layout: Layout, place: int, candidates: list[int], side: int) -> tuple[int | None, bool]:
    """Return which column of units or of flags speaks of the numbers at `place`, and whether that is sure.

    `side` is +1 or -1 where such a column can be expected after or before its numbers, and 0 where it cannot.
    """

    def words(i: int) -> set[str]:
        return words_of(entry(layout.names, i))

    def owner(candidate: int) -> int | None:
        """Return the numeric column whose name is part of the candidate's, as NO3 is part of NO3_unit."""
        named = [i for i in layout.numeric | {place} if i != candidate and set() < words(i) <= words(candidate)]
        return max(named, key=lambda i: len(words(i)), default=None)

    own = [i for i in candidates if owner(i) == place]
    if not (free := own or [i for i in candidates if owner(i) is None]):
        return None, True
    nearest = min(free, key=lambda i: (abs(i - place), -i))
    rivals = layout.numeric & ({nearest - side} if side else {nearest - 1, nearest + 1}) - {place}
    return nearest, len(free) == 1 and (bool(own) or not rivals)
