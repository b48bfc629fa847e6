"""The page's widgets and plots. They start empty, and view.js fills them. A user's words are only ever set as text."""

from importlib import resources
from typing import Any

from bokeh import models
from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.layouts import column, row
from bokeh.plotting import figure
from bokeh.resources import Resources

from ..description.colours import BLUE, FAILED, ORANGE, PURPLE

bokeh: Any = models  # whose constructors take keywords that type checkers do not know
_HOW = "Click the map, or move a slider with the arrow keys, to see the best mix of receptors there."
_UNSOLVED = {0: ("pending", "#d9d9d9", "/"), 2: ("not converged", PURPLE, "."), 3: ("failed", FAILED, "x")}


def _source(*columns: str) -> Any:
    return bokeh.ColumnDataSource({name: [] for name in columns})


def _text(text: str = "", **options: Any) -> Any:
    return bokeh.Div(text=text, render_as_text=True, disable_math=True, sizing_mode="stretch_width", **options)


def _plot(height: int, **options: Any) -> Any:
    make: Any = figure
    plot = make(height=height, sizing_mode="stretch_width", tools="", toolbar_location=None, **options)
    plot.grid.visible, plot.axis.axis_label_text_font_style = False, "normal"
    for axis in plot.axis:
        axis.axis_label = bokeh.PlainText("")
    return plot


def _own_ticks() -> dict[str, Any]:
    return {"ticker": bokeh.FixedTicker(ticks=[]), "major_label_overrides": {}}


def _map(data: dict[str, Any]) -> dict[str, Any]:
    plot = _plot(470, x_range=(0, 1), y_range=(0, 1))
    plot.xaxis.update(**_own_ticks())
    plot.yaxis.update(**_own_ticks())
    sides = {name: name for name in ("left", "right", "bottom", "top")}
    cells, unsolved = _source(*sides, "value", "cell"), _source(*sides, "colour", "hatch")
    lines, points, marker = (
        _source("xs", "ys", "colour", "label"),
        _source("x", "y", "colour", "cell"),
        _source("x", "y"),
    )
    colours = bokeh.LinearColorMapper(palette="Viridis256", low=0, high=1, nan_color=(0, 0, 0, 0))
    fill = {"field": "value", "transform": colours}
    hovered = [plot.quad(**sides, source=cells, fill_color=fill, line_color=fill, line_width=0.5)]
    plot.quad(**sides, source=unsolved, fill_color="colour", hatch_pattern="hatch", hatch_alpha=0.3, line_color=None)
    plot.multi_line("xs", "ys", source=lines, color="colour", line_width=2, legend_field="label")
    hovered.append(plot.scatter("x", "y", source=points, color="colour", size=6))
    for colour, width in (("black", 4), ("white", 2)):
        plot.scatter("x", "y", source=marker, size=14, fill_color=None, line_color=colour, line_width=width)
    bar = bokeh.ColorBar(
        color_mapper=colours, width=14, title=bokeh.PlainText(""), title_text_font_style="normal", **_own_ticks()
    )
    plot.add_layout(bar, "right")
    plot.legend.update(border_line_color=None, padding=0, spacing=0)
    plot.add_layout(plot.center.pop(plot.center.index(plot.legend[0])), "right")

    rows = [axis["name"] for axis in data["axes"]] + ["status", "mean_ci", "hedging_gain", "shown"]
    describe = bokeh.CustomJSHover(args={"marker": marker}, code="return marker.describe(value, format)")
    tooltips = [(name, f"@cell{{{name}}}") for name in rows]
    plot.add_tools(bokeh.HoverTool(renderers=hovered, tooltips=tooltips, formatters={"@cell": describe}))
    parts = {
        "cells": cells,
        "unsolved": unsolved,
        "lines": lines,
        "points": points,
        "marker": marker,
        "colours": colours,
    }
    return {
        "map": plot,
        "bar": bar,
        "legend": plot.legend[0],
        "x_axis": plot.xaxis[0],
        "y_axis": plot.yaxis[0],
        **parts,
    }


def _cell_plots(data: dict[str, Any]) -> dict[str, Any]:
    response, by_R = (
        _plot(300, x_axis_type="log", x_range=(1, 10), y_range=(0, 1.08)),
        _plot(170, x_range=(0, 1), y_range=(0, 1)),
    )
    curves, density, types, levels = (
        _source("c", "mix", "single"),
        _source("left", "right", "top"),
        _source("K_D"),
        _source("R", "objective"),
    )
    keys = {
        "how often c is met  ": response.quad("left", "right", "top", 0, source=density, color="#d9d9d9"),
        "best mix": response.line("c", "mix", source=curves, color=BLUE, line_width=2),
        "its K_D": response.scatter("K_D", 1.04, source=types, marker="inverted_triangle", size=10, color=BLUE),
        "best single type": response.line("c", "single", source=curves, color=ORANGE, line_width=2, line_dash="dashed"),
    }
    items = [(label, [glyph]) for label, glyph in keys.items()]
    looks = {
        "ncols": 2,
        "border_line_color": None,
        "label_text_font_size": "11px",
        "padding": 0,
        "margin": 2,
        "spacing": 2,
    }
    response.add_layout(bokeh.Legend(items=items, location="center", **looks), "above")
    response.xaxis.axis_label.text, response.yaxis.axis_label.text = f"concentration c ({data['units']})", "index"
    by_R.line("R", "objective", source=levels, color=BLUE)
    by_R.scatter("R", "objective", source=levels, color=BLUE, size=7)
    R = next(axis["values"] for axis in data["axes"] if axis["name"] == "R")
    by_R.xaxis.ticker, by_R.x_range.start, by_R.x_range.end = R, R[0] - 0.3, R[-1] + 0.3
    by_R.xaxis.axis_label.text = "types allowed, R"
    by_R.yaxis.axis_label.text = "objective" if "objective" in data["arrays"] else "mean index"
    return {"response": response, "by_R": by_R, "curves": curves, "density": density, "types": types, "levels": levels}


def _controls(data: dict[str, Any]) -> dict[str, Any]:
    long = [axis["name"] for axis in data["axes"] if len(axis["values"]) > 1] or ["R"]
    fine = [axis["name"] for axis in data["axes"] if len(axis["values"]) > 4 and axis["name"] != "R"] or long[:1]
    options = [(name, quantity["label"]) for name, quantity in data["quantities"].items()]
    controls = {
        "quantity": bokeh.Select(title="Show", options=options, value=data["first_quantity"]),
        "x": bokeh.Select(title="across", options=long, value=fine[0]),
        "y": bokeh.Select(title="and up", options=[*long, ("curves", "(curves)")], value=[*fine, "curves"][1]),
    }
    for axis, start in zip(data["axes"], data["first_cell"], strict=True):
        last = len(axis["values"]) - 1
        slider = bokeh.Slider(
            start=0, end=max(last, 1), step=1, value=start, show_value=False, tooltips=False, visible=last > 0
        )
        controls[f"slider {axis['name']}"] = slider
    for control in controls.values():
        control.sizing_mode = "stretch_width"
    return controls


def _key_to_unsolved(data: dict[str, Any]) -> Any:
    present = [looks for code, looks in _UNSOLVED.items() if (data["arrays"]["status"] == code).any()]
    keys = (f'<span style="color: {colour}; font-size: 150%">■</span> {name}' for name, colour, _ in present)
    return bokeh.Div(text=" &nbsp; ".join(keys))


def render(data: dict[str, Any], store: str | None) -> str:
    parts = _map(data) | _cell_plots(data) | (controls := _controls(data))
    fixed_width = {"font-family": "monospace", "white-space": "pre-wrap", "overflow-wrap": "anywhere"}
    parts |= {
        "details": _text(styles=fixed_width, min_height=110),
        "python": bokeh.TextInput(
            title="This cell in Python, after: import hedgesweep as hs", sizing_mode="stretch_width"
        ),
        "copy": bokeh.Button(label="Copy", align="end"),
        "show_spec": bokeh.Toggle(label="Show the spec", align="end"),
        "spec": _text(data["spec"], styles=fixed_width, visible=False),
    }
    for name, model in parts.items():
        model.name = name

    folder = resources.files(__package__)
    code = "\n".join((folder / name).read_text(encoding="utf-8") for name in ("physics.js", "view.js"))
    unsolved = {str(code): list(looks) for code, looks in _UNSOLVED.items()}
    update = bokeh.CustomJS(
        args={"data": data | {"spec": "", "store": store, "unsolved": unsolved}, "parts": parts}, code=code, module=True
    )
    for control in controls.values():
        control.js_on_change("value", update)
    for click in ("tap", "doubletap"):  # to Bokeh, any quick second click is the latter, wherever it falls
        parts["map"].js_on_event(click, update)
    parts["copy"].js_on_click(update)
    parts["show_spec"].js_link("active", parts["spec"], "visible")

    wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
    title = f"hedgesweep: {store}" if store else "hedgesweep"
    notes = [
        _text(title, styles={"font-size": "130%"}),
        _text(data["model"], name="model"),
        _text(f"{_HOW} {data['thinned']}", name="how"),
    ]
    cell = column(parts["response"], parts["by_R"], min_width=260, max_width=420, **wide)
    plots = row(
        column(*controls.values(), width=210), column(parts["map"], _key_to_unsolved(data), **wide), cell, **wide
    )
    below = [parts["details"], row(parts["python"], parts["copy"], parts["show_spec"], **wide), parts["spec"]]
    document = Document()
    document.add_root(column(*notes, plots, *below, max_width=1500, margin=(0, 0, 0, 0), **wide))
    document.js_on_event("document_ready", update)
    return file_html(document, Resources("inline", log_level="warn"), title)
