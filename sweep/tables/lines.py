"""The key `lines`: which lines of a text file, or rows of a sheet, the reader sees."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from hedge_model.model.numbers import Number

from .. import checking

_LINE = partial(checking.number, Number(meaning="the number of a line, from 1", limits=(1, 10**12), whole=True))


@dataclass(frozen=True)
class Lines:
    """Ranges that include both their ends, counted from 1. An open end is infinite."""

    ranges: tuple[tuple[float, float], ...]

    def __contains__(self, line: int) -> bool:
        return any(first <= line <= last for first, last in self.ranges)

    def of(self, text: str) -> tuple[str, Sequence[int]]:
        """Return these lines of a text, and the number of each."""
        if self == ALL_LINES:
            return text, range(1, len(text) + 2)
        chosen = {number: line for number, line in enumerate(text.split("\n"), 1) if number in self}
        return "\n".join(chosen.values()), list(chosen)

    def in_words(self) -> str:
        said = [f"{first} to {'the end' if last == math.inf else last}" for first, last in self.ranges]
        return "" if self == ALL_LINES else f" in lines {' and '.join(said)}"

    def key_without(self, start: float, stop: float = math.inf) -> str:
        """Return the key, as a spec has it, that also leaves out the lines from `start` to `stop`."""
        before = [(first, min(last, start - 1)) for first, last in self.ranges if first < start]
        after = [(max(first, stop + 1), last) for first, last in self.ranges if last > stop]
        ends = [[f"min = {a}"] * (a > 1) + [f"max = {b}"] * (b < math.inf) for a, b in before + after]
        tables = ", ".join(f"{{ {', '.join(pair)} }}" for pair in ends)
        return f"lines = {tables}" if len(ends) == 1 else f"lines = [{tables}]"

    def key_without_block(self, block: Sequence[int], table: Sequence[int]) -> str:
        """Return the key that leaves out a `block` of the lines of a `table`, and all below it if it is the last."""
        return self.key_without(block[0], math.inf if block[-1] == table[-1] else block[-1])


ALL_LINES = Lines(((1, math.inf),))


def checked(given: Any) -> Lines:
    example = "Write { min = 7, max = 40 }, with either or both, or a list of such ranges."
    listed = given if isinstance(given, list | tuple) and given else [given]
    if not all(isinstance(item, Mapping) and item for item in listed):
        raise ValueError(f"{checking.shown(given)} is not a range of lines. {example}")
    ends = checking.each(lambda item: checking.fields(item, {"min": _LINE, "max": _LINE}, "", example), listed)
    ranges = sorted((item.get("min", 1), item.get("max", math.inf)) for item in ends)
    if any(first > last for first, last in ranges):
        raise ValueError("min is above max. Swap them.")
    return Lines(tuple(ranges))
