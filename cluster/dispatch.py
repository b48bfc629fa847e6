"""Hand tasks to a cluster, and notice when it can no longer do them."""

import asyncio
import concurrent.futures
import contextlib
import logging
import math
import pickle
import time
from collections.abc import Iterator, Mapping
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Future, KilledWorker
from distributed.scheduler import NoValidWorkerError, NoWorkerError

from .checks import check_processes, describe
from .connect import Connection, timeout
from .errors import LostError, UnusableError
from .plugin import PREFIX, RecoveryPlugin, sweep_of, task_key
from .wrapper import Task, task_function

log = logging.getLogger(__name__)
BATCH = 1000  # tasks in one graph, which keeps it far below dask's large-graph warning
_PATIENCE = "hedgesweep.worker-timeout"


@contextlib.contextmanager
def scheduler_errors(client: Any) -> Iterator[None]:
    """Around calls to the scheduler, which fail in many ways once it has gone."""
    try:
        yield
    except (UnusableError, LostError):
        raise
    except Exception as error:
        if isinstance(error, concurrent.futures.CancelledError):
            raise LostError("The scheduler dropped the sweep's tasks: it was stopped, restarted or lost.") from None
        if client.status == "running" and not isinstance(error, OSError):
            raise
        raise LostError(f"The connection to the scheduler was lost ({type(error).__name__}).") from None


def _cluster_state(client: Any, sweep: str) -> dict[str, Any]:
    if client.status != "running":
        raise LostError("The connection to the scheduler was lost.")
    with scheduler_errors(client):
        return client.sync(
            lambda: asyncio.wait_for(client.scheduler.hedgesweep_cluster_state(sweep=sweep), 2 * timeout())
        )


def _all_unfit(state: dict[str, Any]) -> bool:
    return bool(state["unfit"]) and len(state["unfit"]) >= len(state["busy"])


def register_plugin(connection: Connection) -> None:
    """Check the cluster's processes, and give its scheduler the plugin."""
    with scheduler_errors(connection.client):
        if not connection.in_process:
            check_processes(connection.client)
        connection.client.register_plugin(RecoveryPlugin())
    for limit in _cluster_state(connection.client, "")["limits"]:
        log.warning("%s", limit)


def submit_tasks(connection: Connection, sweep: str, tasks: Mapping[int, Task], prefer: str | None = None) -> list[Any]:
    """The futures of `tasks`, of which there are at most BATCH. `prefer` names a worker."""
    if not tasks:
        return []
    payloads, keys = [pickle.dumps(task) for task in tasks.values()], [task_key(sweep, number) for number in tasks]
    where = {"workers": [prefer], "allow_other_workers": True} if prefer else {}
    with scheduler_errors(connection.client):
        return connection.client.map(task_function(check=not connection.in_process), payloads, key=keys, **where)


def submit_detached(connection: Connection, place: str, version: str, tasks: Mapping[int, Task]) -> int:
    """Leave `tasks` with the scheduler, but for those that it has. Returns how many were new.

    They replace the tasks of any other `version` of the sweep at `place`, and any that no worker would take.
    """
    client, sweep = connection.client, f"{place}-{version}"
    with scheduler_errors(client):
        stuck = _all_unfit(_cluster_state(client, sweep))
        for other in {sweep_of(key) for key in live_keys(client, place)}:
            if other != sweep or stuck:
                cancel_tasks(client, other)
        held = set(live_keys(client, sweep))
        new = [number for number in tasks if task_key(sweep, number) not in held]
        for start in range(0, len(new), BATCH):
            futures = submit_tasks(connection, sweep, {number: tasks[number] for number in new[start : start + BATCH]})
            _fire_and_forget(client, [future.key for future in futures])
    return len(new)


def _fire_and_forget(client: Any, keys: list[str]) -> None:
    """Dask's own function does not wait, and its message is dropped if it gets there before the tasks do."""

    def keep(dask_scheduler: Any) -> bool:
        states = {key: getattr(dask_scheduler.tasks.get(key), "state", "released") for key in keys}
        if "released" in states.values():
            return False
        unfinished = [key for key, state in states.items() if state not in ("memory", "erred")]
        dask_scheduler.client_desires_keys(keys=unfinished, client="fire-and-forget")
        return True

    deadline = time.monotonic() + 4 * timeout()
    while not client.run_on_scheduler(keep):
        if time.monotonic() > deadline:
            raise LostError("The scheduler did not take the tasks.")
        time.sleep(0.02)


def live_keys(client: Any, sweep: str) -> list[str]:
    """The keys that the scheduler holds for every sweep whose name starts with `sweep`."""
    start = PREFIX + sweep

    def listed(dask_scheduler: Any) -> list[str]:
        return [key for key in dask_scheduler.tasks if isinstance(key, str) and key.startswith(start)]

    return client.run_on_scheduler(listed)


def cancel_tasks(client: Any, sweep: str) -> int:
    """Cancel the tasks of every sweep whose name starts with `sweep`. Returns how many there were."""
    with scheduler_errors(client):
        keys = live_keys(client, sweep)
        deadline, left = time.monotonic() + timeout(), keys
        while left and time.monotonic() < deadline:
            for start in range(0, len(left), BATCH):
                client.cancel([Future(key, client) for key in left[start : start + BATCH]], force=True)
            time.sleep(0.05)
            left = live_keys(client, sweep)
    if left:
        raise LostError(f"The scheduler still holds {len(left)} tasks of the sweep.")
    return len(keys)


class Monitor:
    """Call `look` often while waiting for tasks. It raises when the wait would never end."""

    def __init__(self, connection: Connection, sweep: str) -> None:
        self._connection, self._sweep = connection, sweep
        self._looked, self._worked = -math.inf, time.monotonic()
        self._said: set[str] = set()
        self._largest = 0
        self.threads: dict[str, int] = {}  # by the address of each worker
        self.remaining = 0  # tasks that still need solving, which the caller keeps up to date
        # A cluster object of the caller's may be waiting in a queue, or scaling up from nothing.
        managed = connection.queue or getattr(connection.client.cluster, "_adaptive", None)
        queued = hasattr(connection.client.cluster, "job_cls")
        chosen = dask.config.get(_PATIENCE, None if managed or queued else 60)
        self._patience = math.inf if chosen is None else parse_timedelta(chosen)

    def _say(self, message: str, level: int = logging.INFO) -> None:
        if message not in self._said:
            self._said.add(message)
            log.log(level, "%s", message)

    def look(self) -> None:
        now = time.monotonic()
        if now - self._looked < 1:
            return
        self._looked, state = now, _cluster_state(self._connection.client, self._sweep)
        workers, unfit, self.threads = len(state["busy"]), state["unfit"], state["threads"]
        if _all_unfit(state):
            raise UnusableError(describe(unfit))
        for worker, fault in unfit.items():
            self._say(f"Not using {describe({worker: fault})}", logging.WARNING)
        if workers >= 2 * self._largest and workers:
            self._largest = workers
            threads = sum(self.threads.values())
            plurals = ["s" * (count > 1) for count in (workers, threads)]
            self._say(f"Running on {workers} worker{plurals[0]}, {threads} thread{plurals[1]} in all.")
        waiting = "Waiting for workers to join the scheduler."
        if queue := self._connection.queue:
            queue.update(state["busy"], self.remaining)
            waiting = "Waiting for batch jobs to leave the queue and start."
        if workers:
            self._worked = now
            self._said.discard(waiting)
        elif now - self._worked > self._patience:
            raise LostError(
                f"The scheduler has had no worker for {self._patience:g} s. "
                "To wait longer, set DASK_HEDGESWEEP__WORKER_TIMEOUT, for example to 2h."
            )
        else:
            self._say(waiting)

    def results(self, futures: list[Any]) -> list[Any]:
        """Of finished tasks, or the error of one. If the worker that holds a result dies, this waits for another."""
        client = self._connection.client
        if not futures:
            return []

        async def gather() -> list[Any]:
            return await client.gather(futures, asynchronous=True)

        gathering = asyncio.run_coroutine_threadsafe(gather(), client.loop.asyncio_loop)
        while not concurrent.futures.wait([gathering], timeout=1).done:
            self.look()
        error = None if gathering.cancelled() else gathering.exception()
        if isinstance(error, KilledWorker):
            raise LostError(f"Dask gave up on a task: {error}")
        if isinstance(error, NoWorkerError | NoValidWorkerError):
            raise LostError(f"No worker took the tasks within the scheduler's no-workers-timeout, {error.timeout:g} s.")
        if any(future.status == "error" for future in futures):
            return gathering.result()
        with scheduler_errors(client):
            return gathering.result()
