"""What is sent to workers."""

import errno
import functools
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cluster.checks import ask_workers
from cluster.dispatch import reaching
from cluster.errors import DeclineError

from ..errors import InputError
from ..store.chunks import Block
from ..store.layout import ROOT, Index
from ..store.lifecycle import Store, open_store
from ..store.location import SCRATCH, Location
from . import chunk
from .chunk import Draft, Outcome
from .solving import Question, warm_up

_seen: set["Address"] = set()  # the stores that this process has ever opened


@functools.lru_cache(maxsize=4)
def _opened(location: Location, stamp: Any) -> Store:
    return open_store(location)


@dataclass(frozen=True)
class Address:
    """A store, in a few bytes."""

    location: Location
    created: str

    @classmethod
    def of(cls, store: Store) -> "Address":
        return cls(store.location, store.created)

    def open(self) -> Store:
        """Raises DeclineError if this process cannot see that very store."""
        try:
            store = _opened(self.location, self.location.stamp(ROOT))
        except (InputError, OSError) as error:
            raise DeclineError(f"it cannot see the store ({error})") from None
        if store.created != self.created:
            raise DeclineError(f"it cannot see the store (what it has at {self.location.url} is another one)")
        _seen.add(self)
        return store

    def gone(self) -> bool:
        """Whether the store was deleted or replaced, as opposed to out of this process's sight."""
        try:
            if (stamp := self.location.stamp(ROOT)) is None:
                return self in _seen
            created = _opened(self.location, stamp).created
        except (InputError, OSError):
            return False
        return created > self.created or (created != self.created and self in _seen)

    def finish(self, index: Index, draft: Draft, result: Block | str) -> Outcome:
        """Write a chunk, unless the store is overwritten before or meanwhile: its successor must not get it."""
        store = self.open()
        try:
            return chunk.finish(store, index, draft, result)
        finally:
            if self.gone():
                for array in reversed(store.variables.values()):
                    self.location.delete(array.key(index))
                raise DeclineError("it cannot see the store, which has been removed")


@dataclass(frozen=True)
class Blind:
    """The result of a Fill on a worker that cannot use the store."""

    reason: str


@dataclass(frozen=True)
class Fill:
    """Check one chunk, solve what it lacks, and write it."""

    store: Address
    index: Index
    old: Address | None = None
    detached: bool = False  # no client is waiting, so none can write on a worker's behalf

    def warm_up(self) -> None:
        try:
            warm_up(self.store.open().spec.model)
        except DeclineError:
            return  # `run` deals with it

    def run(self) -> Outcome | Blind:
        return self._fill(chunk.attempt)

    def abandon(self, reason: str) -> Outcome | Blind:
        return self._fill(lambda question: reason)

    def _old(self) -> Store | None:
        try:
            return self.old.open() if self.old else None
        except DeclineError:
            if self.detached:  # it was there at submission. Solving gives the same numbers, only later.
                return None
            raise

    def _fill(self, respond: Callable[[Question], Block | str]) -> Outcome | Blind:
        try:
            draft = chunk.begin(self.store.open(), self.index, self._old())
            if isinstance(draft, Outcome):
                return draft
            return self.store.finish(self.index, draft, respond(draft.question))
        except DeclineError as error:
            reason = str(error)
            gone = self.store.gone()
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                raise
            reason, gone = f"it cannot write to the store ({error})", False
        if self.detached and not gone:
            raise DeclineError(reason)
        return Blind(reason)


@dataclass(frozen=True)
class Solve:
    """Answer a question, and send the answer back to the client."""

    question: Question

    def warm_up(self) -> None:
        warm_up(self.question.model)

    def run(self) -> Block | str:
        return chunk.attempt(self.question)

    def abandon(self, reason: str) -> str:
        return reason


def _touch(address: Address, key: str, old: Address | None) -> str | None:
    try:
        if old:
            old.open()
        address.open()
        if address.location.get(key) is None:
            return f"it cannot see the store (what it has at {address.location.url} is a copy)"
        address.location.put(key, b"")
    except DeclineError as error:
        return str(error)
    except OSError as error:
        return f"it cannot write to the store ({error})"
    return None


def blind_workers(client: Any, store: Store, old: Store | None) -> dict[str, str]:
    """Of the present workers, those that cannot read and rewrite a file that we have just written, or see `old`."""
    key = f"{SCRATCH}/{uuid.uuid4().hex}"
    for _ in range(3):
        store.location.put(key, b"")
        with reaching(client):
            faults = ask_workers(client, _touch, Address.of(store), key, old and Address.of(old))
        swept = store.location.get(key) is None  # by another run as it ended, so the test was void
        store.location.delete(key)
        if not swept:
            break
    return faults
