"""Look at a spec's formulas over the range of its grid, so that a result out of range is told before a long run."""

import math

import numpy as np
from numpy.typing import NDArray

from hedge_model import LogUniform, Modes, Samples
from hedge_model.model.definition import formulas_of
from hedge_model.model.formulas.faults import FARTHEST, LEAST_SNR, RANGES
from hedge_model.reference.response import affinities, formula_at, off_rates, respond, sample_values
from hedge_model.solving.reasons import out_of_range

from .resolved import Spec

_AFFINITIES, _SAMPLES = 7, 64  # chosen, to take a few hundredths of a second
_USUAL, _RAREST = 3.0, 6.5  # standard deviations of a mode. The solver's nodes end at the second.


def _environment(shape: object, reach: float) -> tuple[NDArray, dict[str, NDArray]]:
    """Return values of z that are met, out to `reach` for a normal mode, and any `sample_values` there."""
    if isinstance(shape, Samples):
        some = np.unique(np.linspace(0, shape.values.size - 1, _SAMPLES).round().astype(int))
        extremes = [place for own in shape.parameters.values() for place in (own.argmin(), own.argmax())]
        some = np.union1d(some, np.array(extremes, int))
        return shape.standardised()[0][some], sample_values(shape, some)
    even = np.linspace(-1, 1, 41)
    modes = shape.standardised() if isinstance(shape, Modes) else [(0.0, 1.0, 1.0)]
    normal = [mean + reach * width * even[:: 1 if len(modes) < 4 else 10] for mean, width, _ in modes]
    z = math.sqrt(3) * even if isinstance(shape, LogUniform) else np.concatenate(normal)
    return z, {}


def _first_outside(spec: Spec, key: str, names: dict[str, NDArray]) -> str | None:
    lo, hi = RANGES[key]
    values, *arrays = np.broadcast_arrays(formula_at(spec.model, key, names), *names.values())
    outside = ~((lo < values) & (values < hi))
    if not outside.any():
        return None
    place = np.unravel_index(outside.argmax(), outside.shape)
    at = {name: float(array[place]) for name, array in zip(names, arrays, strict=True)}
    axes = ", ".join(f"{name} = {at[name]:.6g}" for name in spec.axes if name != "R" and len(spec.axes[name]) > 1)
    return out_of_range(spec.model, key, at, float(values[place])) + (f" That is at {axes}." if axes else "")


def find_fault(spec: Spec, rare: bool) -> str | None:
    """Return where a result is out of range for a single type: at a usual c, or with `rare` at any that is met."""
    model, points = spec.model, spec.some_points()
    z, of_samples = _environment(model.environment, _RAREST if rare else _USUAL)
    c = points["c_star"][:, None] * np.exp(np.clip(points["sigma_mu"][:, None] * z, -FARTHEST, FARTHEST))
    K_D = np.broadcast_to(affinities(model, points), (len(c), len(model.allowed)))
    K_D = K_D if model.menu else np.geomspace(K_D[:, 0], K_D[:, 1], _AFFINITIES, axis=1)
    rates = off_rates(model, points, K_D)
    at = {name: values[:, None] for name, values in points.items()} | {"c": c}
    at |= of_samples | {"g": at["g"] * of_samples.get("g", 1.0)}
    for i, alone in enumerate(np.eye(K_D.shape[1])):
        of_type = {name: np.array(values[i]) for name, values in (model.type_parameters or {}).items()}
        of_type |= {"K": K_D[:, i, None], "k": rates[:, i, None]}
        if formulas_of(model).signal and (fault := _first_outside(spec, "signal", at | of_type)):
            return fault
        if formulas_of(model).index:
            with np.errstate(all="ignore"):
                snr = np.maximum(respond(model, points, c, K_D, alone, of_samples)[0], LEAST_SNR)
            if fault := _first_outside(spec, "index", at | {"snr": snr}):
                return fault
    return None
