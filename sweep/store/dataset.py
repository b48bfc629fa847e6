"""A store as an xarray Dataset."""

import xarray
from zarr.storage import LocalStore

from .location import Folder, Location


def open_dataset(location: Location) -> xarray.Dataset:
    """A folder is not passed as text, in which Zarr would take `::` for a chain of URLs."""
    return xarray.open_zarr(LocalStore(location.url, read_only=True) if isinstance(location, Folder) else location.url)
