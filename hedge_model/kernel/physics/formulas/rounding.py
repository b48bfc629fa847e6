"""Run a formula's instructions together with a running bound on each result's rounding error.

A result that is smaller than its own error, as 1 - p is where p has rounded to 1, could be anything of that size. It
is raised to twice the error, so that what follows divides by no 0 and takes no root of a number of the wrong sign.
"""

from ...compiler import functions
from ...compiler.functions import absolute
from ...compiler.jit import inlined, jit
from ...compiler.simd import LANES, Vector, if_less, load, store
from ..index import Index
from .machine import Program, function_of, instruction, run
from .program import ADD, CI, DIVIDE, MULTIPLY, RAISE, SUBTRACT

_UNIT = 1.12e-16  # the most that one operation rounds by, relatively
_OF_FUNCTIONS, _OF_CI = 4 * _UNIT, 2e-12  # measured: the same for our functions, and for the series of the index


@inlined
def _larger(a: Vector, b: Vector) -> Vector:
    """Return the larger, or `b` if `a` is NaN."""
    return if_less(b, a, a, b)


@jit
def _moved_by(index: Index, code: int, x: Vector, shift: Vector, result: Vector) -> Vector:
    """Return how far a function's result moves with its argument. A slope would hide a way back from saturation."""
    return _larger(absolute(function_of(index, code, x + shift, x) - result), 0.0 * shift)


@inlined
def _error(index: Index, code: int, x: Vector, y: Vector, of_x: Vector, of_y: Vector, result: Vector) -> Vector:
    size = absolute(result)
    if code in (ADD, SUBTRACT):
        return of_x + of_y + _UNIT * size
    if code == MULTIPLY:
        return absolute(y) * of_x + absolute(x) * of_y + _UNIT * size
    if code == DIVIDE:
        return (of_x + size * of_y) / absolute(y) + _UNIT * size
    if code == RAISE:
        in_exponent = absolute(functions.log(absolute(x))) * (of_y + _UNIT * absolute(y))
        return size * (absolute(y * of_x / x) + in_exponent + _OF_FUNCTIONS)
    moved = _larger(_moved_by(index, code, x, of_x, result), _moved_by(index, code, x, -1.0 * of_x, result))
    return moved + (_OF_CI if code == CI else _OF_FUNCTIONS) * size


@jit
def run_with_errors(program: Program, index: Index, first: int, last: int, length: int) -> None:
    """Do as `machine.run` does, and fill the program's `errors`. Results that are fixed at a point are not raised."""
    registers, errors = program.registers, program.errors
    for i in range(first, last):
        run(program, index, i, i + 1, length)
        code, place, a, b = instruction(program, i)
        for j in range(0, length, LANES):
            result, x, y = load(registers, place + j), load(registers, a + j), load(registers, b + j)
            error = _error(index, code, x, y, load(errors, a + j), load(errors, b + j), result)
            # A part that has overflowed counts as exact, as does an exact 0. Their errors come out as NaN.
            error = if_less(absolute(result), 1e300, _larger(error, 0.0 * result), 0.0)
            store(errors, place + j, error)
            if i >= program.fixed:
                least = if_less(result, 0.0, -2.0, 2.0) * error
                store(registers, place + j, if_less(absolute(result), 2.0 * error, least, result))
