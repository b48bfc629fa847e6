"""The value of a tree, in plain NumPy. It shares nothing with the kernel's walk, and so checks it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from .tree import Tree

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


def evaluate(tree: Tree, names: Mapping[str, Any], ci: Callable[[NDArray], NDArray]) -> NDArray:
    """Return the result, where `names` have those values. What overflows is infinite, and what has no value is NaN."""
    operations, values = _OPERATIONS | {"ci": ci}, dict[int, Any]()
    last_use = {operand: place for place, node in enumerate(tree) for operand in node.operands}
    with np.errstate(all="ignore"):
        for place, node in enumerate(tree):
            if node.operands:
                values[place] = operations[node.operation](*(values[operand] for operand in node.operands))
            else:
                values[place] = np.asarray(names[node.value] if isinstance(node.value, str) else node.value, float)
            for operand in {operand for operand in node.operands if last_use[operand] == place}:
                del values[operand]
    return np.asarray(values[len(tree) - 1])
