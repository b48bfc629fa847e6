"""The kernel that scores one given mix at many points."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..problem import Model
from .compiler.cache import compile_cached, compiling
from .compiler.records import allocate, viewer
from .local.mixes import Mix
from .local.objective import Evaluation, evaluate
from .physics.prepare import EXAMPLE_COLUMNS, Columns, as_columns, prepare
from .physics.problem import Problem, describe

_as_problem, _as_mix, _as_evaluation = viewer(Problem), viewer(Mix), viewer(Evaluation)


def _kernel(memory: tuple[NDArray, ...], points: Columns, out: NDArray) -> None:
    problem, mix, at = _as_problem(memory[0]), _as_mix(memory[1]), _as_evaluation(memory[2])
    for i in range(out.size):
        out[i] = math.nan
        if prepare(problem, points, i):
            evaluate(problem, mix, at)
            out[i] = min(at.mix.value, 1.0)


@functools.cache
def _compiled() -> Callable[..., None]:
    return compile_cached(_kernel, "scoring", ((np.empty(1, np.uint8),) * 3, EXAMPLE_COLUMNS, np.empty(1)))


def score(model: Model, points: Mapping[str, NDArray], count: int, fraction: Sequence[float]) -> dict[str, NDArray]:
    """`fraction` has a positive share for each type of the model's menu."""
    with compiling:
        kernel = _compiled()
    mix, out = {"count": len(fraction), "slot": range(len(fraction)), "f": fraction}, np.empty(count)
    kernel((allocate(Problem, describe(model)), allocate(Mix, mix), allocate(Evaluation, {})), as_columns(points), out)
    return {"mean_ci": out}
