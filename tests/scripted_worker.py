"""A dask preload that scripts faults around the real solver, as the JSON in $SCRIPT says.

log: a file that gets a line for each chunk begun. pause: seconds that each chunk takes.
stall_after: this many chunks are done, and the next never ends. fatal: a c_star that kills the process.
"""

import json
import os
import signal
import time
from pathlib import Path


def dask_setup(worker):
    from sweep.worker import chunk

    script, try_solve, begun = json.loads(os.environ["SCRIPT"]), chunk.try_solve, []

    def scripted(inputs):
        begun.append(inputs)
        with Path(script["log"]).open("a") as log:
            print(*(axis[0] for axis in inputs.axes.values()), file=log)
        if script.get("fatal") in inputs.axes["c_star"]:
            time.sleep(0.1)
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(3600 if len(begun) > script.get("stall_after", 1e9) else script.get("pause", 0))
        return try_solve(inputs)

    chunk.try_solve = scripted
