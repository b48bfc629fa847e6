"""The table [formulas], and the rules between it and the other keys."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from hedge_model.model.environment import summaries_of
from hedge_model.model.formulas import hints
from hedge_model.model.formulas.linking import WORDS, Formulas
from hedge_model.model.formulas.syntax import FormulaError, located
from hedge_model.model.formulas.tree import FUNCTIONS
from hedge_model.model.names import RESERVED_IN_A_SPEC
from hedge_model.model.parameters import MAIN_AXES, clashes
from hedge_model.model.rules import PLACES
from hedge_model.model.saved import sample_arrays
from hedge_model.solving.variables import VARIABLES

from .keys import TABLES

# The arrays that a store may have, beside its axes.
_ARRAYS = {*VARIABLES, *sample_arrays(None), "sample_g", "type", "sample", "names", "relative_k_off"}
_RELEASED_KEYS = {key for table in TABLES.values() for key in table} & RESERVED_IN_A_SPEC


def _given_names(data: Mapping[Any, Any]) -> set[str]:
    """Return the keys that are not our own, of the tables in which parameters of the formulas may stand."""
    tables = (data[name] for name in PLACES if isinstance(data.get(name), Mapping))
    return {key for table in tables for key in table if isinstance(key, str)} - _RELEASED_KEYS


def _given_twice(formulas: Formulas, data: Mapping[Any, Any]) -> Iterator[str]:
    for name in PLACES:
        keys = data[name] if isinstance(data.get(name), Mapping) else ()
        for step in (step for step in formulas if step in keys and step not in _RELEASED_KEYS):
            yield f"{name}.{step}: is a step under [formulas] too. Keep one of the two."


def read(data: Mapping[Any, Any]) -> tuple[Formulas, Mapping[Any, Any], list[str]]:
    """Return the spec's formulas, the rest of its data, and the faults in the formulas.

    If there are any, the formulas are empty, and the rest lacks the keys that may be about their parameters.
    """
    texts, rest = data.get("formulas", {}), {name: table for name, table in data.items() if name != "formulas"}
    try:
        formulas = Formulas(texts, _given_names(rest))
        if not (faults := [*clashes(formulas, RESERVED_IN_A_SPEC), *_given_twice(formulas, rest)]):
            return formulas, rest, []
    except FormulaError as error:
        faults = str(error).split("\n")
    written = (
        [f"{key} {text}" for key, text in texts.items() if isinstance(text, str)] if isinstance(texts, Mapping) else []
    )
    unsure = set(re.findall(r"[^\W\d]\w*", " ".join(written))) - _RELEASED_KEYS
    for name in PLACES:
        if isinstance(table := rest.get(name), Mapping):
            rest[name] = {key: value for key, value in table.items() if key not in unsure}
    rest.pop("store", None)  # whose chunks may name them
    return Formulas({}), rest, faults


def _undefined(formulas: Formulas, name: str, defined: list[str]) -> str:
    key, token = formulas.parameters[name]
    words = {word for result in WORDS if result in formulas for word in WORDS[result]}
    hint = hints.for_undefined(name, sorted({*words, *formulas, *defined} - {*WORDS, *FUNCTIONS}))
    remedy = f"{hint} If it is a parameter, give" if hint else "Give"
    further = "Values for each type go under [receptors], and for each sample under [environment]."
    return located(key, token, f"is not defined. {remedy} it a value under [model], or values under [grid]. {further}")


def conflicts(formulas: Formulas, v: Mapping[str, Any], absent: Callable[[str], bool]) -> Iterator[str]:
    """Yield the faults between the formulas and the valid values `v`, which are by `table.key`."""
    of_samples = summaries_of(v.get("environment.samples"))  # as a store's spec has them
    defined = [
        name
        for name in formulas.parameters
        if name in of_samples or not all(absent(f"{table}.{name}") for table in PLACES)
    ]
    for name in formulas.parameters:
        if name not in defined:
            yield _undefined(formulas, name, defined)
    own = {f"{table}.{name}": name for name in formulas.parameters for table in ("grid", "receptors")}
    own |= {f"environment.{name}": f"sample_{name}" for name in formulas.parameters}
    own = {key: array for key, array in own.items() if key in v}  # the name of each one's array in a store
    ours = {*MAIN_AXES, *_ARRAYS, *(name for name in TABLES["grid"] if f"grid.{name}" in v)} - set(formulas.parameters)
    for key, array in own.items():
        others = ours | {other for its_key, other in own.items() if its_key.partition(".")[2] != key.partition(".")[2]}
        for other in sorted(other for other in others if other.casefold() == array.casefold()):
            how = f"differs from {other} by case alone, which some disks cannot tell"
            yield f"{key}: {how if other != array else f'would be stored as {array}, as another array is'}. Rename it."
