"""Concentrations that are given to a function of the model, where no spec says what their unit is.

This module can be imported without NumPy.
"""

from typing import Any

from .units import MolarMassError, in_units, quantity


def _texts(given: Any) -> list[tuple[str, str] | None]:
    """Return the number and the unit of each value, with None for one that has no unit. Numbers alone give nothing."""
    if isinstance(given, str):
        return [quantity(given)]
    if getattr(getattr(given, "dtype", None), "kind", "f") in "UO":
        return _texts(given.tolist() if hasattr(given, "tolist") else given.values)
    if isinstance(given, list | tuple) and {str, list, tuple} & set(map(type, given)):
        return [text for value in given for text in _texts(value) or [None]]
    return []


def in_one_unit(**given: Any) -> tuple[Any, ...]:
    """Return the arguments of a function in which only their ratios count. All may have a unit, or none."""
    found = {name: _texts(values) for name, values in given.items()}
    units = [text[1] for texts in found.values() for text in texts if text]
    if not units:
        return tuple(given.values())
    if bare := [name for name, texts in found.items() if not texts or None in texts]:
        raise ValueError(
            f"{bare[0]} has a value without a known unit, and another concentration is in {units[0]}. Give every one "
            f'of {", ".join(given)} a unit, as in "10 {units[0]}", or give them all as numbers in one unit.'
        )
    import numpy as np

    try:
        return tuple(np.vectorize(in_units, [float])(np.asarray(values, str), units[0]) for values in given.values())
    except MolarMassError:
        raise ValueError(f"{', '.join(given)} mix units of mass and of moles. Give them all in one kind.") from None


def refuse_units(**given: Any) -> None:
    """Raise an error if an argument has a unit, for a function whose result would need one."""
    for name, values in given.items():
        if text := next(filter(None, _texts(values)), None):
            raise ValueError(
                f'{name} = "{" ".join(text)}" has a unit, which cannot be kept here. Give all concentrations as '
                "numbers in one unit, which is then that of the results. A spec takes units: see `hedgesweep.run`."
            )
