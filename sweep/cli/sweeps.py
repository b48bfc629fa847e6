"""The commands that make a store, or look at one."""

import json
import re
import shlex
import time
from collections.abc import Callable
from importlib import resources
from os.path import expanduser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from hedge_model.support.terminal import printable, tell
from hedge_model.support.wording import IN_COMMANDS

from .. import api
from ..errors import InputError

if TYPE_CHECKING:
    from cluster.cluster_file import ClusterFile

    from ..client.request import Connect, RunRequest
    from ..planning.parts import Part
    from ..store.survey import Report

EXAMPLES = resources.files("sweep") / "examples"
_NAMES = sorted(file.name.removesuffix(".toml") for file in EXAMPLES.iterdir() if file.name.endswith(".toml"))

SpecFile = Annotated[str, Argument(metavar="SPEC", help="A TOML file.")]
StoreArgument = Annotated[str, Argument(metavar="STORE", help="A folder or an s3:// URL.")]
Out = Annotated[str | None, Option(metavar="STORE", help="The store. By default, SPEC with the ending .zarr.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Discard the store's results and start again.")]
Reuse = Annotated[str | None, Option(metavar="OLD", help="Take over the solved points of another store.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A running dask scheduler.")]
SchedulerFile = Annotated[str | None, Option(metavar="FILE", help="The file that a running scheduler wrote.")]
Cluster = Annotated[str | None, Option(metavar="FILE", help="Use the batch jobs that this TOML describes.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Workers = Annotated[int | None, Option(min=1, max=4096, metavar="N", help="Threads here. By default, one a core.")]


def _store_for(spec: str, out: str | None) -> str:
    return out if out is not None else f"{spec.removesuffix(Path(spec).suffix)}.zarr"


def _one_of(**options: Any) -> None:
    if len(given := [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]) > 1:
        raise InputError(f"{' and '.join(given)} each say where to run. Give one of them.")


def _cluster_file(path: str, store: str) -> "ClusterFile":
    from cluster.cluster_file import parse
    from cluster.errors import UnusableError

    from ..spec import read_toml

    data, slips = read_toml(path)
    if slips:
        raise InputError("\n".join(f"{path}: {slip}" for slip in slips))
    try:
        return parse(data, path, re.sub(r"[^\w.]+", "_", Path(store).name.removesuffix(".zarr"), flags=re.ASCII))
    except UnusableError as error:
        raise InputError(str(error)) from None


def _conclude(report: "Report", as_json: bool = False) -> None:
    from ..summary import in_words, unsolved

    print(json.dumps(report) if as_json else printable(in_words(report, IN_COMMANDS)))
    if unsolved(report):
        raise typer.Exit(1)


def examples_in_words() -> str:
    """Return the end of `init --help`: each example, with the first line of its file."""
    first = {name: (EXAMPLES / f"{name}.toml").read_text("utf-8").partition("\n")[0] for name in _NAMES}
    rows = [f"{name:19}{line.removeprefix('# ')}" for name, line in first.items()]
    return "\n".join(["\b", *rows])  # the mark that keeps them from being wrapped


def init(
    example: Annotated[str, Argument(help="One of those below.")] = "demo",
    out: Annotated[str | None, Option(metavar="FILE", help="By default, EXAMPLE.toml.")] = None,
) -> None:
    """Write a commented spec to start from."""
    name = {name.lower(): name for name in _NAMES}.get(example.lower().removesuffix(".toml"))
    if name is None:
        raise InputError(f"{example!r} is not an example. Choose from {', '.join(_NAMES)}; --out names the file.")
    path = Path(expanduser(out or f"{name}.toml"))
    files = {path: EXAMPLES / f"{name}.toml"}
    for samples in filter(lambda file: file.is_file(), (EXAMPLES / f"{name}.{ending}" for ending in ("csv", "xlsx"))):
        beside = path.parent / samples.name
        if not (beside.is_file() and beside.read_bytes() == samples.read_bytes()):
            files[beside] = samples
    for target in files:  # so that a spec is not left beside someone else's samples
        if target.exists():
            raise InputError(f"{target}: was not written: File exists. Give another name or folder with --out.")
    for target, source in files.items():
        try:
            with target.open("xb") as file:
                file.write(source.read_bytes())
        except OSError as error:
            raise InputError(f"{target}: was not written: {error.strerror}. Give another name with --out.") from None
    print(printable(str(path)))
    tell(f"Edit it, and then: hedgesweep run {path}")


def plan(spec: SpecFile, out: Out = None, as_json: Json = False) -> None:
    """Check a spec, and estimate its size and cost from a sample. Writes nothing."""
    estimate = api.plan(spec, _store_for(spec, out))
    for warning in estimate["warnings"]:
        tell(f"warning: {warning}")
    if as_json:
        print(json.dumps(estimate))
        return
    from datetime import timedelta

    from rich.filesize import decimal

    def sizes(lengths: dict[str, int]) -> str:
        return " x ".join(f"{name} {length:,}" for name, length in lengths.items())

    print(f"points    {estimate['cells']:,} ({sizes(estimate['shape'])})")
    print(f"tasks     {estimate['tasks']:,} ({sizes(estimate['chunks'])} each)")
    print(f"store     about {decimal(estimate['bytes'])} on disk, in {estimate['inodes']:,} files and folders")
    print(f"CPU time  about {timedelta(seconds=round(estimate['cpu_seconds']))} on one core like this one")


def run(
    spec: SpecFile,
    out: Out = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    reuse: Reuse = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    cluster: Cluster = None,
    part: Annotated[str | None, Option(metavar="K/N", help="Solve only the K-th of N shares, on this machine.")] = None,
) -> None:
    """Solve what the store lacks. The same command resumes."""
    _one_of(workers=workers, scheduler=scheduler, scheduler_file=scheduler_file, cluster=cluster)
    _one_of(part=part, scheduler=scheduler, scheduler_file=scheduler_file, cluster=cluster)
    if part is not None and overwrite:
        raise InputError(
            "--part cannot go with --overwrite: each part would discard the others. Delete the store first."
        )
    request = api.request_for(spec, _store_for(spec, out), overwrite, reuse)
    from cluster import batch, connect

    from ..planning.parts import Part

    share = None if part is None else Part.parse(part)
    if cluster is not None:
        where = batch.batch(_cluster_file(cluster, request.location.url))
    elif scheduler is not None or scheduler_file is not None:
        where = connect.running(scheduler, scheduler_file)
    else:
        where = connect.local(workers) if share else connect.default(threads=workers, dashboard=request.is_long)
    _run(request, where, share)


def _run(
    request: "RunRequest", where: "Connect", part: "Part | None", on_gain: Callable[[], None] | None = None
) -> None:
    from ..client import attached

    started = time.monotonic()
    _, report, did = attached.run(request, where, progress=True, part=part, on_gain=on_gain)
    reused = f", reused {did.reused:,}" if request.old else ""
    tell(f"Computed {did.computed:,} points{reused} and kept {did.kept:,}, in {time.monotonic() - started:.1f} s.")
    if part:
        report["store"], report["submitted"] = f"part {part.number} of {part.of} of {report['store']}", []
    _conclude(report)


def job(
    store: Annotated[str, Option()],
    created: Annotated[str, Option()],
    part: Annotated[str, Option()],
    nthreads: Annotated[int, Option()],
    reuse: Reuse = None,
) -> None:
    """What the jobs of `submit --cluster` run. Dask-jobqueue adds the flags of a worker, which are ignored."""
    from ..client import requeue

    on_gain = requeue.at_walltime()  # before the slow imports, so that the signal is not missed
    from cluster import connect

    from ..client.batch import request_of_job
    from ..planning.parts import Part

    _run(request_of_job(store, created, reuse), connect.local(nthreads), Part.parse(part), on_gain)


def submit(
    spec: SpecFile,
    out: Out = None,
    overwrite: Overwrite = False,
    reuse: Reuse = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    cluster: Cluster = None,
) -> None:
    """Hand a sweep to a batch queue or a running cluster, and return. It finishes with no process left here."""
    _one_of(scheduler=scheduler, scheduler_file=scheduler_file, cluster=cluster)
    request = api.request_for(spec, _store_for(spec, out), overwrite, reuse)
    from cluster import connect

    from ..client import batch, detached
    from ..summary import submitted_in_words

    if cluster is not None:
        tell(submitted_in_words(*batch.submit(request, _cluster_file(cluster, request.location.url))))
    else:
        new = detached.submit(request, connect.running(scheduler, scheduler_file))
        tell(f"Submitted {new:,} of {request.plan.tasks:,} tasks; any others are finished or were there already.")
    tell(f"Follow it with: hedgesweep status --watch {shlex.quote(request.location.url)}")
    print(printable(request.location.url))


def cancel(
    store: StoreArgument, scheduler: Scheduler = None, scheduler_file: SchedulerFile = None, cluster: Cluster = None
) -> None:
    """Stop a submitted sweep, and keep what is finished."""
    _one_of(scheduler=scheduler, scheduler_file=scheduler_file, cluster=cluster)
    from cluster import connect

    from ..client import batch, detached

    if cluster is not None:
        parts = batch.cancel(store, _cluster_file(cluster, store))
        print(f"Cancelled {parts:,} parts." if parts else "The queue has no jobs for this store.")
    else:
        tasks = detached.cancel(store, connect.running(scheduler, scheduler_file))
        print(f"Cancelled {tasks:,} tasks." if tasks else "The scheduler has no submitted sweep for this store.")


def status(
    store: StoreArgument,
    as_json: Json = False,
    watch: Annotated[bool, Option("--watch", help="Show progress until it is done or has no jobs left.")] = False,
    verify: Annotated[bool, Option("--verify", help="Read every finished chunk, and check it.")] = False,
) -> None:
    """Say how far a sweep has got, why any points failed, and what became of its batch jobs."""
    if watch:
        from ..client.watch import follow

        _conclude(follow(store, verify=verify), as_json)
    else:
        _conclude(api.status(store, verify=verify), as_json)
