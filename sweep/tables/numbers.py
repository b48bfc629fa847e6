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


def parse(entry: str, mark: str) -> tuple[str, str] | None:
    """Return the number as Python writes it, and its unit or "". None if it is no number with that decimal mark."""
    if type(entry) is Stored:
        return entry, ""
    match = _PATTERNS[mark].fullmatch(entry)
    return (match[1].translate(_PLAIN[mark]), match[2]) if match and (not match[2] or units.parse(match[2])) else None


def is_number(entry: str) -> bool:
    return bool(parse(entry, ".") or parse(entry, ","))


def is_measurement(entry: str) -> bool:
    """Say whether the entry is a number, or such as <0.1 or 5 ± 1."""
    return is_number(entry) or bool(_MEASUREMENT.match(entry))


def stands_for_a_value(entry: str) -> bool:
    return bool(entry) and (is_number(entry) or type(entry) is Marker or bool(_NO_VALUE.match(entry)))


def _evident_mark(entries: Iterable[str]) -> str | None:
    """Return the decimal mark of the first entry that can be read in one way only."""
    for entry in entries:
        if ("." in entry or "," in entry) and len(marks := [mark for mark in ".," if parse(entry, mark)]) == 1:
            return marks[0]
    return None


def decimal_mark(
    entries: Sequence[str], lines: Sequence[int], others: Iterable[str], comma: str, warnings: list[str]
) -> str:
    """Return a column's decimal mark.

    Where each entry can be read both ways, as 1,500 can, the `others` or the usual `comma` must tell.
    """
    if mark := _evident_mark(entries):
        return mark
    marked = (i for i, entry in enumerate(entries) if ("," in entry or "." in entry) and type(entry) is not Stored)
    if not (doubtful := [i for i in marked if is_number(entries[i])]):
        return "."
    if mark := _evident_mark(others):
        return mark
    commas, decimals = [i for i in doubtful if "," in entries[i]], comma == "decimals"
    if not commas and not decimals:
        return "."
    entry = entries[first := (commas or doubtful)[0]]
    where, whole, decimal = f"line {lines[first]}: {entry}", re.sub("[.,]", "", entry), entry.replace(",", ".")
    if len(commas) == len(doubtful) and (decimals or (comma == "thousands" and len(commas) < len(entries))):
        warnings.append(f"{where} is taken for {decimal if decimals else whole}, as is usual in a file of this kind.")
        return "," if decimals else "."
    raise ValueError(
        f"{where} is ambiguous: it could mean {whole} or {decimal}. "
        "Save the file with no mark for thousands, and with other than three decimals."
    )


_ALL_PLAIN = re.compile(r"(?:\d+(?:\.\d*)?(?:e[+-]?\d{1,3})?\0)++", re.ASCII)  # as most columns are


def numbers_and_units(entries: list[str], mark: str) -> tuple[list[str], list[str]]:
    """Return each entry's number, or "nan", and the unit that each entry has."""
    if mark == "." and _ALL_PLAIN.fullmatch("\0".join(entries) + "\0"):
        return entries, [""] * len(entries)
    numbers, own = [], []
    for text in entries:
        number, unit = parse(text, mark) or ("nan", "")
        numbers.append(text if number == text else number)
        own.append(unit)
    return numbers, own
