"""A store as a lazy xarray Dataset that gives what was stored, or raises.

Zarr's reader cannot promise that: it takes a chunk that it does not find for one that was never written.
"""

import contextlib
import functools
import uuid
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
import xarray
from distributed import default_client, get_worker
from numpy.typing import NDArray

from cluster import relay
from cluster.errors import LostError
from hedge_model.model.saved import source_name

from ..errors import IncompleteError, InputError, repair_after
from . import chunks
from .layout import Array, ChunkIndex, decoded
from .lifecycle import Store
from .location import usable
from .reference import NotThereError, StoreRef
from .survey import written

_THIS_PROCESS = uuid.uuid4().hex


def _read(store: StoreRef, array: Array, index: ChunkIndex) -> NDArray:
    try:
        with usable(store.location):
            try:
                return chunks.require(store.location, array, index)
            finally:
                store.open()  # afterwards, since a store changes its `created` before it loses or gains a file
    except chunks.DamageError as damage:
        raise IncompleteError(repair_after(f"{store.location.url}: {damage}.")) from None
    except NotThereError:
        raise InputError(
            f"{store.location.url}: was removed or overwritten after this Dataset was opened, or cannot be seen from "
            "the process that reads it. Open it again with sweep.open_dataset, after making any dask Client."
        ) from None


@dataclass(frozen=True)
class _ChunkReader:
    store: StoreRef
    array: Array
    written: bytes  # a bit for each chunk, as of the opening: so all variables agree on which points are pending
    opened_in: str
    topic: str | None  # on which the process that opened the store reads for workers that cannot

    def __call__(self, block_id: ChunkIndex = ()) -> NDArray:
        number = int(np.ravel_multi_index(block_id, self.array.counts))
        if not self.written[number // 8] >> number % 8 & 1:
            return np.full(self.array.extent(block_id), self.array.fill, self.array.dtype)
        read = functools.partial(_read, self.store, self.array, block_id)
        try:
            return read().copy()  # which may be written to
        except (InputError, IncompleteError):
            if self.topic and self.opened_in != _THIS_PROCESS and _on_a_worker():
                with contextlib.suppress(LostError):
                    return relay.call_on_client(self.topic, read).copy()
            raise


def _on_a_worker() -> bool:
    with contextlib.suppress(ValueError):
        return get_worker() is not None
    return False


class _EvenlyChunked(xarray.Variable):
    """A slice of a dask array starts with a short chunk, which `to_zarr` refuses. A slice of this does not."""

    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        chunked = part.chunksizes.items()
        uneven = {name: max(sizes) for name, sizes in chunked if any(size < max(sizes) for size in sizes[:-1])}
        return part.chunk(uneven) if uneven else part

    def __reduce__(self) -> Any:
        """So that loaded values can be unpickled without hedgesweep."""
        return xarray.Variable, (self.dims, self.data, self.attrs, self.encoding)


def _topic(client: Any) -> str | None:
    """Dask computes on its default client, if there is one. Else the user may name `client` for that."""
    with contextlib.suppress(ValueError):
        client = default_client()
    return relay.serve(client) if client is not None and client.status == "running" else None


def as_dataset(store: Store, client: Any = None) -> xarray.Dataset:
    """With the same contents and attributes as `xarray.open_zarr` finds."""
    with usable(store.location):
        try:
            coordinates = {
                name: (a.dimensions, store.coordinate(name), dict(a.attributes))
                for name, a in store.coordinates.items()
            }
        except chunks.DamageError as damage:
            raise IncompleteError(repair_after(f"{store.location.url}: {damage}.")) from None
        present = np.zeros(store.variables["status"].counts, bool)
        for index in written(store):
            present[index] = True

    bits, topic, variables = np.packbits(present, bitorder="little").tobytes(), _topic(client), {}
    for name, array in store.variables.items():
        values = dask.array.map_blocks(
            _ChunkReader(StoreRef.of(store), array, bits, _THIS_PROCESS, topic),
            chunks=dask.array.core.normalize_chunks(array.chunks, array.shape),
            meta=np.empty((0,) * len(array.shape), array.dtype),
            name=f"{source_name(name, store.attributes['spec'])}-{uuid.uuid4().hex}",
        )
        variables[name] = _EvenlyChunked(array.dimensions, values, decoded(array.attributes))
    return xarray.Dataset(variables, coordinates, decoded(store.attributes))
