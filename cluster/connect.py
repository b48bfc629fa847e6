"""Ways to get a client. Each closes what it opened, and only that."""

import contextlib
import json
import logging
import numbers
import os
import re
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import dask.config
import dask.system
from dask.utils import parse_timedelta
from distributed import Client, LocalCluster, Security, default_client

from .errors import LostError, UnusableError

log = logging.getLogger(__name__)
LOOPBACK = "127.0.0.1"


class Queue(Protocol):
    def update(self, busy: Mapping[str, bool], remaining: int) -> None:
        """Keep enough batch jobs for the `remaining` tasks. Raises LostError when no worker will come.

        `busy` says, by the name of each worker, whether it has a task.
        """


@dataclass(frozen=True)
class Connection:
    client: Any
    in_process: bool = False  # the workers are threads of this process, so there is nothing to check
    queue: Queue | None = None
    dashboard: str | None = None  # its address, if one was started for the user to look at


def timeout() -> float:
    return parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))


def needs_tls() -> bool:
    """Whether dask's configuration forbids plain TCP. If so, its certificates must be usable."""
    if not dask.config.get("distributed.comm.require-encryption", False):
        return False
    try:
        security = Security()
        contexts = [security.get_listen_args(role)["ssl_context"] for role in ("scheduler", "worker")]
        if None in (*contexts, security.get_connection_args("client")["ssl_context"]):
            raise ValueError("the ca-file, or a certificate for the scheduler, worker or client, is not set")
    except (OSError, ValueError) as error:
        raise UnusableError(
            f"Dask's setting distributed.comm.require-encryption is on, but distributed.comm.tls cannot be used: "
            f"{error}. Correct that, or set DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=False."
        ) from None
    return True


def own_settings() -> dict[str, None]:
    """For a cluster in this process: none of a site's timers, and no temporary-directory that cannot be used here."""
    timers = ("scheduler.idle-timeout", "scheduler.no-workers-timeout", "worker.lifetime.duration")
    settings = dict.fromkeys(f"distributed.{timer}" for timer in timers)
    if chosen := dask.config.get("temporary-directory", None):
        try:
            Path(str(chosen)).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=str(chosen)).close()
        except OSError as error:
            log.warning("Ignoring dask's temporary-directory (DASK_TEMPORARY_DIRECTORY): %s.", error)
            settings["temporary-directory"] = None  # nothing of ours goes there
    return settings


@contextlib.contextmanager
def _closing(client: Any) -> Iterator[Any]:
    try:
        yield client
    finally:
        with contextlib.suppress(Exception):  # the scheduler may be gone, and that has been reported
            client.close(timeout=5)


@contextlib.contextmanager
def local(threads: int | None, *, dashboard: bool = False) -> Iterator[Connection]:
    """Threads of this process. The kernels release the GIL, and a script needs no `__main__` guard.

    A `dashboard` takes about a second to start.
    """
    if threads is not None and not (isinstance(threads, numbers.Integral) and 1 <= int(threads) <= 4096):
        raise UnusableError(f"workers: {threads!r} is not a number of threads. Use 1 to 4096.")
    settings = {"distributed.worker.profile.enabled": False, "distributed.scheduler.worker-ttl": None}
    with dask.config.set(settings | own_settings()):
        cluster = LocalCluster(
            n_workers=1,
            threads_per_worker=int(threads or dask.system.CPU_COUNT),
            processes=False,
            protocol="tls://" if needs_tls() else "tcp://",
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=None,  # its bare HTTP server still listens, on `host`
            scheduler_kwargs={"dashboard": dashboard},
            memory_limit=0,  # the caller's own data would count against it, and pause the worker
            silence_logs=logging.CRITICAL,
        )
    with cluster, _closing(Client(cluster, set_as_default=False)) as client:
        address = f"http://{LOOPBACK}:{cluster.scheduler.http_server.port}/status" if dashboard else None
        yield Connection(client, in_process=True, dashboard=address)


def _address_in(file: str) -> str:
    """Dask itself would wait for ever for the file. A scheduler that is starting gets a while to write it."""
    deadline = time.monotonic() + timeout()
    while True:
        try:
            return str(json.loads(Path(os.path.expanduser(file)).read_text())["address"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            if time.monotonic() > deadline:
                raise UnusableError(
                    f"{file}: is not a scheduler file ({error}). `dask scheduler --scheduler-file` writes one."
                ) from None
        time.sleep(0.2)


def _configured() -> bool:
    return any(dask.config.get(key, None) for key in ("scheduler-address", "scheduler-file"))


@contextlib.contextmanager
def running(address: str | None = None, file: str | None = None) -> Iterator[Connection]:
    """A cluster that is already up: at `address`, in `file`, or in dask's configuration, as TLS is."""
    if not (address or file):
        address, file = dask.config.get("scheduler-address", None), dask.config.get("scheduler-file", None)
    if not (address or file):
        raise UnusableError("No scheduler is named. Give --scheduler ADDRESS, --scheduler-file or --cluster FILE.")
    address = address or _address_in(str(file))
    if not re.fullmatch(r"(\w+://)?(\[[0-9a-fA-F:]+\]|[\w.-]+):\d{1,5}/?", address):
        raise UnusableError("The scheduler's address is not of the form tcp://HOST:PORT or tls://HOST:PORT.")
    try:
        client = Client(address.rstrip("/"), set_as_default=False, timeout=timeout())
    except (OSError, TimeoutError) as error:
        raise LostError(f"No scheduler answers at {address} ({error}). Check that it is running.") from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise UnusableError(f"{address}: cannot be used ({error}). Check it, and dask's TLS settings.") from None
    with _closing(client):
        yield Connection(client)


@contextlib.contextmanager
def given(client: Any) -> Iterator[Connection]:
    """The caller's own client, which is left open."""
    if not isinstance(client, Client) or client.asynchronous or client.status != "running":
        raise UnusableError(f"client: {client!r} is not an open, synchronous distributed.Client.")
    yield Connection(client)


@contextlib.contextmanager
def default(client: Any = None, threads: int | None = None, *, dashboard: bool = False) -> Iterator[Connection]:
    """The given client. Else, unless `threads` is given, the current or configured one. Else a local one."""
    if client is not None and threads is not None:
        raise UnusableError("workers sizes a local cluster, so it cannot go with a client. Give one of the two.")
    if client is None and threads is None:
        with contextlib.suppress(ValueError):
            client = default_client()
    if client is not None:
        way = given(client)
    elif threads is None and _configured():
        way = running()
    else:
        way = local(threads, dashboard=dashboard)
    with way as connection:
        yield connection
