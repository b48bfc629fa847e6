"""The kernel that takes solved points, and bounds what another mix of at most R types could add to each."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.definition import Model

from .compiler.cache import compile_cached, compiling
from .compiler.jit import jit
from .compiler.records import allocate, copy, viewer
from .local.bounds import Peaks, free_gap
from .local.mixes import TIE, Mix, adopt
from .local.objective import evaluate
from .outputs import EXAMPLE, Outputs, headroom_of, in_order, read, write
from .physics import problem as problems
from .physics.prepare import Columns, as_columns, prepare
from .physics.problem import Problem
from .proof import branching
from .proof.regions import MAX_SIDES

MOST_R = MAX_SIDES  # beyond this, nothing is searched
_as_problem, _as_state = viewer(Problem, lean=True), viewer(branching.ProofState, lean=True)
_as_mix, _as_peaks = viewer(Mix, lean=True), viewer(Peaks, lean=True)


@jit
def _improve(problem: Problem, R: int, state: branching.ProofState, peaks: Peaks, before: Mix, best: Mix) -> float:
    """Return the gap of `best`, which gives way to a better mix: the answer `before` for fewer types, or a new one."""
    evaluate(problem, best, state.newton.at)
    adopt(state.newton.at.mix, before)
    copy(before, best)
    if best.gap <= branching.GOAL:
        return best.gap
    bound = branching.prove(problem, R, state, best)
    if best.gap == math.inf and problem.concave and problem.receptors.free:
        evaluate(problem, best, state.newton.at)
        best.gap = free_gap(problem, state.newton.at.marginal, best.mean_D, math.inf, peaks)
    best.gap = headroom_of(problem, best)
    return max(0.0, min(best.gap, bound - best.value))


def _kernel(memory: tuple[NDArray, ...], points: Columns, R: Any, out: Outputs, gap: NDArray) -> None:
    problem, state, peaks = _as_problem(memory[0]), _as_state(memory[1]), _as_peaks(memory[2])
    before, best, objective = (
        _as_mix(memory[3]),
        _as_mix(memory[4]),
        out.objective if out.objective.size else out.mean_ci,
    )
    for i in range(gap.shape[0]):
        if out.n_types[i, 0] == 0 or not prepare(problem, points, i):
            continue
        before.count, single, changed = 0, math.nan, False
        for r in range(R.size):
            read(problem, out, i, r, best)
            gap[i, r] = _improve(problem, R[r], state, peaks, before, best)
            changed |= best.objective > objective[i, r] + TIE / 2 * best.value
            if r == 0:
                single = best.objective if changed else objective[i, 0]
            if changed:
                write(problem, best, single, out, i, r)
                gap[i, r] = min(gap[i, r], out.headroom[i, r])
            copy(best, before)


@functools.cache
def _compiled() -> Callable[..., None]:
    return compile_cached(_kernel, "proving", ((np.empty(1, np.uint8),) * 5, *EXAMPLE, np.empty((1, 1))))


def prove(
    model: Model, points: Mapping[str, NDArray], R: NDArray, out: Mapping[str, NDArray], thorough: bool
) -> NDArray:
    """Return the gap of each point of `out`, which is rewritten where a better mix is found. `R` starts at 1.

    Unless it is `thorough`, it looks only where its bound is tight, and for a short while.
    """
    with compiling:
        kernel = _compiled()
    memory = (
        allocate(Problem, problems.describe(model)),
        allocate(branching.ProofState, branching.describe(model, thorough)),
    )
    gap = np.full(out["status"].shape, np.nan)
    scratch = allocate(Peaks, {}), allocate(Mix, {}), allocate(Mix, {})
    kernel((*memory, *scratch), as_columns(model, points), R, in_order(out), gap)
    return gap
