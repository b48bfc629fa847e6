"""An axis of the grid: listed values, or a range that is not expanded until its values are needed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from numpy.typing import NDArray

DIGITS = 12


@dataclass(frozen=True)
class Listed:
    points: tuple[float, ...]  # ascending

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, i: int) -> float:
        return self.points[i]

    def values(self) -> NDArray:
        import numpy as np

        return np.array(self.points)

    def as_data(self) -> Any:
        return list(self.points)


@dataclass(frozen=True)
class Range:
    start: float
    stop: float  # above `start`
    num: int  # 2 or more
    scale: Literal["log", "linear"]

    def __len__(self) -> int:
        return self.num

    def _exact(self, i: Any) -> Any:
        share = i / (self.num - 1)
        if self.start < 0:  # the largest end then sets the last digit, so that what is meant for 0 is 0
            digit = 10.0 ** max(-300, math.floor(math.log10(max(self.stop, -self.start))) + 1 - DIGITS)
            return (self.start + (self.stop - self.start) * share + digit / 2) // digit * digit + 0.0
        if self.scale == "linear":
            return self.start + (self.stop - self.start) * share
        lo, hi = math.log10(self.start), math.log10(self.stop)
        return 10 ** (lo + (hi - lo) * share)

    def __getitem__(self, i: int) -> float:
        return _rounded(self._exact(range(self.num)[i]))

    def values(self) -> NDArray:
        import numpy as np

        exact = self._exact(np.arange(self.num))
        with np.errstate(all="ignore"):
            shift = DIGITS - 1 - np.floor(np.log10(abs(exact)))
            # Powers of ten up to 1e22 are exact, so one product or quotient gives the float nearest to
            # the decimal, as typing it would. The rest, and 0, go through text.
            powers = np.array([float(10**k) for k in range(23)])[np.minimum(abs(shift), 22).astype(int)]
            values = np.where(shift >= 0, np.rint(exact * powers) / powers, np.rint(exact / powers) * powers)
        far = abs(shift) > 22
        values[far] = [_rounded(value) for value in exact[far]]
        return values

    def as_data(self) -> Any:
        return {"start": self.start, "stop": self.stop, "num": self.num, "scale": self.scale}


Axis = Listed | Range


def _rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def spread(axis: Axis, count: int) -> list[float]:
    """At most `count` values that stand for equal parts of the axis."""
    count = min(count, len(axis))
    return [axis[int((k + 0.5) * len(axis) / count)] for k in range(count)]


def same_values(a: Axis, b: Axis) -> bool:
    return a == b or (len(a) == len(b) and bool((a.values() == b.values()).all()))
