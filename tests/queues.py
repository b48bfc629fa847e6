"""A real one-node SLURM on 127.0.0.1, stand-ins for the sites that it cannot be, and cluster files."""

import contextlib
import json
import os
import pwd
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import psutil
import pytest
from helpers import ROOT, quiet_load, toml
from processes import Processes, faults, free_port, listening_hosts, until

from cluster.cluster_file import parse
from sweep.client import batch
from sweep.client.request import prepare

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
LARGE = faults(cost=1000)  # the environment of a `submit` that takes any sweep to be worth all of its jobs

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=10
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0,max_array_tasks=3
JobRequeue=0
KillWait=1
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=other Nodes=ALL State=UP
PartitionName=brief Nodes=ALL MaxTime=1 PriorityTier=0 State=UP
PartitionName=small Nodes=ALL MaxMemPerNode=100 State=UP
PartitionName=spare Nodes=ALL PriorityTier=0 GraceTime=300 State=UP
"""


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def python_in_reach():
    """A prefix that lets any user run this Python and this checkout, which may lie in root's home.

    In a mount namespace of the command's own, each closed folder above them is covered by one that holds only them.
    """
    below = {}
    for path in sorted({Path(sys.base_prefix).resolve(), Path(sys.prefix).resolve(), ROOT.resolve()}):
        if closed := [parent for parent in path.parents if not parent.stat().st_mode & 1]:
            below.setdefault(closed[-1], []).append(path)
    steps = []
    for closed, paths in below.items():
        aside = Path(tempfile.mkdtemp(dir=Path(os.environ["SLURM_CONF"]).parent))
        steps += [["mount", "--rbind", closed, aside], ["mount", "-t", "tmpfs", "-o", "mode=755", "none", closed]]
        for path in paths:
            steps += [["mkdir", "-p", path], ["mount", "--rbind", aside / path.relative_to(closed), path]]
    script = "".join(f"{shlex.join(map(str, step))}; " for step in steps)
    possible = output("unshare", "-m", "echo", "yes")
    return ["unshare", "-m", "sh", "-ec", f'{script}exec "$@"', "sh"] if steps and possible else []


def as_nobody():
    """A prefix that runs a command as a user with no privileges, in SLURM or elsewhere."""
    user = pwd.getpwnam("nobody")
    prefix = [*python_in_reach(), "setpriv", f"--reuid={user.pw_uid}", f"--regid={user.pw_gid}", "--clear-groups"]
    prefix += ["env", f"HOME={user.pw_dir}"]
    if not output(*prefix, sys.executable, "-Pc", "import sweep; print(sweep)"):
        cannot_run("needs a Python that any user may run, or mount namespaces")
    return prefix


def cannot_run(reason):
    (pytest.fail if os.environ.get("HEDGESWEEP_REQUIRE_SLURM") else pytest.skip)(reason)


@contextlib.contextmanager
def one_node_slurm():
    if os.geteuid() != 0 or not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        cannot_run("needs root, and Debian's slurmctld, slurmd, slurm-client and munge")
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        folder, daemons = Path(name), Processes(name)
        folder.chmod(0o755)
        (folder / "munge.key").write_bytes(os.urandom(64))
        (folder / "munge.key").chmod(0o600)
        host, ports = socket.gethostname().partition(".")[0], (free_port(), free_port())
        (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, ports=ports, folder=folder))
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        try:
            paths = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
            daemons.start(["munged", "-F", "-f", f"--socket={folder}/munge.socket", *paths])
            until((folder / "munge.socket").exists)
            node = [*python_in_reach(), "slurmd", "-D"]  # a launch that fails leaves a core file in its folder
            started = [daemons.start(command, cwd=folder) for command in (["slurmctld", "-D"], node)]
            until(lambda: output("sinfo", "-h", "-o", "%t") == "idle")
            assert all(listening_hosts(daemon.pid) == {"127.0.0.1"} for daemon in started)
            yield
        finally:
            for job in output("squeue", "-h", "-o", "%A").split():
                output("scancel", job)
            daemons.close()


# Shell around a real sbatch, which makes SLURM itself fail it.
PASSING_ERRORS = {
    "a partition that is drained": """
        scontrol update PartitionName=main State=DRAIN
        {sbatch} "$@"
        scontrol update PartitionName=main State=UP""",
    "an answer that comes too late": """
        (cat "$SLURM_CONF"; echo MessageTimeout=1) > "$0.conf"
        kill -STOP {controller}
        SLURM_CONF="$0.conf" {sbatch} "$@"
        kill -CONT {controller}""",
}


def sbatch_failing_once(how):
    """Return an environment in which the first sbatch meets one of the PASSING_ERRORS."""
    sbatch, wrapper = shutil.which("sbatch"), Path(tempfile.mkdtemp(dir="."), "sbatch").absolute()
    failure = PASSING_ERRORS[how].format(sbatch=sbatch, controller=daemon("slurmctld").pid)
    wrapper.write_text(f'#!/bin/sh\n[ -e "$0.failed" ] && exec {sbatch} "$@"\ntouch "$0.failed"{failure}\nexit 1\n')
    wrapper.chmod(0o755)
    return {"PATH": f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}"}


def daemon(name):
    return psutil.Process(int(Path(os.environ["SLURM_CONF"]).with_name(f"{name}.pid").read_text()))


def fail_its_launch(job):
    """Release a held job of one part, with a file where its node wants to make a folder for it."""
    number = int(job.partition("_")[0])
    Path(os.environ["SLURM_CONF"]).with_name("spool").joinpath(f"job{number:05}").touch()
    output("scontrol", "release", job)


def state_of(job):
    return output("squeue", "-h", "-t", "all", "-j", job, "-o", "%T")


def warn_while_signalling(job):
    """Send the walltime's signal to a job that shows as SIGNALING, as it does for as long as its node is silent."""
    node = daemon("slurmd")
    script = int(output("scontrol", "listpids", output("squeue", "-h", "-j", job, "-o", "%A")).split()[5])
    node.suspend()
    try:
        output("scancel", "--signal=CONT", job)
        assert state_of(job) == "SIGNALING"
        os.kill(script, signal.SIGUSR1)
        until(lambda: state_of(job) != "SIGNALING")
    finally:
        node.resume()


def cluster_file(**changes):
    options = {"kind": "slurm", "cores": 1, "memory": "1GB", "walltime": "00:05:00", "log_directory": "logs"}
    options |= {"scheduler_options": {"host": "127.0.0.1"}, "worker_extra_args": LOOPBACK, "nanny": False} | changes
    Path("cluster.toml").write_text("".join(f"{key} = {toml(value)}\n" for key, value in options.items()))
    return "cluster.toml"


def parsed(file):
    return parse(tomllib.loads(Path(file).read_text()), file)


def submit_here(spec, store, file, **options):
    """As `submit --cluster`, in this process, which is much quicker."""
    return batch.submit(prepare(quiet_load(spec), store, **options), parsed(file))[0]


def edit_record(store, /, **changes):
    """Of the store's latest submission. None removes a key."""
    path = max(Path(store).glob("status/jobs/*.json"))
    record = json.loads(path.read_text()) | changes
    path.write_text(json.dumps({key: value for key, value in record.items() if value is not None}))


def scripted(log="solves", **script):
    environment = faults(log=str(Path(log).absolute()), **script)
    return {"job_script_prologue": [f"export {name}={shlex.quote(value)}" for name, value in environment.items()]}


def jobs(state="all"):
    return output("squeue", "-h", "-o", "%A", *([] if state == "all" else ["-t", state])).split()


class FakeQueue:
    """Looks into, and steers, faults/queue_command.py."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir()
        program = Path(__file__).with_name("faults") / "queue_command.py"
        for name in ("sbatch", "squeue", "sacct", "scancel", "scontrol", "qsub", "qdel"):
            command = shlex.join([sys.executable, "-IS", str(program), str(self.folder), name])
            (self.folder / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            (self.folder / name).chmod(0o755)
        (self.folder / "calls").touch()
        self.site()

    def site(self, **rules):
        (self.folder / "new").write_text(json.dumps(rules))
        (self.folder / "new").replace(self.folder / "rules")

    def calls(self, name):
        lines = (self.folder / "calls").read_text().split("\n")[:-1]
        return [call[1:] for call in map(json.loads, lines) if call[0] == name]

    def held(self):
        return sorted(int(path.stem) for path in self.folder.glob("*.state") if path.read_text() == "PENDING")

    def script(self, number):
        return (self.folder / f"{number}.sh").read_text()

    def set_state(self, number, state):
        (self.folder / f"{number}.state").write_text(state)

    def kill(self, number):
        with contextlib.suppress(ProcessLookupError, FileNotFoundError):
            os.killpg(int((self.folder / f"{number}.pid").read_text()), signal.SIGKILL)
        (self.folder / f"{number}.pid").unlink(missing_ok=True)

    def close(self):
        for path in self.folder.glob("*.pid"):
            self.kill(path.stem)
