"""`score`, `response` and the exact onset, each held to the plain functions."""

import numpy as np
import pytest
import xarray as xr
from helpers import dataset, fill, log_axis, small_spec
from scipy.optimize import brentq

import analysis
import hedge_model as hm
import sweep

GRID = {"grid__c_star": [3, 100], "grid__sigma_mu": [0, 1.5, 6], "grid__rho": [3, 30], "store__chunks": {"c_star": 1}}
RANGE = {"receptors__K_D": {"min": 1, "max": 1000}, "grid__R": [1, 3]}
MEASURED = {"receptors__K_D": [25, 1, 1000], "receptors__relative_k_off": [3, 0.5, 40], "grid__rho": None}
STORES = {
    "menu": {},
    "range": RANGE,
    "measured": MEASURED,
    "any": {"receptors__K_D": "any", "model__sensing": "snapshot", "model__index": "cosine"},
    "naive": RANGE | {"model__sensing": "naive", "model__finite_T": True, "grid__k_off_T": [0.3, 5]},
    "stretched": {"receptors__K_D": [1, 10, 100], "grid__K_ratio": [30, 1e5], "model__N": None, "grid__N": [1e3, 1e4]},
    "modes": {
        "environment__modes": [{"c": 1, "sigma": 0.3}, {"c": 90, "sigma": 1}],
        "model__index": "hill",
        "model__hill_n": 2,
    },
    "samples": {"environment__samples": np.random.default_rng(0).lognormal(0, 1, 1500)},
}


def opened(changes, only=None):
    fill(small_spec(**GRID | changes), "s.zarr", only)
    return sweep.open_dataset("s.zarr")


@pytest.mark.parametrize("changes", STORES.values(), ids=STORES)
def test_a_cells_own_mix_scores_what_is_stored_and_no_more_elsewhere(changes):
    ds = opened(changes)
    where = dict.fromkeys(ds.mean_ci.dims, -1)
    cell = ds.isel(where).load()
    scored = analysis.score(ds, cell.K_D, cell.fraction)
    assert scored.mean_ci.chunks and scored.shortfall.dims == ds.mean_ci.dims and cell.n_types > 1
    assert scored.mean_ci.isel(where).load() == pytest.approx(cell.mean_ci.item(), abs=1e-9)
    allowed = scored.shortfall.isel(R=-1, K_ratio=-1, missing_dims="ignore")
    assert allowed.min() > -1e-9 and allowed.max() > 1e-3
    assert abs(analysis.score(cell, cell.K_D, 7 * cell.fraction).shortfall) < 1e-9
    given = analysis.response(scored, [3, 100]).ci
    assert given.chunks and given.dims == (*ds.mean_ci.dims, "c")
    np.testing.assert_allclose(given.isel(where), analysis.response(cell, [3, 100]).ci, rtol=1e-12)


@pytest.mark.parametrize("changes", STORES.values(), ids=STORES)
def test_the_response_at_a_known_concentration_is_the_cells_index(changes):
    ds = opened(changes | {"model__N_penalty": 1e5})
    found = analysis.response(ds, [3, 100])
    assert found.ci.chunks and found.ci.dims == (*ds.mean_ci.dims, "c") and found.c.units == "nM"
    np.testing.assert_allclose(found.ci.sel(sigma_mu=0, c=ds.c_star), ds.mean_ci.sel(sigma_mu=0), rtol=1e-10)


def test_the_response_of_a_mix_averages_to_its_mean_index():
    cell = opened(RANGE).sel(c_star=100, sigma_mu=6, rho=30, R=3)
    z = np.linspace(-8, 8, 801)
    found = analysis.response(cell, 100 * np.exp(6 * z))
    assert np.average(found.ci, weights=np.exp(-(z**2) / 2)) == pytest.approx(float(cell.mean_ci), abs=1e-9)
    np.testing.assert_equal(found.ci.values, hm.chemotactic_index(found.snr))


def test_the_off_rate_law_goes_on_beyond_the_menu_and_the_mix_has_the_basal_N():
    ds, K = opened({"model__N_penalty": 1e6}).sel(c_star=3, sigma_mu=1.5, rho=30, R=2), np.geomspace(0.1, 3e4, 16)
    expected = hm.mean_ci(3, 1.5, K, np.full(16, 1 / 16), sensing="ert", N=1e4, k_off_T=hm.off_rate(K, 1, 1000, rho=30))
    found = analysis.score(ds, K[::-1], np.ones(16)).load()
    assert (found.mean_ci, found.shortfall) == pytest.approx((expected, float(ds.objective) - expected), abs=1e-9)


@pytest.mark.filterwarnings("error")
def test_a_mix_has_its_own_N_and_its_concentrations_may_have_units():
    ds = sweep.run(small_spec(**GRID))
    scored = analysis.score(analysis.nearest(ds, c_star="0.09 µM", rho=30), [25, "5 uM"], [70000, 5000], N=75000)
    mix = {"K_D": [25, 5000], "fraction": [14 / 15, 1 / 15], "sensing": "ert", "N": 75000}
    mix["k_off_T"] = hm.off_rate(mix["K_D"], 1, 1000, rho=30)
    assert scored.mean_ci.sel(R=2).values == pytest.approx(hm.mean_ci(100, ds.sigma_mu.values, **mix), abs=1e-9)
    found = analysis.response(scored.sel(sigma_mu=6, R=2), ["300 pM", 7])
    assert found.snr.values == pytest.approx(hm.snr([0.3, 7], **mix)) and found.c.units == "nM"
    with pytest.warns(UserWarning, match="give N=75000"):
        counts = analysis.score(ds, [25, 5000], [70000, 5000])
    xr.testing.assert_equal(counts, analysis.score(ds, [25, 5000], [14, 1]))
    with pytest.warns(UserWarning, match="labelled uM, but"):
        analysis.response(ds, xr.DataArray([5], attrs={"units": "uM"}))
    for call, message in (
        (lambda: analysis.score(ds, "5 ng/mL", 1), "cannot be converted"),
        (lambda: analysis.response(ds, "5 um"), "a number in nM"),
        (lambda: analysis.nearest(ds, rho="3 nM"), "Only c_star has a unit"),
        (lambda: analysis.score(ds, [5, 9], [1, 1], N=[70, 5]), "one number"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("penalty", ["linear", "exponential"])
def test_a_mix_pays_the_stores_penalty_for_its_own_N(penalty):
    ds = sweep.run(small_spec(**GRID, model__N_penalty=1e6, model__penalty=penalty))
    cell = ds.sel(c_star=3, sigma_mu=6, rho=30, R=2)
    scored = analysis.score(cell, cell.K_D, cell.fraction, N=cell.N_opt)
    assert cell.N_opt > 2e4 and abs(scored.mean_ci - cell.mean_ci) < 1e-9 and abs(scored.shortfall) < 1e-9


def test_a_type_that_is_not_among_the_measured_ones_needs_its_rate():
    ds = opened(MEASURED).sel(c_star=3, sigma_mu=1.5, R=2).squeeze()
    with pytest.raises(ValueError, match=r"off rate of K_D = 7 is unknown.*relative_k_off"):
        analysis.score(ds, [25, 7], [0.5, 0.5])
    expected = hm.mean_ci(3, 1.5, [25, 7], [0.5, 0.5], sensing="ert", N=1e4, k_off_T=[12, 4])
    found = analysis.score(ds, [25, 7], [0.5, 0.5], relative_k_off=[None, 1])
    assert float(found.mean_ci) == pytest.approx(expected, abs=1e-9)
    signal = hm.snr(3, [25, 7], [0.5, 0.5], sensing="ert", N=1e4, k_off_T=[12, 4])
    assert analysis.response(found, 3).snr.item() == pytest.approx(signal)


def test_unsolved_cells_are_nan_and_what_cannot_be_known_is_refused():
    ds = opened({}, only=slice(1))
    pending = (ds.status == 0).load()
    assert pending.any() and (analysis.score(ds, 5, 1).shortfall.isnull() == pending).all()
    assert (analysis.response(ds, 5).ci.isnull() == pending).all()
    for call, message in (
        (lambda: analysis.score(ds.sel(rho=3, drop=True), 5, 1), "lost its coordinate rho"),
        (lambda: analysis.score(ds.drop_attrs(), 5, 1), "attribute `spec`"),
        (lambda: analysis.score(ds, [5, 9], [1]), "Give one mix"),
        (lambda: analysis.score(ds, [5, 5], [1, 1]), "different affinities"),
        (lambda: analysis.score(ds, 1e30, 1), "reaches beyond"),
        (lambda: analysis.score(ds, ds.K_D, ds.fraction.isel(c_star=1, sigma_mu=0, rho=0, R=0)), "Is its cell solved"),
        (lambda: analysis.response(ds, [1, -1]), "positive"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("K_D", [[1, 1000], {"min": 1, "max": 1000}])
def test_a_part_of_a_mix_is_not_taken_for_the_whole(K_D):
    cell = analysis.nearest(opened({"receptors__K_D": K_D}), c_star=30, sigma_mu=10, rho=10, R=2).load()
    for use in (lambda ds: analysis.response(ds, 5), analysis.plot, analysis.plot_response, analysis.explore):
        for part in (0, [0], [1]):
            with pytest.raises(ValueError, match="all their types"):
                use(cell.isel(type=part))
    assert analysis.response(cell.isel(type=[1, 0]), 5).ci == pytest.approx(analysis.response(cell, 5).ci.values)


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


def test_measured_rates_follow_their_types_when_those_are_sorted_or_stretched():
    cell = opened(MEASURED | {"grid__K_ratio": [30, 1e4]}).sel(c_star=3, sigma_mu=6, R=2, K_ratio=1e4).squeeze().load()
    xr.testing.assert_allclose(analysis.response(cell.isel(type=[2, 0, 1]), 30), analysis.response(cell, 30))
    assert abs(analysis.score(cell, cell.K_D, cell.fraction).shortfall) < 1e-9
