"""The rows of a text table as people and spreadsheets save it: any encoding, any separator, a title, blank rows."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..text import clean, unicode_text
from ..units import UNIT
from .numbers import is_number, stands_for_a_value
from .stated_units import is_unit

MAX_BYTES = 500_000_000
_MOST_TITLE_ROWS = 200
_NO_SEPARATOR = "\x1f"
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp850", "mac_roman", "cp932", "gbk", "cp949", "big5")
_COMMENT = re.compile(r"```|#(#+ |#*$| (?!\d+$))")  # but not a label such as #3, or a spreadsheet's #N/A

Row = tuple[int, list[str]]  # its line, from 1, and its cells


@dataclass(frozen=True)
class Table:
    above: list[Row]  # the title and comments
    header: Row | None
    rows: Iterator[Row]  # below the header, without the blank ones
    separator: str | None  # None for one column
    quoted: bool  # some cell is


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _text(path: Path, names: list[str], most_rows: int) -> str:
    try:
        with path.open("rb") as file:
            raw = b"".join(itertools.islice(iter(lambda: file.read(2**20), b""), MAX_BYTES // 2**20 + 1))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot be read: {reason}. Its path is relative to the spec.") from None
    if len(raw) > MAX_BYTES:
        raise ValueError(f"is over the limit of {MAX_BYTES // 10**6} MB. Keep only the columns that are needed.")
    if (text := unicode_text(raw)) is None:
        # Numbers are the same in every code page, so the one that spells the wanted headers will do.
        tops = {page: folded(raw[:50_000].decode(page, errors="replace")) for page in _CODE_PAGES}
        page = next((page for page, top in tops.items() if all(name in top for name in names)), _CODE_PAGES[0])
        text = re.sub(r"(?<=[\d ([_.,;/\t-])[^\x00-\x7f]{1,2}(?=M\b|mol)", "µ", raw.decode(page, errors="replace"))
    text = clean(text)
    if "\0" in text or raw.startswith(b"PK\3\4"):
        raise ValueError("is not a text file. From a spreadsheet, save it as CSV.")
    if text.count("\n") > most_rows + _MOST_TITLE_ROWS:
        with_digits = (match for match in re.finditer(r"\d.*", text))
        if next(itertools.islice(with_digits, most_rows + _MOST_TITLE_ROWS, None), None):
            raise too_many(most_rows)
    return text.replace("−", "-").replace("’", "'")


def too_many(most_rows: int) -> ValueError:
    return ValueError(f"has more rows than the limit of {most_rows:,}. Take a random subset, or bin them with weights.")


def _swallows_a_row(cell: str, separator: str | None) -> bool:
    later = cell.split("\n")[1:]
    return any(is_number(part.strip()) for line in later for part in line.split(separator or _NO_SEPARATOR))


def _is_comment(cells: list[str]) -> bool:
    return bool(_COMMENT.match(cells[0])) and not (cells[0] == "#" and any(cells[1:]))


def _rows(text: str, separator: str | None) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator or _NO_SEPARATOR, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallows_a_row(cell, separator) for cell in cells):
                raise ValueError(f"line {line}: a quoted cell runs over several lines. Is a quote left open?")
            if any(stripped := [cell.strip() for cell in cells]):
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: is not a row of a table: {error}.") from None


def _separator(text: str, several: bool) -> str | None:
    """`several` is whether the spec asks for more than a first column."""
    if declared := re.match(r'"?sep=(.)"?\n', text):  # as Excel writes it
        return declared[1]
    top = [line for line in text[:100_000].split("\n") if line.strip(' \t;,"') and not _COMMENT.match(line)]
    lines = [re.sub(r'"[^"]*"', "q", line) for line in top[-200:] if re.search(r"\d", line)]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in lines) > len(lines):
            break
    else:
        return None
    numbers = [line.strip() for line in lines if is_number(line.strip())]
    if separator != "," or several or 2 * len(numbers) <= len(lines):
        return separator
    # Each line is one number with a comma in it, or two columns.
    above = list(itertools.takewhile(lambda line: not is_number(line.strip()), top))
    if above:
        return "," if "," in re.sub(rf'"[^"]*"|, *{UNIT} *$', "", above[-1]) else None
    if len({number.count(",") for number in numbers}) > 1:
        return None
    raise ValueError(
        f"is ambiguous: {numbers[0]!r} could be one number, or two columns. Add a header with a name for each column."
    )


def _has_values(cells: list[str]) -> bool:
    return any(map(stands_for_a_value, cells))


def _width(cells: list[str]) -> int:
    return max(i for i, cell in enumerate(cells) if cell) + 1


def _named_header(top: list[Row], name: str) -> int | None:
    """The first row with that name, unless there are values above it, or it is a title of the same word."""
    for i, (_, cells) in enumerate(top):
        if find_column(cells, name) is not None:
            return i + 1 if i + 1 < len(top) and find_column(top[i + 1][1], name) is not None else i
        if all(is_number(cell) for cell in cells if cell):
            break
    return None


def _guessed_header(top: list[Row], lines: list[str]) -> int:
    """Which of the first rows is the header; -1 if none is. In doubt a row is data, where a fault is not silent."""

    def is_title(i: int) -> bool:
        """As "Field data, 2024": it has other than the width or the punctuation of the rows below."""
        below, (line, cells) = top[i + 1 : i + 3], top[i]
        if len(below) < 2 or _has_values(below[0][1]) or _has_values(cells[:1]):
            return False
        is_prose = [", " in lines[line - 1], *(", " in lines[other - 1] for other, _ in below)] == [True, False, False]
        return is_prose or _width(cells) not in (_width(row) for _, row in below)

    first = next((i for i, (_, cells) in enumerate(top) if _has_values(cells) and not is_title(i)), len(top))
    width = len(top[first][1]) if first < len(top) else 0
    full = (i for i, (_, cells) in enumerate(top[:first]) if len(cells) == width > 1 and all(cells) and not is_title(i))
    return next(full, first - 1)


def find_column(header: list[str], name: str) -> int | None:
    """By its name, in any letter case, with or without a unit in brackets after it."""
    for bare in (lambda cell: cell, lambda cell: re.sub(r"\s*[(\[].*[)\]]$", "", cell)):
        places = [i for i, cell in enumerate(header) if folded(bare(cell)) == folded(name)]
        if len(places) > 1:
            raise ValueError(
                f"has {len(places)} columns named {name!r}. Give the place of one, such as {places[0] + 1}."
            )
        if places:
            return places[0]
    return None


def open_table(path: Path, columns: list[str | int], most_rows: int) -> Table:
    """The wanted `columns` help to find the header. A ValueError says what is wrong, but not with which file."""
    names = [column for column in columns if isinstance(column, str)]
    text = _text(path, [folded(name) for name in names], most_rows)
    separator = _separator(text, len(columns) > 1 or any(isinstance(column, int) and column > 1 for column in columns))
    rows, top, comments = _rows(text, separator), list[Row](), list[Row]()
    for line, cells in rows:
        if not _is_comment(cells):
            top.append((line, cells))
        elif not top:
            comments.append((line, cells))
        if len(top) == _MOST_TITLE_ROWS:
            break
    if (place := _named_header(top, names[0]) if names else None) is None:
        place = _guessed_header(top, text.split("\n", top[-1][0] if top else 0))
        if place > 0 and any(map(is_unit, top[place][1])):  # a row of units below the header
            place -= 1
    header = top[place] if place >= 0 else None
    if header is None and comments and top and len(comments[-1][1]) == len(top[0][1]):  # as NumPy's savetxt writes it
        line, (first, *others) = comments.pop()
        header = line, [first.lstrip("# "), *others]
    below = itertools.chain(top[place + 1 :], (row for row in rows if not _is_comment(row[1])))
    return Table([*comments, *top[: max(place, 0)]], header, below, separator, '"' in text)
