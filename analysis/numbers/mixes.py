"""How good a given mix is, and what a cell's best mix does."""

from __future__ import annotations

import dataclasses
import functools
import json
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

import hedge_model
from hedge_model import Model
from hedge_model.parameters import LIMITS
from hedge_model.problem import MAX_TYPES, stretched

from .parameters import (
    chunked_like,
    concentrations,
    has_K_ratio,
    model_of,
    off_rates,
    parameter,
    require_whole_mixes,
    unit_of,
)
from .slices import described, is_solved, objective_of

_MOST_SHARES = 101  # amounts that sum to more are not percentages, even rounded ones


@dataclass(frozen=True)
class GivenMix:
    """The types in use, ascending, with shares that sum to 1."""

    K_D: list[float]
    fraction: list[float]
    relative_k_off: list[float | None]
    N: float | None  # or else the store's basal N


def given_mix(scored: xr.Dataset) -> GivenMix | None:
    """The mix that `score` was given, if this is its result."""
    is_scored = "given_mix" in scored.attrs and "fraction" not in scored
    return GivenMix(**json.loads(scored.attrs["given_mix"])) if is_scored else None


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


def _measured_rates(ds: xr.Dataset, model: Model, mix: GivenMix) -> NDArray | None:
    """Over that of the store's tightest type. None if the mix follows the store's power law, or no rate matters."""
    known, K, rates = model.relative_k_off or (), np.array(mix.K_D), np.array(mix.relative_k_off, float)
    if model.sensing == "snapshot" or not (known or any(mix.relative_k_off)):
        return None
    menu = model.allowed
    if known and has_K_ratio(ds):  # only the tightest type is the same at every K_ratio
        ratios = parameter(ds, "K_ratio")
        menu = stretched(model, ratios.item()).allowed if ratios.size == 1 else menu[:1]
    for own_K, rate in zip(menu, known, strict=False):
        rates[np.isnan(rates) & np.isclose(K, own_K, rtol=1e-9, atol=0)] = rate
    if np.isnan(rates).any():
        why = f"The store has measured rates, for K_D = {list(menu)}" if known else "A rate is given for other types"
        raise ValueError(
            f"The off rate of K_D = {K[np.isnan(rates)][0]:g} is unknown. {why}. Give this one too, as relative_k_off."
        )
    return rates / (known[0] if known else 1.0)


def _check_limits(name: str, what: str, values: Any) -> None:
    lo, hi = LIMITS[name]
    if not lo / 1.000001 <= float(values.min()) <= float(values.max()) <= hi * 1.000001:
        raise ValueError(f"For this mix, {what} reaches beyond {lo:g} to {hi:g}, where the accuracy is tested.")


def _penalised(model: Model, mean_ci: xr.DataArray, extra: xr.DataArray) -> xr.DataArray:
    """The objective of a mix with `extra` receptors beyond the basal N."""
    if not model.N_penalty:
        return mean_ci
    cost = extra.clip(min=0) / model.N_penalty
    return mean_ci - cost if model.penalty == "linear" else mean_ci * np.exp(-cost)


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
    if N is None:
        _warn_of_counts(ds, fraction)
    K = mix.K_D
    own: dict[str, Any] = {"menu": tuple(K), "bounds": None, "relative_k_off": None, "N_penalty": None}
    point = {name: parameter(ds, name) for name in ("c_star", "sigma_mu", "N", "g")}
    basal, point["N"] = point["N"], xr.DataArray(mix.N) if mix.N else point["N"]
    if model.sensing == "snapshot":
        point |= {"rho": xr.DataArray(1.0), "k_off_T": xr.DataArray(1.0)}
    elif (rates := _measured_rates(ds, model, mix)) is not None:
        own["relative_k_off"] = rates
        point |= {"rho": xr.DataArray(1.0), "k_off_T": parameter(ds, "k_off_T") * rates[0]}
    else:  # the same power law, between the mix's own ends
        tightest, weakest = (off_rates(ds, model, end) for end in (K[0], K[-1]))
        point |= {"rho": weakest / tightest, "k_off_T": tightest}
    _check_limits("k_off_T", "the tightest type's k_off_T", point["k_off_T"])
    _check_limits("rho", "the ratio of the off rates", point["rho"])
    for end in (K[0], K[-1]):
        _check_limits("c_star / K_D", "c_star / K_D", point["c_star"] / end)

    scored = functools.partial(_by_name, score_mix, dataclasses.replace(model, **own), mix.fraction, list(point))
    lazy = [chunked_like(ds, values) if values.ndim else values for values in point.values()]
    best = objective_of(ds)
    values = xr.apply_ufunc(scored, *lazy, dask="parallelized", output_dtypes=[float])
    values = values.broadcast_like(best).transpose(*best.dims).assign_coords(best.coords)
    variables = {
        "mean_ci": described(values, "mean chemotactic index of the given mix"),
        "shortfall": described(best - _penalised(model, values, point["N"] - basal), "shortfall of the given mix"),
    }
    return xr.Dataset(variables, attrs=ds.attrs | {"given_mix": json.dumps(dataclasses.asdict(mix))})


def _by_name(function: Any, model: Model, fraction: list[float], names: list[str], *columns: NDArray) -> NDArray:
    return function(model, fraction, dict(zip(names, columns, strict=True)))


def _snr(c: NDArray, sensing: str, finite_T: bool, K: NDArray, f: NDArray, kT: NDArray, N: Any, g: Any) -> NDArray:
    """The arrays have cells first, and then types. The result has c in place of those."""
    K, f, kT = (values[..., None, :] for values in np.broadcast_arrays(K, f, kT))
    N, g = (np.asarray(values)[..., None] for values in (N, g))
    return hedge_model.snr(c, K, f, sensing=sensing, N=N, g=g, k_off_T=kT, finite_T=finite_T)


def _best_types(ds: xr.Dataset, model: Model) -> tuple[xr.DataArray, ...]:
    """K_D, fraction, k T and N of each cell's best mix."""
    require_whole_mixes(ds)
    K_D = ds["K_D"].reset_coords(drop=True)
    if model.relative_k_off and model.sensing != "snapshot":
        rates = parameter(ds, "k_off_T") * ds["type"].copy(
            data=np.divide(model.relative_k_off, model.relative_k_off[0])[ds["type"].values]
        )
    else:
        rates = off_rates(ds, model, K_D)
    return K_D, ds["fraction"].where(is_solved(ds)), rates, ds["N_opt"] if model.N_penalty else parameter(ds, "N")


def _given_types(ds: xr.Dataset, model: Model, mix: GivenMix) -> tuple[xr.DataArray, ...]:
    """The same for a mix that was scored at each cell."""
    K_D, fraction = (xr.DataArray(values, dims="type") for values in (mix.K_D, mix.fraction))
    measured = _measured_rates(ds, model, mix)
    rates = off_rates(ds, model, K_D) if measured is None else parameter(ds, "k_off_T") * K_D.copy(data=measured)
    everywhere = xr.ones_like(next(iter(ds.values())), float)
    return K_D, everywhere * fraction, rates, xr.DataArray(mix.N) if mix.N else parameter(ds, "N")


def response(ds: xr.Dataset, c: ArrayLike) -> xr.Dataset:
    """`snr` and `ci` of each cell's best mix at the concentrations `c`, along a new dimension c.

    Given a result of `score`, they are of the mix that was scored. A concentration may have a unit, as in "5 uM".
    The model and the off rates are the store's. Where N floats, a best mix has the cell's N_opt.
    """
    model, c = model_of(ds, environment=False), np.atleast_1d(concentrations(ds, "c", c))
    if c.ndim > 1 or not ((c > 0) & np.isfinite(c)).all():
        raise ValueError(f"c = {c} must be one positive concentration or a list of them.")
    K_D, fraction, rates, N = _given_types(ds, model, mix) if (mix := given_mix(ds)) else _best_types(ds, model)
    snr = xr.apply_ufunc(
        functools.partial(_snr, c, model.sensing, model.finite_T),
        *(K_D, fraction, rates, N, parameter(ds, "g")),
        input_core_dims=[["type"]] * 3 + [[], []],
        output_core_dims=[["c"]],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"c": len(c)}},
        output_dtypes=[float],
    ).transpose(*(name for name in fraction.dims if name != "type"), "c")
    index = functools.partial(hedge_model.chemotactic_index, hill_n=model.hill_n, cosine=model.cosine)
    variables = {
        "snr": described(snr, "signal-to-noise ratio"),
        "ci": described(xr.apply_ufunc(index, snr, dask="parallelized", output_dtypes=[float]), "chemotactic index"),
    }
    return xr.Dataset(variables, {"c": ("c", c, {"long_name": "concentration", "units": unit_of(ds)})}, ds.attrs)
