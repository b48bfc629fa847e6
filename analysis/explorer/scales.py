"""The page's axes and colour scales, with their ticks."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..description.colours import CYCLE
from ..numbers.slices import is_linear


def _ticks(lo: float, hi: float, log: bool, whole: bool = False) -> list[tuple[float, str]]:
    """Places and labels. On a log scale, `lo`, `hi` and the places are logarithms."""
    if log and hi - lo >= 2.5:
        powers = MaxNLocator(6, integer=True).tick_values(lo, hi)
        ticks = [(power, f"{10**power:g}" if -4 < power < 5 else f"1e{power:g}") for power in powers]
    elif log and hi - lo >= 0.8:
        values = [step * 10.0**power for power in range(math.floor(lo), math.floor(hi) + 1) for step in (1, 2, 5)]
        ticks = [(math.log10(value), f"{value:g}") for value in values]
    elif log:
        ticks = [(math.log10(value), f"{value:g}") for value in MaxNLocator(4).tick_values(10**lo, 10**hi) if value > 0]
    else:
        ticks = [
            (value, f"{value:g}") for value in MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole).tick_values(lo, hi)
        ]
    return [(float(place), label) for place, label in ticks if lo - 1e-9 * (hi - lo) <= place <= hi + 1e-9 * (hi - lo)]


def axis_scale(name: str, values: NDArray, units: str) -> dict[str, Any]:
    """Bokeh cannot change an axis's scale, so each value gets its place here, and the page's axes are linear."""
    log = len(values) > 2 and not is_linear(name, values)
    places = np.log10(values[values > 0]) if log else values.astype(float)
    ticks = _ticks(places[0], places[-1], log, name == "R") if len(values) > 6 else []
    if len(places) < len(values):  # a known concentration, beside a log axis
        places = np.insert(places, 0, places[0] - max(places[1] - places[0], (places[-1] - places[0]) / 10))
        ticks += [(places[0], "0")] if ticks else []
    beyond = np.pad(places, 1, "reflect", reflect_type="odd") if len(values) > 1 else places + np.array([-1, 0, 1])
    return {
        "name": name,
        "units": units if name == "c_star" else "",
        "values": values.tolist(),
        "places": places.tolist(),
        "edges": ((beyond[1:] + beyond[:-1]) / 2).tolist(),
        "ticks": ticks or [(place, f"{value:.4g}") for place, value in zip(places.tolist(), values, strict=True)],
    }


def colour_scale(label: str, values: NDArray, scale: str, colours: str, units: str = "") -> dict[str, Any]:
    """Its colour scale spans all the cells, so that it holds still while a slider moves."""
    finite = values[np.isfinite(values)]
    lo, hi = (float(finite.min()), float(finite.max())) if finite.size else (1.0, 1.0)
    if scale == "unit" and hi < 0.5:  # a small index would leave the map one colour
        scale = "linear"
    if scale == "log":
        lo, hi = math.log10(lo) - 0.3 * (hi < 1.01 * lo), math.log10(hi) + 0.3 * (hi < 1.01 * lo)
    else:
        lo, hi = {"unit": (0.0, 1.0), "count": (0.5, max(2, hi) + 0.5)}.get(scale, (min(0.0, lo), hi or 1.0))
    palette = colormaps[colours](np.linspace(0, 1, round(hi - lo) if scale == "count" else 128))
    looks = {"log": scale == "log", "lo": lo, "hi": hi, "ticks": _ticks(lo, hi, scale == "log", scale == "count")}
    return {"label": label, "units": units, "palette": list(map(to_hex, palette)), **looks}


def line_colours(count: int) -> list[str]:
    return list(CYCLE) if count <= len(CYCLE) else list(map(to_hex, colormaps["viridis"](np.linspace(0, 0.9, count))))
