"""Time averaging for any averaging time."""

import numpy as np
import pytest

from hedge_model import Model, off_rate, snr, solve

C, SIGMA, RHO = np.ix_(np.geomspace(0.1, 1e4, 6), [0, 1, 6], [1, 30, 1000])
RECEPTORS = [{"menu": (1.0, 1000.0)}, {"bounds": (1.0, 1000.0)}]


def best(sensing, receptors, finite_T=True, **point):
    found = solve(Model(sensing, finite_T=finite_T, **receptors), C, SIGMA, [1, 2], rho=RHO, **point)
    assert (found.status == 1).all()
    return found.mean_ci


@pytest.mark.parametrize("receptors", RECEPTORS)
@pytest.mark.parametrize("sensing", ["ert", "naive"])
def test_it_runs_from_the_snapshot_to_the_papers_formula(sensing, receptors):
    snapshot = best("snapshot", receptors)[:, :2]  # a wide environment reaches c at which even a short T is long
    errors = [abs(best(sensing, receptors, k_off_T=kT)[:, :2] / snapshot - 1)[:, :, 0].max() for kT in (1e-4, 1e-6)]
    assert errors[1] < errors[0] / 30 and errors[1] < 0.01
    long = {"k_off_T": 1e7, "N": 1, "g": 1e-3}
    np.testing.assert_allclose(best(sensing, receptors, **long), best(sensing, receptors, False, **long), rtol=1e-6)


@pytest.mark.parametrize("receptors", RECEPTORS)
@pytest.mark.parametrize("k_off_T", [1e-3, 0.5, 20])
def test_the_whole_trajectory_never_scores_below_a_snapshot_or_an_average(receptors, k_off_T):
    ert, naive, snapshot = (best(sensing, receptors, k_off_T=k_off_T) for sensing in ("ert", "naive", "snapshot"))
    assert (ert >= naive - 1e-9).all() and (naive >= snapshot - 1e-9).all()


def test_it_can_reverse_the_papers_answer():
    paper, exact = (
        solve(Model("ert", menu=(1, 1000), finite_T=finite_T), 0.1, 1, [2], rho=1000, N=1e4)
        for finite_T in (False, True)
    )
    assert paper.fraction.tolist() == [[0, 1]] and exact.fraction.tolist() == [[1, 0]]
    assert (paper.mean_ci[0], exact.mean_ci[0]) == pytest.approx((0.4338, 0.4692), abs=5e-5)


@pytest.mark.parametrize("sensing", ["ert", "naive"])
@pytest.mark.parametrize("rho", [1e-9, 1e-2, 1, 1e3, 1e9])
def test_what_the_bounds_assume_of_a_pure_type(sensing, rho):
    """Its SNR bends no more than s'' = -s / 2, and is at most a snapshot's plus the paper's."""
    h, c = 0.02, np.geomspace(1e-4, 1e8, 60)
    K = np.exp(np.arange(0, 9, h))
    for k_off_T in (1e-4, 0.1, 3):
        rates = off_rate(K, K[0], K[-1], rho=rho, k_off_T=k_off_T)
        s, paper, snapshot = (
            np.array([snr(c, one, 1, k_off_T=kT, **how) for one, kT in zip(K, rates, strict=True)])
            for how in ({"sensing": sensing, "finite_T": True}, {"sensing": sensing}, {})
        )
        assert (np.diff(s, 2, axis=0) / h**2 >= -0.5 * s[1:-1]).all()
        assert (s <= (paper + snapshot) * (1 + 1e-12)).all()
