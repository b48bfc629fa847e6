"""See whether the nodes of a block follow all that happens in a formula."""

from ...compiler import functions
from ...compiler.functions import absolute
from ...compiler.jit import inlined, jit
from ...compiler.simd import LANES, Vector, if_less, load, ramp, splat, store, total
from ..environment import NodeRow
from ..index import Index
from .machine import Program, instruction, run
from .program import CI, DIVIDE, EXP, EXPM1, EXPREL, RAISE, TANH
from .rounding import run_with_errors

_SLIGHT = 1e-9  # a weight, at or below which a node may miss what it likes
# Chosen: a feature shows at a node if an exponent moves by no more than the first from one to the next, and if a
# denominator bends by no more than the second times itself.
_MOST_STEP, _MOST_BEND = 2.0, 3.0
_NOISE = 30.0  # chosen: a quantity within so many times its rounding error shows steps that are no feature


@inlined
def _least(a: Vector, b: Vector) -> Vector:
    return if_less(a, b, a, b)


@jit
def _dips_sharply(
    program: Program, register: int, exponent: bool, noise: float, length: int, weight: NodeRow, start: int
) -> bool:
    """Say whether a quantity comes nearest to 0 at a node that counts, and changes too fast there.

    A node does not count where the quantity is below `noise` times its rounding error.
    """
    found = splat(0.0)
    for j in range(0, length - 2, LANES):
        place = register + j
        a, b, c = load(program.registers, place), load(program.registers, place + 1), load(program.registers, place + 2)
        if exponent:
            fast = if_less(_MOST_STEP, absolute(a - b), 1.0, if_less(_MOST_STEP, absolute(c - b), 1.0, 0.0))
        else:  # one that passes through 0 is a pole, which shows from afar, or is cancelled
            fast = if_less(0.0, _least(a / b, c / b), if_less(2.0 + _MOST_BEND, a / b + c / b, 1.0, 0.0), 0.0)
        dipping = if_less(_least(absolute(a), absolute(c)), absolute(b), 0.0, fast)
        dipping = if_less(absolute(b), noise * load(program.errors, place + 1), 0.0, dipping)
        least = _least(_least(load(weight, start + j), load(weight, start + j + 1)), load(weight, start + j + 2))
        found = found + if_less(_SLIGHT, least, if_less(ramp(j + 2), length, dipping, 0.0), 0.0)
    return total(found) > 0


@jit
def _any_dips_sharply(program: Program, noise: float, length: int, weight: NodeRow, start: int) -> bool:
    registers = program.registers
    for i in range(program.fixed, program.valued):
        code, _, a, b = instruction(program, i)
        exponent = code in (RAISE, EXP, EXPM1, EXPREL, TANH)
        if code == RAISE:
            for j in range(0, length, LANES):
                store(
                    registers,
                    program.spare + j,
                    load(registers, b + j) * functions.log(absolute(load(registers, a + j))),
                )
        watched = program.spare if code == RAISE else b
        if (exponent or code in (DIVIDE, CI)) and _dips_sharply(
            program, watched, exponent, noise, length, weight, start
        ):
            return True
    return False


@jit
def is_sharp(program: Program, index: Index, length: int, weight: NodeRow, start: int) -> bool:
    """Say whether the block that has just been run may hold a feature between its nodes, and show nothing at them.

    Finer nodes alone can miss such a one too, as they do a narrow band of good c. But a formula can only make it where
    an exponent or a denominator comes near 0, and those change slowly enough to be seen from the nodes on either side.
    """
    if not _any_dips_sharply(program, 0.0, length, weight, start):
        return False
    # It may only be rounding, which is judged elsewhere by its effect on the mean.
    run_with_errors(program, index, program.fixed, program.valued, length)
    sharp = _any_dips_sharply(program, _NOISE, length, weight, start)
    run(program, index, program.fixed, program.valued, length)
    return sharp
