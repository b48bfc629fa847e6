"""The best single type, which a mix is compared with."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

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


def best_singles(ds: xr.Dataset, model: Model) -> dict[str, NDArray]:
    """K_D, N and the mean index of the best single type at each point: the store's if it has R = 1, or else solved."""
    one = ds.isel(R=0)
    point = {
        name: parameter(ds, name).broadcast_like(one["status"]).transpose(*one["status"].dims).values
        for name in PARAMETERS
    }
    if one["R"] == 1:
        K_D = (one["fraction"] * one["K_D"].fillna(0)).sum("type").transpose(*one["status"].dims).values
        return {
            "K_D": K_D,
            "N": one["N_opt"].values if model.N_penalty else point["N"],
            "mean_ci": one["mean_ci"].values,
        }
    found = {name: np.full(point["N"].shape, np.nan) for name in ("K_D", "N", "mean_ci")}
    ratios = parameter(ds, "K_ratio").broadcast_like(one["status"]).transpose(*one["status"].dims).values
    for ratio in np.unique(ratios).tolist():
        own, cells = (
            stretched(model, ratio) if has_K_ratio(ds) else model,
            (ratios == ratio) & (one["status"].values > 0),
        )
        arguments: dict = {name: values[cells] for name, values in point.items()}
        best = hedge_model.solve(own, R=1, **arguments)
        found["K_D"][cells] = (best.fraction * (own.menu if best.K_D is None else best.K_D))[:, 0].sum(-1)
        found["N"][cells], found["mean_ci"][cells] = (
            arguments["N"] if best.N_opt is None else best.N_opt[:, 0],
            best.mean_ci[:, 0],
        )
    return found
