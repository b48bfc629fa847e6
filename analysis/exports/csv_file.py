"""Tidy CSV, written chunk by chunk."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
import xarray as xr

from ..numbers.slices import without_samples
from .plain import plain

_CSV_ROWS = 100_000  # converted to text at a time


def _pieces(ds: xr.Dataset) -> Iterator[xr.Dataset]:
    """One chunk at a time, in memory."""
    chunked = ds.unify_chunks().chunksizes
    cuts = {name: np.cumsum([0, *lengths]) for name, lengths in chunked.items() if name != "type"}
    for spans in itertools.product(*(itertools.pairwise(edges) for edges in cuts.values())):
        yield ds.isel({name: slice(*span) for name, span in zip(cuts, spans, strict=True)}).compute()


def _as_text(text: str) -> str:
    """A spreadsheet would run a field that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def stream_csv(ds: xr.Dataset, file: TextIO) -> None:
    ds = plain(ds if any("sample" in values.dims for values in ds.values()) else without_samples(ds))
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
            table.insert(len(table.columns), "units", _as_text(units), allow_duplicates=True)
        table.to_csv(file, index=False, header=number == 0, lineterminator="\n", chunksize=_CSV_ROWS)


def write_csv(ds: xr.Dataset, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        stream_csv(ds, file)
