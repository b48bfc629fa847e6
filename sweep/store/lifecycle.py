"""Open, create, repair and remove a store. Each step can be repeated, and can race with itself.

A new store starts as a claim: one file, created only if absent, that holds the spec. Whoever finds a claim
builds the same store from it, and the root zarr.json comes last. The claim stays, so the root can be restored.
"""

import contextlib
import json
import re
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from hedge_model.model.environment import Fingerprint
from hedge_model.model.saved import restored, sample_arrays
from hedge_model.support.wording import worded

from ..errors import InputError, repair_after
from ..spec import Spec, resolve
from . import chunks, layout
from .formats import NEWEST, SEPARATORS
from .layout import ROOT, Array, ChunkIndex
from .location import Location
from .retries import wait_until_visible
from .temporary import target_of

_CLAIM = "type/spec.json"  # in an array's folder, which Zarr's readers never list
# What git and file browsers leave in a folder that is otherwise empty.
_INCIDENTAL = re.compile(r"\.(gitkeep|keep|gitignore|DS_Store|directory|_[^/]*)|Thumbs\.db|desktop\.ini")


@dataclass(frozen=True)
class Store:
    location: Location
    attributes: Mapping[str, Any]
    spec: Spec  # with its chunks chosen

    @property
    def created(self) -> str:
        """To the microsecond, so it tells this store from another that takes its place."""
        return self.attributes["created"]

    @property
    def version(self) -> int:
        """Of its format."""
        return self.attributes["format_version"]

    @cached_property
    def variables(self) -> dict[str, Array]:
        return layout.variables(self.spec, self.version)

    @cached_property
    def coordinates(self) -> dict[str, Array]:
        return layout.coordinates(self.spec, self.version)

    @cached_property
    def _read_cached(self) -> Callable[[Array, ChunkIndex], Any]:
        return lru_cache(maxsize=32)(partial(chunks.require, self.location))

    def coordinate(self, name: str, span: slice | None = None) -> Any:
        """Its stored values. Recent ones are remembered, since every task wants them."""
        array = self.coordinates[name]
        return chunks.read_span(self._read_cached, array, span or slice(0, array.shape[0]))

    @cached_property
    def full_spec(self) -> Spec:
        """To solve from: with the samples themselves, where `spec` has only their fingerprint."""
        if not isinstance(expected := self.spec.model.environment, Fingerprint):
            return self.spec
        if samples := restored(expected, {name: self.coordinate(name) for name in sample_arrays(expected)}):
            return self.spec.with_environment(samples)
        raise chunks.DamageError("samples are not those that the store was made with")

    def axis_values(self, index: ChunkIndex) -> dict[str, Any]:
        """Of one chunk. They are read, not computed, so an answer belongs to exactly the label it gets."""
        spans = zip(self.spec.axes, self.variables["status"].region(index), strict=True)
        return {name: self.coordinate(name, span) for name, span in spans}


def _now() -> str:
    return datetime.now(UTC).isoformat()


def _json(data: bytes | None) -> Any:
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(data or b"")
    return None


def _foreign(location: Location, why: str) -> InputError:
    return InputError(f"{location.url}: is not a hedgesweep store: {why}. It is left as it is; give another path.")


def _is_ours(attributes: Any) -> bool:
    return isinstance(attributes, dict) and attributes.get("software") == layout.SOFTWARE


def _our_root(data: bytes | None) -> dict[str, Any] | None:
    root = _json(data)
    return root if isinstance(root, dict) and _is_ours(root.get("attributes")) else None


def _from_attributes(location: Location, attributes: dict[str, Any]) -> Store:
    if attributes.get("format_version") not in list(SEPARATORS):
        raise InputError(
            f"{location.url}: has format_version {attributes.get('format_version')!r}, newer than the "
            f"{NEWEST} that this hedgesweep knows. Upgrade hedgesweep."
        )
    data = _json(str(attributes.get("spec")).encode())
    if not isinstance(data, dict) or "created" not in attributes:
        raise _foreign(location, "its attributes have been changed")
    return Store(location, attributes, resolve(data, f"the spec in {location.url}", []))


def _relabelled(store: Store, name: str) -> bool:
    """Whether a coordinate is intact but is not the spec's, as after a change of units. One chunk tells."""
    spec, stored = store.spec, None
    with contextlib.suppress(chunks.DamageError):
        stored = chunks.read(store.location, store.coordinates[name], (0,))
    if stored is None:
        return False
    expected = spec.axes[name] if name in spec.axes else layout.coordinate_values(spec, name)
    places = range(0, len(stored), 1 + len(stored) // 100)
    if stored.dtype == layout.TEXT:
        return tuple(stored) != expected
    return not np.allclose(stored[places], [expected[i] for i in places], rtol=1e-10, atol=0)


def _finished(location: Location) -> Store | None:
    if (root := _our_root(location.get(ROOT))) is None:
        return None
    store = _from_attributes(location, root["attributes"])
    documents = (root.get("consolidated_metadata") or {}).get("metadata", {})
    for name, array in (store.variables | store.coordinates).items():
        fits = layout.describes(documents.get(name) or _json(location.get(f"{name}/{ROOT}")), array)
        if not fits or (name in store.coordinates and not array.is_of_samples and _relabelled(store, name)):
            raise _foreign(location, f"its {name} does not fit its spec, as in a slice or copy saved by xarray")
    return store


def _claimed(location: Location) -> Store | None:
    claim = _json(location.get(_CLAIM))
    return _from_attributes(location, layout.provenance(_now()) | claim) if _is_ours(claim) else None


def find(location: Location) -> Store | None:
    """The store, even one without its root; None where one may be made. Anything else is an InputError."""
    if store := _finished(location):
        return store
    # Listed first, since the first file that a rival makes is the claim.
    occupied = any(target_of(key) is None and not _INCIDENTAL.fullmatch(key) for key in location.listing())
    if (store := _claimed(location)) is None and occupied:
        raise _foreign(location, "it holds other files")
    return store


def open_store(location: Location) -> Store:
    if store := _finished(location):
        return store
    if find(location):
        raise InputError(
            repair_after(
                f"{location.url}: is only half created, or its {ROOT} is damaged or was replaced, as xarray's "
                "to_zarr does when it adds a variable."
            )
        )
    raise InputError(worded(lambda say: f"{location.url}: no store is there. Check the path; {say.run} makes one."))


def check_same_spec(store: Store, spec: Spec) -> None:
    if differences := spec.differences(store.spec):
        lines = "".join(f"\n  {key}: {how}" for key, how in differences.items())
        raise InputError(
            worded(
                lambda say: (
                    f"{store.location.url}: holds a different sweep.{lines}\n"
                    f"Give another {say.store} ({say.reuse} takes over the points in common), "
                    f"or {say.overwrite} to discard it."
                )
            )
        )


def create(location: Location, planned: Spec, asked: Spec) -> Store:
    """Make a store for `planned`, or take the one that is there if it is a sweep of `asked`."""
    if (store := _finished(location)) is None:
        location.put(_CLAIM, _claim(planned, NEWEST), replace=False)
        wait_until_visible(lambda: location.get(_CLAIM) is not None)  # it may be a rival's
        if (claimed := _claimed(location)) is None:
            raise _foreign(location, f"its {_CLAIM} is damaged")
        check_same_spec(claimed, asked)
        repair(claimed, asked)
        wait_until_visible(lambda: location.get(ROOT) is not None)
        store = open_store(location)
    check_same_spec(store, asked)
    repair(store, asked)
    return store


def _claim(spec: Spec, version: int) -> bytes:
    return json.dumps(layout.identity(spec, version)).encode()


def find_damage(store: Store) -> Iterator[tuple[str, Array, ChunkIndex | None]]:
    """Each coordinate chunk and array metadata file (with the index None) that is missing or damaged."""
    for array in (store.variables | store.coordinates).values():
        if not layout.describes(_json(store.location.get(f"{array.name}/{ROOT}")), array):
            yield f"{array.name}/{ROOT} is missing or damaged", array, None
    for array in store.coordinates.values():
        for index in array.indices():
            try:
                chunks.require(store.location, array, index)
            except chunks.DamageError as damage:
                yield str(damage), array, index


def repair(store: Store, asked: Spec) -> None:
    """Write what is missing or damaged of all that follows from the spec. `asked` lends samples. The root goes last."""
    location, files, values = store.location, {}, {}
    found, root = list(find_damage(store)), location.get(ROOT)
    rootless = _our_root(root) is None
    if not _is_ours(_json(location.get(_CLAIM))):
        location.put(_CLAIM, _claim(store.spec, store.version))
    if rootless or any(index is None for _, _, index in found):
        files = layout.metadata_files((store.variables | store.coordinates).values(), store.attributes)
    for _, array, index in found:
        if index is None:
            location.put(f"{array.name}/{ROOT}", files[f"{array.name}/{ROOT}"])
            continue
        if array.name not in values:
            values = {array.name: layout.coordinate_values(asked if array.is_of_samples else store.spec, array.name)}
        if values[array.name] is None:
            raise InputError(
                f"{location.url}: its samples are damaged. Run the spec that names their file to restore them."
            )
        location.put(array.key(index), chunks.encode(array, values[array.name][array.region(index)[0]]))
    if rootless:
        location.put(ROOT, files[ROOT], replace=root is not None)  # of rivals, the first sets `created`


def remove(store: Store) -> None:
    """Delete our own files only. `status` goes first, so that a half-removed store claims nothing."""
    if root := _our_root(store.location.get(ROOT)):  # tasks that are still running now stop writing to it
        root["attributes"]["created"] = _now()
        store.location.put(ROOT, json.dumps(root).encode())
    for name in sorted(store.coordinates | store.variables, key=lambda name: (name != "status", name == "type")):
        store.location.delete_under(name)  # the claim's folder last
    store.location.delete(ROOT)


def remove_temporary_files(store: Store, among: Container[ChunkIndex] | None = None) -> None:
    """Delete what writers that were killed have left. A live writer just writes its file again.

    With `among`, the files of other chunks are spared, since other parts of the sweep are writing them.
    """

    def ours(target: str) -> bool:
        array = store.variables.get(target.partition("/")[0])
        index = array.index_of(target) if array else None
        return among is None or index is None or index[: len(store.spec.axes)] in among

    with contextlib.suppress(OSError):
        keys = store.location.listing()
        store.location.delete(*(key for key in keys if (target := target_of(key)) is not None and ours(target)))
