"""A spec's concentrations, converted to its `units`."""

from collections.abc import Collection, Mapping
from typing import Any

from hedge_model.model.rules import PLACES
from hedge_model.support.units import in_units, quantity

# Where a concentration can stand: the key, and which fields of an inline table there.
_PLACES = {
    ("receptors", "K_D"): ("min", "max"),
    ("grid", "c_star"): ("start", "stop"),
    ("environment", "modes"): ("c",),
    ("environment", "samples"): (),
    ("environment", "non_detects"): (),
}


def without_units(
    data: Mapping[Any, Any], parameters: Collection[str], units: str, molar_mass: float | None
) -> tuple[dict[Any, Any], frozenset[str], list[str]]:
    """Return the data with plain numbers, those of its formulas' `parameters` that had a unit, and the faults."""
    result, converted, faults = dict(data), set[str](), list[str]()
    places = _PLACES | {(table, name): ("start", "stop") for table in PLACES for name in parameters}

    def plain(value: Any, fields: tuple[str, ...], where: str, depth: int = 0) -> Any:
        if isinstance(value, str) and (found := quantity(value)):
            converted.add(where.partition(".")[2])
            try:
                return in_units(value, units, molar_mass)
            except ValueError as error:
                faults.append(f"{where}: {found[0]} {error}")
                return float(found[0])
        if isinstance(value, Mapping):
            return {key: plain(item, (), where, 1) if key in fields else item for key, item in value.items()}
        is_text = (
            getattr(getattr(value, "dtype", None), "kind", None) in ("U", "O", "T") and getattr(value, "ndim", 0) == 1
        )
        if depth == 0 and (isinstance(value, list | tuple) or is_text):
            return [item if type(item) is float else plain(item, fields, where, 1) for item in value]
        return value

    for (table, key), fields in places.items():
        if isinstance(given := result.get(table), Mapping) and key in given:
            result[table] = {**given, key: plain(given[key], fields, f"{table}.{key}")}
    saved = environment.get("samples") if isinstance(environment := result.get("environment"), Mapping) else None
    if isinstance(saved, Mapping) and isinstance(listed := saved.get("concentrations"), list):  # as a store's spec has
        converted.update(map(str, listed))
    return result, frozenset(converted.intersection(parameters)), faults[:5]
