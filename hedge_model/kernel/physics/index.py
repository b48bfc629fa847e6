"""The chemotactic index, eight nodes at a time. No other file knows its kinds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from hedge_model.model.definition import Model, index_name, index_of

from ..compiler.jit import inlined
from ..compiler.simd import Vector, exp, fma, if_less, log, polynomial, sqrt
from .coefficients import COSINE, LAGUERRE

_TAIL = 16.0  # this far below 0 in ln SNR, the paper's index is a power to 1e-7 of its own small value
_SATURATED = 200.0  # of ln x^n. Even a share of 1e-60 of that gives an index of 1.


@dataclass(frozen=True)
class Index:
    hill_n: float  # 0 for an index that is given by the series below
    power: float  # CI falls as SNR^power, and nowhere changes faster
    tail: float  # how far below 0 in ln SNR that power holds
    strip: float  # the mean's integrand is analytic this far from real x, for a snapshot
    knee: float
    value: Annotated[Sequence[float], len(LAGUERRE["value"])]
    slope: Annotated[Sequence[float], len(LAGUERRE["slope"])]
    curvature: Annotated[Sequence[float], len(LAGUERRE["curvature"])]


def _series(coefficients: dict[str, Any]) -> dict[str, Any]:
    # A mix of types has zeros of the SNR at Im x = pi/2.
    return {"power": 0.5, "tail": _TAIL, "strip": math.pi / 2} | coefficients


def _hill(n: float) -> dict[str, Any]:
    tail = _TAIL + 2 * math.log(n) if n > 1 else _TAIL / n  # it multiplies a relative error in the SNR by n
    return {"hill_n": n, "power": n, "tail": tail, "strip": 0.85 * math.pi / max(2.0, n)}  # poles at arg SNR = pi/n


_KINDS: dict[str, Callable[[Any], dict[str, Any]]] = {
    "laguerre": lambda model: _series(LAGUERRE),
    "hill": lambda model: _hill(model.hill_n),
    "cosine": lambda model: _series(COSINE),
}


def describe(model: Model) -> dict[str, Any]:
    return _KINDS[index_name(model)](model)


def describe_relaxed(model: Model) -> dict[str, Any]:
    """Describe the index as a function of `concave_argument`."""
    relaxed = replace(model, hill_n=model.hill_n and min(model.hill_n, 1.0))
    if not index_of(relaxed).concave(relaxed):
        raise NotImplementedError(f"The index {index_name(model)} is called provable, but has no concave argument.")
    return describe(relaxed)


@inlined
def reduced(index: Index, x: Vector) -> tuple[Vector, Vector]:
    """The first half of `ci`: a z that runs from 0 to 1 as x rises, and 1 - z without cancellation."""
    odds, knee = (exp(index.hill_n * log(x)), 1.0) if index.hill_n > 0 else (x, index.knee)
    over = 1.0 / (odds + knee)
    return odds * over, knee * over


@inlined
def from_reduced(index: Index, z: Vector, rest: Vector) -> tuple[Vector, Vector, Vector]:
    """The second half of `ci`."""
    if index.hill_n > 0:
        first = index.hill_n * z * rest
        return z, first, first * (index.hill_n * (rest - z) - 1.0)
    t, root = fma(z, 2.0, -1.0), sqrt(z)
    falling = root * rest
    return (
        root * polynomial(index.value, t),
        falling * polynomial(index.slope, t),
        falling * polynomial(index.curvature, t),
    )


@inlined
def ci(index: Index, x: Vector) -> tuple[Vector, Vector, Vector]:
    """CI(x), x CI'(x) and x^2 CI''(x).

    The powers of x keep all three finite at any SNR. A caller that drops the derivatives does not pay
    for them, since this is inlined.
    """
    z, rest = reduced(index, x)
    return from_reduced(index, z, rest)


@inlined
def concave_argument(index: Index, x: Vector) -> Vector:
    """A convex function of the SNR, in which the index is concave: a Hill index with n > 1 is one with n = 1 of x^n."""
    if index.hill_n <= 1:
        return x
    power = index.hill_n * log(x)
    return exp(if_less(power, _SATURATED, power, _SATURATED))
