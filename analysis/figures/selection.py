"""Choose which slices of a store its figures show."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hedge_model.support.wording import worded

from ..description.axes import FEW_VALUES
from ..description.quantities import colour_scale, lookup, values_of
from ..description.words import caption
from ..numbers.parameters import idle_parameters, parameters_in, require_whole_mixes
from ..numbers.slices import ascending, objective_of, status_of

log = logging.getLogger(__name__)
_OF_A_MAP = ("c_star", "sigma_mu")  # the first choice
MOST_COLUMNS, _MOST_ROWS, _MOST_PANELS = 4, 4, 8
_ALIKE = 0.01  # chosen: relatively, of objectives that are as good as each other
_FLAT = 0.005  # chosen: of a colour scale, what does not show within a panel


@dataclass(frozen=True)
class Arrangement:
    axes: tuple[str, ...]  # of each panel: two for maps, one for curves
    lines: str | None  # the dimension along which a panel's curves differ
    panels: tuple[str, ...]  # the dimensions along which panels differ; the last runs along a row
    fixed: tuple[str, ...]  # the rest, of which one value is shown
    notes: tuple[str, ...] = ()  # what is left out, and why
    titled: bool = True  # with a title, and a caption that says all this

    def noting(self, note: str) -> "Arrangement":
        return replace(self, notes=(*self.notes, note))


def _spread(ds: xr.Dataset, name: str, most: int) -> xr.Dataset:
    if ds.sizes[name] <= most:
        return ds
    shown = f"Panels show {most} of the {ds.sizes[name]} values of {name}."
    log.info(worded(lambda say: f"{shown} Use {say.nearest} for the others."))
    return ds.isel({name: np.linspace(0, ds.sizes[name] - 1, most).round().astype(int)})


def middle_of(ds: xr.Dataset, name: str) -> xr.Dataset:
    ds = ds.isel({name: ds.sizes[name] // 2})
    log.info(worded(lambda say: f"Showing {name} = {float(ds[name]):g}. Use {say.nearest} for another value."))
    return ds


def arrange(ds: xr.Dataset) -> tuple[xr.Dataset, Arrangement]:
    """The part of `ds` that the figures draw on. It keeps every R, which the rules for counting types need."""
    if missing := {"mean_ci", "hedging_gain", "n_types", "fraction", "K_D", "R"} - set(ds.variables):
        raise ValueError(
            f"The Dataset lacks {', '.join(sorted(missing))}. Pass a sweep's Dataset, or a slice of it made without "
            "drop=True. `plot_map` and `plot_curves` draw any one variable."
        )
    if stacked := [name for name, index in ds.indexes.items() if index.nlevels > 1]:
        raise ValueError(f"The Dataset is stacked along {stacked[0]}. Call `unstack` first.")
    require_whole_mixes(ds)
    names = [name for name in parameters_in(ds) if name != "R"]
    ds = ascending(ds, *names, "R", "type")
    idle = idle_parameters(ds)
    ds = ds.isel({name: 0 for name in idle if name in ds.dims}, drop=True)
    long = [name for name in names if ds.sizes.get(name, 1) > 1]
    fine = [name for name in long if ds.sizes[name] > (FEW_VALUES if name in _OF_A_MAP else _MOST_PANELS)]
    axes = fine[:2] or sorted(long, key=lambda name: (-ds.sizes[name], name != "sigma_mu"))[:1] or ["R"]
    rest = [name for name in long if name not in axes]
    by_R = axes != ["R"] and ds.sizes.get("R", 1) > 1
    lines = None
    if len(axes) == 1:
        lines = rest.pop(0) if rest and rest[0] in _OF_A_MAP else "R" if by_R else None
    panels = (["R"] if by_R and lines != "R" else []) + rest[:1]
    if rest:
        ds = _spread(ds, rest[0], MOST_COLUMNS if len(panels) == 2 else _MOST_PANELS)
    for name in rest[1:]:
        ds = middle_of(ds, name)
    single = [name for name in names if name in ds.coords and ds[name].size == 1]
    fixed = [name for name in single if name != "rho" or name not in idle]
    if axes != ["R"] and ds["R"].size == 1:
        fixed.append("R")
    ds = ds.squeeze([name for name in single if name in ds.dims])
    return ds, Arrangement(tuple(axes), lines, tuple(panels), tuple(fixed))


def _listed(values: list[float]) -> str:
    return ", ".join(f"{float(value):.4g}" for value in values)


def largest_R(ds: xr.Dataset, layout: Arrangement) -> tuple[xr.Dataset, Arrangement]:
    if "R" not in (*layout.panels, layout.lines):
        return ds, layout
    panels, lines = tuple(name for name in layout.panels if name != "R"), None if layout.lines == "R" else layout.lines
    return ds.isel(R=-1), replace(layout, panels=panels, lines=lines, fixed=(*layout.fixed, "R"))


def _levels(ds: xr.Dataset, quantity: str) -> xr.DataArray:
    """From 0 to 1, along the colour scale."""
    values = values_of(ds, quantity)
    scale = colour_scale(lookup(ds, quantity), values.values)
    place: Any = np.log if scale.kind == "log" else lambda value: value
    return (place(values) - place(scale.lo)) / (place(scale.hi) - place(scale.lo))


def distinct_R(ds: xr.Dataset, layout: Arrangement, quantity: str) -> tuple[xr.Dataset, Arrangement]:
    """Without the rows of panels for an R that does next to as well as a larger one. `ds` is in memory."""
    if quantity == "hedging_gain" and "R" in (*layout.panels, layout.lines):
        ds = ds.isel(R=ds["R"].values > 1)
    if "R" not in layout.panels:
        return ds, layout
    objective, status = (values.transpose("R", ...).values for values in (objective_of(ds), status_of(ds)))
    kept, alike = [ds.sizes["R"] - 1], list[float]()
    for i in reversed(range(kept[0])):
        known = np.isfinite(objective[i]).any() and (status[i] == status[kept[0]]).all()
        worse = (objective[i] < (1 - _ALIKE) * objective[kept[0]]).any()
        if known and not worse:
            alike.insert(0, ds["R"].values[i])
        else:
            kept.insert(0, i)
    if alike:
        layout = layout.noting(f"not shown: $R$ = {_listed(alike)}, which scores within {_ALIKE:.0%} of a larger $R$")
    return _spread(ds.isel(R=kept), "R", _MOST_ROWS if len(layout.panels) == 2 else _MOST_PANELS), layout


def without_flat_panels(ds: xr.Dataset, layout: Arrangement, quantity: str) -> tuple[xr.Dataset, Arrangement]:
    """Without the rows and columns of panels that would be one colour, whose value the caption gives instead."""
    levels = _levels(ds, quantity)
    for name in layout.panels:
        others = [other for other in levels.dims if other != name]
        shows = ~((levels.max(others, skipna=False) - levels.min(others, skipna=False)).values <= _FLAT)
        shows[-1] |= not shows.any()
        for i in np.flatnonzero(~shows):
            value = float(values_of(ds, quantity).isel({name: i}).median())
            layout = layout.noting(f"not shown: {caption(ds.isel({name: i}), [name])}, flat at {value:.3g}")
        ds, levels = ds.isel({name: shows}), levels.isel({name: shows})
    single = tuple(name for name in layout.panels if name == "R" and ds.sizes[name] == 1)
    panels = tuple(name for name in layout.panels if name not in single)
    return ds.squeeze(single), replace(layout, panels=panels, fixed=(*layout.fixed, *single))
