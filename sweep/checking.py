"""Turn what a user wrote into a clean value, or raise a ValueError that says how to write it.

These are the checks that the keys of a spec and those of a table have in common.
"""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from hedge_model.model.numbers import Number
from hedge_model.support.units import EXAMPLES


def shown(value: Any, items: int = 6) -> str:
    """Return a value in brief, for a message. Of a list it has only so many items."""
    brief = reprlib.Repr()
    brief.maxlist = items
    try:
        return str(value).lower() if isinstance(value, bool) else brief.repr(value)
    except ValueError:  # an integer with too many digits to print
        return "this number"


def nearest(word: Any, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    def bare(text: str) -> str:
        return re.sub(r"[\W_]", "", text.lower())

    names = {bare(name): name for name in known}
    close = difflib.get_close_matches(bare(str(word)[:60]), names, n=1, cutoff=cutoff)
    return names[close[0]] if close else None


def _native(value: Any) -> Any:
    """Return a scalar of NumPy, pandas or xarray as Python's own, and anything else as it is."""
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def finite_number(given: Any, concentration: bool = False) -> float:
    value = _native(given)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        raise ValueError(f"{shown(value)} is not a number. Write one, such as 0.05 or 1e4.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    except ValueError:
        how = "with a decimal point and no unit, such as 0.05, or 1e4 for 10^4"
        if concentration:
            how = f'as 0.05 or 1e4, or as "5 uM" with one of the units {EXAMPLES}'
        raise ValueError(f"{shown(value)} is not a number. Write it {how}.") from None
    if not math.isfinite(result):
        raise ValueError(f"{shown(value)} is not a finite number. Write one that is.")
    return result + 0.0  # no negative zero


def number(kind: Number, given: Any) -> Any:
    value, (lo, hi) = finite_number(given, kind.concentration), kind.limits
    if kind.whole and not value.is_integer():
        raise ValueError(f"{value} is not a whole number. It is {kind.meaning}: use 1, 2, 3 and so on.")
    if lo <= value <= hi:
        return int(value) if kind.whole else value
    if value < lo and lo > 1:
        fault, remedy = f"is not above {lo:g}", f"more than {lo:g}"
    elif value <= 0 <= lo:
        fault, remedy = "is negative" if value else "is zero", "0 or more" if lo == 0 else "a positive value"
    else:
        fault, remedy = "is beyond the limit", f"{lo:g} to {hi:g}"
    raise ValueError(f"{value:.12g} {fault}. It is {kind.meaning}: use {remedy}.")


def keyword(choices: tuple[str, ...], given: Any) -> str:
    word = given.strip().lower() if isinstance(given, str) else None
    if word not in choices:
        guess = nearest(word, choices) if word else None
        options = ", ".join(f'"{choice}"' for choice in choices)
        raise ValueError(f"{shown(given)} is not one of {options}." + (f' Did you mean "{guess}"?' if guess else ""))
    return word


def switch(given: Any) -> bool:
    value = _native(given)
    if isinstance(value, str) and value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    if not isinstance(value, bool):
        raise ValueError(f"{shown(value)} is not true or false. Write one of those, without quotes.")
    return value


def each(check: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """Check every item, and raise the first few faults together, one to a line."""
    results, faults = [], []
    for item in items:
        try:
            results.append(check(item))
        except ValueError as error:
            faults.append(str(error))
            if len(faults) == 5:
                break
    if faults:
        raise ValueError("\n".join(faults))
    return results


def number_list(kind: Number, most: int, given: Any) -> tuple[Any, ...]:
    """Check one number or a sequence of them, and return them in the order given."""
    value = _native(given)
    if isinstance(value, str | bytes) or not (isinstance(value, Sequence) or hasattr(value, "shape")):
        return (number(kind, value),)
    if len(value[: most + 1]) > most:
        raise ValueError(f"{shown(value)} has more values than the limit of {most:,}. List fewer.")
    if len(value) == 0:
        raise ValueError("[] is empty. Give at least one value.")
    return tuple(each(lambda item: number(kind, item), value.tolist() if hasattr(value, "tolist") else value))


def fields(given: Mapping, checks: Mapping[str, Callable[[Any], Any]], required: str, example: str) -> dict:
    """Check a small inline table."""

    def check(key: Any) -> tuple[str, Any]:
        if key not in checks:
            guess = nearest(key, checks)
            raise ValueError(f"{shown(key)} is not a key here. " + (f"Did you mean {guess}?" if guess else example))
        if key not in given:
            raise ValueError(f"{key} is missing. {example}")
        try:
            return key, checks[key](given[key])
        except ValueError as error:
            raise ValueError(f"{key} = {error}") from None

    return dict(each(check, dict.fromkeys([*given, *required.split()])))
