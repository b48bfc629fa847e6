"""Put a part back in SLURM's queue at its walltime, for as long as it makes progress."""

import os
import signal
import threading
from collections.abc import Callable

from cluster import slurm
from cluster.errors import QueueError
from hedge_model.terminal import tell

GOING_BACK = "The walltime is near, so this part goes back in the queue."


def at_walltime() -> Callable[[], None]:
    """Returns a function to call at each finished chunk. The part works on until SLURM ends it."""
    near, progress = threading.Event(), threading.Event()

    def requeue(job: str) -> None:
        near.wait()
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
        threading.Thread(target=requeue, args=[f"{array}_{os.environ['SLURM_ARRAY_TASK_ID']}"], daemon=True).start()
    return progress.set
