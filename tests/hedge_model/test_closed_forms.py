import math
import runpy

import mpmath as mp
import numpy as np
import pytest
from helpers import ROOT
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
