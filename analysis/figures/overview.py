"""The figures that suit a store."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from ..description.words import units_of
from ..numbers.mixes import score
from ..numbers.parameters import spec_of
from ..numbers.receptors import given_mix
from ..numbers.slices import MATTERS, fewest_types, is_solved, rule_for_types, types_that_matter
from ..numbers.thinning import thinned
from .bootstrap import plot_bootstrap
from .keys import AREA, colour_bar, colouring, size_key
from .marks import mark_affinities, outline_hedging
from .panels import NewFigure, finish, make_panels
from .response import plot_response
from .selection import MOST_COLUMNS, Layout, arrange, distinct_R, largest_R, middle_of, without_flat_panels
from .single_plots import MOST_MARKERS, MOST_POINTS, plot_branches, plot_curves, plot_map
from .style import journal


def figure_of(ds: xr.Dataset, layout: Layout, quantity: str, new: NewFigure) -> Figure:
    """`ds` is in memory, and its `n_types` are those that matter."""
    ds, layout = without_flat_panels(*distinct_R(ds, layout, quantity), quantity)
    figure, panels = make_panels(ds, layout, new)
    if len(layout.axes) == 1:
        drawn = [plot_curves(part, quantity, ax, x=layout.axes[0], by=layout.lines) for ax, part in panels]
        handles = drawn[0] if layout.lines else []
    else:
        shared, (x, y), handles = colouring(ds, quantity), layout.axes, []
        for ax, part in panels:
            mesh = plot_map(part, quantity, ax, x=x, y=y, **shared)
            counts = part["n_types"].where(is_solved(part)).squeeze().transpose(y, x)
            handles = outline_hedging(ax, mesh, counts) or handles
        rows = panels[0][0].get_subplotspec().get_gridspec().nrows
        colour_bar(figure, mesh, [ax for ax, _ in panels], ds, quantity, aspect=20 * rows, pad=0.02)
    inches = 2.6 if len(panels) == 1 else 1.35
    marks = [mark_affinities(ax, part, inches) for ax, part in panels if layout.axes[0] == "c_star"]
    return finish(figure, panels, [*handles, *max(marks, key=len, default=[])])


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
    others = tuple(name for name in layout.panels if name != "R")
    layout = replace(layout, lines=None, panels=others, fixed=(*across, *layout.fixed))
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
        figures["mean_ci"] = figure_of(ds, layout, "mean_ci", new)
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
    return {name: figure_of(both, layout, name, new) for name in ("shortfall", "given_mean_ci")}


def overview(ds: xr.Dataset, mix: Mapping[str, Any] | None = None, new: NewFigure = Figure) -> dict[str, Figure]:
    """Figures by name: maps where two axes vary, curves where one does, and the branching of K_D."""
    if "resample" in ds.dims and mix is None:
        return {"bootstrap": plot_bootstrap(ds, new)}
    ds, layout = arrange(ds)
    every_R = thinned(ds, MOST_POINTS // 2 if layout.panels and len(layout.axes) == 2 else MOST_POINTS)
    every_R["n_types"] = types_that_matter(every_R)
    with journal():
        if mix is not None:
            return _of_a_mix(every_R, layout, mix, new)
        if layout.axes == ("R",):
            return _one_point(every_R, layout, new)
        whole, largest, menu = (every_R, layout), largest_R(every_R, layout), "K_D" in ds.coords
        parts = {"fraction" if menu and ds.sizes["type"] <= 2 else "mean_K_D": whole, "mean_ci": whole}
        parts["n_types"] = largest_R(every_R, layout.noting(f"{rule_for_types(every_R)} are not counted"))
        parts |= {"hedging_gain": whole} | ({"N_opt": whole} if "N_opt" in ds else {})
        if "fraction" not in parts:
            parts |= {"share": _each_type(*whole)} if menu else {"K_D_span": largest}
        figures = {quantity: figure_of(*part, quantity, new) for quantity, part in parts.items()}
        return figures if "fraction" in parts else figures | {"branches": _branches(ds, layout, new)}


def plot(ds: xr.Dataset, **mix: Any) -> dict[str, Figure]:
    """The figures of `hedgesweep plot`, by name. They are pyplot's, so a notebook or `plt.show()` shows them.

    Given `K_D` and `fraction`, as for `score`, they show how that mix falls short instead.
    Of one cell of a `bootstrap`, there is one: the drawn mixes beside the answer, and the held-out gain.
    """
    from matplotlib import pyplot

    return overview(ds, mix or None, pyplot.figure)
