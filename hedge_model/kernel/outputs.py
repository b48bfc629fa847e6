"""Write a mix into the solver's arrays, and read it back."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.outcomes import NOTE_SIZE, NOTED, Cause, Status

from .compiler.jit import inlined, jit
from .local.bounds import PROVED, known_concentration_bound
from .local.mixes import Mix, append, clear
from .physics.environment import MAX_NODES
from .physics.prepare import EXAMPLE_COLUMNS
from .physics.problem import Problem


class Outputs(NamedTuple):
    """The arrays of a Solution, by point and by R. One that the model lacks is empty."""

    mean_ci: NDArray
    fraction: NDArray
    n_types: NDArray
    hedging_gain: NDArray
    headroom: NDArray
    status: NDArray
    K_D: NDArray
    N_opt: NDArray
    objective: NDArray


_SOLVED, _NOT_CONVERGED, _FAILED = int(Status.SOLVED), int(Status.NOT_CONVERGED), int(Status.FAILED)
_BEYOND_LIMITS, _TOO_MANY_NODES = int(Cause.BEYOND_LIMITS), int(Cause.TOO_MANY_NODES)
_RANGE_CLIPPED = int(Cause.RANGE_CLIPPED)
_numbers, _counts, _by_type = np.empty((1, 1)), np.empty((1, 1), np.int8), np.empty((1, 1, 1))
EXAMPLE = (  # of the points, R and the output, to compile for
    EXAMPLE_COLUMNS,
    np.empty(1, np.int64),
    Outputs(_numbers, _by_type, _counts, _numbers, _numbers, _counts, _by_type, _numbers, _numbers),
)


def in_order(out: Mapping[str, NDArray]) -> Outputs:
    return Outputs(*(out[name] for name in Outputs._fields))


def room_for_notes(count: int) -> NDArray:
    """Return an array for the causes at so many points. The pages of those that are solved are never touched."""
    return np.zeros((count, len(NOTED), NOTE_SIZE))


@inlined
def note_preparation(problem: Problem, prepared: bool, notes: NDArray, i: int) -> None:
    """Note why the i-th point could not be prepared, or why its answers may prove not to converge."""
    if not prepared:
        notes[i, 0, 0] = _TOO_MANY_NODES if problem.nodes.count > MAX_NODES else _BEYOND_LIMITS
    elif problem.point.range_clipped:
        notes[i, 1, 0] = _RANGE_CLIPPED


@jit
def _affinity(problem: Problem, y: float) -> float:
    """Return the K_D at y. The ends of a range come back exactly as they were given."""
    point, K = problem.point, problem.receptors.K
    if problem.receptors.allowed == 0:
        return point.c_star * math.exp(y)
    if y <= point.y_lo or y >= point.y_hi:
        return K[0] if y <= point.y_lo else K[1]
    return min(max(point.c_star * math.exp(y), K[0]), K[1])


@inlined
def write_failure(out: Outputs, i: int, r: int) -> None:
    mean_ci, fraction, n_types, gain, headroom, status, K_D, N_opt, objective = out
    mean_ci[i, r] = gain[i, r] = headroom[i, r] = math.nan
    n_types[i, r], status[i, r] = 0, _FAILED
    for k in range(fraction.shape[2]):
        fraction[i, r, k] = math.nan
    for k in range(K_D.shape[2]):
        K_D[i, r, k] = math.nan
    if N_opt.size > 0:
        N_opt[i, r] = math.nan
    if objective.size > 0:
        objective[i, r] = math.nan


@jit
def headroom_of(problem: Problem, mix: Mix) -> float:
    if not problem.provable or math.isnan(mix.gap):
        return math.nan
    if mix.gap <= PROVED * mix.mean_D:
        return mix.gap
    return max(0.0, min(mix.gap, known_concentration_bound(problem, mix.nu) - mix.value))


@inlined
def write(problem: Problem, best: Mix, single: float, out: Outputs, i: int, r: int) -> None:
    mean_ci, fraction, n_types, gain, headroom, status, K_D, N_opt, objective = out
    point = problem.point
    mean_ci[i, r], gain[i, r], n_types[i, r] = min(best.value, 1.0), best.objective - single, best.count
    headroom[i, r] = headroom_of(problem, best)
    at_a_bound = best.y[0] <= point.y_lo or best.y[best.count - 1] >= point.y_hi
    cramped = point.range_clipped and (at_a_bound or not problem.environment.one_peak)  # a better peak may lie beyond
    status[i, r] = _SOLVED if best.converged and not cramped else _NOT_CONVERGED
    for k in range(fraction.shape[2]):
        fraction[i, r, k] = 0.0
    for k in range(best.count):
        fraction[i, r, k if problem.receptors.free else best.slot[k]] = best.f[k]
    for k in range(K_D.shape[2]):
        K_D[i, r, k] = _affinity(problem, best.y[k]) if k < best.count else math.nan
    if N_opt.size > 0:
        N_opt[i, r] = point.N * math.exp(best.nu)
    if objective.size > 0:
        objective[i, r] = min(best.objective, 1.0)


@inlined
def read(problem: Problem, out: Outputs, i: int, r: int, mix: Mix) -> None:
    """Read a point's mix back, not yet evaluated, with its headroom as its gap."""
    _, fraction, _, _, headroom, status, K_D, N_opt, _ = out
    point = problem.point
    clear(mix, math.log(N_opt[i, r] / point.N) if N_opt.size > 0 else 0.0)
    mix.gap, mix.converged = headroom[i, r], status[i, r] == _SOLVED
    for k in range(fraction.shape[2]):
        if fraction[i, r, k] > 0 and problem.receptors.free:
            y = math.log(K_D[i, r, k]) - math.log(point.c_star)
            append(mix, 0, min(max(y, point.y_lo), point.y_hi), fraction[i, r, k])
        elif fraction[i, r, k] > 0:
            append(mix, k, point.y[k], fraction[i, r, k])
