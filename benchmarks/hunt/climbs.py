"""Climb from given mixes with the solver's own Newton method, but with none of its searches."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from hedge_model import Model
from hedge_model.kernel.compiler.records import allocate, viewer
from hedge_model.kernel.local.mixes import Mix, append, clear
from hedge_model.kernel.local.newton import Newton, optimise
from hedge_model.kernel.physics.prepare import as_columns, prepare
from hedge_model.kernel.physics.problem import Problem, describe

_as_problem, _as_newton, _as_mix = viewer(Problem), viewer(Newton), viewer(Mix)


def _climb_all(memory: tuple[NDArray, ...], points: Any, y: NDArray, f: NDArray, nu: NDArray, reached: NDArray) -> None:
    problem, newton, start = _as_problem(memory[0]), _as_newton(memory[1]), _as_mix(memory[2])
    if not prepare(problem, points, 0):
        return
    for n in range(y.shape[0]):
        clear(start, min(nu[n], problem.point.nu_max))
        for k in range(y.shape[1]):
            if f[n, k] > 0:
                slot = 0 if problem.receptors.free else k
                append(start, slot, min(max(y[n, k], problem.point.y_lo), problem.point.y_hi), f[n, k])
        optimise(problem, start, newton)
        end = newton.at.mix
        reached[n], nu[n] = end.objective, end.nu
        for k in range(y.shape[1]):
            f[n, k] = 0.0
        for k in range(end.count):
            place = k if problem.receptors.free else end.slot[k]
            y[n, place], f[n, place] = end.y[k], end.f[k]


@functools.cache
def _compiled() -> Callable[..., None]:
    return numba.njit(nogil=True, error_model="numpy")(_climb_all)


def climbed(model: Model, point: dict, K_D: NDArray, fraction: NDArray, N: NDArray) -> tuple[NDArray, ...]:
    """Return the objective, K_D, fractions and N at which each start ends. A menu's K_D are all of it, in order.

    The objective is on the solver's first nodes, which a formula's may not be content with.
    """
    columns = as_columns(model, {name: np.array([value], float) for name, value in point.items()})
    memory = allocate(Problem, describe(model)), allocate(Newton, {}), allocate(Mix, {})
    y, f, nu = np.log(K_D) - math.log(point["c_star"]), fraction.copy(), np.log(N / point["N"])
    reached = np.full(len(y), np.nan)
    _compiled()(memory, columns, y, f, nu, reached)
    return reached, K_D if model.menu else point["c_star"] * np.exp(y), f, point["N"] * np.exp(nu)
