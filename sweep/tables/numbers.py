"""Numbers as people write them in a table: with a decimal point or a decimal comma, and with thousands marked."""

import re
from collections.abc import Iterable, Sequence

from hedge_model.support import units

from .sheet import Marker, Stored


def _pattern(decimal: str, thousands: str) -> str:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+|\d+"
    return rf"([+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d{{1,3}})?) ?([A-Za-zµμ].*|)"


# By decimal mark. The groups are the number, and what may be its unit.
_PATTERNS = {".": re.compile(_pattern(".", ",' "), re.ASCII), ",": re.compile(_pattern(",", ".' "), re.ASCII)}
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
_MEASUREMENT = re.compile(r"[<>~]? ?\d[\d.,]*( ?±| ?\+/?-| ?[^\W\d]+/| [^\W\d]|$)")


def parse(cell: str, mark: str) -> tuple[str, str] | None:
    """The number as Python writes it, and its unit or ""; None if it is no number with that decimal mark."""
    if type(cell) is Stored:
        return cell, ""
    match = _PATTERNS[mark].fullmatch(cell)
    return (match[1].translate(_PLAIN[mark]), match[2]) if match and (not match[2] or units.parse(match[2])) else None


def is_number(cell: str) -> bool:
    return bool(parse(cell, ".") or parse(cell, ","))


def is_measurement(cell: str) -> bool:
    """Such as <0.1 or 5 ± 1, as well as a number."""
    return is_number(cell) or bool(_MEASUREMENT.match(cell))


def stands_for_a_value(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or type(cell) is Marker or bool(_NO_VALUE.match(cell)))


def _evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first entry that can be read in one way only."""
    for cell in cells:
        if ("." in cell or "," in cell) and len(marks := [mark for mark in ".," if parse(cell, mark)]) == 1:
            return marks[0]
    return None


def decimal_mark(
    cells: Sequence[str], lines: Sequence[int], others: Iterable[str], comma: str, warnings: list[str]
) -> str:
    """Of a column. Where each cell can be read both ways, as 1,500 can, the `others` or the usual `comma` must tell."""
    if mark := _evident_mark(cells):
        return mark
    marked = (i for i, cell in enumerate(cells) if ("," in cell or "." in cell) and type(cell) is not Stored)
    if not (doubtful := [i for i in marked if is_number(cells[i])]):
        return "."
    if mark := _evident_mark(others):
        return mark
    commas, decimals = [i for i in doubtful if "," in cells[i]], comma == "decimals"
    if not commas and not decimals:
        return "."
    cell = cells[first := (commas or doubtful)[0]]
    where, whole, decimal = f"line {lines[first]}: {cell}", re.sub("[.,]", "", cell), cell.replace(",", ".")
    if len(commas) == len(doubtful) and (decimals or (comma == "thousands" and len(commas) < len(cells))):
        warnings.append(f"{where} is taken for {decimal if decimals else whole}, as is usual in a file of this kind.")
        return "," if decimals else "."
    raise ValueError(
        f"{where} is ambiguous: it could mean {whole} or {decimal}. "
        "Save the file with no mark for thousands, and with other than three decimals."
    )
