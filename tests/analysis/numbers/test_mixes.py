"""`score` and `response`, each held to the plain functions."""

import numpy as np
import pytest
import xarray as xr
from helpers import small_spec
from stores import GRID, MEASURED, RANGE, STORES, opened

import analysis
import hedge_model as hm
import sweep
from analysis.numbers.parameters import idle_parameters, parameter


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
    if "environment__top" in changes:  # of which a response has one value
        changes = changes | {"environment__top": [0.9] * len(changes["environment__top"])}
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
        (lambda: analysis.score(ds, ds.K_D, ds.fraction.isel(c_star=1, sigma_mu=0, rho=0, R=0)), "Is its point solved"),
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


def test_measured_rates_follow_their_types_when_those_are_sorted_or_stretched():
    cell = opened(MEASURED | {"grid__K_ratio": [30, 1e4]}).sel(c_star=3, sigma_mu=6, R=2, K_ratio=1e4).squeeze().load()
    xr.testing.assert_allclose(analysis.response(cell.isel(type=[2, 0, 1]), 30), analysis.response(cell, 30))
    assert abs(analysis.score(cell, cell.K_D, cell.fraction).shortfall) < 1e-9


def test_a_parameter_that_the_sweep_does_not_have_is_an_error():
    ds = opened({})
    for name, message in (("noise", "is no parameter"), ("K_ratio", "lost its coordinate")):
        with pytest.raises(ValueError, match=message):
            parameter(ds, name)


def test_the_sweep_and_the_analysis_agree_on_what_is_idle():
    assert list(idle_parameters(opened({"receptors__K_D": 5}))) == ["rho"]


def test_a_response_needs_only_the_coordinates_that_it_depends_on():
    ds = opened(STORES["stretched"] | {"model__sensing": "snapshot"})
    place = {"c_star": 1, "sigma_mu": 2, "rho": 0, "K_ratio": 1}
    whole, bare = (analysis.response(ds.isel(place, drop=drop), [1, 30]).ci.values for drop in (False, True))
    assert (whole == bare).all() and np.isfinite(whole).all()


def test_a_mix_for_which_a_formula_fails_is_nan_and_says_why():
    ds = opened({"model__sensing": None, "formulas__signal": "k * c / (c + K) * sqrt(1 - K / 5000)"}).load()
    with pytest.warns(UserWarning, match="formulas.signal: is nan at c = .* and K = 9000"):
        scored = analysis.score(ds, [1, 9000], [1, 1])
    assert scored.mean_ci.isnull().all() and analysis.response(scored, 30).ci.isnull().all()
