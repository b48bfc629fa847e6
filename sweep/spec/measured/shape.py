"""Rows that are taken for samples, though the table's shape says that they may be something else.

No rule here knows a word, so each holds in any language. They only warn, and `benchmarks.shapes` counts how often
they do so without cause.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from hedge_model import units

from ..values import shown
from .cells import cell, lines_in_words
from .gaps import is_missing, is_non_detect
from .header import Layout
from .numbers import is_number, parse, stands_for_a_value
from .selection import Rows
from .stated_units import unit_in

_EDGE = 8  # rows at either end that may be other than samples; chosen
_FEW_LABELS = 6  # or, in a long table, the root of its length; chosen


def second_header(layout: Layout, rows: Rows, place: int, stated: list[str]) -> tuple[float, str]:
    """Return the first line that repeats a name of the header or has a unit not `stated` above, and what to say."""
    samples, known = rows.columns[place], {units.parse(unit[0]) for unit in map(unit_in, stated) if unit}
    words = {text for text in samples if (text[:1] > "9" or text[:1] == "(") and not stands_for_a_value(text)}
    found = {}
    for i, entries in rows.columns.items():
        if (name := cell(layout.names, i)) and not is_number(name) and name in entries:
            for row in (row for row, text in enumerate(entries) if text == name):
                if samples[row] == cell(layout.names, place) or not stands_for_a_value(samples[row]):
                    found[row] = f"{name[:60]!r} repeats the header, so another table may be pooled with the first"
    for word in words:
        if (unit := unit_in(word)) and units.parse(unit[0]) not in known:
            found[samples.index(word)] = f"{word[:60]!r} gives a unit, which is not applied to the rows below it"
    if not found:
        return math.inf, ""
    row = title = min(found)
    while title > 1 and not stands_for_a_value(samples[title - 1]):
        title -= 1
    first, second = (
        layout.lines.key_without(rows.lines[max(title - 1, 0)] + 1),
        layout.lines.key_without(1, rows.lines[row] - 1),
    )
    return rows.lines[
        row
    ], f"line {rows.lines[row]}: {found[row]}. Add {first} for the first, or {second} for the next."


def _unlabelled(labels: list[list[str]]) -> list[int]:
    """Return the rows at the edges that lack a label which all the other rows have."""
    for column in labels:
        if 0 < (empty := column.count("")) <= min(_EDGE, len(column) - 2, len(column) / 2):
            leading = next(row for row, text in enumerate(column) if text)
            edges = [*range(leading), *range(len(column) - empty + leading, len(column))]
            if not any(column[row] for row in edges):
                return edges
    return []


def _pattern(label: str) -> str:
    """Return a label without what counts up from row to row, so that A1 and B12 are alike."""
    return re.sub(r"\b[A-Z](?![A-Za-z])", "A", re.sub(r"\b[a-z](?![A-Za-z])", "a", re.sub(r"\d+", "0", label)))


def _chance_allowed(labels: list[list[str]], above: int, row: int) -> float:
    """Return how likely a coincidence may be, for a row that equals a statistic to be worth a warning."""
    alike = []
    for column in labels:
        others, own = column[max(0, above - 100) : above], _pattern(column[row])
        patterns = set(map(_pattern, others))
        if len(patterns) == 1 and own not in patterns and all(others) and (above > 2 or others[0] != others[-1]):
            return math.inf  # all other rows are labelled in one way, and this one is not
        alike += [own in patterns] * any(others)
    return 1e-3 if alike and all(alike) else 0.03


def _statistics(values: NDArray[np.float64]) -> dict[str, float]:
    deviation = values.std(ddof=1)
    return {
        "mean": values.mean(),
        "geometric mean": np.exp(np.log(values).mean()) if values.min() > 0 else np.nan,
        "median": np.median(values),
        "deviation": deviation,
        "deviation from the mean": values.std(),
        "standard error": deviation / math.sqrt(len(values)),
        "sum": values.sum(),
    }


def _chance(value: float, tolerance: float, others: NDArray[np.float64]) -> float:
    """Return roughly the chance that one more sample like the `others` would come so near to `value`."""
    spread = np.log(positive).std() if len(positive := others[others > 0]) else 0
    ties = (np.count_nonzero(others == value) - 1) / len(others)
    return max(tolerance / (value * spread), ties) if value * spread > 0 else 1.0


def _summaries(labels: list[list[str]], texts: list[str], written: NDArray[np.float64], mark: str) -> dict[int, str]:
    """Return the last rows whose values are statistics of all above them, each with the statistic's name."""
    filled = np.flatnonzero(np.isfinite(written))
    for count in range(min(_EDGE, len(filled) - 2), 0, -1):
        others, last = written[filled[:-count]], filled[-count:].tolist()
        allowed, found = {row: _chance_allowed(labels, last[0], row) for row in last}, dict[int, str]()
        statistics = _statistics(others)
        for row in last:
            # A unit in the last printed digit allows for the rounding of the samples too.
            number, _ = parse(texts[row], mark) or ("0", "")
            tolerance = max(np.power(10.0, int(Decimal(number).as_tuple().exponent)), 1e-9 * written[row])
            near = [name for name, value in statistics.items() if abs(value - written[row]) < tolerance]
            if near and _chance(written[row], tolerance, others) <= allowed[row]:
                found[row] = near[0]
            elif allowed[row] < math.inf and not found:
                break
        if found and (len(last) - len(found) < 2 or allowed[last[-1]] == math.inf):
            return {row: found.get(row, "") for row in last}
    return {}


def warnings_of_edges(layout: Layout, rows: Rows, place: int, written: NDArray[np.float64], mark: str) -> Iterator[str]:
    """Warn of first and last rows that stand out. The samples are as `written`, with that decimal `mark`."""
    labels = [rows.columns[i] for i in rows.columns if i != place and (i == layout.first or i not in layout.numeric)]
    with np.errstate(all="ignore"):
        summaries = _summaries(labels, rows.columns[place], written, mark)
    unlabelled = [row for row in _unlabelled(labels) if row not in summaries and written[row] > 0]
    named = " and the ".join(dict.fromkeys(filter(None, summaries.values())))
    reasons = {
        f"equal to the {named} of the rows above": list(summaries),
        "without the label that all later rows have": [row for row in unlabelled if row < len(written) / 2],
        "without the label that all earlier rows have": [row for row in unlabelled if row >= len(written) / 2],
    }
    for reason, found in reasons.items():
        if lines := [rows.lines[row] for row in found]:
            key = layout.lines.key_without(lines[0], math.inf if lines[-1] == rows.lines[-1] else lines[-1])
            yield f"{lines_in_words(lines)}: counted among the samples, though {reason}. To leave that out, add {key}."


def warnings_of_replicates(layout: Layout, place: int) -> Iterator[str]:
    """Warn of columns of numbers that follow the samples under the same header, as below a merged one."""
    after = place + 1
    while cell(layout.names, place) and after in layout.numeric and not cell(layout.names, after):
        after += 1
    if count := after - place - 1:
        which = f"the next {count} columns have" if count > 1 else "the next column has"
        yield (
            f"{which} numbers and no header, and only {layout.label(place)} itself is read. If they are replicates, "
            "give their mean a column. If not, give them a header."
        )


def _hardly_overlap(groups: list[NDArray[np.float64]]) -> bool:
    """Return whether two groups of logarithms are four deviations and a factor of 2 apart, and not by chance."""
    low, *_, high = sorted(groups, key=np.mean)
    freedom = sum(len(group) - 1 for group in groups)
    deviation = math.sqrt(sum(group.var() * len(group) for group in groups) / freedom) + 1e-12
    if (distance := high.mean() - low.mean()) < max(4 * deviation, math.log(2)):
        return False
    from scipy.special import stdtr

    student = distance / deviation / math.sqrt(1 / len(low) + 1 / len(high))
    return bool(stdtr(freedom, -student) * len(groups) * (len(groups) - 1) < 0.02)


def warnings_of_groups(
    layout: Layout, rows: Rows, values: NDArray[np.float64], given: Collection[int]
) -> Iterator[str]:
    """Warn of a column of text that splits the samples' `values`, unless it is one of those `given` by a key."""
    for place in sorted(rows.columns.keys() - layout.numeric - set(given)):
        labels = [text for text in dict.fromkeys(rows.columns[place]) if not (is_missing(text) or is_non_detect(text))]
        if not 2 <= len(labels) <= max(_FEW_LABELS, math.sqrt(len(values))) or all(map(units.parse, labels)):
            continue
        members = defaultdict(list)
        for text, value in zip(rows.columns[place], values.tolist(), strict=True):
            members[text].append(value)
        logs = [np.log([value for value in members[text] if 0 < value < math.inf]) for text in labels]
        if len(groups := [group for group in logs if len(group) > 1]) > 1 and _hardly_overlap(groups):
            yield (
                f"{layout.label(place)} splits the samples into groups that hardly overlap, {shown(labels)}, which are "
                "pooled. Name the one that you mean in `where`, or list them all there if they belong together."
            )
            return
