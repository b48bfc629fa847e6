"""Bounds on each part of a formula, over all the values that its inputs can take.

An interval is a pair of numbers, or of arrays with a value for each point. It may be wider than the truth, and is NaN
where nothing is known, so that every test of it fails.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Interval(NamedTuple):
    lo: Any
    hi: Any


ANY, POSITIVE = Interval(-np.inf, np.inf), Interval(0.0, np.inf)


def _spanning(*values: Any) -> Interval:
    stacked = np.array(np.broadcast_arrays(*values))
    return Interval(stacked.min(0), stacked.max(0))


def _choose(condition: Any, then: Interval, otherwise: Interval) -> Interval:
    return Interval(np.where(condition, then.lo, otherwise.lo), np.where(condition, then.hi, otherwise.hi))


def add(a: Interval, b: Interval) -> Interval:
    return Interval(a.lo + b.lo, a.hi + b.hi)


def negate(a: Interval) -> Interval:
    return Interval(-a.hi, -a.lo)


def multiply(a: Interval, b: Interval) -> Interval:
    """Return the interval of a product. An infinite end is never reached, so 0 times it is 0."""
    return _spanning(*(np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b))


def invert(a: Interval) -> Interval:
    """Return the interval of 1 / a. An end at 0 is taken from the side on which the rest lies."""
    positive, negative = (a.lo >= 0) & (a.hi > 0), (a.hi <= 0) & (a.lo < 0)
    over_lo, over_hi = np.divide(1, np.abs(a.lo)), np.divide(1, np.abs(a.hi))
    return _choose(positive, Interval(over_hi, over_lo), _choose(negative, Interval(-over_hi, -over_lo), ANY))


def power(base: Interval, exponent: Interval) -> Interval:
    corners = _spanning(*(np.power(np.abs(x), y) for x in base for y in exponent))
    is_even = (exponent.lo == exponent.hi) & (np.mod(exponent.lo, 2) == 0)
    return _choose(base.lo >= 0, corners, _choose(is_even, POSITIVE, ANY))


def _rising(function: Callable[[Any], Any]) -> Callable[[Interval], Interval]:
    return lambda a: Interval(function(a.lo), function(a.hi))


OPERATIONS: dict[str, Callable[..., Interval]] = {
    "+": add,
    "-": lambda a, b: add(a, negate(b)),
    "*": multiply,
    "/": lambda a, b: multiply(a, invert(b)),
    "^": power,
    "negate": negate,
    "exp": _rising(np.exp),
    "expm1": _rising(np.expm1),
    "exprel": lambda a: POSITIVE,
    "log": _rising(np.log),
    "log1p": _rising(np.log1p),
    "sqrt": _rising(np.sqrt),
    "tanh": _rising(np.tanh),
    "ci": lambda a: Interval(0.0, 1.0),
}
