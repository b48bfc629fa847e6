"""Every released format, from stores that its release wrote."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tensorstore
import xarray as xr
from helpers import REFERENCE, command, dataset, files, fill, log_axis, small_spec

import sweep

SAMPLES = {"format1": 1, "format1-menu": 1, "format2": 2, "format2-own-name": 2}


def check_in_place(name, store, fetch):
    """`fetch` gives the store as it is now, as a folder."""
    spec, before = REFERENCE / f"{name}.toml", xr.open_zarr(REFERENCE / f"{name}.zarr").load()
    solved, clean = int(before.status.sum()), dataset(spec, "clean.zarr")
    assert 0 < solved < before.status.size and sweep.status(store, verify=True)["solved"] == solved
    xr.testing.assert_identical(sweep.open_dataset(store).load(), before)
    assert command("export", store, "--out", "half.nc").exit_code == 0
    xr.testing.assert_equal(xr.load_dataset("half.nc", engine="h5netcdf"), before)
    assert f"reused {solved} " in command("run", spec, "--out", "reused.zarr", "--reuse", store).stderr

    after = sweep.run(spec, store).load()
    assert after.attrs["format_version"] == SAMPLES[name] and not sweep.status(store, verify=True)["damaged"]
    xr.testing.assert_identical(after.where(before.status == 1), before.where(before.status == 1))
    xr.testing.assert_allclose(after.mean_ci, clean.mean_ci, atol=1e-8, rtol=0)
    xr.testing.assert_equal(xr.open_zarr("reused.zarr"), after)
    xr.testing.assert_identical(xr.open_zarr(fetch()), after)
    assert files(REFERENCE / f"{name}.zarr").items() <= files(fetch()).items()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_opens_verifies_exports_is_reused_and_resumes_in_a_folder(name):
    shutil.copytree(REFERENCE / f"{name}.zarr", "old.zarr")
    check_in_place(name, "old.zarr", lambda: "old.zarr")


@pytest.mark.parametrize("name", ["format1", "format1-menu"])
def test_the_same_on_s3(name, s3):
    def fetch():
        shutil.rmtree("copy.zarr", ignore_errors=True)
        s3.get("bucket/old.zarr", "copy.zarr", recursive=True)
        return "copy.zarr"

    s3.put(str(REFERENCE / f"{name}.zarr"), "bucket/old.zarr", recursive=True)
    check_in_place(name, "s3://bucket/old.zarr", fetch)


@pytest.mark.parametrize("lost", ["zarr.json", "type/spec.json", "mean_ci/zarr.json", "c_star/c/0"])
def test_a_format_1_store_is_repaired_as_format_1(lost):
    shutil.copytree(REFERENCE / "format1-menu.zarr", "old.zarr")
    Path("old.zarr", lost).unlink()
    Path("old.zarr/status/scratch").mkdir()
    Path("old.zarr/status/scratch/left-by-a-killed-writer").touch()
    assert sweep.run(REFERENCE / "format1-menu.toml", "old.zarr").attrs["format_version"] == 1
    assert json.loads(Path("old.zarr/type/spec.json").read_text())["format_version"] == 1
    assert xr.open_zarr("old.zarr", consolidated=False).mean_ci.notnull().all()
    assert not [name for name in files("old.zarr") if "/c." in name or "scratch" in name]


def test_overwriting_a_format_1_store_gives_format_2():
    shutil.copytree(REFERENCE / "format1-menu.zarr", "old.zarr")
    sweep.run(REFERENCE / "format1-menu.toml", "old.zarr", overwrite=True)
    fill(REFERENCE / "format1-menu.toml", "new.zarr")
    assert files("old.zarr") == files("new.zarr")


@pytest.mark.parametrize("changes", [{}, {"receptors__K_D": {"min": 1, "max": 1000}, "model__N_penalty": 1e6}])
def test_tensorstore_reads_every_array_as_xarray_does(changes):
    for name, values in dataset(small_spec(**changes), "s.zarr", slice(11)).variables.items():
        where = {"driver": "zarr3", "kvstore": {"driver": "file", "path": str(Path("s.zarr", name).absolute())}}
        theirs = tensorstore.open(where, read=True).result()
        assert theirs.domain.labels == values.dims
        np.testing.assert_array_equal(theirs.read().result(), values.values, strict=True)


def test_the_bytes_do_not_depend_on_bloscs_threads():
    axes = {"grid__c_star": log_axis(1, 1e3, 300), "grid__sigma_mu": log_axis(0.1, 3, 300)}
    spec = small_spec(**axes, store__chunks={"c_star": 300, "sigma_mu": 300, "rho": 3})
    script = f"""
import sys, zarr, numcodecs.blosc
sys.path[:0] = {sys.path!r}
numcodecs.blosc.use_threads = True
numcodecs.blosc.set_nthreads(8)
__import__("helpers").fill({spec!r}, "threaded.zarr")
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    fill(spec, "plain.zarr")
    assert files("threaded.zarr") == files("plain.zarr")


@pytest.mark.parametrize("where", [{"store": "old.zarr"}, {"store": "new.zarr", "reuse": "old.zarr"}])
def test_a_store_whose_values_may_predate_a_correction_says_so(where, recwarn):
    spec = small_spec(model__sensing="naive", model__k_off_T=20)
    fill(spec, "current.zarr", slice(0))
    claim = json.loads(Path("current.zarr/type/spec.json").read_text()) | {"format_version": 1}
    Path("old.zarr/type").mkdir(parents=True)
    Path("old.zarr/type/spec.json").write_text(json.dumps(claim))  # as release 0.1 began a store
    fill(spec, "old.zarr", slice(1))
    with pytest.warns(sweep.SweepWarning, match=r"old\.zarr: was begun by hedgesweep 0\.1"):
        sweep.run(spec, **where)
    sweep.run(spec, "current.zarr")
    assert not [warning for warning in recwarn if "0.1," in str(warning.message)]
