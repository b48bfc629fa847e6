"""A mix of receptor types: editing and ranking."""

import math
from dataclasses import dataclass
from typing import Annotated

from hedge_model.model.definition import MAX_TYPES

from ..compiler.jit import jit
from ..compiler.records import copy
from ..physics.problem import Problem

TIE = 1e-12  # chosen: objectives this close, relatively, are equal. Rounding is a hundred times smaller.


@dataclass
class Mix:
    count: int
    nu: float  # ln(N_opt / N)
    value: float  # the mean index, or an averse cell's power mean
    objective: float  # the same, less the penalty
    mean_D: float  # sum f_i D(K_i) = E[SNR CI'(SNR)]
    scale: float  # of every derivative: E|SNR CI'(SNR)|, which is mean_D unless a user's index can fall
    gap: float  # max D(K) - mean_D, where that is a bound; otherwise infinite. NaN if no bound can be trusted.
    converged: bool
    slot: Annotated[list[int], MAX_TYPES]  # in the menu; 0 for a free type
    y: Annotated[list[float], MAX_TYPES]  # ascending
    f: Annotated[list[float], MAX_TYPES]  # all positive


@jit
def clear(mix: Mix, nu: float) -> None:
    mix.count, mix.nu, mix.gap, mix.converged = 0, nu, math.inf, True


@jit
def append(mix: Mix, slot: int, y: float, f: float) -> None:
    mix.slot[mix.count], mix.y[mix.count], mix.f[mix.count] = slot, y, f
    mix.count += 1


@jit
def single(mix: Mix, slot: int, y: float) -> None:
    clear(mix, 0.0)
    append(mix, slot, y, 1.0)


@jit
def extend(parent: Mix, child: Mix, slot: int, y: float, share: float) -> None:
    """Make `child` the parent with `share` of its receptors given to a further type, listed last."""
    clear(child, parent.nu)
    for i in range(parent.count):
        append(child, parent.slot[i], parent.y[i], parent.f[i] * (1 - share))
    append(child, slot, y, share)


@jit
def tidy(problem: Problem, mix: Mix) -> None:
    """Sort the types, drop unused ones, merge free ones that coincide, and make the fractions sum to 1."""
    for i in range(1, mix.count):
        k = i
        while k > 0 and mix.y[k] < mix.y[k - 1]:
            mix.slot[k], mix.slot[k - 1] = mix.slot[k - 1], mix.slot[k]
            mix.y[k], mix.y[k - 1] = mix.y[k - 1], mix.y[k]
            mix.f[k], mix.f[k - 1] = mix.f[k - 1], mix.f[k]
            k -= 1
    # An optimal pair gains as the fourth power of its separation: about TIE at this one.
    near = min(0.005, (problem.point.y_hi - problem.point.y_lo) / 4) if problem.receptors.free else -1.0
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
    """Say whether `a` is preferred: the higher objective; in a tie the fewest types, and then the lowest K_D."""
    if not abs(a.objective - b.objective) <= TIE * b.value:
        return a.objective > b.objective
    if a.count != b.count:
        return a.count < b.count
    for i in range(a.count):
        if abs(a.y[i] - b.y[i]) > (1e-3 if a.slot[i] == b.slot[i] else 0.0):
            return a.y[i] < b.y[i]
    return a.converged > b.converged


@jit
def offer(found: Mix, leader: Mix) -> None:
    """Make `found` the leader if it is preferred, or if the leader has no types yet."""
    if math.isfinite(found.objective) and (leader.count == 0 or better(found, leader)):
        copy(found, leader)


@jit
def same_optimum(a: Mix, b: Mix) -> bool:
    if a.count != b.count or abs(a.nu - b.nu) > 0.01:
        return False
    for i in range(a.count):
        if a.slot[i] != b.slot[i] or abs(a.y[i] - b.y[i]) > 0.01 or abs(a.f[i] - b.f[i]) > 0.01 * a.f[i]:
            return False
    return True


@jit
def adopt(found: Mix, best: Mix) -> None:
    """Replace the answer so far, if there is none or `found` beats it."""
    gain = found.objective - best.objective
    if best.count == 0 or gain > TIE * best.value:
        copy(found, best)
    elif gain >= -TIE * best.value:  # a tie keeps the fewer types, and the tighter proof
        best.gap = min(best.gap, found.gap + max(gain, 0.0))
