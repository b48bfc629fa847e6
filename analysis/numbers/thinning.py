"""Fewer points of a long axis."""

import math

import xarray as xr

from .slices import status_of


def thinned(ds: xr.Dataset, most: int) -> xr.Dataset:
    """Every k-th point of each long axis, in memory, so that a store of any size can be drawn."""
    long = {name: size for name, size in ds.sizes.items() if size > most and name != "sample"}
    strides = {name: slice(None, None, math.ceil(size / most)) for name, size in long.items()}
    ds = ds.isel(strides).compute()
    return ds.assign(status=status_of(ds))
