"""The steps of `run`, `submit` and `cancel`, shared by the command line and the Python functions."""

import contextlib
import hashlib
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

from cluster import dispatch
from cluster.checks import describe
from cluster.connect import Connection
from cluster.errors import LostError, UnusableError
from hedge_model import Status

from ..errors import RESUME, IncompleteError, InputError
from ..planning.chunking import Plan, make_plan
from ..spec import Spec
from ..store import lifecycle
from ..store.chunks import DamageError
from ..store.layout import Index
from ..store.lifecycle import Store
from ..store.location import Location, StorePath, locate, usable
from ..store.reference import NotThereError, StoreRef
from ..store.survey import Report, report, survey
from ..terminal import meter
from ..worker.chunk import CellCounts
from ..worker.reuse import check_reusable
from ..worker.solving import warm_up
from ..worker.tasks import ChunkTask
from .access import workers_without_access
from .driver import Driver

MOST_SUBMITTED = 200_000  # tasks; with no client to feed it, the scheduler holds them all at once
Connect = AbstractContextManager[Connection]


@dataclass(frozen=True)
class RunRequest:
    """A request that has passed every check which needs no cluster. Nothing has been written yet."""

    spec: Spec
    plan: Plan
    location: Location
    to_overwrite: Store | None  # to be overwritten
    old: Store | None  # to be reused


def prepare(spec: Spec, store: StorePath, *, overwrite: bool = False, reuse: StorePath | None = None) -> RunRequest:
    plan, location, old = make_plan(spec), locate(store), None
    if reuse is not None:
        with usable(source := locate(reuse)):
            old = lifecycle.open_store(source)
        check_reusable(old, spec, location)
    with usable(location):
        existing = lifecycle.find(location)
    if existing and not overwrite:
        lifecycle.check_same_spec(existing, spec)
        plan = Plan(existing.spec)
    return RunRequest(spec, plan, location, existing if overwrite else None, old)


@contextlib.contextmanager
def _connected(connect: Connect, location: Location) -> Iterator[Connection]:
    """With every fault that is not ours turned into one of the two public errors."""
    try:
        with connect as connection:
            yield connection
    except UnusableError as error:
        raise InputError(str(error)) from None
    except LostError as error:
        raise IncompleteError(f"{error}\n{RESUME}") from None
    except NotThereError:
        raise IncompleteError(f"{location.url}: was removed or replaced while the sweep ran.") from None
    except (OSError, DamageError) as error:
        raise IncompleteError(f"{location.url}: {error}.\n{RESUME}") from None


def _open(request: RunRequest, connection: Connection) -> Store:
    dispatch.register_plugin(connection)
    with usable(request.location):
        if request.to_overwrite:
            lifecycle.remove(request.to_overwrite)
        return lifecycle.create(request.location, request.plan.spec, request.spec)


def run(request: RunRequest, connect: Connect, *, progress: bool) -> tuple[Report, CellCounts]:
    """The store's state at the end, as read from the store, and what this run did."""
    with _connected(connect, request.location) as connection:
        store = _open(request, connection)
        states = survey(store)
        before = {index: state.counts[Status.SOLVED] for index, state in states.items()}
        done, totals = sum(before.values()), Counter[str]()
        if connection.in_process and done < store.spec.cells:
            warm_up(store.spec.model)  # here, where Ctrl-C can stop the compiler

        with meter(done, store.spec.cells, show=progress) as show:

            def count(index: Index, counts: CellCounts) -> None:
                nonlocal done
                # A task that dask repeats, having lost its result, finds what this very run has written.
                ours = max(0, counts.kept - before.get(index, 0))
                totals.update(computed=counts.computed + ours, reused=counts.reused, kept=counts.kept - ours)
                done += counts.computed + counts.reused + counts.kept - before.get(index, 0)
                show(done)

            finished = {index for index, state in states.items() if state.finished}
            unfinished = (index for index in store.variables["status"].indices() if index not in finished)
            Driver(connection, store, request.old, count).run(
                unfinished, Plan(store.spec).tasks - len(finished), sorted(finished)
            )

        final = report(StoreRef.of(store).open(), survey(store))
        lifecycle.remove_temporary_files(store)
    return final, CellCounts(**totals)


def _name(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]


def submit(request: RunRequest, connect: Connect) -> int:
    """Returns the number of tasks that were new to the scheduler."""
    if request.plan.tasks > MOST_SUBMITTED:
        raise InputError(
            f"store.chunks: {dict(request.spec.chunks)} makes {request.plan.tasks:,} tasks, and `submit` takes "
            f"{MOST_SUBMITTED:,} at most. Use longer chunks, or `run`."
        )
    with _connected(connect, request.location) as connection:
        store = _open(request, connection)
        if no_access := workers_without_access(connection.client, store, request.old):
            raise InputError(
                f"{describe(no_access)}\nNothing was submitted, since no client would stay to write the results. "
                "Put the store on a shared disk or on S3, or use `run`, which writes through the client."
            )
        finished = {index for index, state in survey(store).items() if state.finished}
        reference, old = StoreRef.of(store), StoreRef.of(request.old) if request.old else None
        indices = enumerate(store.variables["status"].indices())
        tasks = {number: ChunkTask(reference, index, old) for number, index in indices if index not in finished}
        return dispatch.submit_detached(connection, _name(store.location.url), _name(store.created), tasks)


def cancel(store: StorePath, connect: Connect) -> int:
    """Returns the number of tasks withdrawn. The store need not exist any more."""
    location = locate(store)
    with _connected(connect, location) as connection:
        withdrawn = dispatch.cancel_tasks(connection.client, _name(location.url))
    if not withdrawn:
        with usable(location):
            lifecycle.open_store(location)  # a mistyped path should not pass for a sweep that has ended
    return withdrawn
