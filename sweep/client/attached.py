"""Run a sweep, and wait for it."""

from collections import Counter

from hedge_model import Status

from ..planning.chunking import Plan
from ..store import lifecycle
from ..store.layout import Index
from ..store.reference import StoreRef
from ..store.survey import Report, report, survey
from ..terminal import meter
from ..worker.chunk import CellCounts
from ..worker.solving import warm_up
from .driver import Driver
from .request import Connect, RunRequest, connected, open_for_writing


def run(request: RunRequest, connect: Connect, *, progress: bool) -> tuple[Report, CellCounts]:
    """The store's state at the end, as read from the store, and what this run did."""
    with connected(connect, request.location) as connection:
        store = open_for_writing(request, connection)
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
