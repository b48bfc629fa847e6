"""A formula with its steps put in, as a list of nodes in which each follows its operands. The last is the result.

Equal branches are one node, so a step that is used twice is worked out once, and no walk needs recursion.
"""

from typing import NamedTuple

# Every operation of a formula, with its number of operands. The parser, the intervals and the rules of curvature,
# NumPy, the kernels and the page each have a form of it. The tests hold them all to this list.
FUNCTIONS = ("exp", "expm1", "exprel", "log", "log1p", "sqrt", "tanh", "ci")
OPERATIONS = dict.fromkeys(("+", "-", "*", "/", "^"), 2) | dict.fromkeys(("negate", *FUNCTIONS), 1)


class Node(NamedTuple):
    operation: str  # "number", "name", or one of OPERATIONS
    operands: tuple[int, ...] = ()  # their places in the tree
    value: float | str | None = None  # the number, or the name


Tree = tuple[Node, ...]


class Builder:
    """Gathers nodes, each once."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._places: dict[Node, int] = {}

    def add(self, operation: str, *operands: int, value: float | str | None = None) -> int:
        """Return the place of such a node, which is added if it is new."""
        node = Node(operation, operands, value)
        if node not in self._places:
            self._places[node] = len(self.nodes)
            self.nodes.append(node)
        return self._places[node]

    def needed_for(self, *results: int) -> list[int]:
        """Return the places of all that `results` rest on, in an order that follows from their own shape alone."""
        order: dict[int, None] = {}
        waiting = list(reversed(results))
        while waiting:
            if missing := [place for place in self.nodes[waiting[-1]].operands if place not in order]:
                waiting += reversed(missing)
            else:
                order[waiting.pop()] = None
        return list(order)

    def tree(self, result: int) -> Tree:
        """Return the tree of one node. Formulas that differ only in their steps give the same."""
        order = self.needed_for(result)
        moved = {old: new for new, old in enumerate(order)}
        nodes = [self.nodes[place] for place in order]
        return tuple(node._replace(operands=tuple(moved[place] for place in node.operands)) for node in nodes)


def uses(tree: Tree, word: str) -> bool:
    """Say whether the tree has that name or function."""
    return any(word == (node.value if node.operation == "name" else node.operation) for node in tree)


def sums(tree: Tree) -> list[list[Node]]:
    """Return the terms of each sum or difference, with those of the sums within it."""
    terms: dict[int, dict[Node, None]] = {}
    for place, node in enumerate(tree):
        if node.operation in ("+", "-"):
            terms[place] = {term: None for i in node.operands for term in terms.get(i, [tree[i]])}
    return [list(each) for each in terms.values()]


def other_term(tree: Tree, place: int, term: int) -> int | None:
    """Return the place of the other term, if the node is a sum of the one at `term` and another."""
    operation, operands, _ = tree[place]
    if operation != "+" or term not in operands:
        return None
    return operands[1] if operands[0] == term else operands[0]
