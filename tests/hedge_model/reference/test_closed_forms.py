import math
import runpy

import mpmath as mp
import numpy as np
import pytest
from helpers import ROOT, dataset, small_spec
from scipy.integrate import dblquad, quad

import hedge_model as hm

K, HALVES, RATES = [1, 1000], [0.5, 0.5], [2, 60]


def test_the_index_is_the_papers():
    assert hm.chemotactic_index(1) == pytest.approx(0.64575602722787318, rel=1e-15)
    for x in (1e-40, 1e-3, 7.0, 1e5):
        exact = mp.sqrt(2 * x / mp.pi) / mp.laguerre(0.5, 0, -x / 2)
        assert hm.chemotactic_index(x) == pytest.approx(float(exact), rel=1e-13, abs=0)
    assert hm.chemotactic_index([0, 1, 3], hill_n=2) == pytest.approx([0, 0.5, 0.9])
    assert hm.chemotactic_index(1, cosine=True) == pytest.approx(0.7102719520221182, rel=1e-15)


def test_one_type_at_its_K_D():
    assert hm.variance_snapshot(5, 5, 1, N=1000) == pytest.approx(64 / 1000)
    naive, ert = (f(5, 5, 1, N=1000, k_off_T=10) for f in (hm.variance_naive, hm.variance_ert))
    assert naive == pytest.approx(64 / 1000 * 2 / 20)
    assert ert == pytest.approx(naive / 2)


def test_ert_snr_is_equation_5():
    c = np.geomspace(0.01, 1e5, 9)
    expected = 1e4 * 0.05**2 * 2 / 16 * (0.3 * c / (c + 1) + 0.7 * 30 * c / (c + 1000))
    assert hm.snr(c, K, [0.3, 0.7], sensing="ert", N=1e4, k_off_T=RATES) == pytest.approx(expected)


def test_the_naive_average_never_reaches_more_than_half_of_ert():
    c = np.geomspace(0.01, 1e5, 50)
    naive, ert = (hm.snr(c, K, HALVES, sensing=s, k_off_T=RATES) for s in ("naive", "ert"))
    assert (naive <= ert / 2).all()


@pytest.mark.parametrize("rate", [1e-7, 3e-4, 0.3, 20])
def test_finite_T_variance_is_the_double_integral_of_the_correlation(rate):
    tau = 0.5 / rate
    integral = 2 * dblquad(lambda s, t: math.exp((s - t) / tau), 0, 1, 0, lambda t: t, epsabs=1e-13)[0]
    found = hm.variance_naive(1, 1, 1, N=100, k_off_T=rate, finite_T=True)
    assert found == pytest.approx(0.64 * integral, rel=1e-10)


def test_c_bal_balances_the_pure_types():
    c = hm.c_bal(1, 1000, 30)
    assert hm.snr(c, K, [1, 0], sensing="ert", k_off_T=RATES) == pytest.approx(
        hm.snr(c, K, [0, 1], sensing="ert", k_off_T=RATES)
    )
    assert np.isnan([hm.c_bal(1, 1000, rho) for rho in (0.5, 1, 1000)]).all()


def test_off_rate_law():
    assert hm.off_rate([1, 10, 100], 1, 100, rho=9) == pytest.approx([2, 6, 18])
    assert hm.off_rate(5, 5, 5, rho=9) == 2


def test_mean_ci_against_adaptive_quadrature():
    def integrand(z):
        return (
            math.exp(-z * z / 2)
            / math.sqrt(2 * math.pi)
            * hm.chemotactic_index(hm.snr(20 * math.exp(4 * z), K, HALVES))
        )

    assert hm.mean_ci(20, 4, K, HALVES) == pytest.approx(
        quad(integrand, -10, 10, epsabs=1e-13, limit=200)[0], abs=1e-11
    )
    assert hm.mean_ci(20, 0, [*K, np.nan], [*HALVES, 0]) == pytest.approx(hm.chemotactic_index(hm.snr(20, K, HALVES)))


@pytest.mark.parametrize("fraction", [[1], [0.5, 0.6], [-0.5, 1.5], [np.nan, np.nan]])
def test_mean_ci_refuses_what_is_not_a_mix(fraction):
    with pytest.raises(ValueError, match="fraction"):
        hm.mean_ci(1, 1, K, fraction)


def test_the_coefficients_come_from_the_fitting_script():
    written = (ROOT / "hedge_model/kernel/physics/coefficients.py").read_text()
    assert runpy.run_path(str(ROOT / "tools/fit_index.py"))["source"]() == written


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
