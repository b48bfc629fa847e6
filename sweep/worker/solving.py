"""A box of the grid as a question for the solver, and the answer in the store's order of dimensions."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

import hedge_model
from hedge_model import Model, Solution, Status
from hedge_model.problem import stretched

from ..spec import Spec
from ..store.chunks import Block

_R = 3  # its place among the dimensions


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


def chunk_input(spec: Spec, values: Mapping[str, NDArray], known: Block | None = None) -> ChunkInput:
    """For the points among `values` at which `known` lacks a solved cell."""
    axes = {name: axis[:1] if name in spec.idle else axis for name, axis in values.items() if name != "R"}
    wanted = None
    if known is not None:
        idle = tuple(i for i, name in enumerate(values) if name in spec.idle)
        wanted = np.squeeze((known["status"] != int(Status.SOLVED)).any((_R, *idle), keepdims=True), _R)
    return ChunkInput(spec.model, spec.R, axes, spec.constants, wanted, spec.prove)


def solve_chunk(inputs: ChunkInput) -> Block:
    """Idle axes have length 1. Points that were not wanted hold zeros, and so are pending."""
    if "K_ratio" not in inputs.axes:
        return _solve_one_model(inputs)
    axes, blocks = dict(inputs.axes), []
    for i, K_ratio in enumerate(axes.pop("K_ratio").tolist()):  # the last axis
        wanted = None if inputs.wanted is None else inputs.wanted[..., i]
        blocks.append(
            _solve_one_model(replace(inputs, model=stretched(inputs.model, K_ratio), axes=axes, wanted=wanted))
        )
    return {name: np.stack([block[name] for block in blocks], len(inputs.axes)) for name in blocks[0]}


def _solve_one_model(inputs: ChunkInput) -> Block:
    columns = dict(zip(inputs.axes, np.ix_(*inputs.axes.values()), strict=True))
    wanted = inputs.wanted
    if wanted is not None:
        columns = {name: np.broadcast_to(column, wanted.shape)[wanted] for name, column in columns.items()}
    solution = hedge_model.solve(inputs.model, R=inputs.R, prove=inputs.prove, **columns, **inputs.constants)
    block = {}
    for field in fields(Solution):
        if (values := getattr(solution, field.name)) is None:
            continue
        if wanted is not None:
            values, listed = np.zeros(wanted.shape + values.shape[1:], values.dtype), values
            values[wanted] = listed
        block[field.name] = np.moveaxis(values, len(columns), _R)
    return block


def warm_up(model: Model, prove: bool = False) -> None:
    """Load the kernels that `model` needs, compiling them if this is the first time."""
    hedge_model.solve(model, np.empty(0), 0.0, [1], prove=prove)
