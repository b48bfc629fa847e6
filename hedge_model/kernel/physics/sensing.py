"""How a receptor type turns a concentration into signal. No other file knows the kinds of sensing.

A type has a response a at each node, and a mix has SNR = sum f_i a_i. Where the SNR is a `ratio`, a type has
a second response b, and SNR = (sum f_i a_i)^2 / sum f_i b_i. Below, p is the occupancy and q = 1 - p.
"""

import math
from dataclasses import dataclass
from typing import Any

from ...problem import Model
from ..compiler.jit import inlined, jit
from ..compiler.simd import LANES, Vector, exp, fma, if_less, load, log, store
from .environment import Nodes, Row
from .point import Point

_SNAPSHOT, _ERT, _NAIVE = range(3)
Curve = tuple[Vector, Vector, Vector]  # a response, and its first two derivatives in y


@dataclass(frozen=True)
class Sensing:
    kind: int
    ratio: bool
    averaging: bool  # off rates count, and at high c the SNR has a plateau
    monotonic: bool  # the SNR of every mix rises with c
    turning: float  # how many times as fast as a snapshot's the SNR can turn, for complex x
    omega: float  # a pure type's SNR obeys s'' >= -omega^2 s in y


def describe(model: Model) -> dict[str, Any]:
    kind = {"snapshot": _SNAPSHOT, "ert": _ERT, "naive": _NAIVE}[model.sensing]
    return {
        "kind": kind,
        "ratio": kind == _NAIVE,
        "averaging": kind != _SNAPSHOT,
        "monotonic": kind == _ERT,
        "turning": 4.0 if kind == _NAIVE else 1.0,
        "omega": math.sqrt(0.5) if kind == _SNAPSHOT else 0.5,
    }


@dataclass
class Rows:
    level: Row
    slope: Row  # in y. Only free types have this and the next.
    curvature: Row


@dataclass
class Response:
    a: Rows
    b: Rows


@inlined
def _curve(level: Vector, log_slope: Vector, log_curvature: Vector) -> Curve:
    return level, level * log_slope, level * fma(log_slope, log_slope, log_curvature)


@inlined
def response(sensing: Sensing, point: Point, c_over_K: Vector, kT: float) -> tuple[Curve, Curve]:
    """a and b of a type whose off rate times T is `kT`. A caller pays only for what it uses."""
    q = 1.0 / (1.0 + c_over_K)
    p = c_over_K * q
    beta = p * q
    if sensing.kind == _SNAPSHOT:  # Eq. 1
        a = b = _curve(point.S * beta, p - q, -2.0 * beta)
    elif sensing.kind == _ERT:  # Eq. 4
        a = b = _curve(point.S * kT * p, point.alpha - q, -1.0 * beta)
    else:  # Eq. 3
        a = _curve(beta, p - q, -2.0 * beta)
        b = _curve(2 / (point.S * kT) * beta * q, fma(2.0, p, -point.alpha - q), -3.0 * beta)
    return a, b


@inlined
def _store(rows: Rows, j: int, curve: Curve, free: bool) -> None:
    store(rows.level, j, curve[0])
    if free:
        store(rows.slope, j, curve[1])
        store(rows.curvature, j, curve[2])


@jit
def respond(sensing: Sensing, point: Point, nodes: Nodes, over_K: float, kT: float, free: bool, into: Response) -> None:
    """At every node, for a type with K_D = c_star / over_K."""
    for j in range(0, nodes.count, LANES):
        a, b = response(sensing, point, load(nodes.c, j) * over_K, kT)
        _store(into.a, j, a, free)
        if sensing.ratio:
            _store(into.b, j, b, free)


@inlined
def snr(sensing: Sensing, a: Vector, b: Vector) -> Vector:
    return a * (a / b) if sensing.ratio else a


@jit
def highest_snr(sensing: Sensing, point: Point) -> float:
    """No allowed mix with the basal N has more, at any c."""
    return point.S * point.k_off_T * point.top_rate if sensing.averaging else point.S


@jit
def best_snr(sensing: Sensing, point: Point, c: Vector, lo: float, hi: float) -> Vector:
    """The most that a single free type with lo <= y <= hi has at each c."""
    # The best type has K = c for a snapshot, and K = c alpha / (1 - alpha) over time.
    alpha, shift, x = point.alpha, 0.0, log(c)
    if sensing.averaging:
        shift = math.log(alpha / (1 - alpha)) if 0 < alpha < 1 else math.copysign(1e4, alpha - 0.5)
    y = if_less(x + shift, lo, lo, if_less(x + shift, hi, x + shift, hi))
    c_over_K = exp(x - y)
    q = 1.0 / (1.0 + c_over_K)
    if sensing.kind == _SNAPSHOT:
        return point.S * (c_over_K * q) * q
    kT = point.k_off_T * exp(alpha * (y - point.y_lo))
    return (0.5 if sensing.ratio else 1.0) * point.S * kT * (c_over_K * q)
