"""Run a sweep, or one part of it, and wait for it."""

import contextlib
import logging
import math
from collections import Counter
from collections.abc import Callable, Collection

from cluster import dispatch
from hedge_model import Status
from hedge_model.solving.solver import warm_up
from hedge_model.support.terminal import meter, tell

from ..errors import IncompleteError, resume_after
from ..planning.parts import Part, check_divisible, shares
from ..store import lifecycle
from ..store.layout import ChunkIndex
from ..store.lifecycle import Store
from ..store.reference import StoreRef
from ..store.retries import wait_until_visible
from ..store.survey import ChunkState, Report, read_states, report, survey
from ..store.temporary import temporary_key
from ..worker.chunk import PointCounts
from .driver import Driver
from .request import Connect, RunRequest, make_store, public_errors

log = logging.getLogger(__name__)


def run(
    request: RunRequest,
    connect: Connect,
    *,
    progress: bool,
    part: Part | None = None,
    on_gain: Callable[[], None] | None = None,
) -> tuple[Store, Report, PointCounts]:
    """The store, its state or the part's at the end as read from the store, and what this run did.

    `on_gain` is called for each chunk that is further on than it was: not one that is only checked, or fails again.
    """
    if part:
        check_divisible(request.plan.spec)
    with public_errors(request.location), connect as connection:
        dispatch.register_plugin(connection)
        store = make_store(request)
        if connection.dashboard:
            tell(f"Dask's dashboard is at {connection.dashboard}")
        status = store.variables["status"]
        share = dict.fromkeys(shares(store.spec, part.of).get(part.number, [])) if part else None
        chunks = math.prod(status.counts) if share is None else len(share)
        size = store.spec.size if share is None else sum(math.prod(status.extent(index)) for index in share)

        states = survey(store, among=share)
        before = {index: state.counts[Status.SOLVED] for index, state in states.items()}
        finished = {index: state for index, state in states.items() if state.finished}
        confirmed: dict[ChunkIndex, ChunkState] = {}  # finished before, and found whole by their tasks
        done, totals = sum(before.values()), Counter[str]()
        if connection.in_process and done < size:
            warm_up(store.full_spec.model, store.spec.prove, store.spec.some_points())  # here, where Ctrl-C can stop it

        with meter(done, size, show=progress) as show:

            def count(index: ChunkIndex, counts: PointCounts) -> None:
                nonlocal done
                # A task that dask repeats, having lost its result, finds what this very run has written.
                ours = max(0, counts.kept - before.get(index, 0))
                totals.update(computed=counts.computed + ours, reused=counts.reused, kept=counts.kept - ours)
                done += counts.computed + counts.reused + counts.kept - before.get(index, 0)
                show(done)
                if index in finished and counts.kept == before[index]:
                    confirmed[index] = finished[index]
                elif on_gain and _gained(store, index, states.get(index), counts):
                    on_gain()

            unfinished = (index for index in (status.indices() if share is None else share) if index not in finished)
            Driver(connection, store, request.old, count).run(unfinished, chunks - len(finished), sorted(finished))

        final = report(store, _states_once_visible(store, share, chunks, confirmed), size=size)
        lifecycle.remove_temporary_files(store, share)
    return store, final, PointCounts(**totals)


def _gained(store: Store, index: ChunkIndex, before: ChunkState | None, counts: PointCounts) -> bool:
    if not (before and before.attempted):
        return True
    return read_states(store, [index])[index].counts[Status.SOLVED] > counts.kept


def _states_once_visible(
    store: Store, share: Collection[ChunkIndex] | None, chunks: int, known: dict[ChunkIndex, ChunkState]
) -> dict[ChunkIndex, ChunkState]:
    """Every task has reported its chunk as written, so one that does not show is not pending."""
    states: dict[ChunkIndex, ChunkState] = {}

    def unseen() -> int:
        nonlocal states
        states = survey(store, among=share, known=known)
        StoreRef.of(store).open()  # raises if that was the survey of a successor
        return chunks - sum(bool(state.attempted or state.damage) and not state.missing for state in states.values())

    def seen_afresh() -> bool:
        with contextlib.suppress(OSError):  # a change of our own makes NFS forget what it knew of a folder
            keys = [temporary_key(f"{name}/refresh") for name in store.variables]
            store.location.put_durably(dict.fromkeys(keys, b""))
            store.location.delete(*keys)
        return not unseen()

    if unseen():
        log.info("Waiting for the disk to show what has been written.")
        if not wait_until_visible(seen_afresh) and (count := unseen()):
            raise IncompleteError(
                resume_after(
                    f"{store.location.url}: {count:,} chunks were written, but cannot be seen from here. "
                    "They were deleted since, or a worker has a copy of the store at this path, or the disk is slow "
                    "to show them."
                )
            )
    return states
