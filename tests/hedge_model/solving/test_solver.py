"""Properties that hold the kernels to the plain functions, and to each other."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import plain, problems, score

import hedge_model as hm
from hedge_model import Model, Status, chemotactic_index, mean_ci, snr, solve
from hedge_model.model.kinds import OPTIONS


@settings(max_examples=500)
@given(problems() | problems(extreme=True))
def test_every_answer_is_what_it_says(problem):
    model, point = problem
    R = [1, 2, 4]
    found = solve(model, R=R, **point)
    assert (found.status == Status.SOLVED).all()
    assert (np.diff(score(found)) >= 0).all()
    assert found.hedging_gain == pytest.approx(score(found) - score(found)[0], abs=1e-10)
    assert (found.hedging_gain >= 0).all() and (found.headroom >= 0).all() and (found.mean_ci <= 1).all()
    for r, fraction in enumerate(found.fraction):
        K, used = np.array(model.menu) if model.menu else found.K_D[r], fraction > 0
        assert found.n_types[r] == used.sum() <= R[r]
        assert fraction.sum() == pytest.approx(1, abs=1e-14) and (used.sum() > 1 or fraction.max() == 1)
        assert (np.diff(K[used]) > 0).all() and (model.menu or np.isnan(K[~used]).all())
        assert not model.bounds or model.bounds[0] <= K[used].min() <= K[used].max() <= model.bounds[1]
        N = None if found.N_opt is None else found.N_opt[r]
        assert N is None or point["N"] <= N
        expected = plain(model, point, K, fraction, N)
        assert abs(found.mean_ci[r] - expected) <= min(1e-8, 1e-6 * expected)


@pytest.mark.parametrize("sensing", ["snapshot", "ert", "naive"])
def test_accuracy_across_the_whole_range(sensing):
    model = Model(sensing, menu=(1.0, 1000.0))
    for c, sigma in itertools.product(np.geomspace(1e-25, 1e28, 12), [0, 1e-5, 0.6, 2.49, 2.51, 5, 11, 60, 1e4]):
        point = {"c_star": c, "sigma_mu": sigma, "rho": 30, "N": 5e4, "g": 0.05, "k_off_T": 2}
        found = solve(model, R=[2], **point)
        expected = plain(model, point, model.menu, found.fraction[0])
        assert abs(found.mean_ci[0] - expected) <= min(1e-8, 1e-6 * expected)


@pytest.mark.parametrize("hill_n", OPTIONS["hill_n"].limits)
def test_the_widest_and_steepest_case_fits_the_workspace(hill_n):
    model = Model("naive", menu=(1e-40, 1e40), hill_n=hill_n, N_penalty=1e12)
    point = {"c_star": 1, "sigma_mu": 1e4, "rho": 1e9, "N": 1e12, "g": 10, "k_off_T": 1e9}
    found = solve(model, R=[2], **point)
    assert found.mean_ci[0] == pytest.approx(
        plain(model, point, model.menu, found.fraction[0], found.N_opt[0]), abs=1e-8
    )


@pytest.mark.parametrize("cosine", [False, True])
def test_the_fast_index_at_every_snr(cosine):
    c = np.geomspace(1e-40, 1, 4000)
    found = solve(Model(menu=(1.0,), cosine=cosine), c, 0, [1], N=1e12, g=10).mean_ci[:, 0]
    np.testing.assert_allclose(found, chemotactic_index(snr(c, 1, 1, N=1e12, g=10), cosine=cosine), rtol=2e-12)


@settings(max_examples=150)
@given(problems(), st.integers(0, 2**32))
def test_no_mix_beats_the_headroom(problem, seed):
    model, point = problem
    found, rng = solve(model, R=[1, 2, 8], **point), np.random.default_rng(seed)
    if not model.N_penalty:
        assert (found.mean_ci + found.headroom >= found.mean_ci[-1] - 1e-12).all()
    N = None if found.N_opt is None else found.N_opt[0]
    reach = point["c_star"] * np.exp(np.array([-2, 2]) * min(point["sigma_mu"], 50))
    for _ in range(3):
        K = model.menu or np.exp(rng.uniform(*np.log(model.bounds or reach), 20))
        rival = plain(model, point, K, rng.dirichlet(np.full(len(K), 0.5)), N)
        assert rival <= found.mean_ci[0] + found.headroom[0] + 1e-9


def test_headroom_is_the_gap_of_D_where_R_binds():
    found, step = solve(Model(menu=(1, 3)), 1.5, 2.5, [1]), 1e-7
    slope = (mean_ci(1.5, 2.5, [1, 3], [1 - step, step]) - mean_ci(1.5, 2.5, [1], [1])) / step
    assert found.headroom[0] == pytest.approx(slope, rel=1e-4)


@settings(max_examples=300)
@given(problems(["menu", "range"], concave=True) | problems(["menu", "range"], concave=True, extreme=True))
def test_the_optimum_is_proved_where_R_does_not_bind(problem):
    model, point = problem
    R = np.arange(1, 7)
    found = solve(model, R=R, **point)
    if model.menu:
        assert found.headroom[-1] < 1e-7
    else:
        assert (found.headroom[found.n_types < R] < 1e-6).all()


@given(problems(), st.sampled_from([2.0**-30, 2.0**20, 1e-9, 37.0]))
def test_only_the_ratio_of_c_star_to_K_D_matters(problem, factor):
    model, point = problem
    allowed = tuple(sorted({K * factor for K in model.allowed}))
    scaled = dataclasses.replace(model, menu=model.menu and allowed, bounds=model.bounds and allowed)
    one, other = (solve(model, R=[3], **point), solve(scaled, R=[3], **point | {"c_star": point["c_star"] * factor}))
    assert score(other) == pytest.approx(score(one), rel=1e-9, abs=0)
    if one.K_D is not None and 1e-3 < one.mean_ci[0] < 0.99 and point["sigma_mu"] < 100:
        np.testing.assert_allclose(other.K_D, one.K_D * factor, rtol=1e-3)
        np.testing.assert_allclose(other.fraction, one.fraction, atol=1e-4)


@settings(max_examples=200)
@given(problems(["range"]), st.floats(0, 0.45), st.floats(0.55, 1))
def test_a_range_beats_all_that_it_contains(problem, low, high):
    model, point = problem
    R, (_, top) = [1, 2, 3], model.bounds
    whole = score(solve(model, R=R, **point))
    for menu in (model.bounds, tuple(np.geomspace(1, top, 5))):
        assert (whole >= score(solve(dataclasses.replace(model, bounds=None, menu=menu), R=R, **point)) - 1e-9).all()
    same_law = {"rho": point["rho"] ** (high - low), "k_off_T": point["k_off_T"] * point["rho"] ** low}
    narrower = dataclasses.replace(model, bounds=(top**low, top**high))
    assert (whole >= score(solve(narrower, R=R, **point | same_law)) - 1e-9).all()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"hill_n": 1.2},
        {"formulas": {"signal": "c*K / (c + K)^2"}},
        {"formulas": {"index": "1 / (1 + (0.1/snr)^2)"}},
    ],
    ids=str,
)
def test_a_menu_of_twelve_beats_each_of_its_subsets(options):
    menu, c, sigma = tuple(np.geomspace(1, 1e7, 12)), [30, 3e3, 1e5], [5, 9, 20]
    each = [solve(Model(menu=subset, **options), c, sigma, [3]).mean_ci for subset in itertools.combinations(menu, 3)]
    assert solve(Model(menu=menu, **options), c, sigma, [3]).mean_ci == pytest.approx(np.max(each, 0), abs=1e-9)


@pytest.mark.parametrize("options", [{"sensing": "naive"}, {"hill_n": 4}])
def test_the_global_search_beats_a_dense_scan(options):
    model, shares = Model(menu=(1, 1000), **options), [0, *(1 / (1 + np.exp(np.linspace(-12, 12, 25)))), 1]
    for c, sigma, rho in itertools.product([2, 500], [2.5, 6], [15, 150]):
        point = {"c_star": c, "sigma_mu": sigma, "rho": rho, "N": 3e4, "g": 0.05, "k_off_T": 2}
        scan = max(plain(model, point, model.menu, [f, 1 - f]) for f in shares)
        assert solve(model, R=[2], **point).mean_ci[0] >= scan - 1e-9


@given(problems())
def test_an_answer_depends_on_its_own_point_alone(problem):
    model, point = problem
    alone = solve(model, R=[3], **point)
    crowd = {name: [3.0, value, 0.5] for name, value in point.items()}
    among = solve(model, R=[1, 3, 4], **crowd)
    for name in ("mean_ci", "headroom", "hedging_gain", "n_types", "status"):
        assert getattr(among, name)[1, 1] == getattr(alone, name)[0]
    assert (among.fraction[1, 1, : alone.fraction.shape[-1]] == alone.fraction[0]).all()


@pytest.mark.parametrize("sigma", [0, 1, 5, 1e4])
def test_a_tie_takes_the_fewest_types_and_then_the_lowest_K_D(sigma):
    assert solve(Model(menu=(1, 100)), 10, sigma, [1]).fraction.tolist() == [[1, 0]]
    assert solve(Model(menu=(1, 100)), 10, 0, [2]).fraction.tolist() == [[1, 0]]
    assert solve(Model("ert", bounds=(1, 1000)), 1e30, min(sigma, 5), [2]).K_D[0, 0] == 1


def test_a_bad_point_fails_alone():
    found = solve(Model(menu=(1, 1000)), [1, np.nan, -1, 1e45, 1], [1, 1, 1, 1, 1], [2])
    assert found.status[:, 0].tolist() == [1, 3, 3, 3, 1]
    assert np.isnan(found.mean_ci[1:4]).all() and found.mean_ci[0] == found.mean_ci[4]


def test_what_float64_cannot_hold_is_not_called_solved():
    assert solve(Model(menu=(1, 1000), hill_n=10), 1e-35, 0, [2]).status == Status.FAILED
    assert solve(Model(), 1, 1e4, [2, 16], N=1e12, g=1).status.tolist() == [Status.SOLVED, Status.NOT_CONVERGED]


@pytest.mark.parametrize(
    ("model", "R"),
    [
        (Model(), [17]),
        (Model(), [2, 1]),
        (Model(), []),
        (Model("ert"), [1]),
        (Model(menu=tuple(range(1, 14))), [1]),
        (Model(bounds=(2, 1)), [1]),
        (Model(menu=(1, 2), relative_k_off=(1,)), [1]),
        (Model(hill_n=100), [1]),
    ],
)
def test_a_model_that_the_kernels_cannot_hold_is_refused(model, R):
    with pytest.raises(ValueError, match=r"must|menu|optimum"):
        solve(model, 1, 1, R)


@pytest.mark.parametrize("N", np.geomspace(1e3, 1e6, 12))
def test_a_type_that_has_only_just_split_is_seen(N):
    """The gain then starts from nothing, with no jump, and `headroom` covers it."""
    sigma = np.linspace(1, 6, 200)
    first = np.argmax(solve(Model(), 1, sigma, [2], N=N).n_types > 1)
    found = solve(Model(), 1, np.linspace(sigma[first - 1] - 0.02, sigma[first], 2000), [1, 2], N=N)
    gain = found.hedging_gain[:, 1]
    assert gain[gain > 0].min() < 1e-9 and (found.headroom[:, 0] >= gain).all()


def test_one_R_an_unsorted_menu_and_capitals():
    model = hm.Model("ERT", menu=np.array([1000, 1]), relative_k_off=[30, 1])
    assert model == hm.Model("ert", menu=(1, 1000), relative_k_off=(1, 30))
    assert hm.solve(model, 30, 5, R=2).mean_ci.tolist() == hm.solve(model, 30, 5, [2]).mean_ci.tolist()
