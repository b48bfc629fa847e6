"""Each check allows four standard errors, which is 6% for a variance from these trials."""

from functools import partial

import numpy as np
import pytest

import hedge_model as hm

TRIALS, N, G, DIRECTION = 4500, 120, 0.1, 0.7
K, FRACTION, C = [1, 30], [0.4, 0.6], 4.0


def record(rates, **options):
    return hm.simulate(
        C,
        K,
        FRACTION,
        **{"N": N, "g": G, "direction": DIRECTION, "trials": TRIALS, "seed": 5, "k_off_T": rates} | options,
    )


@pytest.mark.parametrize(
    ("estimate", "rates", "variance"),
    [
        (hm.estimate_snapshot, [1, 1], hm.variance_snapshot(C, K, FRACTION, N=N)),
        (hm.estimate_naive, [0.02, 0.1], hm.variance_naive(C, K, FRACTION, N=N, k_off_T=[0.02, 0.1], finite_T=True)),
        (hm.estimate_naive, [0.5, 2], hm.variance_naive(C, K, FRACTION, N=N, k_off_T=[0.5, 2], finite_T=True)),
        (hm.estimate_naive, [10, 60], hm.variance_naive(C, K, FRACTION, N=N, k_off_T=[10, 60], finite_T=True)),
        (hm.estimate_ert, [10, 60], hm.variance_ert(C, K, FRACTION, N=N, k_off_T=[10, 60])),
        *(  # T is shorter than tau, near it, and beyond it
            (
                partial(hm.estimate_ert, finite_T=True),
                rates,
                hm.variance_ert(C, K, FRACTION, N=N, k_off_T=rates, finite_T=True),
            )
            for rates in ([0.02, 0.1], [0.2, 1], [2, 10])
        ),
    ],
)
def test_an_estimator_is_unbiased_and_has_its_variance(estimate, rates, variance):
    estimates = estimate(record(rates))
    truth = G * np.array([np.cos(DIRECTION), np.sin(DIRECTION)])
    error = np.sqrt(variance / 2 / TRIALS)
    assert 4 * error < truth.min()  # so that an estimate of 0 would fail
    assert abs(estimates.mean(0) - truth).max() < 4 * error
    assert estimates.var(0, ddof=1).sum() == pytest.approx(variance, rel=4 / np.sqrt(TRIALS))


def test_a_simulated_cell_scores_the_index_of_twice_the_snr():
    estimates = hm.estimate_snapshot(record([1, 1], N=1200, direction=0, g=0.2))
    ratio = estimates[:, 0].mean() / np.hypot(*estimates.T).mean()
    assert ratio == pytest.approx(hm.chemotactic_index(2 * hm.snr(C, K, FRACTION, N=1200, g=0.2)), abs=0.03)


@pytest.mark.parametrize("g", [0.05, 0.15, 0.3])
def test_a_simulated_cells_mean_cosine_is_the_cosine_index(g):
    estimates = hm.estimate_snapshot(record([1e-6, 1e-6], N=1200, direction=0, g=g))
    cosines = estimates[:, 0] / np.hypot(*estimates.T)
    expected = hm.chemotactic_index(hm.snr(C, K, FRACTION, N=1200, g=g), cosine=True)
    assert cosines.mean() == pytest.approx(expected, abs=4 * cosines.std() / np.sqrt(TRIALS))


def test_the_summaries_follow_from_the_switches():
    cell = record([3, 9], trials=2, keep_switches=True)
    for trial, n in np.ndindex(cell.bound.shape):
        times = cell.switches[trial, n]
        spans = np.diff([0, *times[np.isfinite(times)], 1])
        states = (cell.bound[trial, n] + np.arange(len(spans))) % 2
        assert cell.time_bound[trial, n] == pytest.approx(spans @ states)
        assert cell.bindings[trial, n] == states[1:].sum()


def test_the_seed_decides():
    one, same, other = (record([3, 9], trials=2, seed=seed).time_bound for seed in (1, 1, 2))
    assert (one == same).all() and (one != other).any()


def test_no_bindings_give_no_estimate():
    assert np.isnan(hm.estimate_ert(record([1e-9, 1e-9], trials=3))).all()


@pytest.mark.parametrize("options", [{"N": 4}, {"trials": 0}, {"g": np.nan}, {"k_off_T": -1}])
def test_bad_input_is_refused(options):
    with pytest.raises(ValueError, match=r"receptors|positive"):
        record([1, 1], **options)
