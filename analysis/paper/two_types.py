"""Figs. 1, 4, 7, 8 and 9: maps over (c_star, sigma_mu) for a menu of two types, A and B."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from hedge_model import c_bal, off_rate, snr

from ..description.colours import BLUE, ORANGE, VERMILION
from ..description.words import caption, units_of
from ..figures.keys import colour_bar, colouring
from ..figures.single_plots import plot_map
from ..figures.style import COLUMN, PAGE, grid, set_ticks
from ..numbers.parameters import spec_of

EXTENDED = ("fraction", "mean_ci", "hedging_gain", "fractional_gain")
_MIXES = (("all A", 1.0, ORANGE, "-"), ("all B", 0.0, VERMILION, "--"), ("50-50", 0.5, BLUE, "-."))


def _snr_curves(ds: xr.Dataset, ax: Axes) -> None:
    model, K_D = spec_of(ds)["model"], ds["K_D"].values
    c = np.geomspace(ds["c_star"][0].item() / 1.3, ds["c_star"][-1].item() * 1.3, 300)
    rates = off_rate(K_D, *K_D, rho=float(ds["rho"]), k_off_T=model["k_off_T"])
    for name, f, colour, dashes in _MIXES:
        signal = snr(c, K_D, [f, 1 - f], sensing=model["sensing"], N=model["N"], g=model["g"], k_off_T=rates)
        ax.plot(c, signal, dashes, color=colour, label=name)
    ax.set(xscale="log", xlabel=f"concentration $c_0$ ({units_of(ds)})")


def _mark(top: Axes, bottom: Axes, c: float, name: str, dashes: str) -> None:
    """A line through both panels, named above the map."""
    top.axvline(c, color="0.5", linestyle=dashes, linewidth=0.7, zorder=0)
    outline = [withStroke(linewidth=1.8, foreground="0.25")]
    bottom.axvline(c, color="white", linestyle=dashes, linewidth=0.9, path_effects=outline, label=name)
    bottom.annotate(name, (c, 1), (0, 3), xycoords=("data", "axes fraction"), textcoords="offset points", ha="center")


def fractions(ds: xr.Dataset) -> Figure:
    """Figs. 1 and 4: the SNR of three mixes, above the best fraction of A, for each rho."""
    averaging, count = spec_of(ds)["model"]["sensing"] != "snapshot", ds.sizes["rho"]
    figure, (tops, bottoms) = grid(2, count, PAGE if count > 1 else COLUMN, 4.1, sharey="row", height_ratios=(1, 1.6))
    K_A, K_B = ds["K_D"].values
    for i, (top, bottom) in enumerate(zip(tops, bottoms, strict=True)):
        part = ds.isel(rho=i)
        _snr_curves(part, top)
        mesh = plot_map(part, "fraction", bottom)
        top.set_xlim(bottom.get_xlim())
        set_ticks(top.xaxis)
        if averaging:
            top.set(title=caption(part, ["rho"]), yscale="log", ylim=(1e-2, 1e4))
            set_ticks(top.yaxis)
            marks = [(c_bal(K_A, K_B, float(part["rho"])), r"$c_\mathrm{bal}$", "--")]
            bottom.set_xlabel(f"$c_*$ ({units_of(ds)})")
            top.set_xlabel(f"$c_0$ ({units_of(ds)})")
        else:
            top.set_ylim(bottom=0)
            marks = [(K_A, "$K_A$", "--"), (math.sqrt(K_A * K_B), r"$\sqrt{K_A K_B}$", ":"), (K_B, "$K_B$", "--")]
        for c, name, dashes in marks:
            if math.isfinite(c):
                _mark(top, bottom, c, name, dashes)
        if i:
            bottom.set_ylabel("")
    tops[0].set_ylabel("SNR")
    figure.legend(*tops[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    colour_bar(figure, mesh, list(bottoms), ds, "fraction", pad=0.02).set_label("fraction of type A")
    return figure


def columns(ds: xr.Dataset, quantities: tuple[str, ...]) -> Figure:
    """Figs. 7 to 9: a column for each quantity under one colour bar, and a row for each rho."""
    rows = ds.sizes["rho"]
    figure, axes = grid(rows, len(quantities), PAGE, 1.0 + 1.55 * rows, sharex=True, sharey=True)
    for column, quantity in zip(axes.T, quantities, strict=True):
        shared = colouring(ds, quantity)
        for i, ax in enumerate(column):
            mesh = plot_map(ds.isel(rho=i), quantity, ax, **shared)
            ax.set_xlabel(f"$c_*$ ({units_of(ds)})")
            ax.label_outer()
        bar = colour_bar(figure, mesh, list(column), ds, quantity, location="top", aspect=15, pad=0.04 / rows)
        if quantity == "fraction":
            bar.set_label("fraction of type A")
    if rows > 1:
        for i, ax in enumerate(axes[:, 0]):
            ax.set_ylabel(f"{caption(ds.isel(rho=i), ['rho'])}\n{ax.get_ylabel()}")
    return figure


def changed_strategy(paper: xr.Dataset, exact: xr.Dataset) -> Figure:
    """Fig. 4's best fraction of A with finite_T, above its change from the paper's, for each rho."""
    figure, (tops, bottoms) = grid(2, exact.sizes["rho"], PAGE, 3.9, sharex=True, sharey=True)
    change = (exact["fraction"] - paper["fraction"]).isel(type=0, drop=True)
    both = exact.assign(change=change.assign_attrs(long_name="change from Fig. 4"))
    for i, (top, bottom) in enumerate(zip(tops, bottoms, strict=True)):
        part = both.isel(rho=i)
        meshes = plot_map(part, "fraction", top), plot_map(part, "change", bottom, cmap="PuOr_r", vmin=-1, vmax=1)
        top.set_title(caption(part, ["rho"]))
        for ax in (top, bottom):
            ax.set_xlabel(f"$c_*$ ({units_of(exact)})")
            ax.label_outer()
    colour_bar(figure, meshes[0], list(tops), both, "fraction", pad=0.02).set_label("fraction of type A")
    colour_bar(figure, meshes[1], list(bottoms), both, "change", pad=0.02)
    figure.suptitle(f"Fig. 4 for its true averaging time, $k_-T$ = {spec_of(exact)['model']['k_off_T']:g}")
    return figure
