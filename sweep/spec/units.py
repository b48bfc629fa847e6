"""Concentrations that carry a molar unit, such as "5 uM", as numbers in the spec's `units`."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

_EXPONENTS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0}
UNIT = r"[fpnuµμm]?(?:M|mol/[Ll])"
EXAMPLES = "fM, pM, nM, uM, µM, mM or M"
_QUANTITY = re.compile(rf"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{{1,3}})?)\s*({UNIT})\s*")
# Where a concentration can stand: the key, and which fields of an inline table there.
_PLACES = {
    ("receptors", "K_D"): ("min", "max"),
    ("grid", "c_star"): ("start", "stop"),
    ("environment", "modes"): ("c",),
    ("environment", "samples"): (),
}


def exponent(unit: str) -> int | None:
    """Of ten, in molar. None if it is not a molar unit."""
    return _EXPONENTS[re.split("M|mol", unit)[0]] if re.fullmatch(UNIT, unit) else None


def converted(number: str, unit: str, units: str) -> float:
    """In decimal, so that "0.005 mM" is the very float that 5000 is in nM."""
    own, wanted = exponent(unit), exponent(units)
    if own is None or wanted is None:
        raise ValueError(f'{number} {unit} cannot be converted to units = "{units}". Make those one of {EXAMPLES}.')
    return float(Decimal(number).scaleb(own - wanted))


def in_units(text: str, units: str) -> float:
    """One concentration, with a unit or without."""
    return converted(match[1], match[2], units) if (match := _QUANTITY.fullmatch(text)) else float(text)


def without_units(data: Mapping[Any, Any]) -> tuple[dict[Any, Any], list[str]]:
    """The spec's data with plain numbers for its concentrations, and the faults met."""
    result, faults = dict(data), list[str]()
    receptors = data.get("receptors")
    units = str(receptors.get("units", "nM") if isinstance(receptors, Mapping) else "nM").strip()[:100]

    def plain(value: Any, fields: tuple[str, ...], where: str, depth: int = 0) -> Any:
        if isinstance(value, str) and len(value) < 100 and (match := _QUANTITY.fullmatch(value)):
            try:
                return converted(match[1], match[2], units)
            except ValueError as error:
                faults.append(f"{where}: {error}")
                return float(match[1])
        if isinstance(value, Mapping):
            return {key: plain(item, (), where, 1) if key in fields else item for key, item in value.items()}
        is_text = (
            getattr(getattr(value, "dtype", None), "kind", None) in ("U", "O", "T") and getattr(value, "ndim", 0) == 1
        )
        if depth == 0 and (isinstance(value, list | tuple) or is_text):
            return [item if type(item) is float else plain(item, fields, where, 1) for item in value]
        return value

    for (table, key), fields in _PLACES.items():
        if isinstance(given := result.get(table), Mapping) and key in given:
            result[table] = {**given, key: plain(given[key], fields, f"{table}.{key}")}
    return result, faults[:5]
