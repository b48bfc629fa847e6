"""SLURM's commands. A job's id is "123", or "123;name" if it went to another cluster."""

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .commands import IDS_AT_ONCE, call
from .errors import QueueError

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


def quote_header(job: Any, label: str = "%J") -> None:
    """Make the name and the log folder in the header of dask-jobqueue's `job` stay text, as it does not."""

    def quoted(text: str) -> str:
        return text if re.fullmatch(r'[\w%./+-]*|"[^"]*"', text) else '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'

    name = str(job.job_name or "worker")
    lines = {f"#SBATCH -J {name}": f"#SBATCH -J {quoted(name)}"}
    for flag, ending in (("-e", "err"), ("-o", "out")):
        ours = f"{quoted(str(job.log_directory))}/{quoted(name)}-{label}.{ending}"
        lines[f"#SBATCH {flag} {job.log_directory}/{name}-%J.{ending}"] = f"#SBATCH {flag} {ours}"
    job.job_header = "\n".join(lines.get(line, line) for line in job.job_header.split("\n"))


def submit(script: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.sh").write_bytes(os.fsencode(script))
        try:
            said = call("sbatch", str(Path(folder, "job.sh")))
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


def cancel(ids: Iterable[str]) -> None:
    for numbers, flags, _ in _batches(ids):
        call("scancel", "--quiet", *flags, *numbers)
