"""The search for free affinities where the problem is concave in the fractions.

Each level grows the best optima of the last by one type: at a peak of D(K), by splitting a type, or by
spacing them all anew. No symmetry is assumed. A gap near zero proves the optimum; where R binds, this is
a many-start search and proves nothing.
"""

import math

from ..compiler.jit import jit
from ..local.bounds import PROVED, free_gap, trimmed_gap
from ..local.mixes import TIE, copy, next_generation, single
from ..local.newton import insert
from ..local.objective import evaluate, place, score
from ..workspace import BEST, CHILDREN, PARENTS, START, Pool, Workspace
from .moves import optimise_and_keep, respace, split

_BEAM = 2  # measured with benchmarks/many_start.py, like the moves
_SPACING = 0.75  # in y, for the first type


@jit
def _first_type(w: Workspace, pool: Pool) -> None:
    """Climb from each local maximum of a scan. Over any affinity, the only one is at K_D = c_star."""
    mix = pool[START]
    if w.allowed == 0:
        single(mix, 0, 0.0)
        optimise_and_keep(w, pool, _BEAM)
        return
    steps = max(2, math.ceil((w.y_hi - w.y_lo) / _SPACING))
    before, y_before, rising = -math.inf, w.y_lo, True
    for k in range(steps + 2):
        y = w.y_lo + (w.y_hi - w.y_lo) * k / steps if k < steps else w.y_hi
        single(mix, 0, y)
        place(w, mix)
        now = score(w, mix) if k <= steps else -math.inf
        if rising and now <= before * (1 + 1e-13):
            single(mix, 0, y_before)
            optimise_and_keep(w, pool, _BEAM)
        before, y_before, rising = now, y, now > before * (1 + 1e-13)


@jit
def search(w: Workspace, pool: Pool, level: int) -> bool:
    next_generation(w, pool, level)
    if level == 1:
        _first_type(w, pool)
    for p in range(w.parents):
        parent = pool[PARENTS + p]
        if p > 0:
            evaluate(w, parent)
            free_gap(w, parent)
        if parent.count > 1:
            respace(w, parent, pool[START])
            optimise_and_keep(w, pool, _BEAM)
        for k in range(parent.peaks):
            insert(w, parent, pool[START], 0, parent.peak_y[k])
            optimise_and_keep(w, pool, _BEAM)
        for i in range(parent.count):
            split(w, parent, pool[START], i, 0.7)
            optimise_and_keep(w, pool, _BEAM)
    leader, best = pool[CHILDREN], pool[BEST]
    if level > 1 and (w.children == 0 or leader.objective <= best.objective + TIE * best.value):
        copy(best, pool[START])  # R no longer binds, so the answer so far deserves the best proof there is
        evaluate(w, pool[START])
        trimmed_gap(w, pool[START])
        best.gap = min(best.gap, pool[START].gap)
    if w.children == 0:
        return False
    evaluate(w, leader)
    free_gap(w, leader)
    return leader.gap > PROVED * leader.mean_D
