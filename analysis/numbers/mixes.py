"""How good a given mix is, and what a cell's best mix does."""

from __future__ import annotations

import dataclasses
import functools
import json
import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from hedge_model import Model
from hedge_model.parameters import LIMITS
from hedge_model.problem import MAX_TYPES
from hedge_model.response import penalised, respond

from .joined import fits_its_spec
from .parameters import (
    Points,
    at_each_point,
    chunked_like,
    concentrations,
    model_of,
    parameter,
    unit_of,
)
from .receptors import GivenMix, as_menu, receptors_of
from .slices import described, objective_of

_OF_THE_ENVIRONMENT = ("c_star", "sigma_mu")  # on which the response to a given c does not depend
_MOST_SHARES = 101  # amounts that sum to more are not percentages, even rounded ones


def _checked(K_D: NDArray, fraction: ArrayLike, rates: ArrayLike | None, N: float | None) -> GivenMix:
    K, f = (np.atleast_1d(np.squeeze(np.asarray(values, float))) for values in (K_D, fraction))
    k = np.full(K.shape, np.nan) if rates is None else np.atleast_1d(np.asarray(rates, float))
    if K.ndim > 1 or not K.shape == f.shape == k.shape:
        raise ValueError(
            f"K_D has the shape {K.shape}, and fraction {f.shape}. Give one mix: a fraction, and any relative_k_off, "
            "for each K_D."
        )
    if not (np.isfinite(f).all() and f.min() >= 0 and f.sum() > 0):
        raise ValueError(f"fraction = {f} must be finite and not negative, and not all 0. Is its cell solved?")
    order = [i for i in np.argsort(K) if f[i] > 0]
    K, f, k = K[order], f[order] / f.sum(), k[order]
    lo, hi = LIMITS["K_D"]
    if not (((lo <= K) & (hi >= K)).all() and len(set(K)) == len(K) <= MAX_TYPES):
        raise ValueError(f"K_D = {K} must be at most {MAX_TYPES} different affinities, from {lo:g} to {hi:g}.")
    if ((k <= 0) | np.isinf(k)).any():
        raise ValueError(f"relative_k_off = {k} must be positive and finite.")
    lo, hi = LIMITS["N"]
    if N is not None and not (np.size(N) == 1 and lo <= (N := np.asarray(N, float).item()) <= hi):
        raise ValueError(f"N = {N} must be one number, from {lo:g} to {hi:g}: all the receptors of the mix.")
    return GivenMix(K.tolist(), f.tolist(), [None if np.isnan(rate) else rate for rate in k.tolist()], N)


def _warn_of_counts(ds: xr.Dataset, fraction: ArrayLike) -> None:
    total, basal = np.asarray(fraction, float).sum(), parameter(ds, "N")
    if total > _MOST_SHARES and not np.allclose(basal, total):
        warnings.warn(
            f"The amounts sum to {total:g}, but are read as shares of the store's N. If they are counts of receptors, "
            f"give N={total:g}, or --mix-N {total:g} on the command line. If not, divide them by their sum.",
            stacklevel=3,
        )


def _check_limits(name: str, what: str, values: Any) -> None:
    lo, hi = LIMITS[name]
    if not lo / 1.000001 <= float(values.min()) <= float(values.max()) <= hi * 1.000001:
        raise ValueError(f"For this mix, {what} reaches beyond {lo:g} to {hi:g}, where the accuracy is tested.")


def score(
    ds: xr.Dataset,
    K_D: ArrayLike,
    fraction: ArrayLike,
    *,
    N: float | None = None,
    relative_k_off: ArrayLike | None = None,
) -> xr.Dataset:
    """`mean_ci` of one mix at each cell of `ds`, and its `shortfall`: the cell's objective less the mix's.

    The model, the environment and the off rates are the store's. A K_D may have a unit, as in "5 uM". `fraction` may be
    in any proportion, and a cell's `K_D` and `fraction` can be passed as they are. The shortfall can be negative for a
    mix that the sweep did not allow.

    The mix has `N` receptors in all, or else the store's basal N. Where N floats, those beyond the basal N bear the
    store's penalty in the shortfall.

    `relative_k_off` gives each type's off rate, in place of the store's law: on the scale of the spec's own
    `relative_k_off`, or else over `k_off_T`. Where the store has measured rates, a type on its menu may have None.
    """
    from hedge_model.solver import score_mix

    model, mix = model_of(ds), _checked(concentrations(ds, "K_D", K_D), fraction, relative_k_off, N)
    fits_its_spec(ds)
    if N is None:
        _warn_of_counts(ds, fraction)
    own, points = as_menu(ds, model, mix)
    _check_limits("k_off_T", "the tightest type's k_off_T", points["k_off_T"])
    _check_limits("rho", "the ratio of the off rates", points["rho"])
    for end in (mix.K_D[0], mix.K_D[-1]):
        _check_limits("c_star / K_D", "c_star / K_D", points["c_star"] / end)

    lazy = {name: chunked_like(ds, values) if values.ndim else values for name, values in points.items()}
    best, extra = objective_of(ds), points["N"] - parameter(ds, "N")
    values = at_each_point(functools.partial(score_mix, own, mix.fraction), lazy)
    values = values.broadcast_like(best).transpose(*best.dims).assign_coords(best.coords)
    variables = {
        "mean_ci": described(values, "mean chemotactic index of the given mix"),
        "shortfall": described(best - penalised(model, values, extra), "shortfall of the given mix"),
    }
    return xr.Dataset(variables, attrs=ds.attrs | {"given_mix": json.dumps(dataclasses.asdict(mix))})


def _respond(model: Model, c: NDArray, points: Points, K_D: NDArray, fraction: NDArray) -> tuple[NDArray, NDArray]:
    return respond(model, points, c, K_D, fraction)


def response(ds: xr.Dataset, c: ArrayLike) -> xr.Dataset:
    """`snr` and `ci` of each cell's best mix at the concentrations `c`, along a new dimension c.

    Given a result of `score`, they are of the mix that was scored. A concentration may have a unit, as in "5 uM".
    The model and the off rates are the store's. Where N floats, a best mix has the cell's N_opt.
    """
    model, c = model_of(ds, environment=False), np.atleast_1d(concentrations(ds, "c", c))
    if c.ndim > 1 or not ((c > 0) & np.isfinite(c)).all():
        raise ValueError(f"c = {c} must be one positive concentration or a list of them.")
    fits_its_spec(ds)
    model, points, K_D, fraction = receptors_of(ds, model, *_OF_THE_ENVIRONMENT)
    snr, index = at_each_point(
        functools.partial(_respond, model, c),
        points,
        K_D,
        fraction,
        along="type",
        output_core_dims=[["c"], ["c"]],
        dask_gufunc_kwargs={"output_sizes": {"c": len(c)}},
        output_dtypes=[float, float],
    )
    order = [*(name for name in fraction.dims if name != "type"), "c"]
    variables = {
        "snr": described(snr.transpose(*order), "signal-to-noise ratio"),
        "ci": described(index.transpose(*order), "chemotactic index"),
    }
    return xr.Dataset(variables, {"c": ("c", c, {"long_name": "concentration", "units": unit_of(ds)})}, ds.attrs)
