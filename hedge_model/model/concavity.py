"""At which points a model's mean index is concave in the fractions, and what can then be proved.

Whatever a `signal` is, the SNR is linear in the fractions. So a model of formulas is concave wherever its index is
concave in the SNR, and for an `index` formula that can depend on the point's parameters. A power mean of concave
functions is concave, so an aversion to risk changes none of this.
"""

import numpy as np
from numpy.typing import NDArray

from .definition import Model, formula_is_concave, formulas_of, is_averse, is_provable, point_names, sensing_of
from .formulas.intervals import Interval
from .formulas.tree import uses
from .parameters import Points


def _of_the_index(model: Model, points: Points) -> dict[str, NDArray]:
    """Return the values of those parameters of the points that the index formula uses."""
    formulas = formulas_of(model)
    return {name: np.asarray(points[name], float) for name in point_names(model) if uses(formulas.index, name)}


def concave_at(model: Model, points: Points) -> NDArray[np.bool_]:
    """Say where the model is known to be concave. The result broadcasts against the points."""
    if model.concave or not (sensing_of(model).concave and formulas_of(model).index):
        return np.asarray(model.concave)
    parameters = {name: Interval(values, values) for name, values in _of_the_index(model, points).items()}
    return np.asarray(formula_is_concave(model, parameters))


def has_bounds(model: Model, concave: bool) -> bool:
    """Say whether a point has a `headroom` and can be proved, given whether it is concave."""
    return is_provable(model) or (concave and bool(model.menu))


def why_no_proof(model: Model, points: Points) -> str | None:
    """Return the reason, if some of the points cannot be proved."""
    if is_provable(model):
        return None
    who_has = "formulas have" if model.formulas else "an averse cell has" if is_averse(model) else "this kind has"
    if not model.menu:
        return f"{who_has} a proof only on a menu of K_D, since nothing bounds the curvature over a range"
    own = _of_the_index(model, points)
    concave, *values = np.broadcast_arrays(concave_at(model, points), *own.values())
    unknown = ~concave & np.isfinite(values).all(axis=0)  # a point that is not finite fails anyway
    if not unknown.any():
        return None
    if not sensing_of(model).concave:
        return f"{who_has} a proof only where the SNR is concave, and {model.sensing} sensing is not"
    where = " and ".join(f"{name} = {column[unknown][0]:g}" for name, column in zip(own, values, strict=True))
    reason = f"{who_has} a proof only where the index is concave in the SNR, and this one is not known to be"
    return f"{reason} at {where}" if where else reason
