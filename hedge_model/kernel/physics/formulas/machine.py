"""Run a formula's instructions on a block of nodes."""

import math
from dataclasses import dataclass

from ...compiler import functions
from ...compiler.jit import inlined, jit
from ...compiler.records import Borrowed
from ...compiler.simd import LANES, Vector, if_less, load, splat, sqrt, store
from ..index import Index, ci
from .program import ADD, CI, CI_FIRST, DIVIDE, EXP, EXPM1, EXPREL, LOG, LOG1P, MULTIPLY, RAISE, SQRT, SUBTRACT, TANH


@dataclass(frozen=True)
class Program:
    fixed: int  # the instructions before this depend on the parameters alone,
    valued: int  # those before this give the value,
    count: int  # and the rest its derivatives
    value: int  # these four are registers
    slope: int
    curvature: int
    spare: int
    code: Borrowed
    registers: Borrowed
    errors: Borrowed  # a bound on the rounding in each register, where `rounding` has run


@inlined
def instruction(program: Program, i: int) -> tuple[int, int, int, int]:
    code = program.code
    return int(code[4 * i]), int(code[4 * i + 1]), int(code[4 * i + 2]), int(code[4 * i + 3])


@jit
def fill(program: Program, register: int, value: float, length: int) -> None:
    for j in range(0, length, LANES):
        store(program.registers, register + j, splat(value))


@inlined
def _named_index(index: Index, x: Vector) -> tuple[Vector, Vector, Vector]:
    """Do as `ci` does for any float. As in NumPy, an infinite SNR gives 1, and a negative one NaN."""
    value, first, second = ci(index, x)
    return if_less(x, 0.0, math.nan, if_less(x, 1e300, value, if_less(0.0, x, 1.0, x))), first, second


@inlined
def function_of(index: Index, code: int, x: Vector, y: Vector) -> Vector:
    if code == RAISE:
        return functions.power(x, y)
    if code == EXP:
        return functions.exp(x)
    if code == EXPM1:
        return functions.expm1(x)
    if code >= EXPREL:
        return functions.exprel(x, 1 + code - EXPREL)
    if code == TANH:
        return functions.tanh(x)
    if code == LOG:
        return functions.log(x)
    if code == LOG1P:
        return functions.log1p(x)
    if code == SQRT:
        return sqrt(x)
    if code == CI:
        return _named_index(index, x)[0]
    return _named_index(index, x)[1] if code == CI_FIRST else _named_index(index, x)[2]


@jit
def run(program: Program, index: Index, first: int, last: int, length: int) -> None:
    """Carry out the instructions from `first` to before `last`, at the first `length` nodes of the block."""
    registers = program.registers
    for i in range(first, last):
        code, result, a, b = instruction(program, i)
        # The commonest operations have a loop each, or choosing among them would take longer than they do.
        if code == MULTIPLY:
            for j in range(0, length, LANES):
                store(registers, result + j, load(registers, a + j) * load(registers, b + j))
        elif code == ADD:
            for j in range(0, length, LANES):
                store(registers, result + j, load(registers, a + j) + load(registers, b + j))
        elif code == SUBTRACT:
            for j in range(0, length, LANES):
                store(registers, result + j, load(registers, a + j) - load(registers, b + j))
        elif code == DIVIDE:
            for j in range(0, length, LANES):
                store(registers, result + j, load(registers, a + j) / load(registers, b + j))
        elif code == CI:
            for j in range(0, length, LANES):
                store(registers, result + j, _named_index(index, load(registers, a + j))[0])
        else:
            for j in range(0, length, LANES):
                store(registers, result + j, function_of(index, code, load(registers, a + j), load(registers, b + j)))
