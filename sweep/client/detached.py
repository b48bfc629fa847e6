"""Leave a sweep with a running scheduler, or take it back."""

import hashlib

from cluster import dispatch
from cluster.checks import describe

from ..errors import InputError
from ..store import lifecycle
from ..store.location import StorePath, locate, usable
from ..store.reference import StoreRef
from ..store.survey import survey
from ..worker.tasks import ChunkTask
from .access import workers_without_access
from .request import Connect, RunRequest, make_store, public_errors

MOST_SUBMITTED = 200_000  # tasks; with no client to feed it, the scheduler holds them all at once


def _name(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]


def submit(request: RunRequest, connect: Connect) -> int:
    """Returns the number of tasks that were new to the scheduler."""
    if request.plan.tasks > MOST_SUBMITTED:
        raise InputError(
            f"store.chunks: {dict(request.spec.chunks)} makes {request.plan.tasks:,} tasks, and `submit` takes "
            f"{MOST_SUBMITTED:,} at most. Use longer chunks, or `run`."
        )
    with public_errors(request.location), connect as connection:
        dispatch.register_plugin(connection)
        store = make_store(request)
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
    with public_errors(location), connect as connection:
        withdrawn = dispatch.cancel_tasks(connection.client, _name(location.url))
    if not withdrawn:
        with usable(location):
            lifecycle.open_store(location)  # a mistyped path should not pass for a sweep that has ended
    return withdrawn
