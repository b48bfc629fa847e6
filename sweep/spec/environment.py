"""The table [environment]: from its keys to a shape, and back."""

import logging
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from hedge_model.environment import CONCENTRATIONS, MAX_MODES, MAX_SAMPLES, LogUniform, Modes, Samples

from ..errors import SweepWarning
from . import values
from .values import shown

log = logging.getLogger(__name__)
KEYS = ("environment.shape", "environment.modes", "environment.samples")
MOST_INLINE = 1000  # different values. More would slow every reader of the spec, so the store holds them as arrays.


@dataclass(frozen=True)
class Fingerprint:
    """Stands for `Samples` that are too many to be written in a spec. The solver refuses it."""

    digest: str
    count: int
    c_star: float
    sigma_mu: float
    most_sigma_mu: float


def fingerprint(shape: Any) -> Fingerprint | None:
    """None for a shape that a spec holds whole."""
    if isinstance(shape, Samples) and len(shape.values) > MOST_INLINE:
        return Fingerprint(shape.digest, len(shape.values), shape.c_star, shape.sigma_mu, shape.most_sigma_mu)
    return shape if isinstance(shape, Fingerprint) else None


def modes(given: Any) -> Modes:
    example = "Write them as [{ c = 10, sigma = 0.5 }, { c = 3000, sigma = 0.5, weight = 2 }]."
    listed = [given] if isinstance(given, Mapping) else given
    if not isinstance(listed, list | tuple) or not all(isinstance(mode, Mapping) for mode in listed):
        raise ValueError(f"{shown(given)} is not a list of modes. {example}")
    if not 1 <= len(listed) <= MAX_MODES:
        raise ValueError(f"has {len(listed):,} modes. Give 1 to {MAX_MODES}.")
    checks = {name: lambda value, name=name: values.number(name, value) for name in ("c", "sigma", "weight")}
    found = values.each(lambda mode: values.fields(mode, checks, "c sigma", example), listed)
    return Modes(*([mode.get(name, 1.0) for mode in found] for name in checks))


def _numbers(name: str, given: Any) -> Any:
    """An array of a million is checked at NumPy's speed; only what fails that is looked at one by one."""
    import numpy as np

    if getattr(getattr(given, "dtype", None), "kind", None) in ("f", "i", "u") and np.ndim(given) == 1:
        array = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else np.asarray(given, float)
        lo, hi = CONCENTRATIONS if name == "samples" else (0, values.MOST_WEIGHT)
        bad = ~((array >= lo) & (array <= hi))
        if 0 < len(array) <= MAX_SAMPLES:
            for place in np.flatnonzero(bad)[:1]:
                try:
                    values.number(name, array[place])
                except ValueError as error:
                    raise ValueError(f"item {place} (from 0): {error}") from None
            return array
    return values.number_list(name, MAX_SAMPLES, given)


def samples(given: Any) -> Any:
    """A path, the numbers, or their fingerprint."""
    if isinstance(given, str | os.PathLike):
        return Path(os.path.expanduser(given))
    if isinstance(given, Mapping) and "digest" in given:
        kinds = {name: type(value) for name, value in given.items()}
        if kinds == Fingerprint.__annotations__ and re.fullmatch("[0-9a-f]{64}", given["digest"]):
            return Fingerprint(**given)
    return _numbers("samples", given)


def column(given: Any) -> str | int:
    if isinstance(given, str) and given.strip():
        return given.strip()
    if isinstance(given, int) and not isinstance(given, bool) and given > 0:
        return given
    raise ValueError(f'{shown(given)} names no column. Give its header, such as "cAMP", or its place, from 1.')


def weights(given: Any) -> Any:
    return column(given) if isinstance(given, str | int) else _numbers("weights", given)


def build(v: Mapping[str, Any], folder: Path | None) -> Any:
    """From the valid values, by `table.key`. Files are read relative to `folder`, and not at all without one.

    A ValueError has a fault on each line, which starts with its key.
    """
    given = [key for key in KEYS if key in v]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} each give the shape. Keep one of them.")
    source, amounts = v.get("environment.samples"), v.get("environment.weights")
    in_file, by_column = isinstance(source, Path), isinstance(amounts, str | int)
    if "environment.column" in v and not in_file:
        raise ValueError('environment.column: has no meaning without a file, such as samples = "field.csv".')
    if amounts is not None and (source is None or isinstance(source, Fingerprint) or by_column != in_file):
        raise ValueError("environment.weights: is a column's name beside a file of samples, or a list beside a list.")
    if source is None:
        return LogUniform() if v.get("environment.shape") == "loguniform" else v.get("environment.modes")
    if isinstance(source, Fingerprint):
        return source
    try:
        if in_file:
            return _from_file(source, folder, v.get("environment.column"), amounts, v.get("receptors.units", "nM"))
        if amounts is not None and len(amounts) != len(source):
            raise ValueError(f"has {len(source):,} values and {len(amounts):,} weights. Give one weight for each.")
        return Samples(source, amounts)
    except ValueError as error:
        raise ValueError("\n".join(f"environment.samples: {line}" for line in str(error).split("\n"))) from None


def _from_file(path: Path, folder: Path | None, column: Any, weights: Any, units: str) -> Samples:
    from .measured.table import read

    if folder is None:
        raise ValueError("names a file, which the spec of a store never does.")
    found = read(folder / path, column, weights, units)
    for doubt in found.doubts[:5]:
        warnings.warn(f"{folder / path}: {doubt}", SweepWarning, stacklevel=7)
    shape = Samples(found.values, found.weights)
    summary = f"geometric mean {shape.c_star:.4g} {units}, sigma_mu {shape.sigma_mu:.4g}"
    log.info("%s: read %s samples from %s: %s.", folder / path, f"{len(found.values):,}", found.origin, summary)
    return shape


def as_data(shape: Any) -> dict[str, Any]:
    """The table that builds to this shape again."""
    if stand_in := fingerprint(shape):
        return {"samples": asdict(stand_in)}
    if isinstance(shape, Samples):
        return {"samples": shape.values.tolist(), "weights": shape.weights.tolist()}
    if isinstance(shape, Modes):
        parts = zip(shape.c, shape.sigma, shape.weight, strict=True)
        return {"modes": [{"c": c, "sigma": sigma, "weight": weight} for c, sigma, weight in parts]}
    return {"shape": "loguniform"} if shape else {}


def _in_words(shape: Any) -> str:
    if isinstance(shape, Samples | Fingerprint):
        count = len(shape.values) if isinstance(shape, Samples) else shape.count
        return f"{count:,} different samples (geometric mean {shape.c_star:.6g}, sigma_mu {shape.sigma_mu:.6g})"
    if isinstance(shape, Modes):
        return "modes with " + ", ".join(f"{name} = {shown(list(items))}" for name, items in asdict(shape).items())
    return "log-uniform" if shape else "log-normal"


def difference(ours: Any, stored: Any) -> str | None:
    if getattr(ours, "digest", ours) == getattr(stored, "digest", stored):
        return None
    both_samples = hasattr(ours, "digest") and hasattr(stored, "digest")
    remark = ". The samples have changed: an edited file is a different sweep" if both_samples else ""
    return f"{_in_words(ours)} in the spec, but {_in_words(stored)} in the store{remark}"
