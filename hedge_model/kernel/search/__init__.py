"""Where to start climbing, for R = 1, 2, ...

A concave menu has `subsets`, any other menu has `every_subset`, and free affinities have `growth`. For a user's
formulas, `refining` runs any of the three on nodes that it confirms.
"""

from collections.abc import Callable
from typing import Any, Protocol

from numpy.typing import NDArray

from ..local.mixes import Mix
from ..physics.problem import Problem


class Search(Protocol):
    """What a module must have to be a search."""

    __name__: str

    def __hash__(self) -> int: ...

    def new_state(self) -> NDArray:
        """Return the memory for a record of all that it changes, and keeps from one level to the next."""

    @property
    def as_state(self) -> Callable[[Any], Any]:
        """The `viewer` of that record."""

    @property
    def as_lean_state(self) -> Callable[[Any], Any]:
        """The same for a kernel without formulas."""

    def search(self, problem: Problem, level: int, state: Any, best: Mix) -> bool:
        """Find the best mix of at most `level` types, and offer it to `mixes.adopt` in place of `best`.

        It is called with the levels 1, 2, ... in turn at each point, and `best` has no types before the first. It
        returns whether more types could help. If not, it is called no more at that point.
        """
