"""SLURM's commands. A job's id is "123", or "123;name" if it went to another cluster."""

import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import tenacity

from .commands import IDS_AT_ONCE, call
from .errors import QueueError, UnusableError

ENDED = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
)
# Variables of the user's shell beat a script's directives. Each is unset for a script that has this one.
_OVERRIDES = {"OUTPUT": "-o", "ERROR": "-e", "JOB_NAME": "-J", "SIGNAL": "--signal", "ARRAY_INX": "", "WAIT": ""}
_patiently = tenacity.retry(wait=tenacity.wait_exponential(0.5), stop=tenacity.stop_after_attempt(4), reraise=True)


def quote_header(job: Any, label: str = "%J") -> None:
    """Make the name and the log folder in the header of dask-jobqueue's `job` mean what they say, as it does not."""
    name = str(job.job_name or "worker").strip('"')
    ours = {f"-J {job.job_name}": ("-J", name)}
    if job.log_directory is not None:
        path = str(Path(f"{job.log_directory}/{name}").absolute())  # or a --chdir would move it
        if "\\" in path or "\n" in path:
            raise UnusableError(f"SLURM cannot write logs to {path!r}. Set log_directory to a plainer path.")
        for flag, ending in (("-e", "err"), ("-o", "out")):
            theirs = f"{flag} {job.log_directory}/{job.job_name or name}-%J.{ending}"
            ours[theirs] = flag, f"{path.replace('%', '%%')}-{label}.{ending}"
    for theirs, (flag, text) in ours.items():
        escaped = re.sub(r'(["\\])', r"\\\1", text)
        job.job_header = job.job_header.replace(f"#SBATCH {theirs}", f'#SBATCH {flag} "{escaped}"', 1)


def submit(script: str) -> str:
    unset = tuple(f"SBATCH_{name}" for name, flag in _OVERRIDES.items() if f"#SBATCH {flag}" in script)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.sh").write_bytes(os.fsencode(script))
        try:
            said = call("sbatch", str(Path(folder, "job.sh")), unset=unset)
        except QueueError as error:
            doubt = "; it may have been queued all the same, so check squeue" * ("timed out" in str(error))
            raise QueueError(f"{error}{doubt}") from None
    # A site's wrapper may print other numbers first, or ask for the parsable form.
    for form in (r"Submitted batch job (\d+)(?: on cluster (\S+))?", r"(?m)^(\d+)(?:;(\S+))?$", r"(\d+)()"):
        if match := re.search(form, said):
            return ";".join(filter(None, match.groups()))
    raise QueueError(f"sbatch gave no job id: {said!r}")


def _batches(ids: Iterable[str]) -> Iterator[tuple[list[str], list[str], str]]:
    """Numbers of jobs on one cluster, with the flags that name it and the ending of their ids."""
    by_cluster: dict[str, list[str]] = {}
    for number, _, cluster in (job.partition(";") for job in ids):
        by_cluster.setdefault(cluster, []).append(number)
    for cluster, numbers in by_cluster.items():
        for start in range(0, len(numbers), IDS_AT_ONCE):
            yield (
                numbers[start : start + IDS_AT_ONCE],
                [f"--clusters={cluster}"] * bool(cluster),
                cluster and f";{cluster}",
            )


def _table(text: str, ending: str) -> dict[str, str]:
    return {job + ending: state for job, state in re.findall(r"(?m)^\s*(\d+(?:_\d+)?)\|([A-Z_]+)", text)}


def listed(ids: Iterable[str]) -> dict[str, str]:
    """The state of each of these jobs that the queue still lists. An array's members are "123_4"."""
    found: dict[str, str] = {}
    for numbers, flags, ending in _batches(ids):
        options = ["--noheader", "--all", "--array", "--states=all", "--format=%i|%T", f"--jobs={','.join(numbers)}"]
        try:
            found |= _table(call("squeue", *flags, *options), ending)
        except QueueError as error:
            if "Invalid job id" not in str(error):  # its answer when it knows none of them
                raise
    return found


def accounted(ids: Iterable[str]) -> dict[str, str]:
    """As `listed`, for jobs that the queue has forgotten. Not every site keeps accounts."""
    found: dict[str, str] = {}
    for numbers, flags, ending in _batches(ids):
        options = ["--noheader", "--parsable2", "--allocations", "--format=JobID,State", f"--jobs={','.join(numbers)}"]
        found |= _table(call("sacct", *flags, *options), ending)
    return found


@_patiently
def requeue(job: str) -> None:
    """Unless it no longer runs: SLURM would also start one that has just been cancelled."""
    if listed([job]).get(job) == "RUNNING":
        call("scontrol", "requeue", job)


@_patiently
def cancel(ids: Sequence[str]) -> None:
    for numbers, flags, _ in _batches(ids):
        call("scancel", "--quiet", *flags, *numbers)
