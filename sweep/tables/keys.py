"""The keys of [environment] that say how to read samples, each checked on its own."""

import datetime
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from hedge_model.model.numbers import Number
from hedge_model.model.parameters import LIMITS

from .. import checking
from ..checking import shown
from .lines import ALL_LINES, Lines
from .sheet import folded

_SAMPLE = Number(meaning="a measured concentration", limits=LIMITS["c_star"], concentration=True)
Column = str | int  # its header, or its place from 1
Value = str | float


@dataclass(frozen=True)
class Between:
    """Both ends are included. Dates are text, as in 2024-03-01."""

    min: Any = None
    max: Any = None


@dataclass(frozen=True)
class Keys:
    units: str
    sheet: str | int | None = None
    lines: Lines = ALL_LINES
    column: Column | None = None
    weights: Any = None  # a column; or numbers, beside a list
    further: Mapping[str, Any] = field(default_factory=dict)  # likewise, by name: g, and parameters of the formulas
    beside_c: frozenset[str] = frozenset()  # those parameters that the formulas add to c or K, or divide by them
    column_unit: Column | None = None  # or a unit
    molar_mass: float | None = None
    where: Mapping[str, tuple[Value, ...] | Between] = field(default_factory=dict)
    missing: tuple[Value, ...] | None = None  # markers besides the usual ones; None refuses them all
    non_detects: float | str | None = None  # in `units`, or "skip"
    non_detect_markers: tuple[Value, ...] = ()  # besides the usual ones

    def __post_init__(self) -> None:
        if both := words_in(self.missing or ()) & words_in(self.non_detect_markers):
            raise ValueError(f"{min(both)!r} is in both `missing` and `non_detect_markers`. Keep it in one.")


def words_in(markers: tuple[Value, ...]) -> set[str]:
    """Return the markers as entries are compared with them."""
    return {folded(str(marker).removesuffix(".0")) for marker in markers}


def named(what: str, example: str, given: Any) -> str | int:
    if isinstance(given, str) and given.strip():
        return given.strip()
    if isinstance(given, int) and not isinstance(given, bool) and given > 0:
        return given
    raise ValueError(f'{shown(given)} names no {what}. Give its name, such as "{example}", or its place, from 1.')


def _value(given: Any) -> Value:
    given = given.item() if hasattr(given, "item") else given
    if isinstance(given, str | bool | datetime.date):
        return str(given).removesuffix(" 00:00:00")
    if isinstance(given, numbers.Real) and abs(cast(float, given)) < 1e300:
        return float(given)
    raise ValueError(f"{shown(given)} is not a word, a number or a date.")


def _values(given: Any) -> tuple[Value, ...]:
    given = given.tolist() if hasattr(given, "tolist") else given
    return tuple(map(_value, given if isinstance(given, list | tuple | set | range) else [given]))


def _end(given: Any) -> Value:
    if isinstance(value := _value(given), float):
        return value
    try:
        return str(datetime.date.fromisoformat(value)) if "-" in value[1:] else float(value)
    except ValueError:
        raise ValueError(f"{shown(value)} is not a number, or a day such as 2024-03-01.") from None


def _condition(given: Any) -> tuple[Value, ...] | Between:
    if not isinstance(given, Mapping):
        if listed := _values(given):
            return listed
        raise ValueError("[] is empty. Give at least one value.")
    ends = checking.fields(given, {"min": _end, "max": _end}, "", "Write a range as { min = 0, max = 10 }.")
    if len({type(end) for end in ends.values()}) != 1:
        raise ValueError("needs min, max or both, as numbers or as days.")
    if len(ends) == 2 and ends["min"] > ends["max"]:
        raise ValueError("min is above max. Swap them.")
    return Between(**ends)


def where(given: Any) -> dict[str, tuple[Value, ...] | Between]:
    example = 'Write it as { station = ["L4", "L5"], depth = { max = 10 } }.'
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name.strip() for name in given):
        raise ValueError(f"{shown(given)} is not a table of headers and conditions. {example}")
    return checking.fields(given, dict.fromkeys(given, _condition), "", example)


def missing(given: Any) -> tuple[Value, ...]:
    if not isinstance(given, str):
        if isinstance(given, list | tuple):
            return _values(given)
    elif given.strip().lower() == "skip":
        return ()
    raise ValueError(f'{shown(given)} is not "skip", or a list of further markers to skip, such as ["lost", -1].')


def non_detect_markers(given: Any) -> tuple[Value, ...]:
    if isinstance(given, Mapping):
        raise ValueError(f'{shown(given)} is not a list of markers. Write one, such as ["BLD", "u"].')
    return _values(given)


def non_detects(given: Any) -> float | str:
    if isinstance(given, str) and given.strip().lower() == "skip":
        return "skip"
    try:
        return checking.number(_SAMPLE, given)
    except ValueError:
        raise ValueError(f'{shown(given)} is not "skip", or a positive concentration such as "0.05 uM".') from None
