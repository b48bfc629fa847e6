"""Write a Dataset as CSV, netCDF or a MATLAB file. Unsolved cells go out too, with their `status`."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import dask.config
import numpy as np
import xarray as xr

from .numbers.slices import status_of, without_samples

_MATLAB_BYTES = 2**31  # the format's limit for one variable; we hold the whole file to it, since it is in memory
_CSV_ROWS = 100_000  # converted to text at a time
_NETCDF_CELLS = 2**17  # that a chunk is grown towards


def _pieces(ds: xr.Dataset) -> Iterator[xr.Dataset]:
    """One chunk at a time, in memory."""
    chunked = ds.unify_chunks().chunksizes
    cuts = {name: np.cumsum([0, *lengths]) for name, lengths in chunked.items() if name != "type"}
    for spans in itertools.product(*(itertools.pairwise(edges) for edges in cuts.values())):
        yield ds.isel({name: slice(*span) for name, span in zip(cuts, spans, strict=True)}).compute()


def _consistent(ds: xr.Dataset) -> xr.Dataset:
    if "names" in ds.coords:  # Zarr gives NumPy's own strings, which the writers do not know
        ds = ds.assign_coords(names=ds["names"].variable.copy(data=np.array(ds["names"].values.tolist(), object)))
    return ds.assign(status=status_of(ds)) if "status" in ds else ds


def _as_text(text: str) -> str:
    """A spreadsheet would run a field that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def stream_csv(ds: xr.Dataset, file: TextIO) -> None:
    ds = _consistent(ds if any("sample" in values.dims for values in ds.values()) else without_samples(ds))
    ds = ds if ds.dims else ds.expand_dims("row")
    order = [str(name) for values in ds.data_vars.values() for name in values.dims]
    dimensions = sorted(dict.fromkeys([*order, *map(str, ds.dims)]), key=lambda name: name == "type")
    columns = [
        name
        for name in dict.fromkeys([*dimensions, *sorted(map(str, ds.coords)), *sorted(map(str, ds.data_vars))])
        if name != "row"
    ]
    units = next((ds[name].attrs.get("units") for name in ("c_star", "K_D") if name in ds.variables), None)
    for number, piece in enumerate(_pieces(ds)):
        table = piece.to_dataframe(dimensions).reset_index()[columns]
        if "names" in table:
            table["names"] = table["names"].map(_as_text)
        if units is not None:
            table["units"] = _as_text(units)
        table.to_csv(file, index=False, header=number == 0, lineterminator="\n", chunksize=_CSV_ROWS)


def _write_csv(ds: xr.Dataset, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        stream_csv(ds, file)


def _netcdf_chunks(values: xr.Variable) -> tuple[int, ...]:
    """Those that it is read in, or multiples of them where they are too small to be worth compressing."""
    sizes = [max(lengths) for lengths in values.chunks] if values.chunks else [1] * values.ndim
    for axis in reversed(range(values.ndim)):
        sizes[axis] = min(values.shape[axis], sizes[axis] * max(1, _NETCDF_CELLS // math.prod(sizes)))
    return tuple(sizes)


def _write_netcdf(ds: xr.Dataset, path: Path) -> None:
    """Each chunk of the file is written once, and whole."""
    ds = _consistent(ds).drop_encoding()  # Zarr's codecs mean nothing here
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


def _write_matlab(ds: xr.Dataset, path: Path) -> None:
    from scipy.io import savemat

    if ds.nbytes >= _MATLAB_BYTES:
        raise ValueError(
            f"{ds.nbytes / 1e9:.1f} GB is too much for a .mat file, whose limit is 2 GB. "
            "Export a slice, or use .nc, which MATLAB reads with ncread."
        )
    named = {str(name): values for name, values in _consistent(ds).compute().variables.items()}
    contents = {name: values.values for name, values in named.items()} | {
        "dimensions": {name: " ".join(map(str, values.dims)) for name, values in named.items()},
        "units": {name: values.attrs.get("units", "") for name, values in named.items()},
        "attributes": {str(name): str(value) for name, value in ds.attrs.items()},
    }
    with path.open("wb") as file:
        savemat(file, contents, do_compression=True, oned_as="column")


_WRITERS = {".csv": _write_csv, ".nc": _write_netcdf, ".mat": _write_matlab}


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
    """The ending of `path` picks the format: .csv, .nc or .mat. The first two are streamed.

    An existing file is replaced, but only once the new one is complete.
    """
    path = Path(os.path.expanduser(path))
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"{path}: has no known ending. Use one of {', '.join(_WRITERS)}.")
    if isinstance(ds, xr.DataArray):
        ds = ds.to_dataset(name=ds.name or "value")
    with replacing(path) as temporary:
        _WRITERS[path.suffix.lower()](ds, temporary)
