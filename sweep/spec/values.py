"""Turn what a user wrote for one key into a clean value, or raise a ValueError that says how to write it."""

import difflib
import itertools
import math
import numbers
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from hedge_model.model.definition import MAX_MENU
from hedge_model.model.formulas.spelling import spelt_as_known
from hedge_model.model.parameters import LIMITS, Number
from hedge_model.support.units import EXAMPLES

from .axis import DIGITS, Axis, Listed, Range

MAX_POINTS = 10_000_000
MOST_WEIGHT = 1e100

# The numbers of a spec that are no parameters.
NUMBERS = {
    "K_D": Number(meaning="a dissociation constant", limits=LIMITS["K_D"], concentration=True),
    "relative_k_off": Number(meaning="an off rate", limits=(1e-50, 1e50)),
    "hill_n": Number(meaning="the Hill exponent", limits=LIMITS["hill_n"]),
    "N_penalty": Number(meaning="the number of added receptors that costs a factor of e", limits=LIMITS["N_penalty"]),
    "c": Number(meaning="the typical concentration of a mode", limits=LIMITS["c_star"], concentration=True),
    "sigma": Number(meaning="a mode's standard deviation of ln(concentration)", limits=LIMITS["sigma_mu"]),
    "weight": Number(meaning="the weight of a mode", limits=(1e-100, MOST_WEIGHT)),
    "samples": Number(meaning="a measured concentration", limits=LIMITS["c_star"], concentration=True),
    "molar_mass": Number(meaning="the mass of a mole of the ligand, in grams", limits=(1, 1e12)),
    "line": Number(meaning="the number of a line, from 1", limits=(1, 10**12), whole=True),
    "num": Number(meaning="the number of points", limits=(1, MAX_POINTS), whole=True),
    "chunks": Number(meaning="the length of a chunk", limits=(1, 10**12), whole=True),
}
RANGE_CALL = r"(?:np\.|numpy\.)?(linspace|logspace|geomspace|a?range)\s*\(([^()]*)\)"
# Units that xarray would decode as times.
_TIME_UNITS = re.compile(r"since|^(day|hour|minute|(milli|micro|nano)?second)s$")


def shown(value: Any, items: int = 6) -> str:
    """Briefly, and of a list only so many items."""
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
    """NumPy, pandas and xarray scalars as Python's own."""
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def _float(given: Any, concentration: bool = False) -> float:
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
    value, (lo, hi) = _float(given, kind.concentration), kind.limits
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


def units(given: Any) -> str:
    if not isinstance(given, str) or not 0 < len(given.strip()) <= 100 or not given.isprintable():
        raise ValueError(f'{shown(given)} is not a label of 1 to 100 printable characters. Write one, such as "nM".')
    if _TIME_UNITS.search(given.strip()):
        raise ValueError(f'{shown(given)} would be read as a time. Give a unit of concentration, such as "nM".')
    return str(given).strip()


def names(given: Any) -> tuple[str, ...]:
    listed = given.tolist() if hasattr(given, "tolist") else given
    listed = [listed] if isinstance(listed, str) else listed
    if not isinstance(listed, list | tuple) or not 1 <= len(listed) <= MAX_MENU:
        raise ValueError(f'{shown(given)} is not a list of 1 to {MAX_MENU} names. Write one, such as ["cAR1", "cAR2"].')
    for name in listed:
        if not isinstance(name, str) or not 0 < len(name.strip()) <= 100 or not name.isprintable():
            raise ValueError(
                f'{shown(name)} is not a name of 1 to 100 printable characters. Write one, such as "cAR1".'
            )
    stripped = tuple(str(name).strip() for name in listed)
    if repeated := [name for name in stripped if stripped.count(name) > 1]:
        raise ValueError(f"{shown(repeated[0])} is repeated. Give each type a name of its own.")
    return stripped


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
    """One number or a sequence of them, in the order given."""
    value = _native(given)
    if isinstance(value, str | bytes) or not (isinstance(value, Sequence) or hasattr(value, "shape")):
        return (number(kind, value),)
    if len(value[: most + 1]) > most:
        raise ValueError(f"{shown(value)} has more values than the limit of {most:,}. List fewer.")
    if len(value) == 0:
        raise ValueError("[] is empty. Give at least one value.")
    return tuple(each(lambda item: number(kind, item), value.tolist() if hasattr(value, "tolist") else value))


def _distinct(values: Iterable[float]) -> tuple[float, ...]:
    ascending = tuple(sorted(values))
    for a, b in itertools.pairwise(ascending):
        if a == b:
            raise ValueError(f"{a:.12g} is repeated. List each value once.")
    return ascending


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


def _range(kind: Number, given: Mapping) -> Axis:
    def end(value: Any) -> float:
        if str(given.get("scale")).strip().lower() == "log" and _float(value, kind.concentration) <= 0:
            raise ValueError(
                f"{_float(value):g} cannot be on a log axis, which never reaches 0. Give the values themselves, "
                'not their exponents (0.01, not -2), or use scale = "linear" or a list.'
            )
        return number(kind, value)

    checks = {"start": end, "stop": end, "num": lambda value: number(NUMBERS["num"], value)}
    checks["scale"] = lambda value: keyword(("log", "linear"), value)
    example = 'Write a range as { start = 0.1, stop = 100, num = 30, scale = "log" }.'
    found = fields(given, checks, "start stop" if kind.whole else "start stop num", example)
    start, stop = sorted((found["start"], found["stop"]))
    num, scale = found.get("num", stop - start + 1), found.get("scale", "linear")
    if num == 1:
        if start != stop:
            raise ValueError(f"num = 1 cannot include both {start:g} and {stop:g}. Use more, or give one number.")
        return Listed((start,))
    step = math.log(stop / start) if scale == "log" else (stop - start) / (max(stop, -start) or 1)
    if math.isinf(step):
        raise ValueError(f"{start:g} to {stop:g} is too wide for float64. List the values, or use a narrower range.")
    if step / (num - 1) < 2 * 10.0 ** (1 - DIGITS) or (kind.whole and num > stop - start + 1):
        raise ValueError(f"{num} points from {start:.15g} to {stop:.15g} would repeat a value. Use a smaller num.")
    axis = Range(start, stop, num, scale)
    return Listed(tuple(number(kind, axis[i]) for i in range(num))) if kind.whole else axis


def range_for(call: str) -> str | None:
    """How to write as a range what NumPy or MATLAB writes as `call`; None if it is not of that kind."""
    match = re.fullmatch(RANGE_CALL, call.strip()[:200])
    if match is None:
        return None
    try:
        given = [float(part.rpartition("=")[2]) for part in match[2].split(",")]
        start, stop, third = [*given, 1 if "range" in match[1] else 50][:3] if len(given) < 4 else given
        if match[1] == "logspace":
            start, stop = 10**start, 10**stop
        if match[1] in ("arange", "range"):  # which leave out the stop
            stop, third = start + third * (math.ceil((stop - start) / third) - 1), math.ceil((stop - start) / third)
    except (ValueError, ArithmeticError):
        return '{ start = FIRST, stop = LAST, num = COUNT, scale = "linear" }'
    scale = "log" if match[1] in ("logspace", "geomspace") else "linear"
    return f'{{ start = {start:.12g}, stop = {stop:.12g}, num = {third:g}, scale = "{scale}" }}'


def axis(kind: Number, given: Any) -> Axis:
    if isinstance(given, str) and (written := range_for(given)):
        raise ValueError(f"{shown(given)} is not evaluated. Write a range, as in {written}.")
    if isinstance(given, Mapping):
        return _range(kind, given)
    return Listed(_distinct(number_list(kind, int(kind.limits[1]) if kind.whole else MAX_POINTS, given)))


def _in_toml(items: Iterable[Any]) -> str:
    return "[" + ", ".join(shown(item).replace("'", '"') for item in itertools.islice(items, MAX_MENU)) + "]"


def affinities(given: Any) -> str | dict[str, float] | tuple[float, ...]:
    """The word "any", the ends of a range, or a menu in the order given."""
    if isinstance(given, str) and re.fullmatch(r"\s*[A-Za-z]+\s*", given):
        if given.strip().lower() != "any":
            raise ValueError(f'{shown(given)} is none of: a list, {{ min = 1, max = 1000 }}, or "any".')
        return "any"
    if (
        isinstance(given, Mapping)
        and given
        and not any(nearest(key, ("min", "max", "minimum", "maximum", "start", "stop")) for key in given)
    ):
        raise ValueError(
            f"{shown(given)} is not a range {{ min = 1, max = 1000 }}. For types with names, write "
            f"K_D = {_in_toml(given.values())} and names = {_in_toml(given)}."
        )
    if isinstance(given, Mapping):
        checks = dict.fromkeys(("min", "max"), lambda value: number(NUMBERS["K_D"], value))
        ends = fields(given, checks, "min max", "Write a range as { min = 1, max = 1000 }.")
        if ends["min"] > ends["max"]:
            raise ValueError(f"min = {ends['min']:g} is above max = {ends['max']:g}. Swap them.")
        return ends
    menu = number_list(NUMBERS["K_D"], MAX_MENU, given)
    _distinct(menu)
    return menu


def chunks(axes: Iterable[str], given: Any) -> dict[str, int]:
    example = "Write it as { c_star = 7, sigma_mu = 13 }; R and type are never split."
    if not isinstance(given, Mapping):
        raise ValueError(f"{shown(given)} is not a table. {example}")
    axes = list(axes)
    given = {spelt_as_known(name, axes): length for name, length in given.items()}
    return fields(given, dict.fromkeys(axes, lambda value: number(NUMBERS["chunks"], value)), "", example)
