"""Put a part back in SLURM's queue at its walltime, for as long as it makes progress."""

import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable

from cluster import slurm
from cluster.errors import QueueError
from hedge_model.support.terminal import tell

log = logging.getLogger(__name__)
GOING_BACK = "The walltime is near, so this part goes back in the queue."
_POLL = 300.0  # seconds between questions about the walltime, which may be changed; chosen


def _wait_for_walltime(job: str, signalled: threading.Event) -> None:
    """Return at SLURM's signal, or else by the clock, since a wrapper around Python may not pass the signal on."""
    end = math.inf
    while True:
        try:
            end = slurm.end_time(job)
        except QueueError as error:
            log.warning("SLURM did not say when the walltime ends, so this part may not be requeued: %s", error)
        left = end - slurm.NOTICE - time.time()
        if left <= 0 or signalled.wait(min(left, _POLL)):
            return


def at_walltime() -> Callable[[], None]:
    """Returns a function to call at each finished chunk. The part works on until SLURM ends it."""
    near, progress = threading.Event(), threading.Event()

    def requeue(job: str) -> None:
        _wait_for_walltime(job, near)
        if not progress.is_set():
            tell(
                "No chunk was finished within the walltime, so this part stops unless one still is. Set a longer "
                "walltime in the cluster file, or shorter chunks under [store] for a new store."
            )
        progress.wait()
        tell(GOING_BACK)
        try:
            slurm.requeue(job)
        except QueueError as error:
            tell(f"SLURM did not requeue this part at its walltime ({error}). Submit again to go on.")

    if array := os.environ.get("SLURM_ARRAY_JOB_ID"):  # $SLURM_JOB_ID can be that of the whole array
        signal.signal(signal.SIGUSR1, lambda number, frame: near.set())
        if "SLURM_STEP_ID" in os.environ:
            # Under srun, a preemption is announced by SIGTERM. A part that stopped then would have failed, for good.
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
        threading.Thread(target=requeue, args=[f"{array}_{os.environ['SLURM_ARRAY_TASK_ID']}"], daemon=True).start()
    return progress.set
