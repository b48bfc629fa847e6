"""What a mix is compared with, solved anew: the best single type, or the best mix."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hedge_model import Model
from hedge_model.solving.solution import affinities_in
from hedge_model.solving.solver import solve_at
from hedge_model.solving.variables import MEASURES

from .parameters import points_of, spec_of


def best_at(point: xr.Dataset, model: Model, R: int) -> xr.Dataset:
    """Return one point of a sweep with its best mix of at most R types, solved anew. It need have no mix of its own."""
    at = {name: float(value) for name, value in points_of(point).items()}
    found = solve_at(model, at, R, prove="solver" in spec_of(point))
    mix = {"K_D": affinities_in(found, model, at)[0], "fraction": found.fraction[0]}
    variables: dict = {name: ("type", values) for name, values in mix.items()}
    variables |= {
        name: ((), values[0])
        for name in ("n_types", "status", *MEASURES)
        if (values := getattr(found, name)) is not None
    }
    places = {name: values for name, values in point.coords.items() if not values.dims}
    return xr.Dataset(variables, places | {"R": R, "type": range(len(mix["K_D"]))}, point.attrs)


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
