"""A table of entries, whatever kind of file it came from."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

MAX_BYTES = 500_000_000  # of a file, and of what it unpacks to
MOST_TITLE_ROWS = 200
LOOKED_AT = 1000  # rows, to tell what each column holds
COMMENT = re.compile(r"```|#(#+ |#*$| (?!\d+$))")  # but not a label such as #3, or a spreadsheet's #N/A
UNCALCULATED = "0e-999"  # a zero that a program stored for a formula which it did not calculate

Row = tuple[int, list[str]]  # its line, from 1, and its entries, without spaces around them


class Stored(str):
    """An entry that holds a number itself, as in a workbook. It is as Python writes it, whatever the decimal mark."""

    __slots__ = ()


class Marker(str):
    """An entry that the spec lists in `non_detect_markers`."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    rows: Iterator[Row]  # without the blank ones
    name: str = ""  # in a workbook
    comma: str = ""  # what that of 1,500 usually marks in a file of this kind: "decimals" or "thousands"
    splits_numbers: bool = False  # whether 1,500 would have become two entries
    prose: frozenset[int] = frozenset()  # of the first lines, those that are punctuated as a sentence is


def entry(entries: list[str], place: int) -> str:
    return entries[place] if place < len(entries) else ""


def folded(text: str) -> str:
    """Return the text in a form to compare, without regard to letter case and stray spaces."""
    return " ".join(text.casefold().split())


def lines_in_words(lines: list[int], noun: str = "line") -> str:
    """Return the first few of the lines for a message, as in "lines 3, 7"."""
    listed = ", ".join(map(str, lines[:5])) + ", ..." * (len(lines) > 5)
    return f"{noun}{'s' * (len(lines) > 1)} {listed}"
