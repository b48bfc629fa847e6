"""Real processes for the tests. All listen on 127.0.0.1, and are ended by their id."""

import contextlib
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client, Security

HEDGESWEEP = [sys.executable, "-P", "-m", "sweep"]
# Left alone, idle BLAS threads spin, and dask's processes spend a twentieth of a core on watching themselves.
_THRIFTY = {
    "OPENBLAS_NUM_THREADS": "1",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
}


def faults(**script):
    """The environment of a process with the faults that faults/sitecustomize.py describes."""
    folder = Path(__file__).parent
    return {"PYTHONPATH": f"{folder / 'faults'}{os.pathsep}{folder.parent}", "FAULTS": json.dumps(script)}


def cli(*arguments, env=None, prefix=(), **options):
    command = [*prefix, *HEDGESWEEP, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, env=os.environ | (env or {}), **options)


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening_hosts(pid):
    family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return {c.laddr.ip for process in family for c in process.net_connections() if c.status == "LISTEN"}


def with_own_mounts(script):
    """A prefix that runs a command after `script`, in a mount namespace of its own."""
    try:
        subprocess.run(["unshare", "-rm", "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs Linux mount namespaces")
    return ["unshare", "-rm", "sh", "-ec", f'{script}; exec "$@"', "sh"]


def tls_settings():
    """Those of the manual, as an environment, with new certificates in this folder."""
    security = Security.temporary()
    Path("cert.pem").write_text(security.tls_ca_file)
    Path("key.pem").write_text(security.tls_client_key)
    tls = "DASK_DISTRIBUTED__COMM__TLS__"
    env = {
        f"{tls}{role}__{part.upper()}": f"{part}.pem"
        for role in ("SCHEDULER", "WORKER", "CLIENT")
        for part in ("cert", "key")
    }
    env |= {f"{tls}CA_FILE": "cert.pem", "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}
    return security, env


def hiding(folder):
    return with_own_mounts(f"mount -t tmpfs none {shlex.quote(str(folder))}")


class Processes:
    def __init__(self, folder):
        self.folder, self._started = Path(folder), []

    def start(self, command, env=None, **options):
        log = self.folder / f"process-{len(self._started)}.log"
        with log.open("w") as file:
            environment = os.environ | _THRIFTY | (env or {})
            process = subprocess.Popen(
                list(map(str, command)), stdout=file, stderr=file, env=environment, start_new_session=True, **options
            )
        process.log = log
        self._started.append(process)
        return process

    def close(self):
        for process in reversed(self._started):
            if process.poll() is None:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.wait()


class Dask(Processes):
    address = client = None

    def scheduler(self, *flags, security=None, python=sys.executable, **options):
        self.file = self.folder / "scheduler.json"
        command = [python, "-m", "dask", "scheduler", "--host", "127.0.0.1", "--port", "0", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", self.file, *flags]
        process = self.start(command, **options)
        self.address = json.loads(
            until(lambda: self.file.exists() and self.file.read_text().endswith("}") and self.file.read_text())
        )["address"]
        self.client = Client(self.address, set_as_default=False, security=security)
        return process

    def worker(
        self, *flags, threads=1, nanny=False, script=None, prefix=(), wait=True, python=sys.executable, **options
    ):
        """`script` sets the faults of the worker, which then also logs each chunk that it begins."""
        command = [*prefix, python, "-m", "dask", "worker", self.address, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--nthreads", threads, "--nanny" if nanny else "--no-nanny"]
        if script is not None:
            options["env"] = options.get("env", {}) | self.faults(**script)
        before = set(self.client.nthreads()) if wait else None
        process = self.start([*command, *flags], **options)
        if wait:
            process.address = until(lambda: set(self.client.nthreads()) - before).pop()
        return process

    def run(self, *arguments, **options):
        return self.start([*HEDGESWEEP, "run", *arguments, "--scheduler", self.address], **options)

    def faults(self, **script):
        return faults(log=str(self.folder / "solves"), **script)

    def solves(self):
        log = self.folder / "solves"
        return log.read_text().splitlines() if log.exists() else []

    def tasks(self):
        return self.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    def close(self):
        if self.client:
            with contextlib.suppress(Exception):
                self.client.close(timeout=2)
        super().close()
