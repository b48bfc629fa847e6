"""Arrays in and out of the compiled search."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .environment import Environment, default_g
from .kinds import PENALTIES, allows_any_affinity, is_provable
from .problem import LIMITS, MAX_MENU, MAX_TYPES, Model, Solution, Status


def solve(
    model: Model,
    c_star: ArrayLike,
    sigma_mu: ArrayLike,
    R: int | Sequence[int],
    *,
    rho: ArrayLike = 1.0,
    N: ArrayLike = 5e4,
    g: ArrayLike | None = None,
    k_off_T: ArrayLike = 2.0,
    prove: bool = False,
) -> Solution:
    """The best mix of at most R types, for one `R` or each of several ascending ones, at each point.

    The arrays are broadcast against each other to give the points. An answer depends on its own point
    alone. A point that is NaN or outside `LIMITS` gets the status FAILED, and the rest are solved.
    With `prove`, a search bounds what another mix of at most R types could add, as `gap`. It can take seconds a point.

    `g` is 0.05 by default. For `Samples` with a steepness each it is their mean, and by default their own.
    """
    g = default_g(model.environment) if g is None else g
    levels = np.atleast_1d(R).tolist()
    _check(model, levels)
    if prove and not is_provable(model):
        raise ValueError("This model has no bounds to prove an answer with. Leave `prove` out.")
    levels = [int(r) for r in levels]
    shape, points = _points(model, c_star=c_star, sigma_mu=sigma_mu, rho=rho, N=N, g=g, k_off_T=k_off_T)
    count = int(np.prod(shape))
    # Among several peaks, climbs can miss the best of them. Branch and bound cannot, so it runs wherever it is tight.
    out = (
        _proved(model, points, count, levels, prove)
        if prove or (model.several_peaks and is_provable(model))
        else _solved(model, points, count, levels)
    )

    absent = (["K_D"] if model.menu else []) + ([] if model.N_penalty else ["N_opt", "objective"])
    arrays: dict = {k: None if k in absent else v.reshape(shape + v.shape[1:]) for k, v in out.items()}
    return Solution(**arrays)


def score_mix(model: Model, fraction: Sequence[float], **given: ArrayLike) -> NDArray:
    """The mean index of all the types of the model's menu, in positive shares, for `solve`'s six parameters."""
    from .kernel.scoring import score

    _check(model, [1], MAX_TYPES)
    if len(fraction) != len(model.menu or ()):
        raise ValueError(f"fraction = {fraction} must have one share for each type of the menu.")
    shape, points = _points(model, **given)
    return score(model, fraction, points, int(np.prod(shape))).reshape(shape)


def _points(model: Model, **given: ArrayLike) -> tuple[tuple[int, ...], tuple[NDArray, ...]]:
    """Their shape, and a column for each parameter. A constant stays one number, which the kernels repeat."""
    columns = [_within_limits(model, name, given[name]) for name in ("c_star", "sigma_mu", "rho", "N", "g", "k_off_T")]
    shape = np.broadcast_shapes(*(column.shape for column in columns))
    return shape, tuple(c.ravel() if c.size == 1 else np.broadcast_to(c, shape).flatten() for c in columns)


def _solved(model: Model, points: tuple[NDArray, ...], count: int, R: Sequence[int]) -> dict[str, NDArray]:
    from .kernel.levels import kernel_for, memory_for

    cells = (count, len(R))
    slots = len(model.menu) if model.menu else int(R[-1])
    floating = model.N_penalty is not None
    out: dict[str, NDArray] = {
        "mean_ci": np.empty(cells),
        "fraction": np.empty((*cells, slots)),
        "n_types": np.empty(cells, np.int8),
        "hedging_gain": np.empty(cells),
        "headroom": np.empty(cells),
        "status": np.empty(cells, np.int8),
        "K_D": np.empty((*cells, 0 if model.menu else slots)),
        "N_opt": np.empty(cells if floating else (0, 0)),
        "objective": np.empty(cells if floating else (0, 0)),
    }
    kernel_for(model)(memory_for(model), points, np.array(R, np.int64), tuple(out.values()))
    return out


def _proved(model: Model, points: tuple[NDArray, ...], count: int, R: Sequence[int], prove: bool) -> dict[str, NDArray]:
    """Without `prove`, branch and bound serves only as a search, and there is no `gap`."""
    if model.menu and model.concave:  # its search is exhaustive
        out = _solved(model, points, count, R)
        return out | ({"gap": np.where(out["status"] == Status.SOLVED, 0.0, out["headroom"])} if prove else {})
    from .kernel import proving

    # A better mix for fewer types is one for more too, so an answer would otherwise depend on which R are asked for.
    levels = sorted({*R, *range(1, min(R[-1], proving.MOST_R) + 1)})
    out = _solved(model, points, count, levels)
    gap = proving.prove(model, points, np.array(levels, np.int64), tuple(out.values()), prove)
    out |= {"gap": gap} if prove else {}
    asked = [levels.index(r) for r in R]
    return {name: values[:, asked] if values.shape[1] else values for name, values in out.items()}


def _inside(name: str, values: ArrayLike) -> NDArray[np.bool_]:
    lo, hi = LIMITS[name]
    slack = 1 + 1e-9  # a ratio that is at its limit may round past it
    return (np.asarray(values) >= lo / slack) & (np.asarray(values) <= hi * slack)


def _within_limits(model: Model, name: str, given: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(given, float)
    valid = _inside(name, values)
    if name == "c_star":
        for K in model.allowed:
            valid &= _inside("c_star / K_D", values / K)
    if name == "sigma_mu" and model.environment:
        valid &= values <= model.environment.most_sigma_mu
    return np.where(valid, values, np.nan)


def _check(model: Model, R: Sequence[int], longest_menu: int = MAX_MENU) -> None:
    """The kernels check no index, so nothing that could overrun their memory may pass."""
    allowed, rates = model.allowed, model.relative_k_off
    faults = {
        "R must be ascending whole numbers from 1 to 16": (
            len(R) == 0 or list(R) != sorted(set(R) & set(range(1, MAX_TYPES + 1)))
        ),
        f"penalty must be {' or '.join(PENALTIES)}": model.penalty not in PENALTIES,
        "environment must be a LogUniform, Modes or Samples": not isinstance(model.environment, Environment | None),
        "give a menu or bounds, not both": model.menu is not None and model.bounds is not None,
        f"a menu holds 1 to {longest_menu} different affinities": (
            model.menu is not None and not 1 <= len(set(allowed)) == len(allowed) <= longest_menu
        ),
        "bounds are two affinities": model.bounds is not None and len(model.bounds) != 2,
        "bounds must be ascending": list(allowed) != sorted(allowed),
        "it has no optimum over any affinity, so give a menu or bounds": not (allows_any_affinity(model) or allowed),
        "relative_k_off needs one rate for each type of a menu": (
            rates is not None and len(rates) != len(model.menu or ())
        ),
    }
    ratios = np.divide(rates, abs(rates[0]) or np.nan) if rates else None
    numbers = {"K_D": allowed, "relative_k_off": ratios, "hill_n": model.hill_n, "N_penalty": model.N_penalty}
    for name, value in numbers.items():
        faults[f"{name} must lie in {LIMITS[name]}"] = value is not None and not _inside(name, value).all()
    if found := [message for message, fault in faults.items() if fault]:
        raise ValueError(f"{model}, R = {list(R)}: {'; '.join(found)}.")
