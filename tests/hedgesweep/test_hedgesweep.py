"""Python as people try it, before they have read the manual."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import command, dataset, log_axis, small_spec, write_spec

import analysis
import hedge_model as hm
import hedgesweep as hs
import sweep


def test_one_R_an_unsorted_menu_and_capitals():
    model = hm.Model("ERT", menu=np.array([1000, 1]), relative_k_off=[30, 1])
    assert model == hm.Model("ert", menu=(1, 1000), relative_k_off=(1, 30))
    assert hm.solve(model, 30, 5, R=2).mean_ci.tolist() == hm.solve(model, 30, 5, [2]).mean_ci.tolist()


@pytest.mark.filterwarnings("error")
def test_snr_ignores_unused_slots_and_warns_of_percentages():
    for sensing in ("snapshot", "ERT", "naive"):
        padded = hm.snr([1, 9], [3, np.nan], [1, 0], sensing=sensing, k_off_T=[2, np.nan])
        assert (padded == hm.snr([1, 9], 3, 1, sensing=sensing)).all()
    with pytest.warns(UserWarning, match="sum to 100, not 1"):
        hm.snr(1, [1, 9], [90, 10])


@pytest.mark.filterwarnings("error")
def test_mean_ci_takes_a_stores_cell_and_arrays_of_points():
    ds = dataset(small_spec(receptors__K_D={"min": 1, "max": 1000}, grid__R=3), "s.zarr")
    cell = ds.sel(c_star=100, sigma_mu=10, rho=10, R=3)
    point = (cell.c_star, cell.sigma_mu, cell.K_D, cell.fraction)
    rates = hm.off_rate(cell.K_D, 1, 1000, rho=cell.rho)
    assert hm.mean_ci(*point, sensing="ert", N=1e4, k_off_T=rates) == pytest.approx(cell.mean_ci.item(), abs=1e-9)
    with pytest.warns(UserWarning, match=r"analysis\.score"):
        hm.mean_ci(*point, sensing="ert", N=1e4)
    with pytest.warns(UserWarning, match=r"analysis\.response"):
        hm.snr(30, cell.K_D, cell.fraction, sensing="ert")
    square = hm.mean_ci(ds.c_star[:2], ds.sigma_mu[:2], 5, 1)
    assert square.dims == ("c_star", "sigma_mu") and square[0, 1] == hm.mean_ci(0.1, ds.sigma_mu[1], 5, 1)
    many = hm.mean_ci([[1], [30]], [0, 2, 5], [1, 1000], [0.5, 0.5])
    assert many.shape == (2, 3) and many[1, 2] == hm.mean_ci(30, 5, [1, 1000], [0.5, 0.5])


def test_help_shows_short_signatures():
    for name in hs.__all__:
        if inspect.isfunction(function := getattr(hs, name)):
            assert "numpy." not in str(inspect.signature(function)), name


def test_one_module_has_every_public_name():
    packages = (sweep, analysis, hm)
    assert hs.__all__ == sorted(name for package in packages for name in package.__all__)
    assert all(getattr(hs, name) is getattr(package, name) for package in packages for name in package.__all__)


def test_it_imports_nothing_heavy_and_says_when_it_is_hidden():
    Path("analysis.py").write_text("")
    Path("mine.py").write_text("import sys, hedgesweep as hs\nprint('numpy' in sys.modules, hs.Model)\nhs.score")
    done = subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True)
    assert done.stdout.startswith("False <class") and "mine.py:1: UserWarning" in done.stderr
    assert re.search(r"ImportError: \S+analysis.py hides hedgesweep's package `analysis`", done.stderr)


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
    with pytest.warns(hs.SweepWarning, match="6 of 12 cells failed"):
        hs.run(small_spec(model__index="hill", model__hill_n=10, grid__c_star=[1e-35, 1], grid__sigma_mu=0))


def test_an_error_names_arguments_in_python_and_flags_on_the_command_line():
    dataset(small_spec(), "spec.zarr")
    with pytest.raises(hs.InputError, match=r"another `store`.*`overwrite=True`") as caught:
        hs.run(small_spec(model__N=5), "spec.zarr")
    assert "--" not in str(caught.value)
    assert "another --out (--reuse takes" in command("run", write_spec(small_spec(model__N=5))).stderr


def test_solve_prints_a_table_or_records():
    path = write_spec(small_spec(receptors__names=["cAR1", "cAR2"], grid__rho=10))
    at = ["--at", "c_star=0.1 uM", "--at", "sigma_mu=0,10", "--at", "N=5e4"]
    best = hm.solve(hm.Model("ert", menu=(1, 1000)), 100, 10, 2, rho=10)
    header, known, *_, last = command("solve", path, *at).stdout.splitlines()
    assert header.split() == ["c_star", "(nM)", "sigma_mu", "rho", "R", "N", "mean_ci", "hedging_gain", "best", "mix"]
    assert known.endswith("100% cAR1 (1 nM)") and f"{best.mean_ci[0]:.6g}" in last
    assert last.endswith(f"% cAR1 (1 nM) + {100 * best.fraction[0, 1]:.3g}% cAR2 (1000 nM)")
    record = json.loads(command("solve", path, *at, "--json").stdout)[-1]
    assert (record["fraction"], record["names"], record["R"]) == (best.fraction[0].tolist(), ["cAR1", "cAR2"], 2)
    assert [file.name for file in Path().iterdir()] == [path]

    free = write_spec(small_spec(receptors__K_D={"min": 1, "max": 1000}, grid__c_star=log_axis(1, 100, 900)))
    assert json.loads(command("solve", free, *at, "--json").stdout)[0]["K_D"][1] is None
    for words, message in (
        ([], "--at c_star=10"),
        (["--at", "sigma=1"], "Did you mean sigma_mu"),
        (["--at", "N=10,000"], "comma"),
    ):
        assert (result := command("solve", free, *words)).exit_code == 2 and message in result.stderr


def test_a_long_sweep_among_samples_with_no_store_is_only_warned_of(monkeypatch):
    spec = {"receptors": {"K_D": "any"}, "environment": {"samples": [1, 30, 900]}, "grid": {"R": 2}}
    monkeypatch.setattr("sweep.client.in_memory.cpu_seconds", lambda spec: 3600.0)
    with pytest.warns(hs.SweepWarning, match="with no store cannot resume"):
        assert hs.run(spec).status.item() == 1
