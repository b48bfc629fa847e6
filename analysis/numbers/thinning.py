"""Fewer points of a long axis, so that a store of any size can be shown."""

import math
from collections.abc import Hashable, Mapping

import xarray as xr

from .computed import is_computed
from .slices import status_of


def stride_for(size: int, most: int) -> int:
    return max(1, math.ceil((size - 1) / (most - 1)))


def strided(size: int, stride: int) -> list[int]:
    """Every so many indices, and both ends."""
    return [*range(0, size - 1, stride), size - 1]


def thinned_by(ds: xr.Dataset, strides: Mapping[Hashable, int]) -> xr.Dataset:
    """In memory."""
    ds = ds.isel({name: strided(ds.sizes[name], stride) for name, stride in strides.items() if stride > 1}).compute()
    return ds if is_computed(ds) else ds.assign(status=status_of(ds))


def thinned(ds: xr.Dataset, most: int) -> xr.Dataset:
    return thinned_by(ds, {name: stride_for(size, most) for name, size in ds.sizes.items() if name != "sample"})
