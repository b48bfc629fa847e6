"""Compressed netCDF-4, written chunk by chunk."""

import io
import math
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dask.array
import h5netcdf
import h5py
import numpy as np
import xarray as xr
from dask.array.core import slices_from_chunks
from xarray.backends import H5NetCDFStore

from .plain import plain

_NETCDF_POINTS = 2**17  # that a chunk is grown towards


def _netcdf_chunks(values: xr.Variable) -> tuple[int, ...]:
    """Those that it is read in, or multiples of them where they are too small to be worth compressing."""
    sizes = [max(lengths) for lengths in values.chunks] if values.chunks else [1] * values.ndim
    for axis in reversed(range(values.ndim)):
        sizes[axis] = min(values.shape[axis], sizes[axis] * max(1, _NETCDF_POINTS // math.prod(sizes)))
    return tuple(sizes)


class _Patient(io.FileIO):
    """Keeps the first error of a write, such as a full disk, for later. HDF5 can crash the process if it sees one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0

    def raise_error(self) -> None:
        if self.error:
            raise self.error from None


@dataclass
class _Writes:
    """What xarray asks to have written. All of it is written from here, since a cluster may not see this disk."""

    file: _Patient
    lazy: list[tuple[Any, Any]] = field(default_factory=list)

    def add(self, source: Any, target: Any, region: None = None) -> None:
        if dask.is_dask_collection(source):
            self.lazy.append((source, _Target(self.file, target)))
        else:
            target[...] = source

    def finish(self) -> None:
        distributed, sources = sys.modules.get("distributed"), [source for source, _ in self.lazy]
        if distributed and distributed.futures_of(sources):  # its workers hold the data
            for source, target in self.lazy:
                for place, block in zip(slices_from_chunks(source.chunks), source.blocks.ravel(), strict=True):
                    target[place] = block.compute()
        elif sources:
            dask.array.store(sources, [target for _, target in self.lazy], lock=False, scheduler="threads")


@dataclass(frozen=True)
class _Target:
    """A variable of the file, which stops the export once a write has failed."""

    file: _Patient
    variable: Any

    def __setitem__(self, place: Any, values: Any) -> None:
        self.file.raise_error()
        self.variable[place] = values


def _characters(text: str) -> Any:
    """As NC_CHAR. Fortran's library cannot read NC_STRING, which a plain str becomes."""
    encoded = text.encode(errors="backslashreplace")
    return np.array(encoded, h5py.string_dtype("utf-8", len(encoded))) if encoded else h5py.Empty("S1")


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
    with _Patient(path, "w+") as file:
        try:
            with h5netcdf.File(file, "w") as netcdf:
                writes = _Writes(file)
                ds.dump_to_store(H5NetCDFStore(netcdf, mode="w"), writer=writes, encoding=encoding)
                writes.finish()
                for holder in (netcdf, *netcdf.variables.values()):
                    holder.attrs.update({k: _characters(v) for k, v in holder.attrs.items() if isinstance(v, str)})
        finally:
            file.raise_error()
