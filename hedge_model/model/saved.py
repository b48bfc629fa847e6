"""A Model as the plain data of a saved spec, and back. The sweep and the analysis both go through here."""

import hashlib
from collections.abc import Mapping
from typing import Any

from hedge_model.support.frozen import ByName

from .definition import (
    Model,
    as_formulas,
    fields_for,
    formulas_of,
    index_name,
    index_settings,
    sensing_settings,
    type_fields,
    type_values,
)
from .environment import (
    Fingerprint,
    LogUniform,
    Modes,
    Samples,
    Summary,
    column_names,
    columns_of,
    summaries_of,
    with_columns,
)
from .kinds import INDICES, OPTIONS, SENSINGS, Switch, default_of, settings_of
from .parameters import for_parameters

Tables = dict[str, dict[str, Any]]
MOST_INLINE = 1000  # different values. More would slow every reader of the spec, so the store holds them as arrays.


def sample_arrays(shape: Any) -> dict[str, str]:
    """Return the names of the arrays in which a store holds such samples, each with what it holds of them."""
    return {"samples": "c", "sample_weights": "weight"} | {f"sample_{name}": name for name in column_names(shape)}


def sample_array(samples: Samples, name: str) -> Any:
    """Return the values of one of the `sample_arrays`."""
    arrays = [samples.values, samples.weights, *columns_of(samples).values()]
    return dict(zip(sample_arrays(samples), arrays, strict=True))[name]


def restored(stand_in: Fingerprint, arrays: Mapping[Any, Any]) -> Samples | None:
    """Return the samples, if `arrays` hold the very ones that the fingerprint stands for."""
    try:
        values, weights, *columns = (arrays[name] for name in sample_arrays(stand_in))
        samples = with_columns(values, weights, dict(zip(column_names(stand_in), columns, strict=True)))
    except (KeyError, ValueError):
        return None
    return samples if samples.digest == stand_in.digest else None


def fingerprint(shape: Any) -> Fingerprint | None:
    """Return what stands for the shape in a saved spec, or None if a spec holds it whole."""
    if isinstance(shape, Samples) and len(shape.values) > MOST_INLINE:
        own = shape.c_star, shape.sigma_mu, shape.most_sigma_mu, shape.g, summaries_of(shape)
        return Fingerprint(shape.digest, len(shape.values), *own)
    return shape if isinstance(shape, Fingerprint) else None


def environment_as_data(shape: Any) -> dict[str, Any]:
    """Return the table [environment] of a saved spec."""
    if stand_in := fingerprint(shape):
        table = {name: value for name, value in vars(stand_in).items() if value is not None and name != "parameters"}
        summaries = {name: list(summary) for name, summary in stand_in.parameters.items()}
        return {"samples": table | ({"parameters": summaries} if summaries else {})}
    if isinstance(shape, Samples) and column_names(shape):
        # Not as keys of their own: given such a Dataset, the analysis of earlier releases would pass over them.
        table = {"values": shape.values.tolist(), "weights": shape.weights.tolist()}
        table |= {} if shape.steepness is None else {"g": shape.steepness.tolist()}
        lists = {name: column.tolist() for name, column in shape.parameters.items()}
        return {"samples": table | ({"parameters": lists} if lists else {})}
    if isinstance(shape, Samples):
        return {"samples": shape.values.tolist(), "weights": shape.weights.tolist()}
    if isinstance(shape, Modes):
        parts = zip(shape.c, shape.sigma, shape.weight, strict=True)
        return {"modes": [{"c": c, "sigma": sigma, "weight": weight} for c, sigma, weight in parts]}
    return {"shape": "loguniform"} if shape else {}


def samples_from_data(stored: Mapping[str, Any]) -> Samples | Fingerprint:
    """Return the samples that are saved as a table, or their fingerprint."""
    fields = {name: value for name, value in stored.items() if name != "concentrations"}
    if "digest" not in fields:
        return Samples(**fields)
    summaries = {name: Summary(*map(float, values)) for name, values in dict(fields.get("parameters", {})).items()}
    fields["parameters"] = ByName(summaries)
    return Fingerprint(**fields)


def environment_from_data(table: Mapping[str, Any]) -> LogUniform | Modes | Samples | Fingerprint | None:
    if "modes" in table:
        return Modes(*([mode[name] for mode in table["modes"]] for name in ("c", "sigma", "weight")))
    if "samples" not in table:
        return LogUniform() if table else None
    if isinstance(stored := table["samples"], list):
        return Samples(stored, table["weights"])
    return samples_from_data(stored)


def model_keys(model: Model) -> dict[str, Any]:
    """Return the keys under [model] for its kinds, their options and its penalty. A switch that is off has none."""
    keys: dict[str, Any] = {} if formulas_of(model).signal else {"sensing": model.sensing}
    keys["index"] = index_name(model)
    for name, value in (index_settings(model) | sensing_settings(model)).items():
        if not isinstance(OPTIONS[name], Switch):
            keys[name] = value
        elif value:
            keys[name] = True
    if model.N_penalty:
        keys |= {"N_penalty": model.N_penalty, "penalty": model.penalty}
    return keys


def model_as_data(model: Model) -> Tables:
    """Return the keys that say all of the model but its environment, by table."""
    receptors: dict[str, Any] = {"K_D": list(model.menu) if model.menu else "any"}
    if model.bounds:
        receptors["K_D"] = {"min": model.bounds[0], "max": model.bounds[1]}
    receptors |= {name: list(values) for name, values in type_values(model).items()}
    formulas = {"formulas": dict(model.formulas)} if model.formulas else {}
    return {"model": model_keys(model), **formulas, "receptors": receptors}


def model_from_data(data: Mapping[str, Mapping[str, Any]], environment: Any = None) -> Model:
    """Return the model that valid tables say. A key that is left out has the default of `Model`."""
    keys, receptors = data.get("model", {}), data["receptors"]
    sensing, index = (keys.get(choice, default_of(choice)) for choice in ("sensing", "index"))
    fields = {name: keys[name] for name in ("sensing", "N_penalty", "penalty") if name in keys}
    fields |= fields_for(index, settings_of(INDICES[index], keys))
    if "signal" not in data.get("formulas", {}):
        fields |= settings_of(SENSINGS[sensing], keys)
    if isinstance(K_D := receptors["K_D"], Mapping):
        fields["bounds"] = (K_D["min"], K_D["max"])
    elif K_D != "any":
        fields["menu"] = K_D
    fields["formulas"] = formulas = as_formulas(data.get("formulas") or {})
    for_each_type = [name for name in ("relative_k_off", *formulas.parameters) if name in receptors]
    fields |= type_fields({name: [number_in(value) for value in receptors[name]] for name in for_each_type})
    return for_parameters(Model(environment=environment, **fields), [*keys, *data.get("grid", ())])


def with_unit(saved: Any, units: str) -> Any:
    """Return a saved constant or axis with the unit after each value. That marks a formula's concentration."""
    if isinstance(saved, dict):
        return saved | {end: with_unit(saved[end], units) for end in ("start", "stop")}
    return [with_unit(value, units) for value in saved] if isinstance(saved, list) else f"{saved!r} {units}"


def number_in(saved: float | str) -> float:
    """Return a saved value without its unit."""
    return float(saved.partition(" ")[0] if isinstance(saved, str) else saved)


def concentrations_in(data: Mapping[str, Any]) -> set[str]:
    """Return the parameters of a saved spec's formulas that are concentrations, among other keys that are text.

    Their values are saved `with_unit`, but for those of the samples, which are listed.
    """
    first = {name: axis["start"] if isinstance(axis, dict) else axis[0] for name, axis in data["grid"].items()}
    first |= {name: values[0] for name, values in data["receptors"].items() if isinstance(values, list)}
    samples = data.get("environment", {}).get("samples")
    listed = samples.get("concentrations", []) if isinstance(samples, dict) else []
    return {name for name, value in (data["model"] | first).items() if isinstance(value, str)}.union(listed)


def saved_model(data: Mapping[str, Any]) -> Model:
    """Return the model of a saved spec, with its environment or the fingerprint of that."""
    return model_from_data(data, environment_from_data(data.get("environment", {})))


def source_name(variable: str, spec: str) -> str:
    """Return how dask's name for a variable starts, as it is read from a store with that saved spec."""
    return f"open-{variable}-{hashlib.sha256(spec.encode()).hexdigest()[:16]}"
