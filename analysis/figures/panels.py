"""A figure of panels, with what stands around them: the title, the legend and the caption."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Patch

from hedge_model import Status

from ..description.colours import FAILED
from ..description.words import caption, model_phrases, rule_for_R
from ..numbers.parameters import parameters_in
from .keys import PENDING
from .selection import MOST_COLUMNS, Arrangement
from .style import COLUMN, PAGE

Panels = list[tuple[Any, xr.Dataset]]  # each Axes, with its slice
NewFigure = Callable[..., Figure]
_LETTERS_PER_INCH, _CAPTION_POINTS = 18, 6.5  # of the caption
_LINE_HEIGHT, _TITLE_HEIGHT = 0.115, 0.2  # inches


def _wrapped(phrases: list[str], inches: float) -> list[str]:
    def length(text: str) -> int:
        return len(re.sub(r"\\[a-z]+|[${}_^]", lambda match: "x" * (len(match[0]) > 1), text))

    lines, most = list[str](), _LETTERS_PER_INCH * inches
    for phrase in (f"{phrase};" for phrase in phrases):
        # A long phrase breaks between its words, but never within a symbol.
        for part in [phrase] if length(phrase) <= most else re.findall(r"(?:(?<!\\)\$[^$]*\$|\S)+", phrase):
            if lines and length(lines[-1] + part) < most:
                lines[-1] += f" {part}"
            else:
                lines.append(part)
    return lines


def framed(new_figure: NewFigure, size: tuple[float, float], title: str | None, phrases: list[str]) -> Figure:
    """Return a figure with room of that size for its panels. With a `title`, it has the `phrases` as a caption too."""
    if title is None:
        return new_figure(figsize=size, layout="constrained")
    lines = _wrapped(list(filter(None, phrases)), size[0])
    below = _LINE_HEIGHT * len(lines) + 0.08
    height = size[1] + below + _TITLE_HEIGHT
    layout = ConstrainedLayoutEngine(rect=(0, below / height, 1, 1 - below / height))
    figure = new_figure(figsize=(size[0], height), layout=layout)
    figure.suptitle(title[:1].upper() + title[1:] if " " in title else title, size=9)
    looks: dict[str, Any] = {"size": _CAPTION_POINTS, "color": "0.25", "ha": "center", "va": "bottom", "gid": "caption"}
    figure.text(0.5, 0.03 / height, "\n".join(lines).removesuffix(";"), **looks)
    return figure


def make_panels(ds: xr.Dataset, layout: Arrangement, title: str, new_figure: NewFigure) -> tuple[Figure, Panels]:
    sizes = [ds.sizes[name] for name in layout.panels]
    count = math.prod(sizes)
    columns = sizes[-1] if len(sizes) == 2 else math.ceil(count / math.ceil(count / MOST_COLUMNS))
    rows = math.ceil(count / columns)
    width, height = (min(PAGE, 1.7 * columns + 1.3), 1.7 * rows + 1.1) if count > 1 else (COLUMN, 2.8)
    known = parameters_in(ds)
    keys = [
        f"{known[name].symbol}: {known[name].words}" for name in (*layout.panels, layout.lines or "") if name in known
    ]
    phrases = [
        *model_phrases(ds),
        *(caption(ds, [name]) for name in layout.fixed),
        *keys,
        *layout.notes,
        rule_for_R(ds),
    ]
    figure = framed(new_figure, (max(width, COLUMN), height), title if layout.titled else None, phrases)
    axes = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True)
    for spare in axes.flat[count:]:
        spare.remove()
    parts = [ds.isel(dict(zip(layout.panels, place, strict=True))) for place in np.ndindex(*sizes)]
    for ax, part in zip(axes.flat, parts, strict=False):
        ax.set_title(caption(part, list(layout.panels)))
    return figure, list(zip(axes.flat, parts, strict=False))


def _legend_above_caption(figure: Figure, handles: list[Any]) -> None:
    engine: Any = figure.get_layout_engine()
    bottom = engine.get()["rect"][1]
    inches = 1.3 if max(len(item.get_label()) for item in handles) > 12 else 0.9  # of a column
    columns = int(figure.get_figwidth() / inches)
    legend = figure.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, bottom), ncols=columns)
    bottom = legend.get_window_extent().y1 / figure.bbox.height
    engine.set(rect=(0, bottom, 1, 1 - bottom))


def finish(figure: Figure, panels: Panels, handles: list[Any]) -> Figure:
    """Label the outer panels only, and add a legend for `handles` and for unsolved points."""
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
        _legend_above_caption(figure, handles)
    return figure
