"""Workers as batch jobs, through dask-jobqueue."""

import contextlib
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping
from typing import Any

from distributed import Client

from .cluster_file import KINDS, ClusterFile, cluster_options, parse
from .connect import Connection
from .errors import LostError, UnusableError

_POLL = 5.0  # seconds between looks at the queue
_FAILED_STARTS = 3  # rounds of jobs that may end with no worker seen


class _Jobs:
    def __init__(self, cluster: Any, file: ClusterFile) -> None:
        self._cluster, self._request = cluster, file
        self._looked = self._worked = time.monotonic()
        self._ended = 0  # since a worker was last seen

    def _finished_jobs(self) -> list[Any]:
        """Only SLURM is asked. Elsewhere, dask notices the end of a job whose worker had connected."""
        jobs = {name: job.job_id for name, job in list(self._cluster.workers.items()) if job.job_id}
        if self._request.kind != "slurm" or not jobs:
            return []
        try:
            command = ["squeue", "--me", "--noheader", "--format=%A"]
            queued = subprocess.run(command, capture_output=True, text=True, check=True, timeout=30).stdout.split()
        except (OSError, subprocess.SubprocessError):
            return []
        return [name for name, job_id in jobs.items() if job_id not in queued]

    def tend(self, workers: int) -> str:
        file, now = self._request, time.monotonic()
        if workers:
            self._worked, self._ended = now, 0
        if now - self._looked > _POLL:
            self._looked = now
            if finished := self._finished_jobs():
                self._ended += len(finished)
                with contextlib.suppress(RuntimeError):  # a refusal of some other job, which is dealt with below
                    self._cluster.sync(self._cluster.scale_down, finished)
            if file.least == file.most:
                self._cluster.scale(jobs=file.most)
            # While some jobs work, a refusal may be no more than a busy queue or a limit on jobs.
            with contextlib.suppress(RuntimeError) if workers else _submitting(file):
                self._cluster.sync(_all_queued, self._cluster)
        if not workers and self._ended >= _FAILED_STARTS * max(1, file.least):
            raise LostError(
                f"{self._ended} batch jobs ended before their worker connected. Their output says why: set "
                f"log_directory in {file.name}, and check `python` and `interface` there."
            )
        if now - self._worked > file.patience:
            raise LostError(f"No batch job has run for {file.patience:g} s, the queue_timeout of {file.name}.")
        return "Waiting for batch jobs to leave the queue and start."


@contextlib.contextmanager
def _submitting(file: ClusterFile) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise UnusableError(f"{file.name}: the {file.kind} jobs cannot be started: {error}") from None


async def _all_queued(cluster: Any) -> None:
    """Submit again each job that the queue refused, and raise if it still does. Dask would only log that."""
    await cluster
    for job in list(cluster.workers.values()):
        await job


@contextlib.contextmanager
def batch(data: Mapping[str, Any], name: str) -> Iterator[Connection]:
    """Start a scheduler here and workers in the queue, and cancel the jobs at the end."""
    file = parse(data, name)
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError:
        raise UnusableError(
            "--cluster needs the jobqueue extra. Run `pip install dask-jobqueue`, "
            "or in a clone `pip install '.[jobqueue]'`."
        ) from None
    # Importing dask_jobqueue.runner makes Ctrl-C exit with code 0, as if the sweep were done.
    signal.signal(signal.SIGINT, on_interrupt)
    with _submitting(file):
        cluster = getattr(dask_jobqueue, KINDS[file.kind])(**cluster_options(file))
    try:
        with _submitting(file):
            cluster.scale(jobs=max(1, file.least))
            cluster.sync(_all_queued, cluster)
        if file.least < file.most:
            cluster.adapt(minimum_jobs=file.least, maximum_jobs=file.most)
        with Client(cluster, set_as_default=False) as client:
            yield Connection(client, queue=_Jobs(cluster, file))
    finally:
        with contextlib.suppress(AssertionError):  # dask asserts that even a job that never started was closed
            cluster.close()
