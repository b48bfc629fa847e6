"""The Python functions. Each imports what it needs when called, so that `import sweep` is instant."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hedge_model.support.warning import warn
from hedge_model.support.wording import worded

from .errors import IncompleteError, InputError, how_to_resume

if TYPE_CHECKING:
    import xarray
    from distributed import Client

    from .client.request import RunRequest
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


def request_for(spec: SpecSource, store: StorePath, overwrite: bool, reuse: StorePath | None) -> RunRequest:
    """Load a spec and check it against its store. This is how every way of filling a store begins."""
    from .spec import load

    loaded = load(spec)  # before the slow imports, so that a fault in it is told at once
    _check_not_hidden()
    from .client.request import prepare

    return prepare(loaded, store, overwrite=overwrite, reuse=reuse)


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
    """Solve what a store lacks of a spec. The same call resumes after any fault, and needs no ``__main__`` guard.

    Parameters
    ----------
    spec : str, path or dict
        A TOML file, or the same structure as a dict.
    store : str or path, optional
        A folder, or an s3:// URL. With none, nothing is written. That suits up to 500 MB and about ten minutes of CPU
        time.
    client : distributed.Client, optional
        Where to solve. By default it is dask's current or configured client, or else threads of this process.
    workers : int, optional
        The number of those threads; by default one for each core that a container or a job may use.
    overwrite : bool, default False
        Discard the store's results, and start again.
    reuse : str or path, optional
        Another store of the same model, whose solved points are taken over.
    progress : bool, default True
        Show the progress of a long run.

    Returns
    -------
    xarray.Dataset
        The results, with the dimensions c_star, sigma_mu, rho, R, any other axes, and type. It is lazy if there is a
        store.

    Raises
    ------
    InputError
        For bad input, before anything is written.
    IncompleteError
        If it stops early.

    Warns
    -----
    SweepWarning
        For a doubtful spec, and for points that fail or do not converge. Those are marked in the variable ``status``.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> spec = {"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}}
    >>> hs.run(spec, "pair.zarr").hedging_gain.squeeze().values.round(3)
    array([0.   , 0.   , 0.009, 0.037])
    """
    from .spec import load

    if store is None:
        loaded = load(spec)
        if client is not None or overwrite or reuse is not None:
            raise InputError("`client`, `overwrite` and `reuse` are for a sweep with a store. Give `store` too.")
        return _run_in_memory(loaded, workers)
    request = request_for(spec, store, overwrite, reuse)
    from cluster import connect

    from .client import attached
    from .store.dataset import as_dataset
    from .summary import in_words, unsolved

    store_now, report, _ = attached.run(
        request, connect.default(client, workers, dashboard=progress and request.is_long), progress=progress
    )
    if report["pending"] or report["damaged"]:
        raise IncompleteError(worded(lambda say: f"{in_words(report, say)}\n{how_to_resume(say)}"))
    if unsolved(report):
        warn(worded(lambda say: in_words(report, say)))
    return as_dataset(store_now, client)


def _run_in_memory(spec: Spec, workers: int | None) -> xarray.Dataset:
    from .client.in_memory import as_dataset, solve_all

    values, reason = solve_all(spec, workers)
    if unsolved := int((values["status"] != 1).sum()):
        message = f"{unsolved:,} of {spec.size:,} points failed or did not converge: see the variable `status`."
        warn(f"{message}\n{reason}" if reason else message)
    return as_dataset(spec, values)


def open_dataset(store: StorePath) -> xarray.Dataset:
    """Open a store as a lazy Dataset that gives what was stored, or raises.

    Plain ``xarray.open_zarr`` works too, but gives NaN or 0 for a chunk that was deleted.

    Parameters
    ----------
    store : str or path
        A folder, or an s3:// URL.

    Returns
    -------
    xarray.Dataset
        Points that are pending now stay so in it. Open the store again to see later ones.

    Raises
    ------
    IncompleteError
        On reading a chunk that is missing or damaged.
    InputError
        If there is no store, or on reading once it has been removed or overwritten.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> spec = {"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}}
    >>> ds = hs.run(spec, "pair.zarr")
    >>> hs.open_dataset("pair.zarr").fraction.dims
    ('c_star', 'sigma_mu', 'rho', 'R', 'type')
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
    """Hand a sweep to a running dask scheduler, which finishes it alone. For a batch queue, use the command line.

    Parameters
    ----------
    spec : str, path or dict
        A TOML file, or the same structure as a dict.
    store : str or path
        A folder that the workers can write to, or an s3:// URL.
    client : distributed.Client
        Of that scheduler. It may be closed afterwards.
    overwrite : bool, default False
        Discard the store's results, and start again.
    reuse : str or path, optional
        Another store of the same model, whose solved points are taken over.

    Returns
    -------
    int
        The number of tasks that were neither finished nor with the scheduler already.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> from distributed import Client
    >>> client = Client(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")  # or that of your cluster
    >>> spec = {"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}}
    >>> hs.submit(spec, "pair.zarr", client)
    1
    >>> client.close()
    """
    request = request_for(spec, store, overwrite, reuse)
    from cluster import connect

    from .client import detached

    return detached.submit(request, connect.given(client))


def cancel(store: StorePath, client: Client) -> int:
    """Stop a sweep that `submit` left with a scheduler. What is finished is kept.

    Parameters
    ----------
    store : str or path
        The sweep's store, which need not exist any more.
    client : distributed.Client
        Of that scheduler.

    Returns
    -------
    int
        The number of tasks withdrawn.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> from distributed import Client
    >>> client = Client(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")  # or that of your cluster
    >>> spec = {"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}}
    >>> tasks = hs.submit(spec, "pair.zarr", client)
    >>> hs.cancel("pair.zarr", client) == tasks
    True
    >>> client.close()
    """
    _check_not_hidden()
    from cluster import connect

    from .client import detached

    return detached.cancel(store, connect.given(client))


def status(store: StorePath, *, verify: bool = False) -> Report:
    """Report how far a sweep has got, why any points failed, and what became of its batch jobs.

    Parameters
    ----------
    store : str or path
        A folder, or an s3:// URL.
    verify : bool, default False
        Also read every finished chunk, and check it. Do so after copying a store.

    Returns
    -------
    dict
        As ``hedgesweep status --json`` prints it. ``cells`` counts all points, and ``solved``, ``not_converged``,
        ``failed``, ``pending`` and ``proved`` those of each kind; the last is None without ``prove``. ``problems`` and
        ``damaged`` list what is wrong, ``submitted`` the submissions to a queue, and ``jobs`` each one's parts.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> spec = {"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}}
    >>> ds = hs.run(spec, "pair.zarr")
    >>> hs.status("pair.zarr")["solved"]
    4
    """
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
            warn(f"The queue is not asked about the jobs: {why}")
        return report(opened, survey(opened, verify=verify), verify=verify)


def plan(spec: SpecSource, store: StorePath | None = None) -> Estimate:
    """Check a spec, and estimate its size and cost by solving a sample of its grid. Nothing is written.

    Parameters
    ----------
    spec : str, path or dict
        A TOML file, or the same structure as a dict.
    store : str or path, optional
        Where the results would go, so that its disk can be checked for room.

    Returns
    -------
    dict
        As ``hedgesweep plan --json`` prints it: ``cells`` (the number of points), ``shape``, ``chunks``, ``tasks``,
        ``files``, ``inodes`` (files and folders), ``bytes`` (on disk, in blocks of 4 kB), ``cpu_seconds`` and
        ``warnings``. If no sample is solved within 2 s, the time is from a rough formula, and a warning says so.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> spec = {"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}}
    >>> hs.plan(spec)["shape"]
    {'c_star': 1, 'sigma_mu': 4, 'rho': 1, 'R': 1}
    """
    from .spec import load

    loaded = load(spec)
    from .planning.chunking import make_plan
    from .planning.estimate import estimate
    from .store.location import locate

    return estimate(make_plan(loaded), None if store is None else locate(store))
