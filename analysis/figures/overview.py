"""The figures that suit a store."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from hedge_model.cost import expected_seconds
from hedge_model.problem import stretched

from ..description.words import SYMBOLS, units_of
from ..numbers.mixes import given_mix, score
from ..numbers.onset import between_points
from ..numbers.parameters import model_of, spec_of
from ..numbers.slices import MATTERS, fewest_types, is_solved, rule_for_types, types_that_matter
from ..numbers.thinning import thinned
from .keys import AREA, colour_bar, colouring, size_key
from .panels import NewFigure, Panels, finish, make_panels
from .response import plot_response
from .selection import MOST_COLUMNS, Layout, arrange, distinct_R, largest_R, middle_of, with_some_gain
from .single_plots import MOST_MARKERS, MOST_POINTS, plot_branches, plot_curves, plot_map
from .style import journal

_ONSET: dict[str, Any] = {"color": "white", "lw": 0.9, "path_effects": [withStroke(linewidth=2, foreground="0.15")]}
_ONSET_SECONDS, _ONSET_WIDTH, _ONSET_SOLVES = 5.0, 1e-3, 12  # its budget; its precision, and the solves that takes


def _onset(ds: xr.Dataset, layout: Layout) -> xr.DataArray | None:
    """Where a second type comes in, at as many places along the map's other axis as there is time for."""
    if len(layout.axes) < 2 or "sigma_mu" not in layout.axes or not spec_of(ds) or "R" in ds.data_vars:
        return None
    (across,) = set(layout.axes) - {"sigma_mu"}
    model, lines = model_of(ds), ds["status"].size // ds.sizes["sigma_mu"] // ds.sizes[across]
    seconds = _ONSET_SOLVES * lines * expected_seconds(model, 5.0, 1 if model.concave else int(ds["R"].max()))
    count = int(np.clip(_ONSET_SECONDS / seconds, 12, min(ds.sizes[across], 150)))
    places = np.unique(np.linspace(0, ds.sizes[across] - 1, count).round().astype(int))
    return between_points(ds.isel({across: places}), 0.0, _ONSET_WIDTH)


def _draw_onset(onset: xr.DataArray, layout: Layout, panels: Panels) -> list[Line2D]:
    (across,), lines = set(layout.axes) - {"sigma_mu"}, []
    for ax, part in panels:
        sigma = onset.sel({name: part[name].values.item() for name in onset.dims if name != across})
        if sigma.notnull().any():
            ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # the line may go below the grid
            points = (sigma[across], sigma) if layout.axes[0] == across else (sigma, sigma[across])
            lines += ax.plot(*points, label="a second type comes in", **_ONSET)
    return lines[:1]


def _mark_affinities(layout: Layout, panels: Panels) -> list[Line2D]:
    """A menu's K_D, or a range's ends, along the top of a c_star axis."""
    marked = False
    for ax, part in panels if layout.axes[0] == "c_star" and spec_of(panels[0][1]) else []:
        model, (lo, hi) = model_of(part, environment=False), ax.get_xlim()
        allowed = model.allowed
        if "K_ratio" in part.coords:
            allowed = stretched(model, part["K_ratio"].item()).allowed if part["K_ratio"].size == 1 else allowed[:1]
        for K in (K for K in allowed if lo <= K <= hi):
            ax.annotate("▾", (K, 1), (0, 1), ("data", "axes fraction"), "offset points", ha="center", va="center")
            marked, name = True, "$K_D$" if model.menu else "limits of $K_D$"
    return [Line2D([], [], color="black", ls="", marker="v", ms=3, label=name)] if marked else []


def _figure(ds: xr.Dataset, layout: Layout, quantity: str, onset: xr.DataArray | None, new: NewFigure) -> Figure:
    figure, panels = make_panels(ds, layout, new)
    if len(layout.axes) == 1:
        drawn = [plot_curves(part, quantity, ax, x=layout.axes[0], by=layout.lines) for ax, part in panels]
        handles = drawn[0] if layout.lines else []
    else:
        shared, (x, y) = colouring(ds, quantity), layout.axes
        meshes = [plot_map(part, quantity, ax, x=x, y=y, **shared) for ax, part in panels]
        rows = panels[0][0].get_subplotspec().get_gridspec().nrows
        colour_bar(figure, meshes[0], [ax for ax, _ in panels], ds, quantity, aspect=20 * rows, pad=0.02)
        handles = [] if onset is None else _draw_onset(onset, layout, panels)
    return finish(figure, panels, [*handles, *_mark_affinities(layout, panels)])


def _each_type(ds: xr.Dataset, layout: Layout) -> tuple[xr.Dataset, Layout]:
    """A panel for each type of a menu, in place of those for R."""
    ds, layout = largest_R(ds, layout)
    if layout.panels and (ds.sizes["type"] > MOST_COLUMNS or ds.sizes[layout.panels[0]] > MOST_COLUMNS):
        ds, layout = middle_of(ds, layout.panels[0]), replace(layout, panels=(), fixed=(*layout.fixed, *layout.panels))
    return ds.assign(share=ds["fraction"]), replace(layout, panels=(*layout.panels, "type"))


def _branches(ds: xr.Dataset, layout: Layout, new: NewFigure) -> Figure:
    x = "sigma_mu" if "sigma_mu" in layout.axes else layout.axes[0]
    across = [name for name in (*layout.axes, layout.lines) if name and name not in (x, "R")]
    ds = thinned(ds.isel({name: ds.sizes[name] // 2 for name in across}), MOST_MARKERS)
    layout = replace(
        layout, panels=tuple(name for name in layout.panels if name != "R"), fixed=(*across, *layout.fixed)
    )
    if x != "R" and ds.sizes.get("R", 1) > 1:
        ds = fewest_types(ds, MATTERS, relative=True)
        layout = layout.noting(f"smallest $R$ within {MATTERS:.1%} of the best")
    figure, panels = make_panels(ds, layout, new)
    for ax, part in panels:
        plot_branches(part, ax, x=x)
    return finish(figure, panels, size_key(AREA))


def _one_point(ds: xr.Dataset, layout: Layout, new: NewFigure) -> dict[str, Figure]:
    figures, cell = {}, ds.isel(R=-1) if "R" in ds.dims else ds
    if is_solved(cell) and spec_of(ds):
        figures["response"], ((ax, _),) = make_panels(cell, replace(layout, fixed=(*layout.fixed, "R")), new)
        plot_response(cell, ax)
    if ds.sizes.get("R", 1) > 2 or not figures:
        figures["mean_ci"] = _figure(ds, layout, "mean_ci", None, new)
    return figures


def _of_a_mix(ds: xr.Dataset, layout: Layout, mix: Mapping[str, Any], new: NewFigure) -> dict[str, Figure]:
    ds, layout = largest_R(ds, layout)
    scored = score(ds, **mix)
    given = given_mix(scored)
    assert given
    types = [
        f"{100 * share:.3g}% at {K:.5g} {units_of(ds)}" for K, share in zip(given.K_D, given.fraction, strict=True)
    ]
    types += [f"of {given.N:.6g} receptors"] if given.N else []
    for i in range(0, len(types), 3):
        layout = layout.noting("given mix: " * (i == 0) + ", ".join(types[i : i + 3]))
    both = ds.assign(shortfall=scored["shortfall"], given_mean_ci=scored["mean_ci"])
    return {name: _figure(both, layout, name, None, new) for name in ("shortfall", "given_mean_ci")}


def overview(ds: xr.Dataset, mix: Mapping[str, Any] | None = None, new: NewFigure = Figure) -> dict[str, Figure]:
    """Figures by name: maps where two axes vary, curves where one does, and the branching of K_D."""
    ds, layout = arrange(ds)
    every_R = thinned(ds, MOST_POINTS // 2 if layout.panels and len(layout.axes) == 2 else MOST_POINTS)
    with journal():
        if mix is not None:
            return _of_a_mix(every_R, layout, mix, new)
        if layout.axes == ("R",):
            return _one_point(every_R, layout, new)
        shown, menu = distinct_R(every_R, layout), "K_D" in ds.coords
        counted = layout.noting(f"{rule_for_types(every_R)} are not counted")
        parts = {"fraction" if menu and ds.sizes["type"] <= 2 else "mean_K_D": shown, "mean_ci": shown}
        parts["n_types"] = largest_R(every_R.assign(n_types=types_that_matter(every_R)), counted)
        parts["hedging_gain"] = with_some_gain(*shown, SYMBOLS)
        parts |= {"N_opt": shown} if "N_opt" in ds else {}
        if "fraction" not in parts:
            parts |= {"share": _each_type(every_R, layout)} if menu else {"K_D_span": largest_R(every_R, layout)}
        onset = _onset(shown[0], layout)
        figures = {quantity: _figure(*part, quantity, onset, new) for quantity, part in parts.items()}
        return figures if "fraction" in parts else figures | {"branches": _branches(ds, layout, new)}


def plot(ds: xr.Dataset, **mix: Any) -> dict[str, Figure]:
    """The figures of `hedgesweep plot`, by name. They are pyplot's, so a notebook or `plt.show()` shows them.

    Given `K_D` and `fraction`, as for `score`, they show how that mix falls short instead.
    """
    from matplotlib import pyplot

    return overview(ds, mix or None, pyplot.figure)
