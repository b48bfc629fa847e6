"""From a tree to the instructions that give its value, and then its first two derivatives.

A register holds one quantity at a block of nodes, and is named by where it starts. An instruction is a code and the
registers of its result and its two operands. Derivatives are in the logarithm of one input, K or the SNR.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from hedge_model.model.formulas.tree import Builder, Tree

BLOCK = 64  # nodes. Chosen: the registers of a usual formula then fit the first cache.
# The inputs: c; K or the SNR; k or g; the power of the first that the second follows; and the user's parameters.
C, VARIED, BESIDE, POWER, FIRST_PARAMETER = range(0, 5 * BLOCK, BLOCK)
ADD, SUBTRACT, MULTIPLY, DIVIDE, RAISE, EXP, EXPM1, TANH, LOG, LOG1P, SQRT, CI, CI_FIRST, CI_SECOND = range(14)
EXPREL, EXPREL_2, EXPREL_3 = range(14, 17)
_CODES = {"+": ADD, "-": SUBTRACT, "*": MULTIPLY, "/": DIVIDE, "^": RAISE, "exp": EXP, "expm1": EXPM1, "tanh": TANH}
_CODES |= {"log": LOG, "log1p": LOG1P, "sqrt": SQRT, "ci": CI, "x ci'": CI_FIRST, "x^2 ci''": CI_SECOND}
_CODES |= {"exprel": EXPREL, "exprel 2": EXPREL_2, "exprel 3": EXPREL_3}
_MOST_BY_PRODUCTS = 16  # a whole power up to this is quicker so, and more exact


class _Calculus(Builder):
    """Gathers nodes and their derivatives. A derivative that is 0 is None, so that it costs nothing.

    Many parts are power laws of the varied input, as (c/K)^n is. The derivative of such a part is its exponent times
    itself, which takes one instruction where the general rules would take several, with divisions among them.
    """

    def __init__(self, inputs: tuple[str, ...]) -> None:
        super().__init__()
        _, varied, beside, power, *_ = (self.add("name", value=name) for name in inputs)
        self.slopes: dict[int, int | None] = {varied: varied}
        self.exponents = {varied: self.number(1.0)}  # of the power laws
        if inputs[2] == "k":
            self.slopes[beside], self.exponents[beside] = self.times(power, beside), power

    def number(self, value: float) -> int:
        return self.add("number", value=value)

    def times(self, a: int | None, b: int | None) -> int | None:
        if a is None or b is None:
            return None
        one = self.number(1.0)
        return b if a == one else a if b == one else self.add("*", *sorted((a, b)))

    def over(self, a: int | None, b: int) -> int | None:
        return None if a is None else self.add("/", a, b)

    def plus(self, a: int | None, b: int | None) -> int | None:
        return b if a is None else a if b is None else self.add("+", *sorted((a, b)))

    def minus(self, a: int | None, b: int | None) -> int | None:
        return a if b is None else self.add("-", self.number(0.0) if a is None else a, b)

    def whole_power(self, base: int, n: int) -> int:
        if n == 1:
            return base
        half = self.whole_power(base, n // 2)
        return self.add("*", self.add("*", half, half), base) if n % 2 else self.add("*", half, half)

    def copy(self, tree: Tree) -> int:
        """Add a tree in the machine's operations, and return the place of its result."""
        places: list[int] = []
        for node in tree:
            operands = [places[operand] for operand in node.operands]
            if node.operation == "negate":
                places.append(self.add("*", self.number(-1.0), *operands))
            elif node.operation == "^" and (n := tree[node.operands[1]].value) in range(1, _MOST_BY_PRODUCTS + 1):
                places.append(self.whole_power(operands[0], int(n or 0)))
            else:
                places.append(self.add(node.operation, *operands, value=node.value))
        return places[-1]

    def _exponent(self, place: int) -> int | None:
        """Return the exponent of a part that is a power law, since it is a product or a power of such and constants."""
        operation, operands, _ = self.nodes[place]
        a, b = operands[0], operands[-1]
        if any(self.slopes[operand] is not None and operand not in self.exponents for operand in operands):
            return None
        of_a, of_b = self.exponents.get(a), self.exponents.get(b)
        rules = {
            "*": lambda: self.plus(of_a, of_b),
            "/": lambda: self.minus(of_a, of_b),
            "^": lambda: self.times(of_a, b) if of_b is None else None,
            "sqrt": lambda: self.times(of_a, self.number(0.5)),
        }
        return rules[operation]() if operation in rules else None

    def _rule(self, place: int) -> int | None:
        operation, operands, _ = self.nodes[place]
        a, b, one = operands[0], operands[-1], self.number(1.0)
        da, db = self.slopes[a], self.slopes[b]
        if da is None and db is None:
            return None
        if (exponent := self._exponent(place)) is not None:
            self.exponents[place] = exponent
            return self.times(exponent, place)
        relative = self.exponents[a] if a in self.exponents else self.over(da, a)  # the derivative of ln a
        rules = {
            "+": lambda: self.plus(da, db),
            "-": lambda: self.minus(da, db),
            "*": lambda: self.plus(self.times(da, b), self.times(a, db)),
            "/": lambda: self.over(self.minus(da, self.times(place, db)), b),
            "^": lambda: self.times(place, self.plus(self.times(b, relative), self.times(self.add("log", a), db))),
            "exp": lambda: self.times(place, da),
            "expm1": lambda: self.times(self.add("exp", a), da),
            "exprel": lambda: self.times(self.minus(place, self.add("exprel 2", a)), da),
            "exprel 2": lambda: self.times(
                self.minus(place, self.times(self.number(2.0), self.add("exprel 3", a))), da
            ),
            "tanh": lambda: self.times(self.minus(one, self.times(place, place)), da),
            "log": lambda: relative,
            "log1p": lambda: self.over(da, self.add("+", one, a)),
            "sqrt": lambda: self.over(da, self.add("+", place, place)),
            "ci": lambda: self.times(self.add("x ci'", a), relative),
            "x ci'": lambda: self.times(self.plus(place, self.add("x^2 ci''", a)), relative),
        }
        return rules[operation]()

    def derivative(self, result: int) -> int:
        for place in self.needed_for(result):
            if place not in self.slopes:
                self.slopes[place] = self._rule(place) if self.nodes[place].operands else None
        return self.number(0.0) if (slope := self.slopes[result]) is None else slope


@functools.lru_cache(maxsize=32)
def _assembled(tree: Tree, inputs: tuple[str, ...], placed: int) -> tuple[dict[str, Any], np.ndarray]:
    """Return the fields of a Program that never change, and what each register starts with.

    The last so many inputs are `placed`: they differ between types or between samples, and so are not fixed at a point.
    """
    calculus = _Calculus(inputs)
    value = calculus.copy(tree)
    slope = calculus.derivative(value)
    curvature = calculus.derivative(slope)
    needed, nodes = calculus.needed_for(value, slope, curvature), calculus.nodes
    registers = {place: i * BLOCK for i, place in enumerate(dict.fromkeys([*range(len(inputs)), *needed]))}

    varying = {C // BLOCK, VARIED // BLOCK, BESIDE // BLOCK, *range(len(inputs) - placed, len(inputs))}
    for place in needed:
        if varying.intersection(nodes[place].operands):
            varying.add(place)
    # First what is fixed at a point, then the rest of the value, and then the rest of the derivatives.
    order = sorted((place for place in needed if nodes[place].operands), key=lambda place: place in varying)
    fixed, for_value = len(set(order) - varying), varying.intersection(order, calculus.needed_for(value))
    code = [
        (
            _CODES[nodes[place].operation],
            *(registers[i] for i in (place, nodes[place].operands[0], nodes[place].operands[-1])),
        )
        for place in order
    ]
    code.append((ADD, *[len(registers) * BLOCK] * 3))  # so that even a formula with no operation has a program
    fields = {"code": np.array(code, float), "fixed": fixed, "valued": fixed + len(for_value), "count": len(code)}
    fields |= {"value": registers[value], "slope": registers[slope], "curvature": registers[curvature]}
    numbers = [nodes[place].value if nodes[place].operation == "number" else 0.0 for place in registers]
    return fields | {"spare": len(registers) * BLOCK}, np.array([*numbers, 0.0, 0.0])


def describe_program(
    tree: Tree, parameters: Sequence[str], placed: Sequence[str], varied: str, beside: str
) -> dict[str, Any]:
    """Return the fields of a Program, with registers of its own. The `placed` parameters come after the others."""
    if not tree:
        return {}
    fields, numbers = _assembled(tree, ("c", varied, beside, "the power", *parameters, *placed), len(placed))
    memory = np.empty((len(numbers) + 1) * BLOCK)
    registers = memory[-memory.ctypes.data % 64 // 8 :][: len(numbers) * BLOCK]  # starting on a cache line
    registers[:] = np.repeat(numbers, BLOCK)
    return fields | {"registers": registers, "errors": np.zeros(len(registers))}
