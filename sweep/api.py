"""The Python functions. Each imports what it needs when called, so that `import sweep` is instant."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

from .errors import RESUME, IncompleteError, InputError, SweepWarning

if TYPE_CHECKING:
    import xarray
    from distributed import Client

    from .planning.estimate import Estimate
    from .spec import Spec, SpecSource
    from .store.location import StorePath
    from .store.survey import Report


def _why_hidden() -> str | None:
    """A user's own cluster.py, beside their script, would be imported in place of ours."""
    from importlib.util import find_spec
    from pathlib import Path

    found = find_spec("cluster")
    if found and found.origin and Path(found.origin).parent.parent != Path(__file__).parent.parent:
        return f"{found.origin} hides hedgesweep's package `cluster`. Rename it."
    return None


def _check_not_hidden() -> None:
    if why := _why_hidden():
        raise InputError(why)


def run(
    spec: SpecSource,
    store: StorePath | None = None,
    client: Client | None = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    reuse: StorePath | None = None,
    progress: bool = True,
) -> xarray.Dataset:
    """Solve what `store` lacks of `spec`, a TOML file or a dict, and return the store as a lazy Dataset.

    With no `store`, a small grid is solved in this process, nothing is written, and the Dataset is in memory.

    With no `client`, it uses dask's current or configured one, or else `workers` threads of this process
    (by default one for each core). `overwrite` discards an existing store; `reuse` names another store
    whose solved points are taken over.

    Raises InputError for bad input, and IncompleteError if it stops early. Cells that fail or do not
    converge are marked in `status`, and give a SweepWarning.
    """
    from .spec import load

    loaded = load(spec)
    if store is None:
        if client is not None or overwrite or reuse is not None:
            raise InputError("`client`, `overwrite` and `reuse` are for a sweep with a store. Give `store` too.")
        return _run_in_memory(loaded, workers)
    _check_not_hidden()
    from cluster import connect

    from .client import attached
    from .client.request import prepare
    from .store.dataset import as_dataset
    from .summary import in_words, unsolved

    request = prepare(loaded, store, overwrite=overwrite, reuse=reuse)
    store_now, report, _ = attached.run(
        request, connect.default(client, workers, dashboard=progress and request.is_long), progress=progress
    )
    if report["pending"] or report["damaged"]:
        raise IncompleteError(f"{in_words(report)}\n{RESUME}")
    if unsolved(report):
        warnings.warn(in_words(report), SweepWarning, stacklevel=2)
    return as_dataset(store_now, client)


def _run_in_memory(spec: Spec, workers: int | None) -> xarray.Dataset:
    from .client.in_memory import as_dataset, solve_all

    values, reason = solve_all(spec, workers)
    if unsolved := int((values["status"] != 1).sum()):
        message = f"{unsolved:,} of {spec.cells:,} cells failed or did not converge: see the variable `status`."
        warnings.warn(f"{message}\n{reason}." if reason else message, SweepWarning, stacklevel=3)
    return as_dataset(spec, values)


def open_dataset(store: StorePath) -> xarray.Dataset:
    """The store as a lazy Dataset that gives what was stored, or raises.

    Cells that are pending now read as pending; open it again to see later ones. Reading raises IncompleteError
    for a chunk that is missing or damaged, and InputError once the store has been removed or overwritten.
    """
    _check_not_hidden()
    from .store.dataset import as_dataset
    from .store.lifecycle import open_store
    from .store.location import locate, usable

    with usable(location := locate(store)):
        return as_dataset(open_store(location))


def submit(
    spec: SpecSource, store: StorePath, client: Client, *, overwrite: bool = False, reuse: StorePath | None = None
) -> int:
    """Hand the sweep to `client`'s scheduler, which finishes it alone. Returns the number of new tasks."""
    from .spec import load

    loaded = load(spec)
    _check_not_hidden()
    from cluster import connect

    from .client import detached
    from .client.request import prepare

    return detached.submit(prepare(loaded, store, overwrite=overwrite, reuse=reuse), connect.given(client))


def cancel(store: StorePath, client: Client) -> int:
    """Stop a submitted sweep, keeping what is finished. Returns the number of tasks withdrawn."""
    _check_not_hidden()
    from cluster import connect

    from .client import detached

    return detached.cancel(store, connect.given(client))


def status(store: StorePath, *, verify: bool = False) -> Report:
    """The dict that `hedgesweep status --json` prints. `verify` reads every finished chunk."""
    from .store import submissions
    from .store.lifecycle import open_store
    from .store.location import locate, usable
    from .store.survey import report, survey

    with usable(location := locate(store)):
        opened = open_store(location)
        if submissions.load(location):
            if (why := _why_hidden()) is None:
                from .client import jobs
                from .client.status import report_with_jobs

                return report_with_jobs(opened, jobs.latest(location), verify=verify)
            warnings.warn(f"The queue is not asked about the jobs: {why}", SweepWarning, stacklevel=2)
        return report(opened, survey(opened, verify=verify), verify=verify)


def plan(spec: SpecSource, store: StorePath | None = None) -> Estimate:
    """The dict that `hedgesweep plan --json` prints. `store` says which disk to check for room."""
    from .spec import load

    loaded = load(spec)
    from .planning.chunking import make_plan
    from .planning.estimate import estimate
    from .store.location import locate

    return estimate(make_plan(loaded), None if store is None else locate(store))
