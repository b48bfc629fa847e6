"""Rows whose values are statistics of the rows above them, such as their mean."""

import itertools
import math
import re
from decimal import Decimal
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from .numbers import parse
from .sheet import LOOKED_AT

EDGE = 8  # rows at either end that may be other than samples; chosen


class Label(Enum):
    """How a row's label compares with those of the samples above it."""

    ALIKE = auto()
    STANDS_OUT = auto()  # they are all labelled in one way, and it is not
    TELLS_NOTHING = auto()


# A row that equals a statistic is warned of, unless a sample would come so near more often than this. All are chosen.
_MOST_CHANCE = {Label.ALIKE: 1e-3, Label.TELLS_NOTHING: 0.03, Label.STANDS_OUT: math.inf}
_ROWS_COMPARED = 100


def pattern(label: str) -> str:
    """Return a label without what counts up from row to row, so that A1 and B12 are alike."""
    return re.sub(r"\b[A-Z](?![A-Za-z])", "A", re.sub(r"\b[a-z](?![A-Za-z])", "a", re.sub(r"\d[\d.,]*", "0", label)))


def _label_of(labels: list[list[str]], end: int, row: int) -> Label:
    """Compare a row with the samples, which are the rows before `end`, in each column of `labels`."""
    is_alike = []
    for column in labels:
        others, own = column[max(0, end - _ROWS_COMPARED) : end], pattern(column[row])
        patterns = set(map(pattern, others))
        is_a_series = end > 2 or others[0] != others[-1]  # two equal labels are too few to set a pattern
        if len(patterns) == 1 and all(others) and is_a_series and own not in patterns:
            return Label.STANDS_OUT
        if any(others):
            is_alike.append(own in patterns)
    return Label.ALIKE if is_alike and all(is_alike) else Label.TELLS_NOTHING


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


def _tolerance(text: str, mark: str) -> float:
    """Return a unit in the last printed digit, which allows for the rounding of the samples too."""
    number, _ = parse(text, mark) or ("0", "")
    return max(np.power(10.0, int(Decimal(number).as_tuple().exponent)), 1e-9 * float(number))


def _as_statistics(
    rows: dict[int, Label], samples: NDArray[np.float64], texts: list[str], written: NDArray[np.float64], mark: str
) -> dict[int, str]:
    """Return the name of the statistic of the `samples` that each row equals, if the rows are a block of such.

    A row that equals nothing gets no name. It can go with the others if its label stands out. So can one row whose
    label tells nothing, if it comes after a statistic.
    """
    statistics, names = _statistics(samples), dict[int, str]()
    doubtful: list[Label] = []
    for row, label in rows.items():
        tolerance = _tolerance(texts[row], mark)
        near = [name for name, value in statistics.items() if abs(value - written[row]) < tolerance]
        if near and _chance(written[row], tolerance, samples) <= _MOST_CHANCE[label]:
            names[row] = near[0]
        elif label is not Label.STANDS_OUT:
            doubtful.append(label)
            if not names or label is Label.ALIKE or len(doubtful) > 1:
                return {}
    return {row: names.get(row, "") for row in rows} if names else {}


@np.errstate(all="ignore")
def at_the_end(labels: list[list[str]], texts: list[str], written: NDArray[np.float64], mark: str) -> dict[int, str]:
    """Return the last rows whose values are statistics of all above them, each with the statistic's name."""
    filled = np.flatnonzero(np.isfinite(written))
    for count in range(min(EDGE, len(filled) - 2), 0, -1):  # the longest such block first
        last = filled[-count:].tolist()
        rows = {row: _label_of(labels, last[0], row) for row in last}
        if found := _as_statistics(rows, written[filled[:-count]], texts, written, mark):
            return found
    return {}


@np.errstate(all="ignore")
def after_groups(columns: list[list[str]], texts: list[str], written: NDArray[np.float64], mark: str) -> list[int]:
    """Return the rows that equal the mean of a run of rows just above, which are alike in one of the `columns`."""
    for column in columns:
        runs = [len(list(run)) for _, run in itertools.groupby(column[:LOOKED_AT], pattern)]
        # The row after each run of several rows, with the length of that run.
        ends = [(row, size) for row, size in zip(itertools.accumulate(runs), runs[:-1], strict=False) if size > 1]
        found, chance = [], 1.0  # that so many of those rows would equal their means by coincidence
        for row, size in ends:
            group, tolerance = written[row - size : row], _tolerance(texts[row], mark)
            if abs(group.mean() - written[row]) < tolerance:
                found.append(row)
                chance *= min(1, len(ends) * _chance(written[row], tolerance, written[:LOOKED_AT]) / len(found))
        if len(found) > 1 and chance < _MOST_CHANCE[Label.ALIKE]:
            return found
    return []
