"""From a sweep's Dataset to slices, figures and exports."""

from .cell import plot_response
from .explorer import explore
from .exports import export
from .mixes import response, score
from .onset import hedging_onset
from .plots import plot, plot_branches, plot_curves, plot_map
from .slices import MIXED, fewest_types, gains, nearest, regime, solved

__all__ = [
    "MIXED",
    "explore",
    "export",
    "fewest_types",
    "gains",
    "hedging_onset",
    "nearest",
    "plot",
    "plot_branches",
    "plot_curves",
    "plot_map",
    "plot_response",
    "regime",
    "response",
    "score",
    "solved",
]
