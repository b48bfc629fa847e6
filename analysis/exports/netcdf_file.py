"""Compressed netCDF-4, written chunk by chunk."""

import math
import sys
from pathlib import Path
from typing import Any

import dask.config
import numpy as np
import xarray as xr

from .plain import plain

_NETCDF_CELLS = 2**17  # that a chunk is grown towards


def _netcdf_chunks(values: xr.Variable) -> tuple[int, ...]:
    """Those that it is read in, or multiples of them where they are too small to be worth compressing."""
    sizes = [max(lengths) for lengths in values.chunks] if values.chunks else [1] * values.ndim
    for axis in reversed(range(values.ndim)):
        sizes[axis] = min(values.shape[axis], sizes[axis] * max(1, _NETCDF_CELLS // math.prod(sizes)))
    return tuple(sizes)


def write_netcdf(ds: xr.Dataset, path: Path) -> None:
    """Each chunk of the file is written once, and whole."""
    ds = plain(ds).drop_encoding()  # Zarr's codecs mean nothing here
    if "status" in ds and "flag_values" in ds["status"].attrs:  # CF wants them in the variable's own type
        flags = np.array(ds["status"].attrs["flag_values"], ds["status"].dtype)
        ds["status"] = ds["status"].assign_attrs(flag_values=flags)
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in ds.coords}
    for name, values in list(ds.data_vars.items()):
        if values.ndim and values.size and values.dtype.kind in "fiub":
            sizes = _netcdf_chunks(values.variable)
            encoding[name] = {"chunksizes": sizes, "zlib": True, "complevel": 1, "shuffle": True}
            if values.chunks:
                ds[name] = values.variable.chunk(dict(zip(values.dims, sizes, strict=True)))
    # The workers of a cluster may not see this disk, so it is written from here, unless they hold the data.
    with dask.config.set({} if _on_a_cluster(ds) else {"scheduler": "threads"}):
        ds.to_netcdf(path, engine="h5netcdf", encoding=encoding)


def _on_a_cluster(ds: xr.Dataset) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and bool(distributed.futures_of(ds))
