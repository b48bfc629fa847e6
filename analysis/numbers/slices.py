"""Functions from a Dataset to a Dataset. They stay lazy, and a point that is not solved is NaN in them."""

from __future__ import annotations

import functools
import logging
import math
import operator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hedge_model import Status
from hedge_model.model.formulas.spelling import spelt_as_known
from hedge_model.model.parameters import may_have_a_unit
from hedge_model.solving.variables import MEASURES, TYPED

from .parameters import concentrations, parameters_in, require_dataset

log = logging.getLogger(__name__)

MIXED = -1  # the regime of a point that uses several types
MATTERS = 1e-3  # chosen: of the objective, or of the receptors


def without_samples(ds: xr.Dataset) -> xr.Dataset:
    """An environment of many samples lies along a dimension that is no part of the grid."""
    return ds.drop_dims("sample", errors="ignore")


def ascending(ds: xr.Dataset, *names: str) -> xr.Dataset:
    """Along those of `names` that are its dimensions."""
    unsorted = [name for name in names if name in ds.indexes and not ds.indexes[name].is_monotonic_increasing]
    return ds.sortby(unsorted) if unsorted else ds


def is_solved(ds: xr.Dataset) -> xr.DataArray:
    """Where `status` says so and the values are there. A running sweep may write a chunk between two reads.

    `headroom` is not asked for, since a model of formulas may have none.
    """
    tests = [ds[name].notnull() for name in MEASURES if name in ds.data_vars and name != "headroom"]
    tests += [ds[name].notnull().any("type") for name in TYPED if name in ds.data_vars and "type" in ds.dims]
    tests += [ds["n_types"] > 0] if "n_types" in ds else []
    tests += [ds["status"] == int(Status.SOLVED)] if "status" in ds else []
    return functools.reduce(operator.and_, tests) if tests else xr.DataArray(True)


def status_of(ds: xr.Dataset) -> xr.DataArray:
    """`status`, with pending for a solved point whose values are not there. A derived Dataset may have none."""
    if "status" not in ds:
        return is_solved(ds).astype(np.int8).broadcast_like(ds.drop_dims(["type", "sample"], errors="ignore"))
    codes = ds["status"].fillna(np.int8(Status.PENDING))  # as `where` leaves it
    return codes.where(is_solved(ds) | (codes != int(Status.SOLVED)), np.int8(Status.PENDING))


def objective_of(ds: xr.Dataset) -> xr.DataArray:
    """What the point maximises."""
    return ds["objective" if "objective" in ds else "mean_ci"].where(is_solved(ds))


def described(values: xr.DataArray, long_name: str, units: str = "1") -> xr.DataArray:
    return values.drop_attrs(deep=False).assign_attrs(long_name=long_name, units=units)


def require(ds: xr.Dataset, dimension: str, **numbers: float) -> None:
    require_dataset(ds)
    if dimension not in ds.dims:
        raise ValueError(f"The Dataset has no {dimension} dimension. Select along {dimension} afterwards, not before.")
    for name, value in numbers.items():
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} = {value} is a difference in chemotactic index: use 0 or more.")


def solved(ds: xr.Dataset) -> xr.Dataset:
    """Mask every point that is pending, has failed or has not converged.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a slice of it.

    Returns
    -------
    xarray.Dataset
        With NaN at those points. The variable ``status`` stays as it is.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}})
    >>> int(hs.solved(ds).mean_ci.count())
    4
    """
    require_dataset(ds)
    good = is_solved(ds)
    return ds.assign({name: values.where(good) for name, values in ds.data_vars.items() if name != "status"})


def fewest_types(ds: xr.Dataset, tolerance: float = 0.01, *, relative: bool = False) -> xr.Dataset:
    """Choose the smallest R that comes within a tolerance of the best R, as the paper's Delta_CI rule does.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep over several R. Where it has the variable ``objective``, that is compared, and otherwise ``mean_ci``.
    tolerance : float, default 0.01
        How much of that may be given up.
    relative : bool, default False
        Take the tolerance for a share of the best. Use that where the index is small, as at a large sigma_mu.

    Returns
    -------
    xarray.Dataset
        The dimension R is gone, and the variable R says which was chosen. It is NaN unless every R is solved.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3], "R": [1, 2]}})
    >>> hs.fewest_types(ds).R.squeeze().values
    array([1., 1., 1., 2.])
    """
    require(ds, "R", tolerance=tolerance)
    ds = ascending(ds, "R")
    score = objective_of(ds)
    best = score.max("R", skipna=False)
    enough = score >= best - tolerance * (best if relative else 1)
    levels = ds.drop_vars("R").assign(R_chosen=("R", ds["R"].values))
    chosen = levels.isel(R=-1)
    for i in reversed(range(ds.sizes["R"] - 1)):
        chosen = levels.isel(R=i).where(enough.isel(R=i, drop=True), chosen)
    # One unsolved R spoils the point, and lends it its status.
    worst = status_of(ds).where(~is_solved(ds), np.int8(-1)).max("R")
    status = worst.where(worst >= 0, np.int8(Status.SOLVED)).assign_attrs(status_of(ds).attrs)
    result = chosen.assign(status=status, R_chosen=chosen["R_chosen"].broadcast_like(status))
    within = f"{100 * tolerance:g}%" if relative else f"{tolerance:g}"
    result["R_chosen"] = described(result["R_chosen"], f"smallest R within {within} of the best")
    return solved(result).rename(R_chosen="R").transpose(*status.dims, ...)


def types_that_matter(ds: xr.Dataset) -> xr.DataArray:
    """`n_types`, less those that add under 0.1% to the objective, as far as `ds` shows it.

    That is the count of the smallest R that comes so close, or 1 if a single type does. A type with under 0.1% of the
    receptors is not counted either, which serves where `ds` lacks the smaller R.
    """
    count = ds["n_types"]
    if "fraction" in ds and "type" in ds.dims:
        count = np.minimum(count, (ds["fraction"] >= MATTERS).sum("type"))  # type: ignore[assignment]
    if "hedging_gain" not in ds or "mean_ci" not in ds:
        return count
    objective = objective_of(ds)
    fewest = count.where(~(ds["hedging_gain"] < MATTERS * objective), 1)
    for i in range(ds.sizes.get("R", 0)):
        own, as_good = count.isel(R=i, drop=True), objective.isel(R=i, drop=True) >= (1 - MATTERS) * objective
        fewest = fewest.where(~(as_good & (own < fewest)), own)
    return fewest


def rule_for_types(ds: xr.Dataset) -> str:
    """Which types `types_that_matter` can promise to leave out."""
    every_R = "R" in ds.coords and np.isin(range(2, int(ds["R"].max())), ds["R"]).all()
    return f"types that add under {MATTERS:.1%}" if every_R else f"types with under {MATTERS:.1%} of the receptors"


def regime(ds: xr.Dataset) -> xr.Dataset:
    """Return which type the cell should express where one suffices, and where it should mix.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a slice of it.

    Returns
    -------
    xarray.Dataset
        ``regime`` is the index along ``type`` of the one type in use, or ``hs.MIXED``. ``pure_K_D`` is that type's K_D,
        in the sweep's units. An unsolved point is NaN.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}})
    >>> (hs.regime(ds).regime == hs.MIXED).squeeze().values
    array([False, False,  True,  True])
    """
    require(ds, "type")
    used, good = ds["fraction"] > 0, is_solved(ds)
    pure = good & (ds["n_types"] == 1)
    which = (used * ds["type"]).sum("type").where(pure, MIXED).where(good)
    K_D = ds["K_D"].where(used, 0).sum("type").where(pure)
    variables = {
        "regime": described(which, f"the one type in use, or {MIXED} for a mix"),
        "pure_K_D": described(K_D, "K_D of the one type in use", ds["K_D"].attrs.get("units", "1")),
    }
    return xr.Dataset(variables, attrs=ds.attrs)


def gains(ds: xr.Dataset) -> xr.Dataset:
    """Return what the best mix gains over the best single type.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a slice of it.

    Returns
    -------
    xarray.Dataset
        ``absolute_gain``, and ``fractional_gain``: that over the single type's score. An unsolved point is NaN.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}})
    >>> hs.gains(ds).fractional_gain.squeeze().values.round(3)
    array([0.   , 0.   , 0.015, 0.074])
    """
    require_dataset(ds)
    gain = ds["hedging_gain"].where(is_solved(ds))
    variables = {
        "absolute_gain": described(gain, "gain over the best single type"),
        "fractional_gain": described(gain / (objective_of(ds) - gain), "gain as a fraction of the best single type"),
    }
    return xr.Dataset(variables, attrs=ds.attrs)


def is_linear(name: str, values: NDArray) -> bool:
    """Whether an axis is in equal steps. Any other is taken to be logarithmic."""
    steps = np.diff(values)
    return name in ("R", "type") or (len(steps) > 1 and bool(np.allclose(steps, steps.mean(), rtol=1e-4, atol=0)))


def _nearest_index(name: str, axis: NDArray, value: float) -> int:
    linear = int(abs(axis - value).argmin())
    if is_linear(name, axis) or value <= 0 or axis[linear] == 0 or axis.min() < 0:
        return linear
    with np.errstate(divide="ignore"):
        return int(abs(np.log(axis / value)).argmin())


def nearest(ds: xr.Dataset, **wanted: float | str) -> xr.Dataset:
    """Return the slice at the grid's values nearest to those wanted: by ratio, unless an axis is in equal steps.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a slice of it.
    **wanted : float or str
        A value for each axis to pick along. A concentration is in the sweep's units, or has its own, as in "5 uM".

    Returns
    -------
    xarray.Dataset
        The values taken are its scalar coordinates, and stand in words in its attribute ``selection``.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": [10, 100, 1000], "sigma_mu": [0, 1, 2, 3]}})
    >>> hs.nearest(ds, c_star="0.2 uM", sigma_mu=2).attrs["selection"]
    'c_star = 100 (the nearest to 200), sigma_mu = 2'
    """
    require_dataset(ds)
    known = parameters_in(ds)
    molar = may_have_a_unit(known)
    indices, phrases = {}, [ds.attrs["selection"]] if "selection" in ds.attrs else []
    for written, given in wanted.items():
        name = spelt_as_known(written, ds.indexes)  # Python itself respells the names of arguments
        if name not in ds.indexes:
            raise ValueError(f"{name!r} is not an axis here. Choose from {', '.join(map(str, ds.indexes))}.")
        if isinstance(given, str) and name not in molar:
            raise ValueError(f'{name} = "{given}" must be a number. Only {" or ".join(molar)} has a unit.')
        value = (concentrations(ds, name, given) if name in molar else np.asarray(given, float)).item()
        axis = ds[name].values
        is_never_negative = name == "type" or (name in known and known[name].limits[0] >= 0)
        if not math.isfinite(value) or (value < 0 and is_never_negative):
            raise ValueError(f"{name} = {value} is not on any axis: use a finite value, 0 or more.")
        indices[name] = _nearest_index(name, axis, value)
        taken = axis[indices[name]]
        phrases.append(f"{name} = {taken:.12g}" + (f" (the nearest to {value:g})" if taken != value else ""))
        log.info("Taking %s.", phrases[-1])
    return ds.isel(indices).assign_attrs(selection=", ".join(phrases)) if indices else ds
