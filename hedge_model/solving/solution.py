"""What the solver answers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.definition import Model
from hedge_model.model.parameters import Points
from hedge_model.reference.response import affinities


@dataclass(frozen=True)
class Solution:
    """What `solve` returns: arrays of the shape (points..., R), with a last axis of types for `fraction` and `K_D`.

    Attributes
    ----------
    mean_ci : numpy.ndarray
        The mean chemotactic index of the best mix.
    fraction : numpy.ndarray
        Each type's share of the receptors.
    n_types : numpy.ndarray
        The number of types in use.
    hedging_gain : numpy.ndarray
        The objective less that of the best single type.
    headroom : numpy.ndarray
        A bound on what any number of types could add to `mean_ci`, or to an averse cell's power mean. For that cell,
        and for formulas, it is NaN unless the model is concave and has a menu.
    status : numpy.ndarray
        Each point's `Status`.
    K_D : numpy.ndarray or None
        The dissociation constants in use, in the unit of c_star; None for a menu.
    N_opt : numpy.ndarray or None
        The best number of receptors; None where N is fixed.
    objective : numpy.ndarray or None
        What is maximised, where that is not `mean_ci`: the power mean of an averse cell, and what is left after the
        penalty on added receptors. None if there is neither.
    gap : numpy.ndarray or None
        A bound on what another mix of at most R types could add; None without `prove`.
    reason : str or None
        Why some points are not solved: a line for each cause, with its remedy. None if all are solved.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> hs.solve(hs.Model(menu=(25, 5000)), 350, [0, 1, 2], R=[1, 2]).mean_ci.shape
    (3, 2)
    """

    mean_ci: NDArray
    fraction: NDArray
    n_types: NDArray
    hedging_gain: NDArray
    headroom: NDArray
    status: NDArray
    K_D: NDArray | None
    N_opt: NDArray | None
    objective: NDArray | None
    gap: NDArray | None = None
    reason: str | None = None


def affinities_in(found: Solution, model: Model, points: Points) -> NDArray:
    """Return the K_D of each of a solution's fractions, also where the solution leaves them to the menu."""
    if found.K_D is not None:
        return found.K_D
    return np.broadcast_to(affinities(model, points)[..., None, :], found.fraction.shape)
