"""A real one-node SLURM on 127.0.0.1."""

import os
import re
import shutil
import signal
import sys
import tempfile
from functools import partial
from pathlib import Path

import pytest
from helpers import assert_like_a_clean_run, finished_chunks, small_spec, write_spec
from processes import HEDGESWEEP, cli, listening_hosts, until
from queues import (
    LARGE,
    PASSING_ERRORS,
    as_nobody,
    cluster_file,
    edit_record,
    fail_its_launch,
    jobs,
    output,
    parsed,
    sbatch_failing_once,
    scripted,
    state_of,
    submit_here,
    warn_while_signalling,
)

import sweep
from cluster.slurm import requeue
from sweep.cli.sweeps import EXAMPLES
from sweep.client import batch
from sweep.summary import in_words

pytestmark = pytest.mark.xdist_group("slurm")
SPEC = small_spec()


@pytest.fixture
def nobody(slurm, monkeypatch):
    """Runs hedgesweep as an unprivileged user, from a folder that all may write."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        monkeypatch.chdir(folder)
        yield partial(cli, prefix=as_nobody())
        output("scancel", *jobs())
        until(lambda: not jobs())


def members():
    return sorted(output("squeue", "-h", "-r", "-o", "%i").split())


def logs(name=""):
    return "".join(path.read_text() for path in Path("logs").glob(f"{name}*.err"))


def test_jobs_wait_in_the_queue_then_run_and_are_cleaned_up(slurm, dask):
    file = cluster_file(jobs=2, job_extra_directives=["--hold"], **scripted(pause=0.3))
    run = dask.start([*HEDGESWEEP, "run", write_spec(SPEC), "--cluster", file])
    until(lambda: "Waiting for batch jobs" in run.log.read_text())
    assert len(jobs("PD")) == 2 and listening_hosts(run.pid) == {"127.0.0.1"}
    output("scontrol", "release", ",".join(jobs()))
    assert run.wait(120) == 0 and "2 workers" in run.log.read_text()
    assert_like_a_clean_run(SPEC, "spec.zarr")
    until(lambda: not jobs())


@pytest.mark.parametrize("count", [1, {"min": 0, "max": 2}], ids=["fixed", "adaptive"])
def test_a_job_that_ends_early_is_replaced(slurm, dask, count):
    run = dask.start(
        [*HEDGESWEEP, "run", write_spec(SPEC), "--cluster", cluster_file(jobs=count, **scripted(pause=0.2))]
    )
    until(lambda: len(dask.solves()) >= 2)
    output("scancel", *jobs())
    assert run.wait(120) == 0 and "Traceback" not in run.log.read_text()
    assert len(list(Path("logs").glob("*.err"))) >= 2
    assert_like_a_clean_run(SPEC, "spec.zarr")
    until(lambda: not jobs())


def test_waiting_jobs_start_whatever_the_users_squeue_shows(slurm, dask):
    late = {"queue": "other", "job_extra_directives": ["--begin=now+10"]}
    file = cluster_file(jobs={"min": 0, "max": 4}, cores=2, processes=2, nanny=True, **late)
    result = cli("run", write_spec(SPEC), "--cluster", file, env={"SQUEUE_PARTITION": "main"})
    assert result.returncode == 0 and "does not list" not in result.stderr
    assert output("squeue", "-h", "-t", "all", "-p", "other", "-o", "%A").count("\n") == 3  # four jobs in all
    until(lambda: not jobs())


def test_ctrl_c_cancels_the_jobs(slurm, dask):
    command = [*HEDGESWEEP, "run", write_spec(SPEC), "--cluster", cluster_file(job_extra_directives=["--hold"])]
    run = dask.start(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    until(lambda: "Waiting" in run.log.read_text())
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 130
    until(lambda: not jobs())


def test_jobs_that_cannot_start_end_the_run(slurm):
    refused = cli("run", write_spec(SPEC), "--cluster", cluster_file(queue="nowhere"))
    assert refused.returncode == 2 and "partition" in refused.stderr and "Traceback" not in refused.stderr
    assert not Path("spec.zarr").exists()
    stillborn = cli("run", "spec.toml", "--cluster", cluster_file(python="/no/such/python"))
    assert stillborn.returncode == 1 and "ended before their worker connected" in stillborn.stderr


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"kind": "slrum"}, "kind: 'slrum' is unknown"),
        ({"jobs": 0}, "jobs: 0"),
        ({"job_name": "a\nrm x"}, "line break"),
        ({"corse": 2}, "corse"),
    ],
)
def test_a_bad_cluster_file(changes, said):
    result = cli("run", write_spec(SPEC), "--cluster", cluster_file(**changes))
    assert result.returncode == 2 and result.stderr.startswith("cluster.toml: ") and said in result.stderr


@pytest.mark.parametrize(("how", "name"), [("run", {"job_name": "my 5% sweep"}), ("submit", {})])
def test_a_sweep_finishes_whatever_the_paths_and_the_users_shell(slurm, how, name, monkeypatch):
    Path('100%j "of" it').mkdir()
    monkeypatch.chdir('100%j "of" it')
    spec, store = SPEC, "the $(touch x) 'demo' %j.zarr"
    write_spec(spec, "demo.toml")
    Path("elsewhere").mkdir()
    file = cluster_file(
        **name,
        jobs=1 + 19 * (how == "submit"),
        log_directory="my logs",
        job_extra_directives=["--begin=now+2", "--chdir=elsewhere"],
    )
    shell = {"OUTPUT": "/no/such/log", "ERROR": "/no/such/log", "ARRAY_INX": "7-8", "JOB_NAME": "other"}
    result = cli(how, "demo.toml", "--out", store, "--cluster", file, env={f"SBATCH_{k}": v for k, v in shell.items()})
    assert result.returncode == 0, result.stderr
    Path("demo.toml").write_text("edited")
    until(lambda: not jobs())
    assert sweep.status(store, verify=True)["pending"] == 0 and not list(Path().rglob("x"))
    (log,) = Path("my logs").glob("*.err")  # a sweep of seconds is one part
    job_name, _, job = log.stem.rpartition("-")
    assert job_name == output("squeue", "-h", "-t", "all", "-j", job, "-o", "%j")
    assert job_name == name.get("job_name", "the_touch_x_demo_j")
    assert_like_a_clean_run(spec, store)


def test_parts_fit_the_site_are_queued_once_and_do_not_wait_for_a_held_one(nobody):
    def submit(*directives, **changes):
        file = cluster_file(**{"jobs": 6, "log_directory": "", "job_extra_directives": directives} | changes)
        return nobody("submit", write_spec(SPEC), "--cluster", file, env=LARGE | {"SQUEUE_PARTITION": "other"}).stderr

    assert "Invalid partition" in (refused := submit(queue="nowhere")) and "Trying 1" not in refused
    assert "Submitted 3 of 3 parts" in submit("--hold")  # the site's largest array
    first = members()
    array = first[0].partition("_")[0]
    assert first == [f"{array}_{k}" for k in (1, 2, 3)]
    assert "Submitted nothing" in submit() and members() == first
    assert f"job {array}. Logs: {Path('spec-logs').absolute()}" in cli("status", "spec.zarr").stdout

    output("scancel", *first[:2])
    assert "Submitted 2 of 3 parts" in submit(jobs=3)
    until(lambda: members() == first[2:])
    assert len(finished_chunks("spec.zarr")) == 11
    assert nobody("cancel", "spec.zarr", "--cluster", "cluster.toml").stdout == "Cancelled 1 parts.\n"
    assert not members() and "and cancelled" in cli("status", "spec.zarr").stdout


@pytest.mark.parametrize("error", PASSING_ERRORS)
def test_a_passing_error_of_sbatch_neither_halves_the_parts_nor_doubles_them(nobody, error):
    file = cluster_file(jobs=3, job_extra_directives=["--hold"])
    result = cli("submit", write_spec(SPEC), "--cluster", file, env=LARGE | sbatch_failing_once(error))
    assert "Submitted 3 of 3 parts" in result.stderr and list(Path().glob("*/sbatch.failed"))
    assert members() == [job["id"] for job in sweep.status("spec.zarr")["jobs"]]


@pytest.mark.parametrize("release", ["this", "0.4", "0.3"])
def test_only_the_owner_of_the_very_store_touches_its_jobs(nobody, release, monkeypatch):
    if release != "this":
        monkeypatch.setattr("sweep.client.jobs.script_name", lambda record: "job.sh")
    file = cluster_file(job_extra_directives=["--hold"])
    submit_here(SPEC, "spec.zarr", file)
    if release == "0.3":
        edit_record("spec.zarr", store=None, owner=None, cluster=None)
    original = members()
    shutil.copytree("spec.zarr", "copy.zarr")
    submit_here(SPEC, "copy.zarr", file, overwrite=True)
    refused = nobody("cancel", "spec.zarr", "--cluster", file)
    assert refused.returncode == 1 and re.search("only root can cancel it|another user's", refused.stderr)
    assert len(members()) == 2 and not sweep.status("spec.zarr")["submitted"][0]["cancelled"]
    assert batch.cancel("copy.zarr", parsed(file)) == 1 and members() == original
    if release == "this":  # job ids mean something else on another cluster
        edit_record("spec.zarr", cluster="elsewhere")
        with pytest.raises(sweep.IncompleteError, match="submitted on the cluster elsewhere"):
            batch.cancel("spec.zarr", parsed(file))
        edit_record("spec.zarr", cluster="test")
    assert batch.cancel("spec.zarr", parsed(file)) == 1 and not members()


@pytest.mark.parametrize("stranger", ["by hand", "by another sweep"])
def test_a_job_that_was_given_the_recorded_id_is_not_reported_counted_or_cancelled(nobody, stranger):
    file = cluster_file(job_extra_directives=["--hold"])
    if stranger == "by hand":
        array = output("sbatch", "--parsable", "--hold", "--array=1", "--wrap=true")
    else:
        (array,) = submit_here(SPEC, "other.zarr", file)["jobs"]

    def lose_our_job():
        output("scancel", *sweep.status("spec.zarr")["submitted"][-1]["jobs"])
        edit_record("spec.zarr", jobs=[array])

    submit_here(SPEC, "spec.zarr", file)
    lose_our_job()
    (job,) = sweep.status("spec.zarr")["jobs"]
    assert (job["state"], job["reason"], job["error"]) == ("unknown", "it has left the queue", None)
    assert batch.cancel("spec.zarr", parsed(file)) == 0
    assert submit_here(SPEC, "spec.zarr", file)["parts"] == [1]
    lose_our_job()
    submit_here(SPEC, "spec.zarr", file, overwrite=True)
    assert state_of(f"{array}_1") == "PENDING"


def test_a_job_whose_script_has_another_name_and_cannot_be_read_is_left_alone(nobody, monkeypatch):
    file = cluster_file(job_extra_directives=["--hold"])
    monkeypatch.setattr("sweep.client.jobs.script_name", lambda record: "job.sh")
    submit_here(SPEC, "spec.zarr", file)
    monkeypatch.setattr("cluster.slurm.script_of", lambda job, seconds: "")
    with pytest.raises(sweep.IncompleteError, match="left as it is: the job with its id may be another"):
        batch.cancel("spec.zarr", parsed(file))
    (job,) = sweep.status("spec.zarr")["jobs"]
    assert job["state"] == "unknown" and "error" not in job and members() == [job["id"]]


def test_keys_for_s3_that_the_jobs_would_lack_are_named_and_never_written(slurm, s3, caplog, monkeypatch):
    def warning(*directives):
        caplog.clear()
        file = cluster_file(job_extra_directives=["--hold", *directives])  # so that no job looks for S3
        record = submit_here(SPEC, "s3://bucket/s.zarr", file)
        script = output("scontrol", "write", "batch_script", record["jobs"][0], "-")
        assert batch.cancel("s3://bucket/s.zarr", parsed(file)) == 1 and "s3://bucket" in script
        assert "5f2a" not in script + caplog.text
        return caplog.text

    assert "AWS_SECRET_ACCESS_KEY" in warning("--export=NONE") and "--export" not in warning()
    monkeypatch.setenv("SBATCH_EXPORT", "AWS_ACCESS_KEY_ID")
    assert "AWS_SECRET_ACCESS_KEY" in (text := warning("--export=ALL")) and "AWS_ACCESS_KEY_ID" not in text


def test_status_says_why_jobs_ended_or_will_never_start(nobody):
    faults = {
        "python": {"python": "/no/such/python"},
        "prologue": {"job_script_prologue": ["set -e", "modul load python"]},
        "killed": scripted(fatal=0.1),  # by SIGKILL, as for memory
        "long": {"queue": "brief"},
    }
    for name, changes in faults.items():
        submit_here(SPEC, name, cluster_file(**changes))
    until(lambda: output("squeue", "-h", "-o", "%r") == "PartitionTimeLimit")
    (python,), (prologue,), (killed,), (long,) = (sweep.status(name)["jobs"] for name in faults)
    assert python["state"] == prologue["state"] == killed["state"] == "FAILED" and killed["error"] is None
    assert "/no/such/python: No such file" in python["error"] and "modul: command not found" in prologue["error"]
    assert long == {"part": 1, "id": members()[0], "state": "PENDING", "reason": "PartitionTimeLimit"}
    for name, said in (("killed", "a kill for memory"), ("long", "change the cluster file")):
        for path in Path(name).rglob("*"):  # or `--watch` would first give the disk time to show more
            os.utime(path, (0, 1))
        watched = nobody("status", name, "--watch")
        assert watched.returncode == 1 and said in watched.stdout and "no job left" in watched.stderr


def test_a_job_that_slurm_holds_is_given_up_and_one_with_another_partition_is_not(nobody):
    def submit(name, reason, **changes):
        submit_here(SPEC, name, cluster_file(**changes))
        (job,) = sweep.status(name)["jobs"]
        if name == "held":
            fail_its_launch(job["id"])
        return until(lambda: f"PENDING ({reason}" in (said := in_words(sweep.status(name))) and said)

    assert "scontrol release" in submit("held", "launch failed requeued held", job_extra_directives=["--hold"])
    assert "never gives" in submit("large", "MaxMemPerLimit", queue="small")
    for _ in range(2):  # one runs, and the other is first in line
        output("sbatch", "--cpus-per-task=2", "--mem=1", "--wrap=sleep 600")
    until(lambda: jobs("R"))
    said = submit("either", "PartitionTimeLimit", queue="main,brief")
    assert said.endswith("PENDING (PartitionTimeLimit in one of main,brief)")
    output("scancel", "--name=wrap")
    until(lambda: sweep.status("either")["pending"] == 0)


def test_a_part_comes_back_even_from_signalling_unless_it_is_stuck_barred_or_cancelled(nobody):
    def stalled(name, chunks, *directives):
        file = cluster_file(job_extra_directives=directives, **scripted(stall_after=chunks, log=name))
        nobody("submit", write_spec(SPEC), "--out", f"{name}.zarr", "--cluster", file)
        until(lambda: Path(name).exists() and len(Path(name).read_text().splitlines()) > chunks)
        (job,) = sweep.status(f"{name}.zarr")["jobs"]
        return job["id"]

    barred, stuck = stalled("barred", 1, "--no-requeue"), stalled("stuck", 0)
    output("scancel", "--batch", "--signal=USR1", barred, stuck)  # as SLURM does
    until(lambda: "did not requeue this part" in logs() and "Set a longer walltime" in logs("stuck"))
    assert len(jobs("R")) == 2  # they use what time is left
    output("scancel", barred, stuck)
    requeue(stuck)  # as if its signal had come just before
    until(lambda: not jobs())
    requeue(stuck)
    assert state_of(stuck) == "CANCELLED"
    warn_while_signalling(stalled("requeued", 1))
    until(lambda: "DUE TO JOB REQUEUE" in logs())
    assert nobody("cancel", "requeued.zarr", "--cluster", "cluster.toml").stdout == "Cancelled 1 parts.\n"
    until(lambda: not jobs())
    for name, said in (("barred", "did not requeue"), ("stuck", "Set a longer walltime"), ("requeued", "CANCELLED")):
        (job,) = sweep.status(f"{name}.zarr")["jobs"]
        assert job["state"] == "CANCELLED" and said in job["error"]


def test_one_submission_finishes_a_sweep_that_outlasts_its_walltime(nobody):
    """The site requeues no job that does not ask for it. SLURM's signal does not pass through `time`."""
    pythons = {"plain": sys.executable, "wrapped": f"time {sys.executable}"}
    for name, python in pythons.items():
        file = cluster_file(walltime="00:01:00", python=python, **scripted(stall_after=9))
        assert nobody("submit", write_spec(SPEC), "--out", name, "--cluster", file).returncode == 0
    kept = {}
    for name in pythons:
        until(lambda name=name: len(finished_chunks(name)) == 9 or not jobs())
        kept[name] = finished_chunks(name)
    until(lambda: not jobs(), 200)
    for name in pythons:
        assert "DUE TO JOB REQUEUE" in logs(name) and kept[name].items() < finished_chunks(name).items()
        assert_like_a_clean_run(SPEC, name)


def test_a_part_under_srun_works_on_through_the_grace_time_of_a_preemption(nobody):
    file = cluster_file(queue="spare", python=f"srun {sys.executable}", **scripted(pause=0.4))
    submit_here(SPEC, "spec.zarr", file)
    until(lambda: finished_chunks("spec.zarr"))
    output("sbatch", "--cpus-per-task=2", "--mem=1", "--wrap=true")
    until(lambda: not jobs())
    assert re.search("STEP .* CANCELLED", logs()) and sweep.status("spec.zarr")["pending"] == 0


def test_an_example_with_formulas_is_submitted_and_its_text_is_in_no_job_script(slurm):
    result = cli("submit", EXAMPLES / "background.toml", "--out", "s.zarr", "--cluster", cluster_file())
    assert result.returncode == 0, result.stderr
    script = output("scontrol", "write", "batch_script", sweep.status("s.zarr")["submitted"][0]["jobs"][0], "-")
    assert "s.zarr" in script and "c + b" not in script
    until(lambda: not jobs())
    assert_like_a_clean_run(EXAMPLES / "background.toml", "s.zarr")
