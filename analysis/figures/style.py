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
from matplotlib.ticker import Formatter, Locator, NullLocator
from numpy.typing import NDArray

from ..description.axes import FEW_VALUES, edges_between, is_logarithmic, labels_of_few, tick_labels, ticks
from ..description.words import label

COLUMN, PAGE = 3.4, 7.1  # a journal's widths, in inches

_TRUETYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}  # journals refuse matplotlib's Type 3 fonts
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
    **_TRUETYPE,
    "text.usetex": False,
    "text.parse_math": True,
}


@contextmanager
def journal(more: dict[str, Any] | None = None) -> Iterator[None]:
    with mpl.rc_context(_SETTINGS | (more or {})):  # type: ignore[arg-type]
        yield


class TrueTypeFigure(Figure):
    """A figure that is saved with TrueType fonts. matplotlib chooses them on saving, when `journal` is long over."""

    def savefig(self, fname: Any, **options: Any) -> None:
        from matplotlib.backends.backend_pdf import PdfPages

        # A file of several pages writes its fonts as it closes, by the settings of that time. Its text must match them.
        with mpl.rc_context({} if isinstance(fname, PdfPages) else _TRUETYPE):  # type: ignore[arg-type]
            super().savefig(fname, **options)


def pyplot_figure(**options: Any) -> Figure:
    """Return a new figure of pyplot's, so that a notebook or `plt.show()` shows it."""
    from matplotlib import pyplot

    return pyplot.figure(FigureClass=TrueTypeFigure, **options)


def grid(rows: int, columns: int, width: float, height: float, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


class _Ticks(Locator):
    """Those of the description, for the limits and the room that the axis has when it is drawn."""

    def __init__(self, whole: bool) -> None:
        self.whole = whole

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        (lo, hi), scale, most = sorted(axis.get_view_interval()), axis.get_scale(), np.clip(axis.get_tick_space(), 4, 7)
        if scale == "symlog":
            return [0, *ticks(max(lo, axis.get_transform().linthresh), hi, most - 1, log=True)]
        return ticks(lo, hi, most, log=scale == "log", whole=self.whole)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        is_log = self.axis.get_scale() == "log"  # type: ignore[union-attr]
        return (v0 / 2, v1 * 2) if is_log and 0 < v0 <= v1 < 1.01 * v0 else super().nonsingular(v0, v1)


class _Labels(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        return tick_labels(values, self.axis.get_scale() != "linear")  # type: ignore[union-attr]


def set_ticks(axis: Any, whole: bool = False) -> None:
    axis.set_major_locator(_Ticks(whole))
    axis.set_major_formatter(_Labels())
    axis.set_minor_locator(NullLocator())


def scale_axis(ax: Axes, which: str, ds: xr.Dataset, name: str) -> NDArray:
    """Set up the "x" or "y" axis for a coordinate, and return the edges of each value's patch."""
    values, axis = np.atleast_1d(ds[name].values).astype(float), getattr(ax, f"{which}axis")
    set_scale = getattr(ax, f"set_{which}scale")
    axis.set_label_text(label(ds, name))
    if is_logarithmic(name, values) and values.min() == 0:  # a known concentration, beside a log axis
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(values[values > 0].min())), linscale=0.6)
    elif is_logarithmic(name, values):
        set_scale("log")
    set_ticks(axis, name == "R")
    if len(values) <= FEW_VALUES:
        axis.set_ticks(values, labels_of_few(values))
    if len(values) == 1:
        return values + np.array([-0.5, 0.5]) * (values or 1)
    return axis.get_transform().inverted().transform(edges_between(axis.get_transform().transform(values)))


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
