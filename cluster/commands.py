"""Run a command of any batch queue."""

import os
import subprocess

from .errors import QueueError

IDS_AT_ONCE = 200  # of jobs, in one command
PATIENCE = 150.0  # seconds for a command to answer. sbatch tries a full queue for 120 before it says so.
MAY_BE_QUEUED = "the job may have been queued all the same, so look in the queue before you submit again"
_FILTERS = ("SQUEUE_", "SACCT_", "SCANCEL_")  # a user's defaults for these commands, which would hide our jobs


def call(*command: str, unset: tuple[str, ...] = (), seconds: float = PATIENCE) -> str:
    """A command's output. It has a session of its own, so that Ctrl-C does not stop it halfway."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_FILTERS + unset)}
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=seconds,
            start_new_session=True,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise QueueError(f"{command[0]} cannot be run ({error})") from None
    if done.returncode:
        raise QueueError(" ".join((done.stderr or done.stdout).split()) or f"{command[0]} failed")
    return done.stdout
