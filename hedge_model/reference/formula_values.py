"""The value of a tree, in plain NumPy. It shares nothing with the kernel's walk, and so checks it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from hedge_model.model.formulas.tree import Tree

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "exp": np.exp,
    "expm1": np.expm1,
    "exprel": exprel,
    "log": np.log,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
}


def _walk(
    tree: Tree, names: Mapping[str, Any], ci: Callable[[NDArray], NDArray], shifts: Mapping[int, Any], keep: bool
) -> list[Any]:
    """Return the value of each node. Unless they are to be kept, those that are done with are None, to save memory."""
    operations, values = _OPERATIONS | {"ci": ci}, list[Any]()
    last_use = {operand: place for place, node in enumerate(tree) for operand in node.operands}
    with np.errstate(all="ignore"):
        for place, node in enumerate(tree):
            if node.operands:
                value = operations[node.operation](*(values[operand] for operand in node.operands))
            else:
                value = np.asarray(names[node.value] if isinstance(node.value, str) else node.value, float)
            values.append(value + shifts[place] if place in shifts else value)
            for operand in node.operands:
                if last_use[operand] == place and not keep:
                    values[operand] = None
    return values


def evaluate(tree: Tree, names: Mapping[str, Any], ci: Callable[[NDArray], NDArray]) -> NDArray:
    """Return the result, where `names` have those values. What overflows is infinite, and what has no value is NaN."""
    return np.asarray(_walk(tree, names, ci, {}, keep=False)[-1])


def values_of(
    tree: Tree, names: Mapping[str, Any], ci: Callable[[NDArray], NDArray], shifts: Mapping[int, Any] | None = None
) -> list[NDArray]:
    """Return the value of every node. The `shifts` are added to the nodes at their places, as rounding might."""
    return _walk(tree, names, ci, shifts or {}, keep=True)
