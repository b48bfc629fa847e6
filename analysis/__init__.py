"""From a sweep's Dataset to slices, figures and exports."""

from .explorer import explore
from .exports import export
from .figures.overview import plot
from .figures.response import plot_response
from .figures.single_plots import plot_branches, plot_curves, plot_map
from .numbers.mixes import response, score
from .numbers.onset import hedging_onset
from .numbers.slices import MIXED, fewest_types, gains, nearest, regime, solved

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
