"""What is sent to workers."""

import contextlib
import functools
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from cluster import relay
from cluster.errors import DeclineError, HandBackError, LostError
from hedge_model.support.stopping import Stop, under

from ..store.chunks import DamageError
from ..store.layout import ChunkIndex
from ..store.lifecycle import Store
from ..store.reference import NotThereError, StoreRef
from . import chunk
from .chunk import PointCounts
from .solving import Answer, ChunkInput

_STORE_ERRORS = (NotThereError, DamageError, OSError)
_REMEMBER = 60.0  # seconds for which a process that could not use the store does not try it again; chosen
_fetching = threading.Lock()
_unreachable: dict[str, tuple[float, str]] = {}  # until when and why, by run
_stops: defaultdict[str | None, Stop] = defaultdict(Stop)  # by run


def stop_tasks_of(run_name: str) -> None:
    """Stop that run's kernels in this process, now and later, or closing a local cluster would wait for them."""
    _stops[run_name].set()


def _reason(error: Exception) -> str:
    return f"it cannot {'see' if isinstance(error, NotThereError) else 'write to'} the store ({error})"


@dataclass(frozen=True)
class ChunkTask:
    """Check one chunk, solve what it lacks, and write it."""

    store: StoreRef
    index: ChunkIndex
    old: StoreRef | None = None
    run_name: str | None = None  # of the client that waits for it, and can write on a worker's behalf

    def run(self) -> PointCounts | None:
        """None if the store of a submitted sweep was replaced. A worker that cannot use the store hands the task on."""
        with under(_stops[self.run_name]):
            return self._run(chunk.try_solve)

    def abandon(self, reason: str) -> PointCounts | None:
        return self._run(lambda inputs: Answer(None, reason))

    def _old(self) -> Store | None:
        try:
            return self.old.open() if self.old else None
        except NotThereError:
            if self.run_name is None:  # it was there at submission. Solving gives the same numbers, only later.
                return None
            raise

    def _run(self, solve: Callable[[ChunkInput], Answer]) -> PointCounts | None:
        until, reason = _unreachable.get(self.run_name or "", (0, ""))
        if time.monotonic() < until:
            raise HandBackError(reason)
        try:
            partial = chunk.load_partial(self.store.open(), self.index, self._old())
            if isinstance(partial, PointCounts):
                return partial
            return chunk.write_checked(self.store, self.index, partial, solve(partial.inputs))
        except _STORE_ERRORS as error:
            if self.run_name is not None:
                _unreachable[self.run_name] = time.monotonic() + _REMEMBER, _reason(error)
                raise HandBackError(_reason(error)) from None
            with contextlib.suppress(OSError):
                if isinstance(error, NotThereError) and self.store.replaced():
                    return None
            raise DeclineError(_reason(error)) from None


def _stored_samples(store: StoreRef) -> Any:
    return store.open().full_spec.model.environment


@functools.lru_cache(maxsize=2)
def _fetch_samples(topic: str, store: StoreRef) -> Any:
    """Once for each process, so that they are no part of a task's message."""
    return relay.call_on_client(topic, functools.partial(_stored_samples, store))


@dataclass(frozen=True)
class SolveTask:
    """Solve a chunk without the store, and send the values back to the client."""

    inputs: ChunkInput
    samples_from: tuple[str, StoreRef] | None = None  # the client's topic and the store, if `inputs` lack their samples

    def run(self) -> Answer:
        if self.samples_from is None:
            return chunk.try_solve(self.inputs)
        try:
            with _fetching:
                samples = _fetch_samples(*self.samples_from)
        except (LostError, *_STORE_ERRORS) as error:
            return Answer(None, f"its worker could not get the samples from the client: {error}")
        return chunk.try_solve(replace(self.inputs, model=replace(self.inputs.model, environment=samples)))

    def abandon(self, reason: str) -> Answer:
        return Answer(None, reason)


def check_access(store: StoreRef, probe: str, old: StoreRef | None, run_name: str | None) -> str | None:
    """Why this process cannot see `old`, or read and rewrite the file `probe` that the client has just written."""
    try:
        if old:
            old.open()
        store.open()
        if store.location.get(probe) is not None:
            store.location.put(probe, b"")
            _unreachable.pop(run_name or "", None)
            return None
    except _STORE_ERRORS as error:
        return _reason(error)
    reason = f"it cannot see the store (what it has at {store.location.url} is a copy)"
    if run_name is not None:  # a task could not tell
        _unreachable[run_name] = math.inf, reason
    return reason
