"""A user's signal and index in the kernels. They come as data, so a new formula compiles nothing.

`program` turns a tree and its two derivatives into instructions, and `machine` runs those on a block of nodes.
`rounding` bounds their errors, `features` watches for what lies between the nodes, and `placed` has the parameters that
differ between types or samples. Here they are given their inputs, and their results are checked.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hedge_model.model.definition import Model, formulas_of, needs_confirming, placed_names, point_names
from hedge_model.model.formulas.faults import INDEX_RANGE, INPUTS, LEAST_SNR, SIGNAL_RANGE
from hedge_model.model.outcomes import NOTE_SIZE, Cause

from ...compiler.functions import absolute
from ...compiler.jit import inlined, jit, optional
from ...compiler.records import Borrowed, Unfrozen, is_lean
from ...compiler.simd import LANES, Vector, exp, if_less, load, ramp, splat, sqrt, store, total
from ..environment import NodeRow, Nodes
from ..index import Index
from ..point import Point
from ..sensing import CurveRows
from .features import is_sharp
from .machine import Program, fill, run
from .placed import Placed, describe_placed, give_samples, give_type
from .program import BESIDE, BLOCK, FIRST_PARAMETER, POWER, VARIED, C, describe_program
from .rounding import run_with_errors

_BAD_SIGNAL, _BAD_INDEX = int(Cause.BAD_SIGNAL), int(Cause.BAD_INDEX)


@dataclass(frozen=True)
class Programs:
    signal: Program  # with no instructions, if it is not given
    index: Program
    placed: Placed
    noting: bool  # the model needs confirming, with formulas or without, and so has these two notes:
    fault: Borrowed  # the note of why the point has failed,
    doubt: Borrowed  # and of why it is not converged. The copies of a Problem share both.
    checking: bool  # these nodes check others, and so watch for features that are narrower than their step,
    sharp: bool  # of which one has been seen


class Receptor(NamedTuple):
    """One type, as a signal formula sees it."""

    K: float
    kT: float
    slot: int  # in the menu, which gives it its parameters; 0 for a free type


def describe(model: Model) -> dict[str, Any]:
    if not needs_confirming(model):
        return {}
    formulas = formulas_of(model)
    names = point_names(model), placed_names(model)
    programs = {key: describe_program(getattr(formulas, key), *names, *inputs) for key, inputs in INPUTS.items()}
    return programs | {
        "placed": describe_placed(model),
        "noting": True,
        "fault": np.zeros(NOTE_SIZE),
        "doubt": np.zeros(NOTE_SIZE),
    }


@inlined
def has_signal(formulas: Programs) -> bool:
    return not is_lean(formulas) and formulas.signal.count > 0


@inlined
def has_index(formulas: Programs) -> bool:
    return not is_lean(formulas) and formulas.index.count > 0


@inlined
def has_formulas(formulas: Programs) -> bool:
    return has_signal(formulas) or has_index(formulas)


@inlined
def is_noting(formulas: Programs) -> bool:
    """Say whether the model needs confirming, as one with formulas or an aversion to risk does."""
    return not is_lean(formulas) and formulas.noting > 0


@inlined
def write_notes(formulas: Unfrozen, notes: Any, i: int) -> None:
    """Hand over what has been noted at the i-th point, and forget it."""
    if is_noting(formulas):
        for row, note in enumerate((formulas.fault, formulas.doubt)):
            if note[0] != 0:
                for k in range(NOTE_SIZE):
                    notes[i, row, k] = note[k]
                note[0] = 0


@jit
def _note(note: Unfrozen, cause: int, c: float, varied: float, beside: float, value: float) -> None:
    if note[0] == 0:
        note[0], note[1], note[2], note[3], note[4] = cause, c, varied, beside, value


@inlined
def note_doubt(formulas: Programs, cause: int, c: float, varied: float, beside: float, value: float) -> None:
    """Note why the point's answers cannot be trusted, unless there is a reason already."""
    _note(formulas.doubt, cause, c, varied, beside, value)


@inlined
def note_cause(formulas: Programs, cause: int) -> None:
    """Do as `note_doubt` does, for a cause that has no place."""
    note_doubt(formulas, cause, math.nan, math.nan, math.nan, math.nan)


@inlined
def has_failed(formulas: Programs) -> bool:
    return is_noting(formulas) and formulas.fault[0] != 0


@inlined
def forget_fault(formulas: Unfrozen) -> bool:
    """Forget the fault that has been noted, and say whether there was one."""
    failed, formulas.fault[0] = has_failed(formulas), 0
    return failed


@optional
def set_parameters(formulas: Programs, index: Index, point: Point, own: Any, row: int) -> None:
    """Take the user's parameters at a new point, and work out all that depends on them alone."""
    for program, power in ((formulas.signal, point.alpha), (formulas.index, 0.0)):  # k follows K, but g not the SNR
        if program.count > 0:
            fill(program, POWER, power, BLOCK)
            for k in range(own.shape[1]):
                fill(program, FIRST_PARAMETER + k * BLOCK, own[row, k], BLOCK)
            run_with_errors(program, index, 0, program.fixed, BLOCK)


@inlined
def _finite(x: Vector) -> Vector:
    """Return 0 in place of what is not finite. Where only a part of a formula overflows, the result is flat."""
    return if_less(absolute(x), 1e290, x, 0.0)


@jit
def _run_block(formulas: Unfrozen, kind: int, index: Index, nodes: Nodes, start: int, derivatives: bool) -> None:
    """Run the program of that kind on the block of nodes from `start`, and note a result that is out of range."""
    program, length = formulas.signal if kind == _BAD_SIGNAL else formulas.index, min(BLOCK, nodes.count - start)
    lo, hi = SIGNAL_RANGE if kind == _BAD_SIGNAL else INDEX_RANGE
    run(program, index, program.fixed, program.count if derivatives else program.valued, length)
    registers, outside = program.registers, splat(0.0)
    for j in range(0, length, LANES):
        value = load(registers, program.value + j)
        outside = outside + if_less(lo, value, if_less(value, hi, 0.0, 1.0), 1.0)
    if total(outside) > 0:
        for j in range(length):
            if not lo < registers[program.value + j] < hi:
                c, varied, beside = registers[C + j], registers[VARIED + j], registers[BESIDE + j]
                _note(formulas.fault, kind, c, varied, beside, registers[program.value + j])
    if formulas.checking and is_sharp(program, index, length, nodes.weight, start):
        formulas.sharp = True


@inlined
def _stride(formulas: Programs) -> int:
    """Return the step between blocks. Watched ones overlap, so that every node is seen between its neighbours."""
    return BLOCK - LANES if formulas.checking else BLOCK


@inlined
def _give_signal_inputs(formulas: Programs, point: Point, nodes: Nodes, receptor: Receptor, start: int) -> int:
    """Put in the inputs of the block of nodes from `start`, and return its length. The blocks must come in order."""
    program, length = formulas.signal, min(BLOCK, nodes.count - start)
    if start == 0:
        fill(program, VARIED, receptor.K, length)
        fill(program, BESIDE, receptor.kT, length)
        give_type(formulas.placed, receptor.slot, length, program)
    give_samples(formulas.placed, start, length, program)
    for j in range(0, length, LANES):
        store(program.registers, C + j, point.c_star * load(nodes.c, start + j))
    return length


@inlined
def _give_index_inputs(formulas: Programs, point: Point, nodes: Nodes, snr: NodeRow, start: int) -> int:
    """Put in the inputs of the block of nodes from `start`, and return its length."""
    program, length = formulas.index, min(BLOCK, nodes.count - start)
    give_samples(formulas.placed, start, length, program)
    for j in range(0, length, LANES):
        g = point.g * sqrt(load(nodes.factor, start + j)) if nodes.uneven else splat(point.g)
        store(program.registers, C + j, point.c_star * load(nodes.c, start + j))
        store(program.registers, VARIED + j, load(snr, start + j))
        store(program.registers, BESIDE + j, g)
    return length


@jit
def _bound_block(program: Program, index: Index, scale: float, start: int, length: int, into: NodeRow) -> None:
    """Fill that block of `into` with `scale` times the result's error. It is infinite where rounding can give NaN."""
    run_with_errors(program, index, program.fixed, program.valued, length)
    for j in range(0, length, LANES):
        size, error = absolute(load(program.registers, program.value + j)), load(program.errors, program.value + j)
        store(into, start + j, if_less(size, math.inf, scale * error, math.inf))


@jit
def signal_errors(
    formulas: Programs, index: Index, point: Point, nodes: Nodes, receptor: Receptor, into: NodeRow
) -> None:
    """Fill `into` with a bound on the rounding error in the SNR of a pure type."""
    for start in range(0, nodes.count, BLOCK):
        length = _give_signal_inputs(formulas, point, nodes, receptor, start)
        _bound_block(formulas.signal, index, point.S, start, length, into)


@jit
def index_errors(formulas: Programs, index: Index, point: Point, nodes: Nodes, snr: NodeRow, into: NodeRow) -> None:
    """Fill `into` with a bound on the rounding error in the index, for an SNR that has none."""
    for start in range(0, nodes.count, BLOCK):
        length = _give_index_inputs(formulas, point, nodes, snr, start)
        _bound_block(formulas.index, index, 1.0, start, length, into)


@optional
def signal_at_nodes(
    formulas: Programs,
    index: Index,
    point: Point,
    nodes: Nodes,
    receptor: Receptor,
    derivatives: bool,
    into: CurveRows,
) -> None:
    """Fill `into` with the SNR of a pure type, and if asked with its two derivatives in y."""
    program, registers = formulas.signal, formulas.signal.registers
    for start in range(0, nodes.count, _stride(formulas)):
        length = _give_signal_inputs(formulas, point, nodes, receptor, start)
        _run_block(formulas, _BAD_SIGNAL, index, nodes, start, derivatives)
        for j in range(0, length, LANES):
            level = _finite(point.S * load(registers, program.value + j))
            store(into.level, start + j, if_less(LEAST_SNR, level, level, LEAST_SNR))
            if derivatives:
                scale = if_less(LEAST_SNR, level, point.S, 0.0)
                store(into.slope, start + j, _finite(scale * load(registers, program.slope + j)))
                store(into.curvature, start + j, _finite(scale * load(registers, program.curvature + j)))


@optional
def index_at_nodes(
    formulas: Programs, index: Index, point: Point, nodes: Nodes, snr: NodeRow, derivatives: bool, into: CurveRows
) -> None:
    """Fill `into` with what `index.ci` gives: I, and if asked SNR I' and SNR^2 I''."""
    program, registers = formulas.index, formulas.index.registers
    for start in range(0, nodes.count, _stride(formulas)):
        length = _give_index_inputs(formulas, point, nodes, snr, start)
        _run_block(formulas, _BAD_INDEX, index, nodes, start, derivatives)
        for j in range(0, length, LANES):
            level = _finite(load(registers, program.value + j))
            store(into.level, start + j, if_less(0.0, level, level, 0.0))
            if derivatives:
                slope = _finite(load(registers, program.slope + j))
                store(into.slope, start + j, slope)
                store(into.curvature, start + j, _finite(load(registers, program.curvature + j)) - slope)


@jit
def is_sharp_along(
    program: Program,
    index: Index,
    c: float,
    span: tuple[float, float, float],
    beside: float,
    power: float,
    ones: NodeRow,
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
        if is_sharp(program, index, length, ones, 0):
            return True
    return False
