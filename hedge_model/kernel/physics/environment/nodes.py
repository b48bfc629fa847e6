"""What every shape's rule is given, and what it fills."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from ...compiler.jit import inlined, jit
from ...compiler.records import Unfrozen
from ...compiler.simd import LANES, Vector, exp, if_less, load, ramp, splat, store

MAX_NODES = 32768  # the widest, steepest case within LIMITS needs about 14,000 if ln c is normal
NodeRow = Annotated[
    list[float], MAX_NODES + 9 * LANES
]  # a value at each node; padded, so that rows share no cache sets


@dataclass(frozen=True)
class Nodes:
    count: int  # a multiple of LANES
    c: NodeRow  # over c_star
    weight: NodeRow
    ln_weight: NodeRow  # for an averse cell only
    uneven: bool  # each node has a steepness of its own,
    factor: NodeRow  # which multiplies its SNR by this


class Integrand(NamedTuple):
    """What holds for the index of every allowed mix, as a function of x."""

    strip: float  # it is analytic this far from the real axis
    lo: float  # below this it is a pure exponential
    hi: float  # and above this
    decay_below: float  # the rate of that exponential
    decay_above: float
    drag: float  # the rate at which it may rise towards the receptors
    rises_down_to: float  # above this it can rise as x falls
    rises_up_to: float  # below this it can rise with x
    fineness: float  # how many times closer than all this asks for the nodes are to be
    pull: float  # the rate at which it may rise away from the receptors, as a negative power of the index does
    spread: float  # a normal mode's nodes reach so many standard deviations beyond where `drag` and `pull` take them,
    farthest: float  # and no more than so many in all


@inlined
def at_own_steepness(nodes: Nodes, j: int, snr: Vector) -> Vector:
    """Return an SNR at the point's g as it is at each node's own. All that is given to the index must pass here."""
    return snr * load(nodes.factor, j) if nodes.uneven else snr


@inlined
def folded(x: Vector, weight: Vector, integrand: Integrand) -> tuple[Vector, Vector]:
    """Move what lies where the index is a pure exponential to the edge of that, with a weight that makes up for it."""
    lo, hi = integrand.lo, integrand.hi
    fall = integrand.decay_below * if_less(x, lo, lo - x, 0.0) + integrand.decay_above * if_less(hi, x, x - hi, 0.0)
    return if_less(x, lo, lo, if_less(x, hi, x, hi)), weight * exp(-1.0 * fall)


@jit
def add(x: Vector, weight: Vector, nodes: Unfrozen) -> None:
    """Add eight nodes. Those that do not fit are only counted."""
    if nodes.count < MAX_NODES:
        store(nodes.c, nodes.count, exp(x))
        store(nodes.weight, nodes.count, weight)
    nodes.count += LANES


@jit
def add_point(x: float, weight: float, nodes: Unfrozen) -> None:
    add(splat(x), if_less(ramp(0.0), 1.0, weight, 0.0), nodes)
