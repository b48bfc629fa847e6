"""Python as people try it, before they have read the manual."""

import inspect

import numpy as np
import pytest
from helpers import dataset, small_spec

import hedge_model as hm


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
    many = hm.mean_ci([[1], [30]], [0, 2, 5], [1, 1000], [0.5, 0.5])
    assert many.shape == (2, 3) and many[1, 2] == hm.mean_ci(30, 5, [1, 1000], [0.5, 0.5])


def test_help_shows_short_signatures():
    for name in hm.__all__:
        if inspect.isfunction(function := getattr(hm, name)):
            assert "numpy." not in str(inspect.signature(function)), name
