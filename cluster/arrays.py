"""Run a command once for each of some numbers, as batch jobs that need no scheduler: on SLURM, one job array."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from . import queues, slurm
from .cluster_file import ClusterFile, cluster_class, file_errors, job_options

# SLURM looks at the time every 30 s, so the signal may come that much sooner.
_REQUEUE = f"#SBATCH --requeue --open-mode=append\n#SBATCH --signal=B:USR1@{slurm.NOTICE}"


def make_job(file: ClusterFile, module: str, arguments: str, name: str, **changes: Any) -> Any:
    """Dask-jobqueue's job, with `python -m module arguments` in place of a worker. It adds --nthreads and more."""
    job_class, options = cluster_class(file).job_cls, job_options(file)
    options |= {"python": f"{options['python']} -P", "worker_command": module, "worker_extra_args": [], "processes": 1}
    with file_errors(file):
        return job_class(arguments, name=name, **options | changes)


def submit(
    file: ClusterFile, job_for: Callable[[str, str], Any], numbers: Sequence[int], script_name: str
) -> Iterator[tuple[str, Sequence[int]]]:
    """Yields each job's id as it is queued, with its numbers. `job_for` takes a number as shell text, and a name."""
    if file.kind != "slurm":
        for number in numbers:
            yield queues.submit(file.kind, job_for(str(number), f"part{number}")), [number]
        return
    job = job_for("${SLURM_ARRAY_TASK_ID}", "part")
    slurm.quote_header(job, "%A_%a")
    array = f"#SBATCH --array={','.join(map(str, sorted(numbers)))}"
    # The user's own directives come later, and so win. Until Python handles the signal, it would kill the job.
    # A step's id would be that of the shell which submitted it.
    job.job_header = "\n".join([_REQUEUE, job.job_header, array, "trap '' USR1", "unset SLURM_STEP_ID"])
    yield queues.submit(file.kind, job, script_name), numbers
