"""Write a Dataset as CSV, netCDF or a MATLAB file. Unsolved points go out too, with their `status`."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from ..numbers.joined import fits_its_spec
from ..numbers.parameters import require_dataset
from .csv_file import write_csv
from .matlab_file import write_matlab
from .netcdf_file import write_netcdf

_WRITERS = {".csv": write_csv, ".nc": write_netcdf, ".mat": write_matlab}


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file to write, which takes the place of `path` only once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def export(ds: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write a sweep, or anything that you have made of one, for another program. Unsolved points go out too.

    Parameters
    ----------
    ds : xarray.Dataset or xarray.DataArray
        A stacked dimension keeps its levels as coordinates. Bins become text, with their ends beside them.
    path : str or path
        Its ending picks the format: .csv, .nc (netCDF-4) or .mat. The first two are streamed, and the last takes up to
        2 GB. An existing file is replaced, but only once the new one is complete.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}})
    >>> hs.export(ds.mean_ci, "pair.csv")
    >>> import pandas as pd
    >>> pd.read_csv("pair.csv")["mean_ci"].round(3).tolist()
    [0.691, 0.658, 0.595, 0.544]
    """
    require_dataset(ds)
    path = Path(os.path.expanduser(path))
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"{path}: has no known ending. Use one of {', '.join(_WRITERS)}.")
    if isinstance(ds, xr.DataArray):
        ds = ds.to_dataset(name="value" if not ds.name or ds.name in ds.coords else ds.name)
    if path.suffix.lower() != ".csv":  # the others hold the spec
        fits_its_spec(ds)
    with replacing(path) as temporary:
        _WRITERS[path.suffix.lower()](ds, temporary)
