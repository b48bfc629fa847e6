"""A figure of panels, with what stands around them: the title and the legend."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hedge_model import Status

from ..description.colours import FAILED
from ..description.words import caption, model_phrases
from ..numbers.parameters import parameters_in
from .keys import PENDING
from .selection import MOST_COLUMNS, Layout

Panels = list[tuple[Any, xr.Dataset]]  # each Axes, with its slice
NewFigure = Callable[..., Figure]
_LETTERS_PER_INCH, LINE_HEIGHT = 14, 0.14  # of the title


def wrapped(phrases: list[str], inches: float) -> list[str]:
    def length(text: str) -> int:
        return len(re.sub(r"\\[a-z]+|[${}_^]", lambda match: "x" * (len(match[0]) > 1), text))

    lines: list[str] = []
    for phrase in filter(None, phrases):
        if lines and length(lines[-1] + phrase) + 2 <= _LETTERS_PER_INCH * inches:
            lines[-1] += f"; {phrase}"
        else:
            lines.append(phrase)
    return lines


def make_panels(ds: xr.Dataset, layout: Layout, new_figure: NewFigure) -> tuple[Figure, Panels]:
    sizes = [ds.sizes[name] for name in layout.panels]
    count = math.prod(sizes)
    columns = sizes[-1] if len(sizes) == 2 else math.ceil(count / math.ceil(count / MOST_COLUMNS))
    rows = math.ceil(count / columns)
    width, height = (max(4.2, 1.7 * columns + 1.3), 1.7 * rows + 1.1) if count > 1 else (4.2, 3.2)
    known = parameters_in(ds)
    keys = [
        f"{known[name].symbol}: {known[name].words}" for name in (*layout.panels, layout.lines or "") if name in known
    ]
    title = wrapped([*model_phrases(ds), *(caption(ds, [name]) for name in layout.fixed), *keys, *layout.notes], width)
    figure = new_figure(figsize=(width, height + LINE_HEIGHT * len(title)), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True)
    for spare in axes.flat[count:]:
        spare.remove()
    parts = [ds.isel(dict(zip(layout.panels, place, strict=True))) for place in np.ndindex(*sizes)]
    for ax, part in zip(axes.flat, parts, strict=False):
        ax.set_title(caption(part, list(layout.panels)))
    figure.suptitle("\n".join(title))
    return figure, list(zip(axes.flat, parts, strict=False))


def finish(figure: Figure, panels: Panels, handles: list[Any]) -> Figure:
    """Label the outer panels only, and add a legend for `handles` and for unsolved cells."""
    columns = panels[0][0].get_subplotspec().get_gridspec().ncols
    last_row = (len(panels) - 1) % columns + 1
    for i, (ax, _) in enumerate(panels):
        if i % columns:
            ax.set_ylabel("")
        ax.tick_params(labelbottom=i + columns >= len(panels))
        # One label for the last row, in its middle.
        ax.set_xlabel(ax.get_xlabel() * (i == len(panels) - 1 - last_row // 2), x=0.5 if last_row % 2 else 1.05)
    codes = {int(code) for _, part in panels for code in np.unique(part["status"])}
    if Status.PENDING in codes:
        handles = [*handles, Patch(label="pending", **PENDING)]  # type: ignore[arg-type]
    if max(codes) > Status.SOLVED:
        handles = [*handles, Patch(label="failed or not converged", color=FAILED)]
    if handles:
        inches = 1.3 if max(len(item.get_label()) for item in handles) > 12 else 0.9  # of a column
        figure.legend(handles=handles, loc="outside lower center", ncols=int(figure.get_figwidth() / inches))
    return figure
