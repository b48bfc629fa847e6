"""A Dataset in a form that every format can hold."""

from numbers import Real
from operator import attrgetter

import numpy as np
import pandas as pd
import xarray as xr

from ..numbers.slices import status_of


def plain(ds: xr.Dataset) -> xr.Dataset:
    """A stacked dimension keeps its levels as coordinates. Bins become text, beside their two ends as numbers."""
    ds = ds.reset_index([name for name in ds.dims if isinstance(ds.indexes.get(name), pd.MultiIndex)])
    for name, values in list(ds.variables.items()):
        if values.dtype.kind not in "OT":
            continue
        items = np.asarray(values, object)
        if items.size and all(isinstance(item, pd.Interval) for item in items.flat):
            for end in ("left", "right"):
                ds = ds.assign_coords({f"{name}_{end}": (values.dims, np.vectorize(attrgetter(end), [float])(items))})
        # NumPy's own strings, as Zarr gives them, and pandas's types are unknown to the writers.
        if not all(isinstance(item, Real) for item in items.flat):
            items = np.vectorize(str, [object])(items)
        else:
            items = items.astype(float)
        ds = ds.assign({name: (values.dims, items, values.attrs)})
    return ds.assign(status=status_of(ds)) if "status" in ds else ds
