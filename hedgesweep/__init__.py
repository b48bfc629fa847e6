"""Which receptors should a cell express to follow a gradient at an unknown concentration?

    import hedgesweep as hs

    ds = hs.run({"receptors": {"K_D": [1, 1000]}, "grid": {"c_star": 30, "sigma_mu": [0, 1, 2, 4, 8]}})
    hs.plot(ds)

This has every public name of the packages `sweep`, `analysis` and `hedge_model`. Each is loaded on first use.
"""

import os
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis import *  # noqa: F403
    from hedge_model import *  # noqa: F403
    from sweep import *  # noqa: F403

_NAMES = {
    "sweep": "IncompleteError InputError SweepWarning cancel open_dataset plan run status submit",
    "analysis": """MIXED explore export fewest_types gains hedging_onset nearest plot plot_branches plot_curves
        plot_map plot_response regime response score solved""",
    "hedge_model": """LogUniform Model Modes Recording Samples Solution Status c_bal chemotactic_index correlation_time
        estimate_ert estimate_naive estimate_snapshot mean_ci off_rate simulate snr solve variance_ert variance_naive
        variance_snapshot""",
}
_HOMES = {name: package for package, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def _hidden(package: str) -> str | None:
    """Why `package` is not ours, if it is not: a user's own file of that name, beside their script, comes first."""
    try:
        origin = getattr(find_spec(package), "origin", None)
    except ValueError:  # a module that was made by hand
        origin = None
    ours = os.path.join(os.path.dirname(os.path.dirname(__file__)), package, "__init__.py")  # noqa: PTH118, PTH120
    if origin and os.path.realpath(origin) == os.path.realpath(ours):
        return None
    return f"{origin or 'Another module'} hides hedgesweep's package `{package}`. Rename it."


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    for package in (_HOMES[name], "hedge_model"):
        if why := _hidden(package):
            raise ImportError(why)
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__


for _why in filter(None, map(_hidden, _NAMES)):
    warnings.warn(_why, stacklevel=2)
