"""What is drawn over a panel: the line around the cells that hedge, and the allowed K_D."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D

from hedge_model.words import plain

from ..description.colours import OUTLINE
from ..description.quantities import HEDGED
from ..description.words import affinity_marks

_POINTS = 6.5  # the size of a mark's label
_LETTER = 0.6 * _POINTS / 72  # inches, on average


def outline_hedging(ax: Any, mesh: Any, n_types: xr.DataArray) -> list[Line2D]:
    """Along the edges between cells of one type and of several. So it claims nothing between the points of the grid."""
    hedges, corners = np.sign(n_types.values - 1.5), mesh.get_coordinates().data
    pieces = []
    for cells, points in ((hedges, corners), (hedges.T, corners.swapaxes(0, 1))):
        for i, j in np.argwhere(cells[:-1] * cells[1:] < 0):
            pieces += [points[i + 1, j], points[i + 1, j + 1], (np.nan, np.nan)]
    return (
        ax.plot(*np.transpose(pieces), label=HEDGED, scalex=False, scaley=False, color=OUTLINE, lw=0.7)
        if pieces
        else []
    )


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
