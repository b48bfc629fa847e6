"""Keep a cluster supplied with the chunks of one store until all are done."""

import logging
import queue
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from typing import Any

from cluster import relay
from cluster.checks import describe
from cluster.connect import Connection
from cluster.dispatch import BATCH, Monitor, submit_tasks
from cluster.wrapper import HandedBack, Task
from hedge_model.model.saved import fingerprint

from ..store.layout import ChunkIndex
from ..store.lifecycle import Store
from ..store.reference import StoreRef
from ..worker.chunk import PartialChunk, PointCounts, load_partial, write_checked
from ..worker.solving import ChunkInput
from ..worker.tasks import ChunkTask, SolveTask, stop_tasks_of
from .access import workers_without_access

log = logging.getLogger(__name__)
_TICK = 0.05  # seconds


@dataclass(frozen=True)
class _Detour:
    """A chunk that the client reads and writes for a worker."""

    index: ChunkIndex
    partial: PartialChunk
    worker: str


class Driver:
    """Workers write their own chunks. Where one cannot, it solves them for this process to write."""

    def __init__(
        self, connection: Connection, store: Store, old: Store | None, done: Callable[[ChunkIndex, PointCounts], None]
    ) -> None:
        self._connection, self._store, self._old, self._report = connection, store, old, done
        self._name, self._numbers = uuid.uuid4().hex[:12], count()
        self._monitor = Monitor(connection, self._name)
        self._running: dict[Any, ChunkIndex | _Detour] = {}  # by future
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._detours: Counter[str] = Counter()  # under way, by worker
        self._handed_back: deque[ChunkIndex] = deque()
        self._topic: str | None = None  # on which this process serves the samples

    def run(self, unfinished: Iterator[ChunkIndex], number: int, finished: Iterable[ChunkIndex]) -> None:
        """Do the `number` unfinished chunks, and then those that look finished, whose tasks only check them."""
        indices, self._monitor.remaining = chain(unfinished, finished), number
        if not self._connection.in_process:  # one that has a copy of the store would not notice by itself
            workers_without_access(self._connection.client, self._store, self._old, self._name)
        try:
            while True:
                self._monitor.look()
                # Enough to keep every thread busy, and bounded for the scheduler's sake.
                if len(self._running) + len(self._handed_back) < max(BATCH, 4 * sum(self._monitor.threads.values())):
                    self._submit_chunks(list(islice(indices, BATCH)))
                if not self._running and not self._handed_back:
                    return
                self._collect()
        finally:
            stop_tasks_of(self._name)
            for future in self._running:  # the scheduler drops a task that nobody wants
                future.release()

    def _done(self, index: ChunkIndex, counts: PointCounts) -> None:
        self._monitor.remaining -= 1
        self._report(index, counts)

    def _submit(self, tasks: list[tuple[Task, ChunkIndex | _Detour]], prefer: str | None = None) -> None:
        numbered = {next(self._numbers): task for task, _ in tasks}
        for future, (_, what) in zip(submit_tasks(self._connection, self._name, numbered, prefer), tasks, strict=True):
            self._running[future] = what
            future.add_done_callback(self._finished.put)

    def _submit_chunks(self, indices: list[ChunkIndex]) -> None:
        store, old = StoreRef.of(self._store), StoreRef.of(self._old) if self._old else None
        self._submit([(ChunkTask(store, index, old, self._name), index) for index in indices])

    def _hand_back(self, index: ChunkIndex, back: HandedBack) -> None:
        if back.worker not in self._detours:
            StoreRef.of(self._store).open()  # raises if the fault is not the worker's
            if self._connection.in_process:
                raise OSError(back.reason.removeprefix("it "))
            why = describe({back.worker: back.reason})
            log.warning("%s\nIts results will be written through this process instead, which is slower.", why)
            self._detours[back.worker] = 0
        self._handed_back.append(index)
        self._start_detours(back.worker, back.threads)

    def _start_detours(self, worker: str, threads: int) -> None:
        """Just enough to keep that worker busy, so that dask gives the other chunks to the other workers."""
        while self._handed_back and self._detours[worker] < 2 * threads + 2:
            partial = load_partial(self._store, index := self._handed_back.popleft(), self._old)
            if isinstance(partial, PointCounts):
                self._done(index, partial)
            else:
                self._detours[worker] += 1
                self._submit([(self._solve_task(partial.inputs), _Detour(index, partial, worker))], prefer=worker)

    def _solve_task(self, inputs: ChunkInput) -> SolveTask:
        if not fingerprint(inputs.model.environment):
            return SolveTask(inputs)
        self._topic = self._topic or relay.serve(self._connection.client)
        return SolveTask(replace(inputs, model=self._store.spec.model), (self._topic, StoreRef.of(self._store)))

    def _pass_on_handed_back(self) -> None:
        workers = self._monitor.threads
        if workers and all(worker in self._detours for worker in workers):
            for worker, threads in workers.items():
                self._start_detours(worker, threads)
        else:
            self._submit_chunks([self._handed_back.popleft() for _ in range(min(BATCH, len(self._handed_back)))])

    def _collect(self) -> None:
        """Wait a moment for finished tasks. Their results are fetched together, which spares the scheduler."""
        time.sleep(_TICK if self._finished.empty() else 0)
        futures = [self._finished.get() for _ in range(self._finished.qsize())]
        for future, result in zip(futures, self._monitor.results(futures), strict=True):
            what = self._running.pop(future)
            future.release()
            if isinstance(what, _Detour):
                self._detours[what.worker] -= 1
                self._done(what.index, write_checked(StoreRef.of(self._store), what.index, what.partial, result))
            elif isinstance(result, HandedBack):
                self._hand_back(what, result)
            else:
                self._done(what, result)
        self._pass_on_handed_back()
