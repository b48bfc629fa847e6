"""One chunk, from what the store has of it to what the store should have. These need no cluster."""

from dataclasses import dataclass

import numpy as np

from hedge_model import Status
from hedge_model.support.stopping import StoppedError

from ..store import chunks
from ..store.chunks import Block
from ..store.layout import ChunkIndex
from ..store.lifecycle import Store
from ..store.reference import NotThereError, StoreRef
from ..store.survey import note_key
from .reuse import reused
from .solving import Answer, ChunkInput, chunk_input, solve_chunk

_SOLVED = int(Status.SOLVED)


@dataclass(frozen=True)
class PartialChunk:
    """A chunk that needs writing."""

    known: Block | None  # its solved points are kept
    inputs: ChunkInput
    reused: int  # of the known points, how many come from another store


@dataclass(frozen=True)
class PointCounts:
    """Counts of the chunk's points."""

    computed: int = 0
    reused: int = 0
    kept: int = 0  # that the store already had


def _solved(block: Block | None) -> int:
    return 0 if block is None else int(np.count_nonzero(block["status"] == _SOLVED))


def _merged(first: Block | None, second: Block) -> Block:
    """The solved points of `first`, and the rest from `second`."""
    if first is None:
        return second
    solved = first["status"] == _SOLVED
    return {
        name: np.where(solved if values.ndim == solved.ndim else solved[..., None], values, second[name])
        for name, values in first.items()
    }


def load_partial(store: Store, index: ChunkIndex, old: Store | None) -> PartialChunk | PointCounts:
    """A PointCounts if the chunk is whole and solved; otherwise what is left to do."""
    try:
        known = chunks.read_block(store.location, store.variables, index)
    except chunks.DamageError:
        known = None
    kept = _solved(known)
    if known is not None and kept == known["status"].size:
        return PointCounts(kept=kept)
    if old is not None and (taken := reused(old, store, index)) is not None:
        known = _merged(known, taken)
    return PartialChunk(known, chunk_input(store.full_spec, store.axis_values(index), known), _solved(known) - kept)


def try_solve(inputs: ChunkInput) -> Answer:
    try:
        return Answer(*solve_chunk(inputs))
    except StoppedError:  # its points stay pending
        raise
    except Exception as error:
        return Answer(None, f"the solver raised {type(error).__name__}: {error}")


def write_chunk(store: Store, index: ChunkIndex, partial: PartialChunk, result: Answer) -> PointCounts:
    if result.reason:
        store.location.put(note_key(index), result.reason.encode(errors="replace"))
    if result.block is None:
        block = chunks.blank_block(store.variables, index)
        block["status"][...] = Status.FAILED
    else:
        block = {name: np.broadcast_to(result.block[name], a.extent(index)) for name, a in store.variables.items()}
    chunks.write_block(store.location, store.variables, index, _merged(partial.known, block))
    if not result.reason:
        store.location.delete(note_key(index))
    known = _solved(partial.known)
    return PointCounts(block["status"].size - known, partial.reused, known - partial.reused)


def write_checked(reference: StoreRef, index: ChunkIndex, partial: PartialChunk, result: Answer) -> PointCounts:
    """Write a chunk, unless the store is overwritten before or meanwhile: its successor must not get it."""
    store = reference.open()
    try:
        return write_chunk(store, index, partial, result)
    finally:
        if reference.gone():
            store.location.delete(*(array.key(index) for array in reversed(store.variables.values())))
            raise NotThereError("it has been removed")
