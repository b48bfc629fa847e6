"""Labels, colours and scales that all figures share. No display is needed, and no global setting changes."""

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

from .settings import spec_of
from .slices import is_linear

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
ORANGE, VERMILION, BLUE, GREEN, SKY, PURPLE = "#E69F00", "#D55E00", "#0072B2", "#009E73", "#56B4E9", "#CC79A7"
CYCLE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, "black")
COLUMN, PAGE = 3.4, 7.1  # a journal's widths, in inches

SYMBOLS = {
    "c_star": "$c_*$",
    "sigma_mu": r"$\sigma_\mu$",
    "rho": r"$\rho$",
    "R": "$R$",
    "N": "$N$",
    "g": "$g$",
    "k_off_T": "$k_-T$",
    "K_D": "$K_D$",
    "K_ratio": r"$K_\mathrm{hi}/K_\mathrm{lo}$",
}
_WORDS = {
    "c_star": "typical ",
    "sigma_mu": "uncertainty ",
    "rho": "off-rate ratio ",
    "R": "types allowed ",
    "K_ratio": "span of affinities ",
}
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


def units_of(ds: xr.Dataset) -> str:
    """The user's unit of concentration, with nothing in it that could start a formula."""
    names = [name for name in ("c_star", "K_D") if name in ds.variables]
    return str(ds[names[0]].attrs.get("units", "") if names else "").replace("$", r"\$")


def names_of(ds: xr.Dataset) -> list[str]:
    """The user's names of the types, likewise; empty if there are none."""
    return [str(name).replace("$", r"\$") for name in np.atleast_1d(ds["names"].values)] if "names" in ds.coords else []


def label(ds: xr.Dataset, name: str) -> str:
    text = _WORDS.get(name, "") + SYMBOLS.get(name, name)
    return f"{text} ({units_of(ds)})" if name in ("c_star", "K_D") and units_of(ds) else text


def index_name(ds: xr.Dataset) -> str:
    index = spec_of(ds).get("model", {}).get("index")
    return {"cosine": "cosine of the error", "hill": "Hill index"}.get(index, "chemotactic index")


def caption(ds: xr.Dataset, names: list[str]) -> str:
    """The values at which `ds` is a slice."""

    def one(name: str) -> str:
        if name != "type":
            return f"{SYMBOLS.get(name, name)} = {ds[name].item():.4g}" + f" {units_of(ds)}" * (name == "c_star")
        K_D = f"{ds['K_D'].item():.5g} {units_of(ds)}" if ds["K_D"].size == 1 else f"type {ds['type'].item() + 1}"
        return next(iter(names_of(ds)), K_D)

    return ", ".join(map(one, names))


def model_phrases(ds: xr.Dataset) -> list[str]:
    """Which model a figure shows, but for what is a coordinate."""
    if not (spec := spec_of(ds)):
        return []
    model, K_D, shape = spec["model"], spec["receptors"]["K_D"], spec.get("environment", {})
    phrases = [{"snapshot": "snapshot", "ert": "whole trajectory (ERT)", "naive": "naive average"}[model["sensing"]]]
    phrases[0] += ", finite $T$" * model.get("finite_T", False)
    if K_D == "any":
        phrases.append("any $K_D$")
    else:
        listed = isinstance(K_D, list)
        values = K_D if listed else [K_D["min"], K_D["max"]]
        ends = f"{values[0]:.5g} to {values[-1]:.5g}" if "K_ratio" not in spec["grid"] else f"{values[0]:.5g}"
        if listed and len(values) <= 4 and "K_ratio" not in spec["grid"]:
            phrases.append(f"$K_D$ = {', '.join(f'{K:.5g}' for K in values)} {units_of(ds)}")
        else:
            phrases.append(f"{len(values)} " * listed + f"$K_D$ from {ends} {units_of(ds)}")
    constants = ("N", "g") if model["sensing"] == "snapshot" else ("N", "g", "k_off_T")
    phrases += [f"{SYMBOLS[name]} = {model[name]:.6g}" for name in constants if name in model]
    phrases += [f"$N$ can rise, with {model['penalty']} penalty {model['N_penalty']:g}"] if "N_penalty" in model else []
    phrases += [f"Hill $n$ = {model['hill_n']:g}"] if "hill_n" in model else []
    if "modes" in shape:
        return [*phrases, f"$c$ has {len(shape['modes'])} modes"]
    return [*phrases, "$c$ as sampled" if "samples" in shape else "log-uniform $c$" if shape else "log-normal $c$"]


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
