"""Show from its tree that an index is concave in the SNR, and does not fall with it.

Each part of the formula gets a `Shape` from those of its operands. What no rule covers is not known to be concave,
whether it is or not. The rules hold for every c and g, so a part that is free of the SNR counts by its interval.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import intervals
from .intervals import POSITIVE, Interval
from .tree import Tree, other_term


@dataclass(frozen=True)
class Shape:
    """What is known of a part as a function of the SNR. Each trait is a truth value, or an array of them by point."""

    values: Interval
    constant: bool = False  # it is free of the SNR
    rising: Any = False  # it is concave, and never falls
    falling: Any = False  # it is convex, and never rises
    reciprocal: Any = False  # it is 1 over something that is rising, and 0 or more. So it is falling too.

    @property
    def not_negative(self) -> Any:
        return self.values.lo >= 0


def _constant(values: Interval) -> Shape:
    return Shape(values, constant=True, rising=True, falling=True, reciprocal=values.lo >= 0)


def _sum(a: Shape, b: Shape) -> Shape:
    """Return the shape of a sum. Reciprocals stay so, since the harmonic sum of concave functions is concave."""
    return Shape(
        intervals.add(a.values, b.values),
        rising=a.rising & b.rising,
        falling=a.falling & b.falling,
        reciprocal=a.reciprocal & b.reciprocal,
    )


def _negative(a: Shape) -> Shape:
    if a.constant:
        return _constant(intervals.negate(a.values))
    return Shape(intervals.negate(a.values), rising=a.falling, falling=a.rising)


def _product(a: Shape, b: Shape) -> Shape:
    values = intervals.multiply(a.values, b.values)
    if not (a.constant or b.constant):
        return Shape(values)
    factor, part = (a, b) if a.constant else (b, a)
    keeps, turns = factor.not_negative, factor.values.hi <= 0
    return Shape(
        values,
        rising=(keeps & part.rising) | (turns & part.falling),
        falling=(keeps & part.falling) | (turns & part.rising),
        reciprocal=keeps & part.reciprocal,
    )


def _inverse(a: Shape) -> Shape:
    if a.constant:
        return _constant(intervals.invert(a.values))
    of_rising = a.rising & a.not_negative
    return Shape(intervals.invert(a.values), rising=a.reciprocal, falling=of_rising, reciprocal=of_rising)


def _power(base: Shape, exponent: Shape) -> Shape:
    values = intervals.power(base.values, exponent.values)
    if not exponent.constant:
        return Shape(values)
    lo, hi = exponent.values
    is_root, is_inverse_root = (lo >= 0) & (hi <= 1), (lo >= -1) & (hi <= 0)
    of_rising = base.rising & base.not_negative
    reciprocal = (is_root & base.reciprocal) | (is_inverse_root & of_rising)
    return Shape(
        values,
        rising=(is_root & of_rising) | (is_inverse_root & base.reciprocal),
        falling=reciprocal | ((hi <= 0) & of_rising) | ((lo >= 1) & base.falling & base.not_negative),
        reciprocal=reciprocal,
    )


def _of_a_concave(function: str, least: float) -> Callable[[Shape], Shape]:
    """Return the rule for a function that is concave and rises, from its `least` argument on."""
    return lambda a: Shape(intervals.OPERATIONS[function](a.values), rising=a.rising & (a.values.lo >= least))


def _of_a_convex(function: str) -> Callable[[Shape], Shape]:
    """Return the rule for a function that is convex and rises."""
    return lambda a: Shape(intervals.OPERATIONS[function](a.values), falling=a.falling)


RULES: dict[str, Callable[..., Shape]] = {
    "+": _sum,
    "-": lambda a, b: _sum(a, _negative(b)),
    "*": _product,
    "/": lambda a, b: _product(a, _inverse(b)),
    "^": _power,
    "negate": _negative,
    "exp": _of_a_convex("exp"),
    "expm1": _of_a_convex("expm1"),
    "exprel": _of_a_convex("exprel"),
    "log": _of_a_concave("log", 0),
    "log1p": _of_a_concave("log1p", -1),
    "sqrt": lambda a: _power(a, _constant(Interval(0.5, 0.5))),
    "tanh": _of_a_concave("tanh", 0),
    "ci": _of_a_concave("ci", 0),
}


def _half_point(tree: Tree, place: int) -> int | None:
    """Return the place of k if the node is x / (x + k), which the rules would not see through, since x stands twice."""
    operation, operands, _ = tree[place]
    return other_term(tree, operands[1], operands[0]) if operation == "/" else None


def _saturating(x: Shape, k: Shape, shape: Shape) -> Shape:
    """Return the `shape` of x / (x + k), with what follows from its being 1 / (1 + k / x)."""
    within = x.not_negative & k.not_negative
    values = Interval(np.where(within, 0.0, shape.values.lo), np.where(within, 1.0, shape.values.hi))
    if shape.constant:
        return _constant(values)
    return replace(shape, values=values, rising=shape.rising | (within & x.rising & k.constant))


def shapes_of(index: Tree, parameters: Mapping[str, Interval], concave_ci: bool) -> list[Shape]:
    """Return what the rules show of each node, for all the parameters in those intervals. The last is the index."""
    names = {name: _constant(values) for name, values in parameters.items()}
    names |= {"c": _constant(POSITIVE), "g": _constant(POSITIVE), "snr": Shape(POSITIVE, rising=True)}
    rules = RULES if concave_ci else RULES | {"ci": lambda a: Shape(intervals.OPERATIONS["ci"](a.values))}
    shapes: list[Shape] = []
    with np.errstate(all="ignore"):
        for place, node in enumerate(index):
            operands = [shapes[operand] for operand in node.operands]
            if isinstance(node.value, str):
                shape = names[node.value]
            elif not operands:
                shape = _constant(Interval(np.float64(node.value), np.float64(node.value)))
            elif all(operand.constant for operand in operands):
                shape = _constant(intervals.OPERATIONS[node.operation](*(operand.values for operand in operands)))
            else:
                shape = rules[node.operation](*operands)
            if (k := _half_point(index, place)) is not None:
                shape = _saturating(operands[0], shapes[k], shape)
            shapes.append(shape)
    return shapes
