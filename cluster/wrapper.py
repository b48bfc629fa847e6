"""What runs around each job on a worker."""

import contextlib
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from distributed import get_worker
from distributed.utils import sync

from .checks import inspector
from .plugin import SUSPECT
from .sigterm import reporting_sigterm

_GRACE = 0.5  # seconds. Jobs that start together end together, so a suspect's next worker may be dying too.


class Task(Protocol):
    def warm_up(self) -> None:
        """Do what is slow only the first time, so that a walltime during it is not held against the job."""

    def run(self) -> Any:
        """May raise DeclineError."""

    def abandon(self, reason: str) -> Any:
        """Called in place of `run` once that has proved to kill its worker."""


class _Turns:
    """Lets any number of jobs run together, or one alone."""

    def __init__(self) -> None:
        self._door, self._change, self._running = threading.Lock(), threading.Condition(), 0

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        with self._door, self._change:
            self._running += 1
        try:
            yield
        finally:
            with self._change:
                self._running -= 1
                self._change.notify_all()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        with self._door:
            with self._change:
                self._change.wait_for(lambda: self._running == 0)
            yield


_turns = _Turns()  # one for the process, since that is what dies


def run_task(task: Task) -> Any:
    worker = get_worker()
    key = worker.get_current_task()
    if not (getattr(worker.state.tasks.get(key), "annotations", None) or {}).get(SUSPECT):
        with _turns.together():
            return task.run()
    task.warm_up()
    time.sleep(_GRACE)
    with _turns.alone(), reporting_sigterm(worker):
        verdict = sync(
            worker.loop, worker.scheduler.hedgesweep_trial, callback_timeout=60, key=key, worker=worker.address
        )
        return task.abandon(verdict) if verdict else task.run()


def task_function(check: bool) -> Callable[[bytes], Any]:
    """The function of every task. Its argument is a pickled Job.

    Like `inspector`, it travels whole. A worker that joins late with other code, or none, can so say what is
    wrong and hand the task on, where it would otherwise fail to unpickle it or give other numbers.
    """
    inspect = inspector() if check else None

    def hedgesweep(payload: bytes) -> Any:
        from distributed import Reschedule, get_worker
        from distributed.utils import sync

        fault = inspect() if inspect else None
        if fault is None:
            from cluster.errors import DeclineError
            from cluster.wrapper import run_task

            try:
                return run_task(pickle.loads(payload))
            except DeclineError as error:
                fault = str(error)
        worker = get_worker()
        about = {"key": worker.get_current_task(), "worker": worker.address, "reason": fault}
        sync(worker.loop, lambda: worker.scheduler.hedgesweep_decline(**about), callback_timeout=60)
        raise Reschedule

    return hedgesweep
