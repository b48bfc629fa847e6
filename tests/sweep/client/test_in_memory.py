"""A sweep that has no store."""

import subprocess
import sys
from pathlib import Path

import dask.system
import numpy as np
import pytest
import xarray as xr
from helpers import dataset, log_axis, small_spec, write_spec

import hedgesweep as hs
import sweep
from hedge_model.support import stopping


@pytest.mark.parametrize(("workers", "threads"), [(None, 37), (3, 3)])
def test_cores_are_counted_by_dask_which_knows_of_quotas(monkeypatch, workers, threads):
    asked = []
    monkeypatch.setattr(dask.system, "cpu_count", lambda: 37)
    monkeypatch.setattr(stopping, "pool", lambda count, pool=stopping.pool: asked.append(count) or pool(1))
    sweep.run(small_spec(), workers=workers)
    assert asked == [threads]


def test_a_quick_answer_does_not_wait_for_dask_to_load():
    spec = write_spec(small_spec(store__chunks=None))
    command = [sys.executable, "-P", "-X", "importtime", "-m", "sweep", "solve", str(spec)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numba" in imported and "dask" not in imported


@pytest.mark.parametrize(
    "changes",
    [
        {"receptors__names": ["A", "B"], "grid__K_ratio": [5, 50], "environment__samples": np.arange(1, 1500)},
        {"receptors__K_D": "any", "model__sensing": "snapshot", "grid__rho": 1, "model__N_penalty": 1e6},
    ],
)
def test_with_no_store_the_same_dataset_is_in_memory(changes):
    ds = hs.run(small_spec(**changes))
    assert not list(Path().iterdir()) and not ds.chunks
    stored = dataset(small_spec(**changes), "s.zarr")
    xr.testing.assert_identical(ds.assign_attrs(created=stored.created), stored)


def test_a_large_grid_is_pointed_to_a_store_and_unsolved_cells_are_warned_of():
    wide = {"grid__c_star": log_axis(1, 1e3, 3000), "store__chunks": None}
    for changes in (
        {"grid__sigma_mu": log_axis(1, 10, 9000)},
        {
            "model__sensing": "naive",
            "model__finite_T": True,
            "receptors__K_D": list(range(1, 13)),
            "grid__sigma_mu": log_axis(1, 10, 99),
        },
    ):
        with pytest.raises(hs.InputError, match=r"Use a store: `sweep\.run\(spec, store\)`"):
            hs.run(small_spec(**wide | changes))
    with pytest.raises(hs.InputError, match="Give `store` too"):
        hs.run(small_spec(), reuse="old.zarr")
    with pytest.warns(hs.SweepWarning, match="6 of 12 points failed"):
        hs.run(small_spec(model__index="hill", model__hill_n=10, grid__c_star=[1e-35, 1], grid__sigma_mu=0))


def test_a_long_sweep_among_samples_with_no_store_is_only_warned_of(monkeypatch):
    spec = {"receptors": {"K_D": "any"}, "environment": {"samples": [1, 30, 900]}, "grid": {"R": 2}}
    monkeypatch.setattr("sweep.client.in_memory.cpu_seconds", lambda spec: 3600.0)
    with pytest.warns(hs.SweepWarning, match="with no store cannot resume"):
        assert hs.run(spec).status.item() == 1


@pytest.mark.parametrize("store", [None, "s.zarr"])
def test_a_warning_of_the_spec_points_at_the_users_line(store):
    with pytest.warns(sweep.SweepWarning, match="more than the 2 types") as caught:
        sweep.run(small_spec(grid__R=[3], grid__c_star=1), store)
    assert {warning.filename for warning in caught} == {__file__}
