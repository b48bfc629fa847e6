"""A scheduler in this process, with workers as batch jobs."""

import contextlib
from collections.abc import Iterator
from typing import Any

import dask.config
from distributed import Client

from . import slurm
from .cluster_file import ClusterFile, cluster_class, cluster_options, file_errors
from .connect import Connection, own_settings
from .scaling import Controller

_OPEN_FILES = 65_536


def _allow_more_open_files() -> None:
    """The scheduler holds a few sockets for each worker."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
        if 0 <= soft < most:
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


@contextlib.contextmanager
def batch(file: ClusterFile) -> Iterator[Connection]:
    """Dask-jobqueue gives the scheduler and the jobs' scripts, and is never scaled. Jobs are cancelled at the end."""
    _allow_more_open_files()
    make_cluster = cluster_class(file)
    with file_errors(file), dask.config.set(own_settings()):
        cluster = make_cluster(**cluster_options(file))

    def make_job(name: str) -> Any:
        address = cluster.scheduler.contact_address or cluster.scheduler.address
        job = cluster.new_spec["cls"](address, name=name, **cluster.new_spec["options"])
        if file.kind == "slurm":
            slurm.quote_header(job)
        return job

    with (
        cluster,
        Client(cluster, set_as_default=False) as client,
        contextlib.closing(Controller(file, make_job)) as controller,
    ):
        controller.start()
        yield Connection(client, queue=controller)
