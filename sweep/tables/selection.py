"""The rows that the spec's `where` keeps, column by column."""

import itertools
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.environment import MAX_SAMPLES

from ..checking import shown
from .gaps import SENTINELS, is_missing
from .header import Layout, is_comment
from .keys import Between, Keys, Value
from .numbers import is_measurement, parse
from .sheet import Row, entry, folded, lines_in_words

_MOST_ROWS = 10 * MAX_SAMPLES  # to select from
_MOST_LABELS = 100  # different entries among the first rows of a column that could hold units or flags; chosen
_SUMMARY = re.compile(r"((geo(metric)? ?)?mean|average|avg|median|(grand )?total|sum|std?\.? ?dev):?", re.IGNORECASE)
_PERHAPS_SUMMARY = re.compile(r"(s\.?d\.?|s\.?e\.?m\.?|std|min|max|n|count):?", re.IGNORECASE)


@dataclass(frozen=True)
class Rows:
    lines: list[int]
    columns: dict[int, list[str]]  # by place: those that are wanted, and those with few different entries
    comments: list[Row]
    summaries: dict[int, str]  # by line: a label such as "Mean"

    def kept(self, mask: NDArray[np.bool_]) -> "Rows":
        keep = mask.tolist()
        columns = {place: list(itertools.compress(entries, keep)) for place, entries in self.columns.items()}
        return Rows(list(itertools.compress(self.lines, keep)), columns, self.comments, self.summaries)


def too_many(most: int) -> ValueError:
    return ValueError(f"has more rows than the limit of {most:,}. Take a random subset, or bin them with weights.")


def gather(layout: Layout, place: int, wanted: set[int], selecting: set[int]) -> Rows:
    """Read the rows below the header, in one pass. The samples are at `place`, and `where` uses those `selecting`."""
    width, most = len(layout.names or layout.top[0][1]), _MOST_ROWS if selecting else MAX_SAMPLES
    few = {i for i in range(width) if len({entry(entries, i) for _, entries in layout.top}) <= _MOST_LABELS}
    rows = Rows([], {i: [] for i in wanted | selecting | few}, [], {})
    while batch := list(itertools.islice(layout.below, 500)):  # so that the work on each entry is in C's loops
        data = []
        for line, entries in batch:
            if entries[0][:1] in "#`" and is_comment(entries):
                rows.comments.append((line, entries))
            elif len(entries) > width and any(entries[width:]):
                raise ValueError(
                    f"line {line}: has {len(entries)} entries, where the first row has {width}. "
                    "Put a number with a comma in quotes, and give every column a header."
                    f"{layout.advice_on_start()} If it ends above this line, add {layout.lines.key_without(line)}."
                )
            else:
                rows.lines.append(line)
                data.append(entries)
        if len(rows.lines) > most + 1:  # one may be a row of units
            raise too_many(most)
        columns = list(itertools.zip_longest(*data, fillvalue=""))
        for i, found in rows.columns.items():
            cells_of = columns[i] if i < len(columns) else [""] * len(data)
            first = dict[str, str]().setdefault  # so that equal entries share their memory
            found.extend(cells_of if i == place else map(first, cells_of, cells_of))
        for labels in (labels for i, labels in enumerate(columns[:place]) if i not in selecting):
            for label in filter(_SUMMARY.fullmatch, set(labels)):
                lines = rows.lines[len(rows.lines) - len(data) :]
                rows.summaries.update({line: label for line, own in zip(lines, labels, strict=True) if own == label})
    return rows


def without_summaries(rows: Rows, keys: Keys, warnings: list[str]) -> Rows:
    """Return the rows without those labelled as a mean or the like, if their labels are listed in `missing`."""
    markers = keys.missing or ()
    listed, last = {folded(str(marker)) for marker in markers}, rows.columns[0][-5:]
    labels = {line: rows.summaries[line] for line in rows.lines if line in rows.summaries}
    for line, label in zip(rows.lines[-5:], last, strict=True):
        if _PERHAPS_SUMMARY.fullmatch(label) and last.count(label) == 1:
            labels.setdefault(line, label)
    if len(labels) == len(rows.lines):  # there are no others to be summaries of
        return rows
    unlisted = {line: label for line, label in labels.items() if folded(label) not in listed}
    remedy = f"missing = {json.dumps([*markers, *dict.fromkeys(unlisted.values())], ensure_ascii=False)}"
    if unlisted and sorted(unlisted) == rows.lines[-len(unlisted) :]:
        remedy = f"{keys.lines.key_without_block(sorted(unlisted), rows.lines)} or {remedy}"
    for line, label in unlisted.items():
        if line in rows.summaries:
            raise ValueError(
                f"line {line}: {label!r} looks like a summary of the other rows. To leave it out, add {remedy} under "
                "[environment]. If it is a kind of sample, list the kinds to keep in `where`."
            )
        warnings.append(f"line {line}: {label!r} is taken for a sample. If it is a summary, add {remedy}.")
    skipped = labels.keys() - unlisted.keys()
    return rows.kept(~np.isin(rows.lines, list(skipped))) if skipped else rows


def _meets(text: str, condition: tuple[Value, ...] | Between, mark: Callable[[], str]) -> bool | None:
    """Say whether an entry meets a condition of `where`. None if it has nothing to judge by."""
    day = text[:10] if re.match(r"\d{4}-\d\d-\d\d([ T]|$)", text) else None
    if isinstance(condition, tuple) and any(folded(v) in (folded(text), day) for v in condition if isinstance(v, str)):
        return True
    ends = condition if isinstance(condition, tuple) else (condition.min, condition.max)
    found = parse(text, mark()) if any(isinstance(end, float) for end in ends) else None
    value: Value | None = float(found[0]) if found and not found[1] else None
    if isinstance(condition, tuple):
        return value in condition or (None if is_missing(text) else False)
    if any(isinstance(end, str) for end in ends):
        value = day
    if value is None or value in SENTINELS:
        return None
    return (condition.min is None or value >= condition.min) and (condition.max is None or value <= condition.max)


def select(
    rows: Rows,
    layout: Layout,
    measured: list[str],
    conditions: Mapping[int, tuple[Value, ...] | Between],
    mark_of: Callable[[list[str], list[int]], str],
    warnings: list[str],
) -> Rows:
    """Return the rows that meet the `conditions`, which are by place.

    `measured` are the samples' entries, and `mark_of` finds a column's decimal mark.
    """
    met, possible = np.ones(len(rows.lines), bool), np.ones(len(rows.lines), bool)
    for place, condition in conditions.items():
        entries, label = rows.columns[place], layout.label(place)
        mark = cache(partial(mark_of, entries, rows.lines))
        verdicts = {text: _meets(text, condition, mark) for text in dict.fromkeys(entries)}
        if True not in verdicts.values():
            raise ValueError(f"no row meets `where` for {label}, which holds {shown(list(verdicts), 20)}.")
        wanted = condition if isinstance(condition, tuple) else ()  # a range names no values
        for value in wanted:
            if not any(_meets(text, (value,), mark) for text, verdict in verdicts.items() if verdict):
                warnings.append(f"no row has {value!r} under {label}. Check it in `where`.")
        met &= np.array([verdicts[text] is True for text in entries])
        possible &= np.array([verdicts[text] is not False for text in entries])
    if not met.any():
        raise ValueError("no row meets all the conditions of `where` at once.")
    if untold := [rows.lines[i] for i in np.flatnonzero(possible & ~met) if is_measurement(measured[i])]:
        warnings.append(
            f"{lines_in_words(untold)}: `where` has no value to judge by in {len(untold):,} of the rows, "
            "which are left out."
        )
    return rows.kept(met)
