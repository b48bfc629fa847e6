"""The exact onset, held to the plain functions."""

import numpy as np
import pytest
import xarray as xr
from helpers import dataset, log_axis, small_spec
from scipy.optimize import brentq
from stores import GRID, STORES, opened

import analysis
import hedge_model as hm
import sweep


def onsets(changes, margin):
    ds = opened({"grid__sigma_mu": log_axis(0.5, 20, 6), "grid__rho": 30} | changes)
    found = analysis.hedging_onset(ds, margin, exact=True).onset
    assert found.chunks and found.sel(R=1).isnull().all()
    return found.isel(R=-1).squeeze().values


Z, WEIGHT = np.linspace(-12, 12, 2401), np.exp(-(np.linspace(-12, 12, 2401) ** 2) / 2)


def slope_of_index(x):
    return (hm.chemotactic_index(x * 1.0001) - hm.chemotactic_index(x * 0.9999)) / (2e-4 * x)


@pytest.mark.parametrize("sensing", ["snapshot", "ert", "naive"])
def test_the_transition_of_a_menu_is_where_the_other_type_first_helps(sensing):
    def pull(sigma, c_star, own):
        """The rate at which the mean index grows as the other type is added."""
        c = c_star * np.exp(sigma * Z)
        p = c[:, None] / (c[:, None] + [1, 1000])
        pure = np.transpose([hm.snr(c, K, 1, sensing=sensing, N=1e4, k_off_T=kT) for K, kT in ((1, 2), (1000, 60))])
        change = pure[:, 1 - own] - pure[:, own]
        if sensing == "naive":
            beta = p * [1, 1000] / (c[:, None] + [1, 1000])
            ratio = beta[:, 1 - own] / beta[:, own]
            change = pure[:, own] * (2 * ratio - 1 - ratio**2 * pure[:, own] / pure[:, 1 - own])
        return WEIGHT @ (slope_of_index(pure[:, own]) * change)

    stars, owns = ([3, 100], [0, 1]) if sensing != "naive" else ([0.5, 3], [0, 0])
    found = onsets({"model__sensing": sensing, "grid__c_star": stars}, 0)
    if sensing == "naive":  # a small share cannot help there, so the mix comes in with a jump
        gains = hm.solve(hm.Model("naive", menu=(1, 1000)), stars, found * [[1 - 1e-6], [1 + 1e-6]], 2, rho=30, N=1e4)
        assert (gains.hedging_gain[..., 0] > 0).tolist() == [[False, False], [True, True]]
        assert all(pull(sigma, c, 0) < 0 for sigma, c in zip(found, stars, strict=True))
    else:
        expected = [brentq(pull, 0.3, 8, (c, own), xtol=1e-12) for c, own in zip(stars, owns, strict=True)]
        assert found == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("N", [1e3, 5e4, 1e6])
def test_the_transition_over_any_affinity_is_where_one_type_splits(N):
    def curvature(sigma):
        c = np.exp(sigma * Z)
        snr, beta = hm.snr(c, 1, 1, N=N), c / (1 + c) ** 2
        return WEIGHT @ (slope_of_index(snr) * snr * (1 - 6 * beta))

    found = onsets({"receptors__K_D": "any", "model__sensing": "snapshot", "model__N": N}, 0)
    assert found == pytest.approx(brentq(curvature, 0.5, 8, xtol=1e-12), rel=1e-6)


@pytest.mark.parametrize("name", ["range", "stretched", "modes"])
def test_an_exact_onset_is_where_the_gain_passes_the_margin(name):
    ds = dataset(small_spec(**GRID | STORES[name] | {"grid__sigma_mu": log_axis(0.5, 20, 6)}), "s.zarr").isel(R=-1)
    exact, coarse = (analysis.hedging_onset(ds, 1e-3, exact=exact).onset for exact in (True, False))
    assert (exact.isnull() == coarse.isnull()).all() and (exact < coarse).sum() == coarse.notnull().sum() > 0
    place = exact.argmin(...)
    cell = exact.isel(place)
    grid = {f"grid__{name}": cell[name].item() for name in place} | {
        "grid__sigma_mu": cell.item() * np.array([1 - 1e-6, 1 + 1e-6])
    }
    again = dataset(small_spec(**GRID | STORES[name] | grid), "again.zarr").isel(R=-1)
    xr.testing.assert_equal((again.hedging_gain > 1e-3).squeeze().variable, xr.Variable("sigma_mu", [False, True]))


def test_a_band_of_hedging_between_two_points_of_the_grid_is_found():
    def onset(num):
        grid = {"c_star": [20, 200], "rho": 3, "R": 2, "sigma_mu": {"start": 0, "stop": 6, "num": num}}
        ds = sweep.run({"model": {"sensing": "ert"}, "receptors": {"K_D": [1, 10, 100, 1000]}, "grid": grid})
        return analysis.hedging_onset(ds.isel(sigma_mu=slice(None, None, -1)), 0, exact=True).onset

    assert (onset(13) < 0.21).all()
    np.testing.assert_allclose(onset(13), onset(601), rtol=1e-6)


@pytest.mark.parametrize(("hill_n", "N", "expected"), [(2, 1e6, 0.957862), (4, 1e7, np.nan), (4, 1e8, np.nan)])
def test_a_saturated_transition_is_right_or_nan(hill_n, N, expected, recwarn):
    grid = {"c_star": 1, "R": 2, "sigma_mu": np.linspace(0, 4, 41)}
    ds = sweep.run({"model": {"index": "hill", "hill_n": hill_n, "N": N}, "receptors": {"K_D": "any"}, "grid": grid})
    assert analysis.hedging_onset(ds, 0, exact=True).onset.item() == pytest.approx(expected, rel=1e-6, nan_ok=True)
    assert any("too flat" in str(warning.message) for warning in recwarn) == np.isnan(expected)


@pytest.mark.parametrize("margin", [0, 0.01])
def test_the_onset_of_formulas_is_that_of_the_built_in_model_which_they_restate(margin):
    grid = {"c_star": [3, 100], "sigma_mu": np.arange(0, 8.0), "R": 2}
    spec = {
        "receptors": {"K_D": [1, 1000]},
        "formulas": {"signal": "x * c*K / (c + K)^2"},
        "grid": grid | {"x": [1, 4]},
    }
    own = analysis.hedging_onset(sweep.run(spec), margin, exact=True).onset
    built_in = sweep.run({"receptors": spec["receptors"], "grid": grid | {"N": [5e4, 2e5]}})
    np.testing.assert_allclose(own, analysis.hedging_onset(built_in, margin, exact=True).onset, rtol=2e-6)
    assert own.dims[-1] == "x" and np.isfinite(own).all()


@pytest.mark.parametrize(
    ("hill_n", "formulas"),
    [
        (None, {"signal": "c*K / (c + K)^2"}),
        (None, {"index": "sqrt(ci(snr)^2)"}),
        (1.2, {}),
        (1.2, {"index": "ci(snr)"}),
    ],
    ids=str,
)
def test_a_small_share_is_not_lost_whichever_search_a_model_gets(hill_n, formulas):
    def pull(sigma):
        """The rate at which the mean index grows as the weak type is added to the tight one."""
        tight, weak = (hm.snr(350 * np.exp(sigma * Z), K, 1) for K in (25, 5000))
        slope = hill_n * tight ** (hill_n - 1) / (1 + tight**hill_n) ** 2 if hill_n else slope_of_index(tight)
        return WEIGHT @ (slope * (weak - tight))

    spec = {"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 350, "sigma_mu": [0, 0.1, 0.2]}, "formulas": formulas}
    ds = sweep.run(spec | ({"model": {"index": "hill", "hill_n": hill_n}} if hill_n else {}))
    onset = analysis.hedging_onset(ds, 0, exact=True).onset.item()
    assert onset == pytest.approx(brentq(pull, 0.05, 0.2, xtol=1e-12), rel=1e-6)
