"""Choose and lay out the figures that suit a store."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hedge_model import Status

from .plots import FAILED, MOST_MARKERS, MOST_POINTS, PENDING, plot_branches, plot_curves, plot_map, thinned
from .quantities import colouring, label_of, lookup
from .settings import spec_of
from .slices import fewest_types, without_samples
from .style import SYMBOLS, caption, grid, journal, log_ticks

log = logging.getLogger(__name__)
_AXES = ("c_star", "sigma_mu", "rho", "N", "g", "k_off_T", "K_ratio")
_MOST_COLUMNS, _MOST_ROWS, _MOST_PANELS = 4, 4, 8


@dataclass(frozen=True)
class _Layout:
    axes: list[str]  # of each panel: two for maps, one for curves
    panels: list[str]  # the dimensions along which panels differ; the last runs along a row
    fixed: list[str]  # the rest, of which one value is shown


def _spread(ds: xr.Dataset, name: str, most: int) -> xr.Dataset:
    if ds.sizes[name] <= most:
        return ds
    log.info("Panels show %d of the %d values of %s. Use --at for the others.", most, ds.sizes[name], name)
    return ds.isel({name: np.linspace(0, ds.sizes[name] - 1, most).round().astype(int)})


def _arrange(ds: xr.Dataset) -> tuple[xr.Dataset, _Layout]:
    """The part of `ds` that the figures draw on. It keeps every R, which the Delta_CI rule needs."""
    sensing = spec_of(ds).get("model", {}).get("sensing")
    idle = [name for name in ("rho", "k_off_T") if sensing == "snapshot" and name in ds.dims]
    ds = ds.isel(dict.fromkeys(idle, 0), drop=True)
    long = [name for name in _AXES if ds.sizes.get(name, 1) > 1]
    axes = [name for name in long if name in _AXES[:2] or ds.sizes[name] > _MOST_PANELS][:2] or long[:1] or ["R"]
    rest = [name for name in long if name not in axes]
    panels = (["R"] if len(axes) == 2 and ds.sizes.get("R", 1) > 1 else []) + rest[:1]
    if rest:
        ds = _spread(ds, rest[0], _MOST_COLUMNS if len(panels) == 2 else _MOST_PANELS)
    for name in rest[1:]:
        ds = ds.isel({name: ds.sizes[name] // 2})
        log.info("Showing %s = %g. Use --at for another value.", name, float(ds[name]))
    single = [name for name in _AXES if name in ds.coords and ds[name].size == 1]
    fixed = [name for name in single if name != "rho" or sensing != "snapshot"]
    if axes != ["R"] and ds["R"].size == 1:
        fixed.append("R")
    return ds.squeeze([name for name in single if name in ds.dims]), _Layout(axes, panels, fixed)


def _panels(ds: xr.Dataset, names: list[str], fixed: list[str]) -> tuple[Figure, list[tuple[Any, xr.Dataset]]]:
    sizes = [ds.sizes[name] for name in names]
    count = math.prod(sizes)
    columns = sizes[-1] if len(sizes) == 2 else math.ceil(count / math.ceil(count / _MOST_COLUMNS))
    rows = math.ceil(count / columns)
    width, height = (1.7 * columns + 1.3, 1.6 * rows + 1.0) if count > 1 else (4.2, 3.2)
    figure, axes = grid(rows, columns, width, height, sharex=True, sharey=True)
    for spare in axes.flat[count:]:
        spare.remove()
    parts = [ds.isel(dict(zip(names, place, strict=True))) for place in np.ndindex(*sizes)]
    for ax, part in zip(axes.flat, parts, strict=False):
        ax.set_title(caption(part, names))
    figure.suptitle(caption(ds.squeeze(), fixed))
    return figure, list(zip(axes.flat, parts, strict=False))


def _finish(figure: Figure, panels: list[tuple[Any, xr.Dataset]], handles: list[Any]) -> Figure:
    """Label the outer panels only, and add a legend for `handles` and for unsolved cells."""
    columns = panels[0][0].get_subplotspec().get_gridspec().ncols
    for i, (ax, _) in enumerate(panels):
        if i % columns:
            ax.set_ylabel("")
        if i + columns < len(panels):
            ax.set_xlabel("")
        else:
            ax.tick_params(labelbottom=True)
    codes = {int(code) for _, part in panels for code in np.unique(part["status"])}
    if Status.PENDING in codes:
        handles = [*handles, Patch(label="pending", **PENDING)]  # type: ignore[arg-type]
    if max(codes) > Status.SOLVED:
        handles = [*handles, Patch(label="failed or not converged", color=FAILED)]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=min(4, len(handles)))
    return figure


def colour_bar(figure: Figure, mesh: Any, axes: Any, ds: xr.Dataset, quantity: str, **options: Any) -> Any:
    bar = figure.colorbar(mesh, ax=axes, label=label_of(ds, quantity), **options)
    axis = bar.ax.xaxis if bar.orientation == "horizontal" else bar.ax.yaxis
    if lookup(ds, quantity).scale == "count":
        bar.minorticks_off()
        bar.set_ticks(MaxNLocator(integer=True))
    elif lookup(ds, quantity).scale == "log":
        log_ticks(axis, mesh.norm.vmin, mesh.norm.vmax)
    return bar


def _maps(ds: xr.Dataset, layout: _Layout, quantity: str) -> Figure:
    figure, panels = _panels(ds, layout.panels, layout.fixed)
    shared, (x, y) = colouring(ds, quantity), layout.axes
    meshes = [plot_map(part, quantity, ax, x=x, y=y, **shared) for ax, part in panels]
    rows = panels[0][0].get_subplotspec().get_gridspec().nrows
    colour_bar(figure, meshes[0], [ax for ax, _ in panels], ds, quantity, aspect=20 * rows, pad=0.02)
    return _finish(figure, panels, [])


def _curves(ds: xr.Dataset, layout: _Layout, quantity: str) -> Figure:
    figure, panels = _panels(ds, layout.panels, layout.fixed)
    lines = [plot_curves(part, quantity, ax, x=layout.axes[0]) for ax, part in panels][0]  # noqa: RUF015
    return _finish(figure, panels, lines if len(lines) > 1 else [])


def _branches(ds: xr.Dataset, layout: _Layout) -> Figure:
    x = "sigma_mu" if "sigma_mu" in layout.axes else layout.axes[0]
    across = [name for name in layout.axes if name != x]
    ds = thinned(ds.isel({name: ds.sizes[name] // 2 for name in across}), MOST_MARKERS)
    several = x != "R" and ds.sizes.get("R", 1) > 1
    fixed = [*across, *layout.fixed]
    figure, panels = _panels(fewest_types(ds) if several else ds, [p for p in layout.panels if p != "R"], fixed)
    for ax, part in panels:
        plot_branches(part, ax, x=x)
    notes = [figure.get_suptitle(), f"smallest {SYMBOLS['R']} within 0.01 of the best" * several, "area: fraction"]
    figure.suptitle("; ".join(filter(None, notes)))
    return _finish(figure, panels, [])


def overview(ds: xr.Dataset) -> dict[str, Figure]:
    """Figures by name: maps where two axes vary, curves where one does, and the branching of K_D."""
    ds, layout = _arrange(without_samples(ds))
    pair = "K_D" in ds.coords and ds.sizes["type"] <= 2
    quantities = ["fraction" if pair else "mean_K_D", "mean_ci", "n_types", "hedging_gain"]
    quantities += ["N_opt"] if "N_opt" in ds else []
    draw = _maps if len(layout.axes) == 2 else _curves
    shown = _spread(ds, "R", _MOST_ROWS if len(layout.panels) == 2 else _MOST_PANELS) if "R" in layout.panels else ds
    shown = thinned(shown, MOST_POINTS // 2 if layout.panels and len(layout.axes) == 2 else MOST_POINTS)
    with journal():
        figures = {quantity: draw(shown, layout, quantity) for quantity in quantities}
        if not pair:
            figures["branches"] = _branches(ds, layout)
    return figures
