"""From a file or a dict to a checked, frozen `Spec`."""

import logging
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hedge_model.model.definition import is_provable
from hedge_model.model.environment import Fingerprint
from hedge_model.model.formulas.spelling import spelt_as_known
from hedge_model.support.warning import warn

from ..errors import InputError
from .advice import warnings_for
from .resolved import Spec
from .rules import resolve
from .text import read_toml

log = logging.getLogger(__name__)
SpecSource = str | os.PathLike[str] | Mapping[str, Any]

__all__ = ["Spec", "SpecSource", "load", "read_toml", "resolve"]


def _with_axes(data: Mapping[str, Any], axes: Mapping[str, Any]) -> Mapping[str, Any]:
    model, grid = data.get("model", {}), data.get("grid", {})
    if not (axes and isinstance(model, Mapping) and isinstance(grid, Mapping)):
        return data
    axes = {spelt_as_known(name, [*model, *grid]): values for name, values in axes.items()}
    constants = {key: value for key, value in model.items() if key not in axes}
    return {**data, "model": constants, "grid": {**grid, **axes}}


def load(source: SpecSource, axes: Mapping[str, Any] | None = None) -> Spec:
    """Raise one InputError that lists every fault, or warn of what is doubtful and return the spec.

    `axes` replace those of its grid, or its constants of the same names.
    """
    if isinstance(source, Mapping):
        name, data, faults, folder = "spec", source, list[str](), Path()
    elif isinstance(source, str | os.PathLike):
        name, folder = os.fspath(source), Path(os.path.expanduser(source)).parent
        data, faults = read_toml(source)
    else:
        raise InputError(f"A spec is the path of a TOML file, or a dict. This is a {type(source).__name__}.")
    data = _with_axes(data, axes or {})
    spec = resolve(data, name, faults, folder)
    if spec.prove and not is_provable(spec.model):
        from hedge_model.model.concavity import why_no_proof

        if reason := why_no_proof(spec.model, spec.some_points()):
            raise InputError(f"{name}: solver.prove: cannot go with this model: {reason}. Remove it.")
    if spec.model.formulas and not isinstance(spec.model.environment, Fingerprint):
        from .probing import find_fault

        if usual := find_fault(spec, rare=False):
            raise InputError(f"{name}: {usual}")
        if rare := find_fault(spec, rare=True):
            message = f"{name}: {rare} Such a c is rare, but the points that meet it will fail."
            warn(message)
    for warning in warnings_for(spec, data):
        warn(f"{name}: {warning}")
    own, means = getattr(spec.model.environment, "g", None), spec.along("g")
    if own and len(means) == 1 and not math.isclose(means[0], own, rel_tol=1e-12):
        scaled = f"g = {means[0]:g} multiplies each sample's steepness by {means[0] / own:.3g}"
        log.info("%s: %s. Leave it out to take them as measured.", name, scaled)
    return spec
