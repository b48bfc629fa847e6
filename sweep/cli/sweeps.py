"""The commands that make a store, or look at one."""

import json
import time
from importlib import resources
from os.path import expanduser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from .. import api
from ..errors import InputError
from ..terminal import printable, tell

if TYPE_CHECKING:
    from cluster.cluster_file import ClusterFile

    from ..store.survey import Report

EXAMPLES = resources.files("sweep") / "examples"
_NAMES = sorted(file.name.removesuffix(".toml") for file in EXAMPLES.iterdir() if file.name.endswith(".toml"))

SpecFile = Annotated[str, Argument(metavar="SPEC", help="A TOML file.")]
Store = Annotated[str, Argument(metavar="STORE", help="A folder or an s3:// URL.")]
Out = Annotated[str | None, Option(metavar="STORE", help="The store. By default, SPEC with the ending .zarr.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Discard the store's results and start again.")]
Reuse = Annotated[str | None, Option(metavar="OLD", help="Take over the solved points of another store.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A running dask scheduler.")]
SchedulerFile = Annotated[str | None, Option(metavar="FILE", help="The file that a running scheduler wrote.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Workers = Annotated[int | None, Option(min=1, max=4096, metavar="N", help="Threads here. By default, one a core.")]


def _store_for(spec: str, out: str | None) -> str:
    return out if out is not None else f"{spec.removesuffix(Path(spec).suffix)}.zarr"


def _one_of(**options: Any) -> None:
    if len(given := [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]) > 1:
        raise InputError(f"{' and '.join(given)} each say where to run. Give one of them.")


def _cluster_file(path: str) -> "ClusterFile":
    from cluster.cluster_file import parse
    from cluster.errors import UnusableError

    from ..spec import read_toml

    data, slips = read_toml(path)
    if slips:
        raise InputError("\n".join(f"{path}: {slip}" for slip in slips))
    try:
        return parse(data, path)
    except UnusableError as error:
        raise InputError(str(error)) from None


def _conclude(report: "Report", as_json: bool = False) -> None:
    from ..summary import in_words, unsolved

    print(json.dumps(report) if as_json else printable(in_words(report)))
    if unsolved(report):
        raise typer.Exit(1)


def init(
    example: Annotated[str, Argument(help=f"One of: {', '.join(_NAMES)}.")] = "demo",
    out: Annotated[str | None, Option(metavar="FILE", help="By default, EXAMPLE.toml.")] = None,
) -> None:
    """Write a commented spec to start from."""
    name = example.lower().removesuffix(".toml")
    if name not in _NAMES:
        raise InputError(f"{example!r} is not an example. Choose from {', '.join(_NAMES)}; --out names the file.")
    path = Path(expanduser(out or f"{name}.toml"))
    try:
        with path.open("xb") as file:
            file.write((EXAMPLES / f"{name}.toml").read_bytes())
    except OSError as error:
        raise InputError(f"{path}: was not written: {error.strerror}. Give another name with --out.") from None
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

    print(f"cells     {estimate['cells']:,} ({sizes(estimate['shape'])})")
    print(f"tasks     {estimate['tasks']:,} ({sizes(estimate['chunks'])} each)")
    print(f"store     about {decimal(estimate['bytes'])} in {estimate['files']:,} files")
    print(f"CPU time  about {timedelta(seconds=round(estimate['cpu_seconds']))} on one core like this one")


def run(
    spec: SpecFile,
    out: Out = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    reuse: Reuse = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    cluster: Annotated[
        str | None, Option(metavar="FILE", help="Start the batch jobs that this TOML describes.")
    ] = None,
) -> None:
    """Solve what the store lacks. The same command resumes."""
    from ..spec import load

    _one_of(workers=workers, scheduler=scheduler, scheduler_file=scheduler_file, cluster=cluster)
    loaded, started = load(spec), time.monotonic()
    from cluster import batch, connect

    from ..client import attached
    from ..client.request import prepare

    request = prepare(loaded, _store_for(spec, out), overwrite=overwrite, reuse=reuse)
    if cluster is not None:
        where = batch.batch(_cluster_file(cluster))
    elif scheduler is not None or scheduler_file is not None:
        where = connect.running(scheduler, scheduler_file)
    else:
        where = connect.default(threads=workers)
    _, report, did = attached.run(request, where, progress=True)
    reused = f", reused {did.reused:,}" if reuse else ""
    tell(f"Computed {did.computed:,} cells{reused} and kept {did.kept:,}, in {time.monotonic() - started:.1f} s.")
    _conclude(report)


def submit(
    spec: SpecFile,
    out: Out = None,
    overwrite: Overwrite = False,
    reuse: Reuse = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
) -> None:
    """Hand a sweep to a running cluster, and return. It finishes with no client connected."""
    from ..spec import load

    _one_of(scheduler=scheduler, scheduler_file=scheduler_file)
    loaded = load(spec)
    from cluster import connect

    from ..client import detached
    from ..client.request import prepare

    request = prepare(loaded, _store_for(spec, out), overwrite=overwrite, reuse=reuse)
    new = detached.submit(request, connect.running(scheduler, scheduler_file))
    tell(f"Submitted {new:,} of {request.plan.tasks:,} tasks; any others are finished or were there already.")
    tell(f"Follow it with: hedgesweep status --watch {request.location.url}")
    print(printable(request.location.url))


def cancel(store: Store, scheduler: Scheduler = None, scheduler_file: SchedulerFile = None) -> None:
    """Stop a submitted sweep, and keep what is finished."""
    _one_of(scheduler=scheduler, scheduler_file=scheduler_file)
    from cluster import connect

    from ..client import detached

    withdrawn = detached.cancel(store, connect.running(scheduler, scheduler_file))
    print(f"Cancelled {withdrawn:,} tasks." if withdrawn else "The scheduler has no submitted sweep for this store.")


def status(
    store: Store,
    as_json: Json = False,
    watch: Annotated[bool, Option("--watch", help="Show rate and time left until nothing is pending.")] = False,
    verify: Annotated[bool, Option("--verify", help="Read every finished chunk, and check it.")] = False,
) -> None:
    """Say how far a sweep has got, and why any cells failed, from the store alone."""
    if watch:
        from ..client.watch import follow

        follow(store)
    _conclude(api.status(store, verify=verify), as_json)
