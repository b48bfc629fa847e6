"""Fit a legend, and labels along a row, into the top of an Axes of any size. Lengths are in pixels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from numpy.typing import NDArray

_SURE = 0.94  # of the Axes's size, since its neighbours may yet take a little of it
_GAP = 1.15  # the room that a label takes, over its width
_PADDING = 6  # points, for the labels' offset and the legend's margin
_MOST = 0.7  # of the Axes's height, for all that stands above the data


def _lay_out(ax: Axes) -> None:
    """Give the Axes the size that it will be drawn with."""
    if engine := ax.figure.get_layout_engine():
        engine.execute(ax.figure.figure)  # type: ignore[arg-type]


def _excess(ax: Axes, width: float) -> float:
    """Return how many times smaller something of that width must be made to fit the Axes, and 1 if it does fit."""
    return max(width / (_SURE * ax.bbox.width), 1)


def _legend(ax: Axes, columns: int) -> Legend:
    """Return a new legend at the top, in smaller letters if it would be wider than the Axes."""
    looks: dict = {"loc": "upper center", "ncols": columns, "frameon": False, "handlelength": 1.6, "columnspacing": 1}
    looks |= {"borderpad": 0.2, "borderaxespad": 0.2, "labelspacing": 0.2, "handletextpad": 0.5}
    trial = ax.legend(**looks)
    return ax.legend(fontsize=trial.prop.get_size_in_points() / _excess(ax, trial.get_window_extent().width), **looks)


def _apart(centres: NDArray, widths: NDArray, length: float) -> NDArray:
    """Return places near the ascending `centres` at which labels lie side by side, between 0 and `length`."""
    packed = np.cumsum(widths) - widths / 2
    slack = np.clip(centres - packed, 0, length - widths.sum())  # the free room to the left of each, which must rise
    return packed + (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2


def _spread(ax: Axes, labels: Sequence[Any]) -> None:
    """Move the labels of one row sideways, and make them smaller if need be, so that none touches another."""
    labels = sorted(labels, key=lambda label: label.xy[0])
    widths = _GAP * np.array([label.get_window_extent().width for label in labels])
    excess = _excess(ax, widths.sum())
    centres = ax.transData.transform([label.xy for label in labels])[:, 0] - ax.bbox.x0
    for label, shift in zip(labels, _apart(centres, widths / excess, ax.bbox.width) - centres, strict=True):
        label.set(fontsize=label.get_fontsize() / excess, x=shift * 72 / ax.figure.dpi)


def fit_above(ax: Axes, level: float, labels: Sequence[Any], columns: int) -> None:
    """Add a legend, and extend the y axis from 0 so that it and the `labels` fit above `level`.

    The labels are annotations, offset in points from that level. Inside the frame, none of this squeezes
    the other Axes. The label of the x axis is made to fit too.
    """
    ax.set_ylim(0, level / (1 - _MOST))
    _lay_out(ax)
    across = ax.xaxis.label
    across.set_fontsize(float(across.get_fontsize()) / _excess(ax, across.get_window_extent().width))
    legend = _legend(ax, columns)
    height = legend.get_window_extent().height + _PADDING * ax.figure.dpi / 72
    if labels:
        _spread(ax, labels)
        height += max(label.get_window_extent().height for label in labels)
    ax.set_ylim(0, level / (1 - min(height / (_SURE * ax.bbox.height), _MOST)))
    for artist in (legend, *labels):
        artist.set_in_layout(False)
