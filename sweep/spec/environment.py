"""The table [environment]: from its keys to a shape, and back."""

import contextlib
import logging
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from hedge_model.model.environment import (
    MAX_MODES,
    MAX_SAMPLES,
    Fingerprint,
    LogUniform,
    Modes,
    Samples,
    column_names,
    summaries_of,
    with_columns,
)
from hedge_model.model.formulas.linking import Formulas
from hedge_model.model.formulas.tree import sums
from hedge_model.model.saved import samples_from_data
from hedge_model.support.warning import warn

from .. import checking
from ..checking import shown
from ..tables.keys import Keys, named
from . import values

log = logging.getLogger(__name__)
KEYS = ("environment.shape", "environment.modes", "environment.samples")
_OF_THE_READER = [name for name in Keys.__annotations__ if name not in ("units", "further", "beside_c")]


def modes(given: Any) -> Modes:
    example = "Write them as [{ c = 10, sigma = 0.5 }, { c = 3000, sigma = 0.5, weight = 2 }]."
    listed = [given] if isinstance(given, Mapping) else given
    if not isinstance(listed, list | tuple) or not all(isinstance(mode, Mapping) for mode in listed):
        raise ValueError(f"{shown(given)} is not a list of modes. {example}")
    if not 1 <= len(listed) <= MAX_MODES:
        raise ValueError(f"has {len(listed):,} modes. Give 1 to {MAX_MODES}.")
    checks = {name: partial(checking.number, values.NUMBERS[name]) for name in ("c", "sigma", "weight")}
    found = checking.each(lambda mode: checking.fields(mode, checks, "c sigma", example), listed)
    return Modes(*([mode.get(name, 1.0) for mode in found] for name in checks))


def _listed(given: Any) -> Any:
    """Its items are checked later, since other keys say which may be missing."""
    if isinstance(given, bytes) or not (isinstance(given, Sequence) or getattr(given, "ndim", 0) > 0):
        return [given]
    if len(given[: MAX_SAMPLES + 1]) > MAX_SAMPLES:
        raise ValueError(f"{shown(given)} has more values than the limit of {MAX_SAMPLES:,}. List fewer.")
    if len(given) == 0:
        raise ValueError("[] is empty. Give at least one value.")
    return given


def _is_saved(given: Mapping[Any, Any]) -> bool:
    """Say whether a table has the keys of saved samples that have further columns, or those of a fingerprint."""
    kinds = {name: type(value) for name, value in given.items() if name not in ("parameters", "concentrations")}
    if "digest" not in given:
        return set(kinds) - {"g"} == {"values", "weights"} and ("g" in given or "parameters" in given)
    expected = {"digest": str, "count": int} | dict.fromkeys(("c_star", "sigma_mu", "most_sigma_mu", "g"), float)
    return {"g": float} | kinds == expected and bool(re.fullmatch("[0-9a-f]{64}", given["digest"]))


def samples(given: Any) -> Any:
    """Check the key `samples`, which is a path, the numbers, or what is saved for a store."""
    if isinstance(given, str | os.PathLike):
        return Path(os.path.expanduser(given))
    if isinstance(given, Mapping) and _is_saved(given):
        with contextlib.suppress(TypeError, OverflowError):
            return samples_from_data(given)
    return _listed(given)


def weights(given: Any) -> Any:
    return named("column", "count", given) if isinstance(given, str | int) else _listed(given)


def further_column(example: str, given: Any) -> Any:
    """Check a key that gives a value for each sample: a column's name or place, or a list."""
    return named("column", example, given) if isinstance(given, str | int) else _listed(given)


def _beside_c(formulas: Formulas) -> frozenset[str]:
    """Return the parameters that stand in a sum or a ratio with c or K, and so are likely to be concentrations."""
    groups = [terms for tree in (formulas.signal, formulas.index) for terms in sums(tree)]
    for tree in (formulas.signal, formulas.index):
        groups += [[tree[i] for i in node.operands] for node in tree if node.operation == "/"]
    names = [{node.value for node in group} for group in groups]
    return frozenset(name for name in formulas.parameters if any(name in own and own & {"c", "K"} for own in names))


def build(v: Mapping[str, Any], folder: Path | None, formulas: Formulas) -> tuple[Any, frozenset[str]]:
    """Return the shape that the valid values give, and those of its parameters that a file gives as concentrations.

    The values are by `table.key`. Files are read relative to `folder`, and not at all without one.
    A ValueError has a fault on each line, which starts with its key.
    """
    given = [key for key in KEYS if key in v]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} each give the shape. Keep one of them.")
    source = v.get("environment.samples")
    in_file, to_read = isinstance(source, Path), not (source is None or isinstance(source, Fingerprint | Samples))
    for key in ("sheet", "lines", "column", "column_unit", "where"):
        if f"environment.{key}" in v and not in_file:
            raise ValueError(f'environment.{key}: has no meaning without a file, such as samples = "field.csv".')
    for key in ("missing", "non_detects", "non_detect_markers"):
        if f"environment.{key}" in v and not to_read:
            raise ValueError(f"environment.{key}: has no meaning without samples, from a file or a list.")
    further = {name: v[f"environment.{name}"] for name in ("g", *formulas.parameters) if f"environment.{name}" in v}
    for name in ("weights", *further):
        if (key := f"environment.{name}") in v and (not to_read or isinstance(v[key], str | int) != in_file):
            lacking = "has a value for each sample, but there are no samples. It " if source is None else ""
            remark = f" One {name} for all goes under [model]." if name in further else ""
            raise ValueError(
                f"{key}: {lacking}is a column's name beside a file of samples, or a list beside a list.{remark}"
            )
    if source is None:
        return LogUniform() if v.get("environment.shape") == "loguniform" else v.get("environment.modes"), frozenset()
    if not to_read:
        if unknown := [name for name in summaries_of(source) if name not in formulas.parameters]:
            raise ValueError(f"environment.samples: have values of {unknown[0]}, which the formulas do not use.")
        return source, frozenset()
    own = {key: v[f"environment.{key}"] for key in _OF_THE_READER if f"environment.{key}" in v}
    own |= {"further": further, "beside_c": _beside_c(formulas)}
    try:
        return _read(source, folder, Keys(v.get("receptors.units", "nM"), **own))
    except ValueError as error:
        raise ValueError("\n".join(f"environment.samples: {line}" for line in str(error).split("\n"))) from None


def _read(source: Any, folder: Path | None, keys: Keys) -> tuple[Samples, frozenset[str]]:
    from ..tables.sources import from_file, from_list

    name, to_warn_of = "environment.samples", list[str]()
    try:
        if not isinstance(source, Path):
            found = from_list(source, keys, to_warn_of)
        elif folder is None:
            raise ValueError("names a file, which the spec of a store never does.")
        else:
            name = str(folder / source)
            found = from_file(folder / source, keys, to_warn_of)
    finally:  # beside a refusal too, so that one edit of the spec is enough
        if folder is not None:  # a store's samples were warned of when it was made
            for warning in to_warn_of:
                warn(f"{name}: {warning}")
    shape = with_columns(found.kept.values, found.kept.weights, found.kept.further)
    if isinstance(source, Path) or found.kept.in_words([]):
        summary = f"geometric mean {shape.c_star:.4g} {keys.units}, sigma_mu {shape.sigma_mu:.4g}"
        summary += f", geometric mean g {shape.g:.4g}" if shape.g else ""
        log.info("%s: %s: %s.", name, found.account, summary)
    return shape, found.concentrations


def _in_words(shape: Any) -> str:
    if isinstance(shape, Samples | Fingerprint):
        count = len(shape.values) if isinstance(shape, Samples) else shape.count
        own = f"geometric mean {shape.c_star:.6g}, sigma_mu {shape.sigma_mu:.6g}"
        means = {"g": shape.g} | {name: summary.typical for name, summary in summaries_of(shape).items()}
        own += "".join(f", each with a {name}, of mean {means[name]:.6g}" for name in column_names(shape))
        return f"{count:,} different samples ({own})"
    if isinstance(shape, Modes):
        return "modes with " + ", ".join(f"{name} = {shown(list(items))}" for name, items in asdict(shape).items())
    return "log-uniform" if shape else "log-normal"


def difference(ours: Any, stored: Any) -> str | None:
    if getattr(ours, "digest", ours) == getattr(stored, "digest", stored):
        return None
    both_samples = hasattr(ours, "digest") and hasattr(stored, "digest")
    if both_samples and (column_names(ours) or column_names(stored)):  # which release 0.3 did not have
        return f"{_in_words(ours)} in the spec, but {_in_words(stored)} in the store. The samples have changed"
    remark = both_samples * (
        ". The samples have changed. The file or a key was edited, or the store is from release 0.3, which could miss "
        "a file's unit or its non-detects. If so its results are wrong: see docs/upgrading.md"
    )
    return f"{_in_words(ours)} in the spec, but {_in_words(stored)} in the store{remark}"
