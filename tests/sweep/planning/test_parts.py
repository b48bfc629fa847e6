"""`run --part`, and `submit --cluster` against stand-in queue commands."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import assert_like_a_clean_run, fill, finished_chunks, log_axis, quiet_load, small_spec, write_spec
from processes import HEDGESWEEP, cli, until
from queues import LARGE, cluster_file, edit_record, submit_here

import sweep
from cluster import connect
from sweep.client import attached, watch
from sweep.client.request import prepare
from sweep.planning.chunking import make_plan
from sweep.planning.parts import Part, count_parts, shares
from sweep.store.layout import variables
from sweep.store.survey import ChunkState

SPEC = small_spec()  # 16 chunks


@pytest.mark.parametrize("parts", [1, 3, 4, 16])
def test_shares_cover_every_chunk_once_and_each_has_about_as_much_of_every_sigma_mu_and_rho(parts):
    axes = {"grid__c_star": log_axis(1, 1e3, 500), "grid__sigma_mu": [0.1, 1, 10, 100]}
    spec = make_plan(quiet_load(small_spec(**axes, store__chunks={"c_star": 1, "sigma_mu": 1, "rho": 1}))).spec
    dealt = shares(spec, parts).values()
    assert sorted(index for share in dealt for index in share) == list(variables(spec)["status"].indices())
    assert [len(share) for share in dealt] == [6000 // parts] * parts
    for share in dealt:
        for axis, values in ((1, 4), (2, 3)):
            assert max(Counter(index[axis] for index in share).values()) < 1.25 * len(share) / values


@pytest.mark.parametrize(
    "changes", [{}, {"solver__prove": True, "receptors__K_D": "any", "model__sensing": "snapshot"}]
)
def test_the_shares_of_every_later_release(changes):
    """Never change these numbers: jobs that wait in a queue can outlive an upgrade."""
    spec = make_plan(quiet_load(small_spec(**changes))).spec
    indices = list(variables(spec)["status"].indices())
    dealt = {part: [indices.index(index) for index in share] for part, share in shares(spec, 5).items()}
    assert dealt == {1: [4, 9, 13, 15], 2: [3, 8, 10], 3: [0, 7, 11], 4: [1, 6, 12], 5: [2, 5, 14]}


def test_parts_start_together_on_a_store_that_does_not_exist(dask, tmp_path):
    write_spec(SPEC)
    env = dask.faults(remember=[str(tmp_path / "spec.zarr"), 1]) | {"DASK_SCHEDULER_ADDRESS": "tcp://127.0.0.1:1"}
    parts = [dask.start([*HEDGESWEEP, "run", "spec.toml", "--part", f"{k}/5"], env=env) for k in range(1, 6)]
    assert [part.wait(120) for part in parts] == [0] * 5
    assert len(dask.solves()) == len(set(dask.solves())) == 16
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_a_part_succeeds_while_the_others_are_pending():
    first, empty = (cli("run", write_spec(SPEC), "--part", part) for part in ("2/4", "99/99"))
    solved = sweep.status("spec.zarr")["solved"]
    assert first.returncode == empty.returncode == 0 and 0 < len(finished_chunks("spec.zarr")) < 16
    assert re.match(rf"part 2 of 4 of .*: {solved} of {solved} points solved", first.stdout)


def test_a_part_lists_the_store_once_and_still_repairs_and_tidies(monkeypatch):
    fill(SPEC, "spec.zarr")
    Path("spec.zarr/mean_ci/c.0.0.0.0").rename(f"spec.zarr/mean_ci/.c.0.0.0.0.{'0' * 32}.tmp")
    listed, scandir = Counter(), os.scandir
    monkeypatch.setattr(os, "scandir", lambda path: listed.update([Path(str(path)).name]) or scandir(path))
    _, report, did = attached.run(
        prepare(quiet_load(SPEC), "spec.zarr"), connect.local(1), progress=False, part=Part(1, 1)
    )
    assert listed["status"] == listed["mean_ci"] == 1 and report["solved"] == 462 and did.computed == 48
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_a_chunk_that_fails_again_or_is_only_checked_is_no_reason_to_requeue():
    def gains():
        calls, request = [], prepare(quiet_load(spec), "spec.zarr")
        attached.run(request, connect.local(1), progress=False, part=Part(1, 1), on_gain=lambda: calls.append(1))
        return len(calls)

    changes = {"model__index": "hill", "model__hill_n": 10, "grid__sigma_mu": 0, "store__chunks": {"c_star": 1}}
    spec = small_spec(**changes, grid__c_star=[1e-35, 30])
    assert (gains(), gains()) == (2, 0) and sweep.status("spec.zarr")["failed"]
    Path("spec.zarr/mean_ci/c.1.0.0.0").unlink()
    assert gains() == 1


@pytest.mark.parametrize(
    ("seconds", "chunks", "parts"), [(8, 400, 1), (1440, 400, 3), (1e9, 400, 10), (1e9, 16, 2), (4800, 120, 3)]
)
def test_parts_are_the_jobs_unless_little_is_left_to_do(seconds, chunks, parts, monkeypatch):
    monkeypatch.setattr("sweep.planning.parts.cpu_seconds", lambda spec: seconds)
    spec = make_plan(quiet_load(small_spec(grid__c_star=log_axis(1, 9, 300)))).spec  # 400 chunks
    finished = dict.fromkeys(range(400 - chunks), ChunkState((0, 1, 0, 0)))
    assert count_parts(spec, finished, cores=8, jobs=10) == parts


@pytest.mark.parametrize("python", ["{}", "env A=1 {}", "exec {}", "A=1 {}", "cd . && {}", "conda run {}"])
def test_a_jobs_python_takes_the_shells_place_unless_it_needs_the_shell(python, fake_queue):
    Path("fake-python").write_text("#!/bin/sh\necho $PPID")
    Path("fake-python").chmod(0o755)
    file = cluster_file(python=python.format("./fake-python"), job_script_prologue=['conda() { "$2"; }'])
    submit_here(SPEC, "spec.zarr", file)
    replaced = int(run_job(fake_queue, 1, 1).stdout) == os.getpid()
    assert replaced == python.startswith(("{}", "env", "exec"))


def test_a_job_that_is_submitted_from_a_shell_under_srun_does_not_pass_for_a_step(fake_queue, monkeypatch):
    """Such a part would not stop at SIGTERM. SLURM hands the variable on with the rest of the environment."""
    monkeypatch.setenv("SLURM_STEP_ID", "0")
    submit_here(SPEC, "spec.zarr", cluster_file(python="echo step ${SLURM_STEP_ID-none}"))
    assert run_job(fake_queue, 1, 1).stdout.startswith("step none")


def run_job(fake_queue, number, part):
    command = ["env", f"SLURM_ARRAY_TASK_ID={part}", "bash", fake_queue.folder / f"{number}.sh"]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_jobs_of_a_store_that_was_replaced_or_deleted_do_nothing(fake_queue):
    submit_here(SPEC, "spec.zarr", cluster_file())
    overwriting = cli("run", write_spec(small_spec(model__g=0.2)), "--overwrite")
    assert "Batch jobs 1 were submitted for the old store" in overwriting.stderr
    assert "was overwritten after" in run_job(fake_queue, 1, 1).stderr
    shutil.rmtree("spec.zarr")
    assert run_job(fake_queue, 1, 1).returncode == 2 and not Path("spec.zarr").exists()


def test_jobs_reuse_a_store_and_outlive_it(fake_queue):
    fill(SPEC, "old one.zarr")
    cli("submit", write_spec(SPEC), "--cluster", cluster_file(jobs=2), "--reuse", "old one.zarr", env=LARGE)
    assert "Computed 0 points, reused" in run_job(fake_queue, 1, 1).stderr
    shutil.rmtree("old one.zarr")
    assert run_job(fake_queue, 1, 2).returncode == 0
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_a_queue_that_cannot_be_asked_gets_nothing_twice_and_its_jobs_are_unknown(fake_queue, monkeypatch):
    def jobs():
        report = sweep.status("spec.zarr")
        assert report["pending"] == 462
        return [(job["state"], job["reason"], "error" in job) for job in report["jobs"]]

    file = cluster_file()
    submit_here(SPEC, "spec.zarr", file)
    assert jobs() == [("PENDING", None, False)]
    shutil.copytree("spec.zarr", "copy.zarr")
    assert "submitted for the store at" in sweep.status("copy.zarr")["jobs"][0]["reason"]
    fake_queue.site(name="other")
    assert jobs() == [("unknown", "it was submitted on the cluster test", False)]

    fake_queue.site(down=True)
    with pytest.raises(sweep.IncompleteError, match="does not answer"):
        submit_here(SPEC, "spec.zarr", file)
    assert len(fake_queue.calls("sbatch")) == 1
    for said in ("Unable to contact", "timed out", "No such file"):
        ((state, reason, ended),) = jobs()
        assert state == "unknown" and said in reason and not ended
        fake_queue.site(silent=True)
        monkeypatch.setattr("sweep.client.jobs._QUICK", 0.1)
        if said == "timed out":
            monkeypatch.setenv("PATH", "nowhere")


FAILED = "\nsbatch: error: Batch job submission failed: "
POLICY = f"{FAILED}Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


@pytest.mark.parametrize(
    ("refusal", "directives", "tries", "said"),
    [
        (f"AssocMaxSubmitJobLimit{POLICY}", [], 2, "Trying 1"),
        (f"MaxSubmitJobsPerAccount{POLICY}", [], 2, "Trying 1"),
        (f"You have too many pending jobs{POLICY}", [], 2, "Trying 1"),
        (f"QOSMaxWallDurationPerJobLimit{POLICY}", [], 1, "would not pass QOSMaxWallDurationPerJobLimit"),
        (f"See our list of short jobs.\nAssocGrpBillingMinutes{POLICY}", [], 1, "not pass AssocGrpBillingMinutes."),
        (POLICY, [], 1, "does not say which limit"),
        (f"Slurm job queue full, sleeping and retrying{FAILED}MaxJobCount limit reached", [], 2, "Trying 1"),
        ("Slurm job queue full, sleeping and retrying. Unable to create job record, try again", [], 2, "Trying 1"),
        ("Unexpected message received", [], 3, "submitting the jobs failed"),
        ("Socket timed out on send/recv operation", ["--clusters=smp"], 1, "may have been queued"),
    ],
)
def test_only_a_limit_on_jobs_halves_the_parts(fake_queue, refusal, directives, tries, said, monkeypatch, caplog):
    monkeypatch.setattr("cluster.slurm._PAUSES", (0, 0, 0))
    monkeypatch.setattr("sweep.client.batch.count_parts", lambda *arguments: 2)
    fake_queue.site(refusal=refusal)
    with pytest.raises(sweep.InputError) as error:
        submit_here(SPEC, "spec.zarr", cluster_file(jobs=2, job_extra_directives=directives))
    assert len(fake_queue.calls("sbatch")) == tries and said in f"{caplog.text}{error.value}"
    assert ("Trying" in caplog.text) == (said == "Trying 1")


def test_a_job_that_the_queue_has_forgotten_is_told_of_by_the_accounts_and_its_log(fake_queue):
    submit_here(SPEC, "spec.zarr", cluster_file())
    fake_queue.set_state(1, "OUT_OF_MEMORY")
    error = "slurmstepd: error: Detected 1 oom-kill event(s) in StepId=1.batch."
    Path("logs/sweep-1_1.err").write_text(f"an earlier error\nRunning on 1 worker\n{error}\nInterrupted. Finished\n")
    for accounts, state, reason in ((True, "OUT_OF_MEMORY", None), (False, "unknown", "it has left the queue")):
        fake_queue.site(forgotten=True, accounts=accounts)
        assert sweep.status("spec.zarr")["jobs"] == [
            {"part": 1, "id": "1_1", "state": state, "reason": reason, "error": error}
        ]
    fake_queue.site(forgotten=True, accounts=True)
    for command, owner, state in (
        ("sbatch job.sh", "ada", "unknown"),  # the accounts tell of a later job with the same id
        ("sbatch /tmp/tmp0a1b2c3d/job.sh", "bob", "unknown"),
        ("sbatch /tmp/tmp0a1b2c3d/job.sh", "ada", "OUT_OF_MEMORY"),  # as earlier releases submitted it
    ):
        (fake_queue.folder / "1.command").write_text(command)
        edit_record("spec.zarr", owner=owner)
        assert sweep.status("spec.zarr")["jobs"][0]["state"] == state


def test_watch_asks_the_queue_twice_a_minute_and_ends_once_jobs_and_store_are_still(fake_queue, monkeypatch, capsys):
    submit_here(SPEC, "spec.zarr", cluster_file())
    start, passed = time.time(), [0]

    def sleep(seconds):
        passed[0] += seconds
        if passed[0] >= 100:
            fake_queue.set_state(1, "TIMEOUT")
        if len(finished_chunks("spec.zarr")) < (due := min(6, passed[0] // 10 - 9)):  # a `run` goes on for a minute
            fill(SPEC, "spec.zarr", slice(due))

    clock = SimpleNamespace(sleep=sleep, monotonic=lambda: passed[0], time=lambda: start + passed[0])
    monkeypatch.setattr(watch, "time", clock)
    report = watch.follow("spec.zarr", verify=False)
    assert len(finished_chunks("spec.zarr")) == 6 and report["jobs"][0]["state"] == "TIMEOUT"
    assert passed[0] <= 210 and len(fake_queue.calls("squeue")) <= 1 + passed[0] / 30
    assert re.findall("part 1: (.*)", capsys.readouterr().err) == ["PENDING", "TIMEOUT"]


def test_status_gives_the_counts_beside_a_users_own_cluster_py(fake_queue):
    submit_here(SPEC, "spec.zarr", cluster_file())
    Path("cluster.py").write_text("raise SystemExit('the file of a user was imported')")
    code = "import sweep; print(sweep.status('spec.zarr')['pending'])"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout == "462\n" and "cluster.py hides" in result.stderr


def test_a_log_folder_that_slurm_cannot_name_is_refused(fake_queue):
    with pytest.raises(sweep.InputError, match="Set log_directory"):
        submit_here(SPEC, "spec.zarr", cluster_file(log_directory="a\\b"))


def test_the_jobs_of_another_user_are_unknown_where_the_site_hides_them(fake_queue, monkeypatch):
    submit_here(SPEC, "spec.zarr", cluster_file())
    monkeypatch.setattr("sweep.client.jobs._user", lambda: "a colleague")
    fake_queue.site(forgotten=True, private=True)
    (job,) = sweep.status("spec.zarr")["jobs"]
    assert job["state"] == "unknown" and job["reason"].endswith("can see it") and "error" not in job


def test_on_pbs_each_part_is_a_job(fake_queue):
    def submit(*flags):
        return cli("submit", write_spec(SPEC), "--cluster", cluster_file(kind="pbs", jobs=2), *flags, env=LARGE).stderr

    assert "Submitted 2 of 2 parts" in submit() and "Submitted nothing" in submit()
    fake_queue.site(down=True)
    assert cli("cancel", "spec.zarr", "--cluster", "cluster.toml").returncode == 1
    fake_queue.site(run=True)
    assert "Submitted 2 of 2 parts" in submit("--overwrite") and fake_queue.calls("qdel") == [["1", "2"]] * 2
    until(lambda: sweep.status("spec.zarr")["pending"] == 0)
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_on_pbs_a_refused_job_is_tried_again_and_the_parts_stay_as_many(fake_queue, monkeypatch, caplog):
    monkeypatch.setattr("sweep.client.batch.count_parts", lambda *arguments: 2)
    fake_queue.site(refusal="Server is busy")
    with pytest.raises(sweep.InputError, match="Server is busy"):
        submit_here(SPEC, "spec.zarr", cluster_file(kind="pbs", jobs=2))
    assert len(fake_queue.calls("qsub")) == 2 and "Trying" not in caplog.text


@pytest.mark.parametrize("kind", ["pbs", "slurm"])
def test_a_job_that_was_queued_with_no_id_is_not_queued_again(fake_queue, kind):
    fake_queue.site(answer="Your job is on its way.")
    with pytest.raises(sweep.InputError, match=r"on its way.* may have been queued"):
        submit_here(SPEC, "spec.zarr", cluster_file(kind=kind))
    assert fake_queue.held() == [1]


def test_on_pbs_a_part_whose_cells_always_fail_makes_way_for_the_others(fake_queue):
    spec = small_spec(model__index="hill", model__hill_n=10, grid__c_star=[1e-35, 1e-34], grid__sigma_mu=0)
    write_spec(spec | {"store": {"chunks": {"c_star": 1}}})
    fake_queue.site(limit=1)
    for number in (1, 2):
        result = cli("submit", "spec.toml", "--cluster", cluster_file(kind="pbs", jobs=2), env=LARGE)
        assert "Submitted 1 of 2 parts" in result.stderr and "1 parts are not queued yet" in result.stderr
        run_job(fake_queue, number, "")
        fake_queue.set_state(number, "COMPLETED")
    assert sweep.status("spec.zarr")["pending"] == 0
