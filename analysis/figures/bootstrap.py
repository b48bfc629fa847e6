"""The figure of one point's bootstrap: the drawn mixes beside the answer, and whether hedging pays on unseen data."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..description.colours import BLUE, ORANGE
from ..description.words import caption, index_name, label, model_phrases, names_of
from ..numbers.bootstrap import PERCENTILES, answer_of, intervals
from ..numbers.parameters import idle_parameters, parameters_in, require_whole_mixes
from ..numbers.slices import ascending, is_solved, without_samples
from .panels import NewFigure, framed
from .style import PAGE, journal, set_ticks

_MOST_DRAWN = 1000  # mixes
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2)}


def _one_point(boot: xr.Dataset) -> xr.Dataset:
    """Of several R, the largest."""
    if missing := {"fraction", "K_D", "n_types", "status", "held_out_gain", "R"} - set(boot.variables):
        raise ValueError(
            f"The Dataset lacks {', '.join(sorted(missing))}. Pass a bootstrap's result, or a point of it."
        )
    require_whole_mixes(boot)
    last = dict.fromkeys(("R", *idle_parameters(boot)), -1)
    point = ascending(boot, "R", "type").isel(last, missing_dims="ignore")
    others = [name for name in point.dims if name not in ("resample", "type", "sample")]
    if long := [str(name) for name in others if point.sizes[name] > 1]:
        raise ValueError(
            f"A bootstrap's plot is of one point. Pick one {' and one '.join(long)} first, with `nearest`."
        )
    point = point.squeeze(others).transpose("resample", ...)
    if not is_solved(point).any():
        raise ValueError("No draw of this point is solved, so there is no mix to draw. See its `status`.")
    return point


def _draw_mixes(ax: Axes, draws: xr.Dataset, answer: xr.Dataset) -> None:
    shown, menu = draws.isel(resample=slice(_MOST_DRAWN)), "resample" not in draws["K_D"].dims
    fraction = shown["fraction"].values
    K_D = np.broadcast_to(shown["K_D"].values, fraction.shape)
    own_K, own_f = answer["K_D"].values, answer["fraction"].values
    lo, hi = np.nanmin([*K_D, own_K]), np.nanmax([*K_D, own_K])
    margin = max(0.3, 0.1 * np.log(hi / lo))
    if menu:  # or they would all lie on one line
        width = min(0.5 * margin, 0.3 * np.diff(np.log(own_K)).min(initial=np.inf))
        K_D = K_D * np.exp(width * np.linspace(-1, 1, len(K_D)))[:, None]
    used = (fraction > 0) | menu
    words = f"types of {len(K_D):,} drawn mixes" + ", spread sideways" * menu
    ax.scatter(K_D[used], fraction[used], 7, BLUE, alpha=0.35, linewidths=0, label=words, clip_on=False)

    spread, used = intervals(draws, answer["n_types"]), (own_f > 0) | menu
    ax.scatter(
        own_K[used],
        own_f[used],
        28,
        ORANGE,
        marker="D",
        edgecolors="black",
        zorder=4,
        clip_on=False,
        label="the answer",
    )
    words = "{}% to {}% of the ".format(*PERCENTILES) + (
        "draws" if menu else f"{int(spread['alike']):,} with as many types"
    )
    ends = spread["fraction"].values[used]
    ax.vlines(own_K[used], ends[:, 0], ends[:, 1], "black", lw=0.9, label=words, clip_on=False)
    if not menu:
        ends = spread["K_D"].values[used]
        ax.hlines(own_f[used], ends[:, 0], ends[:, 1], "black", lw=0.9, clip_on=False)
    for name, K in zip(names_of(draws), own_K, strict=False):
        ax.annotate(name, (K, 1), (0, 3), ("data", "axes fraction"), "offset points", ha="center", size="small")
    ax.set(xscale="log", xlim=(lo * np.exp(-margin), hi * np.exp(margin)), ylim=(-0.04, 1.04))
    ax.set(xlabel=label(draws, "K_D"), ylabel="share of the receptors")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    set_ticks(ax.xaxis)
    ax.legend(**_BELOW)


def _draw_gain(ax: Axes, draws: xr.Dataset, answer: xr.Dataset) -> None:
    gains, own = draws["held_out_gain"].dropna("resample").values, float(answer["hedging_gain"])
    lo, hi = gains.min(initial=0), max(gains.max(initial=0), own)
    width = (hi - lo) / 30 or 1e-3
    edges = width * (np.arange(round(lo / width) - 1, round(hi / width) + 3) - 0.5)  # so that 0 is the middle of a bar
    counts = f"draws: {(gains > 0).sum():,} above 0, {(gains < 0).sum():,} below, {(gains == 0).sum():,} with one type"
    ax.hist(gains, edges.tolist(), color=BLUE, alpha=0.5, label=counts)
    ax.axvline(0, color="black", lw=0.9)
    if gains.size:
        ax.axvline(gains.mean(), color=BLUE, label=f"their mean: {gains.mean():.2g}")
    ax.axvline(own, color=ORANGE, ls="--", label=f"the answer's gain on its own samples: {own:.2g}")
    measure = "objective" if "objective" in draws else index_name(draws)
    ax.set(xlabel=f"held-out gain in the {measure}", ylabel="draws")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.legend(**_BELOW)


def plot_bootstrap(boot: xr.Dataset, new: NewFigure, titled: bool) -> Figure:
    point = _one_point(boot)
    answer, point = answer_of(point), without_samples(point)
    draws = point.isel(resample=is_solved(point).values)
    fixed = [name for name in parameters_in(point) if name in point.coords and name not in idle_parameters(point)]
    notes = [f"{point.attrs['measurements']:,} measurements"] if "measurements" in point.attrs else []
    if unsolved := point.sizes["resample"] - draws.sizes["resample"]:
        notes.append(f"{unsolved:,} unsolved draws are left out")
    with journal():
        phrases = [*model_phrases(point), *(caption(point, [name]) for name in fixed), *notes]
        figure = framed(
            new, (PAGE, 3.3), "the best mix, with the measurements drawn again" if titled else None, phrases
        )
        left, right = figure.subplots(1, 2)
        _draw_mixes(left, draws, answer)
        _draw_gain(right, draws, answer)
    return figure
