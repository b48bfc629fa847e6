"""The mean of the index over an uncertain concentration, by a quadrature that shares nothing with the kernels'."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from hedge_model.model.definition import Model, needs_confirming
from hedge_model.model.environment import Environment, LogUniform, Modes, Samples, default_g
from hedge_model.model.formulas.faults import FARTHEST
from hedge_model.model.parameters import DEFAULTS, Points, built_in_values
from hedge_model.support.concentrations import in_one_unit

from .closed_forms import Floats, warn_of_own_rates
from .response import respond, sample_values

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_REACH = 200.0  # in ln c: this far from every K_D the index has reached its limit
_PANEL = 0.25  # in ln c; chosen to resolve the steepest index, Hill with n = 10
_SLIGHT = 1e-20  # a weight below which a formula is not evaluated, since it may overflow where nothing rests on it

_UNDERFLOWED = 1e-13  # a weight below which an index of 0 is taken for one that is only too small for float64


class Rule(NamedTuple):
    """The nodes of a quadrature."""

    z: Floats  # ln(c / c_star) over sigma_mu
    weight: Floats
    of_samples: Points | None = None  # their `sample_values`, if the nodes are samples


def _panels(edges: Floats, scale: float, lo: float, hi: float, fineness: int) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre nodes and weights in z, on panels that are also short in `scale` z from `lo` to `hi`."""
    if scale * (edges[1] - edges[0]) > _PANEL:
        fine = np.arange(lo, hi, _PANEL) / scale
        edges = np.union1d(edges, fine[(fine > edges[0]) & (fine < edges[-1])])
    edges = np.interp(np.arange(fineness * (len(edges) - 1) + 1) / fineness, np.arange(len(edges)), edges)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _NODES), half * _WEIGHTS


def rule_of_samples(samples: Samples, weights: Floats) -> Rule:
    """Return the samples themselves as nodes, with these weights in place of their own. Any of 0 is left out."""
    kept = weights > 0
    return Rule(samples.standardised()[0][kept], weights[kept] / weights.sum(), sample_values(samples, kept))


def _rules(model: Model, sigma_mu: float, lo: float, hi: float, fineness: int, least: float) -> Iterator[Rule]:
    """Yield rules whose weights sum to 1 in all, for an index that only changes from `lo` to `hi` in ln(c/c_star).

    The tails of a normal mode end at the `least` weight.
    """
    shape = model.environment
    if isinstance(shape, Samples):
        yield rule_of_samples(shape, shape.weights)
    elif isinstance(shape, LogUniform):
        z, weights = _panels(np.sqrt(3) * np.array([-1, 1]), sigma_mu, lo, hi, fineness)
        yield Rule(z.ravel(), weights.ravel() / (2 * np.sqrt(3)))
    else:
        modes = shape.standardised() if isinstance(shape, Modes) else [(0.0, 1.0, 1.0)]
        for mean, width, share in modes:
            centre = sigma_mu * mean
            z, weights = _panels(np.arange(-38, 38.25, 0.5), sigma_mu * width, lo - centre, hi - centre, fineness)
            weights = share * weights * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
            counts = weights > least
            yield Rule(mean + width * z[counts], weights[counts])


def _clipped(model: Model, x: ArrayLike, c_star: ArrayLike, K_D: ArrayLike) -> Floats:
    """Return each ln(c / c_star), drawn in to where the index no longer changes. Unused types have a K_D of NaN."""
    if needs_confirming(model):
        return np.clip(x, -FARTHEST, FARTHEST)
    y = np.log(K_D) - np.log(np.asarray(c_star))[..., None]
    return np.clip(x, np.nanmin(y, -1, keepdims=True) - _REACH, np.nanmax(y, -1, keepdims=True) + _REACH)


def power_mean(index: Floats, weight: Floats, aversion: ArrayLike) -> Floats:
    """Return the mean of the index along the last axis, to the power that each point's `aversion` to risk gives.

    An index of 0 makes that 0 from an aversion of 1 on, unless it is so rare that it must have underflowed.
    """
    from scipy.special import logsumexp

    t = 1 - np.asarray(aversion, float)
    if (t == 1).all():
        return (weight * index).sum(-1)
    weight = np.where((index == 0) & (weight < _UNDERFLOWED), 0.0, weight)
    weight = weight / weight.sum(-1, keepdims=True)
    with np.errstate(all="ignore"):
        logs = np.where(weight > 0, np.log(index), 0.0)
        centre = (weight * logs).sum(-1)
        excess = (weight * np.expm1(t[..., None] * (logs - centre[..., None]))).sum(-1)
        near_one = centre + np.where(t == 0, 0.0, np.log1p(excess) / t)
        far_from_one = logsumexp(t[..., None] * logs + np.log(weight), -1) / t
        mean = np.exp(np.where((abs(t) < 0.01) & np.isfinite(centre), near_one, far_from_one))
    return np.where((t <= 0) & (centre == -np.inf), 0.0, mean)


def _index_at(rule: Rule, model: Model, points: Points, K_D: ArrayLike, fraction: ArrayLike) -> Floats:
    c_star, sigma_mu = (np.asarray(points[name], float)[..., None] for name in ("c_star", "sigma_mu"))
    c = np.exp(np.log(c_star) + _clipped(model, sigma_mu * rule.z, points["c_star"], K_D))
    return respond(model, points, c, K_D, fraction, rule.of_samples)[1]


def value_over(rule: Rule, model: Model, points: Points, K_D: ArrayLike, fraction: ArrayLike) -> Floats:
    """Return the rule's mean of the index at each point, or an averse cell's power mean. Types lie on a last axis."""
    aversion = built_in_values(model, points)["risk_aversion"]
    return power_mean(_index_at(rule, model, points, K_D, fraction), rule.weight, aversion)


def distribution(
    model: Model, point: Points, K_D: ArrayLike, fraction: ArrayLike, fineness: int = 1
) -> tuple[Floats, Floats]:
    """Return the values that one mix's index takes at one point, and their weights.

    A sharp formula may need a `fineness` above 1.
    """
    lo, hi = _clipped(model, [-np.inf, np.inf], point["c_star"], K_D)
    has_light_tails = model.formulas and built_in_values(model, point)["risk_aversion"] <= 1
    rules = list(_rules(model, float(point["sigma_mu"]), lo, hi, fineness, _SLIGHT if has_light_tails else 0.0))
    indices = [_index_at(rule, model, point, K_D, fraction) for rule in rules]
    return np.concatenate(indices), np.concatenate([rule.weight for rule in rules])


def plain_mean(model: Model, point: Points, K_D: ArrayLike, fraction: ArrayLike, fineness: int = 1) -> float:
    """Return the mean index of one mix at one point, whatever its aversion."""
    return float(power_mean(*distribution(model, point, K_D, fraction, fineness), 0.0))


def plain_value(model: Model, point: Points, K_D: ArrayLike, fraction: ArrayLike, fineness: int = 1) -> float:
    """Return what the cell maximises, before any penalty on N: the mean index, or an averse cell's power mean."""
    aversion = built_in_values(model, point)["risk_aversion"]
    return float(power_mean(*distribution(model, point, K_D, fraction, fineness), aversion))


def mean_ci(
    c_star: ArrayLike,
    sigma_mu: ArrayLike,
    K_D: ArrayLike,
    fraction: ArrayLike,
    *,
    sensing: str = "snapshot",
    N: float = DEFAULTS["N"],
    g: float | None = None,
    k_off_T: ArrayLike = DEFAULTS["k_off_T"],
    hill_n: float | None = None,
    cosine: bool = False,
    finite_T: bool = False,
    environment: Environment | None = None,
) -> Any:
    """Return the chemotactic index of one mix of receptors, averaged over the concentrations that the cell may meet.

    It takes nothing from a store. `score` takes a sweep's own model and off rates, and is far faster for many points.

    Parameters
    ----------
    c_star : array_like
        The geometric mean of c. It and `K_D` are numbers in one unit, or else all are text such as "10 nM".
    sigma_mu : array_like
        The standard deviation of ln c.
    K_D : array_like
        The dissociation constant of each type.
    fraction : array_like
        Each type's share of the receptors. They must sum to 1. A type with none is left out.
    sensing : {"snapshot", "naive", "ert"}, default "snapshot"
        One look at the receptors; their occupancy averaged over a time T; or the best use of every binding in that
        time.
    N : float, default 5e4
        The number of receptors.
    g : float, optional
        The relative change in concentration across the cell; by default 0.05. For `Samples` with a steepness each it is
        their geometric mean, and by default their own.
    k_off_T : array_like, default 2
        The off rate times T: one for each type, or one for all.
    hill_n : float, optional
        Use the Hill function x^n / (1 + x^n) of the SNR as the index, with this exponent.
    cosine : bool, default False
        Use the mean cosine of the error in the estimated direction as the index.
    finite_T : bool, default False
        Use the forms that are exact for any T, where the paper's need many bindings within T.
    environment : LogUniform, Modes or Samples, optional
        The shape of the distribution of ln c, which is otherwise normal. It is shifted and stretched to `c_star` and
        `sigma_mu`, so to leave it as it is, pass its own.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 1. It is an array if `c_star` or `sigma_mu` is.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> round(hs.mean_ci(350, 2.3, K_D=[25, 5000], fraction=[0.5, 0.5]), 4)
    0.5625
    """
    c_star, K_D = in_one_unit(c_star=c_star, K_D=K_D)
    labelled: Any = None
    if getattr(c_star, "dims", ()) and getattr(sigma_mu, "dims", ()):  # xarray's arrays pair up by name, not by place
        labelled = c_star = cast(Any, c_star) + 0 * cast(Any, sigma_mu)
        sigma_mu = 0 * labelled + sigma_mu
    c, sigma = np.broadcast_arrays(np.asarray(c_star, float), np.asarray(sigma_mu, float))
    if not ((c > 0) & (sigma >= 0)).all():
        raise ValueError(f"c_star = {c} must be positive, and sigma_mu = {sigma} not negative.")
    if not isinstance(environment, Environment | None):
        raise ValueError(f"environment is a {type(environment).__name__}: give a LogUniform, Modes or Samples.")
    if environment and environment.most_sigma_mu == 0 and sigma.any():
        raise ValueError(f"sigma_mu = {sigma} cannot be had from an environment with one concentration: use 0.")
    K, f = (np.atleast_1d(np.squeeze(np.asarray(values, float))) for values in (K_D, fraction))
    if K.shape != f.shape or f.ndim > 1 or not (f.min() >= 0 and abs(f.sum() - 1) < 1e-4):
        raise ValueError(f"fraction = {f} must hold one share for each K_D, none negative, summing to 1.")
    warn_of_own_rates(fraction, k_off_T)
    rates = np.broadcast_to(np.asarray(k_off_T, float), f.shape)
    used = [i for i in np.argsort(-rates) if f[i] > 0]  # the fastest first, since the others' rates are over its own

    kinds: dict[str, Any] = {"hill_n": hill_n, "cosine": cosine, "finite_T": finite_T}
    model = Model(sensing, relative_k_off=tuple(rates[used]), environment=environment, **kinds)
    point = {"c_star": 1.0, "N": N, "g": default_g(environment) if g is None else g, "k_off_T": rates[used[0]]}

    means = np.zeros(c.shape)
    for place in np.ndindex(c.shape):
        means[place] = plain_mean(model, point | {"sigma_mu": sigma[place]}, K[used] / c[place], f[used])
    if labelled is not None:
        return labelled.copy(data=means).drop_attrs(deep=False).rename("mean_ci")
    return means if means.ndim else float(means)
