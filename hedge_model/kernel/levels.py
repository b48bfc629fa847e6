"""The loop over points, and over R = 1, 2, ... at each.

A level replaces the answer only if it is better. So the objective never falls as R rises, the gain is never
negative, and the answer for one R is the same whichever others are asked for.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.definition import Model, needs_confirming
from hedge_model.model.outcomes import NOTE_SIZE

from .compiler.cache import compile_cached, compiling
from .compiler.jit import inlined
from .compiler.records import allocate, viewer
from .local.mixes import Mix
from .outputs import EXAMPLE, Outputs, in_order, note_preparation, room_for_notes, write, write_failure
from .physics.formulas import has_failed, write_notes
from .physics.prepare import Columns, as_columns, prepare
from .physics.problem import Problem, describe, is_averse
from .search import Search, every_subset, growth, refining, subsets

_UNDERFLOW = 1e-250  # below this mean index, nodes have been clipped and mixes cannot be ranked
_as_problem, _as_lean_problem = viewer(Problem), viewer(Problem, lean=True)
_as_mix, _as_lean_mix = viewer(Mix), viewer(Mix, lean=True)


@inlined
def _add_for_aversion(
    problem: Problem, state: refining.RefiningState, out: Outputs, notes: Any, i: int, r: int
) -> None:
    """Write an averse cell's plain mean, which is not its value; or else the note of where its index is 0."""
    if refining.has_zero(state):
        for k in range(NOTE_SIZE):
            notes[i, 0, k] = state.zero[k]
    elif is_averse(problem):
        out.mean_ci[i, r] = min(state.mean, 1.0)


def _kernel(module: Search, refined: bool) -> Callable[..., None]:
    """Return the loop for one search. Numba drops the branches that `refined` rules out before it compiles."""

    # Numba's cache is keyed on the pickle of what a closure holds. A module's is only its name.
    def kernel(memory: tuple[NDArray, ...], points: Columns, R: Any, out: Outputs, notes: NDArray) -> None:
        if refined:
            problem, state, best = _as_problem(memory[0]), module.as_state(memory[1]), _as_mix(memory[2])
        else:
            problem, state, best = _as_lean_problem(memory[0]), module.as_lean_state(memory[1]), _as_lean_mix(memory[2])
        for i in range(out.status.shape[0]):
            valid = prepare(problem, points, i)
            note_preparation(problem, valid, notes, i)
            best.count, level, single, searching = 0, 0, math.nan, valid
            is_zero = False
            for r in range(R.size):
                while searching and level < R[r]:
                    level += 1
                    if refined:
                        searching = refining.search(module, problem, level, refining.as_state(memory[3]), state, best)
                        is_zero = refining.has_zero(refining.as_state(memory[3]))
                    else:
                        searching = module.search(problem, level, state, best)
                    if level == 1:
                        valid = best.count > 0 and (best.value > _UNDERFLOW or is_zero)
                        single = best.objective
                    valid = valid and not has_failed(problem.formulas)
                    searching = searching and valid
                if valid and not is_zero:
                    write(problem, best, single, out, i, r)
                else:
                    write_failure(out, i, r)
                if refined and valid:
                    _add_for_aversion(problem, refining.as_state(memory[3]), out, notes, i, r)
            write_notes(problem.formulas, notes, i)

    return kernel


@functools.cache
def _compiled(module: Search, refined: bool) -> Callable[..., None]:
    example = ((np.empty(1, np.uint8),) * (4 if refined else 3), *EXAMPLE, room_for_notes(1))
    name = "refined_" * refined + module.__name__.rpartition(".")[2]
    return compile_cached(_kernel(module, refined), name, example)


def _search_for(model: Model, concave: bool) -> Search:
    if not model.menu:
        return growth
    return subsets if concave else every_subset


def kernel_for(model: Model, concave: bool) -> Callable[..., None]:
    """Return the kernel for points at which the model is concave, or is not. It is compiled on first use."""
    with compiling:
        return _compiled(_search_for(model, concave), needs_confirming(model))


def memory_for(model: Model, concave: bool) -> tuple[NDArray, ...]:
    """Return that kernel's first argument."""
    state = _search_for(model, concave).new_state()
    memory = allocate(Problem, describe(model, concave)), state, allocate(Mix, {})
    return (*memory, allocate(refining.RefiningState, {})) if needs_confirming(model) else memory


def search(
    model: Model, concave: bool, points: Mapping[str, NDArray], R: NDArray, out: Mapping[str, NDArray]
) -> NDArray:
    """Fill `out` with the answers for each R at each point, and return the notes of why any is not solved."""
    notes = room_for_notes(len(out["status"]))
    kernel_for(model, concave)(memory_for(model, concave), as_columns(model, points), R, in_order(out), notes)
    return notes
