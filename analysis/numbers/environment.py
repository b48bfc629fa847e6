"""How often each concentration is met."""

import math

import numpy as np
from numpy.typing import NDArray

from hedge_model import LogUniform, Model, Samples


def cumulative(model: Model, sigma_mu: float, x: NDArray) -> NDArray:
    """The probability that ln(c / c_star) is below each x."""
    from scipy.special import ndtr

    shape, z = model.environment, x / max(sigma_mu, 1e-300)
    if isinstance(shape, LogUniform):
        return np.clip(0.5 + z / (2 * math.sqrt(3)), 0, 1)
    if isinstance(shape, Samples):
        places, shares = shape.standardised()
        return np.concatenate([[0], np.cumsum(shares)])[np.searchsorted(places, z)]
    modes = shape.standardised() if shape else [(0.0, 1.0, 1.0)]
    return np.sum([share * (ndtr((z - mean) / width) if width else z > mean) for mean, width, share in modes], 0)
