"""A store as an xarray Dataset."""

import xarray

from .location import Location


def open_dataset(location: Location) -> xarray.Dataset:
    return xarray.open_zarr(location.url)
