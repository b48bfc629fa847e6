"""The shapes of the environment, and the solver in them."""

import dataclasses

import numpy as np
import pytest
from problems import plain

from benchmarks.environments import random_environment
from hedge_model import Model, Modes, Samples, solve
from hedge_model.kernel.physics.environment.gauss import gauss_rules


def test_modes_have_the_mixtures_own_mean_and_spread():
    modes = Modes([3000, 10], [0.5, 0.5], [2, 2])
    assert modes.c_star == pytest.approx(30000**0.5)
    assert modes.sigma_mu == pytest.approx(np.hypot(np.log(300) / 2, 0.5))
    z, s, w = np.transpose(modes.standardised())
    assert (w.sum(), w @ z, w @ (z**2 + s**2)) == pytest.approx((1, 0, 1))


def test_neither_order_nor_repetition_tells_samples_apart():
    samples = Samples([5, 1, 5, 20])
    assert samples == Samples([20, 5, 1, 7], [1, 2, 1, 0]) != Samples([20, 5, 1])
    assert samples.sigma_mu == pytest.approx(np.log([5, 1, 5, 20]).std())
    assert samples.c_star == pytest.approx(500**0.25)


def test_one_concentration_has_exactly_no_spread():
    for shape in (Samples([0.3] * 7), Modes([0.3] * 3, [0] * 3)):
        assert (shape.c_star, shape.sigma_mu, shape.most_sigma_mu) == (0.3, 0, 0)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Samples([]),
        lambda: Samples([1, 0]),
        lambda: Samples([1, np.nan]),
        lambda: Samples([1, 2], [1, -1]),
        lambda: Samples([1, 2], [0, 0]),
        lambda: Modes([1], [-1]),
        lambda: Modes([1, 2], [1]),
        lambda: Modes([1], [1], [0]),
    ],
)
def test_a_bad_shape_is_refused(make):
    with pytest.raises(ValueError, match=r"sample|mode|Weights"):
        make()


MODELS = [
    Model(menu=(1, 30, 1000)),
    Model("ert", bounds=(1, 1000), finite_T=True),
    Model("naive", menu=(1, 1000), N_penalty=1e6),
    Model(cosine=True),
]


def best(model, shape, sigma_mu=(0, 0.3, 2, 9, 150)):
    found = solve(dataclasses.replace(model, environment=shape), 20, sigma_mu, [1, 2], rho=30)
    return np.where(found.status == 1, found.mean_ci, -1)


@pytest.mark.parametrize("model", MODELS)
def test_one_mode_is_the_log_normal(model):
    np.testing.assert_allclose(best(model, Modes([7], [0.2])), best(model, None), rtol=1e-12)
    twice = best(model, Modes([7, 7], [0.2, 0.2], [1, 3]), [0.3, 2, 9])
    np.testing.assert_allclose(twice, best(model, None, [0.3, 2, 9]), atol=1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_repeating_a_sample_is_weighting_it_in_any_order(model):
    rng = np.random.default_rng(0)
    values, counts = rng.lognormal(2, 2, 300), rng.integers(1, 5, 300)
    weighted = best(model, Samples(values, counts), [0.3, 2, 9])
    assert (weighted > 0).all()
    assert (best(model, Samples(rng.permutation(np.repeat(values, counts))), [0.3, 2, 9]) == weighted).all()
    np.testing.assert_allclose(best(model, Samples(values, counts / 7), [0.3, 2, 9]), weighted, rtol=1e-12)


def test_two_modes_want_a_type_each():
    modes = Modes([10, 3000], [0.5, 0.5])
    found, smooth = (solve(Model(environment=shape), modes.c_star, modes.sigma_mu, [2]) for shape in (modes, None))
    assert found.K_D[0] == pytest.approx([10.3, 2911], rel=2e-3) and smooth.K_D[0].round().tolist() == [31, 958]
    assert (found.hedging_gain[0], smooth.hedging_gain[0]) == pytest.approx((0.164, 0.022), abs=5e-4)


@pytest.mark.parametrize("options", [{}, {"sensing": "naive", "hill_n": 4}])
def test_many_samples_are_scored_exactly_on_few_nodes(options):
    rng = np.random.default_rng(1)
    clusters = 5 + rng.normal(0, 1e-13, 1000), np.repeat(-2.0, 1000), rng.standard_t(5, 200_000)
    model = Model(menu=(1, 1000), environment=Samples(np.exp(np.concatenate(clusters))), **options)
    for sigma_mu in (1e-3, 1, 5, 30, 200):
        point = {"c_star": 20, "sigma_mu": sigma_mu, "rho": 30, "N": 5e4, "g": 0.05, "k_off_T": 2}
        found = solve(model, R=[2], **point)
        assert found.mean_ci[0] == pytest.approx(plain(model, point, model.menu, found.fraction[0]), abs=1e-9)


def test_a_gauss_rule_has_the_moments_of_its_panel_and_positive_weights():
    rng = np.random.default_rng(2)
    z = np.sort(np.concatenate([rng.random(500) * 3, 3.5 + rng.random(20) * 1e-14, [4.1, 4.2]]))
    weight, panel = rng.lognormal(0, 8, len(z)), z.astype(int)
    nodes, weights, homes = gauss_rules(z, weight, panel, 8)
    assert (weights > 0).all() and np.bincount(homes).max() == 8 and nodes[-2:].tolist() == [4.1, 4.2]
    for power in range(16):
        exact = np.bincount(panel, weight * (z - panel) ** power)
        np.testing.assert_allclose(np.bincount(homes, weights * (nodes - homes) ** power), exact, rtol=1e-8)


def test_what_a_shape_cannot_serve_is_not_called_solved():
    pair, spiky = Model(menu=(1, 1000)), Samples([1, 2, 1e9], [1, 1, 0.1])
    assert (best(pair, spiky, [200, 201])[:, 0] > 0).tolist() == [True, False]
    assert (best(pair, Samples([3]), [0, 1])[:, 0] > 0).tolist() == [True, False]
    assert (best(Model(), spiky, [30, 100])[:, 0] > 0).tolist() == [True, False]  # a sample is beyond float64's reach


@pytest.mark.parametrize(
    ("seed", "point"),
    [
        (853974, {"c_star": 230.36, "sigma_mu": 1.96635, "N": 23660, "g": 0.0316135}),  # a dip between two maxima
        (28923, {"c_star": 749.2, "sigma_mu": 3.055, "N": 144892, "g": 0.03516}),  # light peaks, far out
        (862709, {"c_star": 4353.9, "sigma_mu": 2.4885, "N": 714231, "g": 0.01036}),
        *((seed, {"c_star": 1, "sigma_mu": 4}) for seed in range(1, 9)),
    ],
)
def test_among_several_peaks_the_proof_finds_nothing_better(seed, point):
    model = Model(environment=random_environment(seed))
    found, proved = (solve(model, R=[1, 2, 3], prove=prove, **point) for prove in (False, True))
    assert (proved.gap <= 1e-8).all() and (proved.mean_ci <= found.mean_ci + 1e-8).all()
