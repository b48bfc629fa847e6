"""One very store, named in a few bytes, so that another process can tell it from a successor at the same path."""

import functools
from dataclasses import dataclass

from ..errors import InputError
from .layout import ROOT
from .lifecycle import Store, open_store
from .location import Location

_seen: set["StoreRef"] = set()  # the stores that this process has ever opened


class NotThereError(Exception):
    """The store was removed or replaced, or is out of this process's sight."""


@functools.lru_cache(maxsize=4)
def _opened(location: Location, root: bytes | None) -> Store:
    """The root is read at each use, and the rest only when that has changed."""
    return open_store(location)


@dataclass(frozen=True)
class StoreRef:
    location: Location
    created: str

    @classmethod
    def of(cls, store: Store) -> "StoreRef":
        return cls(store.location, store.created)

    def open(self) -> Store:
        try:
            store = _opened(self.location, self.location.get(ROOT))
        except InputError as error:
            raise NotThereError(str(error)) from None
        if store.created != self.created:
            raise NotThereError(f"what it has at {self.location.url} is another one")
        _seen.add(self)
        return store

    def replaced(self) -> bool:
        """Whether another store has taken its place. One that is merely absent may be on a disk that went away."""
        return self._is_successor(self.location.get(ROOT))

    def gone(self) -> bool:
        """Whether it was replaced, or has vanished since this process saw it."""
        root = self.location.get(ROOT)
        return self in _seen if root is None else self._is_successor(root)

    def _is_successor(self, root: bytes | None) -> bool:
        try:
            created = _opened(self.location, root).created
        except InputError:
            return False
        return created > self.created or (created != self.created and self in _seen)
