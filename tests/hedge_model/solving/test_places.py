"""A formula's parameter with a value for each type, or for each sample."""

import pickle

import numpy as np
import pytest

import hedgesweep as hs
from hedge_model import Model, Samples, Status, solve
from hedge_model.model.definition import MAX_MENU
from hedge_model.model.environment import MAX_PAIRS

BOTH = {"odds": "((c + b) / K)^n", "signal": "(n * c / (c + b))^2 / (odds + 2 + 1/odds)"}
NOISE = {"index": "ci(1 / (1/snr + noise / g^2))"}
C, B = np.random.default_rng(0).lognormal(4, 2.5, (2, 150))
pytestmark = pytest.mark.filterwarnings("ignore::hedgesweep.SweepWarning")


def by_hand(K_D, n, fraction, c, b):
    """Return the mean index of BOTH, with none of the product's formulas."""
    c, b = c[:, None], b[:, None]
    odds = ((c + b) / np.array(K_D)) ** n
    signal = (np.array(n) * c / (c + b)) ** 2 / (odds + 2 + 1 / odds)
    return hs.chemotactic_index(5e4 * 0.05**2 / 16 * signal @ fraction).mean()


def at_its_own(model, R, **more):
    return solve(model, model.environment.c_star, model.environment.sigma_mu, R, **more)


@pytest.mark.parametrize("rows", [1, 7, 150, MAX_PAIRS])
def test_each_type_and_each_sample_keeps_its_own_value_up_to_the_limits(rows):
    rng = np.random.default_rng(rows)
    c, b, K_D, n = *rng.lognormal(4, 2.5, (2, rows)), rng.lognormal(4, 3, MAX_MENU), rng.uniform(0.5, 3, MAX_MENU)
    model = Model(menu=K_D, formulas=BOTH, type_parameters={"n": n}, environment=Samples(c, parameters={"b": b}))
    found, order = at_its_own(model, [1, 3], prove=True), np.argsort(K_D)
    assert (found.status == Status.SOLVED).all() and (found.gap <= 1e-8).all()
    assert found.mean_ci[0] == pytest.approx(max(by_hand(K_D, n, alone, c, b) for alone in np.eye(MAX_MENU)), abs=1e-10)
    assert found.mean_ci[1] == pytest.approx(by_hand(K_D[order], n[order], found.fraction[1], c, b), abs=1e-10)


@pytest.mark.parametrize("allowed", [{"menu": (3, 40, 900)}, {"bounds": (3, 900)}], ids=["menu", "range"])
def test_equal_values_give_the_answer_of_a_constant(allowed):
    constant = at_its_own(Model(**allowed, formulas=BOTH, environment=Samples(C)), [1, 2], parameters={"n": 2, "b": 9})
    samples = Samples(C, parameters={"b": np.full(C.size, 9), "n": np.full(C.size, 2)})
    twins = [at_its_own(Model(**allowed, formulas=BOTH, environment=samples), [1, 2])]
    if "menu" in allowed:
        model = Model(**allowed, formulas=BOTH, environment=Samples(C), type_parameters={"n": [2] * 3, "b": [9] * 3})
        twins.append(at_its_own(model, [1, 2]))
    for twin in twins:
        np.testing.assert_allclose(twin.mean_ci, constant.mean_ci, rtol=0, atol=1e-10)


def test_neither_order_nor_repetition_tells_two_models_apart():
    one = Model(
        menu=(1, 9),
        type_parameters={"n": [1, 2]},
        environment=Samples([5, 5, 7], [2, 1, 1], parameters={"b": [0, 1, -3]}),
        formulas=BOTH,
    )
    other = Model(
        menu=(9, 1),
        type_parameters={"n": [2, 1]},
        environment=Samples([7, 5, 5, 5], parameters={"b": [-3, -0.0, 1, 0]}),
        formulas=BOTH,
    )
    assert one == other == pickle.loads(pickle.dumps(one)) and hash(one) == hash(other)
    assert one.environment != Samples([5, 5, 7], [2, 1, 1], parameters={"b": [1, 0, -3]})
    assert one.environment != Samples([5, 5, 7], [2, 1, 1], parameters={"n": [0, 1, -3]})


def test_c_star_sigma_mu_and_K_ratio_leave_the_values_alone():
    samples = Samples(C, parameters={"b": B})
    model = Model(menu=(1, 10), formulas=BOTH, type_parameters={"n": [1, 2]}, environment=samples)
    found = solve(model, 30, 1.5, 2, K_ratio=200)
    moved = 30 * (C / samples.c_star) ** (1.5 / samples.sigma_mu)
    assert found.mean_ci[0] == pytest.approx(by_hand([1, 200], [1, 2], found.fraction[0], moved, B), abs=1e-10)
    unspread = solve(model, 30, 0, 2)
    assert unspread.mean_ci[0] == pytest.approx(
        by_hand([1, 10], [1, 2], unspread.fraction[0], 0 * C + 30, B), abs=1e-10
    )


def test_an_index_is_proved_only_if_it_is_concave_for_every_sample():
    def model(noise):
        return Model(menu=(1, 30, 900), formulas=NOISE, environment=Samples([2, 40, 700], parameters={"noise": noise}))

    assert at_its_own(model([0, 1e-3, 1e-2]), 2, prove=True).gap <= 1e-8
    assert np.isnan(at_its_own(model([-1e-9, 1e-3, 1e-2]), 2).headroom)
    with pytest.raises(ValueError, match="concave"):
        at_its_own(model([-1e-9, 1e-3, 1e-2]), 2, prove=True)


def test_a_fault_names_the_values_of_the_type_and_the_sample():
    samples = Samples([5, 5, 80], parameters={"b": [1, -2, 3]})
    model = Model(
        menu=(1, 9), formulas={"signal": "(b + n) * c / K"}, type_parameters={"n": [4, 1]}, environment=samples
    )
    found = at_its_own(model, 2)
    assert found.status == Status.FAILED and "at c = 5, K = 9, n = 1 and b = -2" in str(found.reason)


@pytest.mark.parametrize(
    ("fields", "parameters", "message"),
    [
        ({"type_parameters": {"n": [1]}}, {"b": 0}, "1 value for 2 K_D"),
        ({"type_parameters": {"n": [1, np.nan]}}, {"b": 0}, "finite number for each type"),
        ({"type_parameters": {"n": 2}}, {"b": 0}, "a list for each name"),
        ({"type_parameters": {"n": [1, 2]}, "menu": None, "bounds": (1, 9)}, {"b": 0}, "needs a menu"),
        ({"type_parameters": {"m": [1, 2]}}, {"b": 0, "n": 1}, "'m' .* is no parameter"),
        ({"type_parameters": {"n": [1, 2]}, "formulas": None}, {}, "'n' .* is no parameter"),
        ({"type_parameters": {"n": [1, 2]}}, {"b": 0, "n": 1}, "in one place"),
        ({"type_parameters": {"noise": [1, 2]}, "formulas": NOISE}, {}, "`index` cannot use it"),
        ({"environment": Samples([1, 2], parameters={"b": [1, 2]}), "formulas": None}, {}, "'b' .* is no parameter"),
        (
            {"environment": Samples([1, 2], parameters={"b": [1, 2]}), "type_parameters": {"b": [1, 2]}},
            {"n": 1},
            "Keep one",
        ),
    ],
)
def test_a_bad_model_is_refused(fields, parameters, message):
    with pytest.raises(ValueError, match=message):
        solve(Model(**{"menu": (1, 9), "formulas": BOTH} | fields), 3, 1, 2, parameters=parameters)


@pytest.mark.parametrize(
    ("size", "parameters", "message"),
    [
        (3, {"b": [1, 2]}, "one value for each"),
        (2, {"b": [1, np.inf]}, "finite"),
        (2, {"g": [1, 2]}, "as `g`"),
        (2, [1, 2], "dict by name"),
        (MAX_PAIRS + 1, {"b": np.arange(MAX_PAIRS + 1)}, "30,001 different rows of c, b"),
    ],
)
def test_bad_samples_are_refused(size, parameters, message):
    with pytest.raises(ValueError, match=message):
        Samples(np.ones(size), parameters=parameters)
