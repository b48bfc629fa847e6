"""The state of a sweep, from its store alone."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from hedge_model import Status

from . import chunks
from .layout import Index
from .lifecycle import Store, find_damage
from .location import Bucket

_MOST_LISTED = 100
_REASONS = {
    Status.NOT_CONVERGED: "the search ended short of an optimum; the values are the best that it found",
    Status.FAILED: "the mean index is too small or too large to compute in float64",
}


class Report(TypedDict):
    """The first five count cells. Cells in a damaged chunk count as pending."""

    cells: int
    solved: int
    not_converged: int
    failed: int
    pending: int
    store: str
    verified: bool
    damaged: list[str]
    problems: list[dict[str, Any]]  # status, cells, reason, and where: each axis's [lowest, highest]


@dataclass(frozen=True)
class ChunkState:
    counts: tuple[int, ...]  # of cells, by Status
    damage: str | None = None

    @property
    def finished(self) -> bool:
        return self.counts[Status.SOLVED] == sum(self.counts)


def note_key(index: Index) -> str:
    """Of the text that says why a chunk's cells failed, where it was not the numbers."""
    return f"status/why/{'.'.join(map(str, index))}"


def written(store: Store) -> list[Index]:
    """The chunks whose `status` is listed, in order."""
    indices = map(store.variables["status"].index_of, store.location.listing("status"))
    return sorted(index for index in indices if index is not None)


def _inspect(store: Store, index: Index, verify: bool) -> ChunkState:
    try:
        status = chunks.read(store.location, store.variables["status"], index)
        if verify:
            chunks.read_block(store.location, store.variables, index)
    except chunks.DamageError as damage:
        return ChunkState((1, 0, 0, 0), str(damage))
    cells = np.zeros(1) if status is None else status
    return ChunkState(tuple(int(np.count_nonzero(cells == int(code))) for code in Status))


def survey(
    store: Store, *, verify: bool = False, known: dict[Index, ChunkState] | None = None
) -> dict[Index, ChunkState]:
    """The state of each chunk that has been written. Those finished in `known` are not read again."""
    listed, known = written(store), known or {}
    states = {index: known[index] for index in listed if index in known and known[index].finished}
    unknown = (index for index in listed if index not in states)
    with ThreadPoolExecutor(8 if isinstance(store.location, Bucket) else 2) as pool:
        while batch := list(islice(unknown, 256)):
            states.update(zip(batch, pool.map(lambda index: _inspect(store, index, verify), batch), strict=True))
    return states


def _where(store: Store, index: Index, cells: NDArray) -> dict[str, list[float]]:
    try:
        values = store.axis_values(index)
    except chunks.DamageError:
        return {}
    places = zip(values.items(), np.nonzero(cells), strict=True)
    return {name: [axis[at.min()].item(), axis[at.max()].item()] for (name, axis), at in places}


def _problems(store: Store, states: dict[Index, ChunkState]) -> Iterator[dict[str, Any]]:
    for index, state in states.items():
        for code in (code for code in _REASONS if state.counts[code]):
            cells = chunks.require(store.location, store.variables["status"], index) == code
            note = store.location.get(note_key(index)) if code == Status.FAILED else None
            if cells.any():  # unless it was solved a moment ago
                yield {
                    "status": code.name.lower(),
                    "cells": state.counts[code],
                    "reason": note.decode(errors="replace") if note else _REASONS[code],
                    "chunk": list(index),
                    "where": _where(store, index, cells),
                }


def report(store: Store, states: dict[Index, ChunkState], *, verify: bool = False) -> Report:
    _, solved, not_converged, failed = (sum(state.counts[code] for state in states.values()) for code in Status)
    damaged = [state.damage for state in states.values() if state.damage]
    return Report(
        cells=store.spec.cells,
        solved=solved,
        not_converged=not_converged,
        failed=failed,
        pending=store.spec.cells - solved - not_converged - failed,
        store=store.location.url,
        verified=verify,
        damaged=damaged + ([damage for damage, _, _ in find_damage(store)] if verify else []),
        problems=list(islice(_problems(store, states), _MOST_LISTED)),
    )


def missing_files(store: Store) -> Iterator[str]:
    """Damage that a listing shows, without reading the results."""
    yield from (damage for damage, _, _ in find_damage(store))
    listed = written(store)  # first, since the rest of a chunk is written before its status
    for name, array in store.variables.items():
        present = set(store.location.listing(name))
        yield from (f"{array.key(index)} is missing" for index in listed if array.key(index) not in present)
