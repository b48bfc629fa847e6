"""The span of the affinities as an axis."""

import numpy as np
import pytest
import xarray as xr
from helpers import assert_like_a_clean_run, dataset, fill, small_spec

import analysis
import sweep
from analysis.figures.overview import overview

CHUNKS = {"c_star": 2, "K_ratio": 2}
GRID = {"grid__c_star": [1, 30, 900], "grid__sigma_mu": [1, 6], "grid__rho": [10], "store__chunks": CHUNKS}
RATIOS = [4, 100, 1e6]


@pytest.mark.parametrize(
    ("K_D", "stretch"),
    [
        ([200, 2, 20], lambda ratio: [2, 2 * ratio**0.5, 2 * ratio]),
        ({"min": 2, "max": 200}, lambda ratio: {"min": 2, "max": 2 * ratio}),
    ],
)
def test_it_equals_the_stretched_affinities(K_D, stretch):
    further = GRID | {"model__N": None, "grid__N": [1e3, 1e5]}
    ds = dataset(small_spec(receptors__K_D=K_D, grid__K_ratio=RATIOS, **further), "all.zarr")
    assert ds.fraction.dims == ("c_star", "sigma_mu", "rho", "R", "N", "K_ratio", "type")
    assert isinstance(K_D, dict) or ds.coords["K_D"].dims == ("K_ratio", "type")
    for ratio in RATIOS:
        one = dataset(small_spec(receptors__K_D=stretch(ratio), **further | {"store__chunks": {}}), f"{ratio}.zarr")
        xr.testing.assert_allclose(ds.sel(K_ratio=ratio, drop=True), one, rtol=1e-7, atol=1e-12)


def test_it_is_resumed_reused_planned_drawn_and_exported():
    spec = small_spec(
        grid__K_ratio=np.geomspace(2, 1e5, 9).tolist(), **GRID | {"grid__c_star": 30, "model__sensing": "snapshot"}
    )
    fill(spec | {"grid": spec["grid"] | {"K_ratio": spec["grid"]["K_ratio"][::2]}}, "old.zarr")
    assert sum(counts.reused for counts in fill(spec, "new.zarr", only=slice(2), old="old.zarr")) == 2 * 4
    ds = sweep.run(spec, "new.zarr")
    assert_like_a_clean_run(spec, "new.zarr")
    xr.testing.assert_identical(ds.load(), xr.open_zarr("new.zarr").load())
    assert sweep.plan(spec)["cells"] == 36
    assert "K_\\mathrm{hi}" in overview(ds)["fraction"].axes[0].get_xlabel()
    analysis.export(ds, "out.csv")
    assert np.genfromtxt("out.csv", delimiter=",", names=True)["K_D"].max() == 1e5
    with pytest.raises(sweep.InputError, match="K_ratio: is an axis of one"):
        sweep.run(small_spec(**GRID | {"store__chunks": {}}), "other.zarr", reuse="new.zarr")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid__K_ratio": [1, 10]}, "1 is not above 1"),
        ({"grid__K_ratio": 10, "receptors__K_D": [5]}, "needs two different affinities"),
        ({"grid__K_ratio": 10, "receptors__K_D": "any", "model__sensing": "snapshot"}, "needs two different"),
        ({"grid__K_ratio": 1e45}, "too far from K_D = 1e.45"),
        ({"store__chunks": {"K_ratio": 2}}, "names no axis"),
    ],
)
def test_what_cannot_be_stretched_is_refused(changes, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.plan(small_spec(**changes))
