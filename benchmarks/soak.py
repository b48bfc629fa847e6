"""A thousand faults on real processes, ending in stores equal to a clean one: python -m benchmarks.soak

The seed fixes the choice of faults, though not the moments at which they strike. It uses the tests' own means, and
so needs the `test` extra and Linux mount namespaces, and root and Debian's packages for a one-node SLURM.
"""

import argparse
import contextlib
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any
from unittest import mock

import xarray as xr

import sweep

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from helpers import dataset, files, log_axis, small_spec, write_spec
from object_store import moto_behind_a_proxy
from processes import HEDGESWEEP, Dask, cli, hiding, until, with_own_mounts
from queues import (
    LARGE,
    PASSING_ERRORS,
    FakeQueue,
    cluster_file,
    jobs,
    one_node_slurm,
    output,
    sbatch_failing_once,
    scripted,
    warn_while_signalling,
)

SPEC = small_spec(grid__c_star=log_axis(1, 1e3, 24), store__chunks={"c_star": 1, "sigma_mu": 4, "rho": 3})
FOLDER, BUCKET = "disk/s.zarr", "s3://bucket/s.zarr"
REFUSALS = [(400, "ExpiredToken"), (503, "SlowDown"), (500, "InternalError"), (409, "OperationAborted")]
TIMERS = ["SCHEDULER__IDLE_TIMEOUT", "SCHEDULER__NO_WORKERS_TIMEOUT", "WORKER__LIFETIME__DURATION"]
# A cluster file's faults, and what `status` must say of each.
SLIPS = {
    "a wrong python": ({"python": "/no/such/python"}, "No such file"),
    "a failing prologue": ({"job_script_prologue": ["modul load python || exit"]}, "command not found"),
    "a walltime that the partition never gives": ({"queue": "brief"}, "PartitionTimeLimit"),
}


class Soak:
    def __init__(self, seed: int, dask: Dask, proxy: Any, queue: FakeQueue) -> None:
        self.dice, self.dask, self.proxy, self.queue = random.Random(seed), dask, proxy, queue
        self.clean = dataset(SPEC, "clean.zarr")
        self.struck: Counter[str] = Counter()
        self.clients: list[Any] = []
        self.reads: Counter[str] = Counter()

    def faults(self) -> Counter[str]:
        return self.struck + Counter(Path("flaky").read_text().splitlines())

    def flaky(self, **more: Any) -> dict[str, Any]:
        return {"pause": 0.25, "flaky": [self.dice.random(), 0.015, str(Path("flaky").absolute())], **more}

    def start(self, *arguments: str, out: str = FOLDER) -> Any:
        nfs = {"remember": [str(Path(FOLDER).absolute()), 1]} if out == FOLDER and self.dice.random() < 0.5 else {}
        self.struck["a client to which NFS shows files late"] += bool(nfs)
        env = self.dask.faults(**self.flaky(**nfs)) | {"DASK_HEDGESWEEP__DISK_TIMEOUT": "3s"}
        self.clients.append(
            self.dask.start([*HEDGESWEEP, arguments[0], "spec.toml", "--out", out, *arguments[1:]], env)
        )
        return self.clients[-1]

    def stop(self, process: Any, who: str, signals: tuple[signal.Signals, ...]) -> None:
        if process.poll() is None:
            self.struck[f"{(chosen := self.dice.choice(signals)).name} to {who}"] += 1
            process.send_signal(chosen)

    def read(self, ds: xr.Dataset | None = None) -> None:
        """Whatever has happened, a Dataset has the clean values or says that they are pending, or it raises."""
        try:
            ds = (sweep.open_dataset(FOLDER) if ds is None else ds).compute()
        except (sweep.InputError, sweep.IncompleteError):
            self.reads["raised"] += 1
            return
        solved = ds.status == 1
        xr.testing.assert_equal(ds.where(solved), self.clean.where(solved))
        assert not (ds.mean_ci.notnull() & (ds.status == 0)).any()
        self.reads["were right"] += 1

    def damage(self) -> None:
        self.read()
        for _ in range(3):
            time.sleep(self.dice.uniform(0, 0.3))
            paths = sorted(Path(FOLDER).glob("*/c.*.*" if self.dice.random() < 0.97 else "*/zarr.json"))
            with contextlib.suppress(FileNotFoundError, IndexError, ValueError):
                data = bytearray((path := self.dice.choice(paths)).read_bytes())
                how = self.dice.choice(["deleted", "truncated"] + ["with a flipped bit"] * (path.suffix != ".json"))
                place = self.dice.randrange(len(data))
                data[place] ^= 1 << self.dice.randrange(8)
                path.unlink() if how == "deleted" else path.write_bytes(data[: place if how == "truncated" else None])
                self.struck[f"a file {how}"] += 1
        self.read()

    def worker(self) -> Any:
        kind = self.dice.choice(["sound"] * 3 + ["that cannot see the store", "with a read-only store"])
        self.struck[f"a worker {kind}"] += kind != "sound"
        prefix = hiding("disk") if "see" in kind else with_own_mounts("mount --bind -o ro disk disk")
        return self.dask.worker(threads=2, script=self.flaky(), prefix=() if kind == "sound" else prefix)

    def on_a_scheduler(self) -> None:
        client, workers = self.start(self.dice.choice(["run", "submit"]), "--scheduler", self.dask.address), []
        for _ in range(4):
            workers.append(self.worker())
            self.damage()
            if len(workers) > 1:
                self.stop(workers[-2], "a worker", (signal.SIGTERM, signal.SIGKILL))
        self.stop(client, "a client", (signal.SIGTERM, signal.SIGHUP, signal.SIGKILL))
        for worker in workers:
            worker.kill()
        client.wait(120)
        cli("cancel", FOLDER, "--scheduler", self.dask.address)

    def in_parts(self) -> None:
        with contextlib.suppress(sweep.InputError, sweep.IncompleteError):
            stale = sweep.open_dataset(FOLDER)
            sweep.run(SPEC | {"model": {"sensing": "ert", "N": 7}}, FOLDER, overwrite=True, progress=False)
            self.struck["an overwrite under an open Dataset"] += 1
            self.read(stale)
        shutil.rmtree(FOLDER, ignore_errors=True)
        begun = len(self.dask.solves())
        parts = [self.start("run", "--part", f"{number}/3", "--workers", "1") for number in (1, 2, 3)]
        until(lambda: len(self.dask.solves()) > begun + 6)
        for part in parts:
            self.damage()
            self.stop(part, "a part", (signal.SIGTERM, signal.SIGKILL))
        for part in parts:
            part.wait(120)

    def submit(self, out: str, **changes: Any) -> None:
        """Of more jobs than the site takes, from a shell with its own settings, and by another cost formula."""
        shell = {"SBATCH_OUTPUT": "/no/such/log", "SBATCH_ARRAY_INX": "7-8"}
        shell |= {f"DASK_DISTRIBUTED__{timer}": "10ms" for timer in TIMERS}
        file = cluster_file(**{"jobs": 4, "log_directory": "100%j", "job_extra_directives": ["--chdir=/"]} | changes)
        result = cli("submit", "spec.toml", "--out", out, "--cluster", file, env=LARGE | shell)
        assert result.returncode == 0, result.stderr
        self.struck["a site's limits, variables and timers at a submission"] += 1

    def through_walltimes(self) -> None:
        """SLURM's own time limit of a minute. In one, a part does 7 of its 24 chunks, or 25 of 48, or none."""
        wrapped = f"time {sys.executable}"
        self.submit("long.zarr", walltime="00:01:00", **scripted(stall_after=7))
        self.submit("wrapped.zarr", walltime="00:01:00", jobs=1, python=wrapped, **scripted(stall_after=25))
        self.submit("stuck.zarr", walltime="00:01:00", jobs=1, **scripted(stall_after=0))
        until(lambda: not jobs(), 900)
        assert files("long.zarr") == files("wrapped.zarr") == files("clean.zarr")
        requeues = [log.read_text().count("DUE TO JOB REQUEUE") for log in Path("100%j").glob("long-*.err")]
        assert len(requeues) == 2 and min(requeues) >= 3
        watched = cli("status", "stuck.zarr", "--watch")
        assert watched.returncode == 1 and "TIMEOUT" in watched.stdout and "longer walltime" in watched.stdout
        self.struck["SLURM's own walltime"] += sum(requeues) + 1
        self.struck["a walltime whose signal a wrapper keeps"] += 1

    def while_signalling(self) -> None:
        """The first sbatch fails, the walltime's signal comes as the queue shows SIGNALING, and nobody steps in."""
        shutil.rmtree("signalled.zarr", ignore_errors=True)
        error = self.dice.choice(list(PASSING_ERRORS))
        with mock.patch.dict(os.environ, sbatch_failing_once(error)):
            self.submit("signalled.zarr", jobs=2, **scripted(stall_after=13))
        assert len(output("squeue", "-h", "-r").splitlines()) == 2
        self.struck[f"sbatch meets {error}"] += 1
        until(lambda: len(list(Path("signalled.zarr").glob("status/c.*"))) == 26)
        for job in sweep.status("signalled.zarr")["jobs"]:
            warn_while_signalling(job["id"])
            self.struck["a walltime's signal to a part that shows as SIGNALING"] += 1
        until(lambda: not jobs(), 300)
        assert files("signalled.zarr") == files("clean.zarr")

    def left_with_slurm(self) -> None:
        shutil.rmtree(FOLDER, ignore_errors=True)
        changes, said = SLIPS[slip := self.dice.choice(list(SLIPS))]
        self.submit(FOLDER, **changes)
        until(lambda: said in str(sweep.status(FOLDER)["jobs"]))
        assert cli("cancel", FOLDER, "--cluster", "cluster.toml").returncode == 0
        self.struck[slip] += 1

        begun = len(self.dask.solves())
        self.submit(FOLDER, **scripted(**self.flaky(pause=0.5)))
        until(lambda: len(self.dask.solves()) > begun + 6)
        ends = {"an early walltime": ["-b", "-s", "USR1"], "a kill for memory": ["-b", "-s", "KILL"], "scancel": []}
        for job in sweep.status(FOLDER)["jobs"]:
            output("scancel", *ends[end := self.dice.choice(list(ends))], job["id"])
            self.struck[f"{end} to a submitted part"] += 1
        self.read()
        until(lambda: not jobs("R,CG"))
        self.submit(FOLDER, **scripted(**self.flaky(pause=0)))
        shutil.rmtree("copy.zarr", ignore_errors=True)
        shutil.copytree(FOLDER, "copy.zarr", ignore=shutil.ignore_patterns("*.tmp"))
        assert cli("cancel", "copy.zarr", "--cluster", "cluster.toml").returncode == 1
        self.struck["a cancel of a copy"] += 1
        until(lambda: not jobs(), 300)
        assert files(FOLDER) == files("clean.zarr")

    def in_batch_jobs(self) -> None:
        with mock.patch.dict(os.environ, PATH=f"{self.queue.folder}{os.pathsep}{os.environ['PATH']}"):
            self.with_stand_ins()

    def with_stand_ins(self) -> None:
        self.queue.site(run=True)
        before = len(self.queue.calls("sbatch"))
        client = self.start("run", "--cluster", cluster_file(jobs=2, **scripted(**self.flaky())))
        until(lambda: len(self.queue.calls("sbatch")) == before + 2 and "Running on" in client.log.read_text())
        self.queue.kill(before + 1)
        self.queue.set_state(before + 1, "TIMEOUT")
        self.struck["a batch job's end"] += 1
        trouble = self.dice.choice(["down", "forgotten"])
        self.queue.site(run=True, **{trouble: True})
        self.struck["a queue that is down or forgets"] += 1
        self.damage()
        self.queue.site(run=True)
        self.stop(client, "a client", (signal.SIGTERM, signal.SIGHUP))
        client.wait(120)
        assert not list(self.queue.folder.glob("*.pid")), "a job was left behind"

    def on_s3(self) -> None:
        def refuse(request: Any) -> tuple[int, str] | None:
            conditional = "If-None-Match" in request.headers
            if dice.random() > (0.5 if conditional else 0.04):
                return None
            status, code = dice.choice([(412, "PreconditionFailed"), REFUSALS[-1]] if conditional else REFUSALS)
            self.struck[f"S3 answers {status} {code}"] += 1
            return status, code

        dice, self.proxy.refuse = random.Random(self.dice.random()), refuse
        client = self.start("run", "--overwrite", out=BUCKET)
        assert client.wait(300) == 0, client.log.read_text()
        self.proxy.refuse = lambda request: None
        shutil.rmtree("copy.zarr", ignore_errors=True)
        self.proxy.server_files.get(BUCKET, "copy.zarr", recursive=True)
        assert files("copy.zarr") == files("clean.zarr")


def soak(seed: int, count: int, dask: Dask, proxy: Any, queue: FakeQueue) -> None:
    Path("disk").mkdir()
    Path("flaky").touch()
    write_spec(SPEC)
    dask.scheduler()
    state, started = Soak(seed, dask, proxy, queue), time.monotonic()
    state.through_walltimes()
    while state.faults().total() < count:
        state.while_signalling()
        state.left_with_slurm()
        for scene in (state.on_s3, state.on_a_scheduler, state.in_parts, state.in_batch_jobs, state.on_a_scheduler):
            scene()
        assert (sweep.run(SPEC, FOLDER, progress=False).status == 1).all() and files(FOLDER) == files("clean.zarr")
    for log in [client.log for client in state.clients] + list(Path("100%j").iterdir()):
        assert "Traceback" not in log.read_text(), log.read_text()
    for name, times in state.faults().most_common():
        print(f"{times:5} {name}")
    reads = " and ".join(f"{times} {how}" for how, times in state.reads.items())
    print(
        f"{state.faults().total():5} faults in {time.monotonic() - started:.0f} s. Of the reads between them, {reads}."
    )
    print("Every store ended equal to a clean one, byte for byte.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=1000)
    options = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(contextlib.chdir(folder))
        for name in [name for name in os.environ if name.startswith(("DASK_", "AWS_", "FSSPEC_", "SLURM_", "SBATCH_"))]:
            del os.environ[name]
        processes = stack.enter_context(contextlib.closing(Dask(folder)))
        queue = stack.enter_context(contextlib.closing(FakeQueue(folder / "queue")))
        proxy = stack.enter_context(moto_behind_a_proxy(processes))
        stack.enter_context(one_node_slurm())
        os.environ.update(proxy.settings)
        soak(options.seed, options.faults, processes, proxy, queue)
