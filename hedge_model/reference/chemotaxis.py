"""The chemotactic index of a signal-to-noise ratio."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .closed_forms import Floats


def chemotactic_index(snr: ArrayLike, hill_n: float | None = None, *, cosine: bool = False) -> Floats:
    """Return how well a cell follows a gradient that it senses with a given signal-to-noise ratio.

    By default this is the paper's sqrt(2x/pi) / L_1/2(-x/2), where x is the SNR and L a Laguerre function.

    Parameters
    ----------
    snr : array_like
        The signal-to-noise ratio, as from `snr`.
    hill_n : float, optional
        Use the Hill function x^n / (1 + x^n) of the SNR as the index, with this exponent.
    cosine : bool, default False
        Use the mean cosine of the error in the estimated direction as the index.

    Returns
    -------
    numpy.ndarray
        From 0 (lost) to 1 (straight up the gradient), in the shape of `snr`.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> hs.chemotactic_index([0, 1, 100]).round(3)
    array([0.   , 0.646, 0.995])
    """
    from scipy.special import expit, i0e, i1e  # here, since checking a spec needs this module but not SciPy

    x = np.asarray(snr, float)
    if cosine and hill_n is not None:
        raise ValueError("hill_n and cosine each choose the index. Give one of them.")
    if cosine:
        return np.sqrt(np.pi * x) / 2 * (i0e(x / 2) + i1e(x / 2))
    if hill_n is not None:
        with np.errstate(divide="ignore"):
            return expit(hill_n * np.log(x))
    return np.sqrt(2 * x / np.pi) / ((1 + x / 2) * i0e(x / 4) + x / 2 * i1e(x / 4))
