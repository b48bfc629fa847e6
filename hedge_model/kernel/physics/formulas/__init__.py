"""A user's signal and index in the kernels. They come as data, so a new formula compiles nothing.

`program` turns a tree and its two derivatives into instructions, and `machine` runs those on a block of nodes.
Here they are given their inputs, and their results are checked.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....formulas.faults import INDEX_RANGE, LEAST_SNR, SIGNAL_RANGE, out_of_range
from ....kinds import formulas_of
from ....problem import Model
from ...compiler.functions import absolute
from ...compiler.jit import inlined, jit, optional
from ...compiler.records import Borrowed, Unfrozen, is_lean
from ...compiler.simd import LANES, Vector, exp, if_less, load, ramp, splat, sqrt, store, total
from ..environment import Nodes, Row
from ..index import Index
from ..point import Point
from ..sensing import Rows
from .machine import Program, fill, is_sharp, run
from .program import BESIDE, BLOCK, FIRST_PARAMETER, POWER, VARIED, C, describe_program

# The first fault at a point: its kind, and the c, the K or the SNR, and the value at which it was met.
FAULT_SIZE, NO_FAULT, BAD_SIGNAL, BAD_INDEX = 4, 0, 1, 2


@dataclass(frozen=True)
class Formulas:
    signal: Program  # with no instructions, if it is not given
    index: Program
    fault: Borrowed  # which the copies of a Problem share
    checking: bool  # these nodes check others, and so watch for features that are narrower than their step,
    sharp: bool  # of which one has been seen


def describe(model: Model) -> dict[str, Any]:
    if not (formulas := formulas_of(model)):
        return {}
    names = tuple(formulas.parameters)
    signal, index = (
        describe_program(formulas.signal, names, "K", "k"),
        describe_program(formulas.index, names, "snr", "g"),
    )
    return {"signal": signal, "index": index, "fault": np.zeros(FAULT_SIZE)}


@inlined
def has_signal(formulas: Formulas) -> bool:
    return not is_lean(formulas) and formulas.signal.count > 0


@inlined
def has_index(formulas: Formulas) -> bool:
    return not is_lean(formulas) and formulas.index.count > 0


@inlined
def has_formulas(formulas: Formulas) -> bool:
    return has_signal(formulas) or has_index(formulas)


def room_for_faults(model: Model, count: int) -> np.ndarray:
    return np.zeros((count, FAULT_SIZE if model.formulas else 0))


def reason_for(faults: np.ndarray) -> str | None:
    """Return in words the first of the faults that a kernel has noted, with a row for each point."""
    if not (kinds := faults[..., :1].ravel()).any():
        return None
    kind, c, varied, value = faults.reshape(-1, FAULT_SIZE)[np.flatnonzero(kinds)[0]]
    return out_of_range("signal" if kind == BAD_SIGNAL else "index", value, c, varied)


@inlined
def write_fault(formulas: Unfrozen, faults: Any, i: int) -> None:
    """Hand over what has been noted at the i-th point, and forget it."""
    for k in range(faults.shape[1]):
        faults[i, k], formulas.fault[k] = formulas.fault[k], NO_FAULT


@jit
def _note_fault(formulas: Unfrozen, kind: int, c: float, varied: float, value: float) -> None:
    fault = formulas.fault
    if fault[0] == NO_FAULT:
        fault[0], fault[1], fault[2], fault[3] = kind, c, varied, value


@inlined
def has_failed(formulas: Formulas) -> bool:
    return has_formulas(formulas) and formulas.fault[0] != NO_FAULT


@inlined
def forget_fault(formulas: Unfrozen) -> bool:
    """Forget the fault that has been noted, and say whether there was one."""
    failed, formulas.fault[0] = has_failed(formulas), NO_FAULT
    return failed


@optional
def set_parameters(formulas: Formulas, index: Index, point: Point, own: Any, row: int) -> None:
    """Take the user's parameters at a new point, and work out all that depends on them alone."""
    for which in range(2):
        program = formulas.index if which else formulas.signal
        if program.count > 0:
            fill(program, POWER, 0.0 if which else point.alpha, BLOCK)
            for k in range(own.shape[1]):
                fill(program, FIRST_PARAMETER + k * BLOCK, own[row, k], BLOCK)
            run(program, index, 0, program.fixed, BLOCK)


@inlined
def _finite(x: Vector) -> Vector:
    """Where a part of a formula overflows and its result does not, the result is flat."""
    return if_less(absolute(x), 1e290, x, 0.0)


@jit
def _run_block(formulas: Unfrozen, kind: int, index: Index, nodes: Nodes, start: int, derivatives: bool) -> None:
    """Run the program of that kind on the block of nodes from `start`, and note a result that is out of range."""
    program, length = formulas.signal if kind == BAD_SIGNAL else formulas.index, min(BLOCK, nodes.count - start)
    lo, hi = SIGNAL_RANGE if kind == BAD_SIGNAL else INDEX_RANGE
    run(program, index, program.fixed, program.count if derivatives else program.valued, length)
    registers, outside = program.registers, splat(0.0)
    for j in range(0, length, LANES):
        value = load(registers, program.value + j)
        outside = outside + if_less(lo, value, if_less(value, hi, 0.0, 1.0), 1.0)
    for j in range(length if total(outside) > 0 else 0):
        if not lo < registers[program.value + j] < hi:
            _note_fault(formulas, kind, registers[C + j], registers[VARIED + j], registers[program.value + j])
    if formulas.checking and is_sharp(program, length, nodes.weight, start):
        formulas.sharp = True


@inlined
def _stride(formulas: Formulas) -> int:
    """Blocks that are watched overlap, so that every node is seen between its neighbours."""
    return BLOCK - LANES if formulas.checking else BLOCK


@optional
def signal_at_nodes(
    formulas: Formulas, index: Index, point: Point, nodes: Nodes, K: float, kT: float, derivatives: bool, into: Rows
) -> None:
    """Fill `into` with the SNR of a pure type, and if asked with its two derivatives in y."""
    program, registers = formulas.signal, formulas.signal.registers
    fill(program, VARIED, K, min(BLOCK, nodes.count))
    fill(program, BESIDE, kT, min(BLOCK, nodes.count))
    for start in range(0, nodes.count, _stride(formulas)):
        length = min(BLOCK, nodes.count - start)
        for j in range(0, length, LANES):
            store(registers, C + j, point.c_star * load(nodes.c, start + j))
        _run_block(formulas, BAD_SIGNAL, index, nodes, start, derivatives)
        for j in range(0, length, LANES):
            level = _finite(point.S * load(registers, program.value + j))
            store(into.level, start + j, if_less(LEAST_SNR, level, level, LEAST_SNR))
            if derivatives:
                scale = if_less(LEAST_SNR, level, point.S, 0.0)
                store(into.slope, start + j, _finite(scale * load(registers, program.slope + j)))
                store(into.curvature, start + j, _finite(scale * load(registers, program.curvature + j)))


@optional
def index_at_nodes(
    formulas: Formulas, index: Index, point: Point, nodes: Nodes, snr: Row, derivatives: bool, into: Rows
) -> None:
    """Fill `into` with what `index.ci` gives: I, and if asked SNR I' and SNR^2 I''."""
    program, registers = formulas.index, formulas.index.registers
    for start in range(0, nodes.count, _stride(formulas)):
        length = min(BLOCK, nodes.count - start)
        for j in range(0, length, LANES):
            store(registers, C + j, point.c_star * load(nodes.c, start + j))
            store(registers, VARIED + j, load(snr, start + j))
            store(
                registers, BESIDE + j, point.g * sqrt(load(nodes.factor, start + j)) if nodes.uneven else splat(point.g)
            )
        _run_block(formulas, BAD_INDEX, index, nodes, start, derivatives)
        for j in range(0, length, LANES):
            level = _finite(load(registers, program.value + j))
            store(into.level, start + j, if_less(0.0, level, level, 0.0))
            if derivatives:
                slope = _finite(load(registers, program.slope + j))
                store(into.slope, start + j, slope)
                store(into.curvature, start + j, _finite(load(registers, program.curvature + j)) - slope)


@jit
def is_sharp_along(
    program: Program, index: Index, c: float, span: tuple[float, float, float], beside: float, power: float, ones: Row
) -> bool:
    """Say whether a lattice in ln K, or in ln SNR, could step over a feature at this c.

    `span` is the lattice's two ends and its step. k, or g, starts at `beside`, and follows that `power` of the other.
    """
    lo, hi, step = span
    fill(program, C, c, BLOCK)
    places = math.ceil((hi - lo) / step) + 3  # with one beyond each end
    for start in range(0, places, BLOCK - LANES):
        length = min(BLOCK, places - start)
        for j in range(0, length, LANES):
            offset = step * ramp(start + j - 1)
            store(program.registers, VARIED + j, exp(lo + offset))
            store(program.registers, BESIDE + j, beside * exp(power * offset))
        run(program, index, program.fixed, program.valued, length)
        if is_sharp(program, length, ones, 0):
            return True
    return False
