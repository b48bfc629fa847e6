"""A scheduler plugin for the two things that dask cannot do for a sweep, least of all with no client connected.

1. Dask gives up on a task once a few of its workers have died, and a walltime counts as a death. For our tasks
   the count is kept from dask and passed to the task, which `wrapper` then isolates.
2. A task that a worker turns down stays at the head of dask's queue, and comes back to it in place of other work.
   Here it is steered to the other workers, or set aside for a while.

tests/cluster/test_dask_limits.py shows both. Each needs private fields of dask, and is left out if they are missing.
"""

import asyncio
import logging
from typing import Any

from distributed import SchedulerPlugin
from distributed.scheduler import TaskState

log = logging.getLogger("distributed.scheduler")
PREFIX = "hedgesweep-"  # of every key
DEATHS = "hedgesweep-deaths"  # an annotation: how many workers have died while they held the task
_OFFSET = -(10**6)  # dask adds 1 to `suspicious` at each death, and gives up above allowed-failures
_NOBODY = "hedgesweep-waits-for-a-fit-worker"
_FIELDS = {
    "count deaths": ("suspicious", "annotations"),
    "steer": ("worker_restrictions", "loose_restrictions", "unrunnable", "stimulus_queue_slots_maybe_opened"),
}
_WITHOUT = {
    "count deaths": "walltimes count against a task, and dask may give up on one",
    "steer": "a worker that cannot do a task may be given it again and again",
}


class RecoveryPlugin(SchedulerPlugin):
    name = "hedgesweep"
    idempotent = True

    def __init__(self) -> None:
        self.unfit: dict[str, dict[str, str]] = {}  # why, by sweep and worker
        self.missing: dict[str, str] = {}  # a field of dask, by what needs it

    async def start(self, scheduler: Any) -> None:
        self.scheduler = scheduler
        for feature, fields in _FIELDS.items():
            for field in fields:
                if not (hasattr(TaskState, field) or hasattr(scheduler, field)):
                    self.missing[feature] = field
        scheduler.handlers.update(hedgesweep_decline=self.decline, hedgesweep_cluster_state=self.cluster_state)
        self._timer = asyncio.create_task(self._offer_again_from_time_to_time())

    async def before_close(self) -> None:
        self._timer.cancel()

    def transition(self, key: Any, start: str, finish: str, *args: Any, **kwargs: Any) -> None:
        if not (isinstance(key, str) and key.startswith(PREFIX)):
            return
        if finish == "waiting" and "count deaths" not in self.missing:
            task = self.scheduler.tasks[key]
            if task.suspicious >= 0:
                task.suspicious = _OFFSET
            elif task.suspicious > _OFFSET:
                task.annotations = {**(task.annotations or {}), DEATHS: task.suspicious - _OFFSET}
        elif finish == "memory" and self.unfit:
            self.unfit.get(sweep_of(key), {}).pop(str(kwargs.get("worker")), None)  # it has recovered
        elif finish == "no-worker" and "steer" not in self.missing:  # dask does not refill the slot that it leaves
            self.scheduler.loop.add_callback(self.scheduler.stimulus_queue_slots_maybe_opened, stimulus_id=PREFIX)

    def decline(self, key: str, worker: str, reason: str) -> bool:
        """Steer a task away from a worker that cannot do it, if possible. With no other to try, the task waits."""
        unfit = self.unfit.setdefault(sweep_of(key), {})
        if worker not in unfit:
            log.warning("hedgesweep cannot use worker %s: %s", worker, reason)
        unfit[worker] = reason
        if "steer" in self.missing or (task := self.scheduler.tasks.get(key)) is None:
            return False
        others = set(self.scheduler.workers) - set(unfit)
        task.worker_restrictions = others or {_NOBODY}
        task.loose_restrictions = bool(others)  # if those all leave, any worker may try
        return True

    def _offer_again(self) -> int:
        """Put the tasks that no worker would take back in the queue. Returns how many there were."""
        unrunnable = () if "steer" in self.missing else self.scheduler.unrunnable
        waiting = [task for task in unrunnable if task.worker_restrictions == {_NOBODY}]
        for task in waiting:
            task.worker_restrictions = None
        self.scheduler.transitions({task.key: "released" for task in waiting}, stimulus_id=PREFIX)
        return len(waiting)

    async def _offer_again_from_time_to_time(self) -> None:
        """A worker's trouble may pass. The pauses are chosen, to keep this a small part of the scheduler's work."""
        pause = 10.0
        while True:
            await asyncio.sleep(pause)
            offered = self._offer_again()
            pause = max(min(2 * pause, 600), 0.05 * offered) if offered else 10.0
            if self.unfit:
                live = {sweep_of(key) for key in self.scheduler.tasks if isinstance(key, str)}
                self.unfit = {sweep: workers for sweep, workers in self.unfit.items() if sweep in live}

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self._offer_again()

    def remove_worker(self, scheduler: Any, worker: str, **kwargs: Any) -> None:
        for workers in self.unfit.values():
            workers.pop(worker, None)

    def cluster_state(self, sweep: str) -> dict[str, Any]:
        """Gathered here because `Client.scheduler_info` lists only the first five workers."""
        workers = self.scheduler.workers.values()
        return {
            "busy": {str(worker.name): bool(getattr(worker, "processing", True)) for worker in workers},
            "threads": {worker.address: worker.nthreads for worker in workers},
            "unfit": self.unfit.get(sweep, {}),
            "limits": [
                f"This version of dask has no `{field}`, so {_WITHOUT[feature]}."
                for feature, field in self.missing.items()
            ],
        }


def task_key(sweep: str, number: int) -> str:
    return f"{PREFIX}{sweep}-{number}"


def sweep_of(key: str) -> str:
    return key.removeprefix(PREFIX).rpartition("-")[0]
