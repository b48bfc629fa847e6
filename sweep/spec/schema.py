"""The tables and keys of a spec. Defaults, and the rules between keys, are in `rules`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from . import environment, values
from .measured import keys
from .values import nearest, shown


def _by(check: Callable[..., Any], *arguments: Any) -> PlainValidator:
    bound = partial(check, *arguments)
    return PlainValidator(lambda given: bound(given))


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ModelTable(_Table):
    sensing: Annotated[Any, _by(values.keyword, ("snapshot", "ert", "naive"))] = None
    N: Annotated[Any, _by(values.number, "N")] = None
    g: Annotated[Any, _by(values.number, "g")] = None
    k_off_T: Annotated[Any, _by(values.number, "k_off_T")] = None
    finite_T: Annotated[Any, _by(values.switch)] = None
    index: Annotated[Any, _by(values.keyword, ("laguerre", "hill", "cosine"))] = None
    hill_n: Annotated[Any, _by(values.number, "hill_n")] = None
    N_penalty: Annotated[Any, _by(values.number, "N_penalty")] = None
    penalty: Annotated[Any, _by(values.keyword, ("exponential", "linear"))] = None


class ReceptorsTable(_Table):
    K_D: Annotated[Any, _by(values.affinities)] = None
    names: Annotated[Any, _by(values.names)] = None
    units: Annotated[Any, _by(values.units)] = None
    relative_k_off: Annotated[Any, _by(values.number_list, "relative_k_off", values.MAX_MENU)] = None


class EnvironmentTable(_Table):
    shape: Annotated[Any, _by(values.keyword, ("lognormal", "loguniform"))] = None
    modes: Annotated[Any, _by(environment.modes)] = None
    samples: Annotated[Any, _by(environment.samples)] = None
    sheet: Annotated[Any, _by(keys.named, "sheet", "bottles")] = None
    column: Annotated[Any, _by(keys.named, "column", "cAMP")] = None
    weights: Annotated[Any, _by(environment.weights)] = None
    g: Annotated[Any, _by(environment.steepness)] = None
    column_unit: Annotated[Any, _by(keys.named, "unit, nor a column of units", "umol/kg")] = None
    molar_mass: Annotated[Any, _by(values.number, "molar_mass")] = None
    where: Annotated[Any, _by(keys.where)] = None
    missing: Annotated[Any, _by(keys.missing)] = None
    non_detects: Annotated[Any, _by(keys.non_detects)] = None


class GridTable(_Table):
    c_star: Annotated[Any, _by(values.axis, "c_star")] = None
    sigma_mu: Annotated[Any, _by(values.axis, "sigma_mu")] = None
    rho: Annotated[Any, _by(values.axis, "rho")] = None
    R: Annotated[Any, _by(values.axis, "R")] = None
    N: Annotated[Any, _by(values.axis, "N")] = None
    g: Annotated[Any, _by(values.axis, "g")] = None
    k_off_T: Annotated[Any, _by(values.axis, "k_off_T")] = None
    K_ratio: Annotated[Any, _by(values.axis, "K_ratio")] = None


class SolverTable(_Table):
    prove: Annotated[Any, _by(values.switch)] = None


class StoreTable(_Table):
    chunks: Annotated[Any, _by(values.chunks)] = None


TABLES: dict[str, type[_Table]] = {
    "model": ModelTable,
    "receptors": ReceptorsTable,
    "environment": EnvironmentTable,
    "grid": GridTable,
    "solver": SolverTable,
    "store": StoreTable,
}
_HOMES = {key: name for name, table in reversed(TABLES.items()) for key in table.model_fields}


def _unknown(table: str | None, key: Any) -> tuple[str, str | None]:
    """What to say of a key that is not one of `table`, and the `table.key` that it probably stands for."""
    here = list(TABLES[table].model_fields if table else TABLES)
    label = key if isinstance(key, str) and key.isidentifier() and len(key) < 60 else shown(key)
    where = f"{table}.{label}" if table else label
    if key in _HOMES:
        return f"{where}: is in the wrong place. Move it under [{_HOMES[key]}].", f"{_HOMES[key]}.{key}"
    if table == "receptors" and nearest(key, ["k_off", "off_rates"]):  # one rate for each type is meant
        return (
            f"{where}: is unknown. Did you mean relative_k_off, an off rate for each K_D?",
            "receptors.relative_k_off",
        )
    guess = nearest(key, [*here, *_HOMES])
    if guess is None:
        return f"{where}: is unknown. The {'keys here' if table else 'tables'} are {', '.join(here)}.", None
    if guess in TABLES:
        return f"{where}: is unknown. Did you mean [{guess}]?", guess
    home = table if guess in here else _HOMES[guess]
    return f"{where}: is unknown. Did you mean {guess}, under [{home}]?", f"{home}.{guess}"


def validate(data: Mapping[Any, Any]) -> tuple[dict[str, Any], set[str | None], list[str]]:
    """The valid values by `table.key`; the keys and tables that were meant but not valid; the faults."""
    valid: dict[str, Any] = {}
    spoilt: set[str | None] = set()
    faults = []

    def note_unknown(table: str | None, key: Any) -> None:
        fault, meant = _unknown(table, key)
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
        table = TABLES[name]
        for key in [key for key in given if key not in table.model_fields][:50]:
            note_unknown(name, key)
        # Key by key, so that the rules between keys can be checked on the valid ones.
        for key in (key for key in table.model_fields if key in given):
            try:
                valid[f"{name}.{key}"] = getattr(table.model_validate({key: given[key]}), key)
            except ValidationError as error:
                message = error.errors(include_input=False)[0]["msg"].removeprefix("Value error, ")
                if name == "model" and key in GridTable.model_fields and hasattr(given[key], "append"):
                    message += f" To sweep {key}, move it under [grid]."
                faults += [f"{name}.{key}: {line}" for line in message.split("\n")]
                spoilt.add(f"{name}.{key}")
    return valid, spoilt, faults
