"""The objective on a lattice of affinities and shares for one further free type, and the summits of that."""

import math
from dataclasses import dataclass
from typing import Annotated

from ..compiler.jit import jit
from ..compiler.records import copy
from ..local.mixes import Mix
from ..local.objective import Evaluation, evaluate, score_with
from ..physics.point import exposure
from ..physics.problem import Problem, is_centred, respond
from ..physics.sensing import Response
from .shares import FEW_SHARES, share_at

# A step h leaves every maximum within C h^2 / 8 of a lattice point, where C bounds -V''. In y, ln SNR has a slope of 1
# at most and a curvature of -1/2 at least, so C = (1/2 + n) mean_D, with n the index's steepness. This share of
# mean_D is chosen, and gives a step of 0.75 for the paper's index.
_RESOLUTION = 0.105
_REACH = 30.0  # over any affinity and one peak, how far beyond a parent's types to look
_CLOSER = 8  # chosen: a first type has one share to score at each place, so its places cost little
MOST_PLACES = 1024
MOST_SUMMITS = 8
LEVEL = 1e-13  # relative differences below this are rounding


@dataclass
class Summit:
    place: int
    share: float
    height: float


@dataclass
class Scan:
    places: int
    lo: float
    hi: float
    count: int
    summits: Annotated[list[Summit], MOST_SUMMITS]  # the highest first
    added: Response
    heights: Annotated[list[Annotated[list[float], FEW_SHARES]], MOST_PLACES]


@jit
def y_at(scan: Scan, place: int) -> float:
    return scan.lo + (scan.hi - scan.lo) * place / (scan.places - 1) if place < scan.places - 1 else scan.hi


@jit
def spacing(problem: Problem) -> float:
    """Return the step of a lattice in y, or in nu."""
    steepness = 1.0 if problem.environment.one_peak else max(1.0, problem.index.power)  # one peak smooths a steep index
    return math.sqrt(8 * _RESOLUTION / (0.5 + steepness)) / problem.point.lattice


@jit
def _lay_places(problem: Problem, parent: Mix, is_first: bool, scan: Scan) -> None:
    scan.lo, scan.hi = problem.point.y_lo, problem.point.y_hi
    if is_centred(problem):
        scan.lo, scan.hi = max(scan.lo, parent.y[0] - _REACH), min(scan.hi, parent.y[parent.count - 1] + _REACH)
    steps = math.ceil((scan.hi - scan.lo) / spacing(problem))
    if is_first and not (problem.environment.one_peak or problem.provable):  # no proof will tell its near ties apart
        steps *= _CLOSER
    scan.places = min(MOST_PLACES, max(3, steps + 1))


@jit
def _best_share(problem: Problem, at: Evaluation, added: Response, start: int, shares: int) -> tuple[float, int]:
    """Return the best objective on the ladder of shares, and its rung, by going uphill from the rung `start`.

    That is enough where the objective is concave in the share.
    """
    best, k = score_with(problem, at, added, share_at(start, shares)), start
    for step in (1, -1):
        while 0 <= k + step < shares:
            now = score_with(problem, at, added, share_at(k + step, shares))
            if now <= best:
                break
            best, k = now, k + step
        if k != start:
            break
    return best, k


@jit
def _is_summit(scan: Scan, i: int, k: int, shares: int) -> bool:
    """Say whether the k-th share at the i-th place tops its neighbours. Of a plateau, only the first does."""
    heights, here = scan.heights, scan.heights[i][k]
    slack = LEVEL * abs(here)
    if (k > 0 and here <= heights[i][k - 1]) or (k < shares - 1 and here < heights[i][k + 1]):
        return False
    rises = i == 0 or here > heights[i - 1][k] + slack
    return rises and (i == scan.places - 1 or here + slack >= heights[i + 1][k])


@jit
def _note_summit(place: int, share: float, height: float, most: int, scan: Scan) -> None:
    summits, rank = scan.summits, min(scan.count, most - 1)
    if scan.count < most or height > summits[rank].height:
        scan.count = rank + 1
        while rank > 0 and summits[rank - 1].height < height:
            copy(summits[rank - 1], summits[rank])
            rank -= 1
        summits[rank].place, summits[rank].share, summits[rank].height = place, share, height


@jit
def find_summits(problem: Problem, parent: Mix, is_first: bool, most: int, at: Evaluation, scan: Scan) -> None:
    """Scan for a type to add to the parent, and keep up to `most` summits. The first type takes all its receptors."""
    _lay_places(problem, parent, is_first, scan)
    evaluate(problem, parent, at)
    shares = 1 if is_first else FEW_SHARES
    k, scan.count = 2 * shares // 3, 0
    for i in range(scan.places):
        y, row = y_at(scan, i), scan.heights[i]
        respond(problem, math.exp(-y), exposure(problem.point, y), 0, False, scan.added)
        if problem.concave:  # the whole row stands for its best, with the summit at k
            best, k = _best_share(problem, at, scan.added, k, shares)
            for other in range(shares):
                row[other] = best - 1e-15 * abs(best) * abs(other - k)
        else:
            for k in range(shares):
                row[k] = score_with(problem, at, scan.added, share_at(k, shares))
    lowest = 0 if is_first else 1  # the smallest share stands for none, and is only there to be compared with
    for i in range(scan.places):
        for k in range(lowest, shares):
            height = scan.heights[i][k]
            distinct = is_first or abs(height - at.mix.objective) > LEVEL * at.mix.value
            if distinct and _is_summit(scan, i, k, shares):
                _note_summit(i, share_at(k, shares), height, most, scan)
