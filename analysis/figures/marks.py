"""What is drawn over a panel: the line around the points that hedge, and the allowed K_D."""

import math
from typing import Any

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from hedge_model.model.words import plain

from ..description.colours import OUTLINE
from ..description.quantities import HEDGED
from ..description.words import affinity_marks
from ..numbers.slices import MATTERS, objective_of

_POINTS = 6.5  # the size of a mark's label
_LETTER = 0.6 * _POINTS / 72  # inches, on average


def _continued(root: NDArray) -> NDArray:
    """Return the root of a gain, continued below 0 into the points of one type that border on those of a mix.

    A gain starts as the square of the distance from the border. So its root is straight there, but for the floor at 0,
    which would pull a contour to the nearest points of the grid.
    """
    padded, guesses = np.pad(root, 2, constant_values=np.nan), []
    for axis in (0, 1):
        for step in (1, -1):
            near, far = (np.roll(padded, k * step, axis)[2:-2, 2:-2] for k in (1, 2))
            guesses.append(np.where((near > 0) & (far > near), np.minimum(2 * near - far, 0), np.nan))
    counts = np.isfinite(guesses).sum(0)
    return np.where((root == 0) & (counts > 0), np.nansum(guesses, 0) / np.maximum(counts, 1), root)


def outline_hedging(ax: Any, ds: xr.Dataset, x: str, y: str) -> list[Line2D]:
    """Draw the contour at which a mix gains MATTERS of its objective, on a map of `ds`, which is in memory."""
    share = (ds["hedging_gain"] / objective_of(ds)).squeeze().transpose(y, x).values.clip(0)
    scales = ax.xaxis.get_transform(), ax.yaxis.get_transform()
    across, up = (scale.transform(ds[name].values.astype(float)) for scale, name in zip(scales, (x, y), strict=True))
    contours: Any = contour_generator(
        across, up, np.ma.masked_invalid(_continued(np.sqrt(share))), line_type="Separate"
    )
    if not (pieces := contours.lines(math.sqrt(MATTERS))):
        return []
    line = np.concatenate([np.vstack([piece, (np.nan, np.nan)]) for piece in pieces])
    ends = (scale.inverted().transform(values) for scale, values in zip(scales, line.T, strict=True))
    return ax.plot(*ends, label=HEDGED, scalex=False, scaley=False, color=OUTLINE, lw=0.9)


def mark_affinities(ax: Any, ds: xr.Dataset, inches: float) -> list[Line2D]:
    """Along the top of a c_star axis of about that length. A label that would touch the one before is left out."""
    (lo, hi), free = ax.get_xlim(), -np.inf
    marks = [(K, name) for K, name in affinity_marks(ds) if lo <= K <= hi]
    above: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", "ha": "center"}
    for K, name in marks:
        ax.annotate("▾", (K, 1), (0, 2), va="center", **above)
        place = inches * (ax.transScale + ax.transLimits).transform((K, ax.get_ylim()[1]))[0]
        half = _LETTER * len(plain(name)) / 2
        if (middle := np.clip(place, half, inches - half)) - half > free:
            ax.annotate(name, (K, 1), (72 * (middle - place), 5), va="bottom", size=_POINTS, **above)
            free = middle + half
    if not marks:
        return []
    ax.set_title(ax.get_title(), pad=16)
    name = "$K_D$" if "K_D" in ds.coords else "limits of $K_D$"
    return [Line2D([], [], color="black", ls="", marker="v", ms=3, label=name)]
