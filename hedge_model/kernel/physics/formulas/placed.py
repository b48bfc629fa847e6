"""The parameters of a formula that have a value for each type, or for each sample.

Their registers follow those of the point's parameters: first the types', and then the samples'. Where samples have
parameters, each is a node of its own, in the same order.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hedge_model.model.definition import MAX_TYPES, Model, point_names
from hedge_model.model.environment import Samples

from ...compiler.jit import inlined
from ...compiler.records import Borrowed
from ...compiler.simd import LANES, load, store
from .machine import Program, fill
from .program import BLOCK, FIRST_PARAMETER


@dataclass(frozen=True)
class Placed:
    first: int  # register
    of_types: int  # how many parameters there are of each kind
    of_samples: int
    rows: int  # the samples, made up to a multiple of LANES
    type_values: Borrowed  # MAX_TYPES for each parameter
    sample_values: Borrowed  # `rows` for each parameter


def describe_placed(model: Model) -> dict[str, Any]:
    """Return the fields of a Placed."""
    of_types = [np.pad(values, (0, MAX_TYPES - len(values))) for values in (model.type_parameters or {}).values()]
    columns = model.environment.parameters.values() if isinstance(model.environment, Samples) else ()
    of_samples = [np.pad(values, (0, -len(values) % LANES), "edge") for values in columns]
    return {
        "first": FIRST_PARAMETER + len(point_names(model)) * BLOCK,
        "of_types": len(of_types),
        "of_samples": len(of_samples),
        "rows": len(of_samples[0]) if of_samples else 0,
        "type_values": np.array(of_types, float),
        "sample_values": np.array(of_samples, float),
    }


@inlined
def give_type(placed: Placed, slot: int, length: int, program: Program) -> None:
    """Put in the values of the type in that slot of the menu."""
    for k in range(placed.of_types):
        fill(program, placed.first + k * BLOCK, placed.type_values[k * MAX_TYPES + slot], length)


@inlined
def give_samples(placed: Placed, start: int, length: int, program: Program) -> None:
    """Put in the values of the block of samples from `start`."""
    for k in range(placed.of_samples):
        register = placed.first + (placed.of_types + k) * BLOCK
        for j in range(0, length, LANES):
            store(program.registers, register + j, load(placed.sample_values, k * placed.rows + start + j))


@inlined
def give_one_sample(placed: Placed, row: int, program: Program) -> None:
    """Put in the values of one sample, all through the block."""
    for k in range(placed.of_samples):
        fill(program, placed.first + (placed.of_types + k) * BLOCK, placed.sample_values[k * placed.rows + row], BLOCK)
