"""What is sent to workers."""

import errno
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cluster.checks import ask_workers
from cluster.dispatch import scheduler_errors
from cluster.errors import DeclineError

from ..store.chunks import Block
from ..store.layout import Index
from ..store.lifecycle import Store
from ..store.reference import NotThereError, StoreRef
from ..store.temporary import temporary_key
from . import chunk
from .chunk import CellCounts, PartialChunk
from .solving import ChunkInput


def write_checked(reference: StoreRef, index: Index, partial: PartialChunk, result: Block | str) -> CellCounts:
    """Write a chunk, unless the store is overwritten before or meanwhile: its successor must not get it."""
    store = reference.open()
    try:
        return chunk.write_chunk(store, index, partial, result)
    finally:
        if reference.gone():
            store.location.delete(*(array.key(index) for array in reversed(store.variables.values())))
            raise NotThereError("it has been removed")


@dataclass(frozen=True)
class StoreUnreachable:
    """The result of a ChunkTask on a worker that cannot use the store."""

    reason: str


@dataclass(frozen=True)
class ChunkTask:
    """Check one chunk, solve what it lacks, and write it."""

    store: StoreRef
    index: Index
    old: StoreRef | None = None
    detached: bool = False  # no client is waiting, so none can write on a worker's behalf

    def run(self) -> CellCounts | StoreUnreachable:
        return self._run(chunk.try_solve)

    def abandon(self, reason: str) -> CellCounts | StoreUnreachable:
        return self._run(lambda inputs: reason)

    def _old(self) -> Store | None:
        try:
            return self.old.open() if self.old else None
        except NotThereError:
            if self.detached:  # it was there at submission. Solving gives the same numbers, only later.
                return None
            raise

    def _run(self, respond: Callable[[ChunkInput], Block | str]) -> CellCounts | StoreUnreachable:
        try:
            partial = chunk.load_partial(self.store.open(), self.index, self._old())
            if isinstance(partial, CellCounts):
                return partial
            return write_checked(self.store, self.index, partial, respond(partial.inputs))
        except NotThereError as error:
            reason = f"it cannot see the store ({error})"
            gone = self.store.gone()
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                raise
            reason, gone = f"it cannot write to the store ({error})", False
        if self.detached and not gone:
            raise DeclineError(reason)
        return StoreUnreachable(reason)


@dataclass(frozen=True)
class SolveTask:
    """Answer a question, and send the answer back to the client."""

    inputs: ChunkInput

    def run(self) -> Block | str:
        return chunk.try_solve(self.inputs)

    def abandon(self, reason: str) -> str:
        return reason


def _check_access(reference: StoreRef, key: str, old: StoreRef | None) -> str | None:
    try:
        if old:
            old.open()
        reference.open()
        if reference.location.get(key) is None:
            return f"it cannot see the store (what it has at {reference.location.url} is a copy)"
        reference.location.put(key, b"")
    except NotThereError as error:
        return f"it cannot see the store ({error})"
    except OSError as error:
        return f"it cannot write to the store ({error})"
    return None


def workers_without_access(client: Any, store: Store, old: Store | None) -> dict[str, str]:
    """Of the present workers, those that cannot read and rewrite a file that we have just written, or see `old`."""
    key = temporary_key("status/probe")
    for _ in range(3):
        store.location.put(key, b"")
        with scheduler_errors(client):
            faults = ask_workers(client, _check_access, StoreRef.of(store), key, old and StoreRef.of(old))
        swept = store.location.get(key) is None  # by another run as it ended, so the test was void
        store.location.delete(key)
        if not swept:
            break
    return faults
