"""A Dataset from us gives what was stored, or raises."""

import pickle
import shutil
from pathlib import Path

import dask.array
import numpy as np
import pytest
import xarray as xr
from distributed import Client
from helpers import dataset, fill, small_spec
from processes import cli, hiding

import analysis
import sweep

FREE = small_spec(receptors__K_D={"min": 1, "max": 1000}, model__N_penalty=1e6)
MEASURED = small_spec(grid__rho=None, receptors__relative_k_off=[1, 5], store__chunks={"c_star": 2, "sigma_mu": 4})


@pytest.mark.parametrize("spec", [small_spec(), FREE, MEASURED], ids=["menu", "free", "measured"])
@pytest.mark.parametrize("part", [None, slice(5), slice(0)], ids=["finished", "half", "empty"])
def test_it_is_what_xarray_finds(spec, part):
    plain, ours = dataset(spec, "s.zarr", part), sweep.open_dataset("s.zarr")
    assert all(isinstance(values.data, dask.array.Array) for values in ours.data_vars.values())
    xr.testing.assert_identical(pickle.loads(pickle.dumps(ours)), plain)
    assert ours.dtypes == plain.dtypes
    ours.load().mean_ci[0] = 0  # what is loaded is the user's own


def test_it_computes_like_any_dask_array():
    plain, ours = dataset(small_spec(store__chunks={"c_star": 4}), "s.zarr"), sweep.open_dataset("s.zarr")
    lazy = xr.open_zarr("s.zarr")
    for other in (ours, lazy, plain):
        xr.testing.assert_equal(np.hypot(ours.mean_ci, other.headroom), np.hypot(plain.mean_ci, plain.headroom))
        xr.testing.assert_equal(other.mean_ci - ours.headroom[::-1], plain.mean_ci - plain.headroom[::-1])
        xr.testing.assert_equal(xr.concat([other, ours], "x"), xr.concat([plain, plain], "x"))
    xr.testing.assert_equal(ours.assign(x=ours.mean_ci + 1).unify_chunks().compute(), plain.assign(x=plain.mean_ci + 1))
    xr.testing.assert_identical(ours.rolling(c_star=2).mean(), lazy.rolling(c_star=2).mean())
    xr.testing.assert_identical(ours.interp(c_star=[2, 20]), lazy.interp(c_star=[2, 20]))
    assert b"sweep.store" not in pickle.dumps(ours.compute())
    points = {"c_star": xr.DataArray([1, 7, 3]), "sigma_mu": xr.DataArray([0, 6, 2])}
    for pick in (points, {"c_star": [9, 0, 4]}, {"c_star": slice(0)}, {"rho": 1, "c_star": slice(9, 1, -2)}):
        xr.testing.assert_identical(ours.isel(pick), plain.isel(pick))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_slice_can_be_saved_as_it_is():
    plain = dataset(FREE, "s.zarr").sel(c_star=slice(1, 1000)).isel(sigma_mu=slice(3, None))
    part = sweep.open_dataset("s.zarr").sel(c_star=slice(1, 1000)).isel(sigma_mu=slice(3, None))
    part.to_zarr("part.zarr")
    part.to_netcdf("part.nc")
    xr.testing.assert_identical(xr.open_zarr("part.zarr"), plain)
    xr.testing.assert_equal(xr.load_dataset("part.nc"), plain)


@pytest.mark.parametrize("how", ["overwritten", "deleted", "deleted and run again"])
def test_it_raises_once_its_store_is_gone(how):
    old = sweep.run(small_spec(), "s.zarr")
    if how != "overwritten":
        shutil.rmtree("s.zarr")
    if how != "deleted":
        assert sweep.run(small_spec(model__N=2e4), "s.zarr", overwrite=True).mean_ci.notnull().all()
    with pytest.raises(sweep.InputError, match="removed or overwritten"):
        old.mean_ci.load()


@pytest.mark.parametrize("name", ["mean_ci", "n_types", "status"])
@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(b"truncated")])
def test_it_raises_at_a_damaged_chunk_and_reads_the_others(name, harm):
    plain, ours = dataset(small_spec(), "s.zarr"), sweep.open_dataset("s.zarr")
    harm(Path(f"s.zarr/{name}/c.1.0.0.0"))
    with pytest.raises(sweep.IncompleteError, match=rf"{name}/c\.1\.0\.0\.0 .*repairs"):
        ours[name].load()
    xr.testing.assert_identical(ours.isel(c_star=slice(6, None)), plain.isel(c_star=slice(6, None)))
    fill(small_spec(), "s.zarr")
    xr.testing.assert_identical(ours, plain)


@pytest.mark.parametrize("key", ["fraction/c.1.0.0.0.0", "rho/c.0"])
def test_a_deleted_chunk_is_named_by_plain_status_and_by_a_new_dataset(key):
    fill(small_spec(), "s.zarr")
    Path("s.zarr", key).unlink()
    result = cli("status", "s.zarr")
    assert result.returncode == 1 and f"{key} is missing" in result.stdout
    with pytest.raises(sweep.IncompleteError, match="is missing"):
        sweep.open_dataset("s.zarr").load()


def test_cells_that_were_pending_at_the_opening_stay_so_in_every_variable():
    before, ours = dataset(small_spec(), "s.zarr", slice(5)), sweep.open_dataset("s.zarr")
    ours.mean_ci.load()
    fill(small_spec(), "s.zarr")
    xr.testing.assert_identical(ours, before)


def test_it_gives_the_values_where_the_default_clients_workers_cannot_see_the_store(dask):
    Path("data").mkdir()
    spec = small_spec(store__chunks={"c_star": 4})
    plain = dataset(spec, "clean.zarr")
    dask.scheduler()
    dask.worker(threads=2, prefix=hiding("data"))
    with Client(dask.address) as client:
        ours = sweep.run(spec, "data/s.zarr", client)
        xr.testing.assert_equal(ours.compute(), plain)
        for function in (analysis.fewest_types, analysis.regime, analysis.gains, analysis.hedging_onset):
            xr.testing.assert_equal(function(sweep.open_dataset("data/s.zarr")).compute(), function(plain))
        for ending in ("csv", "nc", "mat"):
            analysis.export(ours, f"data/s.{ending}")
        Path("data/s.zarr/headroom/c.0.0.0.0").unlink()
        with pytest.raises(sweep.IncompleteError, match="is missing"):
            ours.headroom.load()
    xr.testing.assert_equal(xr.load_dataset("data/s.nc"), plain)
    xr.testing.assert_equal(ours.mean_ci, plain.mean_ci)
