"""How many batch jobs a run holds, against stand-in queue commands and a clock that the test turns."""

import time

import pytest
from dask_jobqueue.slurm import SLURMJob

from cluster.cluster_file import parse
from cluster.errors import LostError
from cluster.scaling import Controller


@pytest.fixture
def site(fake_queue, monkeypatch):
    """Gives a function that starts a controller, which gives one that lets seconds pass."""
    skipped, real = [0], time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: real() + skipped[0])

    def start(jobs):
        file = parse({"kind": "slurm", "jobs": jobs}, "c.toml")
        controller = Controller(file, lambda name: SLURMJob("tcp://127.0.0.1:1", name, cores=2, memory="1GB"))
        controller.start()

        def wait(seconds, remaining=1000, **busy):
            for _ in range(seconds):
                skipped[0] += 1
                controller.update(busy, remaining)

        wait.close = controller.close
        return wait

    return start


def test_waiting_jobs_keep_their_place(site, fake_queue):
    wait = site({"min": 0, "max": 4})
    wait(100)
    wait(100, remaining=1)
    assert fake_queue.held() == [1, 2, 3, 4] and not fake_queue.calls("scancel")


def test_the_size_follows_all_that_remains(site, fake_queue):
    wait = site({"min": 0, "max": 60})
    wait(3, remaining=9)
    assert len(fake_queue.held()) == 5
    wait(5, remaining=19_000)
    idle = {f"hedgesweep{number}": False for number in range(60)}
    wait(40, remaining=19_000, **idle)
    assert len(fake_queue.held()) == 60
    wait(1, remaining=3, **idle | {"hedgesweep7": True, "hedgesweep8": True, "hedgesweep9": True})
    assert fake_queue.held() == [8, 9, 10]


def test_the_queue_is_asked_every_30_seconds_once_jobs_run(site, fake_queue):
    site(2)(299, hedgesweep0=True)
    assert len(fake_queue.calls("squeue")) in (9, 10)


def test_jobs_on_another_cluster_are_followed_and_cancelled_there(site, fake_queue):
    fake_queue.site(cluster="smp")
    wait = site(4)
    wait(45)
    fake_queue.set_state(2, "TIMEOUT")
    wait(45)
    assert fake_queue.held() == [1, 3, 4, 5]
    wait.close()
    assert not fake_queue.held()


@pytest.mark.parametrize("trouble", [{"forgotten": True}, {"down": True}])
def test_a_job_that_the_queue_says_nothing_of_is_not_taken_to_have_ended(site, fake_queue, trouble, caplog):
    wait = site(2)
    fake_queue.site(**trouble)
    wait(300)
    assert len(fake_queue.calls("sbatch")) == 2 and not fake_queue.calls("scancel") and len(caplog.records) == 1


def test_the_accounts_tell_of_a_job_that_the_queue_has_forgotten(site, fake_queue):
    fake_queue.site(forgotten=True, accounts=True)
    wait = site(2)
    fake_queue.set_state(1, "CANCELLED by 0")
    wait(5)
    assert fake_queue.held() == [2, 3]


def test_a_sites_limit_is_said_and_lived_with(site, fake_queue, caplog):
    fake_queue.site(limit=5)
    wait = site({"min": 0, "max": 20})
    wait(100)
    assert fake_queue.held() == [1, 2, 3, 4, 5] and len(fake_queue.calls("sbatch")) == 7
    assert caplog.text.count("QOSMaxSubmitJobPerUserLimit). Going on with 5 of 20 jobs") == 1


def test_a_requeued_job_keeps_its_place_and_a_hung_one_is_replaced(site, fake_queue):
    wait = site(2)
    wait(1, hedgesweep0=True, hedgesweep1=True)
    fake_queue.set_state(2, "RUNNING")
    wait(100)
    assert fake_queue.held() == [1, 3] and fake_queue.calls("scancel") == [["--quiet", "2"]]


def test_jobs_that_end_after_working_are_no_failure_to_start(site, fake_queue):
    wait = site({"min": 0, "max": 4})
    wait(1)
    wait(1, **{f"hedgesweep{number}-0": True for number in range(4)})
    for failed_rounds in range(4):
        for number in fake_queue.held():
            fake_queue.set_state(number, "FAILED")
        if failed_rounds < 3:
            wait(30)
    with pytest.raises(LostError, match="12 batch jobs ended before their worker connected, the last as FAILED"):
        wait(30)
