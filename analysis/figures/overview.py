"""The figures that suit a store."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from ..description.quantities import label_of, values_of
from ..description.words import units_of
from ..numbers.computed import is_computed, name_for, variable_alone
from ..numbers.joined import claiming, fits_its_spec
from ..numbers.mixes import score
from ..numbers.parameters import is_of_an_averse_cell, spec_of
from ..numbers.receptors import given_mix
from ..numbers.slices import MATTERS, fewest_types, is_solved, rule_for_types, types_that_matter
from ..numbers.thinning import thinned
from .bootstrap import plot_bootstrap
from .keys import AREA, colour_bar, colouring, size_key
from .marks import mark_affinities, outline_hedging
from .panels import NewFigure, finish, make_panels
from .response import plot_response
from .selection import MOST_COLUMNS, Arrangement, arrange, distinct_R, largest_R, middle_of, without_flat_panels
from .single_plots import MOST_MARKERS, MOST_POINTS, plot_branches, plot_curves, plot_map
from .style import journal, pyplot_figure

log = logging.getLogger(__name__)
Drawings = dict[str, Callable[[], Figure]]


class Figures(dict[str, Figure]):
    """Figures by name. One that would show next to nothing is not among them, but is drawn if it is asked for."""

    def __init__(self, drawings: Drawings, needless: tuple[str, ...] = ()) -> None:
        self._drawings = drawings
        with journal():
            super().__init__({name: draw() for name, draw in drawings.items() if name not in needless})

    def __missing__(self, name: str) -> Figure:
        with journal():
            return self.setdefault(name, self._drawings[name]())


def figure_of(ds: xr.Dataset, layout: Arrangement, quantity: str, new: NewFigure) -> Figure:
    """`ds` is in memory, and its `n_types` are those that matter."""
    ds, layout = without_flat_panels(*distinct_R(ds, layout, quantity), quantity)
    figure, panels = make_panels(ds, layout, label_of(ds, quantity), new)
    if len(layout.axes) == 1:
        drawn = [plot_curves(part, quantity, ax, x=layout.axes[0], by=layout.lines) for ax, part in panels]
        handles = drawn[0] if layout.lines else []
    else:
        shared, (x, y), handles = colouring(ds, quantity), layout.axes, []
        for ax, part in panels:
            mesh = plot_map(part, quantity, ax, x=x, y=y, **shared)
            if "hedging_gain" in part:
                handles = outline_hedging(ax, part, x, y) or handles
        rows = panels[0][0].get_subplotspec().get_gridspec().nrows
        colour_bar(figure, mesh, [ax for ax, _ in panels], ds, quantity, aspect=20 * rows, pad=0.02)
    inches = 2.0 if len(panels) == 1 else 1.35
    marks = [mark_affinities(ax, part, inches) for ax, part in panels if layout.axes[0] == "c_star"]
    return finish(figure, panels, [*handles, *max(marks, key=len, default=[])])


def _each_type(ds: xr.Dataset, layout: Arrangement) -> tuple[xr.Dataset, Arrangement]:
    """A panel for each type of a menu, in place of those for R."""
    ds, layout = largest_R(ds, layout)
    if layout.panels and (ds.sizes["type"] > MOST_COLUMNS or ds.sizes[layout.panels[0]] > MOST_COLUMNS):
        ds, layout = middle_of(ds, layout.panels[0]), replace(layout, panels=(), fixed=(*layout.fixed, *layout.panels))
    return ds.assign(share=ds["fraction"]), replace(layout, panels=(*layout.panels, "type"))


def _branches(ds: xr.Dataset, layout: Arrangement, new: NewFigure) -> Figure:
    x = "sigma_mu" if "sigma_mu" in layout.axes else layout.axes[0]
    across = [name for name in (*layout.axes, layout.lines) if name and name not in (x, "R")]
    ds = thinned(ds.isel({name: ds.sizes[name] // 2 for name in across}), MOST_MARKERS)
    others = tuple(name for name in layout.panels if name != "R")
    layout = replace(layout, lines=None, panels=others, fixed=(*across, *layout.fixed))
    if x != "R" and ds.sizes.get("R", 1) > 1:
        ds = fewest_types(ds, MATTERS, relative=True)
    figure, panels = make_panels(ds, layout, "the affinities in use", new)
    for ax, part in panels:
        plot_branches(part.drop_vars("R") if "R" in part.data_vars else part, ax, x=x)  # the caption has its rule
    return finish(figure, panels, size_key(AREA))


def _response(point: xr.Dataset, layout: Arrangement, new: NewFigure) -> Figure:
    fixed = (*(name for name in layout.fixed if name != "R"), "R")
    figure, ((ax, _),) = make_panels(point, replace(layout, fixed=fixed), "the response to each concentration", new)
    plot_response(point, ax)
    return figure


def _one_point(ds: xr.Dataset, layout: Arrangement, new: NewFigure) -> Figures:
    drawings: Drawings = {}
    if is_solved(point := ds.isel(R=-1, missing_dims="ignore")) and spec_of(ds):
        drawings["response"] = partial(_response, point, layout, new)
    if ds.sizes.get("R", 1) > 2 or not drawings:
        drawings["mean_ci"] = partial(figure_of, ds, layout, "mean_ci", new)
        if is_of_an_averse_cell(ds):
            drawings["objective"] = partial(figure_of, ds, layout, "objective", new)
    return Figures(drawings)


def _of_a_mix(ds: xr.Dataset, scored: xr.Dataset, layout: Arrangement, new: NewFigure) -> Figures:
    given = given_mix(scored)
    assert given
    shares = zip(given.K_D, given.fraction, strict=True)
    types = ", ".join(f"{100 * share:.3g}% at {K:.5g} {units_of(ds)}" for K, share in shares)
    layout = layout.noting(f"given mix: {types}" + (f", of {given.N:.6g} receptors" if given.N else ""))
    scores = {"shortfall": scored["shortfall"], "given_mean_ci": scored["mean_ci"]}
    if is_of_an_averse_cell(ds):
        scores["given_objective"] = scored["objective"]
    both = largest_R(ds.assign(scores), layout)
    drawings: Drawings = {name: partial(figure_of, *both, name, new) for name in scores}
    if layout.axes != ("R",) or not (is_solved(point := scored.isel(R=-1, missing_dims="ignore")) and spec_of(ds)):
        return Figures(drawings)
    return Figures({"response": partial(_response, point, layout, new), **drawings}, tuple(drawings))


def _of_a_sweep(ds: xr.Dataset, every_R: xr.Dataset, layout: Arrangement, new: NewFigure) -> Figures:
    whole, largest, menu = (every_R, layout), largest_R(every_R, layout), "K_D" in ds.coords
    parts = {"fraction" if menu and ds.sizes["type"] <= 2 else "mean_K_D": whole, "mean_ci": whole}
    parts["n_types"] = largest_R(every_R, layout.noting(f"{rule_for_types(every_R)} are not counted"))
    parts |= {"hedging_gain": whole} | ({"N_opt": whole} if "N_opt" in ds else {})
    parts |= {"objective": whole} if is_of_an_averse_cell(ds) else {}
    if "fraction" not in parts:
        parts |= {"share": _each_type(*whole)} if menu else {"K_D_span": largest}
    drawings: Drawings = {quantity: partial(figure_of, *part, quantity, new) for quantity, part in parts.items()}
    if "fraction" not in parts:
        drawings["branches"] = partial(_branches, ds, layout, new)
    counts = values_of(largest[0], "n_types")
    if flat := bool(counts.min() == counts.max()):
        log.info("n_types is not drawn, since the types that matter are %d at every point.", int(counts.max()))
    return Figures(drawings, ("n_types",) if flat else ())


def _of_a_computation(ds: xr.Dataset, layout: Arrangement, new: NewFigure) -> Figures:
    ds, layout = largest_R(claiming(ds, False), layout)
    return Figures(
        {
            name: partial(figure_of, variable_alone(ds, name), layout, name_for(name), new)
            for name in ("mean_ci", "hedging_gain", "fraction", "n_types")
        }
    )


def _overview(
    whole: xr.Dataset, fits: bool, mix: Mapping[str, Any] | None, new: NewFigure, title: bool
) -> dict[str, Figure]:
    if "resample" in whole.dims and mix is None:
        return Figures({"bootstrap": partial(plot_bootstrap, whole, new, title)})
    ds, layout = arrange(claiming(whole, fits))
    layout = replace(layout, titled=title)
    every_R = thinned(ds, MOST_POINTS // 2 if layout.panels and len(layout.axes) == 2 else MOST_POINTS)
    if mix is None and is_computed(every_R):
        return _of_a_computation(every_R, layout, new)
    every_R["n_types"] = types_that_matter(every_R)
    if mix is not None:
        scored = score(claiming(every_R.assign_attrs(whole.attrs), True), **mix)
        return _of_a_mix(every_R, scored, layout, new)
    return _one_point(every_R, layout, new) if layout.axes == ("R",) else _of_a_sweep(ds, every_R, layout, new)


def overview(ds: xr.Dataset, mix: Mapping[str, Any] | None = None, title: bool = True) -> dict[str, Figure]:
    """Return what `plot` does, without pyplot."""
    return _overview(ds, fits_its_spec(ds), mix, Figure, title)


def plot(ds: xr.Dataset, *, title: bool = True, **mix: Any) -> dict[str, Figure]:
    """Draw the figures that suit a Dataset: maps where two axes vary, curves where one does, or one point's response.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a slice of it. For one point of a `bootstrap`, the figure shows the drawn mixes beside the answer,
        and the held-out gain.
    title : bool, default True
        Whether each figure has a title, and a caption that names the model and what is left out.
    **mix
        `K_D`, `fraction` and so on, as for `score`. The figures then show how that mix falls short.

    Returns
    -------
    dict of matplotlib.figure.Figure
        By name, as `hedgesweep plot` writes them. They are pyplot's, so a notebook or `plt.show()` shows them.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}})
    >>> hs.plot(ds, title=False)["hedging_gain"].savefig("gain.pdf")
    """
    return _overview(ds, fits_its_spec(ds), mix or None, pyplot_figure, title)
