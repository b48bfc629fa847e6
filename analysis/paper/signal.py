"""Fig. 3: the SNR of the two time averages against rho, and a simulated cell on the same curves."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hedge_model import estimate_ert, estimate_naive, simulate, snr

from ..description.colours import BLUE, ORANGE, VERMILION
from ..figures.style import COLUMN, grid, set_ticks

_K_D, _HALVES, _G = (1.0, 1000.0), (0.5, 0.5), 0.05
_C = math.sqrt(_K_D[0] * _K_D[1])
# Chosen: T is at least 30 tau, and a small cell keeps the number of events down.
_SIMULATED_N, _SIMULATED_RATE, _TRIALS = 60, 30.0, 300


def _theory(ax: Axes, N: float, k_off_T: float) -> None:
    rhos = np.geomspace(1, 1000, 100)

    def curve(sensing: str, fraction: tuple[float, float], count: float) -> np.ndarray:
        rates = k_off_T * np.stack([np.ones_like(rhos), rhos], axis=-1)
        return snr(_C, _K_D, fraction, sensing=sensing, N=count, g=_G, k_off_T=rates)

    ax.plot(rhos, curve("ert", _HALVES, N), color=BLUE, label="ERT")
    ax.plot(rhos, curve("ert", _HALVES, N) / 2, "--", color="black", linewidth=0.8, label="ERT / 2")
    ax.plot(rhos, curve("naive", _HALVES, N), color=VERMILION, label="naive")
    ax.plot(rhos, curve("naive", (0, 1), N / 2), ":", color=ORANGE, linewidth=1.8, label="naive, fast type only")
    ax.set(xscale="log", yscale="log", xlabel=r"off-rate ratio $\rho = k_-^B / k_-^A$", ylabel="SNR")
    set_ticks(ax.xaxis)
    set_ticks(ax.yaxis)


def estimators() -> Figure:
    figure, ((ax,),) = grid(1, 1, COLUMN, 2.7)
    _theory(ax, 5e4, 2.0)
    ax.legend()
    return figure


def simulated() -> Figure:
    figure, ((ax,),) = grid(1, 1, COLUMN, 2.9)
    _theory(ax, _SIMULATED_N, _SIMULATED_RATE)
    rhos = np.geomspace(1, 1000, 7)
    cells = [
        simulate(
            _C,
            _K_D,
            _HALVES,
            N=_SIMULATED_N,
            g=_G,
            k_off_T=_SIMULATED_RATE * np.array([1, rho]),
            trials=_TRIALS,
            seed=seed,
        )
        for seed, rho in enumerate(rhos)
    ]
    for estimate, name, colour, marker in ((estimate_ert, "ERT", BLUE, "o"), (estimate_naive, "naive", VERMILION, "s")):
        measured = np.array([_G**2 / estimate(cell).var(0, ddof=1).sum() for cell in cells])
        error = 2 * measured / math.sqrt(_TRIALS - 1)  # two standard errors of a sum of two variances
        looks = {"color": colour, "mfc": "white", "ms": 3, "mew": 0.8, "capsize": 2, "elinewidth": 0.8}
        ax.errorbar(rhos, measured, error, fmt=marker, label=f"simulated {name}", **looks)
    ax.set_title(f"$N$ = {_SIMULATED_N}, $k_-^A T$ = {_SIMULATED_RATE:g}, {_TRIALS} trials, ±2 s.e.")
    ax.legend()
    return figure
