"""Keep a cluster supplied with the chunks of one store until all are done."""

import logging
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Any

from cluster.checks import describe
from cluster.connect import Connection
from cluster.dispatch import BATCH, Monitor, submit_tasks
from cluster.wrapper import Task

from ..store.layout import Index
from ..store.lifecycle import Store
from ..store.reference import StoreRef
from ..worker import chunk
from ..worker.chunk import CellCounts, PartialChunk
from ..worker.tasks import ChunkTask, SolveTask, StoreUnreachable, workers_without_access, write_checked

log = logging.getLogger(__name__)
_TICK = 0.05  # seconds


class Driver:
    """Workers write their own chunks. Where one cannot, the answer comes back and is written from here."""

    def __init__(
        self, connection: Connection, store: Store, old: Store | None, done: Callable[[Index, CellCounts], None]
    ) -> None:
        self._connection, self._store, self._old, self._done = connection, store, old, done
        self._name, self._numbers = uuid.uuid4().hex[:12], count()
        self._monitor = Monitor(connection, self._name)
        self._running: dict[Any, tuple[Index, PartialChunk | None]] = {}  # by future; a PartialChunk means a SolveTask
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._to_write_here: deque[Index] = deque()
        self._writing_here = 0
        self._told = False

    def run(self, indices: Iterator[Index]) -> None:
        client = self._connection.client
        no_access = {} if self._connection.in_process else workers_without_access(client, self._store, self._old)
        if no_access:
            self._tell(describe(no_access))
        try:
            while True:
                self._monitor.look()
                exhausted = self._submit_more(indices, write_all_here=bool(no_access))
                if exhausted and not self._running and not self._to_write_here:
                    return
                self._collect()
        finally:
            for future in self._running:  # the scheduler drops a task that nobody wants
                future.release()

    def _tell(self, why: str) -> None:
        if not self._told:
            self._told = True
            log.warning("%s\nResults will be written through this process instead, which is slower.", why)

    def _submit(self, tasks: list[tuple[Task, Index, PartialChunk | None]]) -> None:
        futures = submit_tasks(self._connection, self._name, {next(self._numbers): task for task, _, _ in tasks})
        for future, (_, index, partial) in zip(futures, tasks, strict=True):
            self._running[future] = index, partial
            future.add_done_callback(self._finished.put)

    def _submit_more(self, indices: Iterator[Index], write_all_here: bool) -> bool:
        """Returns True if it has seen the end of `indices`."""
        exhausted = False
        # Deep enough for an adaptive cluster to see a backlog, and bounded for the scheduler's sake.
        if len(self._running) + len(self._to_write_here) < max(BATCH, 4 * self._monitor.threads):
            batch = list(islice(indices, BATCH))
            exhausted = len(batch) < BATCH
            if write_all_here:
                self._to_write_here.extend(batch)
            else:
                store, old = StoreRef.of(self._store), StoreRef.of(self._old) if self._old else None
                self._submit([(ChunkTask(store, index, old), index, None) for index in batch])
        while self._to_write_here and self._writing_here < 2 * self._monitor.threads + 2:  # answers take memory
            index = self._to_write_here.popleft()
            partial = chunk.load_partial(self._store, index, self._old)
            if isinstance(partial, CellCounts):
                self._done(index, partial)
            else:
                self._writing_here += 1
                self._submit([(SolveTask(partial.inputs), index, partial)])
        return exhausted

    def _collect(self) -> None:
        """Wait a moment for finished tasks. Their results are fetched together, which spares the scheduler."""
        time.sleep(_TICK if self._finished.empty() else 0)
        futures = [self._finished.get() for _ in range(self._finished.qsize())]
        for future, result in zip(futures, self._monitor.results(futures), strict=True):
            index, partial = self._running.pop(future)
            future.release()
            if partial is not None:
                self._writing_here -= 1
                result = write_checked(StoreRef.of(self._store), index, partial, result)
            if isinstance(result, StoreUnreachable):
                self._tell(f"A worker was given a chunk, but {result.reason}.")
                self._to_write_here.append(index)
            else:
                self._done(index, result)
