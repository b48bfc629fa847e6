"""Workers as batch jobs, through dask-jobqueue."""

import contextlib
import logging
import math
import signal
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client

from .connect import LOOPBACK, Connection
from .errors import LostError, UnusableError

_KINDS = {kind.lower(): f"{kind}Cluster" for kind in ("SLURM", "PBS", "SGE", "LSF", "Moab", "OAR", "HTCondor")}
_ONE_THREAD = "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1"
_POLL = 5.0  # seconds between looks at the queue
_FAILED_STARTS = 3  # rounds of jobs that may end with no worker seen


@dataclass(frozen=True)
class ClusterFile:
    name: str  # of the file, for messages
    kind: str
    least: int
    most: int
    patience: float  # seconds without a worker
    options: Mapping[str, Any]  # dask-jobqueue's own


def _parse(data: Mapping[str, Any], name: str) -> ClusterFile:
    """A cluster file has `kind`, `jobs` and `queue_timeout`. Every other key is dask-jobqueue's."""
    options, faults = dict(data), []
    kind, jobs, wait = options.pop("kind", None), options.pop("jobs", 1), options.pop("queue_timeout", "24h")
    if str(kind).lower() not in _KINDS:
        faults.append(
            f"kind: {'is missing' if kind is None else f'{kind!r} is unknown'}. Use one of {', '.join(_KINDS)}."
        )
    adaptive = isinstance(jobs, dict) and set(jobs) <= {"min", "max"}
    least, most = (jobs.get("min", 0), jobs.get("max")) if adaptive else (jobs, jobs)
    if not (type(least) is int and type(most) is int and 0 <= least <= most and 1 <= most <= 100_000):
        faults.append(f"jobs: {jobs!r} is not a number of jobs. Write jobs = 4, or jobs = {{ min = 1, max = 20 }}.")
    try:
        patience = float(parse_timedelta(wait))
    except (ValueError, KeyError, TypeError, IndexError, AttributeError):
        patience = math.nan
    if not patience > 0:
        faults.append(f'queue_timeout: {wait!r} is not a time. Write one such as "12h".')
    for key, value in options.items():
        if isinstance(value, str) and not value.isprintable():  # it would start a new line of the job script
            faults.append(f"{key}: {value!r} has a line break or control character. Remove it.")
    if faults:
        raise UnusableError("\n".join(f"{name}: {fault}" for fault in faults))
    return ClusterFile(name, str(kind).lower(), least, most, patience, options)


def _options(file: ClusterFile) -> dict[str, Any]:
    """The user's options over dask-jobqueue's configuration, with our few defaults."""
    options = dict(file.options)

    def setting(key: str) -> Any:
        return options.get(key, dask.config.get(f"jobqueue.{file.kind}.{key}", None))

    scheduler = {"dashboard_address": f"{LOOPBACK}:0", **(setting("scheduler_options") or {})}
    if not (setting("interface") or {"host", "interface"} & set(scheduler)):
        scheduler["host"] = socket.gethostname()  # one address that the nodes know, not every interface
    prologue = setting("job_script_prologue") or []
    return options | {
        "scheduler_options": scheduler,
        "job_script_prologue": [_ONE_THREAD, *([prologue] if isinstance(prologue, str) else prologue)],
        "processes": setting("processes") or 1,  # threads share one compiled solver
        "silence_logs": options.get("silence_logs", logging.CRITICAL),
    }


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
    file = _parse(data, name)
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
        cluster = getattr(dask_jobqueue, _KINDS[file.kind])(**_options(file))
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
