"""The physics of gradient sensing with several receptor types, and the solver for the best mix.

Names are loaded on first use, so that checking a spec against `problem` imports neither SciPy nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .environment import LogUniform, Modes, Samples
from .problem import Model, Solution, Status

if TYPE_CHECKING:
    from .chemotaxis import chemotactic_index, mean_ci
    from .estimators import estimate_ert, estimate_naive, estimate_snapshot
    from .formulas import c_bal, correlation_time, off_rate, snr, variance_ert, variance_naive, variance_snapshot
    from .simulator import Recording, simulate
    from .solver import solve

__all__ = [
    "LogUniform",
    "Model",
    "Modes",
    "Recording",
    "Samples",
    "Solution",
    "Status",
    "c_bal",
    "chemotactic_index",
    "correlation_time",
    "estimate_ert",
    "estimate_naive",
    "estimate_snapshot",
    "mean_ci",
    "off_rate",
    "simulate",
    "snr",
    "solve",
    "variance_ert",
    "variance_naive",
    "variance_snapshot",
]

_MODULES = ("solver", "formulas", "simulator", "estimators", "chemotaxis")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f".{module}", __name__), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
