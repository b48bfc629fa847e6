"""The chemotactic index, eight nodes at a time. No other file of the kernel knows its kinds.

A new kind gets a number for its form, beside _SERIES and _HILL; an entry in `_KINDS`, which gives that form, its
`tail`, its `strip` and any field that it adds to the Index; and a branch in `from_reduced`, and perhaps in `reduced`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from hedge_model.model.definition import Model, index_name, index_power, index_settings
from hedge_model.model.kinds import INDICES

from ..compiler.jit import inlined
from ..compiler.simd import Vector, exp, fma, if_less, log, polynomial, sqrt
from .coefficients import COSINE, LAGUERRE

_SERIES, _HILL = range(2)  # the forms in which an index is worked out
_TAIL = 16.0  # this far below 0 in ln SNR, the paper's index is a power to 1e-7 of its own small value
_SATURATED = 200.0  # of ln x^n. Even a share of 1e-60 of that gives an index of 1.


@dataclass(frozen=True)
class Index:
    form: int
    power: float  # CI falls as SNR^power, and nowhere changes faster. It is the exponent of a Hill index.
    tail: float  # so far below 0 in ln SNR, CI is that power to a relative 1e-7. The nodes end there.
    # The index of any mix is analytic where ln c is this near the real axis, which sets the step of the nodes. It is
    # pi/2, unless CI itself is singular at an SNR whose argument is less than pi.
    strip: float
    # The rest are for the form _SERIES, whose polynomials are fitted by tools/fit_index.py.
    knee: float
    value: Annotated[Sequence[float], len(LAGUERRE["value"])]
    slope: Annotated[Sequence[float], len(LAGUERRE["slope"])]
    curvature: Annotated[Sequence[float], len(LAGUERRE["curvature"])]


def _series(coefficients: dict[str, Any]) -> dict[str, Any]:
    # A mix of types has zeros of the SNR at Im ln c = pi/2.
    return {"form": _SERIES, "tail": _TAIL, "strip": math.pi / 2} | coefficients


def _hill(n: float) -> dict[str, Any]:
    tail = _TAIL + 2 * math.log(n) if n > 1 else _TAIL / n  # it multiplies a relative error in the SNR by n
    return {"form": _HILL, "tail": tail, "strip": 0.85 * math.pi / max(2.0, n)}  # it has poles at arg SNR = pi/n


# Each takes the index's options by name, and gives fields of an Index. Those that it leaves out are 0.
_KINDS: dict[str, Callable[..., dict[str, Any]]] = {
    "laguerre": lambda: _series(LAGUERRE),
    "hill": lambda hill_n: _hill(hill_n),
    "cosine": lambda: _series(COSINE),
}


def describe(model: Model) -> dict[str, Any]:
    """Return the fields of the Index that the model names."""
    return _KINDS[index_name(model)](**index_settings(model)) | {"power": index_power(model)}


def describe_relaxed(model: Model) -> dict[str, Any]:
    """Return the fields of the same index as a function of `concave_argument`, which is what a proof works with."""
    index = describe(model)
    if INDICES[index_name(model)].concave(index_settings(model)):
        return index
    if index["form"] == _HILL:
        return _hill(1.0) | {"power": 1.0}
    raise NotImplementedError(f"The index {index_name(model)} is called provable, but has no concave argument.")


@inlined
def reduced(index: Index, x: Vector) -> tuple[Vector, Vector]:
    """Do the first half of `ci`, which has its division: return two quantities of the SNR x for `from_reduced`.

    So far those are always a z that runs from 0 to 1 as x rises, and 1 - z without cancellation.
    """
    if index.form == _HILL:
        odds, knee = exp(index.power * log(x)), 1.0
    else:
        odds, knee = x, index.knee
    over = 1.0 / (odds + knee)
    return odds * over, knee * over


@inlined
def from_reduced(index: Index, z: Vector, rest: Vector) -> tuple[Vector, Vector, Vector]:
    """Do the second half of `ci`: return CI(x), x CI'(x) and x^2 CI''(x), from what `reduced` gave."""
    if index.form == _HILL:
        first = index.power * z * rest
        return z, first, first * (index.power * (rest - z) - 1.0)
    t, root = fma(z, 2.0, -1.0), sqrt(z)
    falling = root * rest
    return (
        root * polynomial(index.value, t),
        falling * polynomial(index.slope, t),
        falling * polynomial(index.curvature, t),
    )


@inlined
def ci(index: Index, x: Vector) -> tuple[Vector, Vector, Vector]:
    """Return CI(x), x CI'(x) and x^2 CI''(x), for an SNR x above 0.

    The powers of x keep all three finite at any SNR. A caller that drops the derivatives does not pay
    for them, since this is inlined.
    """
    z, rest = reduced(index, x)
    return from_reduced(index, z, rest)


@inlined
def concave_argument(index: Index, x: Vector) -> Vector:
    """Return a convex function of the SNR x, in which the index is concave.

    That is x itself, but for a Hill index with n > 1, which is one with n = 1 of x^n.
    """
    if index.form != _HILL or index.power <= 1:
        return x
    power = index.power * log(x)
    return exp(if_less(power, _SATURATED, power, _SATURATED))
