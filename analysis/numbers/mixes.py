"""How good a given mix is, and what a point's best mix does."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from hedge_model import Model
from hedge_model.model.definition import MAX_TYPES, as_neutral, is_averse
from hedge_model.model.environment import summaries_of
from hedge_model.model.formulas.spelling import spelt_as_known
from hedge_model.model.parameters import LIMITS
from hedge_model.model.saved import concentrations_in
from hedge_model.reference.response import penalised, respond

from .joined import fits_its_spec
from .parameters import (
    LabelledPoints,
    at_each_point,
    chunked_like,
    concentrations,
    model_of,
    parameter,
    spec_of,
    unit_of,
)
from .receptors import GivenMix, as_menu, receptors_of
from .slices import described, objective_of

_OF_THE_ENVIRONMENT = ("c_star", "sigma_mu")  # on which the response to a given c does not depend
_MOST_SHARES = 101  # amounts that sum to more are not percentages, even rounded ones


def _listed(values: NDArray) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]


def _of_the_types(ds: xr.Dataset, model: Model, given: Mapping[str, ArrayLike]) -> dict[str, NDArray]:
    """Return the `parameters` of `score` as arrays, by the names that the sweep has for them."""
    known, found = list(model.type_parameters or ()), {}
    for written, values in given.items():
        if (name := spelt_as_known(written, known)) not in known:
            has = f"only {', '.join(known)}" if known else "none"
            raise ValueError(f"parameters: {written!r} has no value for each type in this sweep, which has {has}.")
        found[name] = np.atleast_1d(concentrations(ds, name, getattr(values, "values", values)))
    return found


def _checked(
    K_D: NDArray, fraction: ArrayLike, rates: ArrayLike | None, N: float | None, parameters: dict[str, NDArray]
) -> GivenMix:
    K, f = (np.atleast_1d(np.squeeze(np.asarray(values, float))) for values in (K_D, fraction))
    k = np.full(K.shape, np.nan) if rates is None else np.atleast_1d(np.asarray(rates, float))
    if K.ndim > 1 or not K.shape == f.shape == k.shape:
        raise ValueError(
            f"K_D has the shape {K.shape}, and fraction {f.shape}. Give one mix: a fraction, and any relative_k_off, "
            "for each K_D."
        )
    for name, values in parameters.items():
        if values.shape != K.shape or np.isinf(values).any():
            raise ValueError(f"parameters: {name} = {values} must have a finite value, or None, for each K_D.")
    if not (np.isfinite(f).all() and f.min() >= 0 and f.sum() > 0):
        raise ValueError(f"fraction = {f} must be finite and not negative, and not all 0. Is its point solved?")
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
    return GivenMix(
        K.tolist(), f.tolist(), _listed(k), N, {name: _listed(values[order]) for name, values in parameters.items()}
    )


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
    parameters: Mapping[str, ArrayLike] | None = None,
) -> xr.Dataset:
    """Score a mix of your own at each point of a sweep, under the sweep's model, environment and off rates.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a slice of it.
    K_D : array_like
        The dissociation constant of each type: in the sweep's units, or with its own, as in "5 uM". An array that is
        labelled with another unit gets a warning, and is not converted.
    fraction : array_like
        Each type's amount, in any proportion. Amounts that look like counts get a warning unless you give `N`. A
        point's own ``K_D`` and ``fraction`` can be passed as they are.
    N : float, optional
        The number of receptors in all; by default the sweep's. Where N floats, those beyond that bear its penalty.
    relative_k_off : array_like, optional
        Each type's off rate, on the scale of the spec's own ``relative_k_off``, or else over ``k_off_T``. By default
        they follow the sweep's power law, also beyond the allowed K_D. Where the sweep has measured rates, a type that
        is not on its menu needs one, and the others may have None.
    parameters : mapping of str to array_like, optional
        Where the sweep's formulas have a parameter for each type, its value for each of these. Again a type that is not
        on the menu needs one, and the others may have None.

    Returns
    -------
    xarray.Dataset
        The mix's ``mean_ci``, and its ``shortfall``: the best mix's objective less its own. That is negative where it
        beats all that the sweep allowed. Where the sweep has a ``risk_aversion``, the mix's ``objective`` is there too.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}})
    >>> hs.score(ds, K_D=["25 nM", "5 uM"], fraction=[1, 1]).shortfall.squeeze().values.round(3)
    array([0.12 , 0.087, 0.032, 0.012])
    """
    from hedge_model.solving.solver import score_mix

    model = model_of(ds)
    own_values = _of_the_types(ds, model, parameters or {})
    mix = _checked(concentrations(ds, "K_D", K_D), fraction, relative_k_off, N, own_values)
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

    def scored(menu: Model, at: LabelledPoints) -> xr.DataArray:
        values = at_each_point(functools.partial(score_mix, menu, mix.fraction), at)
        return values.broadcast_like(best).transpose(*best.dims).assign_coords(best.coords)

    value = scored(own, lazy)
    objective = penalised(model, value, extra)
    variables = {
        "mean_ci": described(value, "mean chemotactic index of the given mix"),
        "shortfall": described(best - objective, "shortfall of the given mix"),
    }
    if is_averse(model):
        mean = scored(as_neutral(own), {name: values for name, values in lazy.items() if name != "risk_aversion"})
        variables["mean_ci"] = mean.assign_attrs(variables["mean_ci"].attrs)
        variables["objective"] = described(objective, "objective of the given mix")
    return xr.Dataset(variables, attrs=ds.attrs | {"given_mix": mix.as_json()})


def _respond(
    model: Model, c: NDArray, points: LabelledPoints, K_D: NDArray, fraction: NDArray
) -> tuple[NDArray, NDArray]:
    return respond(model, points, c, K_D, fraction)


def response(ds: xr.Dataset, c: ArrayLike) -> xr.Dataset:
    """Return how well each point's mix senses a gradient at given concentrations, under the sweep's model.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep or a slice, whose best mixes are taken, with their own N where that floats; or a result of `score`.
    c : array_like
        The concentrations: in the sweep's units, or with their own, as in "5 uM".

    Returns
    -------
    xarray.Dataset
        ``snr`` and the chemotactic index ``ci``, along a new dimension c. Where each sample has its own steepness, they
        are at the geometric mean of that. So it is for a parameter of the formulas, which then is a scalar coordinate;
        but where some of its values are 0 or negative, their plain mean is taken.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}})
    >>> hs.response(ds.sel(sigma_mu=3), c=[25, "5 uM"]).ci.squeeze().values.round(3)
    array([0.716, 0.532])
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
    coordinates: dict[str, Any] = {"c": ("c", c, {"long_name": "concentration", "units": unit_of(ds)})}
    for name, summary in summaries_of(model.environment).items():
        unit = unit_of(ds) if name in concentrations_in(spec_of(ds)) else "1"
        coordinates[name] = ((), summary.typical, {"long_name": f"typical {name} of the samples", "units": unit})
    return xr.Dataset(variables, coordinates, ds.attrs)
