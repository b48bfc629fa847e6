"""The axes of a grid: their scales and their ticks."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..numbers.slices import is_linear

FEW_VALUES = 4  # on an axis, which then each get a tick
_NARROW = 10  # chosen: the most by which the values of a linear axis with a 0 may differ, if its steps are uneven


def is_logarithmic(name: str, values: NDArray) -> bool:
    """Two values tell no scale. A last step that is short, as thinning leaves it, does not make an axis uneven."""
    if len(values) > 1 and values.min() == 0 and values.max() <= _NARROW * values[values > 0].min(initial=np.inf):
        return False  # or the step from 0 would take up most of the axis
    short_end = len(values) > FEW_VALUES and abs(values[-1] - values[-2]) < abs(values[1] - values[0])
    return len(values) > 2 and values.min() >= 0 and not is_linear(name, values[:-1] if short_end else values)


def edges_between(places: NDArray) -> NDArray:
    """Of the patches around at least two places."""
    beyond = np.pad(places, 1, "reflect", reflect_type="odd")
    return (beyond[1:] + beyond[:-1]) / 2


def _round_numbers(lo: float, hi: float, most: int, whole: bool) -> list[float]:
    """The most that fit, in steps of 1, 2 or 5 times a power of ten."""
    first = math.floor(math.log10((hi - lo) / most))
    steps = (digit * 10.0**power for power in itertools.count(max(0, first) if whole else first) for digit in (1, 2, 5))
    counts = ((step, range(math.ceil(lo / step - 1e-9), math.floor(hi / step + 1e-9) + 1)) for step in steps)
    return next([step * i for i in multiples] for step, multiples in counts if len(multiples) <= most)


def ticks(lo: float, hi: float, most: int, *, log: bool = False, whole: bool = False) -> list[float]:
    if not lo < hi:
        return [lo]
    if not log or hi < 5 * lo:
        return _round_numbers(lo, hi, most, whole)
    powers = range(math.floor(math.log10(lo)), math.floor(math.log10(hi) + 1e-9) + 1)
    if hi < 101 * lo:
        for digits in ((1, 2, 5), (1, 3)):
            values = [digit * 10.0**power for power in powers for digit in digits]
            if len(found := [value for value in values if lo / 1.000001 <= value <= hi * 1.000001]) <= most:
                return found
    return [10.0**power for power in _round_numbers(math.log10(lo), math.log10(hi), most, True)]


def _scientific(value: float) -> str:
    digits, _, exponent = f"{value:.5e}".partition("e")
    return f"{float(digits):g}×$10^{{{int(exponent)}}}$".removeprefix("1×") if value else "0"


def tick_labels(values: Sequence[float], log: bool) -> list[str]:
    """Return the labels of one axis, all in one style: powers of ten, plain numbers, or else scientific notation."""
    sizes = [abs(value) for value in values if value]
    powers = log and all(abs(math.log10(size) - round(math.log10(size))) < 1e-9 for size in sizes)
    if powers or not 1e-4 <= min(sizes, default=1) <= max(sizes, default=1) < 1e7:
        return [_scientific(value) for value in values]
    form = ",.7g" if max(sizes, default=1) >= 1e4 else ".7g"
    return [format(value + 0.0, form) for value in values]


def labels_of_few(values: NDArray) -> list[str]:
    """Return those for an axis with a tick at each of its values."""
    return tick_labels([float(f"{value:.4g}") for value in values], log=False)
