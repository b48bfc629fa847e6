"""Arrays in and out of the compiled search."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hedge_model.model.concavity import concave_at, why_no_proof
from hedge_model.model.definition import (
    MAX_TYPES,
    Model,
    as_neutral,
    formulas_of,
    is_averse,
    is_provable,
    needs_confirming,
    placed_names,
    stretched,
)
from hedge_model.model.formulas.spelling import spelt_as_known
from hedge_model.model.names import own_names
from hedge_model.model.outcomes import Status
from hedge_model.model.parameters import (
    DEFAULTS,
    PARAMETERS,
    Points,
    built_in_values,
    completed,
    for_parameters,
    parameters_of,
)
from hedge_model.support.concentrations import refuse_units
from hedge_model.support.warning import warn

from .guards import check_model, within_limits
from .rarity import caution_of_rarity
from .solution import Solution
from .variables import VARIABLES, variables_of

Arrays = dict[str, NDArray]  # by name, with the points along the first axis


def solve(
    model: Model,
    c_star: ArrayLike,
    sigma_mu: ArrayLike,
    R: int | Sequence[int],
    *,
    rho: ArrayLike = DEFAULTS["rho"],
    N: ArrayLike = DEFAULTS["N"],
    g: ArrayLike | None = None,
    k_off_T: ArrayLike = DEFAULTS["k_off_T"],
    risk_aversion: ArrayLike | None = None,
    prove: bool = False,
    parameters: Mapping[str, ArrayLike] | None = None,
    **others: ArrayLike,
) -> Solution:
    """Find the best mix of at most R types at each point, with no spec and no store.

    The arrays are broadcast against each other to give the points. One that is NaN or beyond the limits gets the status
    FAILED, and the rest are solved.

    Parameters
    ----------
    model : Model
        The sensing, the index, the allowed K_D and the environment.
    c_star : array_like
        The geometric mean of c, in the unit of the model's K_D.
    sigma_mu : array_like
        The standard deviation of ln c.
    R : int or sequence of int
        The most types allowed: one number, or several ascending ones.
    rho : array_like, default 1
        The off rate of the weakest allowed type over that of the tightest.
    N : array_like, default 5e4
        The number of receptors.
    g : array_like, optional
        The relative change in concentration across the cell; by default 0.05. For `Samples` with a steepness each it is
        their geometric mean, and by default their own.
    k_off_T : array_like, default 2
        The off rate of the tightest type times the averaging time.
    risk_aversion : array_like, optional
        Maximise a power mean of the index, which is returned as `objective`: the mean at 0, the geometric mean at 1,
        and up to 10 ever nearer the worst case. It needs a menu or bounds, and a `sigma_mu` of at most 20.
    prove : bool, default False
        Also bound what another mix could add, as `gap`. That can take seconds a point. Formulas, or an averse cell,
        must be concave and on a menu.
    parameters : mapping of str to array_like, optional
        The values of each parameter of the model's formulas, but for those that its types or its samples have.
    **others : array_like
        Any further key of a spec's [grid], such as ``K_ratio``.

    Returns
    -------
    Solution
        The best mixes, and what they score.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> best = hs.solve(hs.Model(bounds=(1, 1e4)), c_star=100, sigma_mu=3, R=2)
    >>> print(best.K_D.round(), best.fraction.round(2), best.mean_ci.round(3))
    [[ 17. 592.]] [[0.5 0.5]] [0.56]
    """
    refuse_units(c_star=c_star, **(parameters or {}))
    if risk_aversion is not None:
        others["risk_aversion"] = risk_aversion
    _check_keywords(model, others)
    model = for_parameters(model, others)
    levels = np.atleast_1d(R).tolist()
    check_model(model, levels)
    points = {"c_star": c_star, "sigma_mu": sigma_mu, "rho": rho, "N": N, "k_off_T": k_off_T, **others}
    points = completed(model, {**points, **({} if g is None else {"g": g}), **_own_values(model, parameters or {})})
    if prove and (reason := why_no_proof(model, points)):
        raise ValueError(f"There are no bounds to prove this with: {reason}. Leave `prove` out.")
    found = _solution(model, points, levels, prove)
    if caution := caution_of_rarity(model, points):
        warn(f"risk_aversion: {caution}")
    return found


def _check_keywords(model: Model, names: Collection[str]) -> None:
    """Refuse a further argument of `solve` that is no parameter of ours, or is not in force for this model."""
    for name in names:
        if name not in PARAMETERS:
            raise TypeError(f"solve() got an unexpected keyword argument {name!r}. A formula's goes in `parameters`.")
        if name in own_names(formulas_of(model)):
            raise ValueError(f"{name} is a name in the model's formulas, so it is no keyword here. Rename it there.")


def _own_values(model: Model, given: Points) -> Points:
    """Return the given values by the names that the model's formulas have for them."""
    keys = {name: spelt_as_known(name, given) for name in formulas_of(model).parameters}
    if unknown := [key for key in given if key not in keys.values()]:
        raise ValueError(f"parameters: {unknown[0]!r} is in none of the model's formulas, which have {list(keys)}.")
    if twice := [name for name in placed_names(model) if keys.get(name) in given]:
        raise ValueError(f"parameters: {twice[0]!r} has a value for each type or sample already. Give it in one place.")
    return {name: given[key] for name, key in keys.items() if key in given}


def solve_at(model: Model, points: Points, R: int | Sequence[int], prove: bool = False) -> Solution:
    """Do as `solve` does, with all the model's parameters by name. K_ratio may be among them."""
    model, levels = for_parameters(model, points), np.atleast_1d(R).tolist()
    check_model(model, levels)
    return _solution(model, points, levels, prove)


def _solution(model: Model, points: Points, R: Sequence[int], prove: bool) -> Solution:
    """Solve a model that has been checked."""
    found = _at_each_point(partial(_solved, R=[int(r) for r in R], prove=prove), model, points)
    present = variables_of(model, prove)
    arrays: dict = {name: found[name] if name in present else None for name in VARIABLES}
    return Solution(**arrays, reason=_reason(model, points, found["status"], found["notes"]))


def score_mix(model: Model, fraction: Sequence[float], points: Points) -> NDArray:
    """Return the mean index of all the types of the model's menu, in those positive shares.

    Where the points have a `risk_aversion`, it is the power mean.
    """
    from hedge_model.kernel.scoring import score

    model = for_parameters(model, points)
    check_model(model, [1], MAX_TYPES)
    if len(fraction) != len(model.menu or ()):
        raise ValueError(f"fraction = {fraction} must have one share for each type of the menu.")
    found = _at_each_point(partial(_by_aversion, partial(score, fraction=fraction)), model, points)
    has_failed, is_unknown = found["notes"][..., 0, 0] > 0, np.isnan(found["value"])
    if needs_confirming(model) and (is_unknown | has_failed).any():
        status = np.select([has_failed, is_unknown], [Status.FAILED, Status.NOT_CONVERGED], Status.SOLVED)
        what = "objective is NaN or 0" if is_averse(model) else "mean index is NaN"
        warn(f"The mix's {what} at some points: {_reason(model, points, status[..., None], found['notes'])}")
    return found["value"]


def _reason(model: Model, points: Points, status: NDArray, notes: NDArray) -> str | None:
    if (status == int(Status.SOLVED)).all():
        return None
    from .reasons import reason_for

    return reason_for(model, completed(model, points), status, notes)


def warm_up(model: Model, prove: bool = False, points: Points | None = None) -> None:
    """Load the kernels that the model needs at such `points`, compiling them if this is the first time."""
    check_model(model, [1])
    no_points = {name: np.empty(0) for name in parameters_of(model) if name not in ("R", "K_ratio")}
    concave = np.unique(concave_at(model, points) if points else model.concave)
    averse = np.unique(_is_averse_at(model, points) if points else is_averse(model))
    for is_concave, is_so in itertools.product(concave.tolist(), averse.tolist()):
        _answered(model if is_so else as_neutral(model), is_concave, no_points, 0, [1], prove)


def _in_groups(labels: NDArray, columns: Arrays, count: int, kernel: Callable[[Any, Arrays, int], Arrays]) -> Arrays:
    """Call `kernel` with each label, the columns of the points that have it, and their number. Join its results."""
    if labels.size == 1:
        return kernel(labels.item(), columns, count)
    found: Arrays = {}
    order = np.argsort(labels, kind="stable")
    for alike in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        part = {name: column if column.size == 1 else column[alike] for name, column in columns.items()}
        for name, values in kernel(labels[alike[0]].item(), part, len(alike)).items():
            if name not in found:
                found[name] = np.empty((count, *values.shape[1:]), values.dtype)
            found[name][alike] = values
    return found


def _as_columns(arrays: Arrays, shape: tuple[int, ...]) -> Arrays:
    """Return each array with a value for each point. A constant stays one number, which the kernels repeat."""
    return {name: a.ravel() if a.size == 1 else np.broadcast_to(a, shape).flatten() for name, a in arrays.items()}


def _at_each_point(kernel: Callable[[Model, Arrays, int], Arrays], model: Model, points: Points) -> Arrays:
    """Call `kernel` with a column for each parameter, and give its results the shape of the points."""

    def at_one_ratio(K_ratio: float, columns: Arrays, count: int) -> Arrays:
        check_model(own := stretched(model, K_ratio), [1])
        return kernel(own, within_limits(own, columns), count)

    arrays = {name: np.asarray(values, float) for name, values in completed(model, points).items()}
    shape = np.broadcast_shapes(*(values.shape for values in arrays.values()))
    count = math.prod(shape)
    ratios = arrays.pop("K_ratio", None)
    if ratios is None or count == 0:  # the limits are checked first, on the axes, since those are far smaller
        found = kernel(model, _as_columns(within_limits(model, arrays), shape), count)
    else:  # each K_ratio is a model of its own
        found = _in_groups(np.broadcast_to(ratios, shape).ravel(), _as_columns(arrays, shape), count, at_one_ratio)
    return {name: values.reshape(shape + values.shape[1:]) for name, values in found.items()}


def _is_averse_at(model: Model, points: Points) -> NDArray[np.bool_]:
    return np.asarray(built_in_values(model, points)["risk_aversion"]) != 0


def _by_aversion(kernel: Callable[[Model, Arrays, int], Arrays], model: Model, points: Arrays, count: int) -> Arrays:
    """Call `kernel` with the neutral model where the aversion is 0, so that those points are as without the key."""

    def for_some(averse: bool, columns: Arrays, number: int) -> Arrays:
        return kernel(model if averse else as_neutral(model), columns, number)

    if not is_averse(model) or count == 0:
        return kernel(model, points, count)
    return _in_groups(_is_averse_at(model, points), points, count, for_some)


def _solved(model: Model, points: Arrays, count: int, R: Sequence[int], prove: bool) -> Arrays:
    def for_some(own: Model, columns: Arrays, number: int) -> Arrays:
        found = _by_concavity(own, columns, number, R, prove)
        if is_averse(model) and "objective" not in variables_of(own):
            found["objective"] = found["mean_ci"].copy()
        return found

    return _by_aversion(for_some, model, points, count)


def _by_concavity(model: Model, points: Arrays, count: int, R: Sequence[int], prove: bool) -> Arrays:
    """Answer the points at which the model is concave apart from the rest, since they have another search."""
    concave = concave_at(model, points) if count else np.asarray(model.concave)
    return _in_groups(concave, points, count, partial(_answered, model, R=R, prove=prove))


def _answered(model: Model, concave: bool, points: Arrays, count: int, R: Sequence[int], prove: bool) -> Arrays:
    # Among several peaks, climbs can miss the best of them. Branch and bound cannot, so it runs wherever it is tight.
    exhaustive = concave and bool(model.menu)
    if (prove or model.several_peaks) and is_provable(model) and not exhaustive:
        return _bounded(model, points, count, R, prove)
    out = _searched(model, concave, points, count, R)
    if prove:  # Where no bound is known, it is still true that no index is above 1.
        gap = np.where(exhaustive & (out["status"] == Status.SOLVED), 0.0, out["headroom"])
        out["gap"] = np.where(np.isnan(gap), 1 - out["objective" if is_averse(model) else "mean_ci"], gap)
    return out


def _searched(model: Model, concave: bool, points: Arrays, count: int, R: Sequence[int]) -> Arrays:
    from hedge_model.kernel.levels import search

    present, slots = variables_of(model), len(model.menu) if model.menu else R[-1]
    out = {}
    for name, variable in VARIABLES.items():  # one that the model lacks has no room for any R
        shape = (count, len(R) if name in present else 0)
        out[name] = np.empty((*shape, slots if name in present else 0) if variable.typed else shape, variable.dtype)
    return out | {"notes": search(model, concave, points, np.array(R, np.int64), out)}


def _bounded(model: Model, points: Arrays, count: int, R: Sequence[int], prove: bool) -> Arrays:
    """Search, and then branch and bound. Without `prove`, that serves only as a search, and there is no `gap`."""
    from hedge_model.kernel import proving

    # A better mix for fewer types is one for more too, so an answer would otherwise depend on which R are asked for.
    levels = sorted({*R, *range(1, min(R[-1], proving.MOST_R) + 1)})
    out = _searched(model, model.concave, points, count, levels)
    gap = proving.prove(model, points, np.array(levels, np.int64), out, prove)
    out |= {"gap": gap} if prove else {}
    asked = [levels.index(r) for r in R]
    return {name: values[:, asked] if name in VARIABLES and values.shape[1] else values for name, values in out.items()}
