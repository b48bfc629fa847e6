"""The best single type, which a mix is compared with."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hedge_model import Model
from hedge_model.response import affinities_in
from hedge_model.solver import solve_at

from .parameters import points_of


def best_single(cell: xr.Dataset, model: Model) -> xr.Dataset:
    """The same cell, had it been allowed one type."""
    found = solve_at(model, {name: float(value) for name, value in points_of(cell).items()}, 1)
    single = cell.isel(type=slice(found.fraction.shape[-1])).assign_coords(R=1).copy(deep=True)
    for name in ("fraction", "K_D", "N_opt", "mean_ci"):
        if (values := getattr(found, name)) is not None:
            single[name].values = np.asarray(values[0])
    return single


def best_singles(ds: xr.Dataset, model: Model) -> dict[str, NDArray]:
    """K_D, N and the mean index of the best single type at each point: the store's if it has R = 1, or else solved."""
    one = ds.isel(R=0)
    status = one["status"]
    points = {name: a.broadcast_like(status).transpose(*status.dims).values for name, a in points_of(ds).items()}
    if one["R"] == 1:
        K_D = (one["fraction"] * one["K_D"].fillna(0)).sum("type").transpose(*status.dims).values
        N = one["N_opt"].values if model.N_penalty else points["N"]
        return {"K_D": K_D, "N": N, "mean_ci": one["mean_ci"].values}
    found, tried = {name: np.full(status.shape, np.nan) for name in ("K_D", "N", "mean_ci")}, status.values > 0
    points = {name: values[tried] for name, values in points.items()}
    best = solve_at(model, points, 1)
    found["K_D"][tried] = (best.fraction * affinities_in(best, model, points))[:, 0].sum(-1)
    found["N"][tried] = points["N"] if best.N_opt is None else best.N_opt[:, 0]
    found["mean_ci"][tried] = best.mean_ci[:, 0]
    return found
