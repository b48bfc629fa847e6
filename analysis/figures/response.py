"""The plot of one point: what a mix does at each concentration."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from hedge_model import Model, Samples
from hedge_model.model.definition import is_averse
from hedge_model.reference.response import penalised

from ..description.colours import BLUE, CYCLE, ORANGE
from ..description.words import names_of, response_name, units_of
from ..numbers.environment import cumulative
from ..numbers.joined import claiming, fits_its_spec
from ..numbers.mixes import response
from ..numbers.parameters import model_of, parameter, require_whole_mixes
from ..numbers.receptors import given_mix
from ..numbers.rivals import best_at
from ..numbers.slices import ascending, is_solved
from .fitting import fit_above
from .single_plots import axes_or_new, in_memory
from .style import set_ticks

_POINTS = 400
_BEYOND, _FARTHEST = 4.0, 30.0  # in ln c from the K_D: how far the axis goes at least, and at most
_DENSITY_HEIGHT, _DENSITY = 0.3, "how often $c$ is met"
_ROW = 0.07  # of the index, for the triangles of one mix
_TRIANGLES = r"$\blacktriangledown\,K_D$"
_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class _Curve:
    label: str
    colour: str
    mix: xr.Dataset  # one point of a sweep, or of a scored mix

    @property
    def types(self) -> tuple[NDArray, NDArray]:
        """Their K_D and their fractions, with those that are not in use."""
        if given := given_mix(self.mix):
            return np.array(given.K_D), np.array(given.fraction)
        return self.mix["K_D"].values, self.mix["fraction"].values

    @property
    def K_D(self) -> NDArray:
        K_D, fraction = self.types
        return K_D[fraction > 0]


def _scores(mix: xr.Dataset, model: Model) -> str:
    """Return the mix's mean index in words, and what mixes are ranked by if that is something else."""
    mean = float(mix["mean_ci"])
    if is_averse(model):
        return f"objective {float(mix['objective']):.3g}, mean {mean:.3g}"
    if not model.N_penalty:
        return f"mean {mean:.3g}"
    basal, given = float(parameter(mix, "N")), given_mix(mix)
    N = (given.N or basal) if given else float(mix["N_opt"])
    return f"mean {mean:.3g},\n{penalised(model, mean, N - basal):.3g} after paying for $N$ = {N:,.0f}"


def _curves(point: xr.Dataset, model: Model, label: str | None, drawn: int) -> list[_Curve]:
    """Return what to draw on an Axes that has so many curves already."""
    if label is not None:
        return [_Curve(label, CYCLE[drawn % len(CYCLE)], point)]
    if given_mix(point):
        mixes = {"given mix": point, "best mix": best_at(point, model, int(parameter(point, "R")))}
    else:
        mixes = {"best mix": point, "best single type": best_at(point, model, 1)}
    pairs = zip(mixes.items(), (BLUE, ORANGE), strict=True)
    return [_Curve(f"{name}: {_scores(mix, model)}", colour, mix) for (name, mix), colour in pairs]


def _span(curves: list[_Curve], c_star: float, sigma_mu: float) -> tuple[float, float]:
    """Return the ends of the axis in ln(c / c_star)."""
    y = np.log(np.concatenate([curve.K_D for curve in curves]) / c_star)
    lo = max(min(y.min() - _BEYOND, -3.5 * sigma_mu, -1), min(y.min() - _FARTHEST, -1))
    return lo, min(max(y.max() + _BEYOND, 3.5 * sigma_mu, 1), max(y.max() + _FARTHEST, 1))


def _draw_density(ax: Axes, model: Model, c_star: float, sigma_mu: float, span: tuple[float, float]) -> None:
    """Shade how often c is met, unless the Axes has that very environment already."""
    identity = f"{c_star:.9g} {sigma_mu:.9g} {hash(model.environment)}"
    earlier = [patch.get_gid() for patch in ax.patches if _DENSITY in str(patch.get_label())]
    if identity in earlier:
        return
    edges = np.linspace(*span, 61 if isinstance(model.environment, Samples) else _POINTS)
    density = np.diff(cumulative(model, sigma_mu, edges))
    height, label = _DENSITY_HEIGHT * density / (density.max() or 1), f"_{_DENSITY}" if earlier else _DENSITY
    ax.stairs(height, c_star * np.exp(edges), fill=True, color="0.6", alpha=0.35, label=label, gid=identity)


def _write_shares(ax: Axes, curve: _Curve, level: float) -> None:
    names = [] if given_mix(curve.mix) else names_of(curve.mix)
    for i, (K, fraction) in enumerate(zip(*curve.types, strict=True)):
        share = f"{100 * fraction:.2g}%".replace("1e+02", "100")
        if fraction > 0:
            looks: dict = {"textcoords": "offset points", "ha": "center", "va": "bottom", "size": "small"}
            text = f"{names[i]}\n{share}" if names else share
            ax.annotate(text, (K, level), (0, 4), color=curve.colour, gid="share", **looks)


def _label_axes(ax: Axes, ds: xr.Dataset, earlier: int) -> None:
    """Write labels that are also true of the `earlier` curves."""
    across, up = f"concentration $c$ ({units_of(ds)}); {_TRIANGLES}", response_name(ds)
    if earlier and ax.get_xlabel() != across and _TRIANGLES in ax.get_xlabel():
        across = f"$c$, each in its sweep's units; {_TRIANGLES}"
    ax.set(xlabel=across, ylabel="index" if earlier and ax.get_ylabel() != up else up)


def plot_response(ds: xr.Dataset, ax: Axes | None = None, *, label: str | None = None) -> list[Line2D]:
    """Plot the index against c for one point's mix, over the environment's density. Triangles mark the K_D.

    Parameters
    ----------
    ds : xarray.Dataset
        One point of a sweep, whose best mix is drawn beside the best single type; or of a result of `score`, whose mix
        is drawn beside the best one. Pick it with `nearest`. Of several R, the largest is taken.
    ax : matplotlib.axes.Axes, optional
        By default, a new figure's.
    label : str, optional
        Draw the one mix alone, under this name and in the next colour. That puts several responses on one Axes.

    Returns
    -------
    list of matplotlib.lines.Line2D
        The curves that were added.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}})
    >>> hs.plot_response(hs.nearest(ds, sigma_mu=3))[0].figure.savefig("response.pdf")
    """
    model, point = model_of(ds), ascending(ds, "R", "type").isel(R=-1, missing_dims="ignore")
    fits_its_spec(point)
    point = claiming(in_memory(point, []), True)
    if not given_mix(point):
        require_whole_mixes(point)
    if not is_solved(point):
        raise ValueError("This point is not solved, so it has no best mix to draw. See its `status`.")
    ax = axes_or_new(ax)
    earlier = sum(line.get_gid() == "response" for line in ax.lines)
    c_star, sigma_mu = float(parameter(point, "c_star")), float(parameter(point, "sigma_mu"))
    curves = _curves(point, model, label, earlier)
    span = _span(curves, c_star, sigma_mu)
    if earlier:
        before = np.log(np.divide(ax.get_xlim(), c_star))
        span = min(span[0], before[0]), max(span[1], before[1])
    _draw_density(ax, model, c_star, sigma_mu, span)

    c, lines = c_star * np.exp(np.linspace(*span, _POINTS)), []
    for number, curve in enumerate(curves, earlier):
        looks: dict = {"color": curve.colour, "linestyle": _DASHES[number % len(_DASHES)]}
        lines += ax.plot(c, response(curve.mix, c)["ci"], label=curve.label, gid="response", **looks)
        level, marker = (1.04 + _ROW * number, "v") if curve is curves[0] else (0.02, "^")
        ax.scatter(curve.K_D, [level] * len(curve.K_D), 18, curve.colour, marker=marker, zorder=3, clip_on=False)
    top = 1.04 + _ROW * earlier
    if label is None:
        _write_shares(ax, curves[0], top)
    ax.set(xscale="log", xlim=(c[0], c[-1]), yticks=np.linspace(0, 1, 6))
    _label_axes(ax, ds, earlier)
    set_ticks(ax.xaxis)
    shares = [text for text in ax.texts if text.get_gid() == "share"]
    fit_above(ax, top, shares, 2 if label else 1)
    return lines
