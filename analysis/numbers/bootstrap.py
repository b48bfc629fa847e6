"""How the answers would change with another set of measurements."""

import itertools
import math
import numbers
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import dask.system
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hedge_model import Model, Samples, Status
from hedge_model.solving.cost import expected_seconds
from hedge_model.solving.resampling import MOST_MEASUREMENTS, draw, measurements_of, solve_draw
from hedge_model.solving.solver import warm_up
from hedge_model.solving.variables import MEASURES, TYPED, Variable, variables_of
from hedge_model.support import stopping
from hedge_model.support.terminal import meter

from .joined import fits_its_spec
from .parameters import model_of, parameter, points_of, require_whole_mixes
from .rivals import best_at

PERCENTILES = (5, 95)
_HELD_OUT = Variable("gain over the best single type, on the measurements that were not drawn")
_TASK_SECONDS = 0.3  # chosen, so that Ctrl-C is soon heard
_SURELY_FITS, _WORKING_BYTES = 100e6, 250  # in all; and for each point, beside the result

Sizes = Mapping[Hashable, int]


class LimitError(ValueError):
    """Too much is asked. `fault` says what, with no remedy, and `limit` is "measurements" or "memory"."""

    def __init__(self, limit: str, fault: str, remedy: str) -> None:
        super().__init__(limit, fault, remedy)
        self.limit, self.fault, self.remedy = limit, fault, remedy

    def __str__(self) -> str:
        return f"{self.fault} {self.remedy}"


def _measurements(model: Model, counts: bool | None) -> tuple[Samples, NDArray]:
    if not isinstance(samples := model.environment, Samples):
        raise ValueError(
            "This sweep has no measurements to draw again: its environment is a formula. "
            "The bootstrap is for one with `samples` under [environment]."
        )
    if samples.values.size == 1:
        raise ValueError(
            f"This sweep has a single sample, {samples.values[0]:g}, so every draw would be the same. "
            "The bootstrap needs at least two different ones, and says little with fewer than ten."
        )
    if counts not in (None, True, False):
        raise ValueError(f"counts = {counts!r} says whether weights are numbers of measurements: use True or False.")
    if (measurements := measurements_of(samples, counts)).sum() > MOST_MEASUREMENTS:
        raise LimitError(
            "measurements",
            f"The weights are whole numbers, and so count as {measurements.sum():.3g} measurements; the limit is "
            f"{MOST_MEASUREMENTS:,}.",
            "If they are not counts, give counts=False.",
        )
    return samples, measurements


def _check_whole_number(name: str, value: Any, least: int, meaning: str) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} = {value!r} is {meaning}: use a whole number, {least} or more.")


def _check_fits(sizes: Sizes, n: int, draw_bytes: int) -> None:
    """Half of the memory is left for what the user does with the result."""
    point_bytes = n * draw_bytes + _WORKING_BYTES
    if (places := math.prod(sizes.values())) * point_bytes <= _SURELY_FITS:
        return
    from distributed.system import MEMORY_LIMIT  # which knows the limit of a container or a batch job

    if (room := MEMORY_LIMIT // 2 // point_bytes) >= places:
        return
    picks, left = [], places
    for name in sorted(sizes, key=lambda name: (name == "R", -sizes[name])):
        if left > room:
            left //= sizes[name]
            stride = math.ceil(sizes[name] / max(1, room // left))
            picks.append(f"{name}={f'slice(None, None, {stride})' if stride < sizes[name] else sizes[name] // 2}")
            left *= math.ceil(sizes[name] / stride)
    raise LimitError(
        "memory",
        f"{n:,} draws of {places:,} points need {places * point_bytes / 1e9:,.1f} GB, which is over half of the "
        f"{MEMORY_LIMIT / 1e9:,.1f} GB of memory here.",
        f"Take a slice, such as ds.isel({', '.join(picks)}), or fewer draws." if room else "Take fewer draws.",
    )


def _blank(model: Model, n: int, sizes: Sizes, slots: int) -> dict[str, NDArray]:
    """The result's variables, by draw and by point."""
    variables = {name: variable for name, variable in variables_of(model).items() if not variable.bound}
    variables["held_out_gain"] = _HELD_OUT
    _check_fits(sizes, n, sum(np.dtype(v.dtype).itemsize * (slots if v.typed else 1) for v in variables.values()))
    shape = (n, math.prod(sizes.values()))
    return {
        name: np.full((*shape, slots), variable.unused) if variable.typed else np.empty(shape, variable.dtype)
        for name, variable in variables.items()
    }


def _by_point(ds: xr.Dataset, name: str, sizes: Sizes) -> NDArray:
    values = parameter(ds, name).variable.set_dims(dict(sizes)).values.ravel()
    if not np.isfinite(values).all():
        raise ValueError(f"The Dataset has points with no {name}. Pass a sweep's Dataset, or a slice of it.")
    return values


def _fill(
    out: dict[str, NDArray], ds: xr.Dataset, sizes: Sizes, model: Model, drawn: Any, threads: int, progress: bool
) -> None:
    """A task is one draw at some of the points. Those that differ only in R or on an idle axis share a solve."""
    names = list(points_of(ds))
    table = np.column_stack([_by_point(ds, name, sizes) for name in names])
    points, point_of = np.unique(table, axis=0, return_inverse=True)
    point_of, R = point_of.ravel(), _by_point(ds, "R", sizes).astype(int)
    levels, by_point = sorted({1, *np.unique(R).tolist()}), np.argsort(point_of, kind="stable")
    level_of, firsts = np.searchsorted(levels, R), np.searchsorted(point_of[by_point], np.arange(len(points) + 1))

    widest = points[:, names.index("sigma_mu")].max()
    step = math.ceil(_TASK_SECONDS / expected_seconds(model, widest, levels[-1]))
    n, edges = len(out["status"]), [*range(0, len(points), step), len(points)]

    def task(number: int) -> int:
        resample, piece = divmod(number, len(edges) - 1)
        start, stop = edges[piece : piece + 2]
        found = solve_draw(model, drawn(resample), dict(zip(names, points[start:stop].T.copy(), strict=True)), levels)
        places = by_point[firsts[start] : firsts[stop]]
        for name, target in out.items():
            values = found[name][point_of[places] - start, level_of[places]]
            (target[..., : values.shape[1]] if name in TYPED else target)[resample, places] = values
        return len(places)

    warm_up(model, points=dict(zip(names, points.T, strict=True)))  # compile here, where Ctrl-C can stop it
    with stopping.pool(threads) as pool, meter(0, n * len(R), show=progress) as show:
        for done in itertools.accumulate(pool.map(task, range(n * (len(edges) - 1)))):
            show(done)
    out["fraction"][out["status"] == Status.FAILED] = np.nan


def bootstrap(
    ds: xr.Dataset,
    n: int = 200,
    seed: int = 0,
    counts: bool | None = None,
    *,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Draw the measurements of a sweep again, with replacement, and solve each point for each draw.

    The measurements are taken to be independent. Successive points of one track are not, and give too narrow intervals.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep over samples, or a slice of it. One whose result would take over half of the memory is refused.
    n : int, default 200
        The number of draws. A larger one only adds draws.
    seed : int, default 0
        The draws follow from this and the samples alone, whatever the slice and the number of threads.
    counts : bool, optional
        Whether the weights count measurements, up to 1e7 in all. By default they do if they are whole numbers. If not,
        each different sample is one measurement and keeps its weight, as suits minutes or percentages.
    workers : int, optional
        The number of threads; by default one for each core.
    progress : bool, default True
        Show the progress of a long run.

    Returns
    -------
    xarray.Dataset
        In memory, with the draws along ``resample`` and the attributes ``bootstrap_seed`` and ``measurements``. It has
        a sweep's variables, but for ``headroom`` and ``gap``. ``held_out_gain`` is the objective of a draw's best mix
        less that of its best single type, both on the measurements that were not drawn; NaN if all were.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> samples = [8, 11, 15, 22, 40, 1900, 2600, 4100]
    >>> ds = hs.run({"receptors": {"K_D": [25, 5000]}, "environment": {"samples": samples}})
    >>> hs.bootstrap(ds).fraction.sel(type=0).quantile([0.05, 0.95]).values.round(1)
    array([0.4, 1. ])
    """
    model = model_of(ds)
    samples, measurements = _measurements(model, counts)
    threads = dask.system.cpu_count() if workers is None else workers
    _check_whole_number("n", n, 1, "the number of draws")
    _check_whole_number("seed", seed, 0, "what the draws follow from")
    _check_whole_number("workers", threads, 1, "the number of threads")
    ds = ds if "R" in ds.coords else ds.assign_coords(R=parameter(ds, "R").variable.compute())
    require_whole_mixes(ds)
    dimensions = dict.fromkeys([*(ds["status"].dims if "status" in ds else ()), *ds.dims])
    sizes = {name: ds.sizes[name] for name in dimensions if name not in ("type", "sample")}
    if 0 in sizes.values():
        raise ValueError("The Dataset has no points. Pass a sweep's Dataset, or a slice of it that is not empty.")

    fits_its_spec(ds)
    n, types = int(n), ds["type"].values
    out = _blank(model, n, sizes, int(types.max()) + 1)
    _fill(out, ds, sizes, model, lambda number: draw(samples, measurements, int(seed), number), int(threads), progress)
    if unsolved := np.count_nonzero(out["status"] != Status.SOLVED):
        message = f"{unsolved:,} of the draws' {out['status'].size:,} points failed or did not converge: see `status`."
        warnings.warn(message, stacklevel=2)
    variables = {
        name: (
            ("resample", *sizes, *["type"] * (name in TYPED)),
            values.reshape(n, *sizes.values(), *values.shape[2:]),
            ds[name].attrs if name in ds else {},
        )
        for name, values in out.items()
    }
    attributes = {**ds.attrs, "bootstrap_seed": str(seed), "measurements": int(measurements.sum())}
    result = xr.Dataset(variables, attrs=attributes)
    result["held_out_gain"].attrs = {"long_name": _HELD_OUT.long_name, "units": "1"}
    result = result if np.array_equal(types, range(len(types))) else result.isel(type=types)
    resample = ("resample", np.arange(n), {"long_name": "draw of the measurements", "units": "1"})
    return result.assign_coords(ds.coords).assign_coords(resample=resample).load()


def answer_of(point: xr.Dataset) -> xr.Dataset:
    """The best mix for all the measurements, as the sweep has it, at one point of a bootstrap's result."""
    sweep = point.drop_attrs(deep=False).assign_attrs({key: point.attrs[key] for key in {"spec"} & set(point.attrs)})
    answer = best_at(point, model_of(sweep), int(point["R"]))
    if answer["status"] != Status.SOLVED:
        raise ValueError("This point is not solved for the measurements themselves. See the sweep's `status`.")
    return answer.reindex(type=point["type"].values, fill_value={"fraction": 0.0})


def intervals(boot: xr.Dataset, n_types: xr.DataArray | int) -> xr.Dataset:
    """The PERCENTILES of the solved draws, and their mean `held_out_gain`, for an answer with so many types.

    Where K_D is free, the second type of two is not the second of three, so `K_D` and `fraction` are over the `alike`
    draws only. A menu's types are the same in every draw.
    """
    solved = boot["status"] == int(Status.SOLVED)
    alike = solved & (boot["n_types"] == n_types)
    names = [name for name in (*MEASURES, *TYPED) if name in boot.data_vars]
    free = "K_D" in boot.data_vars
    values = xr.Dataset({name: boot[name].where(alike if free and name in TYPED else solved) for name in names})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice|Mean of empty slice")
        found = values.quantile(np.divide(PERCENTILES, 100), "resample").transpose(..., "quantile")
        held_out = boot["held_out_gain"].where(solved).mean("resample")
    return found.assign(held_out_gain=held_out, solved=solved.sum("resample"), alike=alike.sum("resample"))
