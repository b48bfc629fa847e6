"""Rows that are taken for samples, though the table's shape says that they may be something else.

No rule here knows a word, so each holds in any language. They only warn, and `benchmarks.shapes` counts how often
they do so without cause.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from hedge_model.support import units

from ..checking import shown
from . import summaries
from .gaps import is_missing, is_non_detect
from .header import Layout
from .numbers import is_number, stands_for_a_value
from .selection import Rows
from .sheet import LOOKED_AT, entry, lines_in_words
from .stated_units import unit_in

_FEW_LABELS = 6  # or, in a long table, the root of its length; chosen


def second_header(layout: Layout, rows: Rows, place: int, stated: list[str]) -> tuple[float, str]:
    """Return the first line that repeats a name of the header or has a unit not `stated` above, and what to say."""
    samples, known = rows.columns[place], {units.parse(unit[0]) for unit in map(unit_in, stated) if unit}
    words = {text for text in samples if (text[:1] > "9" or text[:1] == "(") and not stands_for_a_value(text)}
    found = {}
    for i, entries in rows.columns.items():
        if (name := entry(layout.names, i)) and not is_number(name) and name in entries:
            for row in (row for row, text in enumerate(entries) if text == name):
                if samples[row] == entry(layout.names, place) or not stands_for_a_value(samples[row]):
                    found[row] = f"{name[:60]!r} repeats the header, so another table may be pooled with the first"
    for word in words:
        if (unit := unit_in(word)) and units.parse(unit[0]) not in known:
            found[samples.index(word)] = f"{word[:60]!r} gives a unit, which is not applied to the rows below it"
    if not found:
        return math.inf, ""
    line = rows.lines[row := min(found)]
    above = [rows.lines[i] for i in range(row) if stands_for_a_value(samples[i])]
    if not above:
        return line, f"line {line}: {found[row]}. If it is the header, give it as `column`, with `lines` from here on."
    first, second = layout.lines.key_without(above[-1] + 1), layout.lines.key_without(1, line - 1)
    return line, f"line {line}: {found[row]}. Add {first} for the first table, or {second} for the next."


def _unlabelled(labels: list[list[str]]) -> list[int]:
    """Return the rows at the edges that lack a label which all the other rows have."""
    for column in labels:
        if 0 < (empty := column.count("")) <= min(summaries.EDGE, len(column) - 2, len(column) / 2):
            leading = next(row for row, text in enumerate(column) if text)
            edges = [*range(leading), *range(len(column) - empty + leading, len(column))]
            if not any(column[row] for row in edges):
                return edges
    return []


def warnings_of_edges(layout: Layout, rows: Rows, place: int, written: NDArray[np.float64], mark: str) -> Iterator[str]:
    """Warn of odd rows at the edges of the table or of a group. The samples are as `written`, with that `mark`."""
    others = {i: column for i, column in rows.columns.items() if i != place}
    if means := summaries.after_groups(list(others.values()), rows.columns[place], written, mark):
        yield (
            f"{lines_in_words([rows.lines[row] for row in means])}: counted among the samples, though each equals the "
            "mean of the group above it. Leave out such rows, and any deviations beside them, with `lines` or `where`."
        )
        return
    labels = [column for i, column in others.items() if i == layout.first or i not in layout.numeric]
    last = summaries.at_the_end(labels, rows.columns[place], written, mark)
    unlabelled = [row for row in _unlabelled(labels) if row not in last and written[row] > 0]
    named = " and the ".join(dict.fromkeys(filter(None, last.values())))
    reasons = {
        f"equal to the {named} of the rows above": list(last),
        "without the label that all later rows have": [row for row in unlabelled if row < len(written) / 2],
        "without the label that all earlier rows have": [row for row in unlabelled if row >= len(written) / 2],
    }
    for reason, found in reasons.items():
        if lines := [rows.lines[row] for row in found]:
            key = layout.lines.key_without_block(lines, rows.lines)
            yield f"{lines_in_words(lines)}: counted among the samples, though {reason}. To leave that out, add {key}."


def warnings_of_replicates(layout: Layout, place: int) -> Iterator[str]:
    """Warn of columns of numbers that follow the samples under the same header, as below a merged one."""
    after = place + 1
    while entry(layout.names, place) and after in layout.numeric and not entry(layout.names, after):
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


def _splits(labels: list[str], values: NDArray[np.float64], names: list[str]) -> bool:
    """Return whether the samples with those `names` for their labels fall into groups that hardly overlap."""
    members = defaultdict(list)
    for text, value in zip(labels, values.tolist(), strict=True):
        members[text].append(value)
    logs = [np.log([value for value in members[name] if 0 < value < math.inf]) for name in names]
    return len(groups := [group for group in logs if len(group) > 1]) > 1 and _hardly_overlap(groups)


def pooled_labels(layout: Layout, rows: Rows, given: Collection[int]) -> dict[int, list[str]]:
    """Return, by place, the labels of each column that has a few and repeats them, unless it is `given` by a key."""
    found = {}
    for place in sorted(rows.columns.keys() - layout.numeric - set(given)):
        counts = Counter(rows.columns[place])
        if len(counts) <= max(_FEW_LABELS, math.sqrt(len(rows.lines))) + 1:
            names = [text for text in counts if counts[text] > 1 and not (is_missing(text) or is_non_detect(text))]
            if len(names) > 1 and not all(map(units.parse, names)):
                found[place] = names
    return found


def warnings_of_groups(
    layout: Layout, rows: Rows, values: NDArray[np.float64], pooled: dict[int, list[str]]
) -> Iterator[str]:
    """Warn of the first of the `pooled` columns whose labels split the samples' `values`."""
    for place, names in pooled.items():
        if _splits(rows.columns[place], values, names):
            yield (
                f"{layout.label(place)} splits the samples into groups that hardly overlap, {shown(names)}, which are "
                "pooled. Name the one that you mean in `where`, or list them all there if they belong together."
            )
            return


def warnings_of_titles(layout: Layout, rows: Rows, written: NDArray[np.float64]) -> Iterator[str]:
    """Warn of rows with no value, from the first on, whose labels are unlike any that the samples repeat."""
    labels, empty = rows.columns[layout.first], np.isnan(written)
    if not empty[0] or len(titles := [row for row in np.flatnonzero(empty).tolist() if labels[row]]) < 2:
        return
    patterns = [summaries.pattern(labels[row]) for row in np.flatnonzero(~empty)[:LOOKED_AT].tolist()]
    titles = [row for row in titles if summaries.pattern(labels[row]) not in patterns]
    if titles[:1] == [0] and titles[-1] > empty.argmin() and 2 * len(set(patterns)) <= len(patterns):
        yield (
            f"{lines_in_words([rows.lines[row] for row in titles])}: {shown([labels[row] for row in titles])} seem to "
            "head blocks, which are pooled. Read one of them with `lines`."
        )
