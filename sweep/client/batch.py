"""Leave a sweep with a batch queue, as parts that need no scheduler, or take it back."""

import contextlib
import logging
import math
import os
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote_to_bytes

from cluster import arrays, queues
from cluster.cluster_file import ClusterFile, setting
from cluster.errors import QueueError

from ..errors import IncompleteError, InputError
from ..planning.chunking import Plan
from ..planning.estimate import estimate
from ..planning.parts import check_divisible, count_parts, shares
from ..store import lifecycle, submissions
from ..store.lifecycle import Store
from ..store.location import Location, StorePath, locate, usable
from ..store.submissions import Submission
from ..store.survey import survey
from .request import RunRequest, make_store, prepare, public_errors

log = logging.getLogger(__name__)
_MODULE = "sweep job"  # the hidden command in cli/sweeps.py


def _as_word(text: str) -> str:
    """Percent-encoded, so that no shell and no queue's own language can take any of it for code."""
    return quote(os.fsencode(text), safe="/:")


@contextlib.contextmanager
def _asking() -> Iterator[None]:
    try:
        yield
    except QueueError as error:
        raise IncompleteError(f"The queue does not answer ({error}). Run the same command again later.") from None


def _queued(location: Location, file: ClusterFile) -> list[tuple[Submission, dict[int, str]]]:
    """Each submission that still has parts in the queue, with their jobs."""
    records = [record for record in submissions.load(location) if record["kind"] == file.kind]
    with _asking():
        found = [(r, arrays.still_queued(r["kind"], r["jobs"], r["parts"])) for r in records if not r["cancelled"]]
    return [(record, jobs) for record, jobs in found if jobs]


def _cancel(location: Location, file: ClusterFile) -> int:
    example, count = arrays.make_job(file, _MODULE, "", "example"), 0
    for record, jobs in _queued(location, file):
        with _asking():
            queues.cancel(file.kind, example, record["jobs"])
        record["cancelled"], count = True, count + len(jobs)
        submissions.save(location, record)
    return count


def cancel(store: StorePath, file: ClusterFile) -> int:
    """Returns the number of parts that were taken out of the queue."""
    with public_errors(location := locate(store)), usable(location):
        if not (count := _cancel(location, file)):
            lifecycle.open_store(location)  # a mistyped path should not pass for a sweep that has ended
    return count


def _count_parts(store: Store, file: ClusterFile, example: Any) -> int:
    cost, cores, walltime = estimate(Plan(store.full_spec), None), example.worker_cores, arrays.walltime(file, example)
    chunks, seconds, most = cost["tasks"], cost["cpu_seconds"], arrays.largest_number(file)
    parts = count_parts(chunks, seconds, cores=cores, jobs=file.most, walltime=walltime, most=most)
    if (each := math.ceil(chunks / parts / cores) * seconds / chunks) > walltime * 2 / 3:
        log.warning(
            "Each of the %d parts will take about %s, and the walltime is %s. Ask for more time or cores in %s, "
            "or submit again until all is solved.",
            *(parts, timedelta(seconds=round(each)), timedelta(seconds=walltime), file.name),
        )
    return parts


def submit(request: RunRequest, file: ClusterFile) -> tuple[Submission | None, int, int]:
    """What was queued, if anything; and how many other unsolved parts are in the queue, and are not."""
    check_divisible(request.plan.spec)
    with public_errors(request.location):
        example = arrays.make_job(file, _MODULE, "", "example")  # so that a bad file is refused before any change
        if request.to_overwrite:
            _cancel(request.location, file)
        store = make_store(request)
        # The queue is asked first, so that a part which ends in between is not queued again.
        queued = _queued(store.location, file)
        states = survey(store)
        finished = {index for index, state in states.items() if state.finished}
        if len(finished) == Plan(store.spec).tasks:
            return None, 0, 0
        parts = queued[-1][0]["of"] if queued else _count_parts(store, file, example)
        unsolved = {n: share for n, share in shares(store.spec, parts).items() if not finished.issuperset(share)}
        attempted = {index for index, state in states.items() if state.attempted}
        pending = {number for number, share in unsolved.items() if not attempted.issuperset(share)}
        # Where the queue cannot be asked, a part is taken to have ended once it has tried every cell.
        running = unsolved if file.kind == "slurm" else pending
        held = {n: job for record, jobs in queued for n, job in jobs.items() if record["of"] == parts and n in running}
        wanted = sorted((number for number in unsolved if number not in held), key=lambda n: n not in pending)
        record = _queue(store, request.old, file, wanted, parts, list(held.values())) if wanted else None
    return record, len(held), len(wanted) - len(record["parts"] if record else [])


def _queue(
    store: Store, old: Store | None, file: ClusterFile, numbers: list[int], parts: int, others: list[str]
) -> Submission | None:
    """The jobs take the spec from the store, and stop if that is no longer the one which was submitted."""
    logs = os.path.expanduser(setting(file, "log_directory") or f"{file.sweep}-logs")
    arguments = f"--store={_as_word(store.location.url)} --created={_as_word(store.created)}"
    arguments += f" --reuse={_as_word(old.location.url)}" if old else ""

    def job_for(number: str, name: str) -> Any:
        return arrays.make_job(file, _MODULE, f"{arguments} --part={number}/{parts}", name, log_directory=logs)

    now, folder = datetime.now(UTC).isoformat(), str(Path(logs).absolute())
    record = Submission(time=now, kind=file.kind, jobs=[], parts=[], of=parts, logs=folder, cancelled=False)
    with queues.uninterrupted():
        try:
            for job, its_parts in arrays.submit(file, job_for, numbers, others):
                record["jobs"].append(job)
                record["parts"] += its_parts
        except QueueError as error:
            if not record["jobs"]:
                raise InputError(
                    f"{file.name}: the queue refused {len(numbers)} parts: {error}.\n"
                    "If it has a limit on jobs: with a longer walltime or more cores, there are fewer parts."
                ) from None
            log.warning("The queue refused a job (%s).", error)
        if not record["jobs"]:
            return None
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
