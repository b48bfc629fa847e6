"""Rows whose values are statistics of the rows above them, such as their mean."""

import itertools
import math
import re
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from .numbers import parse
from .sheet import LOOKED_AT

EDGE = 8  # rows at either end that may be other than samples; chosen
# The chance of a coincidence that is allowed for a row labelled as the others are, and where labels tell nothing.
_ALIKE, _UNKNOWN = 1e-3, 0.03


def pattern(label: str) -> str:
    """Return a label without what counts up from row to row, so that A1 and B12 are alike."""
    return re.sub(r"\b[A-Z](?![A-Za-z])", "A", re.sub(r"\b[a-z](?![A-Za-z])", "a", re.sub(r"\d[\d.,]*", "0", label)))


def _chance_allowed(labels: list[list[str]], above: int, row: int) -> float:
    """Return how likely a coincidence may be, for a row that equals a statistic to be worth a warning."""
    alike = []
    for column in labels:
        others, own = column[max(0, above - 100) : above], pattern(column[row])
        patterns = set(map(pattern, others))
        if len(patterns) == 1 and own not in patterns and all(others) and (above > 2 or others[0] != others[-1]):
            return math.inf  # all other rows are labelled in one way, and this one is not
        alike += [own in patterns] * any(others)
    return _ALIKE if alike and all(alike) else _UNKNOWN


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


@np.errstate(all="ignore")
def at_the_end(labels: list[list[str]], texts: list[str], written: NDArray[np.float64], mark: str) -> dict[int, str]:
    """Return the last rows whose values are statistics of all above them, each with the statistic's name."""
    filled = np.flatnonzero(np.isfinite(written))
    for count in range(min(EDGE, len(filled) - 2), 0, -1):
        others, last = written[filled[:-count]], filled[-count:].tolist()
        allowed, found = {row: _chance_allowed(labels, last[0], row) for row in last}, dict[int, str]()
        statistics = _statistics(others)
        for row in last:
            tolerance = _tolerance(texts[row], mark)
            near = [name for name, value in statistics.items() if abs(value - written[row]) < tolerance]
            if near and _chance(written[row], tolerance, others) <= allowed[row]:
                found[row] = near[0]
            elif allowed[row] < math.inf and not found:
                break
        # A row that equals nothing goes with the others if its label stands out, or if it is the one that is in doubt.
        in_doubt = [allowed[row] for row in last if row not in found and allowed[row] < math.inf]
        if found and in_doubt in ([], [_UNKNOWN]):
            return {row: found.get(row, "") for row in last}
    return {}


@np.errstate(all="ignore")
def after_groups(columns: list[list[str]], texts: list[str], written: NDArray[np.float64], mark: str) -> list[int]:
    """Return the rows that equal the mean of a run of rows just above, which are alike in one of the `columns`."""
    for column in columns:
        runs = [len(list(run)) for _, run in itertools.groupby(column[:LOOKED_AT], pattern)]
        ends = [(row, size) for row, size in zip(itertools.accumulate(runs), runs[:-1], strict=False) if size > 1]
        found, chance = [], 1.0
        for row, size in ends:
            group, tolerance = written[row - size : row], _tolerance(texts[row], mark)
            if abs(group.mean() - written[row]) < tolerance:
                found.append(row)
                chance *= min(1, len(ends) * _chance(written[row], tolerance, written[:LOOKED_AT]) / len(found))
        if len(found) > 1 and chance < _ALIKE:
            return found
    return []
