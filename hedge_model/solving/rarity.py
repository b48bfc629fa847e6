"""Whether an averse cell's answer rests on concentrations that are hardly ever met."""

import numpy as np

from hedge_model.model.definition import Model, is_averse
from hedge_model.model.parameters import Points, most_sigma_mu, parameters_of

_RARE = 1e-6
_MOST_EFFECT = 0.1  # chosen: of the objective
_POINTS = 4  # that are looked at: those whose weight lies furthest out


def _effect_of_the_rarest(model: Model, point: Points) -> float:
    """Return the factor by which a single type's power mean rises, if its worst concentrations are never met.

    Every gain is measured from a single type, and the one that is nearest c_star stands for the best.
    """
    from hedge_model.reference.means import distribution, power_mean
    from hedge_model.reference.response import affinities

    allowed = affinities(model, point)
    K_D = allowed if model.menu else np.clip([point["c_star"]], *allowed)
    fraction = np.arange(len(K_D)) == abs(np.log(K_D / point["c_star"])).argmin()
    with np.errstate(all="ignore"):
        index, weight = distribution(model, point, K_D, fraction.astype(float))
        order = np.argsort(index)
        order = order[np.isfinite(index[order])]
        index, weight = index[order], weight[order]
        is_common = np.cumsum(weight) >= _RARE
        if not is_common.any():
            return 1.0
        whole, common = (power_mean(index[kept], weight[kept], point["risk_aversion"]) for kept in (..., is_common))
        return float(common / whole)


def caution_of_rarity(model: Model, points: Points) -> str | None:
    """Return a warning, if at some of the points the objective rests on what is met less than once in a million."""
    if not is_averse(model) or not (np.asarray(points["risk_aversion"]) > 1).any():
        return None
    arrays = np.broadcast_arrays(*(np.asarray(values, float) for values in points.values()))
    columns = {name: array.ravel() for name, array in zip(points, arrays, strict=True)}
    is_valid = columns["sigma_mu"] <= most_sigma_mu(model)
    for name, column in columns.items():
        lo, hi = parameters_of(model)[name].limits
        is_valid &= (lo <= column) & (column <= hi)
    reach = np.where(is_valid, (columns["risk_aversion"] - 1) * columns["sigma_mu"], 0.0)
    for i in np.argsort(-reach, kind="stable")[:_POINTS]:
        point = {name: float(column[i]) for name, column in columns.items()}
        if reach[i] > 0 and _effect_of_the_rarest(model, point) > 1 + _MOST_EFFECT:
            return (
                f"at {point['risk_aversion']:g} and sigma_mu = {point['sigma_mu']:g}, the objective rests on "
                "concentrations rarer than one in a million, and so on the assumed tails of the environment. Lower "
                "one of the two, or give an environment with ends, such as loguniform or samples."
            )
    return None
