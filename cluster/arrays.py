"""Run a command once for each of some numbers, as batch jobs that need no scheduler: on SLURM, one job array."""

import contextlib
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from . import queues, slurm
from .cluster_file import ClusterFile, cluster_class, file_errors, job_options, setting
from .commands import call
from .errors import QueueError

# SLURM looks at the time every 30 s, so the signal comes 15 to 45 s before the walltime.
_REQUEUE = "#SBATCH --requeue --open-mode=append\n#SBATCH --signal=B:USR1@15"
_LARGEST_INDEX = 1000  # SLURM's default
_UNKNOWN_WALLTIME = 3600.0  # seconds; chosen


def make_job(file: ClusterFile, module: str, arguments: str, name: str, **changes: Any) -> Any:
    """Dask-jobqueue's job, with `python -m module arguments` in place of a worker. It adds --nthreads and more."""
    job_class, options = cluster_class(file).job_cls, job_options(file)
    options |= {"python": f"{options['python']} -P", "worker_command": module, "worker_extra_args": [], "processes": 1}
    with file_errors(file):
        return job_class(arguments, name=name, **options | changes)


def walltime(file: ClusterFile, job: Any) -> float:
    """In seconds, as the queue will read it."""
    text = str(setting(file, "walltime") or "")
    if file.kind == "slurm":
        asked = re.findall(r"(?m)^#SBATCH.*?\s(?:-t\s*|--time[=\s]\s*)[\"']?([\w:-]+)", job.job_header)
        text = os.environ.get("SBATCH_TIMELIMIT") or "".join(asked[-1:])
    if not (match := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", text)):
        return math.inf if text.upper() in ("UNLIMITED", "INFINITE") else _UNKNOWN_WALLTIME
    numbers = [int(number) for number in match[2].split(":")]
    if match[1] or file.kind == "oar" or len(numbers) == 3:
        first = 3600
    else:  # the unit of the first of one number, or of two
        first = {"slurm": (60, 60), "lsf": (60, 3600)}.get(file.kind, (1, 60))[len(numbers) - 1]
    return 86_400 * int(match[1] or 0) + sum(n * first / 60**i for i, n in enumerate(numbers)) or math.inf


def largest_number(file: ClusterFile) -> int:
    if file.kind == "slurm":
        with contextlib.suppress(QueueError):
            if match := re.search(r"MaxArraySize\s*=\s*(\d+)", call("scontrol", "show", "config")):
                return max(1, int(match[1]) - 1)
    return _LARGEST_INDEX


def ranges(numbers: Sequence[int]) -> str:
    """Ascending numbers, as in "1-3,7"."""
    starts = [n for i, n in enumerate(numbers) if i == 0 or numbers[i - 1] != n - 1]
    ends = [n for i, n in enumerate(numbers) if i + 1 == len(numbers) or numbers[i + 1] != n + 1]
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))


def submit(
    file: ClusterFile, job_for: Callable[[str, str], Any], numbers: Sequence[int], others: Sequence[str]
) -> Iterator[tuple[str, Sequence[int]]]:
    """Yields each job's id as it is queued, with its numbers. `job_for` takes a number as shell text, and a name.

    With the `others` that are still queued, at most `jobs` run at once. Only SLURM can be told that, so elsewhere
    only that many are submitted, from the first of `numbers` on.
    """
    if file.kind != "slurm":
        for number in numbers[: max(0, file.most - len(others))]:
            yield queues.submit(file.kind, job_for(str(number), f"part{number}")), [number]
        return
    job = job_for("${SLURM_ARRAY_TASK_ID}", "part")
    slurm.quote_header(job, "%A_%a")
    job.job_header = f"{_REQUEUE}\n{job.job_header}"  # first, so that the user's own directives win
    job.job_header += f"\n#SBATCH --array={ranges(sorted(numbers))}%{file.most}"
    if others and len(others) + len(numbers) > file.most:
        arrays = dict.fromkeys(re.split("[_;]", other)[0] for other in others)
        job.job_header += f"\n#SBATCH --dependency=afterany:{':'.join(arrays)}"
    job.job_header += "\ntrap '' USR1"  # or it would kill a job that is still starting
    yield queues.submit(file.kind, job), numbers


def still_queued(kind: str, jobs: Sequence[str], numbers: Sequence[int]) -> dict[int, str]:
    """The id for each number of one submission that waits or runs. A queue that cannot be asked has them all."""
    if kind != "slurm":
        return dict(zip(numbers, jobs, strict=True))
    states, (array, semicolon, cluster) = slurm.listed(jobs), jobs[0].partition(";")
    members = {number: f"{array}_{number}{semicolon}{cluster}" for number in numbers}
    # The queue lists a job for as long as it has it, so here one that is missing has ended. At worst it runs twice.
    return {n: job for n, job in members.items() if states.get(job) not in (None, "COMPLETING", *slurm.ENDED)}
