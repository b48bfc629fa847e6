"""Follow a sweep from its store alone."""

import time
from datetime import timedelta

from ..store.lifecycle import open_store
from ..store.location import StorePath, locate, usable
from ..store.reference import NotThereError, StoreRef
from ..store.survey import read_states, written
from ..terminal import meter, tell

_QUIET = 10.0  # seconds without a change before that is first said; chosen


def follow(path: StorePath) -> None:
    """Returns when no cell is pending, or there is damage, or the store has been replaced."""
    with usable(location := locate(path)):
        store = open_store(location)
        states, cells = read_states(store, written(store)), store.spec.cells
        changed, to_say = min(location.last_change("status") or time.time(), time.time()), _QUIET
        done = sum(state.attempted for state in states.values())
        with meter(done, cells, every=2.0) as show:
            while done < cells and not any(state.damage for state in states.values()):
                show(done)
                if (quiet := time.time() - changed) >= to_say:
                    to_say = quiet + min(quiet, 600)
                    tell(
                        f"Nothing has changed for {timedelta(seconds=round(quiet))}. The jobs may be waiting in the "
                        "queue, or the sweep may have stopped."
                    )
                time.sleep(1 if quiet < 60 else 5)
                try:
                    StoreRef.of(store).open()
                except NotThereError:
                    return
                unfinished = (index for index in written(store) if index not in states or not states[index].finished)
                states |= read_states(store, unfinished)
                before, done = done, sum(state.attempted for state in states.values())
                if done != before:
                    changed, to_say = time.time(), _QUIET
