"""Read and write single chunks.

Zarr's arrays are not used for this. They take a missing chunk for one full of the fill value, which is the
very damage that we have to notice, and they do not flush to disk. The bytes are those that Zarr would write.
"""

from collections.abc import Callable, Mapping

import google_crc32c
import numpy as np
from numcodecs import Blosc, VLenUTF8, blosc
from numpy.typing import ArrayLike, NDArray

from .layout import COMPRESSION, TEXT, Array, ChunkIndex
from .location import Location

Block = dict[str, NDArray]  # the values of every variable in one chunk of the grid
_BLOSC = Blosc(shuffle=Blosc.SHUFFLE, **COMPRESSION)


class DamageError(Exception):
    """A chunk that should be there is missing, or fails its checksum."""


def _checksum(data: bytes) -> bytes:
    return google_crc32c.value(data).to_bytes(4, "little")


def encode(array: Array, values: ArrayLike) -> bytes:
    chunk = np.ascontiguousarray(values, array.dtype)
    if chunk.shape != array.chunks:  # Zarr stores a ragged edge at full size
        chunk, ragged = np.full(array.chunks, array.fill, array.dtype), chunk
        chunk[tuple(map(slice, ragged.shape))] = ragged
    blosc.use_threads = False  # as Zarr sets it too. Threads would put the blocks in any order.
    compressed = _BLOSC.encode(VLenUTF8().encode(chunk) if array.dtype == TEXT else chunk)
    return compressed + _checksum(compressed)


def read(location: Location, array: Array, index: ChunkIndex) -> NDArray | None:
    """The chunk's values, or None if it was never written."""
    data = location.get(array.key(index))
    if data is None:
        return None
    compressed = data[:-4]
    if not compressed or _checksum(compressed) != data[-4:]:
        raise DamageError(f"{array.key(index)} fails its checksum")
    try:
        raw = _BLOSC.decode(compressed)
        chunk = (VLenUTF8().decode(raw) if array.dtype == TEXT else np.frombuffer(raw, array.dtype)).reshape(
            array.chunks
        )
    except (ValueError, RuntimeError):
        raise DamageError(f"{array.key(index)} is not a chunk of this array") from None
    return chunk[tuple(map(slice, array.extent(index)))]


def require(location: Location, array: Array, index: ChunkIndex) -> NDArray:
    values = read(location, array, index)
    if values is None:
        raise DamageError(f"{array.key(index)} is missing")
    return values


def read_span(read_chunk: Callable[[Array, ChunkIndex], NDArray], coordinate: Array, span: slice) -> NDArray:
    length = coordinate.chunks[0]
    first, last = span.start // length, (span.stop - 1) // length
    values = np.concatenate([read_chunk(coordinate, (i,)) for i in range(first, last + 1)])
    return values[span.start - first * length : span.stop - first * length]


def read_block(location: Location, variables: Mapping[str, Array], index: ChunkIndex) -> Block | None:
    """None if the chunk is pending. `status` is read first: once it is there, the rest must be."""
    status = read(location, variables["status"], index)
    if status is None or not status.any():
        return None
    return {name: status if name == "status" else require(location, a, index) for name, a in variables.items()}


def write_block(location: Location, variables: Mapping[str, Array], index: ChunkIndex, block: Block) -> None:
    """`status` is written once the others would survive a power cut."""
    *results, status = variables.values()
    location.put_durably({array.key(index): encode(array, block[array.name]) for array in results})
    location.put(status.key(index), encode(status, block["status"]))


def blank_block(variables: Mapping[str, Array], index: ChunkIndex) -> Block:
    return {name: np.full(a.extent(index), a.fill, a.dtype) for name, a in variables.items()}
