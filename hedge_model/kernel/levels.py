"""The loop over points, and over R = 1, 2, ... at each.

A search is a function `(w, pool, level) -> bool`. It leaves the best mix of at most `level` types that it
found in `pool[CHILDREN]`, with `w.children` 0 if there is none, and says whether more types could help.
A level replaces the answer only if it is better. So the objective never falls as R rises, the gain is never
negative, and the answer for one R is the same whichever others are asked for.
"""

import functools
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..problem import Model, Status
from .compiler.cache import compile_cached
from .compiler.jit import inlined, jit
from .local.bounds import PROVED, known_concentration_bound
from .local.mixes import TIE, copy
from .physics.point import prepare
from .search import growth, scanning, subsets
from .workspace import BEST, CHILDREN, Mix, Pool, Workspace, allocate

Arrays = Any  # a tuple of them: the arguments of `prepare`, or the fields of a Solution, in order
Search = Callable[[Workspace, Pool, int], bool]

_SOLVED, _NOT_CONVERGED, _FAILED = int(Status.SOLVED), int(Status.NOT_CONVERGED), int(Status.FAILED)
_UNDERFLOW = 1e-250  # below this mean index, nodes have been clipped and mixes cannot be ranked


@inlined
def _at(column: Any, point: int) -> float:
    return column[point if column.size > 1 else 0]


@jit
def _affinity(w: Workspace, y: float) -> float:
    """K_D from y. The ends of a range come back exactly as they were given."""
    if w.allowed == 0:
        return w.c_star * math.exp(y)
    if y <= w.y_lo or y >= w.y_hi:
        return w.K[0] if y <= w.y_lo else w.K[1]
    return min(max(w.c_star * math.exp(y), w.K[0]), w.K[1])


@inlined
def _write_failure(out: Arrays, point: int, r: int) -> None:
    mean_ci, fraction, n_types, gain, headroom, status, K_D, N_opt, objective = out
    mean_ci[point, r] = gain[point, r] = headroom[point, r] = math.nan
    n_types[point, r], status[point, r] = 0, _FAILED
    for i in range(fraction.shape[2]):
        fraction[point, r, i] = math.nan
    for i in range(K_D.shape[2]):
        K_D[point, r, i] = math.nan
    if N_opt.size > 0:
        N_opt[point, r] = objective[point, r] = math.nan


@inlined
def _write(w: Workspace, best: Mix, single: float, N: float, out: Arrays, point: int, r: int) -> None:
    mean_ci, fraction, n_types, gain, headroom, status, K_D, N_opt, objective = out
    mean_ci[point, r] = min(best.value, 1.0)
    gain[point, r] = best.objective - single
    n_types[point, r] = best.count
    headroom[point, r] = best.gap
    if best.gap > PROVED * best.mean_D:
        headroom[point, r] = max(0.0, min(best.gap, known_concentration_bound(w, best) - best.value))
    cramped = w.range_clipped and max(-best.y[0], best.y[best.count - 1]) >= w.y_hi
    status[point, r] = _SOLVED if best.converged and not cramped else _NOT_CONVERGED
    for i in range(fraction.shape[2]):
        fraction[point, r, i] = 0.0
    for i in range(best.count):
        fraction[point, r, i if w.free else best.slot[i]] = best.f[i]
    for i in range(K_D.shape[2]):
        K_D[point, r, i] = _affinity(w, best.y[i]) if i < best.count else math.nan
    if N_opt.size > 0:
        N_opt[point, r], objective[point, r] = N * math.exp(best.nu), min(best.objective, 1.0)


@inlined
def _adopt(found: Mix, best: Mix, level: int) -> None:
    gain = found.objective - best.objective
    if level == 1 or gain > TIE * best.value:
        copy(found, best)
    elif gain >= -TIE * best.value:  # a tie keeps the fewer types, and the tighter proof
        best.gap = min(best.gap, found.gap + max(gain, 0.0))


def _kernel(search: Search) -> Callable[..., None]:
    def kernel(workspace: Any, pool: Pool, points: Arrays, R: Any, out: Arrays) -> None:
        w, best = workspace[0], pool[BEST]
        c_star, sigma, rho, N, g, k_off_T = points
        for i in range(out[0].shape[0]):
            valid = prepare(w, _at(c_star, i), _at(sigma, i), _at(rho, i), _at(N, i), _at(g, i), _at(k_off_T, i))
            level, single, searching = 0, math.nan, valid
            for r in range(R.size):
                while searching and level < R[r]:
                    level += 1
                    searching = search(w, pool, level)
                    if w.children > 0:
                        _adopt(pool[CHILDREN], best, level)
                    if level == 1:
                        valid = w.children > 0 and best.value > _UNDERFLOW
                        single, searching = best.objective, searching and valid
                if valid:
                    _write(w, best, single, _at(N, i), out, i, r)
                else:
                    _write_failure(out, i, r)

    return kernel


@functools.cache
def _compiled(search: Search) -> Callable[..., None]:
    numbers, counts, by_type = np.empty((1, 1)), np.empty((1, 1), np.int8), np.empty((1, 1, 1))
    out = (numbers, by_type, counts, numbers, numbers, counts, by_type, numbers, numbers)
    example = (*allocate(Model()), (np.empty(1),) * 6, np.empty(1, np.int64), out)
    return compile_cached(_kernel(search), search.__module__.rpartition(".")[2], example)


_compiling = threading.Lock()


def kernel_for(model: Model) -> Callable[..., None]:
    """The one kernel that `model` needs, compiled on first use."""
    search = (subsets if model.menu else growth).search if model.concave else scanning.search
    with _compiling:
        return _compiled(search)
