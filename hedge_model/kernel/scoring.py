"""The kernel that scores one given mix at many points."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.definition import Model, needs_confirming
from hedge_model.model.outcomes import NOTE_SIZE

from .compiler.cache import compile_cached, compiling
from .compiler.records import allocate, viewer
from .local.confirming import Confirming, forget_nodes, is_zero, refine_for
from .local.mixes import Mix
from .local.objective import Evaluation, evaluate
from .outputs import note_preparation, room_for_notes
from .physics.formulas import has_failed, has_formulas, write_notes
from .physics.prepare import EXAMPLE_COLUMNS, Columns, as_columns, prepare
from .physics.problem import Problem, describe

_lean_problem, _as_problem = viewer(Problem, lean=True), viewer(Problem)
_lean_mix, _as_mix = viewer(Mix, lean=True), viewer(Mix)
_lean_evaluation, _as_confirming = viewer(Evaluation, lean=True), viewer(Confirming)


def _scoring(memory: tuple[NDArray, ...], points: Columns, out: NDArray, notes: NDArray) -> None:
    problem, mix, at = _lean_problem(memory[0]), _lean_mix(memory[1]), _lean_evaluation(memory[2])
    for i in range(out.size):
        out[i] = math.nan
        if prepare(problem, points, i):
            evaluate(problem, mix, at)
            out[i] = min(at.mix.value, 1.0)


def _confirmed_scoring(memory: tuple[NDArray, ...], points: Columns, out: NDArray, notes: NDArray) -> None:
    problem, mix, scratch = _as_problem(memory[0]), _as_mix(memory[1]), _as_confirming(memory[2])
    for i in range(out.size):
        forget_nodes(scratch)
        valid = prepare(problem, points, i)
        note_preparation(problem, valid, notes, i)
        confirmed = valid and refine_for(problem, mix, scratch)
        out[i] = min(mix.value, 1.0) if confirmed and not has_failed(problem.formulas) else math.nan
        if valid and is_zero(scratch) and not has_failed(problem.formulas):
            for k in range(NOTE_SIZE):
                notes[i, 0, k] = scratch.zero[k]
            if has_formulas(problem.formulas) and problem.point.aversion >= 1:  # a named index is only too small
                out[i] = 0.0
        write_notes(problem.formulas, notes, i)


@functools.cache
def _compiled(kernel: Callable[..., None]) -> Callable[..., None]:
    example = (np.empty(1, np.uint8),) * 3, EXAMPLE_COLUMNS, np.empty(1), room_for_notes(1)
    return compile_cached(kernel, kernel.__name__.strip("_"), example)


def score(model: Model, points: Mapping[str, NDArray], count: int, fraction: Sequence[float]) -> dict[str, NDArray]:
    """Return the mix's value at each point, with notes. Each type of the menu has a positive `fraction`."""
    with compiling:
        kernel = _compiled(_confirmed_scoring if needs_confirming(model) else _scoring)
    mix, out = {"count": len(fraction), "slot": range(len(fraction)), "f": fraction}, np.empty(count)
    scratch = allocate(Confirming if needs_confirming(model) else Evaluation, {})
    memory = allocate(Problem, describe(model)), allocate(Mix, mix), scratch
    notes = room_for_notes(count)
    kernel(memory, as_columns(model, points), out, notes)
    return {"value": out, "notes": notes}
