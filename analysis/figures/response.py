"""The plot of one cell: what its best mix does at each concentration."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hedge_model import Samples

from ..description.colours import BLUE, ORANGE
from ..description.words import names_of, response_name, units_of
from ..numbers.environment import cumulative
from ..numbers.mixes import response
from ..numbers.parameters import model_of, parameter, require_whole_mixes
from ..numbers.rivals import best_single
from ..numbers.slices import ascending, is_solved
from .single_plots import axes_or_new, in_memory
from .style import set_ticks

_POINTS = 400
_BEYOND, _FARTHEST = 4.0, 30.0  # in ln c from the K_D: how far the axis goes at least, and at most
_DENSITY_HEIGHT = 0.3


def plot_response(ds: xr.Dataset, ax: Axes | None = None) -> list[Line2D]:
    """The index against c for one cell's best mix and for the best single type, over the environment's density.

    Pick the cell first, with `nearest`; of several R, the largest is taken. Triangles mark the K_D.
    """

    model, cell = model_of(ds), in_memory(ascending(ds, "R", "type").isel(R=-1, missing_dims="ignore"), [])
    require_whole_mixes(cell)
    if not is_solved(cell):
        raise ValueError("This cell is not solved, so it has no best mix to draw. See its `status`.")
    ax = axes_or_new(ax)
    c_star, sigma_mu = float(parameter(cell, "c_star")), float(parameter(cell, "sigma_mu"))
    y = np.log(cell["K_D"].values[cell["fraction"].values > 0] / c_star)
    lo = max(min(y[0] - _BEYOND, -3.5 * sigma_mu, -1), min(y[0] - _FARTHEST, -1))
    hi = min(max(y[-1] + _BEYOND, 3.5 * sigma_mu, 1), max(y[-1] + _FARTHEST, 1))

    edges = np.linspace(lo, hi, 61 if isinstance(model.environment, Samples) else _POINTS)
    density = np.diff(cumulative(model, sigma_mu, edges))
    height = _DENSITY_HEIGHT * density / (density.max() or 1)
    ax.stairs(height, c_star * np.exp(edges), fill=True, color="0.85", label="how often $c$ is met")

    c, lines = c_star * np.exp(np.linspace(lo, hi, _POINTS)), []
    for name, mix, colour, dashes in (
        ("best mix", cell, BLUE, "-"),
        ("best single type", best_single(cell, model), ORANGE, "--"),
    ):
        lines += ax.plot(
            c, response(mix, c)["ci"], dashes, color=colour, label=f"{name}: mean {float(mix['mean_ci']):.3g}"
        )
        used = np.flatnonzero(mix["fraction"].values > 0)
        level, marker = (1.04, "v") if mix is cell else (0.02, "^")
        ax.scatter(mix["K_D"].values[used], [level] * len(used), 18, colour, marker=marker, zorder=3, clip_on=False)
    names = names_of(cell)
    for i in np.flatnonzero(cell["fraction"].values > 0):
        share = f"{100 * float(cell['fraction'][i]):.2g}%".replace("1e+02", "100")
        place, text = (float(cell["K_D"][i]), 1.04), f"{names[i]}\n{share}" if names else share
        ax.annotate(text, place, (0, 4), textcoords="offset points", ha="center", va="bottom", color=BLUE, size="small")
    ax.set(xscale="log", xlim=(c[0], c[-1]), ylim=(0, 1.22), yticks=np.linspace(0, 1, 6))
    ax.set(xlabel=f"concentration $c$ ({units_of(ds)}); triangles mark $K_D$", ylabel=response_name(ds))
    set_ticks(ax.xaxis)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False)
    return lines
