"""A cell that is averse to risk: its power mean, its tails, and an index of 0."""

import json
import warnings

import numpy as np
import pytest
from helpers import REFERENCE, dataset
from scipy.special import i0e, i1e, logsumexp

import hedgesweep as hs
from hedge_model import LogUniform, Model, Modes, Samples, solve
from hedge_model.model.parameters import completed
from hedge_model.reference.means import plain_mean, plain_value
from hedge_model.solving.solution import affinities_in

CASES = [json.loads(line) for line in (REFERENCE / "risk.jsonl").read_text().splitlines()]
PAIR = Model(menu=(25, 5000))
SHAPES = {"pair": {"menu": (25, 5000)}, "menu": {"menu": (1, 25, 300, 5000)}, "range": {"bounds": (25, 5000)}}
ENVIRONMENTS = {
    "normal": None,
    "uniform": LogUniform(),
    "modes": Modes([1, 90], [0.3, 1.2]),
    "samples": Samples(np.random.default_rng(0).lognormal(size=40)),
    "many samples": Samples(np.random.default_rng(0).lognormal(size=70_000)),
    "pairs": Samples([1, 9, 200, 3000], g=[0.01, 0.1, 0.05, 0.02]),
}
# It is exactly 0 below the concentration `lowest`, where tanh rounds to -1.
NOTHING_BELOW = {"index": "ci(snr) * (1 + tanh(40 * log(c / lowest))) / 2"}
pytestmark = pytest.mark.filterwarnings("ignore::hedgesweep.SweepWarning")


def in_logarithms(K_D, fraction, c_star, sigma, aversion, hill_n=None):
    """Return a snapshot's objective from a sum that never leaves logarithms, and so has no end to its tails."""
    z = np.linspace(-120, 120, 48_001)
    u = (np.log(c_star) + sigma * z)[:, None] - np.log(K_D)
    ln_snr = np.log(5e4 * 0.05**2 / 16) + logsumexp(-abs(u) - 2 * np.log1p(np.exp(-abs(u))), axis=1, b=fraction)
    x = np.exp(ln_snr)
    paper = (np.log(2 / np.pi) + ln_snr) / 2 - np.log((1 + x / 2) * i0e(x / 4) + x / 2 * i1e(x / 4))
    ln_index = -np.logaddexp(0, -hill_n * ln_snr) if hill_n else paper
    ln_weight = -(z**2) / 2 - logsumexp(-(z**2) / 2)
    if aversion == 1:
        return np.exp(np.exp(ln_weight) @ ln_index)
    return np.exp(logsumexp(ln_weight + (1 - aversion) * ln_index) / (1 - aversion))


def is_right(found, expected):
    return abs(found - expected) <= min(1e-8, 1e-6 * expected)


@pytest.mark.parametrize("case", CASES, ids=[f"{i}-{case['kind']}" for i, case in enumerate(CASES)])
def test_a_case_from_its_spec_to_the_store(case):
    point = dataset(case["spec"], "case.zarr").squeeze()
    assert point.status == 1 and point.objective <= point.mean_ci
    if "witness" in case:
        assert point.objective >= case["objective_at_least"] - 1e-8
        return
    assert is_right(point.objective, case["objective"])
    np.testing.assert_allclose(point.fraction, case["fraction"], rtol=0, atol=1e-3)
    for name, tolerance in {"hedging_gain": 2e-8, "mean_ci": 1e-5, "N_opt": 100}.items():
        assert name not in case or point[name].item() == pytest.approx(case[name], abs=tolerance)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_numpy_agrees_and_the_objective_falls_smoothly_from_the_mean(shape, environment):
    model, point = Model(environment=ENVIRONMENTS[environment], **SHAPES[shape]), {"c_star": 100, "sigma_mu": 2.3}
    aversions = [0, 1e-9, 0.4, 0.749, 0.751, 1 - 1e-9, 1, 1 + 1e-9, 1.249, 1.251, 3, 10]
    found, today = solve(model, R=2, risk_aversion=aversions, **point), solve(model, R=2, **point)
    objective = found.objective[:, 0]
    assert (found.status == 1).all() and objective[0] == found.mean_ci[0, 0] == today.mean_ci[0]
    assert (np.diff(objective) <= 2e-9).all() and np.ptp(objective[5:8]) < 1e-9 and np.ptp(objective[:2]) < 2e-9
    K_D = affinities_in(found, model, point)[:, 0]
    for i, aversion in enumerate(aversions):
        mix = model, completed(model, point | {"risk_aversion": aversion}), K_D[i], found.fraction[i, 0]
        assert is_right(objective[i], plain_value(*mix)) and is_right(found.mean_ci[i, 0], plain_mean(*mix))


@pytest.mark.parametrize("hill_n", [None, 0.25, 2, 10])
def test_the_tails_are_followed_or_the_point_says_that_they_were_not(hill_n):
    model, solved = Model(menu=(25, 5000), hill_n=hill_n), []
    for aversion, sigma in [(1, 2), (1, 5), (1, 20), (1.5, 2), (3, 1), (3, 6), (3, 20), (10, 0.3), (10, 5), (10, 10)]:
        found = solve(model, 100, sigma, 2, risk_aversion=aversion)
        if found.status == 1:
            solved.append((aversion, sigma))
            expected = in_logarithms(model.menu, found.fraction[0], 100, sigma, aversion, hill_n)
            assert is_right(found.objective[0], expected)
        else:
            assert "float64" in found.reason and "Lower risk_aversion or sigma_mu" in found.reason
    assert {(1, 2), (1, 5), (1.5, 2), (3, 1), (10, 0.3)} <= set(solved)
    assert (hill_n or 0) > 1 or {(1, 20), (3, 6), (10, 5)} <= set(solved)


def test_a_formula_that_falls_faster_than_its_named_index_is_followed_further():
    formula = Model(menu=(25, 5000), formulas={"index": "1 / (1 + snr^-3)"})
    found = solve(formula, 100, 2, 2, risk_aversion=3)
    assert found.status == 1
    assert is_right(found.objective[0], in_logarithms(formula.menu, found.fraction[0], 100, 2, 3, hill_n=3))


def test_an_index_that_collapses_only_far_out_is_not_passed_over():
    model = Model(menu=(25, 5000), formulas={"index": "ci(snr) * exp(-c / 1e10)"})  # 18 standard deviations out
    assert solve(model, 100, 1, 2, risk_aversion=[0, 1, 2]).status[:, 0].tolist() == [1, 1, 3]


@pytest.mark.parametrize("environment", ["normal", "samples"])
def test_an_index_of_0_fails_its_point_from_an_aversion_of_1_on(environment):
    model = Model(menu=(25, 5000), formulas=NOTHING_BELOW, environment=ENVIRONMENTS[environment])
    point = {"c_star": 100, "sigma_mu": 2}
    found = solve(model, R=2, risk_aversion=[0, 1, 3], parameters={"lowest": 20}, **point)
    assert found.status[:, 0].tolist() == [1, 3, 3] and np.isnan(found.objective[1:]).all()
    assert "makes the objective 0" in found.reason


def test_a_mix_is_solved_where_each_type_alone_has_an_index_of_0():
    model = Model(menu=(1, 1e6), formulas={"signal": "exp(-9 * log(c/K)^2)"}, environment=Samples([1, 1e6]))
    found = solve(model, 1e3, np.log(1e3), [1, 2], risk_aversion=[1, 3])
    assert found.status.tolist() == [[3, 1], [3, 1]] and "makes the objective 0" in found.reason
    expected = hs.chemotactic_index(5e4 * 0.05**2 / 32)
    assert found.objective[:, 1] == pytest.approx(expected) and found.hedging_gain[:, 1] == pytest.approx(expected)


def test_the_gain_is_not_called_sure_where_a_single_types_0_may_have_underflowed():
    samples = Samples([1, 1e6], [1, 0.01])
    model = Model(menu=(1, 1e6), formulas={"signal": "exp(-9 * log(c/K)^2)"}, environment=samples)
    found = solve(model, samples.c_star, samples.sigma_mu, 2, risk_aversion=1)
    assert found.status == 2 and "hedging_gain may be too low" in found.reason


def test_a_subtraction_that_rounds_to_0_in_the_tail_is_named():
    model = Model(menu=(25, 5000), formulas={"p": "c / (c + K)", "signal": "p * (1 - p)"})
    found = solve(model, 100, 2.3, 2, risk_aversion=[1, 3])
    assert found.status[:, 0].tolist() == [1, 3] and "Write K / (c + K)" in found.reason


def test_a_concave_menu_is_proved_and_its_bounds_are_on_the_objective():
    model = Model(menu=tuple(np.geomspace(1, 1e5, 12)))
    found = solve(model, 300, 3, range(1, 13), risk_aversion=[0, 1, 4], prove=True)
    assert (found.status == 1).all() and (found.gap == 0).all() and (found.headroom[:, -1] < 1e-7).all()
    assert (found.objective + found.headroom >= found.objective[:, -1:] - 1e-9).all()


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (Model(), {}, '"any" cannot go with risk_aversion. Give a menu or a range'),
        (Model(bounds=(1, 9)), {"prove": True}, "averse cell has a proof only on a menu"),
        (Model("naive", menu=(1, 9)), {"prove": True}, "naive sensing is not"),
        (Model(menu=(1, 9), formulas={"signal": "risk_aversion * K"}), {}, "is a name in the model's formulas"),
    ],
)
def test_what_cannot_go_with_an_aversion_is_refused(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(model, 1, 1, 1, risk_aversion=1, **arguments)


def test_a_point_beyond_the_limits_fails_alone():
    found = solve(PAIR, 100, [2, 2, 2, 2, 21], 2, risk_aversion=[1, -0.1, 10.5, np.nan, 1])
    assert found.status[:, 0].tolist() == [1, 3, 3, 3, 3] and "risk_aversion = -0.1 is beyond" in found.reason


@pytest.mark.parametrize(
    ("environment", "aversion", "sigma", "warns"),
    [("normal", 1, 20, False), ("normal", 3, 3, False), ("normal", 10, 2.3, True), ("uniform", 10, 5, False)],
)
def test_an_answer_that_rests_on_rare_concentrations_is_warned_of(environment, aversion, sigma, warns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        solve(Model(menu=(25, 5000), environment=ENVIRONMENTS[environment]), 100, sigma, 2, risk_aversion=aversion)
    assert ["rarer than one in a million" in str(warning.message) for warning in caught] == [True] * warns
