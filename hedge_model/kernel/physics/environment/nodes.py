"""What every shape's rule is given, and what it fills."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from ...compiler.jit import jit
from ...compiler.records import Unfrozen
from ...compiler.simd import LANES, Vector, exp, if_less, ramp, splat, store

MAX_NODES = 32768  # the widest, steepest case within LIMITS needs about 14,000 if ln c is normal
Row = Annotated[list[float], MAX_NODES + 9 * LANES]  # a value at each node; padded, so that rows share no cache sets


@dataclass(frozen=True)
class Nodes:
    count: int  # a multiple of LANES
    c: Row  # over c_star
    weight: Row


class Integrand(NamedTuple):
    """What holds for the index of every allowed mix, as a function of x."""

    strip: float  # it is analytic this far from the real axis
    lo: float  # below this it is a pure exponential
    hi: float  # and above this
    decay_below: float  # the rate of that exponential
    decay_above: float
    rises_down_to: float  # above this it can rise as x falls
    rises_up_to: float  # below this it can rise with x


@jit
def add(x: Vector, weight: Vector, nodes: Unfrozen) -> None:
    """Nodes that do not fit are only counted."""
    if nodes.count < MAX_NODES:
        store(nodes.c, nodes.count, exp(x))
        store(nodes.weight, nodes.count, weight)
    nodes.count += LANES


@jit
def add_point(x: float, weight: float, nodes: Unfrozen) -> None:
    add(splat(x), if_less(ramp(0.0), 1.0, weight, 0.0), nodes)
