"""`run --cluster` at sites that one SLURM node cannot be, with stand-in queue commands."""

import resource
import signal
from pathlib import Path

import psutil
import pytest
from helpers import assert_like_a_clean_run, small_spec, write_spec
from processes import HEDGESWEEP, cli, faults, tls_settings, until
from queues import cluster_file, scripted

SPEC = small_spec()


def attached(dask, file, prefix=(), **options):
    return dask.start([*prefix, *HEDGESWEEP, "run", write_spec(SPEC), "--cluster", file], **options)


def test_a_hang_up_cancels_a_hundred_jobs_under_a_low_limit_on_files(fake_queue, dask):
    def limited():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_NOFILE, (128, 1024))

    run = attached(dask, cluster_file(jobs=100), preexec_fn=limited)
    until(lambda: len(fake_queue.held()) == 100)
    assert psutil.Process(run.pid).rlimit(resource.RLIMIT_NOFILE) == (1024, 1024)
    run.send_signal(signal.SIGHUP)
    assert run.wait(60) == 130 and not fake_queue.held() and len(fake_queue.calls("scancel")) == 1


def test_an_interruption_while_jobs_are_submitted_leaves_none_behind(fake_queue, dask):
    run = attached(dask, cluster_file(jobs=100))
    until(lambda: len(fake_queue.calls("sbatch")) > 3)
    run.terminate()
    assert run.wait(60) == 130 and not fake_queue.held()


def test_under_nohup_a_run_outlives_its_terminal(fake_queue, dask):
    fake_queue.site(run=True)
    run = attached(dask, cluster_file(), prefix=["nohup"])
    until(lambda: fake_queue.calls("sbatch"))
    run.send_signal(signal.SIGHUP)
    assert run.wait(120) == 0


def test_a_pbs_job_of_two_processes_is_replaced(fake_queue, dask):
    fake_queue.site(run=True)
    file = cluster_file(kind="pbs", cores=2, processes=2, nanny=True, **scripted(pause=0.3))
    run = attached(dask, file, env={"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1s"})
    until(lambda: len(dask.solves()) >= 4 and "2 workers" in run.log.read_text())
    fake_queue.kill(1)
    assert run.wait(120) == 0 and len(fake_queue.calls("qsub")) == 2 and fake_queue.calls("qdel") == [["1"], ["2"]]
    assert_like_a_clean_run(SPEC, "spec.zarr")


def test_the_sites_own_section_of_dasks_configuration(fake_queue, dask):
    section = "{queue: long, processes: 2, cores: 4, memory: 1GB, job-script-prologue: [module load python],"
    Path("site.yaml").write_text(f"jobqueue: {{ours: {section} scheduler-options: {{host: 127.0.0.1}}}}}}")
    Path("site.toml").write_text('kind = "slurm"\nconfig_name = "ours"')
    run = attached(dask, "site.toml", env={"DASK_CONFIG": "site.yaml"})
    until(lambda: "Waiting" in run.log.read_text())
    assert all(part in fake_queue.script(1) for part in ("-p long", "module load python", "--nworkers 2"))
    assert "resolves to" not in run.log.read_text()
    unknown = cli("run", "spec.toml", "--cluster", "site.toml")
    assert unknown.returncode == 2 and "no section jobqueue.ours" in unknown.stderr


def test_a_host_name_that_other_nodes_cannot_reach_is_said(fake_queue, dask):
    run = attached(dask, cluster_file(scheduler_options={}), env=faults(hostname="127.0.0.1"))
    until(lambda: "Waiting" in run.log.read_text())
    assert "other nodes cannot reach. Set `interface` in cluster.toml" in run.log.read_text()


@pytest.mark.parametrize("where", ["here", "in jobs"])
def test_the_manuals_tls_settings_an_unusable_temporary_directory_and_dasks_timers(fake_queue, where):
    fake_queue.site(run=True)
    Path("file").touch()
    flags = ["--cluster", cluster_file(local_directory=".")] if where == "in jobs" else []
    timers = ["SCHEDULER__IDLE_TIMEOUT", "SCHEDULER__NO_WORKERS_TIMEOUT"]
    timers += ["WORKER__LIFETIME__DURATION"] * (where == "here")  # a job's worker may retire: it is replaced
    env = tls_settings()[1] | {"DASK_TEMPORARY_DIRECTORY": "file/below"}
    env |= {f"DASK_DISTRIBUTED__{timer}": "10ms" for timer in timers}
    result = cli("run", write_spec(SPEC), *flags, env=env)
    assert result.returncode == 0 and "DASK_TEMPORARY_DIRECTORY" in result.stderr and "Traceback" not in result.stderr
    assert not flags or "tls://127.0.0.1" in fake_queue.script(1)
    Path("key.pem").unlink()
    result = cli("run", "spec.toml", *flags, env=env)
    assert result.returncode == 2 and "distributed.comm.tls" in result.stderr and "Traceback" not in result.stderr
