"""Check a spec's data against the table of `keys`. Defaults, and the rules between keys, are in `rules`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from hedge_model.model.parameters import PARAMETERS, own_parameter
from hedge_model.model.rules import PLACES

from ..checking import nearest, shown
from . import values
from .keys import TABLES, Key, axis, constant, for_each_sample, for_each_type

KeyTables = Mapping[str, Mapping[str, Key]]
_NOT_BY_TYPE = (
    " But there it is the same for all types. For a value for each type, write a `signal` under [formulas] with a "
    "parameter of your own."
)


def _with_parameters(names: Collection[str]) -> KeyTables:
    """Return the TABLES with keys for the parameters of a spec's formulas, any of which may be a concentration."""
    own = {name: own_parameter(name, concentration=True) for name in names}
    return TABLES | {
        "model": TABLES["model"] | {name: constant(kind) for name, kind in own.items()},
        "grid": TABLES["grid"] | {name: axis(kind) for name, kind in own.items()},
        "receptors": TABLES["receptors"] | {name: for_each_type(kind) for name, kind in own.items()},
        "environment": TABLES["environment"] | {name: for_each_sample(name) for name in own},
        "store": {"chunks": replace(TABLES["store"]["chunks"], check=partial(values.chunks, [*PARAMETERS, *own]))},
    }


def why_no_axis(name: str) -> str | None:
    """Return the reason, if `name` is a key of a spec that cannot be an axis."""
    home = next((table for table, keys in TABLES.items() if name in keys), None)
    if home is None or name in TABLES["grid"]:
        return None
    return (
        f"{name} is no axis, since a sweep has just one. Set it under [{home}], in a copy of the spec for each value."
    )


def _unknown(tables: KeyTables, table: str | None, key: Any) -> tuple[str, str | None]:
    """What to say of a key that is not one of `table`, and the `table.key` that it probably stands for."""
    here = list(tables[table] if table else tables)
    own = set(tables["model"]) - set(TABLES["model"])  # the parameters of the formulas
    homes = {"signal": "formulas"} | {key: name for name, keys in reversed(list(tables.items())) for key in keys}
    label = key if isinstance(key, str) and key.isidentifier() and len(key) < 60 else shown(key)
    where = f"{table}.{label}" if table else label
    if key in homes:
        return f"{where}: is in the wrong place. Move it under [{homes[key]}].", f"{homes[key]}.{key}"
    if table == "environment" and str(key).endswith(("_unit", "_units")) and str(key).rpartition("_")[0] in own:
        return f"{where}: is unknown. Put the unit in that column's header, or scale it in the formulas.", None
    if table == "receptors" and (key == "k" or nearest(key, ["k_off", "off_rates"])):  # one rate for each type is meant
        return (
            f"{where}: is unknown. Did you mean relative_k_off, an off rate for each K_D?",
            "receptors.relative_k_off",
        )
    guess = nearest(key, here) or nearest(key, homes, cutoff=0.75)  # one from elsewhere must be nearer
    if guess is None:
        hint = " A parameter of your own must be used under [formulas]." if table in PLACES else ""
        return f"{where}: is unknown.{hint} The {'keys here' if table else 'tables'} are {', '.join(here)}.", None
    if guess in TABLES:
        return f"{where}: is unknown. Did you mean [{guess}]?", guess
    home = table if guess in here else homes[guess]
    return f"{where}: is unknown. Did you mean {guess}, under [{home}]?", f"{home}.{guess}"


def _for_a_list(key: str, is_of_the_formulas: bool) -> str:
    """Return the advice for a list under [model]."""
    if not is_of_the_formulas:
        return f" To sweep {key}, move it under [grid]."
    return (
        f" To sweep {key}, with one value for all types at a time, move it under [grid]. To give each K_D of the menu "
        f"its own {key}, in one cell, move it under [receptors]."
    )


def _for_a_parameter(table: str, value: Any, data: Mapping[Any, Any]) -> str:
    """Return the advice for a bad value of a parameter of the formulas, where it seems meant for types or samples."""
    if table == "receptors" and isinstance(value, Mapping):
        return " Here, give a list with one for each K_D, in the same order."
    is_text = isinstance(value, str) and value[:1].isalpha()
    if table in ("model", "grid") and is_text and isinstance(data.get("environment"), Mapping):
        return " If it names a column of the samples' file, move it under [environment]."
    return ""


def validate(
    data: Mapping[Any, Any], parameters: Collection[str] = ()
) -> tuple[dict[str, Any], set[str | None], list[str]]:
    """The valid values by `table.key`; the keys and tables that were meant but not valid; the faults.

    `parameters` are those of the spec's formulas.
    """
    tables = _with_parameters(parameters)
    valid: dict[str, Any] = {}
    spoilt: set[str | None] = set()
    faults = []

    def note_unknown(table: str | None, key: Any) -> None:
        fault, meant = _unknown(tables, table, key)
        if table == "receptors" and str(meant).startswith("model.") and isinstance(data[table][key], list | tuple):
            fault += _NOT_BY_TYPE
        faults.append(fault)
        spoilt.add(meant)

    for name, given in list(data.items())[:50]:
        if name not in TABLES:
            note_unknown(None, name)
            continue
        if not isinstance(given, Mapping):
            faults.append(f"{name}: {shown(given)} is not a table. Put its keys under a line [{name}].")
            spoilt.add(name)
            continue
        table = tables[name]
        for key in [key for key in given if key not in table][:50]:
            note_unknown(name, key)
        # Key by key, so that the rules between keys can be checked on the valid ones.
        for key in (key for key in table if key in given):
            try:
                valid[f"{name}.{key}"] = table[key].check(given[key])
            except ValueError as error:
                message = str(error)
                if name == "model" and key in tables["grid"] and hasattr(given[key], "append"):
                    message += _for_a_list(key, key in parameters)
                elif key in parameters:
                    message += _for_a_parameter(name, given[key], data)
                if (name, key) == ("model", "index") and "snr" in str(given[key])[:2000]:
                    message += " To give it as a formula, move it under [formulas]."
                faults += [f"{name}.{key}: {line}" for line in message.split("\n")]
                spoilt.add(f"{name}.{key}")
    return valid, spoilt, faults
