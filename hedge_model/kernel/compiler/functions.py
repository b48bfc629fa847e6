"""Vector functions for a user's formula. They take any float, and overflow or give NaN as NumPy's do."""

import math

from . import simd
from .jit import inlined
from .simd import Vector, if_less, polynomial

# Of (e^x less the first 1, 2 or 3 terms of its series) over as many powers of x. They are right to rounding below 1/2.
_SERIES_1, _SERIES_2, _SERIES_3 = (tuple(1 / math.factorial(k + order) for k in range(14)) for order in (1, 2, 3))
_SCALE = 2.0**100


@inlined
def absolute(x: Vector) -> Vector:
    return if_less(x, 0.0, -1.0 * x, x)


@inlined
def exp(x: Vector) -> Vector:
    root = simd.exp(0.5 * x)
    return root * root


@inlined
def expm1(x: Vector) -> Vector:
    return if_less(absolute(x), 0.5, x * polynomial(_SERIES_1, x), exp(x) - 1.0)


@inlined
def exprel(x: Vector, order: int) -> Vector:
    """Return (e^x - 1) / x at order 1. Orders 2 and 3 leave out more of the series, and give its derivatives."""
    far, near = (exp(x) - 1.0) / if_less(x, 1e300, x, 1.0), polynomial(_SERIES_1, x)
    if order > 1:
        far, near = (far - 1.0) / x, polynomial(_SERIES_2, x)
    if order > 2:
        far, near = (far - 0.5) / x, polynomial(_SERIES_3, x)
    return if_less(absolute(x), 0.5, near, far)


@inlined
def tanh(x: Vector) -> Vector:
    rise = expm1(2.0 * if_less(20.0, x, 20.0, x))
    return rise / (rise + 2.0)


@inlined
def log(x: Vector) -> Vector:
    normal = x * if_less(x, 1e-300, _SCALE, if_less(1e300, x, 1 / _SCALE, 1.0))
    shift = if_less(x, 1e-300, -math.log(_SCALE), if_less(1e300, x, math.log(_SCALE), 0.0))
    finite = if_less(0.0, x, simd.log(normal) + shift, if_less(x, 0.0, math.nan, -math.inf))
    return if_less(x, math.inf, finite, x)


@inlined
def log1p(x: Vector) -> Vector:
    rounded = 1.0 + x
    return log(rounded) + if_less(absolute(x), 0.9, (x - (rounded - 1.0)) / rounded, 0.0)


@inlined
def power(x: Vector, y: Vector) -> Vector:
    ln_size = log(absolute(x))
    exponent = if_less(absolute(y), 1e-300, 0.0, if_less(absolute(ln_size), 1e-300, 0.0, y * ln_size))
    from_even = absolute(y - 2.0 * ((0.5 * y + simd.ROUNDER) - simd.ROUNDER))
    sign = if_less(0.0, from_even, if_less(from_even, 1.0, math.nan, -1.0), 1.0)
    return exp(exponent) * if_less(x, 0.0, sign, 1.0)
