"""Whether a user's formulas give each type one plain bump, as the built-in models do.

With one peak in the environment, adding a type to the best smaller mix is then enough. A sum of two terms, a second
peak in K_D or a band of good c makes the problem rugged instead. Each of those shows as a place where the logarithm of
a single type's response is convex, in ln K_D or in ln c. This only chooses the moves of a search, and proves nothing.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from ..compiler import functions
from ..compiler.jit import inlined, jit
from ..compiler.simd import LANES, Vector, if_less, load, ramp, splat, store, total
from ..local.mixes import Mix, single
from ..local.objective import Evaluation, mean_of
from ..physics.environment import NodeRow
from ..physics.formulas import has_index
from ..physics.problem import Problem
from .scanning import MOST_PLACES, spacing

# Both are chosen. A node counts if its weight times the response is above the first, which leaves out the tails, where
# a formula may round badly. A second difference counts if it is above the second.
_SLIGHT, _BEND = 1e-7, 1e-4


@dataclass
class Bumps:
    mix: Mix
    x: NodeRow  # ln(c / c_star)
    logs: Annotated[list[NodeRow], 3]  # of the response at the last three places, in turn


@inlined
def _bends_up_in_c(x: NodeRow, logs: NodeRow, j: int) -> Vector:
    """Return a number above 0 where the slope rises, from the step after node j to the step after that."""
    left, right = load(x, j + 1) - load(x, j), load(x, j + 2) - load(x, j + 1)
    rise, next_rise = load(logs, j + 1) - load(logs, j), load(logs, j + 2) - load(logs, j + 1)
    return next_rise * left - rise * right - _BEND * (left + right)


@jit
def _is_convex_somewhere(problem: Problem, response: NodeRow, place: int, bumps: Bumps) -> bool:
    """Look along c at this place of the lattice, and along K_D over this and the two before."""
    nodes, found = problem.nodes, splat(0.0)
    now, before, earlier = bumps.logs[place % 3], bumps.logs[(place + 2) % 3], bumps.logs[(place + 1) % 3]
    for j in range(0, nodes.count, LANES):
        store(now, j, functions.log(load(response, j)))
    for j in range(0, nodes.count, LANES):
        counts = if_less(_SLIGHT, load(nodes.weight, j) * load(response, j), 1.0, 0.0)
        in_c = if_less(0.0, _bends_up_in_c(bumps.x, now, j), counts, 0.0)
        found = found + if_less(ramp(j + 2), nodes.count, in_c, 0.0)
        if place >= 2:
            found = found + if_less(_BEND, load(now, j) - 2.0 * load(before, j) + load(earlier, j), counts, 0.0)
    return total(found) > 0


@jit
def is_one_bump(problem: Problem, bumps: Bumps, scratch: Evaluation) -> bool:
    """Say whether the index of an index formula, or else the SNR, is log-concave for single types across the range."""
    lo, hi = problem.point.y_lo, problem.point.y_hi
    steps = min(max(2, math.ceil((hi - lo) / spacing(problem))), MOST_PLACES)
    for j in range(0, problem.nodes.count, LANES):
        store(bumps.x, j, functions.log(load(problem.nodes.c, j)))
    for place in range(steps + 1):
        single(bumps.mix, 0, lo + (hi - lo) * place / steps)
        mean_of(problem, bumps.mix, scratch)
        response = problem.spare.b.level if has_index(problem.formulas) else scratch.first
        if _is_convex_somewhere(problem, response, place, bumps):
            return False
    return True
