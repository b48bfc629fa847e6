"""Editing and ranking mixes."""

import math

from ..compiler.jit import jit
from ..workspace import CHILDREN, PARENTS, Mix, Pool, Workspace

TIE = 1e-12  # chosen: objectives this close, relatively, are equal. Rounding is a hundred times smaller.


@jit
def copy(source: Mix, target: Mix) -> None:
    target.count, target.nu, target.converged = source.count, source.nu, source.converged
    target.value, target.objective = source.value, source.objective
    target.mean_D, target.gap, target.peaks = source.mean_D, source.gap, source.peaks
    for i in range(source.count):
        target.slot[i], target.y[i], target.f[i] = source.slot[i], source.y[i], source.f[i]
    for i in range(source.peaks):
        target.peak_y[i], target.peak_D[i] = source.peak_y[i], source.peak_D[i]


@jit
def clear(mix: Mix, nu: float) -> None:
    mix.count, mix.peaks, mix.nu, mix.gap, mix.converged = 0, 0, nu, math.inf, 1


@jit
def append(mix: Mix, slot: int, y: float, f: float) -> None:
    mix.slot[mix.count], mix.y[mix.count], mix.f[mix.count] = slot, y, f
    mix.count += 1


@jit
def single(mix: Mix, slot: int, y: float) -> None:
    clear(mix, 0.0)
    append(mix, slot, y, 1.0)


@jit
def menu_y(w: Workspace, slot: int) -> float:
    return w.ln_K[slot] - w.ln_c_star


@jit
def extend(parent: Mix, child: Mix, slot: int, y: float, share: float) -> None:
    """`child` becomes `parent` with `share` of its receptors given to a further type, listed last."""
    clear(child, parent.nu)
    for i in range(parent.count):
        append(child, parent.slot[i], parent.y[i], parent.f[i] * (1 - share))
    append(child, slot, y, share)


@jit
def tidy(w: Workspace, mix: Mix) -> None:
    """Sort the types, drop unused ones, merge free ones that coincide, and make the fractions sum to 1."""
    for i in range(1, mix.count):
        k = i
        while k > 0 and mix.y[k] < mix.y[k - 1]:
            mix.slot[k], mix.slot[k - 1] = mix.slot[k - 1], mix.slot[k]
            mix.y[k], mix.y[k - 1] = mix.y[k - 1], mix.y[k]
            mix.f[k], mix.f[k - 1] = mix.f[k - 1], mix.f[k]
            k -= 1
    # An optimal pair gains as the fourth power of its separation: about TIE at this one.
    near = min(0.005, (w.y_hi - w.y_lo) / 4) if w.free else -1.0
    kept, whole = 0, 0.0
    for i in range(mix.count):
        y, f = mix.y[i], mix.f[i]
        if f <= 0:
            continue
        whole += f
        if kept > 0 and y - mix.y[kept - 1] <= near:
            mix.f[kept - 1] += f
            mix.y[kept - 1] += (y - mix.y[kept - 1]) * f / mix.f[kept - 1]
        else:
            mix.slot[kept], mix.y[kept], mix.f[kept] = mix.slot[i], y, f
            kept += 1
    mix.count = kept
    for i in range(kept):
        mix.f[i] /= whole


@jit
def better(a: Mix, b: Mix) -> bool:
    """Whether `a` is preferred: the higher objective; in a tie the fewest types, then the lowest K_D."""
    if not abs(a.objective - b.objective) <= TIE * b.value:
        return a.objective > b.objective
    if a.count != b.count:
        return a.count < b.count
    for i in range(a.count):
        if abs(a.y[i] - b.y[i]) > (1e-3 if a.slot[i] == b.slot[i] else 0.0):
            return a.y[i] < b.y[i]
    return a.converged > b.converged


@jit
def _same_optimum(a: Mix, b: Mix) -> bool:
    if a.count != b.count or abs(a.nu - b.nu) > 0.01:
        return False
    for i in range(a.count):
        if a.slot[i] != b.slot[i] or abs(a.y[i] - b.y[i]) > 0.01 or abs(a.f[i] - b.f[i]) > 0.01 * a.f[i]:
            return False
    return True


@jit
def next_generation(w: Workspace, pool: Pool, level: int) -> None:
    """The optima of the last level become the parents of this one."""
    w.parents = w.children if level > 1 else 0
    for i in range(w.parents):
        copy(pool[CHILDREN + i], pool[PARENTS + i])
    w.children = 0


@jit
def offer(w: Workspace, pool: Pool, mix: Mix, beam: int) -> None:
    """Keep `mix` if it is among the `beam` best different optima of this level, and is not a parent."""
    if not math.isfinite(mix.objective):
        return
    for i in range(w.parents):
        if _same_optimum(mix, pool[PARENTS + i]) and not better(mix, pool[PARENTS + i]):
            return
    rank = w.children
    for i in range(w.children):
        if _same_optimum(mix, pool[CHILDREN + i]):
            if not better(mix, pool[CHILDREN + i]):
                return
            rank = i
            break
    if rank == w.children:
        if rank < beam:
            w.children += 1
        elif better(mix, pool[CHILDREN + rank - 1]):
            rank -= 1
        else:
            return
    while rank > 0 and better(mix, pool[CHILDREN + rank - 1]):
        copy(pool[CHILDREN + rank - 1], pool[CHILDREN + rank])
        rank -= 1
    copy(mix, pool[CHILDREN + rank])
