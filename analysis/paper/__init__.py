"""Every figure of Hopkins and Camley (arXiv:2002.10441), and three more."""

from collections.abc import Iterator, Mapping

import xarray as xr
from matplotlib.figure import Figure

from ..figures.style import journal
from ..numbers.joined import claiming
from . import affinities, receptors, signal, two_types

SWEEPS = ("fig1", "fig2", "fig4", "fig7", "affinities", "fig4_finite_T")  # the bundled specs behind them
FINER = {"fig1": 8, "fig4": 6, "fig7": 6, "fig4_finite_T": 6}  # how many times finer their maps are drawn than stored


def figures(stores: Mapping[str, xr.Dataset]) -> Iterator[tuple[str, Figure]]:
    """Each figure with its name, given a Dataset for each of SWEEPS."""
    snapshot, free, averaging, floating, beyond, finite_T = (claiming(stores[name].compute(), True) for name in SWEEPS)
    drawings = {
        "fig1": lambda: two_types.fractions(snapshot),
        "fig2": lambda: affinities.branching(free),
        "fig3": signal.estimators,
        "fig3_simulated": signal.simulated,
        "fig4": lambda: two_types.fractions(averaging),
        "fig5": receptors.ring,
        "fig6": receptors.trajectories,
        "fig7": lambda: two_types.columns(floating, ("fraction", "N_opt", "mean_ci")),
        "fig8": lambda: two_types.columns(snapshot, two_types.EXTENDED),
        "fig9": lambda: two_types.columns(averaging, two_types.EXTENDED),
        "beyond_time_averaged_affinities": lambda: affinities.across_rho(beyond),
        "beyond_finite_T": lambda: two_types.changed_strategy(averaging, finite_T),
    }
    for name, draw in drawings.items():
        with journal():
            figure = draw()
        yield name, figure
