"""The entries of a text file as people and spreadsheets save it: in any encoding, and with any separator."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence

from hedge_model.support import units

from ..decoding import clean, unicode_text
from . import aligned
from .lines import Lines
from .numbers import is_number
from .sheet import COMMENT, MOST_TITLE_ROWS, Row, Sheet, folded, lines_in_words

_NO_SEPARATOR = "\x1f"
_BLOCK_COMMENT = re.compile(r"\A/\*.*?\n\*/", re.DOTALL)  # as PANGAEA describes its data
_LEADING_COMMENTS = re.compile(r"(?:#.*\n)*+")
_NOTE = re.compile(r'(?<=[,;\t|])"[^"\n]*\n[^"]*"(?=[,;\t|\n]|$)')  # whose lines say nothing of the separator
_LONG_QUOTE = "a quoted entry runs over several lines"
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp850", "mac_roman", "cp932", "gbk", "cp949", "big5")


def _text(raw: bytes, words: list[str]) -> str:
    if (text := unicode_text(raw)) is None:
        # Numbers are the same in every code page, so the one that spells the most of the spec's words will do.
        tops = {page: folded(raw[:200_000].decode(page, errors="replace")) for page in _CODE_PAGES}
        page = max(tops, key=lambda page: sum(folded(word) in tops[page] for word in words))
        text = re.sub(r"(?<=[\d ([_.,;/\t-])[^\x00-\x7f]{1,2}(?=M\b|mol|g/)", "µ", raw.decode(page, errors="replace"))
    if "\0" in (text := clean(text)):
        raise ValueError("is neither a text file nor a workbook. From a spreadsheet, save it as CSV or .xlsx.")
    return text.replace("−", "-").replace("’", "'")


def _looks_like_rows(entry: str, separator: str) -> bool:
    return any(is_number(part.strip()) for line in entry.split("\n")[1:] for part in line.split(separator))


def _without_stray_quotes(text: str, separator: str) -> str:
    """Take the quotes out of each comment that opens one, unless it is closed as that of a note of several lines."""

    def plain(comment: re.Match[str]) -> str:
        last = next(csv.reader([comment[0][:100_000] + "\n"], delimiter=separator, skipinitialspace=True))[-1]
        inside, quote, after = text[comment.end() : comment.end() + 100_000].partition('"')
        is_note = quote and after[:1] in (separator, "\n", '"') and not _looks_like_rows(inside, separator)
        return comment[0].replace('"', "") if "\n" in last and COMMENT.match(comment[0]) and not is_note else comment[0]

    return re.sub(r'(?m)^[#`].*".*', plain, text) if '"' in text else text


def _is_one_row(lines: list[str], separator: str) -> bool:
    """Return whether the quotes in these lines are closed, and the lines would make no table without them."""
    try:
        list(
            csv.reader(
                [line.rstrip() + "\n" for line in lines], delimiter=separator, skipinitialspace=True, strict=True
            )
        )
    except csv.Error:
        return False
    return len({line.count(separator) for line in lines}) > 1


def _rows(text: str, numbers: Sequence[int], separator: str, warnings: list[str]) -> Iterator[Row]:
    text = _without_stray_quotes(text, separator)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    start, notes, lines = 0, list[int](), list[str]()
    try:
        for entries in reader:
            if reader.line_num > start + 1 and any(_looks_like_rows(entry, separator) for entry in entries):
                lines = lines or text.split("\n")
                if not _is_one_row(lines[start : reader.line_num], separator):
                    raise ValueError(f"line {numbers[start]}: {_LONG_QUOTE}. Is a quote left open?")
                notes.append(numbers[start])
            if any(stripped := [entry.strip() for entry in entries]):
                yield numbers[start], stripped
            start = reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {numbers[start]}: is not a row of a table: {error}.") from None
    if notes:
        warnings.append(f"{lines_in_words(notes)}: {_LONG_QUOTE}, whose numbers are taken for a note and not for rows.")


def _separator(top: list[str], several: bool) -> str:
    if top and (declared := re.fullmatch(r'"?sep=(.)"?', top[0])):  # as Excel writes it
        return declared[1]
    lines = [re.sub(r'"[^"]*"', "q", line) for line in top[-200:] if re.search(r"\d", line)]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in lines) > len(lines):
            break
    else:
        return _NO_SEPARATOR
    numbers = [line.strip() for line in lines if is_number(line.strip())]
    if separator != "," or several or 2 * len(numbers) <= len(lines):
        return separator
    # Each line is one number with a comma in it, or two columns.
    if above := list(itertools.takewhile(lambda line: not is_number(line.strip()), top)):
        *names, last = re.sub(r'"[^"]*"', "", above[-1]).split(",")
        units_row = len(above) > 1 and above[-2].count(",") == len(names) and ", " not in "".join(above[-2:])
        ends_in_unit = bool(units.parse(last.strip())) and not units_row  # as "cAMP, uM" does
        return "," if len(names) > ends_in_unit else _NO_SEPARATOR
    if len({number.count(",") for number in numbers}) > 1:
        return _NO_SEPARATOR
    raise ValueError(
        f"is ambiguous: {numbers[0]!r} could be one number, or two columns. Add a header with a name for each column."
    )


def read(raw: bytes, lines: Lines, words: list[str], several: bool, warnings: list[str]) -> Sheet:
    """Return the sheet of a text file.

    `words` are those that the spec looks for, and `several` is whether it asks for more than a first column.
    """
    text, numbers = lines.of(_text(raw, words))
    text = _BLOCK_COMMENT.sub(lambda block: "## " + block[0].replace("\n", "\n## ").replace('"', ""), text)
    end = _LEADING_COMMENTS.match(text).end() + 100_000  # type: ignore[union-attr]
    first = text[:end].split("\n")[: -1 if len(text) > end else None]
    without_notes = _NOTE.sub("q", "\n".join(first)).split("\n")
    top = [line for line in without_notes if line.strip(' \t;,"') and not COMMENT.match(line)]
    separator = _separator(top, several)
    if separator in (",", _NO_SEPARATOR) and (columns := aligned.columns(first, words, several, separator == ",")):
        return Sheet(aligned.rows(text, numbers, columns))
    comma = "decimals" if separator == ";" else "thousands" if separator in (",", _NO_SEPARATOR) and '"' in text else ""
    prose = frozenset(numbers[i] for i, said in enumerate(first[: 10 * MOST_TITLE_ROWS]) if ", " in said)
    return Sheet(_rows(text, numbers, separator, warnings), comma=comma, splits_numbers=separator == ",", prose=prose)
