"""What a figure holds."""

import itertools

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh

from analysis.figures.style import journal


def panels(figure):
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def drawn(ax):
    return next(c for c in ax.collections if isinstance(c, QuadMesh)).get_array().filled(np.nan)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def assert_labels_fit(figure):
    with journal():
        FigureCanvasAgg(figure).draw()
        texts = [
            text for ax in figure.axes for text in (ax.title, ax.xaxis.label, ax.yaxis.label) if text.get_visible()
        ]
        boxes = [item.get_window_extent() for item in [*texts, *figure.texts] if item.get_text()]
        boxes += [legend.get_window_extent() for legend in figure.legends]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())


def caption_of(figure):
    return " ".join(text.get_text().replace("\n", " ") for text in figure.texts if text.get_gid() == "caption")
