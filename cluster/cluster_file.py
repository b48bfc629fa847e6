"""A cluster file: which batch queue, how many jobs, and dask-jobqueue's options for each."""

import logging
import math
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dask.config
from dask.utils import parse_timedelta

from .connect import LOOPBACK
from .errors import UnusableError

KINDS = {kind.lower(): f"{kind}Cluster" for kind in ("SLURM", "PBS", "SGE", "LSF", "Moab", "OAR", "HTCondor")}
_ONE_THREAD = "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1"


@dataclass(frozen=True)
class ClusterFile:
    name: str  # of the file, for messages
    kind: str
    least: int
    most: int
    patience: float  # seconds without a worker
    options: Mapping[str, Any]  # dask-jobqueue's own


def parse(data: Mapping[str, Any], name: str) -> ClusterFile:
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
    return ClusterFile(name, str(kind).lower(), least, most, patience, options)


def cluster_options(file: ClusterFile) -> dict[str, Any]:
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
