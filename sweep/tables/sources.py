"""Samples from wherever the spec has them: a file of any kind, or a list."""

import itertools
import numbers
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from . import text_file, workbook
from .gaps import Entries, noun_for, without_gaps
from .keys import Keys, words_in
from .lines import ALL_LINES
from .numbers import is_number
from .sheet import MAX_BYTES, Marker, Sheet, folded
from .table import Measured, samples_of

_START = 4000  # bytes in which a web page shows itself
_MARKUP = re.compile(rb"(?is)\W*?(<|mime-version:).*(?<=<)(html|table|\?xml)\b")


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = b"".join(itertools.islice(iter(lambda: file.read(2**20), b""), MAX_BYTES // 2**20 + 1))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot be read: {reason}. Its path is relative to the spec.") from None
    if len(raw) > MAX_BYTES:
        raise ValueError(f"is over the limit of {MAX_BYTES // 10**6} MB. Keep only the columns that are needed.")
    return raw


def _sheet(raw: bytes, keys: Keys, warnings: list[str]) -> Sheet:
    """Read the file as a workbook or as text. Its content tells which, since instruments call their text .xls."""
    if raw.startswith(workbook.SIGNATURES):
        return workbook.read(raw, keys.sheet, keys.lines)
    if keys.sheet is not None:
        raise ValueError("is a text file, which has no sheets. Remove `sheet`.")
    named = (keys.column, keys.weights, *keys.further.values(), *keys.where)
    columns = [column for column in named if column is not None]
    labels = [label for wanted in keys.where.values() if isinstance(wanted, tuple) for label in wanted]
    several = len(set(columns)) > 1 or any(isinstance(column, int) and column > 1 for column in columns)
    return text_file.read(
        raw, keys.lines, [word for word in (*columns, *labels) if isinstance(word, str)], several, warnings
    )


def _with_markers(sheet: Sheet, keys: Keys) -> Sheet:
    """Tell the spec's own markers from other words, so that none is taken for a header or a unit."""
    if not (words := words_in(keys.non_detect_markers)):
        return sheet

    def marked(text: str) -> str:
        return Marker(text) if folded(text) in words and not is_number(text) else text

    return replace(sheet, rows=((line, list(map(marked, entries))) for line, entries in sheet.rows))


def from_file(path: Path, keys: Keys, warnings: list[str]) -> Measured:
    """Return the samples in a file, and add what is doubtful to `warnings`.

    A ValueError has a fault on each line, which starts with the file.
    """
    raw = b""
    try:
        raw = _content(path)
        sheet = _sheet(raw, keys, warnings)
        raw = raw[:_START]  # so that a large file's bytes are not held while its rows are read
        return samples_of(_with_markers(sheet, keys), keys, warnings)
    except ValueError as error:
        if keys.lines == ALL_LINES and _MARKUP.match(raw[:_START].replace(b"\0", b"")):
            warnings.clear()
            raise ValueError(
                f"{path}: is a web page or XML, whatever its name. Open it in a spreadsheet, and save it as a workbook "
                "or as CSV."
            ) from None
        raise ValueError("\n".join(f"{path}: {line}" for line in str(error).split("\n"))) from None


def _number(item: Any) -> float:
    item = item.item() if getattr(item, "shape", None) == () else item
    try:
        return float(item) if isinstance(item, numbers.Real | str) and not isinstance(item, bool) else np.nan
    except OverflowError:
        return np.inf
    except ValueError:
        return np.nan


def _entries(given: Any, noun: str = "value") -> Entries:
    if getattr(getattr(given, "dtype", None), "kind", None) in ("f", "i", "u") and np.ndim(given) == 1:
        array = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else np.asarray(given, float)
        return Entries(array, array, array, noun)
    items = given.tolist() if hasattr(given, "tolist") else list(given)
    array = np.array([item if type(item) is float else _number(item) for item in items])
    return Entries(array, array, items, noun)


def from_list(given: Any, keys: Keys, warnings: list[str]) -> Measured:
    """Return the samples in a list, whose numbers are in the spec's units already."""
    samples, weights = _entries(given), None if keys.weights is None else _entries(keys.weights)
    count = len(samples.values)
    if weights and len(weights.values) != count:
        raise ValueError(f"has {count:,} values and {len(weights.values):,} weights. Give one weight for each.")
    further = {name: _entries(listed, noun_for(name)) for name, listed in keys.further.items()}
    for name, entries in further.items():
        if len(entries.values) != count:
            raise ValueError(
                f"has {count:,} values and {len(entries.values):,} of {name}. Give a {name} for each, or one for all "
                "under [model]."
            )
    kept = without_gaps(samples, weights, further, range(count), keys, warnings)
    return Measured(kept, f"{len(kept.values):,} of {count:,} values{kept.in_words([])}")
