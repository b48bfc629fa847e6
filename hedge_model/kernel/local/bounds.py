"""The two bounds on what any mix of any number of types could still gain.

Both hold exactly for the sum over the quadrature nodes, and so for the mean to the quadrature's accuracy.
"""

import math

from ..compiler.jit import jit
from ..compiler.simd import exp, if_less, load, log, splat, store, total
from ..physics.index import index
from ..workspace import CEILING, FIRST, LANES, MAX_PEAKS, NAIVE, PROBE, SNAPSHOT, WEIGHT, A, B, C, Mix, Workspace
from .objective import growth, marginal, marginal_shape, respond_at

PROVED = 1e-9  # chosen: a gap below this, relative to mean_D, ends the search
_RARE = 2e-7  # chosen: the mean index on each side that `trimmed_gap` concedes
_SPACING = 0.3  # in y. D is a convolution with a bump of width 3.5; its ripples are 1.5 or more apart.


@jit
def menu_gap(w: Workspace, mix: Mix) -> None:
    """Set `w.D` and `mix.gap` for the mix last evaluated."""
    mix.gap = 0.0
    for slot in range(w.allowed):
        w.D[slot] = marginal(w, slot)
        mix.gap = max(mix.gap, w.D[slot] - mix.mean_D)


@jit
def _probe(w: Workspace, y: float) -> tuple[float, float, float]:
    respond_at(w, PROBE, y)
    return marginal_shape(w, PROBE)


@jit
def _note_peak(mix: Mix, y: float, D: float) -> None:
    """Keep the highest peaks above mean_D, highest first."""
    rank = min(mix.peaks, MAX_PEAKS - 1)
    if (mix.peak_D[rank] if mix.peaks == MAX_PEAKS else mix.mean_D * (1 + PROVED)) >= D:
        mix.gap = max(mix.gap, D - mix.mean_D)
        return
    mix.peaks = rank + 1
    while rank > 0 and mix.peak_D[rank - 1] < D:
        mix.peak_y[rank], mix.peak_D[rank] = mix.peak_y[rank - 1], mix.peak_D[rank - 1]
        rank -= 1
    mix.peak_y[rank], mix.peak_D[rank] = y, D
    mix.gap = max(mix.gap, D - mix.mean_D)


@jit
def _refine_peak(w: Workspace, mix: Mix, lo: float, hi: float) -> None:
    """D rises at `lo` and falls at `hi`: Newton's method, kept within them by bisection."""
    y, D = (lo + hi) / 2, 0.0
    for _ in range(40):
        D, slope, curvature = _probe(w, y)
        if slope > 0:
            lo = y
        else:
            hi = y
        if abs(slope) * (hi - lo) <= 1e-12 * D:
            break
        y -= slope / curvature
        if not lo < y < hi:
            y = (lo + hi) / 2
    _note_peak(mix, y, D)


@jit
def free_gap(w: Workspace, mix: Mix) -> None:
    """Find the peaks of D over the allowed range, and set `mix.gap`, for the mix last evaluated."""
    mix.gap, mix.peaks = 0.0, 0
    steps = max(4, math.ceil((w.y_hi - w.y_lo) / _SPACING))
    before, rising = w.y_lo, False
    for k in range(steps + 1):
        y = w.y_lo + (w.y_hi - w.y_lo) * k / steps if k < steps else w.y_hi
        D, slope, _ = _probe(w, y)
        if (k == 0 and slope <= 0) or (k == steps and slope > 0):
            _note_peak(mix, y, D)
        elif rising and slope <= 0:
            _refine_peak(w, mix, before, y)
        before, rising = y, slope > 0
    if w.range_clipped:  # there are affinities that were not probed
        mix.gap = math.inf


@jit
def trimmed_gap(w: Workspace, mix: Mix) -> None:
    """As `free_gap`, but concede the far tails to a cell that knows c, and leave them out of D.

    D can be large where a type would serve only those, in a share that gains less than rounding.
    """
    known_concentration_bound(w, mix)
    conceded = 0.0
    for start, direction in ((0, 1), (w.nodes - 1, -1)):
        j, tail = start, 0.0
        while 0 <= j < w.nodes and tail + w.table[CEILING, j] <= _RARE:
            tail += w.table[CEILING, j]
            mix.mean_D -= w.table[FIRST, j]
            w.table[FIRST, j] = 0.0
            j += direction
        conceded += tail
    free_gap(w, mix)
    mix.gap += conceded


@jit
def known_concentration_bound(w: Workspace, mix: Mix) -> float:
    """E[CI(max_K s_K)]: the score of a cell that knows c and has the N of `mix`.

    It bounds the naive average too, where no mix beats the best pure type (Cauchy-Schwarz).
    """
    more, value = growth(mix), splat(0.0)
    # Over a range, the best type has K = c for a snapshot, and K = c alpha / (1 - alpha) over time.
    shift = 0.0
    if w.sensing != SNAPSHOT and w.free:
        shift = math.log(w.alpha / (1 - w.alpha)) if 0 < w.alpha < 1 else math.copysign(1e4, w.alpha - 0.5)
    for j in range(0, w.nodes, LANES):
        best = splat(0.0)
        if w.allowed == 0:
            best = splat(w.scale / 4)
        elif w.free:
            x = log(load(w, C, j))
            y = if_less(x + shift, w.y_lo, w.y_lo, if_less(x + shift, w.y_hi, x + shift, w.y_hi))
            p = 1.0 / (1.0 + exp(y - x))
            if w.sensing == SNAPSHOT:
                best = w.scale * p / (1.0 + exp(x - y))
            else:
                best = (0.5 if w.sensing == NAIVE else 1.0) * w.scale * exp(w.alpha * (y - w.y_lo)) * p
        else:
            for slot in range(w.allowed):
                snr = load(w, A + slot, j)
                if w.sensing == NAIVE:
                    snr = snr * (snr / load(w, B + slot, j))
                best = if_less(best, snr, snr, best)
        ceiling = load(w, WEIGHT, j) * index(more * best, w.hill_n)[0]
        store(w, CEILING, j, ceiling)
        value = value + ceiling
    if w.allowed == 0:  # the same at every c, also in the tails that the weights take to decay
        return total(index(splat(more * w.scale / 4), w.hill_n)[0]) / LANES
    return total(value)
