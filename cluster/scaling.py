"""The one controller that decides how many batch jobs a run holds."""

import itertools
import logging
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import dask.config
from dask.utils import parse_timedelta

from . import queues, slurm
from .cluster_file import ClusterFile, file_errors
from .errors import LostError, QueueError

log = logging.getLogger(__name__)
# All chosen.
_AT_ONCE = 20  # submissions between two looks at the workers
_POLL = 30.0  # seconds between questions to the queue. The first few come sooner, unless a job runs.
_REFUSED = 60.0  # seconds before a queue that refused a job is tried again
_FAILED_ROUNDS = 3  # of jobs that may end with no worker seen


@dataclass
class _Job:
    id: str
    seen: float | None = None  # when it last had a worker connected


class Controller:
    """A job counts as held from its submission until the queue says that it has ended, or it is cancelled."""

    def __init__(self, file: ClusterFile, make_job: Callable[[str], Any]) -> None:
        """`make_job` gives dask-jobqueue's job for a worker's name."""
        self._file, self._make_job, self._example = file, make_job, make_job("example")
        self._jobs: dict[str, _Job] = {}  # by name
        self._names = (f"hedgesweep{number}" for number in itertools.count())
        self._asked = self._worked = time.monotonic()
        self._poll, self._refused = 2.0, -math.inf
        self._failed_to_start: list[str] = []  # their states, since a worker was last seen
        self._most_held = 1  # a site may allow fewer than are wanted
        self._said: set[str] = set()
        # A job whose workers have left may be restarting them. Where the queue can tell, it gets the time to.
        self._grace = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        self._grace += 2 * _POLL * (file.kind == "slurm")

    def start(self) -> None:
        """Raises UnusableError if the queue takes no job at all."""
        with file_errors(self._file):
            self._submit()
        self._grow(self._file.least)

    def update(self, busy: Mapping[str, bool], remaining: int) -> None:
        file, now = self._file, time.monotonic()
        connected = {name.partition("-")[0] for name in busy}  # a job's processes are NAME-0, NAME-1, ...
        for name in connected & set(self._jobs):
            self._jobs[name].seen = now
        if busy:
            self._worked, self._poll, self._failed_to_start = now, _POLL, []
        if file.kind == "slurm" and now - self._asked >= self._poll:
            self._drop_ended()
            self._asked, self._poll = time.monotonic(), min(2 * self._poll, _POLL)
        self._drop([name for name, job in self._jobs.items() if job.seen is not None and now - job.seen > self._grace])

        wanted = min(max(math.ceil(remaining / self._example.worker_cores), file.least, 1), file.most)
        if len(self._failed_to_start) >= _FAILED_ROUNDS * min(wanted, self._most_held):
            raise LostError(
                f"{len(self._failed_to_start)} batch jobs ended before their worker connected, the last as "
                f"{self._failed_to_start[-1]}. Their output says why: set log_directory in {file.name}, and check "
                "`python` and `interface` there."
            )
        if now - self._worked > file.patience:
            raise LostError(f"No batch job has run for {file.patience:g} s, the queue_timeout of {file.name}.")
        # Only a job that runs and has nothing to do is given up. One that waits costs nothing, and keeps its place.
        running = [name for name in self._jobs if name in connected]
        working = {name.partition("-")[0] for name in busy if busy[name]}
        self._drop([name for name in running if name not in working][: max(0, len(running) - wanted)])
        self._grow(wanted)

    def close(self) -> None:
        if not self._drop(list(self._jobs)):
            log.warning("These jobs may still be queued: %s.", " ".join(job.id for job in self._jobs.values()))

    def _warn_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            log.warning("%s", message)

    def _submit(self) -> None:
        name = next(self._names)
        job = self._make_job(name)
        with queues.uninterrupted():
            self._jobs[name] = _Job(queues.submit(self._file.kind, job))
        self._most_held = max(self._most_held, len(self._jobs))

    def _grow(self, wanted: int) -> None:
        if time.monotonic() - self._refused < _REFUSED:
            return
        try:
            for _ in range(min(wanted - len(self._jobs), _AT_ONCE)):
                self._submit()
        except QueueError as error:
            self._refused, held = time.monotonic(), len(self._jobs)
            message = (
                f"Submitting a job failed ({error}). Going on with {held} of {wanted} jobs, and asking again later."
            )
            self._warn_once(f"refused at {held}", message)

    def _drop(self, names: list[str]) -> bool:
        """Cancel jobs. If the queue does not answer, they still count as held."""
        if not names:
            return True
        with queues.uninterrupted():
            try:
                queues.cancel(self._file.kind, self._example, [self._jobs[name].id for name in names])
            except QueueError as error:
                self._warn_once("cancel", f"Jobs could not be cancelled: {error}.")
                return False
            for name in names:
                del self._jobs[name]
                self._refused = -math.inf  # there may be room now
        return True

    def _drop_ended(self) -> None:
        ids = {job.id for job in self._jobs.values()}
        try:
            listed = slurm.listed(ids)
        except QueueError as error:
            self._warn_once("ask", f"The queue does not say how the jobs are ({error}). They are left as they are.")
            return
        states = {job: listing.state for job, listing in (listed | slurm.accounted(ids - set(listed))).items()}
        ended = []
        for name, job in self._jobs.items():
            if (state := states.get(job.id)) in slurm.ENDED:
                ended.append(name)
            elif state == "PENDING":  # it may have been requeued
                job.seen = None
            elif state is None and job.seen is None:
                self._warn_once("unlisted", f"The queue does not list job {job.id}. It is taken to be waiting.")
        failed = [states[self._jobs[name].id] for name in ended if self._jobs[name].seen is None]
        if self._drop(ended):  # cancelled too, or a job whose node failed could be requeued beside its replacement
            self._failed_to_start += failed
