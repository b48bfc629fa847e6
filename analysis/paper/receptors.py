"""Figs. 5 and 6: the data that the estimators see, from the simulator."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from hedge_model import Recording, simulate

from ..description.colours import BLUE, GREEN, ORANGE
from ..figures.style import COLUMN, grid

_TYPES = (("A", ORANGE, "o"), ("B", BLUE, "s"))
_C, _K_D, _G = (3.0, (1.0, 10.0), 2.0)  # chosen so that the eye can see the gradient, and both states of each type


def _cell(N: int) -> Recording:
    return simulate(_C, _K_D, (0.5, 0.5), N=N, g=_G, k_off_T=(4, 12), seed=1, keep_switches=True)


def ring() -> Figure:
    """Fig. 5."""
    figure, ((ax,),) = grid(1, 1, COLUMN, 3.2)
    cell, x = _cell(48), np.linspace(-1.25, 1.25, 200)
    shades = LinearSegmentedColormap.from_list("concentration", ["white", GREEN])
    shade = ax.imshow([_C * np.exp(_G / 2 * x)], extent=(-1.25, 1.25, -1.25, 1.25), cmap=shades, vmin=0)
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    ax.fill(circle.real, circle.imag, facecolor="white", edgecolor="0.3", linewidth=0.8)
    for kind, (name, colour, marker) in enumerate(_TYPES):
        for bound, state in ((True, "bound"), (False, "free")):
            angle = cell.angle[(cell.type == kind) & (cell.bound[0] == bound)]
            looks = {"facecolor": colour if bound else "white", "edgecolor": colour, "marker": marker}
            text = f"{name} ($K_D$ = {_K_D[kind]:g} nM), {state}"
            ax.scatter(np.cos(angle), np.sin(angle), 28, zorder=3, label=text, **looks)
    ax.annotate("", (0.45, 0), (-0.45, 0), arrowprops={"arrowstyle": "-|>", "color": "black"})
    ax.text(0, 0.1, f"gradient, $g$ = {_G:g}", ha="center")
    ax.set(xticks=[], yticks=[])
    figure.colorbar(shade, ax=ax, label="concentration (nM)", shrink=0.8)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def trajectories() -> Figure:
    """Fig. 6."""
    figure, ((ax,),) = grid(1, 1, 1.5 * COLUMN, 2.9)
    cell = _cell(8)
    assert cell.switches is not None
    order = np.argsort(cell.angle)[::-1]
    for row, n in enumerate(order):
        switches = cell.switches[0, n]
        times = np.concatenate([[0], switches[np.isfinite(switches)], [1]])
        bound = (cell.bound[0, n] + np.minimum(np.arange(len(times)), len(times) - 2)) % 2
        colour = _TYPES[cell.type[n]][1]
        ax.step(times, row + 0.6 * bound, where="post", color=colour, linewidth=0.9)
        ax.fill_between(times, row, row + 0.6 * bound, step="post", color=colour, alpha=0.25, linewidth=0)
    names = [f"{_TYPES[cell.type[n]][0]}, {np.degrees(cell.angle[n]):.0f}°" for n in order]
    ax.set_yticks(np.arange(len(order)) + 0.3, names)
    ax.set(xlim=(0, 1), xlabel="time $t / T$", ylabel="receptor: type, and angle from the gradient")
    ax.set_title("shaded: bound")
    return figure
