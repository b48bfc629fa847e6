"""What a colour or a marker's size stands for, and the key that says so."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..description.colours import BLUE
from ..description.quantities import label_of, lookup, values_of
from .style import log_ticks

AREA, LEAST_AREA = 30.0, 0.08  # of a branch's marker for a fraction of 1; and the fraction below which it stays visible
PENDING = {"facecolor": "0.93", "hatch": "////", "edgecolor": "0.65"}


def colouring(ds: xr.Dataset, name: str) -> dict[str, Any]:
    """A `cmap` and `norm` that span all of `ds`, for its panels to share."""
    quantity, values = lookup(ds, name), values_of(ds, name).values
    values = values[np.isfinite(values)]
    lo, hi = (values.min(), values.max()) if values.size else (1, 1)
    cmap = colormaps[quantity.colours]
    if quantity.scale == "count":
        return {
            "cmap": cmap.resampled(max(2, int(hi))),
            "norm": BoundaryNorm(np.arange(0.5, max(2, hi) + 1), max(2, int(hi))),
        }
    if name == "shortfall" and lo < -1e-3 * max(hi, 1e-6):
        return {"cmap": colormaps["PuOr_r"], "norm": CenteredNorm(0, max(hi, -lo))}
    if quantity.scale == "log":
        return {"cmap": cmap, "norm": LogNorm(lo, hi) if hi > 1.01 * lo else LogNorm(lo / 2, hi * 2)}
    return {"cmap": cmap, "norm": Normalize(min(0, lo), 1 if quantity.scale == "unit" else hi or 1)}


def colour_bar(figure: Figure, mesh: Any, axes: Any, ds: xr.Dataset, quantity: str, **options: Any) -> Any:
    bar = figure.colorbar(mesh, ax=axes, label=label_of(ds, quantity), **options)
    axis = bar.ax.xaxis if bar.orientation == "horizontal" else bar.ax.yaxis
    if lookup(ds, quantity).scale == "count":
        bar.minorticks_off()
        bar.set_ticks(MaxNLocator(integer=True))
    elif lookup(ds, quantity).scale == "log":
        log_ticks(axis, mesh.norm.vmin, mesh.norm.vmax)
    return bar


def size_key(area: float) -> list[Line2D]:
    """To the markers of a branch plot, where a fraction of 1 has that area."""
    labels = {1: "fraction 1", 0.3: "0.3", LEAST_AREA: f"{LEAST_AREA:g} or less"}
    looks: dict[str, Any] = {"color": BLUE, "ls": "", "marker": "o", "mew": 0}
    return [Line2D([], [], ms=math.sqrt(area * share), label=label, **looks) for share, label in labels.items()]
