"""Set a Problem up for one grid point. Nothing else writes to one."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.definition import Model, point_names
from hedge_model.model.formulas.faults import FARTHEST
from hedge_model.model.parameters import built_in_values

from ..compiler import functions
from ..compiler.jit import inlined, jit, optional
from ..compiler.records import Unfrozen, copy
from ..compiler.simd import LANES, load, store
from .environment import MAX_NODES, SPREAD, Integrand, lay_nodes, sample_count, use_samples
from .formulas import has_formulas, has_index, is_noting, set_parameters
from .problem import AllowedTypes, Problem, is_averse, respond
from .sensing import highest_snr, plateau

# A tuple: a table of the formulas' parameters, with a row for each point, and an array for each of the _PARAMETERS.
# One number, or one row, stands for the same at every point.
Columns = Any
_PARAMETERS = ("c_star", "sigma_mu", "rho", "N", "g", "k_off_T", "risk_aversion")
EXAMPLE_COLUMNS = (np.empty((1, 1)), *(np.empty(1) for _ in _PARAMETERS))

# What a copy of a problem is for. To search, it is rough. To check its tails, it reaches further.
TO_SOLVE, TO_SEARCH, TO_CHECK, TO_CHECK_TAILS = range(4)

_SPARE = 3.0  # in y, chosen: so that the nodes of `narrow` serve again
_LARGEST_LOG = 680.0  # of c / K_D and of 1 / SNR; float64 ends at 709
# For a rough problem, the steps are longer and the tails shorter. Chosen, and checked by benchmarks.hunt.
_ROUGH_STEP, _ROUGH_TAIL, _ROUGH_PLATEAU = 2.5, 0.4, 12.6  # two factors, and a length in ln c
_ROUGH_FINENESS = 0.6  # the same for a formula
CHECKED_REACH = 2 / 3 * FARTHEST  # nodes that check a formula end sooner, and so show if it still changes out there
# For an averse cell, in standard deviations of a normal mode. At the last, a weight is at the end of float64.
_FIRST_SPREAD, _MOST_SPREAD, _MOST_CHECKED_SPREAD = 7.0, 35.0, 37.0
LEAST_INDEX = 1e-290  # stands for 0 in a power mean
_FORMULA_POWER = 20.0  # stands for an index's steepness in N. An optimum that this cuts off is not called converged.


def as_columns(model: Model, points: Mapping[str, NDArray]) -> Columns:
    """Return the points as the kernels take them."""
    own, ours = point_names(model), built_in_values(model, points)
    if unknown := set(ours) - set(_PARAMETERS):
        raise NotImplementedError(f"The kernels would pass over the parameter {unknown.pop()}.")
    table = np.column_stack(np.broadcast_arrays(*(points[name] for name in own))) if own else np.empty((1, 0))
    return (np.ascontiguousarray(table), *(np.atleast_1d(ours[name]) for name in _PARAMETERS))


@inlined
def _at(column: Any, i: int) -> float:
    return column[i if column.size > 1 else 0]


@jit
def _set_rates(receptors: AllowedTypes, averaging: bool, rho: float, point: Unfrozen) -> None:
    span = receptors.ln_K[receptors.allowed - 1] - receptors.ln_K[0] if averaging else 0.0
    point.rho, point.alpha = rho, math.log(rho) / span if span > 0 else 0.0
    point.top_rate = point.least_rate = 1.0  # the tightest type's
    for i in range(receptors.allowed):
        if receptors.measured and averaging:
            point.rate[i] = receptors.relative_k_off[i]
        else:
            point.rate[i] = math.exp(point.alpha * (receptors.ln_K[i] - receptors.ln_K[0]))
        point.top_rate = max(point.top_rate, point.rate[i])
        point.least_rate = min(point.least_rate, point.rate[i])


@jit
def _margin(problem: Problem) -> float:
    """Return how far in ln c from the allowed affinities the index becomes a pure exponential."""
    highest = math.log(highest_snr(problem.sensing, problem.point)) + problem.environment.ln_factor_hi
    saturated = max(0.0, highest + problem.point.nu_max)
    return saturated + problem.index.tail * (_ROUGH_TAIL if problem.rough else 1.0)


@jit
def _set_affinities(problem: Problem, margin: float, point: Unfrozen) -> None:
    receptors = problem.receptors
    if receptors.allowed > 0:
        ln_c_star = math.log(point.c_star)
        for i in range(receptors.allowed):
            point.y[i] = receptors.ln_K[i] - ln_c_star
        point.y_lo, point.y_hi = point.y[0], point.y[receptors.allowed - 1]
    else:  # no type is of use beyond the last node
        reach = (_LARGEST_LOG - margin + min(0.0, math.log(point.S) + problem.environment.ln_factor_lo)) / 2
        lo, hi = problem.environment.z_lo * point.sigma - 1, problem.environment.z_hi * point.sigma + 1
        point.y_lo, point.y_hi, point.range_clipped = max(lo, -reach), min(hi, reach), max(-lo, hi) > reach


@jit
def _integrand_to_confirm(problem: Problem) -> Integrand:
    """Describe an integrand of whose tails nothing is known, so that the nodes span the whole environment."""
    point, fineness = problem.point, problem.point.fineness
    if problem.rough and sample_count(problem.environment) == 0:
        fineness *= _ROUGH_FINENESS
    reach = CHECKED_REACH if problem.formulas.checking else FARTHEST
    pull, spread, farthest = 0.0, SPREAD, math.inf
    if is_averse(problem):
        pull, spread = max(0.0, point.aversion - 1) * problem.index.power, point.spread
        farthest = _MOST_CHECKED_SPREAD if problem.formulas.checking else _MOST_SPREAD
    return Integrand(
        strip=problem.index.strip / problem.sensing.turning,
        lo=-reach,
        hi=reach,
        decay_below=0.0,
        decay_above=0.0,
        drag=max(1.0, problem.index.power),
        rises_down_to=point.y_lo,
        rises_up_to=point.y_hi,
        fineness=fineness,
        pull=pull,
        spread=spread,
        farthest=farthest,
    )


@jit
def _integrand(problem: Problem, margin: float) -> Integrand:
    """Describe the index as a function of x. At `margin` from the allowed K_D, a built-in one is an exponential."""
    if is_noting(problem.formulas):
        return _integrand_to_confirm(problem)
    sensing, index, point = problem.sensing, problem.index, problem.point
    bounded = problem.receptors.allowed > 0
    strip, flat = index.strip / sensing.turning, plateau(sensing, point)
    if problem.rough:
        strip, flat = min(_ROUGH_STEP * strip * math.sqrt(sensing.turning), 2.0), flat - _ROUGH_PLATEAU
    return Integrand(
        strip=strip,
        lo=point.y_lo - margin,
        hi=point.y_hi + (flat if sensing.averaging else margin),
        decay_below=index.power,
        decay_above=0.0 if sensing.averaging else index.power,
        drag=index.power,
        rises_down_to=point.y_lo if bounded and not sensing.monotonic else math.inf,
        rises_up_to=point.y_hi if bounded else -math.inf,
        fineness=1.0,
        pull=0.0,
        spread=SPREAD,
        farthest=math.inf,
    )


@optional
def _take_logarithms(nodes: Unfrozen) -> None:
    for j in range(0, nodes.count, LANES):
        store(nodes.ln_weight, j, functions.log(load(nodes.weight, j)))


@jit
def _lay_out(problem: Problem, margin: float) -> bool:
    """Lay the nodes, and work out a menu's responses at them. Return False if the nodes do not fit."""
    point, receptors = problem.point, problem.receptors
    if not lay_nodes(problem.environment, point.sigma, _integrand(problem, margin), problem.nodes):
        return False
    if is_averse(problem):
        _take_logarithms(problem.nodes)
    if receptors.free:
        return True
    for i in range(receptors.allowed):
        over_K, kT = point.c_star / receptors.K[i], point.k_off_T * point.rate[i]
        respond(problem, over_K, kT, i, False, problem.menu[i])
    return True


@inlined
def prepare(problem: Problem, columns: Columns, i: int) -> bool:
    """Set the problem up for the i-th point, and say whether that can be solved."""
    own, c_star, sigma, rho, N, g, k_off_T, aversion = columns
    values = _at(c_star, i), _at(sigma, i), _at(rho, i), _at(N, i), _at(g, i), _at(k_off_T, i), _at(aversion, i)
    return _prepare(problem, values, own, i if own.shape[0] > 1 else 0)


@jit
def _prepare_formulas(problem: Problem, own: Any, row: int) -> bool:
    set_parameters(problem.formulas, problem.index, problem.point, own, row)
    for k in range(own.shape[1]):
        if math.isnan(own[row, k]):
            return False
    return True


@jit
def _prepare(problem: Problem, values: tuple[float, ...], own: Any, row: int) -> bool:
    c_star, sigma, rho, N, g, k_off_T, aversion = values
    nodes: Unfrozen = problem.nodes
    nodes.count = 0  # so that it does not seem to be what the point fails by
    if math.isnan(c_star + sigma + rho + N + g + k_off_T + aversion):
        return False
    point: Unfrozen = problem.point
    if rho != point.rho:
        _set_rates(problem.receptors, problem.sensing.averaging, rho, point)
    point.c_star, point.sigma, point.N, point.S, point.k_off_T = c_star, sigma, N, N * g * g / 16, k_off_T
    point.g, point.fineness, point.lattice, point.rugged = g, 1.0, 1.0, False
    point.aversion, point.spread = aversion, _FIRST_SPREAD
    if has_formulas(problem.formulas) and not _prepare_formulas(problem, own, row):
        return False
    if problem.N_penalty > 0:
        point.cost = N / problem.N_penalty
        # d ln CI / d ln N is at most the index's power, so the optimum lies below this.
        power = _FORMULA_POWER if has_index(problem.formulas) else max(1.0, problem.index.power)
        point.nu_max = math.log(2 + 2 * power / point.cost)
    margin = _margin(problem)
    _set_affinities(problem, margin, point)
    return _lay_out(problem, margin)


@jit
def _spread_to_check(problem: Problem) -> float:
    """Return a spread that shows whether the problem's own leaves out any weight that counts.

    A built-in index falls as a known power, so a little more will do. A formula may fall as it likes, so its nodes go
    on until not even the least index could make up for their weight.
    """
    point = problem.point
    if not has_formulas(problem.formulas):
        return point.spread + 2
    most_tilt = max(0.0, point.aversion - 1) * -math.log(LEAST_INDEX)
    return max(point.spread + 2, math.sqrt(_FIRST_SPREAD**2 + 2 * most_tilt))


@jit
def duplicate(problem: Problem, purpose: int, fineness: float, other: Unfrozen) -> bool:
    """Make `other` the same problem, on nodes that suit the `purpose`. Return False if those do not fit."""
    copy(problem.formulas, other.formulas)
    other.formulas.checking = purpose in (TO_CHECK, TO_CHECK_TAILS)
    copy(problem.sensing, other.sensing)
    copy(problem.index, other.index)
    copy(problem.environment, other.environment)
    copy(problem.receptors, other.receptors)
    copy(problem.point, other.point)
    other.concave, other.N_penalty, other.linear_penalty = problem.concave, problem.N_penalty, problem.linear_penalty
    other.provable, other.rough = problem.provable, purpose == TO_SEARCH
    other.point.fineness = fineness
    if purpose == TO_CHECK_TAILS:
        other.point.spread = _spread_to_check(problem)
    return _lay_out(other, _margin(other))


@jit
def halve_step(problem: Unfrozen) -> None:
    """Lay the nodes twice as close. They must fit."""
    problem.point.fineness *= 2
    _lay_out(problem, _margin(problem))


@jit
def widen(problem: Unfrozen) -> bool:
    """Lay the nodes twice as far into the tails. Return False, and change nothing, if they can go no further."""
    if problem.point.spread >= _MOST_SPREAD or 2 * problem.nodes.count > MAX_NODES:
        return False
    problem.point.spread *= 2
    _lay_out(problem, _margin(problem))
    return True


@jit
def take_samples(first: int, problem: Problem) -> None:
    """Make the nodes the samples themselves, from the `first`."""
    use_samples(problem.environment, first)
    _lay_out(problem, _margin(problem))


@jit
def narrow(lo: float, hi: float, problem: Unfrozen) -> None:
    """Keep about those nodes that free types from lo to hi need."""
    point = problem.point
    if not (lo - _SPARE <= point.y_lo <= lo and hi <= point.y_hi <= hi + _SPARE):
        point.y_lo, point.y_hi = lo - _SPARE / 2, hi + _SPARE / 2
        _lay_out(problem, _margin(problem))
