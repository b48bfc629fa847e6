"""`gap`: that it is small where promised, that nothing beats it, and that the search mends a poor answer."""

import dataclasses
import itertools

import numpy as np
import pytest
from helpers import assert_like_a_clean_run, fill, log_axis, small_spec
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import plain, problems, score

import sweep
from hedge_model import Model, Modes, Samples, solve
from hedge_model.kernel import levels
from sweep.summary import in_words

RANGE = (1.0, 1e4)
PROVABLE = {
    "snapshot range": (Model(bounds=RANGE), 3),
    "ert range": (Model("ert", bounds=RANGE), 3),
    "any": (Model(), 3),
    "floating N": (Model(bounds=RANGE, hill_n=0.8, N_penalty=1e6), 3),
    "naive pair": (Model("naive", menu=RANGE), 2),
    "naive menu": (Model("naive", menu=(1.0, 30.0, 500.0, 1e4)), 2),
    "steep menu": (Model(menu=(1.0, 30.0, 1e4), hill_n=3), 2),
    "naive range": (Model("naive", bounds=RANGE), 1),
}


def ordinary(count, most_sigma=8):
    rng = np.random.default_rng(count)
    spans = {"c_star": (-1, 5), "rho": (0, 4), "N": (3, 6)}
    return {name: 10 ** rng.uniform(*span, count) for name, span in spans.items()} | {
        "sigma_mu": rng.uniform(0, most_sigma, count)
    }


@pytest.mark.parametrize(("model", "R"), PROVABLE.values(), ids=PROVABLE)
def test_ordinary_cells_are_proved_and_keep_their_answers(model, R):
    points, R = ordinary(25), range(1, R + 1)
    proved, found = solve(model, R=R, prove=True, **points), solve(model, R=R, **points)
    assert found.gap is None and (found.headroom > 1e-4).any()
    assert ((proved.gap >= 0) & (proved.gap <= np.minimum(1e-8, proved.headroom))).all()
    assert (score(proved) == score(found)).all() and (proved.headroom == found.headroom).all()


@pytest.mark.parametrize("shape", [None, Modes([1, 30], [2, 3], [1, 2])], ids=["log-normal", "modes"])
def test_a_wide_environment_is_proved_from_a_poor_answer_too(poor_search, shape):
    """There the shift of a whole mix is bounded apart from its shape."""
    best = solve(Model(environment=shape), 1, [8, 30], [1, 2, 3]).mean_ci
    poor_search()
    found = solve(Model(environment=shape), 1, [8, 30], [1, 2, 3], prove=True)
    assert (found.gap <= 1e-8).all() and (found.mean_ci + found.gap >= best - 1e-12).all()


def test_so_are_samples_with_a_steepness_each(poor_search):
    model = Model(environment=Samples([1, 3, 40, 50, 900], g=[0.01, 0.2, 0.03, 0.1, 0.3]))
    best = solve(model, R=[1, 2, 3], **ordinary(6)).mean_ci
    poor_search()
    found = solve(model, R=[1, 2, 3], prove=True, **ordinary(6))
    assert (found.gap <= 1e-8).all() and (found.mean_ci + found.gap >= best - 1e-12).all()


def test_a_saturated_index_is_proved_too():
    assert (solve(Model(), 1, [2.5, 4, 12], [3], N=1e9, prove=True).gap <= 1e-8).all()


def test_a_concave_menu_has_no_gap_and_a_failed_cell_none_at_all():
    assert solve(Model(menu=(1, 30, 1000)), 30, 5, [1, 2], prove=True).gap.tolist() == [0, 0]
    for model in (Model(menu=RANGE), Model(bounds=RANGE)):
        assert np.isnan(solve(model, [1, np.nan], 5, [2], prove=True).gap[:, 0]).tolist() == [False, True]


@pytest.fixture
def poor_search(monkeypatch):
    """Every cell gets the weakest allowed type alone, with a headroom that is true but useless."""
    real = levels.kernel_for

    def kernel_for(model, concave):
        def kernel(memory, points, R, out, notes):
            one = dataclasses.replace(model, menu=model.allowed[-1:] or (1e3,), bounds=None)
            _, c_star, sigma_mu, rho, N, g, k_off_T, *_ = points
            monkeypatch.setattr(levels, "kernel_for", real)
            poor = solve(one, c_star, sigma_mu, R, N=N, g=g, k_off_T=k_off_T * rho)
            monkeypatch.setattr(levels, "kernel_for", kernel_for)
            mean_ci, fraction, n_types, gain, headroom, status, K_D, N_opt, objective = out
            mean_ci[:], n_types[:], gain[:], headroom[:], status[:] = poor.mean_ci, 1, 0, 1, 1
            fraction[:], K_D[:] = 0, np.nan
            fraction[..., -1 if model.menu else 0], K_D[..., :1] = 1, one.menu[0]
            if model.N_penalty:
                N_opt[:], objective[:] = poor.N_opt, poor.objective

        return kernel

    return lambda: monkeypatch.setattr(levels, "kernel_for", kernel_for)


@pytest.mark.parametrize(("model", "R"), PROVABLE.values(), ids=PROVABLE)
def test_the_proof_finds_the_optimum_from_a_poor_answer(poor_search, model, R):
    points, R = ordinary(12, most_sigma=6), range(1, R + 1)
    best = solve(model, R=R, **points)
    poor_search()
    assert (score(solve(model, R=R, **points)) < score(best) - 1e-3).any()
    mended = solve(model, R=R, prove=True, **points)
    assert (mended.gap <= 1e-8).all() and (mended.status == 1).all()
    np.testing.assert_allclose(score(mended), score(best), rtol=0, atol=1e-8)
    np.testing.assert_allclose(mended.hedging_gain, best.hedging_gain, rtol=0, atol=2e-8)
    assert (mended.hedging_gain >= 0).all() and (mended.gap <= mended.headroom).all()
    if not model.N_penalty:
        assert (mended.mean_ci + mended.headroom >= best.mean_ci[:, -1:] - 1e-12).all()


@pytest.mark.parametrize("options", [{}, {"sensing": "ert"}, {"sensing": "naive"}, {"hill_n": 3}])
def test_a_gap_that_is_left_when_the_budget_ends_is_true(poor_search, options):
    model, points = Model(bounds=(1.0, 1e9), **options), ordinary(3, most_sigma=20) | {"c_star": 3e4}
    best = solve(model, R=[2, 5], **points) if options else solve(model, R=[5], **points)
    poor_search()
    found = solve(model, R=[2, 5] if options else [5], prove=True, **points)
    assert (found.mean_ci + found.gap >= best.mean_ci - 1e-12).all()
    assert options == {"sensing": "ert"} or (found.gap > 1e-8).any()


@settings(max_examples=60)
@given(problems(["menu", "range"]), st.integers(0, 2**32))
def test_no_mix_of_R_types_beats_the_gap(problem, seed):
    model, point = problem
    found, rng = solve(model, R=[1, 2], prove=True, **point), np.random.default_rng(seed)
    assert (found.gap <= found.headroom).all()
    for r, spread in itertools.product((0, 1), (1e-3, 0.1, 3)):
        used = found.fraction[r] > 0
        if model.menu:
            K = rng.choice(model.menu, r + 1, replace=False) if spread > 1 else np.array(model.menu)[used]
        else:
            K = np.clip(np.resize(found.K_D[r][used], r + 1) * np.exp(rng.normal(0, spread, r + 1)), *model.bounds)
        f = np.resize(found.fraction[r][used], len(K)) * np.exp(rng.normal(0, spread, len(K)))
        rival = plain(model, point, K, f / f.sum(), None if found.N_opt is None else found.N_opt[r])
        assert rival <= found.mean_ci[r] + found.gap[r] + 2e-9


def test_a_proved_answer_is_the_same_whichever_other_R_are_asked_for():
    model, points = Model("naive", bounds=RANGE), ordinary(4)
    alone, among = (solve(model, R=R, prove=True, **points) for R in ([3], [1, 3, 8]))
    assert (alone.gap[:, 0] == among.gap[:, 1]).all() and (alone.mean_ci[:, 0] == among.mean_ci[:, 1]).all()
    assert alone.fraction.shape == (4, 1, 3) and (among.gap[:, 2] == among.headroom[:, 2]).all()


def test_a_proved_sweep_stores_its_gaps_counts_them_and_is_not_mixed_with_another():
    changes = {"model__sensing": "naive", "receptors__K_D": {"min": 1, "max": 1000}, "grid__c_star": [3, 30]}
    spec = small_spec(solver__prove=True, **changes)
    fill(spec, "half.zarr", only=slice(1))
    ds = sweep.run(spec, "half.zarr")
    report = sweep.status("half.zarr")
    assert (ds.gap <= ds.headroom).all() and (ds.gap.sel(R=1) <= 1e-8).all()
    assert ds.gap.size / 2 <= report["proved"] == int((ds.gap <= 1e-8).sum()) < ds.gap.size
    assert f"{report['proved']} are proved" in in_words(report)
    assert_like_a_clean_run(spec, "half.zarr")

    assert "gap" not in sweep.run(small_spec(**changes), "plain.zarr") and sweep.status("plain.zarr")["proved"] is None
    for arguments in ({"store": "plain.zarr"}, {"store": "new.zarr", "reuse": "plain.zarr"}):
        with pytest.raises(sweep.InputError, match=r"solver\.prove: true in the spec, but not set"):
            sweep.run(spec, **arguments)


def test_plan_counts_the_proof_and_cuts_shorter_chunks():
    grid = {"c_star": log_axis(1, 1e4, 3000), "sigma_mu": log_axis(2, 10, 100), "R": [2]}
    spec = {"receptors": {"K_D": {"min": 1, "max": 1e4}}, "grid": grid}
    assert sweep.plan(spec | {"solver": {"prove": True}})["tasks"] > 5 * sweep.plan(spec)["tasks"]
