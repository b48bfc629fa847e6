"""Run a formula's instructions on a block of nodes, and see whether the nodes follow all that happens in it."""

import math
from dataclasses import dataclass

from ...compiler import functions
from ...compiler.functions import absolute
from ...compiler.jit import inlined, jit
from ...compiler.records import Borrowed
from ...compiler.simd import LANES, Vector, if_less, load, ramp, splat, sqrt, store, total
from ..environment import Row
from ..index import Index, ci
from .program import ADD, CI, CI_FIRST, DIVIDE, EXP, EXPM1, EXPREL, LOG, LOG1P, MULTIPLY, RAISE, SQRT, SUBTRACT, TANH

_SLIGHT = 1e-9  # a weight, at or below which a node may miss what it likes
# Chosen: a feature shows at a node if an exponent moves by no more than the first from one to the next, and if a
# denominator bends by no more than the second times itself.
_MOST_STEP, _MOST_BEND = 2.0, 3.0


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


@inlined
def _instruction(program: Program, i: int) -> tuple[int, int, int, int]:
    code = program.code
    return int(code[4 * i]), int(code[4 * i + 1]), int(code[4 * i + 2]), int(code[4 * i + 3])


@jit
def fill(program: Program, register: int, value: float, length: int) -> None:
    for j in range(0, length, LANES):
        store(program.registers, register + j, splat(value))


@inlined
def _named_index(index: Index, x: Vector) -> tuple[Vector, Vector, Vector]:
    """As NumPy's, it is 1 for an infinite SNR, and NaN for a negative one."""
    value, first, second = ci(index, x)
    return if_less(x, 0.0, math.nan, if_less(x, 1e300, value, if_less(0.0, x, 1.0, x))), first, second


@inlined
def _function(index: Index, code: int, x: Vector, y: Vector) -> Vector:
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
    return _named_index(index, x)[1] if code == CI_FIRST else _named_index(index, x)[2]


@jit
def run(program: Program, index: Index, first: int, last: int, length: int) -> None:
    """Carry out the instructions from `first` to before `last`, at the first `length` nodes of the block."""
    registers = program.registers
    for i in range(first, last):
        code, result, a, b = _instruction(program, i)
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
                store(registers, result + j, _function(index, code, load(registers, a + j), load(registers, b + j)))


@inlined
def _least(a: Vector, b: Vector) -> Vector:
    return if_less(a, b, a, b)


@jit
def _dips_sharply(program: Program, register: int, exponent: bool, length: int, weight: Row, start: int) -> bool:
    """Say whether a quantity comes nearest to 0 at a node that counts, and changes too fast there."""
    found = splat(0.0)
    for j in range(0, length - 2, LANES):
        place = register + j
        a, b, c = load(program.registers, place), load(program.registers, place + 1), load(program.registers, place + 2)
        if exponent:
            fast = if_less(_MOST_STEP, absolute(a - b), 1.0, if_less(_MOST_STEP, absolute(c - b), 1.0, 0.0))
        else:  # one that passes through 0 is a pole, which shows from afar, or is cancelled
            fast = if_less(0.0, _least(a / b, c / b), if_less(2.0 + _MOST_BEND, a / b + c / b, 1.0, 0.0), 0.0)
        dipping = if_less(_least(absolute(a), absolute(c)), absolute(b), 0.0, fast)
        least = _least(_least(load(weight, start + j), load(weight, start + j + 1)), load(weight, start + j + 2))
        found = found + if_less(_SLIGHT, least, if_less(ramp(j + 2), length, dipping, 0.0), 0.0)
    return total(found) > 0


@jit
def is_sharp(program: Program, length: int, weight: Row, start: int) -> bool:
    """Say whether the block that has just been run may hold a feature between its nodes, and show nothing at them.

    Finer nodes alone can miss such a one too, as they do a narrow band of good c. But a formula can only make it where
    an exponent or a denominator comes near 0, and those change slowly enough to be seen from the nodes on either side.
    """
    registers = program.registers
    for i in range(program.fixed, program.valued):
        code, _, a, b = _instruction(program, i)
        exponent = code in (RAISE, EXP, EXPM1, EXPREL, TANH)
        if code == RAISE:
            for j in range(0, length, LANES):
                store(
                    registers,
                    program.spare + j,
                    load(registers, b + j) * functions.log(absolute(load(registers, a + j))),
                )
        watched = program.spare if code == RAISE else b
        if (exponent or code in (DIVIDE, CI)) and _dips_sharply(program, watched, exponent, length, weight, start):
            return True
    return False
