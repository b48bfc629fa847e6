"""The search where the problem is not concave: the naive average, or a Hill index with n > 1.

Here a small amount of a further type can hurt where a large amount helps, so D(K) is no guide. Each level
takes the best local optima of the last, scans the objective over the affinity and the share of one more
type, and climbs from the local maxima of the scan. The result is not proved.
"""

import math

from ..compiler.jit import jit
from ..local.mixes import extend, menu_y, next_generation, single
from ..local.objective import place, respond_at, score
from ..workspace import MAX_BEAM, MAX_PLACES, PARENTS, START, Mix, Pool, Workspace
from .moves import optimise_and_keep, respace, split

_FREE_BEAM = 4  # measured with benchmarks/many_start.py, like the rest
_SPACING = 0.75  # in y
_REACH = 30.0  # over any affinity, how far beyond a parent's types to look
_MOST_CLIMBS = 8  # from the scan of one parent with free affinities
_MENU_SHARES, _FREE_SHARES = 48, 20


@jit
def _beam(w: Workspace) -> int:
    return _FREE_BEAM if w.free else MAX_BEAM  # all single types of a menu go on, so all pairs are scanned


@jit
def _share(k: int, shares: int) -> float:
    """From 1e-12 to 1 - 1e-5, closest together around a half."""
    return 1 / (1 + math.exp(-1.5 * math.sinh(-3.6 + 6.3 * k / (shares - 1))))


@jit
def _places(w: Workspace, parent: Mix) -> tuple[int, float, float]:
    """How many affinities to try beside `parent`, and the first and last y."""
    if not w.free:
        return w.allowed, w.y_lo, w.y_hi
    lo, hi = w.y_lo, w.y_hi
    if w.allowed == 0:
        lo, hi = max(lo, parent.y[0] - _REACH), min(hi, parent.y[parent.count - 1] + _REACH)
    return min(MAX_PLACES, max(3, math.ceil((hi - lo) / _SPACING) + 1)), lo, hi


@jit
def _y(w: Workspace, i: int, places: int, lo: float, hi: float) -> float:
    if not w.free:
        return menu_y(w, i)
    return lo + (hi - lo) * i / (places - 1) if i < places - 1 else hi


@jit
def _optimise_extended(w: Workspace, pool: Pool, parent: Mix, slot: int, y: float, share: float) -> None:
    """Climb from `parent` with a further type; where N floats, from the highest N worth a look too."""
    for attempt in range(2 if w.N_penalty > 0 else 1):
        extend(parent, pool[START], slot, y, share)
        if attempt > 0:
            pool[START].nu = _high_nu(w, pool[START])
        optimise_and_keep(w, pool, _beam(w))


@jit
def _high_nu(w: Workspace, mix: Mix) -> float:
    """The largest nu at which a scan of the objective has a local maximum."""
    place(w, mix)
    mix.nu = w.nu_max
    above = score(w, mix)
    while mix.nu > 0:
        nu = mix.nu
        mix.nu = max(0.0, nu - 0.2)
        now = score(w, mix)
        if now < above:
            return nu
        above = now
    return 0.0


@jit
def _first_type(w: Workspace, pool: Pool) -> None:
    nothing = pool[PARENTS]
    single(nothing, 0, 0.0)
    if w.allowed == 0:
        places, lo, hi = 1, 0.0, 0.0
    else:
        places, lo, hi = _places(w, nothing)
    nothing.count = 0
    for i in range(places):
        _optimise_extended(w, pool, nothing, i, _y(w, i, places, lo, hi), 1.0)


@jit
def _is_summit(w: Workspace, i: int, k: int, places: int, shares: int) -> bool:
    """Whether scan[i, k] tops its neighbours. Types of a menu are no neighbours of each other."""
    here = w.scan[i, k]
    if not (here > w.scan[i, k - 1] and (k == shares - 1 or here >= w.scan[i, k + 1])):
        return False
    if not w.free:
        return True
    return (i == 0 or here > w.scan[i - 1, k]) and (i == places - 1 or here >= w.scan[i + 1, k])


@jit
def _in_use(w: Workspace, parent: Mix, slot: int) -> bool:
    for i in range(0 if w.free else parent.count):
        if parent.slot[i] == slot:
            return True
    return False


@jit
def _grow(w: Workspace, pool: Pool, parent: Mix) -> None:
    places, lo, hi = _places(w, parent)
    shares = _FREE_SHARES if w.free else _MENU_SHARES
    place(w, parent)
    for i in range(places):
        y, slot, used = _y(w, i, places, lo, hi), parent.count if w.free else i, _in_use(w, parent, i)
        if w.free:
            respond_at(w, slot, y)
        for k in range(shares):
            extend(parent, pool[START], slot, y, _share(k, shares))
            w.scan[i, k] = -math.inf if used else score(w, pool[START])

    ceiling = math.inf
    for _ in range(_MOST_CLIMBS if w.free else 4 * places):
        top, top_i, top_k = -math.inf, -1, -1
        for i in range(places):
            for k in range(1, shares):
                distinct = abs(w.scan[i, k] - parent.objective) > 1e-13 * parent.value
                if top < w.scan[i, k] < ceiling and distinct and _is_summit(w, i, k, places, shares):
                    top, top_i, top_k = w.scan[i, k], i, k
        if top_i < 0:
            break
        _optimise_extended(w, pool, parent, top_i, _y(w, top_i, places, lo, hi), _share(top_k, shares))
        ceiling = top

    # An optimum may need the parent's types to move too, and then no summit of the scan shows it.
    stride = max(1, places // 6) if w.free else 1
    for i in range(places):
        if (i % stride == 0 or i == places - 1) and not _in_use(w, parent, i):
            _optimise_extended(w, pool, parent, i, _y(w, i, places, lo, hi), 1 / (parent.count + 1))
    if w.free:
        for i in range(parent.count):
            for distance in (0.7, 2.5):
                split(w, parent, pool[START], i, distance)
                optimise_and_keep(w, pool, _FREE_BEAM)
        if parent.count > 1:
            respace(w, parent, pool[START])
            optimise_and_keep(w, pool, _FREE_BEAM)


@jit
def search(w: Workspace, pool: Pool, level: int) -> bool:
    next_generation(w, pool, level)
    if level == 1:
        _first_type(w, pool)
    for p in range(w.parents):
        _grow(w, pool, pool[PARENTS + p])
    return w.children > 0 and (w.free or level < w.allowed)
