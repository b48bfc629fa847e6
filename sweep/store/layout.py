"""The arrays of a store, their attributes and their chunks. No other module knows these."""

from __future__ import annotations

import itertools
import json
import math
import operator
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from importlib import metadata
from typing import Any

from hedge_model import Samples, Status
from hedge_model.model.definition import stretched, type_values
from hedge_model.model.saved import fingerprint, sample_array, sample_arrays
from hedge_model.solving.variables import variables_of

from ..spec import Spec
from .formats import NEWEST, SEPARATORS

SOFTWARE = "hedgesweep"
ROOT = "zarr.json"
TEXT = "O"  # the dtype of an array of strings
COMPRESSION: dict[str, Any] = {"cname": "lz4", "clevel": 5}  # with byte shuffling
_COORDINATE_CHUNK = 2**16
_LONG_NAMES = {
    "relative_k_off": "relative off rate",
    "samples": "measured concentration",
    "sample_weights": "weight of the measured concentration",
    "sample_g": "measured steepness",
}
_PACKAGES = ("hedgesweep", "numpy", "scipy", "numba", "dask", "distributed", "zarr", "xarray")

ChunkIndex = tuple[int, ...]  # of a chunk, along each dimension of the grid


@dataclass(frozen=True)
class Array:
    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    separator: str  # in the keys of its chunks
    attributes: Mapping[str, Any] = field(compare=False)

    @property
    def is_of_samples(self) -> bool:
        return self.dimensions == ("sample",)

    @property
    def fill(self) -> Any:
        return "" if self.dtype == TEXT else math.nan if self.dtype == "<f8" else 0

    @property
    def counts(self) -> tuple[int, ...]:
        """Of chunks, along each dimension."""
        return tuple(-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))

    def indices(self) -> Iterator[ChunkIndex]:
        return itertools.product(*map(range, self.counts))

    def _padded(self, index: ChunkIndex) -> ChunkIndex:
        return index + (0,) * (len(self.shape) - len(index))  # `type` is one chunk

    def key(self, index: ChunkIndex) -> str:
        return self.separator.join([f"{self.name}/c", *map(str, self._padded(index))])

    def index_of(self, key: str) -> ChunkIndex | None:
        """None if `key` is not that of one of its chunks."""
        numbers = key.split(self.separator)[-len(self.shape) :]
        if not all(number.isdecimal() for number in numbers):
            return None
        index = tuple(map(int, numbers))
        return index if self.key(index) == key and all(map(operator.lt, index, self.counts)) else None

    def region(self, index: ChunkIndex) -> tuple[slice, ...]:
        places = zip(self._padded(index), self.chunks, self.shape, strict=True)
        return tuple(slice(i * chunk, min((i + 1) * chunk, size)) for i, chunk, size in places)

    def extent(self, index: ChunkIndex) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.region(index))


def variables(spec: Spec, version: int = NEWEST) -> dict[str, Array]:
    """The results, in the order in which they are written: `status` is last.

    An axis that `spec.chunks` does not name is one chunk.
    """
    beside = [
        name for name, array in coordinates(spec, version).items() if "type" in array.dimensions and name != "type"
    ]
    further: dict[str, dict[str, Any]] = {
        "fraction": {"coordinates": " ".join(beside)} if beside else {},
        "status": {"flag_values": list(map(int, Status)), "flag_meanings": " ".join(s.name.lower() for s in Status)},
    }
    found = {}
    for name, variable in variables_of(spec.model, spec.prove).items():
        sizes = spec.shape | ({"type": spec.slots} if variable.typed else {})
        chunks = tuple(spec.chunks.get(dimension, size) for dimension, size in sizes.items())
        attributes = {"long_name": variable.long_name, "units": spec.units if variable.concentration else "1"}
        attributes |= further.get(name, {})
        shape = tuple(sizes.values())
        found[name] = Array(name, tuple(sizes), shape, chunks, variable.dtype, SEPARATORS[version], attributes)
    return found


def coordinates(spec: Spec, version: int = NEWEST) -> dict[str, Array]:
    found = {}

    def add(name: str, dimension: str, size: int, long_name: str, dtype: str = "<f8", molar: bool = False) -> None:
        attributes = {"long_name": long_name, "units": spec.units if molar else "1"}
        chunks = (min(size, _COORDINATE_CHUNK),)
        found[name] = Array(name, (dimension,), (size,), chunks, dtype, SEPARATORS[version], attributes)

    for name, size in spec.shape.items():
        kind = spec.parameters[name]
        add(name, name, size, kind.meaning.removeprefix("the "), "<i8" if kind.whole else "<f8", kind.concentration)
    add("type", "type", spec.slots, "receptor type, by ascending K_D", "<i8")
    if spec.model.menu:
        add("K_D", "type", spec.slots, "dissociation constant", molar=True)
    if spec.model.menu and "K_ratio" in spec.axes:
        ratios, menu = found["K_ratio"], found["K_D"]
        shapes = {part: getattr(ratios, part) + getattr(menu, part) for part in ("dimensions", "shape", "chunks")}
        found["K_D"] = replace(menu, **shapes)
    for name in type_values(spec.model):
        long_name = _LONG_NAMES.get(name, f"parameter {name} of the type")
        add(name, "type", spec.slots, long_name, molar=name in spec.concentrations)
    if spec.names:
        add("names", "type", spec.slots, "name of the receptor type", TEXT)
    if many := fingerprint(spec.model.environment):
        for array, name in sample_arrays(many).items():
            long_name = _LONG_NAMES.get(array, f"parameter {name} of the sample")
            add(
                array,
                "sample",
                many.count,
                long_name,
                molar=array == "samples" or (array not in _LONG_NAMES and name in spec.concentrations),
            )
    return found


def coordinate_values(spec: Spec, name: str) -> Any:
    if name in spec.axes:
        return spec.axes[name].values()
    if name in sample_arrays(samples := spec.model.environment):
        return sample_array(samples, name) if isinstance(samples, Samples) else None  # a fingerprint has no values
    if name == "K_D" and "K_ratio" in spec.axes:
        return [stretched(spec.model, K_ratio).menu for K_ratio in spec.axes["K_ratio"].values().tolist()]
    by_type = {"type": range(spec.slots), "K_D": spec.model.menu, "names": spec.names}
    return {**by_type, **type_values(spec.model)}[name]


def identity(spec: Spec, version: int) -> dict[str, Any]:
    """The root attributes that follow from the spec. Nested values are JSON text, which netCDF can hold too."""
    attributes = {"software": SOFTWARE, "format_version": version, "spec": json.dumps(spec.as_data())}
    apart = " ".join(name for name, array in coordinates(spec, version).items() if array.is_of_samples)
    # How xarray learns of coordinates that belong to no variable.
    return attributes | ({"coordinates": apart} if apart else {})


def decoded(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """As xarray shows them."""
    return {key: value for key, value in attributes.items() if key != "coordinates"}


def provenance(created: str) -> dict[str, Any]:
    """The other root attributes."""
    versions = {}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return {"versions": json.dumps(versions), "created": created}


def metadata_files(arrays: Iterable[Array], attributes: Mapping[str, Any]) -> dict[str, bytes]:
    """Every zarr.json by its key, as Zarr itself writes them."""
    import zarr
    from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, VLenUTF8Codec

    files: dict[str, Any] = {}
    memory = zarr.storage.MemoryStore(files)
    group = zarr.create_group(memory, zarr_format=3, attributes=dict(attributes))
    for array in arrays:
        group.create_array(
            array.name,
            shape=array.shape,
            chunks=array.chunks,
            chunk_key_encoding={"name": "default", "separator": array.separator},
            dtype=str if array.dtype == TEXT else array.dtype,
            fill_value=array.fill,
            serializer=VLenUTF8Codec() if array.dtype == TEXT else BytesCodec(endian="little"),
            compressors=(BloscCodec(shuffle="shuffle", **COMPRESSION), Crc32cCodec()),
            dimension_names=array.dimensions,
            attributes=dict(array.attributes),
        )
    with warnings.catch_warnings():
        # Zarr warns the writer that format 3 has not standardised this yet; xarray warns the reader without it.
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(memory)
    return {key: buffer.to_bytes() for key, buffer in files.items()}


def describes(document: Any, array: Array) -> bool:
    """Whether an array's Zarr metadata says what this layout does."""
    try:
        return (
            tuple(document["shape"]) == array.shape
            and tuple(document["chunk_grid"]["configuration"]["chunk_shape"]) == array.chunks
            and document["chunk_key_encoding"].get("configuration", {}).get("separator", "/") == array.separator
            and tuple(document["dimension_names"]) == array.dimensions
            and tuple(codec["name"] for codec in document["codecs"])
            == ("vlen-utf8" if array.dtype == TEXT else "bytes", "blosc", "crc32c")
        )
    except (KeyError, TypeError, AttributeError):
        return False
