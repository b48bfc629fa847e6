"""A Dataset that claims one model for the points of several."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from drawings import caption_of
from helpers import fill, formula_spec, log_axis, small_spec
from matplotlib import pyplot
from stores import GRID, MEASURED, RANGE, STORES, opened

import hedgesweep as hs
from analysis.numbers.joined import fits_its_spec
from sweep.store import chunks

pytestmark = pytest.mark.filterwarnings("error", "ignore:spec. ")
JOINED = "not all of the model .* Apply this function to each sweep, and join the results"


def swept(**changes):
    return hs.run(small_spec(**GRID | {"store__chunks": None} | changes))


@pytest.fixture(scope="module")
def second():
    """The second of two sweeps, with the spec of the first."""
    samples = {"environment__samples": [1, 3, 40, 900]}
    yield xr.concat([swept(model__N=N, **samples) for N in (5e4, 1e3)], "case").isel(case=1)
    pyplot.close("all")


@pytest.mark.parametrize(
    "function",
    [
        lambda ds: hs.score(ds, 1, 1),
        lambda ds: hs.response(ds, 1),
        lambda ds: hs.hedging_onset(ds, exact=True),
        lambda ds: hs.bootstrap(ds.isel(c_star=0, sigma_mu=1, rho=0), 1),
        lambda ds: hs.plot(ds.isel(c_star=0, rho=0)),
        lambda ds: hs.plot_response(ds.isel(c_star=0, sigma_mu=1, rho=0)),
        lambda ds: hs.plot_map(ds.isel(rho=0, R=1), "mean_ci"),
        lambda ds: hs.plot_curves(ds.isel(c_star=0, rho=0), "mean_ci"),
        lambda ds: hs.explore(ds),
        lambda ds: hs.export(ds, "s.nc"),
    ],
)
def test_whatever_relies_on_the_spec_warns_once_at_its_caller(second, function):
    with pytest.warns(hs.SweepWarning, match=JOINED) as caught:
        function(second)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_figure_and_a_page_then_name_no_model(second):
    with pytest.warns(hs.SweepWarning, match=JOINED):
        figures, page = hs.plot(second), hs.explore(second).html
    assert not any(word in caption_of(figure) for figure in figures.values() for word in ("$N$", "ERT"))
    assert "not all of one model" in page and "Model: " not in page


@pytest.mark.parametrize(
    ("common", "other"),
    [
        ({}, {"model__N": 1.001e4}),
        ({}, {"model__sensing": "naive"}),
        ({}, {"model__index": "cosine"}),
        ({}, {"environment__shape": "loguniform"}),
        ({}, {"formulas__index": "ci(snr) * c / (c + 1)"}),
        ({"model__sensing": "snapshot"}, {"receptors__K_D": [2, 500]}),
        (RANGE | {"model__sensing": "snapshot"}, {"receptors__K_D": {"min": 0.01, "max": 1e5}}),
        (MEASURED, {"receptors__relative_k_off": [3, 0.5, 80], "model__k_off_T": 2.5}),
        ({"model__N_penalty": 1e5}, {"model__N_penalty": 1e6}),
    ],
    ids=str,
)
def test_any_difference_between_the_models_is_seen(common, other):
    first, second = swept(**common), swept(**common | other)
    with pytest.warns(hs.SweepWarning, match=JOINED):
        assert not fits_its_spec(xr.concat([first, second], "case", coords="different", compat="equals", join="outer"))


@pytest.mark.parametrize("lazy", [False, True])
def test_so_is_one_odd_sweep_among_many_along_an_axis_or_in_a_merge(lazy):
    usual, odd = (swept(grid__c_star=log_axis(1, 1e3, 40), model__N=N) for N in (1e4, 1e3))
    joins = [
        xr.concat([usual] * 17 + [odd] + [usual] * 12, "case"),
        xr.concat([usual.isel(c_star=slice(30)), odd.isel(c_star=slice(30, None))], "c_star"),
        xr.concat(
            [usual.isel(c_star=slice(10)), odd.isel(c_star=slice(10, 25)), usual.isel(c_star=slice(25, 40))], "c_star"
        ),
        xr.merge([usual.isel(R=[0]), odd.isel(R=[1])], join="outer", compat="no_conflicts"),
        xr.concat([hs.score(ds, 5, 1) for ds in (usual, odd)], "case"),
    ]
    for joined in joins:
        with pytest.warns(hs.SweepWarning, match=JOINED):
            hs.response(joined.chunk() if lazy else joined, 1)


@pytest.mark.parametrize("changes", STORES.values(), ids=STORES)
def test_slices_masks_and_honest_joins_raise_no_alarm(changes):
    ds = opened(changes).load()
    halves = xr.concat([ds.isel(c_star=[1]), ds.isel(c_star=[0])], "c_star")
    others = [ds.where(ds.mean_ci > 0.5), ds.where(ds.fraction > 0), hs.fewest_types(ds), hs.solved(ds), hs.gains(ds)]
    others += [ds.isel(type=slice(None, None, -1)), ds.isel(type=0), ds.isel(c_star=0, drop=True), ds.isel(c_star=[])]
    others += [
        ds.isel(dict.fromkeys(ds.mean_ci.dims, -1)),
        ds.stack(both=["c_star", "sigma_mu"]),
        ds.astype(np.float32),
    ]
    others += [
        xr.concat([ds, ds], "case"),
        xr.open_zarr("s.zarr"),
        hs.score(ds, ds.K_D.values.flat[0], 1),
        ds[["mean_ci"]],
    ]
    assert all(fits_its_spec(each) for each in (ds, halves, *others))


def test_nor_does_a_sharp_formula():
    assert fits_its_spec(hs.run(formula_spec(formulas__index="ci(snr) * (2 + exp(-(log(c/47) / 0.01)^2)) / 3")))


def test_nor_does_one_that_fails_only_where_c_is_never_met():
    spec = {"formulas": {"p": "c / (c + K)", "signal": "k * p * (1 - p) / (1 - p)"}, "receptors": {"K_D": [25, 5000]}}
    ds = hs.run(spec | {"grid": {"c_star": 300, "sigma_mu": 4.5, "rho": 10}})
    assert (ds.status == 1).all() and fits_its_spec(ds)


def test_a_join_that_names_its_constant_is_honest_and_is_drawn_so():
    joined = xr.concat([swept(model__N=N) for N in (1e3, 1e4)], pd.Index([1e3, 1e4], name="N"))
    point = joined.isel(c_star=0, sigma_mu=2, rho=1, R=1, N=1)
    assert abs(hs.score(point, point.K_D, point.fraction).shortfall) < 1e-9
    assert "$N$ = 1000;" not in caption_of(hs.plot(joined.isel(c_star=0, rho=0))["mean_ci"])
    pyplot.close("all")


def test_a_large_lazy_store_is_hardly_read(monkeypatch):
    for name, N in (("a", 1e4), ("b", 1e3)):
        fill(small_spec(model__N=N, store__chunks={"c_star": 1, "sigma_mu": 1, "rho": 3}), f"{name}.zarr")
    a, b, reads, require = hs.open_dataset("a.zarr"), hs.open_dataset("b.zarr"), [], chunks.require
    monkeypatch.setattr(chunks, "require", lambda *args: reads.append(args[1].name) or require(*args))
    hs.score(a.isel(rho=0), 1, 1)
    assert not reads
    for joined in (xr.concat([a, b], "case"), b.assign_attrs(a.attrs)):
        with pytest.warns(hs.SweepWarning, match=JOINED):
            hs.score(joined, 1, 1)
    assert 0 < reads.count("mean_ci") <= 16 < a.mean_ci.data.npartitions / 4
