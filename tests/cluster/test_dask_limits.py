"""What plain dask cannot do, and so why cluster/plugin.py exists. If one of these fails, that part of it can go."""

from pathlib import Path

import pytest
from distributed import KilledWorker, Reschedule
from processes import until


def test_dask_gives_up_on_a_task_at_a_walltime_whatever_its_retries(dask):
    dask.scheduler(env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"})
    worker = dask.worker()
    future = dask.client.submit(lambda: (Path("begun").touch(), __import__("time").sleep(99)), retries=9)
    until(Path("begun").exists)
    worker.terminate()
    with pytest.raises(KilledWorker):
        future.result(60)


def test_tasks_that_a_worker_turns_down_starve_all_later_work(dask):
    def turn_down(number):
        with Path("offers").open("a") as file:
            print(number, file=file)
        raise Reschedule

    dask.scheduler()
    dask.worker()
    first = dask.client.map(turn_down, range(8), priority=1)  # as those of an earlier sweep are
    later = dask.client.map(abs, range(8))
    until(lambda: Path("offers").exists() and len(Path("offers").read_text().split()) > 200)
    assert not any(future.done() for future in first + later)
