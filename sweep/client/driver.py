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
from cluster.dispatch import BATCH, Watch, send
from cluster.wrapper import Job

from ..store.layout import Index
from ..store.lifecycle import Store
from ..worker import chunk
from ..worker.chunk import Draft, Outcome
from ..worker.tasks import Address, Blind, Fill, Solve, blind_workers

log = logging.getLogger(__name__)
_TICK = 0.05  # seconds


class Driver:
    """Workers write their own chunks. Where one cannot, the answer comes back and is written from here."""

    def __init__(
        self, connection: Connection, store: Store, old: Store | None, done: Callable[[Index, Outcome], None]
    ) -> None:
        self._connection, self._store, self._old, self._done = connection, store, old, done
        self._name, self._numbers = uuid.uuid4().hex[:12], count()
        self._watch = Watch(connection, self._name)
        self._flying: dict[Any, tuple[Index, Draft | None]] = {}  # by future; a Draft means a Solve
        self._landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._to_carry: deque[Index] = deque()
        self._carrying = 0
        self._told = False

    def run(self, indices: Iterator[Index]) -> None:
        client = self._connection.client
        blind = {} if self._connection.in_process else blind_workers(client, self._store, self._old)
        if blind:
            self._tell(describe(blind))
        try:
            while True:
                self._watch.look()
                exhausted = self._top_up(indices, carry_all=bool(blind))
                if exhausted and not self._flying and not self._to_carry:
                    return
                self._land()
        finally:
            for future in self._flying:  # the scheduler drops a task that nobody wants
                future.release()

    def _tell(self, why: str) -> None:
        if not self._told:
            self._told = True
            log.warning("%s\nResults will be written through this process instead, which is slower.", why)

    def _launch(self, jobs: list[tuple[Job, Index, Draft | None]]) -> None:
        futures = send(self._connection, self._name, {next(self._numbers): job for job, _, _ in jobs})
        for future, (_, index, draft) in zip(futures, jobs, strict=True):
            self._flying[future] = index, draft
            future.add_done_callback(self._landed.put)

    def _top_up(self, indices: Iterator[Index], carry_all: bool) -> bool:
        """Returns True if it has seen the end of `indices`."""
        exhausted = False
        # Deep enough for an adaptive cluster to see a backlog, and bounded for the scheduler's sake.
        if len(self._flying) + len(self._to_carry) < max(BATCH, 4 * self._watch.threads):
            batch = list(islice(indices, BATCH))
            exhausted = len(batch) < BATCH
            if carry_all:
                self._to_carry.extend(batch)
            else:
                store, old = Address.of(self._store), Address.of(self._old) if self._old else None
                self._launch([(Fill(store, index, old), index, None) for index in batch])
        while self._to_carry and self._carrying < 2 * self._watch.threads + 2:  # answers take memory
            index = self._to_carry.popleft()
            draft = chunk.begin(self._store, index, self._old)
            if isinstance(draft, Outcome):
                self._done(index, draft)
            else:
                self._carrying += 1
                self._launch([(Solve(draft.question), index, draft)])
        return exhausted

    def _land(self) -> None:
        """Wait a moment for finished tasks. Their results are fetched together, which spares the scheduler."""
        time.sleep(_TICK if self._landed.empty() else 0)
        futures = [self._landed.get() for _ in range(self._landed.qsize())]
        for future, result in zip(futures, self._watch.results(futures), strict=True):
            index, draft = self._flying.pop(future)
            future.release()
            if draft is not None:
                self._carrying -= 1
                result = Address.of(self._store).finish(index, draft, result)
            if isinstance(result, Blind):
                self._tell(f"A worker was given a chunk, but {result.reason}.")
                self._to_carry.append(index)
            else:
                self._done(index, result)
