"""A mapping that cannot change, for the fields of a frozen value that must be hashed and pickled."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

V = TypeVar("V")


class ByName(Mapping[str, V]):
    """Values by name, in alphabetical order."""

    def __init__(self, values: Mapping[str, V]) -> None:
        self._values = dict(sorted(values.items()))

    def __getitem__(self, name: str) -> V:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)
