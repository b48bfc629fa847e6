"""The physics of gradient sensing with several receptor types, and the solver for the best mix.

Names are loaded on first use, so that checking a spec against `model` imports neither SciPy nor numba.
"""

import lazy_loader

from .support import source  # noqa: F401  (it must see the files before any other module is loaded)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
