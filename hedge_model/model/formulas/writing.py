"""A part of a tree as text again, for messages."""

from collections.abc import Mapping

from .tree import Tree

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "negate": 3, "^": 4}  # anything else binds tightest
_MOST_LEVELS = 5  # below which a part is written as ...


def written(tree: Tree, place: int, steps: Mapping[int, str], binding: int = 0, level: int = 0) -> str:
    """Return the node's text, in which any other node that is one of the `steps` goes by its name.

    It gets brackets if it binds less tightly than `binding`.
    """
    operation, operands, value = tree[place]
    if not operands:
        return value if isinstance(value, str) else f"{value:.15g}"
    if level > 0 and place in steps:
        return steps[place]
    if level > _MOST_LEVELS:
        return "..."

    def operand(number: int, binding: int) -> str:
        return written(tree, operands[number], steps, binding, level + 1)

    if operation not in _BINDING:
        return f"{operation}({operand(0, 0)})"
    own = _BINDING[operation]
    if operation == "negate":
        text = f"-{operand(0, own)}"
    elif operation == "^":
        text = f"{operand(0, own + 1)}^{operand(1, own)}"
    else:
        text = f"{operand(0, own)} {operation} {operand(1, own + 1)}"
    return f"({text})" if own < binding else text
