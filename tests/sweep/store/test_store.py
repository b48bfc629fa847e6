"""The store and its tasks, with no cluster."""

import contextlib
import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from helpers import (
    assert_like_a_clean_run,
    create,
    dataset,
    files,
    fill,
    log_axis,
    quiet_load,
    small_spec,
    stamps,
)

import sweep
from cluster.errors import DeclineError
from hedge_model import Model, solve
from hedge_model.solving.solver import solve_at
from sweep import InputError
from sweep.client.request import prepare
from sweep.planning.chunking import make_plan
from sweep.store import lifecycle
from sweep.store.reference import StoreRef
from sweep.worker.tasks import ChunkTask

FREE = small_spec(receptors__K_D={"min": 1, "max": 1000}, grid__R=[1, 3], model__N_penalty=1e6)


def computed(outcomes):
    return sum(outcome.computed for outcome in outcomes)


def test_the_layout():
    ds = dataset(small_spec(model__N=None, grid__k_off_T=[2, 4], grid__N=[1e3, 1e4, 1e5]), "s.zarr")
    assert ds.fraction.dims == ("c_star", "sigma_mu", "rho", "R", "N", "k_off_T", "type")
    assert ds.K_D.dims == ("type",) and "K_D" in ds.coords
    assert set(ds.data_vars) == {"mean_ci", "fraction", "n_types", "hedging_gain", "headroom", "status"}
    assert all({"long_name", "units"} <= set(ds[name].attrs) for name in ds.variables)
    assert ds.status.attrs["flag_meanings"] == "pending solved not_converged failed"
    assert ds.attrs["format_version"] == 2 and "numba" in json.loads(ds.attrs["versions"])
    cell = ds.sel(c_star=100, sigma_mu=10, rho=10, R=2, N=1e3, k_off_T=4)
    expected = solve(Model("ert", menu=(1, 1000)), 100, 10, [2], rho=10, N=1e3, k_off_T=4)
    assert cell.fraction.values.tolist() == expected.fraction[0].tolist()


def test_the_layout_with_free_affinities_and_floating_N():
    ds = dataset(FREE, "s.zarr")
    assert ds.K_D.dims == ds.fraction.dims and ds.sizes["type"] == 3
    assert (ds.K_D.isnull() == (ds.fraction == 0)).all()
    np.testing.assert_allclose(ds.objective, ds.mean_ci * np.exp(-(ds.N_opt - 1e4) / 1e6), rtol=1e-12)


def test_measured_rates_stand_for_rho():
    measured = dataset(
        small_spec(grid__rho=None, receptors__K_D=[1000, 1], receptors__relative_k_off=[50, 5]), "a.zarr"
    )
    assert measured.relative_k_off.values.tolist() == [5, 50]
    xr.testing.assert_allclose(measured.mean_ci, dataset(small_spec(grid__rho=10), "b.zarr").mean_ci, rtol=1e-12)


@pytest.mark.parametrize("part", [None, slice(5), slice(0)], ids=["finished", "half", "empty"])
def test_plain_xarray_opens_it_without_a_warning(part):
    done = computed(fill(FREE, "s.zarr", part))
    script = f"""
import sys
sys.modules.update(sweep=None, hedge_model=None)
import xarray as xr
ds = xr.open_zarr("s.zarr").load()
assert ds.status.dtype == "int8" and ds.n_types.dtype.kind == ds.R.dtype.kind == "i"
assert (ds.status == 1).sum() == ds.mean_ci.count() == {done} == ds.status.size - (ds.status == 0).sum()
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)


def test_the_chunk_shape_changes_nothing():
    other = FREE | {"store": {"chunks": {"c_star": 11, "sigma_mu": 2, "rho": 1}}}
    xr.testing.assert_equal(dataset(FREE, "a.zarr"), dataset(other, "b.zarr"))


def test_snapshot_sensing_is_solved_once_along_rho(monkeypatch):
    solved = []
    monkeypatch.setattr("sweep.worker.solving.solve_at", lambda *a: solved.append(solve_at(*a)) or solved[-1])
    ds = dataset(small_spec(model__sensing="snapshot", store__chunks=None), "s.zarr")
    assert sum(solution.status.size for solution in solved) == ds.status.size / 3
    assert (ds.mean_ci == ds.mean_ci.isel(rho=0)).all()


def test_failed_cells_differ_from_pending_ones_and_are_explained():
    spec = small_spec(model__index="hill", model__hill_n=10, grid__c_star=[1e-35, 1, 10, 100], grid__sigma_mu=0)
    ds = dataset(spec, "s.zarr", slice(2))
    assert ds.status.isel(sigma_mu=0, rho=0, R=0).values.tolist() == [3, 1, 1, 0]
    report = sweep.status("s.zarr")
    assert [report[key] for key in ("cells", "solved", "failed", "pending")] == [24, 12, 6, 6]
    assert report["problems"][0]["where"]["c_star"] == [1e-35, 1e-35] and "float64" in report["problems"][0]["reason"]
    assert computed(fill(spec, "s.zarr")) == 12  # the pending and the failed, not their neighbours


def test_an_exception_fails_its_chunk_and_the_next_run_mends_it(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sweep.worker.solving.solve_at", lambda *a: 1 / 0)
        fill(small_spec(), "s.zarr", slice(1))
    assert "ZeroDivisionError" in sweep.status("s.zarr")["problems"][0]["reason"]
    fill(small_spec(), "s.zarr")
    assert_like_a_clean_run(small_spec(), "s.zarr")


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    "harm", [Path.unlink, flip_a_bit, lambda p: p.write_bytes(p.read_bytes()[:-9]), lambda p: p.write_bytes(b"")]
)
@pytest.mark.parametrize("key", ["fraction/c.1.0.0.0.0", "status/c.1.0.0.0", "c_star/c.0"])
def test_damage_is_found_and_only_that_chunk_is_redone(harm, key):
    fill(small_spec(), "s.zarr")
    harm(Path("s.zarr", key))
    report = sweep.status("s.zarr", verify=True)
    lost = 0 if key.startswith("c_star") else 3 * 4 * 2 * 2
    assert report["pending"] == lost
    assert any(key in damage for damage in report["damaged"]) or (harm is Path.unlink and key.startswith("status"))
    assert computed(fill(small_spec(), "s.zarr")) == lost
    assert_like_a_clean_run(small_spec(), "s.zarr")


class Death(BaseException):
    pass


@pytest.mark.parametrize("overwriting", [False, True])
def test_dying_at_any_step_leaves_a_store_that_resumes(monkeypatch, overwriting):
    spec = small_spec(grid__c_star=[1, 2], grid__sigma_mu=3, grid__rho=10)
    fill(spec, "clean.zarr")
    fill(small_spec(grid__c_star=[5, 6], grid__sigma_mu=3, grid__rho=10), "other.zarr")
    for fatal in itertools.count():
        path, steps = f"{fatal}.zarr", itertools.count()
        if overwriting:
            shutil.copytree("other.zarr", path)

        def mortal(method, steps=steps, fatal=fatal):
            def step(*arguments, **options):
                if next(steps) == fatal:
                    raise Death
                return method(*arguments, **options)

            return step

        def attempt(path=path):
            if to_overwrite := prepare(quiet_load(spec), path, overwrite=overwriting).to_overwrite:
                lifecycle.remove(to_overwrite)
            fill(spec, path)

        with monkeypatch.context() as patch:
            for name in ("replace", "link", "unlink", "rmdir"):
                patch.setattr(os, name, mortal(getattr(os, name)))
            try:
                attempt()
                break
            except Death:
                pass
        attempt()
        lifecycle.remove_temporary_files(create(spec, path))
        assert files(path) == files("clean.zarr")
    assert fatal > 20


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"model__N": 2e4}, "model.N: 20000.0 in the spec, but 10000.0 in the store"),
        ({"grid__rho": [1, 10]}, "grid.rho"),
        ({"receptors__K_D": [1, 999]}, "receptors.K_D"),
        ({"store__chunks": {"c_star": 5}}, "store.chunks.c_star"),
    ],
)
def test_another_spec_is_refused_by_name(changes, said):
    fill(small_spec(), "s.zarr")
    before = stamps("s.zarr")
    with pytest.raises(InputError, match=said):
        sweep.run(small_spec(**changes), "s.zarr")
    assert stamps("s.zarr") == before


def test_the_same_sweep_written_another_way_resumes():
    fill(small_spec(), "s.zarr")
    assert computed(fill(small_spec(grid__rho=log_axis(1, 100, 3), model__g=0.05, store__chunks=None), "s.zarr")) == 0


def test_overwrite_deletes_only_what_is_ours():
    ds = dataset(small_spec(), "s.zarr")
    Path("thesis").mkdir()
    Path("thesis/chapter.tex").write_text("mine")
    xr.Dataset({"a": ("x", [1])}).to_zarr("other.zarr", consolidated=False)
    ds.isel(rho=0).drop_encoding().to_zarr("slice.zarr", consolidated=False)
    before = stamps(".")
    for path in ("thesis", "thesis/chapter.tex", "other.zarr", "slice.zarr", "."):
        with pytest.raises(InputError, match="not a hedgesweep store"):
            sweep.run(small_spec(), path, overwrite=True)
    assert stamps(".") == before

    Path("s.zarr/notes.txt").write_text("mine")
    assert sweep.run(FREE, "s.zarr", overwrite=True).K_D.ndim == 5
    assert Path("s.zarr/notes.txt").read_text() == "mine"


def just_before(monkeypatch, name, path, action):
    """Do `action` once, when os.`name` is first called on something with `path` in its name."""
    real = getattr(os, name)

    def call(*paths, **options):
        if path in str(paths[-1]):
            monkeypatch.setattr(os, name, real)
            action()
        return real(*paths, **options)

    monkeypatch.setattr(os, name, call)


@pytest.mark.parametrize("moment", ["before the removal ends", "after the new store is made"])
def test_a_chunk_written_during_an_overwrite_does_not_survive(monkeypatch, moment):
    old, other = create(small_spec(), "s.zarr"), small_spec(model__g=0.2)

    def stale():
        with contextlib.suppress(DeclineError):
            ChunkTask(StoreRef.of(old), (0, 0, 0, 0)).run()

    def overwrite():
        lifecycle.remove(old)
        create(other, "s.zarr")

    if moment.startswith("before"):
        just_before(monkeypatch, "unlink", "s.zarr/zarr.json", stale)
        overwrite()
    else:
        just_before(monkeypatch, "replace", "s.zarr/fraction/", overwrite)
        stale()
    assert os.unlink.__module__ == os.replace.__module__ != __name__  # the moment came
    assert sweep.status("s.zarr")["solved"] == 0
    fill(other, "s.zarr")
    assert_like_a_clean_run(other, "s.zarr")


@pytest.mark.parametrize("how", ["appended to", "truncated", "deleted"])
def test_a_lost_root_is_restored_with_every_cell(how):
    ds = dataset(small_spec(), "s.zarr")
    if how == "appended to":
        xr.Dataset({"mine": ("x", [1])}).to_zarr("s.zarr", mode="a", consolidated=False)
    else:
        Path("s.zarr/zarr.json").write_text("{") if how == "truncated" else Path("s.zarr/zarr.json").unlink()
    with pytest.raises(InputError, match="repairs it"):
        sweep.status("s.zarr")
    with pytest.raises(InputError, match="different sweep"):
        fill(small_spec(model__g=0.1), "s.zarr")
    assert computed(fill(small_spec(), "s.zarr")) == 0
    xr.testing.assert_equal(xr.open_zarr("s.zarr"), ds)


def test_a_store_with_edited_coordinates_is_not_reused_or_overwritten():
    fill(small_spec(), "s.zarr")
    zarr.open_array("s.zarr/c_star")[:] /= 1000
    for options in ({"store": "new.zarr", "reuse": "s.zarr"}, {"store": "s.zarr", "overwrite": True}):
        with pytest.raises(InputError, match="c_star does not fit its spec"):
            sweep.run(small_spec(), **options)


def test_a_missing_or_newer_store_is_refused():
    with pytest.raises(InputError, match="no store is there"):
        sweep.status("nowhere.zarr")
    create(small_spec(), "s.zarr")
    root = Path("s.zarr/zarr.json")
    root.write_text(root.read_text().replace('"format_version": 2', '"format_version": 3'))
    for call in (sweep.status, lambda path: sweep.run(small_spec(), path, overwrite=True)):
        with pytest.raises(InputError, match=r"format_version 3.*Upgrade"):
            call("s.zarr")


def test_the_saved_spec_loads_to_the_same_plan():
    spec = small_spec(store__chunks=None)
    saved = json.loads(dataset(spec, "s.zarr").attrs["spec"])
    assert make_plan(quiet_load(saved)) == make_plan(quiet_load(spec))


@pytest.mark.parametrize(
    ("base", "changes", "new"),
    [
        ({}, {"grid__c_star": log_axis(0.1, 1e4, 21), "store__chunks": {"c_star": 8}}, 10 * 7 * 3 * 2),
        ({}, {"grid__rho": [10, 30], "grid__R": 2}, 11 * 7),
        ({}, {"model__N": None, "grid__N": [1e3, 1e4]}, 11 * 7 * 3 * 2),
        ({"model__N": None, "grid__N": [1e3, 1e4]}, {"model__N": 1e4, "grid__N": None}, 0),
        ({"model__sensing": "snapshot"}, {"grid__rho": [5, 7]}, 0),
        ({"receptors__K_D": {"min": 1, "max": 1000}}, {"grid__R": [2, 3]}, 11 * 7 * 3),
        ({"receptors__K_D": {"min": 1, "max": 1000}}, {"grid__R": 1}, 0),
    ],
)
def test_reuse_computes_only_the_new_cells(base, changes, new):
    fill(small_spec(**base), "old.zarr")
    spec, before = (
        small_spec(**{k: v for k, v in (base | changes).items() if v is not None or k == "model__N"}),
        stamps("old.zarr"),
    )
    prepare(quiet_load(spec), "new.zarr", reuse="old.zarr")
    assert computed(fill(spec, "new.zarr", old="old.zarr")) == new
    assert_like_a_clean_run(spec, "new.zarr")
    assert stamps("old.zarr") == before


def test_reuse_skips_what_is_damaged_or_pending():
    fill(small_spec(), "old.zarr", slice(3))
    flip_a_bit(Path("old.zarr/mean_ci/c.0.0.0.0"))
    assert sum(outcome.reused for outcome in fill(small_spec(), "new.zarr", old="old.zarr")) == 24 + 36
    assert_like_a_clean_run(small_spec(), "new.zarr")


def test_reuse_refuses_another_model_and_itself():
    fill(small_spec(), "old.zarr")
    before = files("old.zarr")
    with pytest.raises(InputError, match=r"different model.\n  model.g"):
        sweep.run(small_spec(model__g=0.1), "new.zarr", reuse="old.zarr")
    with pytest.raises(InputError, match="apart"):
        sweep.run(small_spec(), "old.zarr", reuse="./old.zarr", overwrite=True)
    assert files("old.zarr") == before and not Path("new.zarr").exists()
