"""The best single type, which a mix is compared with."""

import numpy as np
import xarray as xr

import hedge_model
from hedge_model import Model
from hedge_model.problem import stretched

from .parameters import PARAMETERS, has_K_ratio, parameter


def best_single(cell: xr.Dataset, model: Model) -> xr.Dataset:
    """The same cell, had it been allowed one type."""
    point: dict = {name: float(parameter(cell, name)) for name in PARAMETERS}
    found = hedge_model.solve(
        stretched(model, float(parameter(cell, "K_ratio"))) if has_K_ratio(cell) else model, R=1, **point
    )
    single = cell.isel(type=slice(found.fraction.shape[-1])).assign_coords(R=1).copy(deep=True)
    for name in ("fraction", "K_D", "N_opt", "mean_ci"):
        if (values := getattr(found, name)) is not None:
            single[name].values = np.asarray(values[0])
    return single
