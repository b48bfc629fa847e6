"""A scheduler plugin that tells a task which kills its worker from one that was merely there.

Dask gives up on a task after four of its workers have died, whatever the cause, and a walltime is a common
one. For our tasks that count is switched off. A task whose worker died becomes a suspect, and `wrapper` runs a
suspect alone. Only a death without notice during such a trial is a strike against it.

The plugin works with no client connected, and keeps nothing about a task that the scheduler has forgotten.
"""

import logging
from collections import Counter
from typing import Any

from distributed import SchedulerPlugin

log = logging.getLogger("distributed.scheduler")
_NOBODY = "hedgesweep-waits-for-a-fit-worker"
PREFIX = "hedgesweep-"  # of every key
SUSPECT = "hedgesweep-suspect"  # an annotation
STRIKES = 3
ENDINGS = 20  # with notice. Dask's memory limit also sends SIGTERM, and some tasks outlast every walltime.
_IMMUNE = -(10**6)  # dask adds 1 to `suspicious` at each death, and gives up above allowed-failures


class RecoveryPlugin(SchedulerPlugin):
    name = "hedgesweep"
    idempotent = True

    def __init__(self) -> None:
        self.trials: dict[str, str] = {}  # the worker on which each suspect is running alone
        self.deaths: dict[str, list[bool]] = {}  # in its trials, and whether each came without notice
        self.leaving: set[str] = set()  # workers that have given notice
        self.unfit: dict[str, dict[str, str]] = {}  # why, by sweep and worker
        self.live: Counter[str] = Counter()  # tasks, by sweep

    async def start(self, scheduler: Any) -> None:
        self.scheduler = scheduler
        for handler in (self.trial, self.report_sigterm, self.decline, self.cluster_state):
            scheduler.handlers[f"hedgesweep_{handler.__name__}"] = handler

    def log_event(self, topic: str, msg: Any) -> None:
        if isinstance(msg, dict) and str(msg.get("status")).startswith("closing"):
            self.report_sigterm(topic)

    def report_sigterm(self, worker: str) -> None:
        if worker in self.scheduler.workers:
            self.leaving.add(worker)

    def remove_worker(self, scheduler: Any, worker: str, **kwargs: Any) -> None:
        self.leaving.discard(worker)
        for workers in self.unfit.values():
            workers.pop(worker, None)

    def transition(self, key: Any, start: str, finish: str, *args: Any, **kwargs: Any) -> None:
        if not (isinstance(key, str) and key.startswith(PREFIX)):
            return
        if finish == "no-worker":  # dask does not refill the slot that a rescheduled task leaves
            self.scheduler.loop.add_callback(self.scheduler.stimulus_queue_slots_maybe_opened, stimulus_id=PREFIX)
        if finish not in ("waiting", "forgotten"):
            return
        task, sweep, worker = self.scheduler.tasks[key], sweep_of(key), self.trials.pop(key, None)
        if finish == "forgotten":
            self.deaths.pop(key, None)
            self.live[sweep] -= task.suspicious < 0
            if self.live[sweep] <= 0:
                del self.live[sweep]
                self.unfit.pop(sweep, None)
            return
        if task.suspicious >= 0:
            self.live[sweep] += 1
        elif task.suspicious > _IMMUNE:
            task.annotations = {**(task.annotations or {}), SUSPECT: True}
            if worker is not None:
                self.deaths.setdefault(key, []).append(worker not in self.leaving)
        task.suspicious = _IMMUNE

    def trial(self, key: str, worker: str) -> str | None:
        """A suspect is about to run alone. Returns why it should not, if it has had its chances."""
        if key in self.scheduler.tasks:
            self.trials[key] = worker
        deaths = self.deaths.get(key, [])
        if sum(deaths) >= STRIKES:
            return f"task {key} killed its worker {sum(deaths)} times, with no other task running"
        if len(deaths) >= ENDINGS:
            return f"task {key} outlasted {len(deaths)} workers: it needs more memory or a longer walltime"
        return None

    def decline(self, key: str, worker: str, reason: str) -> None:
        """Steer a task away from a worker that cannot do it. With no other to try, it waits for a new one."""
        if (task := self.scheduler.tasks.get(key)) is None:
            return
        unfit = self.unfit.setdefault(sweep_of(key), {})
        if worker not in unfit:
            log.warning("hedgesweep cannot use worker %s: %s", worker, reason)
        unfit[worker] = reason
        others = set(self.scheduler.workers) - set(unfit)
        task.worker_restrictions = others or {_NOBODY}
        task.loose_restrictions = bool(others)  # if those all leave, any worker may try

    def add_worker(self, scheduler: Any, worker: str) -> None:
        for task in scheduler.unrunnable:
            if task.worker_restrictions == {_NOBODY}:
                task.worker_restrictions = None

    def cluster_state(self, sweep: str) -> dict[str, Any]:
        """Counted here because `Client.scheduler_info` lists only the first five workers."""
        return {
            "workers": len(self.scheduler.workers),
            "threads": self.scheduler.total_nthreads,
            "unfit": self.unfit.get(sweep, {}),
        }


def task_key(sweep: str, number: int) -> str:
    return f"{PREFIX}{sweep}-{number}"


def sweep_of(key: str) -> str:
    return key.removeprefix(PREFIX).rpartition("-")[0]


def live_keys(client: Any, sweep: str) -> list[str]:
    """The keys that the scheduler holds for every sweep whose name starts with `sweep`."""
    start = PREFIX + sweep

    def listed(dask_scheduler: Any) -> list[str]:
        return [key for key in dask_scheduler.tasks if isinstance(key, str) and key.startswith(start)]

    return client.run_on_scheduler(listed)
