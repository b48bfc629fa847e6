"""A Dataset that was computed from whole sweeps, as `a - b` or `a / b` is.

It has a sweep's variables by name, but its `status`, `n_types` and `fraction` went through the arithmetic too.
"""

import xarray as xr

from hedge_model import Status


def is_computed(ds: xr.Dataset) -> bool:
    """Say whether the points of a Dataset in memory are such as no sweep, and no slice or mask of one, has."""
    if "mean_ci" not in ds or "status" not in ds:
        return False
    if "fraction" in ds and "type" in ds.dims and (ds["fraction"].sum("type") > 1.001).any():
        return True
    # A few points with values may seem pending in any sweep that is read while it runs.
    known = ds["mean_ci"].notnull()
    mostly_pending = (known & (ds["status"] == int(Status.PENDING))).sum() > known.sum() / 2
    return bool(mostly_pending and ("n_types" not in ds or (known & (ds["n_types"] < 1)).any()))


def name_for(variable: str) -> str:
    return f"computed from {variable}"


def variable_alone(ds: xr.Dataset, variable: str) -> xr.Dataset:
    """Return it under its `name_for`, of the first type. A point with an odd `status` was unsolved in some sweep."""
    usual = ds["status"] == ds["status"].where(ds["mean_ci"].notnull()).median()
    values = ds[variable].where(usual).isel(type=0, drop=True, missing_dims="ignore").drop_attrs(deep=False)
    status = xr.where(values.notnull(), int(Status.SOLVED), int(Status.PENDING))
    return xr.Dataset({name_for(variable): values, "status": status}, attrs=ds.attrs)
