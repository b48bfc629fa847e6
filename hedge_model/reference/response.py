"""What a Model says of a mix, in plain NumPy: its off rates, its SNR, its index and its penalty.

The arrays of `points` broadcast against each other. Types, or concentrations, lie along one further, last axis.
Nothing here is shared with the compiled kernels, so each checks the other.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hedge_model.model.definition import Model, formulas_of, index_name, index_settings, sensing_settings, stretched
from hedge_model.model.environment import Samples, summaries_of
from hedge_model.model.formulas.faults import INDEX_RANGE, LEAST_SNR, SIGNAL_RANGE
from hedge_model.model.parameters import Points, built_in_values

from .chemotaxis import chemotactic_index
from .closed_forms import Floats, off_rate, snr
from .formula_values import evaluate

OF_THE_RATES = ("rho", "k_off_T", "K_ratio")  # the parameters that `off_rates` reads
# Each takes the SNR, and then the index's options by name.
_INDICES: dict[str, Callable[..., Floats]] = {
    "laguerre": lambda x: chemotactic_index(x),
    "hill": lambda x, hill_n: chemotactic_index(x, hill_n),
    "cosine": lambda x: chemotactic_index(x, cosine=True),
}


def _with_last_axis(points: Points) -> dict[str, Floats]:
    return {name: np.asarray(values, float)[..., None] for name, values in points.items()}


def affinities(model: Model, points: Points) -> Floats:
    """Return the menu, or the ends of the range, as K_ratio stretches them if it is among the points."""
    if "K_ratio" not in points:
        return np.array(model.allowed)
    ratios, which = np.unique(points["K_ratio"], return_inverse=True)
    allowed = np.reshape([stretched(model, ratio).allowed for ratio in ratios.tolist()], (-1, len(model.allowed)))
    return allowed[which.reshape(np.shape(points["K_ratio"]))]


def off_rates(model: Model, points: Points, K_D: ArrayLike) -> Floats:
    """Return k T of each type. Measured rates are those of the whole menu; the law goes on beyond the allowed K_D."""
    at = _with_last_axis(points)
    if model.relative_k_off:
        return at["k_off_T"] * np.divide(model.relative_k_off, model.relative_k_off[0])
    ends = affinities(model, points) if model.allowed else np.ones(1)
    return off_rate(K_D, ends[..., :1], ends[..., -1:], rho=at["rho"], k_off_T=at["k_off_T"])


def snr_scale(model: Model, points: Points) -> Any:
    """Return the SNR of a mix whose signal is 1."""
    at = built_in_values(model, points)
    return at["N"] * at["g"] ** 2 / 16


def named_index(model: Model, x: ArrayLike) -> Floats:
    """Return the index that the model names, at the SNR `x`."""
    return _INDICES[index_name(model)](np.asarray(x, float), **index_settings(model))


def ci_of_formulas(model: Model, x: Floats) -> Floats:
    """Return what `ci` is in a formula: the named index, which is 1 for an infinite SNR and NaN for a negative one."""
    return np.where(x < 0, np.nan, named_index(model, np.minimum(x, 1e300)))


def formula_at(model: Model, key: str, names: Points) -> Floats:
    """Return the model's "signal" or "index" as its formula gives it, in range or not."""
    return evaluate(getattr(formulas_of(model), key), names, partial(ci_of_formulas, model))


def _within(limits: tuple[float, float], values: Floats) -> Floats:
    return np.where((limits[0] < values) & (values < limits[1]), np.maximum(values, 0), np.nan)


def _signal(model: Model, at: Points, c: Floats, K: Floats, f: Floats, k: Floats) -> Floats:
    if not formulas_of(model).signal:
        return snr(c, K, f, sensing=model.sensing, N=16, g=1, k_off_T=k, **sensing_settings(model))
    each = formula_at(
        model, "signal", _with_last_axis({**at, "c": c}) | {"K": K, "k": k} | dict(model.type_parameters or {})
    )
    return np.where(f == 0, 0.0, f * _within(SIGNAL_RANGE, each)).sum(-1) + 0 * c


def sample_values(samples: Samples, rows: Any = ...) -> dict[str, Floats]:
    """Return all that those samples have a value of: each parameter, and as "g" their steepness over its mean."""
    return {name: values[rows] for name, values in {"g": samples.relative_steepness(), **samples.parameters}.items()}


def respond(
    model: Model, points: Points, c: ArrayLike, K_D: ArrayLike, fraction: ArrayLike, of_samples: Points | None = None
) -> tuple[Floats, Floats]:
    """Return the SNR and the index of a mix at each `c`. They are NaN where a formula is out of its range.

    `of_samples` is what `sample_values` gives for the samples at those c; by default each has its typical value. Where
    the model has values for each type, the mix lists its whole menu.
    """
    at, c = _with_last_axis(points), np.asarray(c, float)
    own: dict[str, Any] = {name: summary.typical for name, summary in summaries_of(model.environment).items()}
    own.update(of_samples or {})
    at |= own | {"g": at["g"] * own.get("g", 1.0)}
    K, f, k = (values[..., None, :] for values in np.broadcast_arrays(K_D, fraction, off_rates(model, points, K_D)))
    x = snr_scale(model, at) * _signal(model, at, c, K, f, k)
    if not formulas_of(model).index:
        return x, named_index(model, x)
    index = formula_at(model, "index", at | {"c": c, "snr": np.maximum(x, LEAST_SNR)})
    return x, np.minimum(_within(INDEX_RANGE, index), 1) + 0 * x


def penalised(model: Model, mean_ci: Any, extra: Any) -> Any:
    """Return the objective of a mix that has `extra` receptors beyond the basal N. Arrays may be xarray's."""
    if not model.N_penalty:
        return mean_ci
    cost = np.maximum(extra, 0) / model.N_penalty
    return {"exponential": mean_ci * np.exp(-cost), "linear": mean_ci - cost}[model.penalty]
