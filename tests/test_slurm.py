"""A real one-node SLURM on 127.0.0.1."""

import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from helpers import assert_like_a_clean_run, small_spec, toml, write_spec
from processes import HEDGESWEEP, Processes, cli, faults, free_port, listening_hosts, until

pytestmark = pytest.mark.xdist_group("slurm")
SPEC = small_spec()
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
KillWait=1
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="module")
def slurm():
    if os.geteuid() != 0 or not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        reason = "needs root, and Debian's slurmctld, slurmd, slurm-client and munge"
        (pytest.fail if os.environ.get("HEDGESWEEP_REQUIRE_SLURM") else pytest.skip)(reason)
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        folder, daemons = Path(name), Processes(name)
        (folder / "munge.key").write_bytes(os.urandom(64))
        (folder / "munge.key").chmod(0o600)
        host, ports = socket.gethostname().partition(".")[0], (free_port(), free_port())
        (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, ports=ports, folder=folder))
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        try:
            paths = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
            daemons.start(["munged", "-F", "-f", f"--socket={folder}/munge.socket", *paths])
            until((folder / "munge.socket").exists)
            started = [daemons.start([daemon, "-D"]) for daemon in ("slurmctld", "slurmd")]
            until(lambda: output("sinfo", "-h", "-o", "%t") == "idle")
            assert all(listening_hosts(daemon.pid) == {"127.0.0.1"} for daemon in started)
            yield
        finally:
            for job in output("squeue", "-h", "-o", "%A").split():
                output("scancel", job)
            daemons.close()


def cluster_file(**changes):
    options = {"kind": "slurm", "cores": 1, "memory": "1GB", "walltime": "00:05:00", "log_directory": "logs"}
    # A worker with no nanny can hang after SIGTERM. As the job's own process, SLURM then kills it.
    options["python"] = f"exec {sys.executable}"
    options |= {"scheduler_options": {"host": "127.0.0.1"}, "worker_extra_args": LOOPBACK, "nanny": False} | changes
    Path("cluster.toml").write_text("".join(f"{key} = {toml(value)}\n" for key, value in options.items()))
    return "cluster.toml"


def scripted(**script):
    environment = faults(log=str(Path("solves").absolute()), **script)
    return {"job_script_prologue": [f"export {name}={shlex.quote(value)}" for name, value in environment.items()]}


def jobs(state="all"):
    return output("squeue", "-h", "-o", "%A", *([] if state == "all" else ["-t", state])).split()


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
