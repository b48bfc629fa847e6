"""Run a declarative sweep on dask, into a Zarr store: spec, plan, task, solver, store."""

from .api import cancel, open_dataset, plan, run, status, submit
from .errors import IncompleteError, InputError, SweepWarning

__all__ = ["IncompleteError", "InputError", "SweepWarning", "cancel", "open_dataset", "plan", "run", "status", "submit"]
