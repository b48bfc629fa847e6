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


_PACKAGES = ("hedge_model", "sweep", "analysis")
_HIDDEN = {package: why for package in _PACKAGES if (why := _hidden(package))}
_HOMES = {name: package for package in _PACKAGES if package not in _HIDDEN for name in import_module(package).__all__}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _HOMES and "hedge_model" not in _HIDDEN:
        return getattr(import_module(_HOMES[name]), name)
    if _HIDDEN and not name.startswith("_"):
        raise ImportError(" ".join(_HIDDEN.values()))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


for _why in _HIDDEN.values():
    warnings.warn(_why, stacklevel=2)
