"""Numbers as people write them in a table: with a decimal point or a decimal comma, and with thousands marked."""

import re
from collections.abc import Iterable

from ..units import UNIT


def _pattern(decimal: str, thousands: str) -> str:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+|\d+"
    return rf"([+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d{{1,3}})?) ?({UNIT})?"


# By decimal mark. The groups are the number and its unit, if it has one.
PATTERNS = {".": re.compile(_pattern(".", ",' "), re.ASCII), ",": re.compile(_pattern(",", ".' "), re.ASCII)}
_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
# What stands in a table where a value could not be measured, or starts as a number does. No header looks like it.
_NO_VALUE = re.compile(
    r"[<>≤≥~≈?*±]|#(n/a|div/0|value|ref|num|name|null|#)|[-+–—.]*$"
    r"|[-+.]?\d(?![\w.]*[_ ]?[^\W\d_]{3}|[\d,']*(-[^\W\d_]{2}|'))"  # but not 5-HT, or 3',5'-cAMP
    r"|((?!(?-i:Na)$)n\W*[adq]\W*|nan|-?inf(inity)?|none|null|[bl]?lo[dq]|bdl|missing|traces?)$"
    r"|(about|approx\w*|ca(?=[. ])|circa|less than|more than|below|above|under|over)\W*\d"
    r"|(below|above|under|not|no) (det|quant|lim|lo[dq]|meas|data|val|range)",
    re.IGNORECASE,
)


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in PATTERNS.values())


def stands_for_a_value(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or bool(_NO_VALUE.match(cell)))


def parse(cell: str, mark: str) -> tuple[str, str | None] | None:
    """The number as Python writes it, and its unit; None if it is no number with that decimal mark."""
    match = PATTERNS[mark].fullmatch(cell)
    return (match[1].translate(_PLAIN[mark]), match[2]) if match else None


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None
