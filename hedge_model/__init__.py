"""The physics of gradient sensing with several receptor types, and the solver for the best mix.

Names are loaded on first use, so that checking a spec against `problem` imports neither SciPy nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .problem import Model, Solution, Status

if TYPE_CHECKING:
    from .chemotaxis import chemotactic_index, mean_ci
    from .formulas import (
        c_bal,
        correlation_time,
        off_rate,
        snr,
        variance_ert,
        variance_naive,
        variance_snapshot,
    )
    from .solver import solve

__all__ = [
    "Model",
    "Solution",
    "Status",
    "c_bal",
    "chemotactic_index",
    "correlation_time",
    "mean_ci",
    "off_rate",
    "snr",
    "solve",
    "variance_ert",
    "variance_naive",
    "variance_snapshot",
]

_MODULES = ("solver", "formulas", "chemotaxis")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f".{module}", __name__), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
