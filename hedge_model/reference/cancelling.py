"""Which part of a formula loses its digits at a given place, and how to write it so that it does not.

The solver finds that a result is spoilt, by a running bound on its rounding error. This only says where the fault is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.formulas.tree import Tree, other_term
from hedge_model.model.formulas.writing import written

from .formula_values import values_of

_ROUNDING = 4.5e-16  # of an operand, relatively, after a few operations
_MAGNIFYING = 30.0  # chosen: a part that makes a relative error so many times larger is a suspect


@dataclass(frozen=True)
class Culprit:
    place: int
    value: float  # its own
    results: tuple[float, float]  # of the whole formula, where rounding has left this part a little lower and higher


def _doubt(tree: Tree, place: int, values: list[NDArray]) -> float:
    """Return by how much rounding in its operands may have moved a part that magnifies it. Any other gives 0."""
    operation, operands, _ = tree[place]
    size, sizes = abs(float(values[place])), [abs(float(values[operand])) for operand in operands]
    if operation in ("+", "-"):
        exposed = max(sizes)
    elif operation == "^":
        exposed = size * sizes[1]
    else:
        exposed = 1.0 if operation == "log" else 0.0
    return _ROUNDING * exposed if exposed > _MAGNIFYING * size else 0.0


def find_culprit(tree: Tree, names: Mapping[str, Any], ci: Callable[[NDArray], NDArray]) -> Culprit | None:
    """Return the part whose rounding moves the result most, or makes it NaN. Each of the `names` is one number."""
    values = values_of(tree, names, ci)
    doubts = {place: doubt for place in range(len(tree)) if 0 < (doubt := _doubt(tree, place, values)) < np.inf}
    if not doubts:
        return None
    # One walk tries them all: each part is moved down and up in a row of its own.
    rows = np.arange(len(doubts))[:, None]
    shifts = {place: (rows == row) * [-doubt, doubt] for row, (place, doubt) in enumerate(doubts.items())}
    results = np.broadcast_to(values_of(tree, names, ci, shifts)[-1], (len(doubts), 2))
    with np.errstate(invalid="ignore"):
        effects = abs(results - values[-1]) if np.isfinite(values[-1]) else np.isfinite(results)
    row = int(np.nan_to_num(effects).max(1).argmax())
    place = list(doubts)[row]
    return Culprit(place, float(values[place]), (results[row, 0], results[row, 1]))


def _is_square_of(tree: Tree, place: int, root: int) -> bool:
    operation, operands, _ = tree[place]
    if operation == "^":
        return operands[0] == root and tree[operands[1]].value == 2
    return operation == "*" and operands == (root, root)


def _stable_form(tree: Tree, place: int, steps: Mapping[int, str]) -> str | None:
    """Return the same as that part, written so that it loses no digits, if it has one of the common forms."""

    def text(place: int, binding: int = 0) -> str:
        return written(tree, place, steps, binding, level=1)

    operation, operands, _ = tree[place]
    first, last = tree[operands[0]], tree[operands[-1]]
    if operation == "log" and first.operation == "+":
        for one, x in (first.operands, first.operands[::-1]):
            if tree[one].value == 1:
                return f"log1p({text(x)})"
    if operation == "-" and first.operation == "exp" and last.value == 1:
        return f"expm1({text(first.operands[0])})"
    if operation == "-" and last.operation == "sqrt":
        under = tree[last.operands[0]]
        if under.operation == "-" and _is_square_of(tree, under.operands[0], operands[0]):
            return f"{text(under.operands[1], 2)} / ({text(operands[0])} + {text(operands[1])})"
    if first.value == 1 and operation in ("+", "-") and last.operation == "tanh":
        return f"2 / (1 + exp({'-2' if operation == '+' else '2'} * {text(last.operands[0], 2)}))"
    if first.value == 1 and operation == "-" and last.operation == "exp":
        return f"-expm1({text(last.operands[0])})"
    if first.value == 1 and operation == "-" and last.operation == "/":
        share, whole = last.operands
        if (rest := other_term(tree, whole, share)) is not None:
            return f"{text(rest, 2)} / {text(whole, 3)}"
    return None


def remedy_for(tree: Tree, place: int, steps: Mapping[int, str]) -> str:
    """Return a sentence on how to write that part."""
    if any(node.operation == "expm1" and node.operands == (place,) for node in tree):
        x, divisor = (written(tree, place, steps, binding, level=1) for binding in (0, 3))
        return f"Write exprel({x}) for expm1({x}) / {divisor}, as it has the limit at 0."
    form = _stable_form(tree, place, steps)
    if form is None or "..." in form:
        return "Write it so that no nearly equal numbers are subtracted."
    return f"Write {form} in its place, in brackets or as a step."
