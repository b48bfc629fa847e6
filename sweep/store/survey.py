"""The state of a sweep, from its store alone."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from hedge_model import Status
from hedge_model.model.outcomes import PROVED_GAP, lines_about

from . import chunks, submissions
from .layout import ChunkIndex
from .lifecycle import Store, find_damage
from .location import Bucket

_MOST_LISTED = 100
_PENDING = (1, 0, 0, 0)  # the counts of a damaged chunk
# For chunks that an earlier release wrote, which may have no note.
_REASONS = {
    Status.NOT_CONVERGED: "the search ended short of an optimum, or finer nodes did not confirm a formula's mean; "
    "the values are the best that were found",
    Status.FAILED: "the mean index is too small or too large to compute in float64",
}


class JobReport(TypedDict):
    part: int
    id: str
    state: str  # SLURM's word, or "unknown"
    reason: str | None
    error: NotRequired[str | None]  # only if it ended with points pending: the last in its log, if that has any


class Report(TypedDict):
    """The first five count points. Points in a damaged chunk count as pending."""

    cells: int
    solved: int
    not_converged: int
    failed: int
    pending: int
    proved: int | None  # points with a gap of at most 1e-8; None without `prove`
    store: str
    verified: bool
    damaged: list[str]
    problems: list[dict[str, Any]]  # status, points, reason, and where: each axis's [lowest, highest]
    submitted: list[submissions.Submission]
    jobs: list[JobReport]  # which only `status` asks the queue about


@dataclass(frozen=True)
class ChunkState:
    counts: tuple[int, ...]  # of points, by Status
    damage: str | None = None
    missing: bool = False  # the damage is a file that is not there
    proved: int = 0

    @property
    def finished(self) -> bool:
        return self.counts[Status.SOLVED] == sum(self.counts)

    @property
    def attempted(self) -> int:
        """The points that are not pending."""
        return sum(self.counts) - self.counts[Status.PENDING]


def note_key(index: ChunkIndex) -> str:
    """Return that of the text which says why some of a chunk's points are not solved."""
    return f"status/why/{'.'.join(map(str, index))}"


def written(store: Store) -> list[ChunkIndex]:
    """The chunks whose `status` is listed, in order."""
    indices = map(store.variables["status"].index_of, store.location.listing("status"))
    return sorted(index for index in indices if index is not None)


def _inspect(store: Store, index: ChunkIndex, verify: bool) -> ChunkState:
    try:
        status = chunks.read(store.location, store.variables["status"], index)
        if verify:
            chunks.read_block(store.location, store.variables, index)
        has_gap = store.spec.prove and status is not None and status.any()
        gap = chunks.require(store.location, store.variables["gap"], index) if has_gap else np.empty(0)
    except chunks.DamageError as damage:
        return ChunkState(_PENDING, str(damage))
    codes = np.zeros(1) if status is None else status
    counts = tuple(int(np.count_nonzero(codes == int(code))) for code in Status)
    return ChunkState(counts, proved=int(np.count_nonzero(gap <= PROVED_GAP)))


def read_states(store: Store, indices: Iterable[ChunkIndex], *, verify: bool = False) -> dict[ChunkIndex, ChunkState]:
    states: dict[ChunkIndex, ChunkState] = {}
    waiting = iter(indices)
    with ThreadPoolExecutor(8 if isinstance(store.location, Bucket) else 2) as pool:
        while batch := list(islice(waiting, 256)):
            states.update(zip(batch, pool.map(lambda index: _inspect(store, index, verify), batch), strict=True))
    return states


def missing_files(store: Store, indices: list[ChunkIndex]) -> dict[ChunkIndex, str]:
    """Of chunks whose `status` has been seen, and so whose other files must be there. It takes only listings."""
    missing = {}
    for array in (array for array in store.variables.values() if array.name != "status" and indices):
        present = set(store.location.listing(array.name))
        for index in indices:
            # A listing can be out of date on a shared disk, so the file itself is asked for too.
            if (key := array.key(index)) not in present and index not in missing and store.location.get(key) is None:
                missing[index] = f"{key} is missing"
    return missing


def survey(
    store: Store,
    *,
    verify: bool = False,
    among: Collection[ChunkIndex] | None = None,
    known: Mapping[ChunkIndex, ChunkState] | None = None,
) -> dict[ChunkIndex, ChunkState]:
    """The state of each chunk that has been written. The `known` are not read again.

    With `among`, only those chunks are read, and nothing is listed: every part would list the files of all the others.
    A missing file then goes unnoticed here, and is left to the chunk's task.
    """
    indices, known = written(store) if among is None else list(among), known or {}
    missing = missing_files(store, indices) if among is None else {}
    damaged = {index: ChunkState(_PENDING, damage, True) for index, damage in missing.items()}
    states = read_states(store, (index for index in indices if index not in known), verify=verify)
    return {index: damaged.get(index) or known.get(index) or states[index] for index in indices}


def _where(store: Store, index: ChunkIndex, unsolved: NDArray) -> dict[str, list[float]]:
    try:
        values = store.axis_values(index)
    except chunks.DamageError:
        return {}
    places = zip(values.items(), np.nonzero(unsolved), strict=True)
    return {name: [axis[at.min()].item(), axis[at.max()].item()] for (name, axis), at in places}


def _problems(store: Store, states: dict[ChunkIndex, ChunkState]) -> Iterator[dict[str, Any]]:
    for index, state in states.items():
        for code in (code for code in _REASONS if state.counts[code]):
            unsolved = chunks.require(store.location, store.variables["status"], index) == code
            note = lines_about((store.location.get(note_key(index)) or b"").decode(errors="replace"), code)
            if unsolved.any():  # unless it was solved a moment ago
                yield {
                    "status": code.name.lower(),
                    "cells": state.counts[code],
                    "reason": note or _REASONS[code],
                    "chunk": list(index),
                    "where": _where(store, index, unsolved),
                }


def report(
    store: Store, states: dict[ChunkIndex, ChunkState], *, verify: bool = False, size: int | None = None
) -> Report:
    """Return the report of these chunks. If they are only one part of the sweep, `size` is its number of points."""
    size = store.spec.size if size is None else size
    _, solved, not_converged, failed = (sum(state.counts[code] for state in states.values()) for code in Status)
    damaged = [state.damage for state in states.values() if state.damage]
    return Report(
        cells=size,
        solved=solved,
        not_converged=not_converged,
        failed=failed,
        pending=size - solved - not_converged - failed,
        proved=sum(state.proved for state in states.values()) if store.spec.prove else None,
        store=store.location.url,
        verified=verify,
        damaged=damaged + [damage for damage, _, _ in find_damage(store)],
        problems=list(islice(_problems(store, states), _MOST_LISTED)),
        submitted=submissions.load(store.location),
        jobs=[],
    )
