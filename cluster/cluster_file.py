"""A cluster file: which batch queue, how many jobs, and dask-jobqueue's options for each."""

import contextlib
import logging
import math
import os
import re
import shlex
import signal
import socket
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import dask.config
from dask.utils import parse_timedelta

from .connect import LOOPBACK, needs_tls
from .errors import UnusableError

log = logging.getLogger(__name__)
KINDS = {kind.lower(): f"{kind}Cluster" for kind in ("SLURM", "PBS", "SGE", "LSF", "Moab", "OAR", "HTCondor")}
_ONE_THREAD = "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1"
_PROGRAM = r"([^\s=]*/|['\"$]|python|(env|srun|singularity|apptainer) )[^;&|]*"  # and no function or syntax of a shell
_NOT_FOR_A_JOB = ("scheduler_options", "silence_logs", "n_workers", "name", "security", "shared_temp_directory")


@dataclass(frozen=True)
class ClusterFile:
    name: str  # of the file, for messages
    kind: str
    least: int
    most: int
    patience: float  # seconds without a worker
    options: Mapping[str, Any]  # dask-jobqueue's own
    sweep: str  # a word to name the jobs by


def parse(data: Mapping[str, Any], name: str, sweep: str = "sweep") -> ClusterFile:
    """A cluster file has `kind`, `jobs` and `queue_timeout`. Every other key is dask-jobqueue's."""
    options, faults = dict(data), []
    kind, jobs, wait = options.pop("kind", None), options.pop("jobs", 1), options.pop("queue_timeout", "24h")
    if str(kind).lower() not in KINDS:
        faults.append(
            f"kind: {'is missing' if kind is None else f'{kind!r} is unknown'}. Use one of {', '.join(KINDS)}."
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
    return ClusterFile(name, str(kind).lower(), least, most, patience, options, sweep)


@contextlib.contextmanager
def file_errors(file: ClusterFile) -> Iterator[None]:
    """Around a use of the file's options, which dask-jobqueue and the queue refuse in many ways."""
    try:
        yield
    except (OSError, RuntimeError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise UnusableError(f"{file.name}: the {file.kind} jobs cannot be started: {error}") from None


def cluster_class(file: ClusterFile) -> Any:
    """Dask-jobqueue's. Importing it also loads the defaults that `setting` falls back on."""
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
    if (section := file.options.get("config_name", file.kind)) != file.kind:
        if not isinstance(dask.config.get(f"jobqueue.{section}", None), dict):
            raise UnusableError(f"{file.name}: config_name: dask's configuration has no section jobqueue.{section}.")
        # Dask-jobqueue would want every key to be in the site's section.
        dask.config.update_defaults({"jobqueue": {section: dask.config.get(f"jobqueue.{file.kind}")}})
    return getattr(dask_jobqueue, KINDS[file.kind])


def setting(file: ClusterFile, key: str) -> Any:
    """The file's value, or else that of dask's configuration."""
    section = file.options.get("config_name", file.kind)
    return file.options.get(key, dask.config.get(f"jobqueue.{section}.{key}", None))


def job_options(file: ClusterFile) -> dict[str, Any]:
    """The file's options for one job, with our few defaults."""
    prologue = setting(file, "job_script_prologue") or setting(file, "env_extra") or []
    logs, python = setting(file, "log_directory"), str(setting(file, "python") or shlex.quote(sys.executable))
    name = dask.config.get(f"jobqueue.{file.options.get('config_name', file.kind)}.name", None)
    if name == "dask-worker":
        name = file.sweep if file.sweep[:1].isalpha() else f"sweep_{file.sweep}"  # some queues want a letter first
    return {key: value for key, value in file.options.items() if key not in _NOT_FOR_A_JOB} | {
        "job_script_prologue": [_ONE_THREAD, *([prologue] if isinstance(prologue, str) else prologue)],
        "processes": setting(file, "processes") or 1,  # threads share one compiled solver
        "python": f"exec {python}" if re.fullmatch(_PROGRAM, python) else python,  # so that signals reach it
        "job_name": file.options.get("job_name", name),
        "log_directory": os.path.expanduser(logs) if logs else None,
    }


def cluster_options(file: ClusterFile) -> dict[str, Any]:
    """Those of `job_options`, and those of a scheduler in this process."""
    scheduler = {"dashboard_address": f"{LOOPBACK}:0", **(setting(file, "scheduler_options") or {})}
    if not (setting(file, "interface") or {"host", "interface"} & set(scheduler)):
        scheduler["host"] = _host(file)  # one address that the nodes know, not every interface
    defaults: dict[str, Any] = {"silence_logs": logging.CRITICAL}
    if needs_tls() and "security" not in file.options:
        defaults["protocol"] = "tls://"
    return defaults | dict(file.options) | job_options(file) | {"scheduler_options": scheduler, "n_workers": 0}


def _host(file: ClusterFile) -> str:
    name, remedy = socket.gethostname(), f'Set `interface` in {file.name}, such as interface = "eth0".'
    try:
        address = socket.gethostbyname(name)
    except OSError:
        raise UnusableError(f"This machine's name, {name}, has no address to give to the nodes. {remedy}") from None
    if address.startswith("127."):
        log.warning(
            "This machine's name, %s, resolves to %s, which other nodes cannot reach. %s", name, address, remedy
        )
    return name
