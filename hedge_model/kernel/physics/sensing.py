"""How a receptor type turns a concentration into signal. No other file knows the kinds of sensing.

A type has a response a at each node, and a mix has SNR = sum f_i a_i. Where the SNR is a `ratio`, a type has
a second response b, and SNR = (sum f_i a_i)^2 / sum f_i b_i. Below, p is the occupancy and q = 1 - p.
"""

import math
from dataclasses import dataclass
from typing import Any

from hedge_model.model.definition import Model, sensing_of

from ..compiler.jit import inlined, jit
from ..compiler.simd import LANES, Vector, exp, fma, if_less, load, log, polynomial, splat, store
from .environment import NodeRow, Nodes
from .point import Point

_SNAPSHOT, _ERT, _NAIVE = range(3)
_PLATEAU = 21.0  # this far above every K_D in ln c, the plateau of time averaging is flat to 1e-9
_REDUCTION_SERIES = tuple(2 * (-1) ** k / math.factorial(k + 2) for k in range(14))  # to rounding, below 1/2
Curve = tuple[Vector, Vector, Vector]  # a response, and its first two derivatives in y


@dataclass(frozen=True)
class Sensing:
    kind: int
    finite_T: bool
    ratio: bool
    averaging: bool  # off rates count, and at high c the SNR has a plateau
    monotonic: bool  # the SNR of every mix rises with c
    two_terms: bool  # the SNR is a sum of two, which favour different K_D
    turning: float  # how many times as fast as a snapshot's the SNR can turn, for complex x
    omega: float  # a pure type's SNR obeys s'' >= -omega^2 s in y


def describe(model: Model) -> dict[str, Any]:
    """Return the fields of the model's Sensing. Beside a signal formula, those of a snapshot stand in."""
    averaging = sensing_of(model).averaging
    exact = model.finite_T and averaging
    of_a_bump = math.sqrt(0.5)
    of_a_rise = of_a_bump if exact else 0.5
    usual = {"ratio": False, "monotonic": False, "two_terms": False, "turning": 1.0}
    own: dict[str, dict[str, Any]] = {
        "snapshot": {"kind": _SNAPSHOT, "omega": of_a_bump},
        "ert": {"kind": _ERT, "omega": of_a_rise, "monotonic": not exact, "two_terms": exact},
        "naive": {"kind": _NAIVE, "omega": of_a_rise, "ratio": True, "turning": 4.0},
    }
    return usual | own[model.sensing] | {"finite_T": exact, "averaging": averaging}


@dataclass
class CurveRows:
    level: NodeRow
    slope: NodeRow  # in y. Only free types have this and the next.
    curvature: NodeRow


@dataclass
class Response:
    a: CurveRows
    b: CurveRows


@inlined
def _curve(level: Vector, log_slope: Vector, log_curvature: Vector) -> Curve:
    return level, level * log_slope, level * fma(log_slope, log_slope, log_curvature)


@jit
def _reduction(v: Vector) -> Curve:
    """Return r, by which averaging for v = T / tau cuts a variance, and two derivatives of ln r in ln v.

    r = 2 (v - 1 + exp(-v)) / v^2.
    """
    capped = if_less(v, 600.0, v, 600.0)
    decayed, series = exp(-1.0 * capped), polynomial(_REDUCTION_SERIES, capped)
    rest = 1.0 - (1.0 - decayed) / v
    slope = if_less(v, 0.5, 2.0 / series - v, (1.0 - decayed) / rest)  # of ln(v^2 r)
    bend = decayed * if_less(v, 0.5, 2.0 / series, capped / rest)
    return if_less(v, 0.5, series, 2.0 * rest / v), slope - 2.0, fma(slope, 1.0 - slope, bend)


@inlined
def response(sensing: Sensing, point: Point, c_over_K: Vector, kT: float) -> tuple[Curve, Curve]:
    """Return a and b of a type whose off rate times T is `kT`. A caller pays only for what it uses."""
    q = 1.0 / (1.0 + c_over_K)
    p = c_over_K * q
    beta = p * q
    a = b = _curve(beta if sensing.ratio else point.S * beta, p - q, -2.0 * beta)  # Eq. 1
    if sensing.kind == _ERT:  # Eq. 4
        a = _curve(point.S * kT * p, point.alpha - q, -1.0 * beta)
        if sensing.finite_T:  # the first state tells as much as a snapshot
            a = a[0] + b[0], a[1] + b[1], a[2] + b[2]
    elif sensing.ratio and sensing.finite_T:
        r, slope, bend = _reduction(kT * (1.0 + c_over_K))
        of_v = point.alpha - p
        b = _curve(1 / point.S * beta * r, fma(slope, of_v, p - q), fma(bend * of_v, of_v, (slope - 2.0) * beta))
    elif sensing.ratio:  # Eq. 3
        b = _curve(2 / (point.S * kT) * beta * q, fma(2.0, p, -point.alpha - q), -3.0 * beta)
    return a, b


@inlined
def _store(rows: CurveRows, j: int, curve: Curve, free: bool) -> None:
    store(rows.level, j, curve[0])
    if free:
        store(rows.slope, j, curve[1])
        store(rows.curvature, j, curve[2])


@inlined
def response_at_nodes(
    sensing: Sensing, point: Point, nodes: Nodes, over_K: float, kT: float, free: bool, into: Response
) -> None:
    """Fill `into` at every node, for a type with K_D = c_star / over_K."""
    for j in range(0, nodes.count, LANES):
        a, b = response(sensing, point, load(nodes.c, j) * over_K, kT)
        _store(into.a, j, a, free)
        if sensing.ratio:
            _store(into.b, j, b, free)


@inlined
def snr(sensing: Sensing, a: Vector, b: Vector) -> Vector:
    return a * (a / b) if sensing.ratio else a


@inlined
def bending(sensing: Sensing, point: Point, most: Vector) -> Vector:
    """Return a bound on -s'' / s, as a share of omega^2, for types whose SNR is no more than `most`.

    For a snapshot that is 6 beta - 1. So in its tails, where a saturated index has the most to gain, s is convex.
    """
    return splat(1.0) if sensing.averaging else _clipped(fma(12 / point.S, most, -2.0), 0.0, 1.0)


@jit
def highest_snr(sensing: Sensing, point: Point) -> float:
    """Return an SNR that no allowed mix with the basal N exceeds, at any c."""
    return point.S * (point.k_off_T * point.top_rate + sensing.finite_T) if sensing.averaging else point.S


@jit
def plateau(sensing: Sensing, point: Point) -> float:
    """Return how far above every K_D, in ln c, the SNR of time averaging is flat. With finite_T, T must be >> tau."""
    return _PLATEAU + (max(0.0, -math.log(point.k_off_T * point.least_rate)) if sensing.finite_T else 0.0)


@inlined
def _clipped(y: Vector, lo: float, hi: float) -> Vector:
    return if_less(y, lo, lo, if_less(y, hi, y, hi))


@inlined
def best_snr(sensing: Sensing, point: Point, c: Vector, lo: float, hi: float) -> Vector:
    """Return the most that a single free type with lo <= y <= hi has at each c.

    With finite_T it is only a bound: a type has at most a snapshot's SNR plus the paper's, and each gets its best K_D.
    """
    best = splat(0.0)
    if sensing.finite_T or not sensing.averaging:  # the best type has K = c
        c_over_K = c / _clipped(c, math.exp(lo), math.exp(hi))
        q = 1.0 / (1.0 + c_over_K)
        best = point.S * (c_over_K * q) * q
    if sensing.averaging:  # K = c alpha / (1 - alpha)
        x, alpha = log(c), point.alpha
        shift = math.log(alpha / (1 - alpha)) if 0 < alpha < 1 else math.copysign(1e4, alpha - 0.5)
        y = _clipped(x + shift, lo, hi)
        kT = point.k_off_T * exp(alpha * (y - point.y_lo))
        best = best + (0.5 if sensing.ratio else 1.0) * point.S * kT / (1.0 + exp(y - x))
    return best
