"""Single plots, each on an Axes of the caller's or in a new figure."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D

from hedge_model import Status

from ..description.colours import BLUE, CYCLE, FAILED
from ..description.quantities import colour_scale, label_of, lookup, values_of
from ..description.words import caption, label, names_of, rule_for_R
from ..numbers.computed import is_computed, name_for, variable_alone
from ..numbers.joined import claiming, fits_its_spec
from ..numbers.parameters import require_dataset
from ..numbers.slices import is_solved, without_samples
from ..numbers.thinning import thinned
from .keys import AREA, LEAST_AREA, PENDING, colour_bar, colouring, size_key
from .style import pyplot_figure, scale_axis, set_ticks

MOST_POINTS = 400  # along an axis: more than a panel has pixels for
MOST_MARKERS = 70  # along the axis of a branch plot


def in_memory(ds: xr.Dataset, axes: list[str], most: int = MOST_POINTS) -> xr.Dataset:
    """In memory, with `axes` as its only dimensions besides `type`."""
    require_dataset(ds)
    if isinstance(ds, xr.DataArray):
        raise ValueError('A plot takes a Dataset. Make one of this array with `.to_dataset(name="change")`.')
    ds = without_samples(ds)
    if missing := [name for name in axes if name not in ds.coords]:
        raise ValueError(f"The Dataset has no axis {missing[0]}. It has {', '.join(map(str, ds.dims))}.")
    others = [name for name in ds.dims if name not in (*axes, "type")]
    if long := [str(name) for name in others if ds.sizes[name] > 1]:
        instead = f' Or draw along it, with x="{long[0]}".' if axes and len(long) == 1 else ""
        raise ValueError(
            f"This plot is {'over ' + ' and '.join(axes) if axes else 'of one point'}. "
            f"Pick one {' and one '.join(long)} first, with `nearest`.{instead}"
        )
    ds = ds.squeeze(others).expand_dims([name for name in axes if name not in ds.dims])
    return thinned(ds, most).transpose(*axes, ...)


def _to_draw(ds: xr.Dataset, quantity: str, axes: list[str]) -> tuple[xr.Dataset, str]:
    """Return the slice in memory, and the name of its variable to draw."""
    ds = in_memory(ds, axes)
    if quantity in ds.data_vars and is_computed(ds):
        return variable_alone(ds, quantity), name_for(quantity)
    return ds, quantity


def axes_or_new(ax: Axes | None) -> Axes:
    return pyplot_figure(layout="constrained").subplots() if ax is None else ax


def plot_map(
    ds: xr.Dataset, quantity: str, ax: Axes | None = None, *, x: str = "c_star", y: str = "sigma_mu", **options: Any
) -> QuadMesh:
    """Plot a quantity over two axes. Pending points are hatched, and failed or unconverged ones are vermilion.

    Parameters
    ----------
    ds : xarray.Dataset
        With no long dimension but `x` and `y`. Pick along the others with `nearest`.
    quantity : str
        "mean_ci", "hedging_gain", "fractional_gain", "fraction" (of the tightest type), "mean_K_D", "K_D_span" (the
        weakest in use over the tightest), "n_types" (those that matter), or any other variable of `ds`. One of your own
        is labelled by its ``long_name``, or else by its name.
    ax : matplotlib.axes.Axes, optional
        By default, that of a new figure with a colour bar.
    x : str, default "c_star"
        The axis across.
    y : str, default "sigma_mu"
        The axis upwards.
    **options
        For matplotlib's ``pcolormesh``, such as ``vmin``, ``vmax`` and ``cmap``.

    Returns
    -------
    matplotlib.collections.QuadMesh
        With an `ax` of your own, give this to ``colorbar``.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": [10, 100, 1000], "sigma_mu": [0, 1, 2, 3]}})
    >>> hs.plot_map(ds, "hedging_gain").figure.savefig("gain.pdf")
    """
    (ds, quantity), is_new = _to_draw(claiming(ds, fits_its_spec(ds)), quantity, [y, x]), ax is None
    values, ax = values_of(ds, quantity).transpose(y, x).values, axes_or_new(ax)
    edges = scale_axis(ax, "x", ds, x), scale_axis(ax, "y", ds, y)
    defaults: dict[str, Any] = colouring(ds, quantity) | {"rasterized": True}
    if {"vmin", "vmax"} & set(options):
        del defaults["norm"]
    mesh = ax.pcolormesh(*edges, np.ma.masked_invalid(values), **defaults | options)
    pending = (ds["status"] == int(Status.PENDING)).values
    if pending.any():
        ax.patch.set(**PENDING)
    if (failed := (ds["status"] > int(Status.SOLVED)).values).any():
        ax.pcolormesh(*edges, np.ma.masked_equal(failed, False), cmap=ListedColormap([FAILED]), rasterized=True)
    if is_new:
        colour_bar(ax.figure, mesh, ax, ds, quantity)  # type: ignore[arg-type]
    return mesh


def _shade_unsolved(ds: xr.Dataset, ax: Axes, edges: Any) -> None:
    status = ds["status"].values.reshape(len(edges) - 1, -1)
    failed = (status > int(Status.SOLVED)).any(1)
    pending = (status == int(Status.PENDING)).any(1) & ~failed
    for marked, looks in ((pending, PENDING), (failed, {"facecolor": FAILED, "alpha": 0.5})):
        for start, stop in np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2):
            ax.axvspan(edges[start], edges[stop], linewidth=0, zorder=0, **looks)  # type: ignore[arg-type]


def _for_a_legend(text: str) -> str:
    """Return a label that reads the same. A legend leaves out any that starts with an underscore."""
    return rf"$\_${text[1:]}" if text.startswith("_") else text


def plot_curves(
    ds: xr.Dataset, quantity: str, ax: Axes | None = None, *, x: str = "sigma_mu", by: str | None = "R"
) -> list[Line2D]:
    """Plot a quantity against one axis, with a line for each value of another.

    Parameters
    ----------
    ds : xarray.Dataset
        With no long dimension but `x` and `by`. Pick along the others with `nearest`.
    quantity : str
        As for `plot_map`.
    ax : matplotlib.axes.Axes, optional
        By default, that of a new figure with a legend.
    x : str, default "sigma_mu"
        The axis across.
    by : str or None, default "R"
        The axis whose values each get a line.

    Returns
    -------
    list of matplotlib.lines.Line2D
        The curves that were added.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": [10, 100, 1000], "sigma_mu": [0, 1, 2, 3]}})
    >>> [line.get_label() for line in hs.plot_curves(ds, "hedging_gain", by="c_star")]
    ['$c_*$ = 10 nM', '$c_*$ = 100 nM', '$c_*$ = 1000 nM']
    """
    require_dataset(ds)
    by = by if by != x and by in ds.dims else None
    (ds, quantity), is_new = _to_draw(claiming(ds, fits_its_spec(ds)), quantity, [x, by] if by else [x]), ax is None
    values, ax = values_of(ds, quantity).transpose(x, ...).values, axes_or_new(ax)
    _shade_unsolved(ds, ax, scale_axis(ax, "x", ds, x))
    curves, lines = values.reshape(ds.sizes[x], -1), []
    scale = colour_scale(lookup(ds, quantity), curves)
    for i, curve in enumerate(curves.T):  # with dashes, so that curves which coincide all show
        looks: dict[str, Any] = {"color": CYCLE[i % len(CYCLE)], "linestyle": ("-", "--", ":", "-.")[i % 4]}
        looks |= {"drawstyle": "steps-mid"} if scale.kind == "count" else {}
        name = _for_a_legend(caption(ds.isel({by: i}), [by])) if by else None
        lines += ax.plot(ds[x].values, curve, marker="o" if len(curve) < 15 else "", ms=3, label=name, **looks)
    ax.set_ylabel(label_of(ds, quantity))
    if scale.kind == "log" and np.isfinite(curves).any():
        ax.set_yscale("log")
    elif quantity in ("fraction", "share"):
        ax.set_ylim(-0.04, 1.04)
    elif scale.kind == "count":
        ax.update_datalim([(ds[x].values[0], scale.lo), (ds[x].values[0], scale.hi)])
        ax.autoscale_view(scalex=False)
    set_ticks(ax.yaxis, scale.kind == "count")
    if is_new and by:
        ax.legend()
    return lines


def plot_branches(ds: xr.Dataset, ax: Axes | None = None, *, x: str = "sigma_mu", **options: Any) -> PathCollection:
    """Plot the K_D in use against one axis. A marker's area is in proportion to its type's fraction, down to 0.08.

    Parameters
    ----------
    ds : xarray.Dataset
        With no long dimension but `x`. Pick one R first, or apply `fewest_types`. The plot states its tolerance.
    ax : matplotlib.axes.Axes, optional
        By default, a new figure's.
    x : str, default "sigma_mu"
        The axis across.
    **options
        For matplotlib's ``scatter``.

    Returns
    -------
    matplotlib.collections.PathCollection
        The markers.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": "any"}, "grid": {"c_star": 100, "sigma_mu": range(6), "R": 3}})
    >>> hs.plot_branches(ds).figure.savefig("branches.pdf")
    """

    ds, is_new = in_memory(ds, [x], MOST_MARKERS), ax is None
    ax = axes_or_new(ax)
    _shade_unsolved(ds, ax, scale_axis(ax, "x", ds, x))
    fraction = ds["fraction"].where(is_solved(ds))
    used = (fraction > 0).values
    places, K_D = (ds[name].broadcast_like(fraction).transpose(*fraction.dims).values[used] for name in (x, "K_D"))
    looks = {"s": AREA * np.maximum(fraction.values[used], LEAST_AREA), "color": BLUE, "linewidths": 0, "zorder": 3}
    markers = ax.scatter(places, K_D, **looks | options)
    ax.set_ylabel(label(ds, "K_D"))
    if used.any():
        ax.set_yscale("log")
        set_ticks(ax.yaxis)
    if names := names_of(ds):  # beside the axes, at each type's K_D in the last column
        last = ds["K_D"].broadcast_like(fraction).isel({x: -1}).values
        ax.update_datalim([(ds[x].values[-1], K) for K in last])
        ax.autoscale_view(scalex=False)
        for name, K in zip(names, last, strict=True):
            ax.annotate(name, (1, K), (2, 0), ("axes fraction", "data"), "offset points", va="center", size="small")
    if rule := rule_for_R(ds):
        ax.set_ymargin(0.15)
        ax.annotate(rule, (0, 1), (3, -3), "axes fraction", "offset points", va="top", size="x-small", in_layout=False)
    if is_new:
        ax.legend(handles=size_key(AREA))
    return markers
