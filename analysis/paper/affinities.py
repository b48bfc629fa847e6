"""Fig. 2, and its counterpart under time averaging, which the paper leaves open."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ..description.colours import VERMILION
from ..description.words import caption, units_of
from ..figures.keys import AREA, colour_bar, colouring, size_key
from ..figures.single_plots import plot_branches, plot_map
from ..figures.style import COLUMN, PAGE, grid, set_ticks
from ..numbers.parameters import spec_of
from ..numbers.slices import MATTERS, fewest_types, types_that_matter


def branching(ds: xr.Dataset) -> Figure:
    """Fig. 2. The grey curves are p(ln c) at three sigma_mu."""
    figure, ((ax,),) = grid(1, 1, COLUMN, 3.0)
    plot_branches(fewest_types(ds), ax)
    ax.set_ylim(ds["c_star"].item() * 1e-7, ds["c_star"].item() * 1e7)
    set_ticks(ax.yaxis)
    for sigma in (0.8, 1.6, 4.5):
        x = np.linspace(-3.2, 3.2, 200) * sigma
        ax.plot(sigma * 1.35 ** np.exp(-((x / sigma) ** 2) / 2), ds["c_star"].item() * np.exp(x), "0.6", lw=0.8)
    ax.annotate(r"$p(\ln c_0)$", (0.8, ds["c_star"].item() * 30), color="0.4", ha="center")
    figure.legend(handles=size_key(AREA), ncols=3, handletextpad=0, loc="outside upper center")
    return figure


def across_rho(ds: xr.Dataset) -> Figure:
    """The best affinities of a range at its middle c_star, above the number of types at every c_star."""
    figure, (tops, bottoms) = grid(2, ds.sizes["rho"], PAGE, 4.3, sharey="row")
    best, ends = ds.assign(n_types=types_that_matter(ds)).isel(R=-1), spec_of(ds)["receptors"]["K_D"]
    middle, shared = ds.sizes["c_star"] // 2, colouring(best, "n_types")
    for i, (top, bottom) in enumerate(zip(tops, bottoms, strict=True)):
        part = best.isel(rho=i)
        line = fewest_types(ds.isel(rho=i, c_star=middle), MATTERS, relative=True)
        shares = line["fraction"].values[line["fraction"].values > 0]
        looks: dict[str, Any] = {"s": 9, "color": None, "c": shares, "cmap": "plasma_r", "norm": LogNorm(0.003, 1)}
        markers = plot_branches(line.drop_vars("R"), top, **looks)  # the note below has its rule
        top.set(title=caption(part, ["rho"]), ylim=(ends["min"] / 1.6, ends["max"] * 1.6))
        set_ticks(top.yaxis)
        mesh = plot_map(part, "n_types", bottom, **shared)
        mark = bottom.axvline(ds["c_star"][middle].item(), color=VERMILION, linestyle=":", linewidth=1.2)
        bottom.set_xlabel(f"$c_*$ ({units_of(ds)})")
        if i:
            top.set_ylabel("")
            bottom.set_ylabel("")
    colour_bar(figure, mesh, list(bottoms), best, "n_types", pad=0.02)
    bar = figure.colorbar(markers, ax=list(tops), label="fraction of the receptors", pad=0.02, extend="min")
    set_ticks(bar.ax.yaxis)
    note = f"{caption(line, ['c_star'])}, as in the row above. Neither row has a type that adds under {MATTERS:.1%}."
    figure.legend([mark], [note], loc="outside lower center")
    return figure
