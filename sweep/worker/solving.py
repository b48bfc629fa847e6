"""A box of the grid as a question for the solver, and the answer in the store's order of dimensions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hedge_model import Model, Status
from hedge_model.model.parameters import PARAMETERS
from hedge_model.solving.solver import solve_at
from hedge_model.solving.variables import variables_of

from ..spec import Spec
from ..store.chunks import Block

_R = list(PARAMETERS).index("R")  # its place among the dimensions


@dataclass(frozen=True)
class ChunkInput:
    """All that a worker needs, so that one which cannot see the store can still answer."""

    model: Model
    R: tuple[int, ...]
    axes: Mapping[str, NDArray]  # all but R. An idle axis has one value, whose answer serves for all.
    constants: Mapping[str, float]
    wanted: NDArray | None  # a mask over the points, or None for all
    prove: bool

    @property
    def points(self) -> int:
        sizes = [len(values) for values in self.axes.values()]
        return int(np.prod(sizes) if self.wanted is None else self.wanted.sum())


@dataclass(frozen=True)
class Answer:
    """The values of a chunk, or None if it has failed as a whole; and why it, or some of its points, are not solved."""

    block: Block | None
    reason: str | None = None


def chunk_input(spec: Spec, values: Mapping[str, NDArray], known: Block | None = None) -> ChunkInput:
    """For the points among `values` that `known` has not solved at every R."""
    axes = {name: axis[:1] if name in spec.idle else axis for name, axis in values.items() if name != "R"}
    wanted = None
    if known is not None:
        idle = tuple(i for i, name in enumerate(values) if name in spec.idle)
        wanted = np.squeeze((known["status"] != int(Status.SOLVED)).any((_R, *idle), keepdims=True), _R)
    return ChunkInput(spec.model, spec.R, axes, spec.constants, wanted, spec.prove)


def solve_chunk(inputs: ChunkInput) -> tuple[Block, str | None]:
    """Return the values, and the reason if some points are not solved.

    Idle axes have length 1. Points that were not wanted hold zeros, and so are pending.
    """
    columns = dict(zip(inputs.axes, np.ix_(*inputs.axes.values()), strict=True))
    wanted = inputs.wanted
    if wanted is not None:
        columns = {name: np.broadcast_to(column, wanted.shape)[wanted] for name, column in columns.items()}
    solution = solve_at(inputs.model, {**columns, **inputs.constants}, inputs.R, inputs.prove)
    block = {}
    for name in variables_of(inputs.model, inputs.prove):
        values = getattr(solution, name)
        if wanted is not None:
            values, listed = np.zeros(wanted.shape + values.shape[1:], values.dtype), values
            values[wanted] = listed
        block[name] = np.moveaxis(values, len(columns), _R)
    return block, solution.reason
