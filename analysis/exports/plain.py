"""A Dataset in a form that every format can hold."""

import numpy as np
import xarray as xr

from ..numbers.slices import status_of


def plain(ds: xr.Dataset) -> xr.Dataset:
    if "names" in ds.coords:  # Zarr gives NumPy's own strings, which the writers do not know
        ds = ds.assign_coords(names=ds["names"].variable.copy(data=np.array(ds["names"].values.tolist(), object)))
    return ds.assign(status=status_of(ds)) if "status" in ds else ds
