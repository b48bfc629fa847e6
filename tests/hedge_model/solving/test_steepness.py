"""Samples with a steepness each, in the solver. `test_reference` has the independent values."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from problems import plain, problems, score

from hedge_model import Model, Samples, mean_ci, solve
from hedge_model.model.environment import MAX_PAIRS

RNG = np.random.default_rng(0)
C, WEIGHTS, G = RNG.lognormal(3, 3, 30), RNG.integers(1, 4, 30), RNG.lognormal(-3, 1, 30)
MODELS = [
    Model(menu=(1, 30, 1000), N_penalty=1e6),
    Model("ert", bounds=(1, 1000), finite_T=True),
    Model("naive", menu=(1, 1000), hill_n=2),
    Model(cosine=True),
]


def solved(model, shape, **point):
    return solve(dataclasses.replace(model, environment=shape), 20, [0, 2, 9], [1, 2, 3], rho=30, **point)


def test_a_sample_is_a_pair_and_g_is_the_weighted_geometric_mean():
    samples = Samples([5, 1, 5, 5], g=[0.04, 0.01, 0.16, 0.04])
    assert samples == Samples([5, 5, 1, 7], [1, 2, 1, 0], [0.16, 0.04, 0.01, 1]) != Samples([5, 1, 5, 5])
    assert samples != Samples([5, 1, 5, 5], g=[0.01, 0.04, 0.16, 0.04])
    assert (samples.values.tolist(), samples.steepness.tolist()) == ([1, 5, 5], [0.01, 0.04, 0.16])
    assert samples.g == pytest.approx(0.04) and Samples([5]).g is None


def test_samples_without_g_keep_the_digest_that_stores_have():
    assert Samples([5, 1, 5, 20]).digest.startswith("8c3d5277b5a86a2823d64cd2")


@pytest.mark.parametrize("g", [0.05, [0.05], [0.05, 0], [0.05, np.nan], [0.05, 11]])
def test_a_bad_steepness_is_refused(g):
    with pytest.raises(ValueError, match="steepness"):
        Samples([1, 2], g=g)


def test_the_plain_mean_is_the_sum_sample_by_sample_and_takes_their_own_g_by_default():
    samples, mix = Samples(C, WEIGHTS, G), ([1, 1000], [0.7, 0.3])
    for factor, given_g in ((1, {}), (3, {"g": 3 * samples.g})):
        expected = np.average([mean_ci(c, 0, *mix, g=factor * g) for c, g in zip(C, G, strict=True)], weights=WEIGHTS)
        found = mean_ci(samples.c_star, samples.sigma_mu, *mix, environment=samples, **given_g)
        assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_equal_steepnesses_are_one_g(model):
    found, expected = solved(model, Samples(C, WEIGHTS, np.full(30, 0.03))), solved(model, Samples(C, WEIGHTS), g=0.03)
    np.testing.assert_allclose(score(found), score(expected), rtol=0, atol=1e-9)
    np.testing.assert_allclose(found.fraction, expected.fraction, atol=1e-5)
    np.testing.assert_allclose(found.headroom, expected.headroom, atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_scaling_every_steepness_is_scaling_N_by_its_square(model):
    fewer = dataclasses.replace(model, N_penalty=model.N_penalty and model.N_penalty / 9)
    found, expected = solved(fewer, Samples(C, WEIGHTS, 3 * G), N=1e4), solved(model, Samples(C, WEIGHTS, G), N=9e4)
    np.testing.assert_allclose(score(found), score(expected), rtol=1e-11)
    np.testing.assert_allclose(found.fraction, expected.fraction, atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_the_order_of_rows_changes_nothing(model):
    rows = RNG.permutation(np.repeat(np.arange(30), WEIGHTS))
    c = np.exp(np.log(C).round())  # so that some differ in g alone
    found, expected = solved(model, Samples(c[rows], g=G[rows])), solved(model, Samples(c, WEIGHTS, G))
    np.testing.assert_equal(dataclasses.asdict(found), dataclasses.asdict(expected))


@settings(max_examples=150)
@given(problems(paired=True) | problems(paired=True, extreme=True))
def test_every_answer_is_what_it_says_and_within_the_bounds_of_fewer_types(problem):
    model, point = problem
    found = solve(model, R=[1, 2, 5], **point)
    assert (found.status == 1).all()
    for r, fraction in enumerate(found.fraction):
        N = None if found.N_opt is None else found.N_opt[r]
        expected = plain(model, point, model.menu or found.K_D[r], fraction, N)
        assert abs(found.mean_ci[r] - expected) <= min(1e-8, 1e-6 * expected)
        richest = plain(model, point, model.menu or found.K_D[-1], found.fraction[-1], N)
        assert richest <= found.mean_ci[r] + found.headroom[r] + 1e-9


@pytest.mark.parametrize("model", [Model(hill_n=2), Model(bounds=(1e-3, 1e9), hill_n=2)], ids=["any", "range"])
def test_the_bound_of_a_cell_that_knows_c_has_each_samples_steepness(model):
    c, g = [1, 1e3, 1e6], [0.002, 0.004, 0.04]
    samples = Samples(c, g=g)
    found = solve(dataclasses.replace(model, environment=samples), samples.c_star, samples.sigma_mu, [1])
    knowing = np.mean([mean_ci(own, 0, own, 1, g=steep, hill_n=2) for own, steep in zip(c, g, strict=True)])
    assert found.mean_ci[0] + found.headroom[0] == pytest.approx(knowing, rel=1e-9)


@pytest.mark.parametrize("hill_n", [None, 0.25, 10])
def test_the_steepest_sample_far_out_in_a_tail_is_not_taken_for_weak(hill_n):
    samples = Samples([1, 2, 1e13, 1e-13], [9, 9, 1, 1], [1e-6, 1e-6, 10, 10])
    model = Model(menu=(1, 3), hill_n=hill_n, environment=samples)
    point = {"c_star": 1, "sigma_mu": samples.sigma_mu, "rho": 1, "N": 1e12, "g": samples.g, "k_off_T": 2}
    found = solve(model, R=[2], **point)
    assert found.mean_ci[0] == pytest.approx(plain(model, point, model.menu, found.fraction[0]), rel=1e-7)


def test_the_most_pairs_fit():
    samples = Samples(RNG.lognormal(3, 3, MAX_PAIRS), g=RNG.lognormal(-3, 0.5, MAX_PAIRS))
    found = solve(Model(menu=(1, 1000), environment=samples), 30, 3, [2])
    assert found.mean_ci[0] == pytest.approx(mean_ci(30, 3, [1, 1000], found.fraction, environment=samples), abs=1e-10)


def test_many_pairs_leave_the_proof_as_many_regions_as_few():
    few = Samples(C, g=G)
    many = Samples(np.repeat(C, 100), g=np.repeat(G, 100) * (1 + 1e-14 * np.arange(3000)))
    gaps = [solve(Model(hill_n=2, environment=shape), 20, 4, [2], prove=True).gap[0] for shape in (few, many)]
    assert 0 < gaps[1] < 1.5 * gaps[0]
