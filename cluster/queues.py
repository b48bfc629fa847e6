"""Submit and cancel on any batch queue. Only SLURM is also asked about its jobs."""

import asyncio
import contextlib
import logging
import re
import shlex
import signal
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from . import slurm
from .commands import IDS_AT_ONCE, MAY_BE_QUEUED, call
from .errors import QueueError

log = logging.getLogger(__name__)
_UNREACHABLE = r"(?i)connect|contact|communicat|timed? ?out|is down|cannot be run"
_ENDED = r"(?i)unknown job|finished|does not exist|no matching|not found|invalid for state"


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and its kin, which would otherwise leave a job in the queue that nobody knows of."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handled = [number for number in numbers if callable(signal.getsignal(number))]
    handlers = {number: signal.signal(number, lambda number, frame: caught.append(number)) for number in handled}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


def submit(kind: str, job: Any, script_name: str = "worker.sh") -> str:
    """Queue one of dask-jobqueue's jobs, and return its id."""
    if kind == "slurm":  # dask-jobqueue would lose the cluster that the job went to
        return slurm.submit(job.job_script(), script_name)
    for _ in range(2):
        try:
            asyncio.run(job.start())
            return job.job_id
        except (OSError, RuntimeError, ValueError) as error:
            refusal = " ".join(str(error).split())
            # A ValueError is about the answer of a command that has succeeded. This queue cannot be asked for the job.
            if isinstance(error, ValueError) or re.search(_UNREACHABLE, refusal):
                raise QueueError(f"{refusal}; {MAY_BE_QUEUED}") from None
    raise QueueError(refusal)


def cancel(kind: str, job: Any, ids: Sequence[str]) -> None:
    """`job` is any job of that queue, and gives the command."""
    if kind == "slurm":
        slurm.cancel(ids)
        return
    for start in range(0, len(ids), IDS_AT_ONCE):
        try:
            call(*shlex.split(job.cancel_command), *ids[start : start + IDS_AT_ONCE])
        except QueueError as error:  # these commands also fail if one of the jobs has ended already
            if re.search(_UNREACHABLE, str(error)):
                raise
            if not re.search(_ENDED, str(error)):
                log.warning("Check that jobs %s are gone: %s", " ".join(ids[start : start + IDS_AT_ONCE]), error)
