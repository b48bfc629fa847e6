"""What a colour or a marker's size stands for, and the key that says so."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..description.colours import BLUE
from ..description.quantities import colour_scale, label_of, lookup, values_of
from .style import set_ticks

AREA, LEAST_AREA = 30.0, 0.08  # of a branch's marker for a fraction of 1; and the fraction below which it stays visible
PENDING = {"facecolor": "0.93", "hatch": "////", "edgecolor": "0.65"}


def colouring(ds: xr.Dataset, name: str) -> dict[str, Any]:
    """A `cmap` and `norm` that span all of `ds`, for its panels to share."""
    scale = colour_scale(lookup(ds, name), values_of(ds, name).values)
    cmap = colormaps[scale.colours]
    if scale.kind == "count":
        count = round(scale.hi - scale.lo)
        return {"cmap": cmap.resampled(count), "norm": BoundaryNorm(scale.lo + np.arange(count + 1), count)}
    return {"cmap": cmap, "norm": (LogNorm if scale.kind == "log" else Normalize)(scale.lo, scale.hi)}


def colour_bar(figure: Figure, mesh: Any, axes: Any, ds: xr.Dataset, quantity: str, **options: Any) -> Any:
    bar = figure.colorbar(mesh, ax=axes, label=label_of(ds, quantity), **options)
    set_ticks(bar.ax.xaxis if bar.orientation == "horizontal" else bar.ax.yaxis, lookup(ds, quantity).scale == "count")
    return bar


def size_key(area: float) -> list[Line2D]:
    """To the markers of a branch plot, where a fraction of 1 has that area."""
    labels = {1: "fraction 1", 0.3: "0.3", LEAST_AREA: f"{LEAST_AREA:g} or less"}
    looks: dict[str, Any] = {"color": BLUE, "ls": "", "marker": "o", "mew": 0}
    return [Line2D([], [], ms=math.sqrt(area * share), label=label, **looks) for share, label in labels.items()]
