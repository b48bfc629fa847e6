"""The description's axes and colour scales as plain values.

Bokeh cannot change an axis's scale, so each value gets its place here, and the page's axes are linear.
"""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from hedge_model.model.parameters import Parameter
from hedge_model.model.words import plain

from ..description.axes import FEW_VALUES, edges_between, is_logarithmic, labels_of_few, tick_labels, ticks
from ..description.colours import CYCLE
from ..description.quantities import ColourScale

_MOST_TICKS = 7


def _placed_ticks(lo: float, hi: float, log: bool, whole: bool) -> list[tuple[float, str]]:
    values = ticks(lo, hi, _MOST_TICKS, log=log, whole=whole)
    labels = map(plain, tick_labels(values, log))
    return [(math.log10(value) if log else value, label) for value, label in zip(values, labels, strict=True)]


def axis_scale(name: str, kind: Parameter, values: NDArray, units: str) -> dict[str, Any]:
    log = is_logarithmic(name, values)
    scaled = values[values > 0] if log else values.astype(float)
    places, marks = np.log10(scaled) if log else scaled, _placed_ticks(scaled[0], scaled[-1], log, kind.whole)
    if len(places) < len(values):  # a known concentration, beside a log axis
        places = np.insert(places, 0, places[0] - max(places[1] - places[0], (places[-1] - places[0]) / 10))
        marks.append((places[0], "0"))
    if len(values) <= FEW_VALUES:
        marks = list(zip(places.tolist(), map(plain, labels_of_few(values)), strict=True))
    return {
        "name": name,
        "own": kind.own,
        "words": kind.words,
        "units": units if kind.concentration else "",
        "log": log,
        "values": values.tolist(),
        "places": places.tolist(),
        "edges": (edges_between(places) if len(values) > 1 else places + np.array([-0.5, 0.5])).tolist(),
        "ticks": marks,
    }


def colour_looks(scale: ColourScale) -> dict[str, Any]:
    log, count = scale.kind == "log", scale.kind == "count"
    palette = colormaps[scale.colours](np.linspace(0, 1, round(scale.hi - scale.lo) if count else 128))
    lo, hi = (math.log10(end) if log else end for end in (scale.lo, scale.hi))
    marks = _placed_ticks(scale.lo, scale.hi, log, count)
    return {"palette": list(map(to_hex, palette)), "log": log, "lo": lo, "hi": hi, "ticks": marks}


def line_colours(count: int) -> list[str]:
    return list(CYCLE) if count <= len(CYCLE) else list(map(to_hex, colormaps["viridis"](np.linspace(0, 0.9, count))))
