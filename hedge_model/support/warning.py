"""The one class of warning, which the sweep and the analysis both give."""

import sys
import warnings
from types import FrameType

_PACKAGES = ("analysis", "cluster", "hedge_model", "sweep")


class SweepWarning(UserWarning):
    """Something is legal but probably not meant, or needs a look before the results are used.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always", category=hs.SweepWarning) as caught:
    ...     ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": 1, "R": 3}})
    >>> print(caught[0].message)
    spec: grid.R: 3 is more than the 2 types on the menu, and adds nothing.
    """


def warn(message: str) -> None:
    """Give a SweepWarning that points at the user's own line, however deep in our code it arises."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SweepWarning, stacklevel=level)
