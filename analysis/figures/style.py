"""The look of all figures, their axes, and how they are saved. No display is needed, and no global setting changes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import NDArray

from ..description.words import label
from ..numbers.slices import is_linear

COLUMN, PAGE = 3.4, 7.1  # a journal's widths, in inches

_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "figure.labelsize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,
    "text.usetex": False,
    "text.parse_math": True,
}


@contextmanager
def journal() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS):  # type: ignore[arg-type]
        yield


def grid(rows: int, columns: int, width: float, height: float, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def _power_of_ten(value: float, position: int) -> str:
    exponent = np.log10(value) if value > 0 else 0
    if -3 < exponent < 4 or exponent != round(exponent):
        return f"{value:,.0f}" if 1e4 <= value < 1e7 else f"{value:g}"
    return f"$10^{{{exponent:.0f}}}$"


def log_ticks(axis: Any, lo: float, hi: float) -> None:
    """Few enough labels that they do not touch in a small panel, and at least two."""
    if hi / lo >= 100:
        axis.set_major_locator(LogLocator(numticks=5 if axis.axis_name == "x" else 7))
    elif hi / lo >= 5:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_power_of_ten))
    axis.set_minor_formatter(NullFormatter())


def scale_axis(ax: Axes, which: str, ds: xr.Dataset, name: str) -> NDArray:
    """Set up the "x" or "y" axis for a coordinate, and return the edges of its cells."""
    values, axis = np.atleast_1d(ds[name].values).astype(float), getattr(ax, f"{which}axis")
    set_scale, positive = getattr(ax, f"set_{which}scale"), values[values > 0]
    axis.set_label_text(label(ds, name))
    if len(values) == 1:
        axis.set_ticks(values)
        return values + np.array([-0.5, 0.5]) * (values or 1)
    if name == "R":
        axis.set_major_locator(MaxNLocator(integer=True))
    elif len(values) == 2:  # nothing tells its scale
        axis.set_ticks(values, [f"{value:.4g}" for value in values])
    elif not is_linear(name, values) and values[0] == 0:  # a known concentration, beside a log axis
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(positive[0])), linscale=0.6)
        axis.get_major_locator().set_params(numticks=7)
        axis.set_major_formatter(FuncFormatter(_power_of_ten))
    elif not is_linear(name, values):
        set_scale("log")
        log_ticks(axis, values[0], values[-1])
    places = axis.get_transform().transform(values)
    beyond = np.concatenate([[2 * places[0] - places[1]], places, [2 * places[-1] - places[-2]]])
    return axis.get_transform().inverted().transform((beyond[1:] + beyond[:-1]) / 2)


def save(figures: Mapping[str, Figure], folder: Path) -> list[Path]:
    """Each figure as PNG and PDF."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    with journal():
        for name, figure in figures.items():
            for ending in ("png", "pdf"):
                paths.append(folder / f"{name}.{ending}")
                figure.savefig(paths[-1], dpi=300 if ending == "pdf" else 200)
                figure.set_layout_engine("none")  # laid out once, which halves the time
    return paths
