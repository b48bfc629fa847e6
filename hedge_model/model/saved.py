"""A Model as the plain data of a saved spec, and back. The sweep and the analysis both go through here."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from .definition import Model, fields_for, formulas_of, index_name, index_settings, sensing_settings
from .environment import LogUniform, Modes, Samples
from .kinds import INDICES, OPTIONS, SENSINGS, Switch, default_of, settings_of
from .parameters import for_parameters

Tables = dict[str, dict[str, Any]]
MOST_INLINE = 1000  # different values. More would slow every reader of the spec, so the store holds them as arrays.
# Those arrays, each with its name in `Samples`, in the order of its arguments.
SAMPLE_ARRAYS = {"samples": "values", "sample_weights": "weights", "sample_g": "steepness"}


@dataclass(frozen=True)
class Fingerprint:
    """Stands for `Samples` that are too many to be written in a spec. The solver refuses it."""

    digest: str
    count: int
    c_star: float
    sigma_mu: float
    most_sigma_mu: float
    g: float | None = None

    @property
    def arrays(self) -> list[str]:
        """The names of those that hold its samples."""
        return [name for name in SAMPLE_ARRAYS if name != "sample_g" or self.g]

    def restored(self, arrays: Mapping[Any, Any]) -> Samples | None:
        """Return the samples, if `arrays` hold the very ones that this stands for."""
        try:
            samples = Samples(*(arrays[name] for name in self.arrays))
        except (KeyError, ValueError):
            return None
        return samples if samples.digest == self.digest else None


def fingerprint(shape: Any) -> Fingerprint | None:
    """Return what stands for the shape in a saved spec, or None if a spec holds it whole."""
    if isinstance(shape, Samples) and len(shape.values) > MOST_INLINE:
        return Fingerprint(shape.digest, len(shape.values), shape.c_star, shape.sigma_mu, shape.most_sigma_mu, shape.g)
    return shape if isinstance(shape, Fingerprint) else None


def environment_as_data(shape: Any) -> dict[str, Any]:
    if stand_in := fingerprint(shape):
        return {"samples": {name: value for name, value in asdict(stand_in).items() if value is not None}}
    if isinstance(shape, Samples) and shape.steepness is not None:
        # Not as three keys: given such a Dataset, the analysis of earlier releases would pass over g in silence.
        lists = {"values": shape.values, "weights": shape.weights, "g": shape.steepness}
        return {"samples": {name: array.tolist() for name, array in lists.items()}}
    if isinstance(shape, Samples):
        return {"samples": shape.values.tolist(), "weights": shape.weights.tolist()}
    if isinstance(shape, Modes):
        parts = zip(shape.c, shape.sigma, shape.weight, strict=True)
        return {"modes": [{"c": c, "sigma": sigma, "weight": weight} for c, sigma, weight in parts]}
    return {"shape": "loguniform"} if shape else {}


def environment_from_data(table: Mapping[str, Any]) -> LogUniform | Modes | Samples | Fingerprint | None:
    if "modes" in table:
        return Modes(*([mode[name] for mode in table["modes"]] for name in ("c", "sigma", "weight")))
    if "samples" not in table:
        return LogUniform() if table else None
    if isinstance(stored := table["samples"], list):
        return Samples(stored, table["weights"])
    return Fingerprint(**stored) if "digest" in stored else Samples(**stored)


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
    if model.relative_k_off:
        receptors["relative_k_off"] = list(model.relative_k_off)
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
    fields |= {"relative_k_off": receptors.get("relative_k_off"), "formulas": data.get("formulas")}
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
    """Return the keys of a saved spec's [model] and [grid] whose values are text, as those `with_unit` are."""
    first = {name: axis["start"] if isinstance(axis, dict) else axis[0] for name, axis in data["grid"].items()}
    return {name for name, value in (data["model"] | first).items() if isinstance(value, str)}


def source_name(variable: str, spec: str) -> str:
    """Return how dask's name for a variable starts, as it is read from a store with that saved spec."""
    return f"open-{variable}-{hashlib.sha256(spec.encode()).hexdigest()[:16]}"
