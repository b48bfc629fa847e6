"""Run a declarative sweep on dask, into a Zarr store: spec, plan, task, solver, store."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
