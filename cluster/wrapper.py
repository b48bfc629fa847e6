"""What runs around each task on a worker."""

import contextlib
import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from distributed import get_worker

from .checks import inspector
from .errors import HandBackError
from .isolation import KilledError, call_in_subprocess
from .plugin import DEATHS

# All chosen. Fewer deaths of workers are ordinary bad luck, as dask's own default has it.
_ISOLATE_AFTER = 3
_TRIALS = 3  # a walltime may end one of them, but not all while the worker lives on
_GIVE_UP_AFTER = 20
_one_at_a_time = threading.Lock()


class Task(Protocol):
    def run(self) -> Any:
        """May raise DeclineError or HandBackError."""

    def abandon(self, reason: str) -> Any:
        """Called in place of `run` once that has proved unable to finish."""


@dataclass(frozen=True)
class HandedBack:
    """The result of a task that raised HandBackError. An exception would fill the worker's log with tracebacks."""

    worker: str
    threads: int
    reason: str


def _deaths(worker: Any, key: Any) -> int:
    """As the plugin has counted them; 0 if this dask does not pass that on."""
    with contextlib.suppress(AttributeError, KeyError, TypeError):
        return worker.state.tasks[key].annotations[DEATHS]
    return 0


def _run(task: Task, key: Any, deaths: int) -> Any:
    """A task that has seen several workers die gets a process of its own, which shows whether it is the cause."""
    if deaths < _ISOLATE_AFTER:
        return task.run()
    if deaths >= _GIVE_UP_AFTER:
        return task.abandon(f"task {key} outlasted {deaths} workers: it needs more memory or a longer walltime")
    for trial in range(_TRIALS):
        try:
            with _one_at_a_time if trial else contextlib.nullcontext():  # many at once may have run out of memory
                return call_in_subprocess(task.run)
        except KilledError as error:
            how = error
    return task.abandon(f"task {key} killed its worker {deaths} times, and a process of its own {_TRIALS} more ({how})")


def run_task(task: Task) -> Any:
    worker = get_worker()
    key = worker.get_current_task()
    try:
        return _run(task, key, _deaths(worker, key))
    except HandBackError as error:
        return HandedBack(worker.address, getattr(worker.state, "nthreads", 1), str(error))


def task_function(check: bool) -> Callable[[bytes], Any]:
    """The function of every task. Its argument is a pickled Task.

    Like `inspector`, it travels whole. A worker that joins late with other code, or none, can so say what is
    wrong and hand the task on, where it would otherwise fail to unpickle it or give other numbers.
    """
    inspect = inspector() if check else None

    def hedgesweep(payload: bytes) -> Any:
        import time

        from distributed import Reschedule, get_worker
        from distributed.utils import sync

        fault = inspect() if inspect else None
        if fault is None:
            from cluster.errors import DeclineError
            from cluster.wrapper import run_task  # as a global, it would be imported as soon as this is unpickled

            try:
                return run_task(pickle.loads(payload))
            except DeclineError as error:
                fault = str(error)
        worker = get_worker()
        about = {"key": worker.get_current_task(), "worker": worker.address, "reason": fault}
        if not sync(worker.loop, lambda: worker.scheduler.hedgesweep_decline(**about), callback_timeout=60):
            time.sleep(1)  # it may come straight back
        raise Reschedule

    return hedgesweep
