"""SLURM's commands. A job's id is "123", or "123;name" if it went to another cluster."""

import contextlib
import math
import os
import re
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tenacity

from .commands import IDS_AT_ONCE, MAY_BE_QUEUED, PATIENCE, call
from .errors import QueueError, TooManyJobsError, UnusableError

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
NOTICE = 15  # seconds before its walltime by which a job asks to be requeued; chosen
# How sbatch names a limit on jobs: an array's size, a user's or account's count, a site's own rule, or a full queue.
_TOO_MANY_JOBS = (
    r"(?i)array spec|submit ?(job|limit)|job limit|(many|of)( \w+)? jobs"
    r"|queue full|MaxJobCount|retrying.*(unavail|try again)"
)
# SLURM has one sentence for every limit of an account or a QOS, and names the reason before it.
_POLICY = r"Job violates accounting/QOS policy( \(job submit limit.*?\))?"
_REASON = r"\b(?:QOS|Assoc|Max)[A-Z]\w+"
_PAUSES = (1, 3, 1)  # seconds from each failure of sbatch to a look in the queue; chosen
# Variables of the user's shell beat a script's directives. Each is unset for a script that has this one.
_OVERRIDES = {"OUTPUT": "-o", "ERROR": "-e", "JOB_NAME": "-J", "SIGNAL": "--signal", "ARRAY_INX": "", "WAIT": ""}
_patiently = tenacity.retry(wait=tenacity.wait_exponential(0.5), stop=tenacity.stop_after_attempt(4), reraise=True)


class Listing(NamedTuple):
    """What SLURM says of the latest job that was given an id."""

    state: str
    reason: str
    partitions: str  # with commas
    user: str
    command: str  # it holds the path from which sbatch read the script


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


def withheld(script: str, variables: Iterable[str]) -> list[str]:
    """Those of these variables of ours that the script's --export keeps from its job, and that it does not set."""
    asked = re.findall(r"(?m)^#SBATCH.*\s--export[=\s]\s*(\S+)", script)
    export = os.environ.get("SBATCH_EXPORT") or ["ALL", *asked][-1]
    return [] if re.search(r"(?i)\ball\b", export) else [name for name in variables if name not in export + script]


def _raise_if_limited(refusal: str) -> None:
    """Raise if sbatch has met one of the site's limits, which asking again at once would not pass."""
    rest, by_policy = re.subn(_POLICY, "", refusal)
    reason = " ".join(re.findall(_REASON, rest)) if by_policy else ""
    if re.search(_TOO_MANY_JOBS, reason or rest):
        raise TooManyJobsError(refusal)
    if reason:
        raise QueueError(
            f"{refusal}. Fewer jobs would not pass {reason}. Change what it limits, such as `walltime`, `cores` or "
            "`memory`, or choose another `queue` or `account`"
        )
    if by_policy:
        raise QueueError(f"{refusal}. SLURM does not say which limit it is. Check `jobs`, `walltime` and `cores`")


def _sbatch(path: Path, script: str) -> str:
    """Return what sbatch says, or the id of the job if it was queued though sbatch failed. Errors may pass."""
    unset = tuple(f"SBATCH_{name}" for name, flag in _OVERRIDES.items() if f"#SBATCH {flag}" in script)
    elsewhere = "SBATCH_CLUSTERS" in os.environ or re.search(r"(?m)^#SBATCH.*\s(-M|--cluster)", script)
    for pause in _PAUSES:
        try:
            return call("sbatch", str(path), unset=unset)
        except QueueError as error:
            refusal = str(error)
        _raise_if_limited(refusal)
        time.sleep(pause)
        queue = None
        with contextlib.suppress(QueueError):
            queue = None if elsewhere else call("squeue", "--me", "--all", "--states=all", "-h", "--format=%F|%o")
        if queued := re.search(rf"(\d+)\|{re.escape(str(path))}", queue or ""):
            return queued[1]
        if queue is None and "timed out" in refusal:
            raise QueueError(f"{refusal}; {MAY_BE_QUEUED}")
    raise QueueError(refusal)


def submit(script: str, script_name: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, script_name)
        path.write_bytes(os.fsencode(script))
        said = _sbatch(path, script)
    # A site's wrapper may print other numbers first, or ask for the parsable form.
    for form in (r"Submitted batch job (\d+)(?: on cluster (\S+))?", r"(?m)^(\d+)(?:;(\S+))?$", r"(\d+)()"):
        if match := re.search(form, said):
            return ";".join(filter(None, match.groups()))
    raise QueueError(f"sbatch gave no job id: {said!r}; {MAY_BE_QUEUED}")


def _batches(ids: Iterable[str]) -> Iterator[tuple[list[str], list[str], str]]:
    """Numbers of jobs on one cluster, with the flags that name it and the ending of their ids."""
    by_cluster: dict[str, list[str]] = {}
    for number, _, cluster in (job.partition(";") for job in ids):
        by_cluster.setdefault(cluster, []).append(number)
    for cluster, numbers in by_cluster.items():
        flags, ending = ([f"--clusters={cluster}"], f";{cluster}") if cluster else ([], "")
        for start in range(0, len(numbers), IDS_AT_ONCE):
            yield numbers[start : start + IDS_AT_ONCE], flags, ending


def _ask(command: str, ids: Iterable[str], seconds: float) -> dict[str, Listing]:
    found: dict[str, Listing] = {}
    for numbers, flags, ending in _batches(ids):
        try:
            said = call(*command.split(), "--noheader", *flags, f"--jobs={','.join(numbers)}", seconds=seconds)
        except QueueError as error:
            if "Invalid job id" in str(error):  # squeue's answer when it knows none of them
                continue
            raise
        rows = re.findall(r"(?m)^\s*(\d+(?:_\d+)?)\|([A-Z_]+).*?\|(.*?)\|(.*?)\|(.*?)\|(.*)", said)
        found |= {job + ending: Listing(*fields) for job, *fields in rows}
    return found


def listed(ids: Iterable[str], seconds: float = PATIENCE) -> dict[str, Listing]:
    """Return those of these jobs that the queue still lists. An array's members are "123_4"."""
    return _ask("squeue --all --array --states=all --format=%i|%T|%r|%P|%u|%o", ids, seconds)


def accounted(ids: Iterable[str], seconds: float = PATIENCE) -> dict[str, Listing]:
    """As `listed`, for jobs that the queue has forgotten. Not every site keeps accounts."""
    with contextlib.suppress(QueueError):
        return _ask(
            "sacct --parsable2 --allocations --format=JobID,State,Reason,Partition,User,SubmitLine", ids, seconds
        )
    return {}


def configuration(seconds: float = PATIENCE) -> dict[str, str]:
    """Of the cluster that the commands reach from here."""
    return dict(re.findall(r"(?m)^(\w+) *= *(.*)", call("scontrol", "show", "config", seconds=seconds)))


def script_of(job: str, seconds: float) -> str:
    """Empty if this user may not read it."""
    numbers, flags, _ = next(_batches([job]))
    with contextlib.suppress(QueueError):
        return call("scontrol", *flags, "write", "batch_script", *numbers, "-", seconds=seconds)
    return ""


def end_time(job: str) -> float:
    """Return the time at which a running job reaches its walltime, in seconds since 1970."""
    said = call("env", "SLURM_TIME_FORMAT=%s", "scontrol", "show", "job", job)
    match = re.search(r"\bEndTime=(\d+)\s", said)
    return float(match[1]) if match else math.inf


@_patiently
def requeue(job: str) -> None:
    """Put a job back in the queue. Without Incomplete, SLURM would also start one that has just been cancelled."""
    call("scontrol", "requeue", "Incomplete", job)


@_patiently
def cancel(ids: Sequence[str]) -> None:
    for numbers, flags, _ in _batches(ids):
        call("scancel", "--quiet", *flags, *numbers)
