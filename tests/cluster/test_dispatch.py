"""A real `dask scheduler` and real `dask worker` processes."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from collections import Counter
from pathlib import Path

import psutil
import pytest
from distributed import Client
from helpers import (
    ROOT,
    assert_like_a_clean_run,
    create,
    fill,
    finished_chunks,
    formula_spec,
    log_axis,
    small_spec,
    write_spec,
)
from processes import cli, faults, has_ended, hiding, listening_hosts, tls_settings, until, with_own_mounts

import sweep
from cluster.checks import PACKAGES

SPEC = small_spec()  # 16 chunks
IMPATIENT = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s", "DASK_HEDGESWEEP__WORKER_TIMEOUT": "2s"}


def complete(store="spec.zarr"):
    return sweep.status(store)["pending"] == 0


def unfit(dask):
    """What the scheduler remembers of workers that turned tasks down, by sweep."""
    return dask.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.plugins["hedgesweep"].unfit)


def test_every_way_to_name_a_cluster_whose_worker_is_in_another_folder(dask):
    Path("elsewhere").mkdir()
    processes = [dask.scheduler(), dask.worker(script={}, cwd="elsewhere")]
    ways = [
        (["--scheduler", dask.address], {}),
        (["--scheduler-file", dask.file], {}),
        ([], {"DASK_SCHEDULER_ADDRESS": dask.address}),
    ]
    for i, (flags, env) in enumerate(ways):
        assert cli("run", write_spec(SPEC), "--out", f"{i}.zarr", *flags, env=env).returncode == 0
        assert len(dask.solves()) == 16 * (i + 1)
        assert_like_a_clean_run(SPEC, f"{i}.zarr")
    assert not list(Path("elsewhere").iterdir())
    assert all(listening_hosts(process.pid) == {"127.0.0.1"} for process in processes)
    until(lambda: dask.tasks() == 0)


def test_tls_through_dasks_configuration(dask):
    security, env = tls_settings()
    dask.scheduler("--protocol", "tls", env=env, security=security)
    dask.worker(env=env)
    assert dask.address.startswith("tls://127.0.0.1")
    bare = cli("run", write_spec(SPEC), "--scheduler", dask.address, env=IMPATIENT)
    assert bare.returncode == 2 and "TLS" in bare.stderr and "Traceback" not in bare.stderr
    assert cli("run", "spec.toml", "--scheduler", dask.address, env=env).returncode == 0


def test_a_submitted_sweep_finishes_with_no_client_and_is_forgotten(dask):
    dask.scheduler()
    first, second = (
        cli("submit", write_spec(SPEC), "--out", "spec.zarr", "--scheduler", dask.address) for _ in range(2)
    )
    assert "Submitted 16 of" in first.stderr and "Submitted 0 of" in second.stderr and dask.tasks() == 16
    dask.client.close()
    dask.worker(script={}, wait=False)
    until(complete)
    assert len(dask.solves()) == 16
    assert_like_a_clean_run(SPEC, "spec.zarr")
    dask.client = Client(dask.address, set_as_default=False)
    until(lambda: dask.tasks() == 0)
    assert unfit(dask) == {}
    assert sweep.submit(SPEC, "spec.zarr", client=dask.client) == 0


def test_cancel_keeps_what_is_finished_and_spares_other_sweeps(dask):
    dask.scheduler()
    worker = dask.worker(script={"stall_after": 3})
    sweep.submit(SPEC, "spec.zarr", client=dask.client)
    until(lambda: len(dask.solves()) == 4)
    sweep.submit(SPEC, "other.zarr", client=dask.client)
    assert cli("cancel", "spec.zarr", "--scheduler", dask.address).stdout == "Cancelled 13 tasks.\n"
    assert dask.tasks() == 16
    with pytest.raises(sweep.InputError, match="no store is there"):
        sweep.cancel("typo.zarr", dask.client)
    kept = finished_chunks("spec.zarr")
    worker.kill()
    dask.worker()
    until(lambda: complete("other.zarr"))
    assert len(kept) == 3 and finished_chunks("spec.zarr") == kept
    assert sweep.submit(SPEC, "spec.zarr", client=dask.client) == 13


def test_tasks_of_a_store_that_is_gone_hold_nothing_up(dask):
    dask.scheduler()
    for path in ("deleted.zarr", "spec.zarr"):
        sweep.submit(small_spec(model__g=0.2), path, client=dask.client)
    shutil.rmtree("deleted.zarr")
    sweep.submit(SPEC, "spec.zarr", client=dask.client, overwrite=True)
    assert dask.tasks() == 32
    dask.worker()
    until(complete)
    assert_like_a_clean_run(SPEC, "spec.zarr")
    assert "hedgesweep cannot use worker" in Path("process-0.log").read_text()
    assert sweep.cancel("deleted.zarr", dask.client) == 16


def test_submit_checks_the_store_to_reuse_and_outlives_it(dask):
    fill(SPEC, "disk/old.zarr")
    dask.scheduler()
    sweep.submit(SPEC, "spec.zarr", client=dask.client, reuse="disk/old.zarr")
    dask.worker(prefix=hiding("disk"))
    until(complete)
    with pytest.raises(sweep.InputError, match=r"old\.zarr"):
        sweep.submit(SPEC, "other.zarr", client=dask.client, reuse="disk/old.zarr")


def test_submitting_again_wakes_tasks_that_no_worker_would_take(dask):
    dask.scheduler()
    sweep.submit(SPEC, "spec.zarr", client=dask.client)
    Path("spec.zarr").rename("away")
    dask.worker()
    until(lambda: dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.unrunnable)) == 16)
    Path("away").rename("spec.zarr")
    assert sweep.submit(SPEC, "spec.zarr", client=dask.client) == 16
    until(complete)


def test_a_disk_that_goes_away_for_a_while_does_not_lose_a_submitted_sweep(dask):
    dask.scheduler()
    dask.worker()
    sweep.run(small_spec(), "spec.zarr", dask.client)  # so the worker knows this store
    dask.client.run(lambda dask_worker: dask_worker.executor.submit(time.sleep, 4) and None)
    for path in Path("spec.zarr/status").glob("c.*"):
        path.unlink()
    assert sweep.submit(SPEC, "spec.zarr", client=dask.client) == 16
    Path("spec.zarr").rename("away")
    until(lambda: any(unfit(dask).values()))
    Path("away").rename("spec.zarr")
    until(complete)


def test_tasks_of_an_overwritten_store_do_not_write_into_the_new_one(dask):
    dask.scheduler()
    dask.worker(script={"pause": 0.5})
    sweep.submit(SPEC, "spec.zarr", client=dask.client)
    until(dask.solves)
    other = small_spec(model__g=0.2)
    sweep.run(other, "spec.zarr", overwrite=True)
    until(lambda: dask.tasks() == 0)
    assert_like_a_clean_run(other, "spec.zarr")


@pytest.mark.parametrize("victim", ["client", "scheduler", "frozen scheduler", "only worker"])
def test_a_run_that_loses_a_process_ends_and_resumes(dask, victim):
    scheduler = dask.scheduler()
    worker = dask.worker(script={"stall_after": 5})
    run = dask.run(write_spec(SPEC), env=IMPATIENT)
    until(lambda: len(dask.solves()) == 6)
    target = {"client": run, "only worker": worker}.get(victim, scheduler)
    target.send_signal(signal.SIGSTOP if "frozen" in victim else signal.SIGKILL)
    if victim == "client":
        until(lambda: dask.tasks() == 0)
    else:
        assert run.wait(90) == 1
        assert "same command again" in run.log.read_text() and "Traceback" not in run.log.read_text()
    kept = finished_chunks("spec.zarr")
    sweep.run(SPEC, "spec.zarr", workers=1)
    assert len(kept) == 5 and kept.items() <= finished_chunks("spec.zarr").items()
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_a_scheduler_that_gives_up_waiting_for_workers_ends_the_run_with_advice(dask):
    dask.scheduler(env={"DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT": "10ms"})
    with pytest.raises(sweep.IncompleteError, match=r"(?s)no-workers-timeout.*to resume"):
        sweep.run(SPEC, "spec.zarr", dask.client)


def test_a_process_of_its_own_has_no_pipe_for_stdin_and_ends_with_its_parent(dask):
    """On Windows, SciPy cannot load while another thread waits on stdin."""
    task = "import os, time; print(os.getpid(), os.path.samestat(os.fstat(0), os.stat(os.devnull)), flush=True)"
    call = f"functools.partial(exec, {task + '; time.sleep(999)'!r}, {{}})"
    parent = dask.start(
        [sys.executable, "-c", f"import functools, cluster.isolation as i; i.call_in_subprocess({call})"]
    )
    until(lambda: parent.log.read_text().endswith("\n"))
    pid, stdin_is_null = parent.log.read_text().split()
    child = psutil.Process(int(pid))
    assert stdin_is_null == "True"
    parent.kill()
    until(lambda: has_ended(child))


def test_walltimes_do_not_count_against_a_task(dask):
    """One task loses seven workers in a row, on a scheduler that by itself would allow none."""
    dask.scheduler(env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"})
    spec = small_spec(store__chunks=None)
    run = dask.run(write_spec(spec))
    for count, sign in enumerate([signal.SIGKILL] * 3 + [signal.SIGTERM] * 4, 1):
        worker = dask.worker(script={"stall_after": 0})
        until(lambda count=count: len(dask.solves()) == count)
        worker.send_signal(sign)
        until(lambda worker=worker: worker.address not in dask.client.nthreads())
        worker.kill()
    dask.worker()
    assert run.wait(60) == 0
    assert_like_a_clean_run(spec, "spec.zarr")


def test_a_killed_worker_costs_only_the_chunk_that_it_held(dask):
    dask.scheduler()
    doomed = dask.worker(script={"stall_after": 4})
    run = dask.run(write_spec(SPEC))
    until(lambda: len(dask.solves()) == 5)
    doomed.kill()
    dask.worker(script={})
    assert run.wait(60) == 0
    assert sorted(Counter(dask.solves()).values()) == [1] * 15 + [2]
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_after_a_walltime_the_tasks_that_were_in_flight_run_together_again(dask):
    dask.scheduler()
    run = dask.run(write_spec(SPEC))
    for count in (16, 32):  # no task ever ends, so all sixteen must be running at once
        worker = dask.worker(threads=16, script={"stall_after": 0})
        until(lambda count=count: len(dask.solves()) == count)
        assert not psutil.Process(worker.pid).children()
        worker.terminate()
        until(lambda worker=worker: worker.address not in dask.client.nthreads())
        worker.kill()
    dask.worker()
    assert run.wait(60) == 0


@pytest.mark.parametrize("field", ["suspicious", "loose_restrictions"])
def test_a_dask_without_a_private_field_is_named_and_still_runs(dask, field):
    dask.scheduler(env=faults(rename=field))
    dask.worker()
    result = cli("run", write_spec(SPEC), "--scheduler", dask.address)
    assert result.returncode == 0 and f"dask has no `{field}`" in result.stderr
    assert "Traceback" not in Path("process-0.log").read_text()


@pytest.mark.parametrize("how", ["run", "submit"])
def test_a_task_that_kills_its_worker_is_named_and_the_others_finish(dask, how):
    spec = small_spec(grid__c_star=[1, 2, 3, 4, 5, 6], store__chunks={"c_star": 1})
    dask.scheduler()
    dask.worker(threads=2, nanny=True, script={"fatal": 2, "pause": 0.3})
    result = cli(how, write_spec(spec), "--scheduler", dask.address)
    assert result.returncode == (1 if how == "run" else 0)
    until(complete)
    report = cli("status", "spec.zarr").stdout
    assert (
        "210 of 252 points solved" in report
        and "42 failed at c_star 2," in report
        and "killed its worker 3 times" in report
    )
    until(lambda: dask.tasks() == 0)
    assert unfit(dask) == {}
    sweep.run(spec, "spec.zarr", workers=1)
    assert_like_a_clean_run(spec, "spec.zarr")


@pytest.mark.parametrize("late", [False, True], ids=["present", "late"])
def test_run_writes_through_the_client_for_a_worker_that_cannot_see_the_store(dask, late):
    Path("disk").mkdir()
    dask.scheduler()
    if not late:
        dask.worker(script={}, prefix=hiding("disk"))
        refused = cli("submit", write_spec(SPEC), "--out", "disk/s.zarr", "--scheduler", dask.address)
        assert refused.returncode == 2 and "worker tcp://127.0.0.1" in refused.stderr and "cannot see" in refused.stderr
        assert dask.tasks() == 0
    run = dask.run(write_spec(SPEC), "--out", "disk/s.zarr")
    if late:
        until(lambda: dask.tasks() == 16)
        dask.worker(script={}, prefix=hiding("disk"))
    assert run.wait(60) == 0 and "written through this process" in run.log.read_text()
    assert len(dask.solves()) == 16
    assert_like_a_clean_run(SPEC, "disk/s.zarr")
    (tasks,) = dask.client.run(lambda dask_worker: dask_worker.state.executed_count).values()
    assert late or tasks == 32  # each chunk is handed back once, and solved once


def test_only_the_chunks_of_the_worker_that_cannot_see_the_store_take_the_detour(dask):
    Path("disk").mkdir()
    spec = small_spec(grid__c_star=log_axis(1, 1e3, 60), store__chunks={"c_star": 1})
    dask.scheduler()
    dask.worker(env=faults(log="sighted", pause=0.1, writes="written"))
    blind = dask.worker(env=faults(log="blind", pause=0.1), prefix=hiding("disk"))
    run = dask.run(write_spec(spec), "--out", "disk/s.zarr")
    assert run.wait(120) == 0 and f"worker {blind.address}: it cannot see" in run.log.read_text()
    solved = {name: len(Path(name).read_text().splitlines()) for name in ("sighted", "blind")}
    assert sum(solved.values()) == 60 and min(solved.values()) > 0
    assert Path("written").read_text().count("/status/c") >= solved["sighted"] - 4  # it may take the last detours
    assert_like_a_clean_run(spec, "disk/s.zarr")


@pytest.mark.parametrize("how", ["run", "submit"])
def test_a_stale_file_handle_on_a_worker_is_retried(dask, how):
    dask.scheduler()
    dask.worker(script={"fsync": ["ESTALE", 9, 10]})
    result = cli(how, write_spec(SPEC), "--scheduler", dask.address)
    assert result.returncode == 0 and "warning" not in result.stderr.replace("warning: spec.toml", "")
    until(complete)
    assert len(dask.solves()) == 16
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_a_lasting_error_names_the_worker(dask):
    dask.scheduler()
    worker = dask.worker(env=faults(fsync=["ESTALE", 1, 1e9]))
    result = cli("run", write_spec(SPEC), "--scheduler", dask.address)
    assert result.returncode == 0 and f"worker {worker.address}: it cannot write" in result.stderr
    assert "Stale file handle" in result.stderr
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_a_submitted_sweep_goes_on_by_itself_once_a_full_disk_has_room(dask):
    dask.scheduler()
    worker = dask.worker(env=faults(fsync=["ENOSPC", 1, 17]))  # the first is the check at submission
    sweep.submit(SPEC, "spec.zarr", client=dask.client)
    until(complete)
    assert f"cannot use worker {worker.address}" in Path("process-0.log").read_text()
    assert_like_a_clean_run(SPEC, "spec.zarr")


@pytest.mark.parametrize("mount", ["mount --bind copy disk", "mount --bind -o ro disk disk"])
def test_a_copy_or_a_read_only_view_is_not_the_store(dask, mount):
    create(SPEC, "disk/s.zarr")
    shutil.copytree("disk", "copy")
    dask.scheduler()
    dask.worker(prefix=with_own_mounts(mount))
    with pytest.raises(sweep.InputError, match=r"is a copy|cannot write"):
        sweep.submit(SPEC, "disk/s.zarr", client=dask.client)
    sweep.run(SPEC, "disk/s.zarr", dask.client)
    assert_like_a_clean_run(SPEC, "disk/s.zarr")


@pytest.fixture
def bare_python(tmp_path):
    """Options for a process that has every library but hedgesweep."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "bare"], check=True)
    libraries = tmp_path / "libraries"
    libraries.mkdir()
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if path.name not in PACKAGES and "hedgesweep" not in path.name:
            (libraries / path.name).symlink_to(path)
    return {"python": tmp_path / "bare/bin/python", "env": {"PYTHONPATH": str(libraries)}}


def another_version():
    for package in PACKAGES:
        shutil.copytree(ROOT / package, f"fork/{package}", ignore=shutil.ignore_patterns("__pycache__"))
    with Path("fork/hedge_model/reference/closed_forms.py").open("a") as file:
        file.write("# changed\n")
    return {"cwd": "fork"}


def hidden(package):
    Path(package).mkdir()
    Path(package, f"{package}.py").write_text("raise SystemExit('the file of a user was imported')")
    return {"cwd": package}


def test_unfit_workers_are_named_with_the_cause(dask, bare_python):
    dask.scheduler()
    faults = {f"{name}.py hides": hidden(name) for name in ("sweep", "cluster", "analysis")}
    faults |= {"not installed": bare_python, "but the client has": another_version()}
    workers = {said: dask.worker(**options) for said, options in faults.items()}
    result = cli("run", write_spec(SPEC), "--scheduler", dask.address)
    assert result.returncode == 2 and not Path("spec.zarr").exists()
    for said, worker in workers.items():
        assert any(
            line.startswith(f"worker {worker.address}: ") and said in line for line in result.stderr.splitlines()
        )


def test_an_unfit_scheduler_is_named_with_the_cause(dask, bare_python):
    dask.scheduler(**bare_python)
    with pytest.raises(sweep.InputError, match=f"scheduler {dask.address}: hedgesweep is not installed"):
        sweep.submit(SPEC, "spec.zarr", client=dask.client)


def test_late_unfit_workers_hand_a_submitted_sweep_on(dask, bare_python):
    Path("disk").mkdir()
    dask.scheduler()
    sweep.submit(SPEC, "disk/s.zarr", client=dask.client)
    dask.worker(**bare_python)
    dask.worker(script={}, prefix=hiding("disk"))
    until(lambda: sum(map(len, unfit(dask).values())) == 2)
    assert dask.solves() == [] and sweep.status("disk/s.zarr")["solved"] == 0
    dask.worker()
    until(lambda: complete("disk/s.zarr"))
    assert_like_a_clean_run(SPEC, "disk/s.zarr")
    until(lambda: unfit(dask) == {})


def test_a_run_whose_only_worker_is_late_and_unfit_says_so(dask):
    dask.scheduler()
    run = dask.run(write_spec(SPEC))
    until(lambda: dask.tasks() == 16)
    worker = dask.worker(**another_version())
    assert run.wait(60) == 2 and f"worker {worker.address}: it has hedgesweep version" in run.log.read_text()


def test_workers_are_counted_and_each_computes_on_one_thread(dask):
    dask.scheduler()
    workers = [dask.worker(wait=False) for _ in range(3)]
    until(lambda: len(dask.client.nthreads()) == 3)
    spec = small_spec(grid__c_star=log_axis(1, 1e3, 24), store__chunks={"c_star": 1})
    assert "3 workers, 3 threads" in cli("run", write_spec(spec), "--scheduler", dask.address).stderr
    python_threads = dask.client.run(lambda: (os.getpid(), [t.name for t in __import__("threading").enumerate()]))
    assert {pid for pid, _ in python_threads.values()} == {worker.pid for worker in workers}
    for pid, names in python_threads.values():
        assert psutil.Process(pid).num_threads() <= len(names)  # so no native pool: BLAS, OpenMP, Blosc
        assert sum("Dask-Default" in name for name in names) <= 1 and not any("zarr" in name for name in names)


def test_no_scheduler_at_the_address():
    result = cli("run", write_spec(SPEC), "--scheduler", "tcp://127.0.0.1:1", env=IMPATIENT)
    assert result.returncode == 1 and "No scheduler answers" in result.stderr and not Path("spec.zarr").exists()
    assert cli("run", "spec.toml", "--scheduler-file", "none.json", env=IMPATIENT).returncode == 2


def test_formulas_reach_workers_whether_they_see_the_store_or_not(dask):
    Path("shared").mkdir()
    dask.scheduler()
    dask.worker(prefix=hiding(Path("shared").absolute()))
    for store in ("shared/hidden.zarr", "seen.zarr"):
        sweep.run(formula_spec(), store, dask.client)
        assert_like_a_clean_run(formula_spec(), store)
