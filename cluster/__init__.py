"""Get a dask client, check its processes, and run jobs on it safely. Nothing here is public."""

from .checks import IDENTITY as IDENTITY  # other releases look for this name here

__all__: list[str] = []
