"""CSV, netCDF and MATLAB files."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from helpers import command, dataset, fill, log_axis, small_spec
from processes import HEDGESWEEP, cli
from scipy.io import loadmat

import analysis
import sweep

FREE = small_spec(receptors__K_D={"min": 1, "max": 1000}, grid__R=[1, 2, 3])


def test_one_variable_or_one_cell_can_be_exported(half):
    analysis.export(half.mean_ci, "a.nc")
    analysis.export(half.mean_ci.isel(c_star=0, sigma_mu=0, rho=0, R=0), "a.csv")
    assert pd.read_csv("a.csv").mean_ci.tolist() == pytest.approx([half.mean_ci.values.flat[0]])
    xr.testing.assert_equal(xr.load_dataarray("a.nc", engine="h5netcdf"), half.mean_ci)


@pytest.mark.parametrize("spec", [small_spec(), FREE], ids=["menu", "free"])
def test_exports_hold_the_stores_values(spec):
    ds = dataset(spec, "s.zarr", slice(11))
    for ending in ("csv", "nc", "mat"):
        analysis.export(xr.open_zarr("s.zarr"), f"out/s.{ending}")
    table = (
        pd.read_csv("out/s.csv", dtype=str)
        .drop(columns="units")
        .map(float)
        .set_index(list(ds.fraction.dims))
        .to_xarray()
    )
    matlab = loadmat("out/s.mat", simplify_cells=True)
    for name in ("mean_ci", "fraction", "K_D", "status"):
        np.testing.assert_equal(table[name].values, ds[name].broadcast_like(ds.fraction).values)
        np.testing.assert_equal(matlab[name], ds[name].values)
    assert matlab["dimensions"]["fraction"] == "c_star sigma_mu rho R type" and matlab["units"]["K_D"] == "nM"
    with xr.open_dataset("out/s.nc", engine="h5netcdf") as netcdf:
        xr.testing.assert_equal(netcdf, ds)
        assert netcdf.status.dtype == np.int8 and json.loads(netcdf.attrs["spec"])["model"]["sensing"] == "ert"
    assert len(list(Path("out").iterdir())) == 3


def test_the_export_command_takes_a_slice_and_keeps_a_label_as_text():
    ds = dataset(small_spec(receptors__units='=1+1,"x"'), "s.zarr")
    result = command("export", "s.zarr", "--out", "s.csv", "--at", "rho=12", "--at", "R=2")
    assert "rho = 10 (the nearest to 12)" in result.stderr
    table = pd.read_csv("s.csv")
    assert len(table) == 11 * 7 * 2 and set(table.rho) == {10} and set(table.units) == {'\'=1+1,"x"'}
    assert table.mean_ci.sum() == pytest.approx(2 * ds.mean_ci.sel(rho=10, R=2).sum().item())
    assert command("export", "s.zarr", "--out", "s.csv", "--at", "rho").exit_code == 2

    Path("s.zarr/mean_ci/c.0.0.0.0").write_bytes(b"truncated")
    before, damaged = Path("s.csv").read_text(), command("export", "s.zarr", "--out", "s.csv")
    assert damaged.exit_code == 1 and "repairs" in damaged.stderr and Path("s.csv").read_text() == before


@pytest.mark.parametrize("chunks", [{"c_star": 200, "sigma_mu": 200, "rho": 1}, {"c_star": 23, "sigma_mu": 70}])
def test_netcdf_is_compressed_and_written_once_however_the_store_is_cut(chunks):
    axes = {"grid__c_star": log_axis(1, 1e3, 200), "grid__sigma_mu": log_axis(0.1, 3, 200)}
    fill(small_spec(**axes, store__chunks=chunks), "s.zarr")
    ds = sweep.open_dataset("s.zarr").isel(c_star=slice(5, None))
    before = psutil.Process().io_counters().write_chars
    analysis.export(ds, "s.nc")
    assert psutil.Process().io_counters().write_chars - before < 2 * Path("s.nc").stat().st_size < 1.5 * ds.nbytes
    xr.testing.assert_equal(xr.load_dataset("s.nc"), ds)
    with h5py.File("s.nc") as file:
        assert not [name for name in ds.coords if "_FillValue" in file[name].attrs] and "Conventions" not in file.attrs


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["csv", "nc", "mat"])
def test_what_users_make_of_a_dataset_can_be_exported(half, ending):
    def read(ds, name):
        analysis.export(ds, path := f"made.{ending}")
        file = {"csv": pd.read_csv, "nc": xr.load_dataset, "mat": partial(loadmat, simplify_cells=True)}[ending](path)
        return np.ravel(file[name])

    ds, long = half.isel(type=0, R=1, drop=True).load(), "gain_over_the_best_single_type_in_percent"
    np.testing.assert_allclose(
        read(ds.assign({long: 100 * ds.hedging_gain}), long), 100 * ds.hedging_gain.values.ravel()
    )
    stacked = ds.stack(cell=["c_star", "sigma_mu", "rho"])
    for name in ("c_star", "mean_ci"):
        np.testing.assert_allclose(read(stacked, name), stacked[name].values)
    binned = ds.groupby_bins("c_star", [0.01, 5, 20]).mean(["c_star", "sigma_mu", "rho"])
    np.testing.assert_allclose(read(binned, "mean_ci"), binned.mean_ci.values)
    assert read(binned, "c_star_bins_right").tolist() == [5, 20] and read(binned, "c_star_bins")[0] == "(0.01, 5.0]"


def test_a_name_that_matlab_cannot_hold_is_changed_with_a_warning():
    names = ["a" * 70, "a" * 71, "_mine", "units", "Δ"]
    with pytest.warns(UserWarning, match="cannot hold the name") as caught:
        analysis.export(xr.Dataset({name: float(i) for i, name in enumerate(names)}), "a.mat")
    found = loadmat("a.mat", simplify_cells=True)
    assert [found[str(warning.message).split()[-2]] for warning in caught] == [0, 1, 2, 3, 4]


def test_the_dimensions_of_a_matlab_file_name_its_axes_as_it_holds_them():
    with pytest.warns(UserWarning, match="cannot hold the name 'τ'"):
        analysis.export(xr.Dataset({"gain": (("τ", "row"), np.ones((2, 3)))}, {"τ": [5, 7]}), "a.mat")
    found = loadmat("a.mat", simplify_cells=True)
    axis, other = found["dimensions"]["gain"].split()
    assert found[axis].tolist() == [5, 7] and other == "row"


def test_the_text_attributes_of_netcdf_are_characters(half):
    texts = {"empty": "", "unit": "µM", "long": "x" * 100_000}
    analysis.export(half.assign_attrs(texts), "a.nc")
    assert xr.load_dataset("a.nc").attrs.items() >= (half.attrs | texts).items()
    with h5py.File("a.nc") as file:
        kinds = [
            h5py.check_string_dtype(item.attrs.get_id(name).dtype)
            for item in (file, *file.values())
            for name in item.attrs
        ]
    assert sum(kind is not None for kind in kinds) > 20 and all(kind is None or kind.length for kind in kinds)


def test_an_export_that_runs_out_of_room_gives_one_error_and_leaves_nothing(half):
    script = """import errno, os, resource, hedgesweep as hs
ds = hs.open_dataset("half.zarr")
for ending in ("nc", "csv", "mat"):
    hs.export(ds, f"whole.{ending}")
    for share in (0, 0.01, 0.3, 0.7, 0.999):
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * os.path.getsize(f"whole.{ending}")), -1))
        try:
            hs.export(ds, f"out/a.{ending}")
        except OSError as error:
            print(error.errno == errno.EFBIG, os.listdir("out"))
    resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr, done.stdout) == (0, "", "True []\n" * 15)


def test_csv_goes_to_stdout_and_its_reader_may_stop():
    fill(small_spec(receptors__units="µM"), "s.zarr")
    analysis.export(sweep.open_dataset("s.zarr"), "s.csv")
    assert cli("export", "s.zarr", "--out", "-").stdout == Path("s.csv").read_text() and not Path("-").exists()
    line = [*HEDGESWEEP, "export", "s.zarr", "--out", "-"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as export:
        export.stdout.close()
        assert export.stderr.read() == b"" and export.wait() == 0
