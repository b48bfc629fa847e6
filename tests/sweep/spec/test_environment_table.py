"""An environment on its way through a spec, a store and a cluster."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client
from helpers import assert_like_a_clean_run, fill, quiet_load, small_spec
from processes import hiding

import analysis
import sweep
from analysis.figures.overview import overview
from hedge_model import Model, Samples, solve
from sweep.client import driver
from sweep.spec import load

MANY = np.random.default_rng(0).lognormal(3, 2, 70_000)  # more than a chunk of a coordinate
GRID = {"grid__c_star": [3, 30, 300], "grid__sigma_mu": [1, 4], "grid__rho": 30, "store__chunks": {"c_star": 1}}
TABLES = {
    "loguniform": {"shape": "loguniform"},
    "modes": {"modes": [{"c": "3 uM", "sigma": 0.5, "weight": 2}, {"c": 10, "sigma": 0}]},
    "few": {"samples": [1, "0.2 uM", 30], "weights": [1, 2, 0.5]},
    "many": {"samples": MANY},
    "few with g": {"samples": [1, 200, 30, 30], "weights": [1, 2, 0.5, 1], "g": [0.1, 0.01, 0.02, 0.3]},
    "many with g": {"samples": MANY[:1100], "g": 0.02 * MANY[:1100] ** 0.2},
}


def spec_with(table, **changes):
    return small_spec(**GRID | changes) | {"environment": table}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_it_is_resumed_from_the_store_alone_and_reused_drawn_and_exported(table):
    spec = spec_with(table)
    fill(spec, "s.zarr", only=slice(1))
    ds = sweep.run(json.loads(xr.open_zarr("s.zarr").attrs["spec"]), "s.zarr").load()
    assert_like_a_clean_run(spec, "s.zarr")
    xr.testing.assert_identical(ds, xr.open_zarr("s.zarr").load())
    loaded = quiet_load(spec)
    expected = solve(loaded.model, 30, 4, [1, 2], rho=30, **loaded.constants).mean_ci
    assert (ds.mean_ci.sel(c_star=30, sigma_mu=4, rho=30) == expected).all()
    assert abs(expected - solve(Model("ert", menu=(1, 1000)), 30, 4, [1, 2], rho=30, N=1e4).mean_ci).max() > 1e-5

    assert sum(counts.reused for counts in fill(spec_with(table, grid__c_star=[30, 99]), "t.zarr", old="s.zarr")) == 4
    with pytest.raises(sweep.InputError, match="environment: log-normal in the spec"):
        sweep.run(small_spec(**GRID), "u.zarr", reuse="s.zarr")
    assert sweep.plan(spec)["cells"] == 12 and "mean_ci" in overview(ds)
    assert analysis.fewest_types(ds).mean_ci.shape == (3, 2, 1)
    for ending in ("csv", "nc", "mat"):
        analysis.export(ds, f"s.{ending}")
    assert len(Path("s.csv").read_text().splitlines()) == 1 + 12 * 2
    xr.testing.assert_equal(xr.load_dataset("s.nc"), ds)


@pytest.mark.parametrize("count", [20, len(MANY)])
def test_a_changed_file_is_a_different_sweep_but_a_reordered_one_is_not(count):
    spec = spec_with({"samples": "field.csv"}, grid__c_star=None, grid__sigma_mu=None)
    np.savetxt("field.csv", MANY[:count])
    fill(spec, "s.zarr")
    np.savetxt("field.csv", MANY[:count][::-1])
    assert fill(spec, "s.zarr")[0].kept == 2
    np.savetxt("field.csv", [*MANY[: count - 1], 5])
    with pytest.raises(sweep.InputError, match="The samples have changed"):
        sweep.run(spec, "s.zarr")


@pytest.mark.filterwarnings("error")
def test_a_family_whose_search_can_miss_says_so():
    spec = {"receptors": {"K_D": "any"}, "environment": TABLES["few"], "grid": {"R": 2}}
    steep = spec | {"model": {"index": "hill", "hill_n": 8}}
    for safe in (spec, steep | {"grid": {"R": 1}}, steep | {"receptors": {"K_D": [1, 100]}}):
        load(safe)
    with pytest.warns(sweep.SweepWarning, match="in rare points misses a better mix"):
        load(steep)


def test_many_samples_are_held_as_coordinates_and_restored_if_damaged():
    spec = spec_with({"samples": MANY})
    fill(spec, "s.zarr", only=slice(1))
    ds = xr.open_zarr("s.zarr")
    assert Samples(ds.samples, ds.sample_weights) == Samples(MANY) and len(ds.attrs["spec"]) < 1000
    stored = json.loads(ds.attrs["spec"])
    with pytest.raises(sweep.InputError, match="only the fingerprint"):
        sweep.run(stored, "new.zarr")
    Path("s.zarr/samples/c.1").write_bytes(b"damaged")
    assert sweep.status("s.zarr")["damaged"] == ["samples/c.1 fails its checksum"]
    with pytest.raises(sweep.InputError, match="samples are damaged"):
        sweep.run(stored, "s.zarr")
    sweep.run(spec, "s.zarr")
    assert_like_a_clean_run(spec, "s.zarr")


def test_no_task_carries_the_samples_even_to_a_worker_that_cannot_see_the_store(dask, monkeypatch):
    Path("disk").mkdir()
    spec, sizes, submit_tasks = spec_with({"samples": MANY}), {}, driver.submit_tasks

    def measured(connection, name, tasks, prefer):
        sizes.update({type(task).__name__: len(pickle.dumps(task)) for task in tasks.values()})
        return submit_tasks(connection, name, tasks, prefer)

    monkeypatch.setattr(driver, "submit_tasks", measured)
    dask.scheduler()
    dask.worker(threads=2, prefix=hiding("disk"))
    with Client(dask.address) as client:
        sweep.run(spec, "disk/s.zarr", client)
    assert set(sizes) == {"ChunkTask", "SolveTask"} and max(sizes.values()) < 3000
    assert_like_a_clean_run(spec, "disk/s.zarr")


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        ({"shape": "log-uniform"}, {}, 'Did you mean "loguniform"'),
        ({"shape": "loguniform"}, {"grid__c_star": None}, "grid.c_star: is missing"),
        ({"shape": "loguniform", "samples": [1, 2]}, {}, "each give the shape"),
        ({"modes": [{"c": 1}]}, {"grid__c_star": None}, "sigma is missing"),
        ({"modes": [{"c": 1, "sigma": 1}] * 65}, {}, "1 to 64"),
        ({"samples": [1, 0]}, {}, "0 is zero"),
        ({"samples": np.array([1, 2, np.nan])}, {}, r"item 2 \(from 0\)"),
        ({"samples": np.ones(1_000_001)}, {}, "limit of 1,000,000"),
        ({"samples": [1, 2], "weights": [1]}, {}, "2 values and 1 weights"),
        ({"samples": [1, 2], "weights": "count"}, {}, "a list beside a list"),
        ({"samples": [1, 2], "column": "cAMP"}, {}, "no meaning without a file"),
        ({"samples": [1, 2]}, {"grid__sigma_mu": 500}, "Use 0 to 200"),
        ({"samples": [1, 2], "g": 0.05}, {}, r"2 values and 1 of g.*one for all under \[model\]"),
        ({"samples": [1, 2], "g": "steepness"}, {}, "a list beside a list"),
        ({"g": 0.05}, {}, r"One g for all goes under \[model\]"),
        ({"samples": [1, 2], "g": [0.1, 11]}, {}, r"item 1 \(from 0\): the steepness 11 is outside"),
        ({"samples": [1, 2], "g": [0.1, None]}, {}, "the steepness is missing"),
        ({"samples": MANY[:30_001], "g": np.full(30_001, 0.1)}, {}, "30,001 different pairs.*Round them"),
        ({"samples": [2, 2]}, {}, "one concentration"),
    ],
)
def test_a_bad_environment_gets_one_message(table, changes, message):
    with pytest.raises(sweep.InputError, match=message) as caught:
        quiet_load(spec_with(table, **changes))
    assert len(str(caught.value).splitlines()) == 1
