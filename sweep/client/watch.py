"""Follow a sweep from its store, and from the queue if it has batch jobs."""

import time
from datetime import timedelta

from hedge_model.support.terminal import meter, tell
from hedge_model.support.wording import IN_COMMANDS

from ..store.lifecycle import Store, open_store
from ..store.location import StorePath, locate, usable
from ..store.reference import NotThereError, StoreRef
from ..store.survey import Report, read_states, written
from ..summary import cannot_start, jobs_in_words
from .jobs import Job, latest
from .status import job_report, report_with_jobs

# In seconds; both chosen.
_QUIET = 10.0  # without a change before that is first said
_POLL = 30.0  # between questions to the queue


def follow(path: StorePath, *, verify: bool) -> Report:
    """Returns when no point is pending, or no job is left to solve them, or there is damage or another store."""
    with usable(location := locate(path)):
        store = open_store(location)
        try:
            return report_with_jobs(store, _wait(store), verify=verify)
        except NotThereError:
            return report_with_jobs(open_store(location), latest(location), verify=verify)


def _wait(store: Store) -> list[Job]:
    """Returns the jobs as they were last seen."""
    jobs, asked, said = latest(store.location), time.monotonic(), list[str]()
    states, size = read_states(store, written(store)), store.spec.size
    changed, to_say = min(store.location.last_change("status") or time.time(), time.time()), _QUIET
    done, fresh = sum(state.attempted for state in states.values()), True
    with meter(done, size, every=2.0) as show:
        while done < size and not any(state.damage for state in states.values()):
            show(done)
            quiet = time.time() - changed
            # The store must be still too: a `run` may be filling it, or a shared disk be late with the last chunks.
            if fresh and jobs and quiet >= _POLL and all(j.ended or cannot_start(j.state, j.reason) for j in jobs):
                tell("Points are pending, and the queue has no job left that can solve them. Submit again.")
                break
            if fresh and said != (said := jobs_in_words([job_report(job) for job in jobs], IN_COMMANDS)):
                tell("\n".join(said))
            if quiet >= to_say:
                to_say = quiet + min(quiet, 600)
                tell(
                    f"Nothing has changed for {timedelta(seconds=round(quiet))}. The jobs may be waiting in the "
                    "queue, or the sweep may have stopped."
                )
            time.sleep(1 if quiet < 60 else 5)
            if fresh := time.monotonic() - asked >= _POLL:
                jobs, asked = latest(store.location), time.monotonic()
            StoreRef.of(store).open()
            unfinished = (index for index in written(store) if index not in states or not states[index].finished)
            states |= read_states(store, unfinished)
            before, done = done, sum(state.attempted for state in states.values())
            if done != before:
                changed, to_say = time.time(), _QUIET
    return jobs
