"""The page's three plots. They start empty, and view.js fills them. A user's words are only ever set as plain text."""

from typing import Any

from bokeh import models
from bokeh.plotting import figure

from hedge_model import Status

from ..description.colours import BLUE, FAILED, ORANGE, OUTLINE, PURPLE

bokeh: Any = models  # whose constructors take keywords that type checkers do not know
UNSOLVED = {  # the name of each such status, with its colour and its hatching
    Status.PENDING: ("pending", "#d9d9d9", "/"),
    Status.NOT_CONVERGED: ("not converged", PURPLE, "."),
    Status.FAILED: ("failed", FAILED, "x"),
}
_SIDES = {name: name for name in ("left", "right", "bottom", "top")}
_SMALL_KEY = {"border_line_color": None, "label_text_font_size": "11px", "padding": 0, "margin": 2, "spacing": 4}


def _source(*columns: str) -> Any:
    return bokeh.ColumnDataSource({name: [] for name in columns})


def _plot(height: int, x_label: str = "", y_label: str = "", **options: Any) -> Any:
    make: Any = figure
    plot = make(height=height, sizing_mode="stretch_width", tools="", toolbar_location=None, **options)
    plot.grid.visible, plot.axis.axis_label_text_font_style, plot.axis.minor_tick_line_color = False, "normal", None
    plot.xaxis.axis_label, plot.yaxis.axis_label = bokeh.PlainText(x_label), bokeh.PlainText(y_label)
    plot.min_border_right = 16
    return plot


def _own_ticks() -> dict[str, Any]:
    return {"ticker": bokeh.FixedTicker(ticks=[]), "major_label_overrides": {}}


def _map(marks: int) -> dict[str, Any]:
    plot = _plot(520, x_range=(0, 1), y_range=(0, 1))
    plot.xaxis.update(**_own_ticks())
    plot.yaxis.update(**_own_ticks())
    parts = {
        "map": plot,
        "x_axis": plot.xaxis[0],
        "y_axis": plot.yaxis[0],
        "tiles": _source(*_SIDES, "value"),
        "outline": _source("x0", "y0", "x1", "y1"),
        "lines": _source("xs", "ys", "colour", "label"),
        "points": _source("x", "y", "colour"),
        "marker": _source("x", "y"),
        "colours": bokeh.LinearColorMapper(palette="Viridis256", low=0, high=1, nan_color=(0, 0, 0, 0)),
    }
    fill = {"field": "value", "transform": parts["colours"]}
    # Each point overlaps its neighbours by a pixel, or the background shows between them.
    plot.quad(**_SIDES, source=parts["tiles"], fill_color=fill, line_color=fill, line_width=2, line_join="miter")
    # Each status has its own glyph, since Bokeh makes a canvas for each entry of a column of hatch patterns.
    for name, colour, hatch in UNSOLVED.values():
        parts[name] = _source(*_SIDES)
        plot.quad(**_SIDES, source=parts[name], color=colour, hatch_pattern=hatch, hatch_color="#555")
    plot.multi_line("xs", "ys", source=parts["lines"], color="colour", line_width=2, legend_field="label")
    plot.scatter("x", "y", source=parts["points"], color="colour", size=6)
    plot.segment("x0", "y0", "x1", "y1", source=parts["outline"], color=OUTLINE, line_width=1.5, line_cap="square")
    for colour, width in (("black", 4), ("white", 2)):
        plot.scatter("x", "y", source=parts["marker"], size=14, fill_color=None, line_color=colour, line_width=width)

    title = {"title": bokeh.PlainText(""), "title_text_font_style": "normal"}
    parts["bar"] = bokeh.ColorBar(color_mapper=parts["colours"], height=14, padding=14, **title, **_own_ticks())
    parts["legend"] = plot.center.pop(plot.center.index(plot.legend[0]))
    parts["legend"].update(ncols=5, location="center", **_SMALL_KEY)
    for name in ("bar", "legend"):
        plot.add_layout(parts[name], "below")
    for name, side in (("x_marks", "above"), ("y_marks", "right")):
        looks = {"major_tick_line_width": 3, "major_tick_in": 0, "major_label_policy": bokeh.NoOverlap()}
        parts[name] = bokeh.LinearAxis(axis_line_color=None, **looks, **_own_ticks())
        plot.add_layout(parts[name], side)
    return parts | {f"mark {i}": bokeh.PlainText("") for i in range(marks)}


def _response(units: str, index: str) -> dict[str, Any]:
    plot = _plot(340, f"concentration c ({units})", index, x_axis_type="log", x_range=(1, 10), y_range=(0, 1.25))
    plot.yaxis.ticker = [0, 0.2, 0.4, 0.6, 0.8, 1]
    curves, density = _source("c", "mix", "single"), _source("left", "right", "top")
    types = _source("K_D", "size", "label")
    keys = {
        "how often c is met": plot.quad("left", "right", "top", 0, source=density, color="#d9d9d9", line_width=2),
        "best mix": plot.line("c", "mix", source=curves, color=BLUE, line_width=2),
        "K_D, by share": plot.scatter("K_D", 1.07, "size", marker="inverted_triangle", source=types, color=BLUE),
        "best single type": plot.line("c", "single", source=curves, color=ORANGE, line_width=2, line_dash="dashed"),
    }
    plot.text("K_D", 1.13, "label", source=types, text_align="center", text_font_size="11px", text_color=BLUE)
    items = [(label, [glyph]) for label, glyph in keys.items()]
    plot.add_layout(bokeh.Legend(items=items, location="center", ncols=2, **_SMALL_KEY), "above")
    return {"response": plot, "curves": curves, "density": density, "types": types}


def _by_R(R: list[int], label: str) -> dict[str, Any]:
    plot, levels = (
        _plot(180, "types allowed R", label, x_range=(R[0] - 0.3, R[-1] + 0.3), y_range=(0, 1)),
        _source("R", "objective"),
    )
    plot.line("R", "objective", source=levels, color=BLUE)
    plot.scatter("R", "objective", source=levels, color=BLUE, size=7)
    plot.xaxis.ticker, plot.yaxis.ticker.desired_num_ticks = R, 4
    return {"by_R": plot, "levels": levels}


def empty_plots(data: dict[str, Any], index: str) -> dict[str, Any]:
    """The plots, and those of their parts that change, by name."""
    R = next(axis["values"] for axis in data["axes"] if axis["name"] == "R")
    parts = _map(len(data["marks"][0])) | _response(data["units"], index)
    parts |= _by_R(R, "objective" if "objective" in data["arrays"] else "mean index")
    for name, model in parts.items():
        model.name = name
    return parts
