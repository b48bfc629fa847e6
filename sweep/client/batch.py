"""Leave a sweep with a batch queue, as parts that need no scheduler, or take it back."""

import contextlib
import logging
import os
from collections.abc import Iterator
from itertools import groupby
from typing import Any
from urllib.parse import unquote_to_bytes

from cluster import arrays, queues, slurm
from cluster.cluster_file import ClusterFile, setting
from cluster.errors import QueueError, TooManyJobsError

from ..errors import IncompleteError, InputError
from ..planning.parts import check_divisible, count_parts, unsolved_parts
from ..store import lifecycle, submissions
from ..store.layout import ChunkIndex
from ..store.lifecycle import Store
from ..store.location import Bucket, Location, StorePath, locate, usable
from ..store.submissions import Submission
from ..store.survey import ChunkState, survey
from . import jobs
from .jobs import Job
from .request import RunRequest, make_store, prepare, public_errors

log = logging.getLogger(__name__)
_MODULE = "sweep job"  # the hidden command in cli/sweeps.py


@contextlib.contextmanager
def _asking() -> Iterator[None]:
    try:
        yield
    except QueueError as error:
        raise IncompleteError(f"The queue does not answer ({error}). Run the same command again later.") from None


@_asking()
def _cancel(location: Location, file: ClusterFile) -> tuple[int, list[str]]:
    """The number of parts taken out of the queue, and why any jobs were left."""
    example, count, left = arrays.make_job(file, _MODULE, "", "example"), 0, []
    for record, (job, *others) in groupby(jobs.not_ended(location, file.kind), lambda job: job.record):
        if job.in_reach and jobs.may_control(record):
            queues.cancel(file.kind, example, record["jobs"])
            record["cancelled"], count = True, count + 1 + len(others)
            submissions.save(location, record)
        else:
            why = f"only {record['owner']} can cancel it" if job.in_reach else job.reason
            left.append(f"Job {', '.join(record['jobs'])} is left as it is: {why}.")
    return count, left


def cancel(store: StorePath, file: ClusterFile) -> int:
    """Returns the number of parts that were taken out of the queue."""
    with public_errors(location := locate(store)), usable(location):
        count, left = _cancel(location, file)
        if not count:
            lifecycle.open_store(location)  # a mistyped path should not pass for a sweep that has ended
    if left and not count:
        raise IncompleteError("\n".join(["Nothing was cancelled.", *left]))
    for line in left:
        log.warning("%s", line)
    return count


def _warn_of_withheld_keys(request: RunRequest, script: str) -> None:
    on_s3 = isinstance(request.location, Bucket) or (request.old and isinstance(request.old.location, Bucket))
    names = sorted(name for name in os.environ if name.startswith(("AWS_", "FSSPEC_S3")))
    if on_s3 and (lost := ",".join(slurm.withheld(script, names))):
        log.warning("--export keeps the settings for S3 from the jobs. Use --export=%s, or put them in ~/.aws.", lost)


def submit(request: RunRequest, file: ClusterFile) -> tuple[Submission | None, int, int]:
    """What was queued, if anything; and how many other unsolved parts are in the queue, and are not."""
    check_divisible(request.plan.spec)
    with public_errors(request.location):
        example = arrays.make_job(file, _MODULE, "", "example")  # so that a bad file is refused before any change
        if file.kind == "slurm":
            _warn_of_withheld_keys(request, example.job_script())
        if request.to_overwrite:
            _cancel(request.location, file)
        store = make_store(request)
        with _asking():  # before the store is read, so that a part which ends in between is not queued again
            queued = jobs.queued(store.location, file.kind)
        states = survey(store)
        parts = queued[-1].record["of"] if queued else count_parts(store.spec, states, example.worker_cores, file.most)
        while True:
            try:
                return _queue_unsolved(store, request.old, file, states, queued, parts)
            except QueueError as error:
                if queued or parts == 1 or not isinstance(error, TooManyJobsError):
                    raise InputError(f"{file.name}: submitting the jobs failed: {error}.") from None
                log.warning("The queue refused %d parts (%s). Trying %d.", parts, error, parts // 2)
                parts //= 2  # any number of parts finishes the sweep


def _queue_unsolved(
    store: Store,
    old: Store | None,
    file: ClusterFile,
    states: dict[ChunkIndex, ChunkState],
    queued: list[Job],
    parts: int,
) -> tuple[Submission | None, int, int]:
    pending, failed = unsolved_parts(store.spec, states, parts)
    # Where the queue is not asked, a part is taken to have ended once it has tried every point.
    running = pending + failed if file.kind == "slurm" else pending
    held = {job.part for job in queued if job.record["of"] == parts}.intersection(running)
    wanted, room = [part for part in pending + failed if part not in held], file.most - len(held)
    record = _queue(store, old, file, wanted[:room], parts) if wanted and room > 0 else None
    return record, len(held), len(wanted) - len(record["parts"] if record else [])


def _queue(store: Store, old: Store | None, file: ClusterFile, numbers: list[int], parts: int) -> Submission:
    """The jobs take the spec from the store, and stop if that is no longer the one which was submitted."""
    logs = os.path.expanduser(setting(file, "log_directory") or f"{file.sweep}-logs")
    arguments = f"{jobs.store_flag(store.location)} --created={jobs.as_word(store.created)}"
    arguments += f" --reuse={jobs.as_word(old.location.url)}" if old else ""

    def job_for(number: str, name: str) -> Any:
        return arrays.make_job(file, _MODULE, f"{arguments} --part={number}/{parts}", name, log_directory=logs)

    record = jobs.new_record(store.location, file.kind, parts, logs)
    with queues.uninterrupted():
        try:
            for job, its_parts in arrays.submit(file, job_for, numbers, jobs.script_name(record)):
                record["jobs"].append(job)
                record["parts"] += its_parts
        except QueueError as error:
            if not record["jobs"]:
                raise
            log.warning("Submitting a job failed (%s).", error)
        try:
            submissions.save(store.location, record)
        except OSError:  # jobs that are not on record could not be cancelled later
            queues.cancel(file.kind, job_for("1", "example"), record["jobs"])
            raise
    return record


def request_of_job(store: str, created: str, reuse: str | None) -> RunRequest:
    """From the arguments that `_queue` gave to a job."""
    store, created, old = (os.fsdecode(unquote_to_bytes(word)) for word in (store, created, reuse or ""))
    with usable(location := locate(store)):
        opened = lifecycle.open_store(location)
    if opened.created != created:
        raise InputError(f"{store}: was overwritten after this job was submitted, so the job does nothing.")
    if old:
        try:
            return prepare(opened.spec, store, reuse=old)
        except InputError as error:  # solving gives the same numbers, only later
            log.warning("Not reusing: %s", error)
    return prepare(opened.spec, store)
