"""The checks of those values that only a spec has: axes, affinities, names, units and chunks."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from hedge_model.model.definition import MAX_MENU
from hedge_model.model.environment import MOST_WEIGHT
from hedge_model.model.formulas.spelling import spelt_as_known
from hedge_model.model.numbers import Number
from hedge_model.model.parameters import LIMITS

from ..checking import fields, finite_number, keyword, nearest, number, number_list, shown
from .axis import DIGITS, Axis, Listed, Range

MAX_POINTS = 10_000_000

# The numbers of a spec that are no parameters.
NUMBERS = {
    "K_D": Number(meaning="a dissociation constant", limits=LIMITS["K_D"], concentration=True),
    "relative_k_off": Number(meaning="an off rate", limits=(1e-50, 1e50)),
    "N_penalty": Number(meaning="the number of added receptors that costs a factor of e", limits=LIMITS["N_penalty"]),
    "c": Number(meaning="the typical concentration of a mode", limits=LIMITS["c_star"], concentration=True),
    "sigma": Number(meaning="a mode's standard deviation of ln(concentration)", limits=LIMITS["sigma_mu"]),
    "weight": Number(meaning="the weight of a mode", limits=(1e-100, MOST_WEIGHT)),
    "molar_mass": Number(meaning="the mass of a mole of the ligand, in grams", limits=(1, 1e12)),
    "num": Number(meaning="the number of points", limits=(1, MAX_POINTS), whole=True),
    "chunks": Number(meaning="the length of a chunk", limits=(1, 10**12), whole=True),
}
RANGE_CALL = r"(?:np\.|numpy\.)?(linspace|logspace|geomspace|a?range)\s*\(([^()]*)\)"
# Units that xarray would decode as times.
_TIME_UNITS = re.compile(r"since|^(day|hour|minute|(milli|micro|nano)?second)s$")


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


def _distinct(values: Iterable[float]) -> tuple[float, ...]:
    ascending = tuple(sorted(values))
    for a, b in itertools.pairwise(ascending):
        if a == b:
            raise ValueError(f"{a:.12g} is repeated. List each value once.")
    return ascending


def _range(kind: Number, given: Mapping) -> Axis:
    def end(value: Any) -> float:
        if str(given.get("scale")).strip().lower() == "log" and finite_number(value, kind.concentration) <= 0:
            raise ValueError(
                f"{finite_number(value):g} cannot be on a log axis, which never reaches 0. Give the values themselves, "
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
