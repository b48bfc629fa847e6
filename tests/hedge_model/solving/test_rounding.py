"""A formula that rounding spoils is not called solved, and the advice leads to its right value."""

import re

import mpmath
import numpy as np
import pytest

from benchmarks.hunt.formulas import example
from hedge_model import LogUniform, Model, Samples, Status, solve
from hedge_model.model.formulas.linking import Formulas
from hedge_model.model.formulas.writing import written
from hedge_model.solving.solver import score_mix

SNAPSHOT = "c*K / (c + K)^2"
MEASURED = Samples([12, 30, 8.5, 2400, 3100, 15000])
DEPLETION = {"s": "c + K + total", "bound": "(s - sqrt(s^2 - 4 * c * total)) / (2 * total)"}
DEPLETION |= {"signal": "bound * (1 - bound)"}
# Each is the snapshot, or the paper's index, to 1e-10. The second item is the part at fault.
SPOILT = {
    "root": ({key: text.replace("total", "1e-09") for key, text in DEPLETION.items()}, "s - sqrt(s^2 - 4 * c * 1e-09)"),
    "exp": ({"x": f"1e-12 * {SNAPSHOT}", "signal": "1e12 * (exp(x) - 1)"}, "exp(x) - 1"),
    "1 - exp": ({"x": f"1e-12 * {SNAPSHOT}", "signal": "1e12 * (1 - exp(-x))"}, "1 - exp(-x)"),
    "log": ({"x": f"1e-12 * {SNAPSHOT}", "signal": "1e12 * log(1 + x)"}, "log(1 + x)"),
    "index": ({"x": "1e-12 * ci(snr)", "p": "1 / (1 + x)", "index": "0.999 * 1e12 * (1 - p)"}, "1 - p"),
}
PLACES = {
    "samples": (MEASURED, MEASURED.c_star, MEASURED.sigma_mu),
    "known c": (None, 350, 0),
    "normal": (None, 350, 1),
    "uniform": (LogUniform(), 350, 2),
    "many samples": (Samples(np.geomspace(1, 9, 999)), 350, 2),
}


@pytest.mark.parametrize("K_D", [{"menu": (25, 5000)}, {"bounds": (25, 5000)}], ids=["menu", "range"])
@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
@pytest.mark.parametrize(("formulas", "part"), SPOILT.values(), ids=SPOILT)
def test_the_part_at_fault_is_named_and_its_remedy_gives_the_right_value(formulas, part, place, K_D):
    shape, *point = place
    found = solve(Model(formulas=formulas, environment=shape, **K_D), *point, 2)
    assert found.status != Status.SOLVED and f"`{part}`" in found.reason and "\n" not in found.reason
    form = re.search("Write (.*) in its place", found.reason)[1]
    mended = {key: text.replace(part, f"({form})") for key, text in formulas.items()}
    if "index" in mended:
        del mended["p"]
    found = solve(Model(formulas=mended, environment=shape, **K_D), *point, 2)
    expected = solve(Model(environment=shape, **K_D), *point, 2).mean_ci * (0.999 if "index" in mended else 1)
    assert found.status == Status.SOLVED and found.mean_ci == pytest.approx(expected, abs=1e-8)


def test_as_rounding_grows_a_point_is_right_until_it_is_not_called_solved():
    total = np.geomspace(1e-12, 10, 80)
    model = Model(menu=(25, 5000), formulas=DEPLETION, environment=MEASURED)
    stable = Model(
        menu=(25, 5000), formulas=DEPLETION | {"bound": "2*c / (s + sqrt(s^2 - 4 * c * total))"}, environment=MEASURED
    )
    found, right = (solve(each, 264, 3, 2, parameters={"total": total}) for each in (model, stable))
    error, solved = abs(found.mean_ci - right.mean_ci), found.status == Status.SOLVED
    assert (right.status == Status.SOLVED).all() and error[solved].max() < 5e-9
    assert solved[total > 0.1].all() and (error > 1e-8).any()


def test_the_bound_holds_against_exact_arithmetic_where_it_magnifies_every_operation():
    parts = [f"{name}(c)" for name in ("exp", "expm1", "log", "log1p", "sqrt", "tanh")] + ["c^2.5", "c/3", "c*c"]
    c, solved = np.random.default_rng(0).uniform(1.1, 3, 40), 0
    with mpmath.workdps(50), pytest.warns(UserWarning, match="may put the answer off"):
        for part, gain in ((part, gain) for part in parts for gain in (1e5, 1e6, 1e7, 1e8, 1e9)):
            text = f"0.5 + {gain} * ({part} - {part.replace('c', '(c + 1e-12)')})"
            found = score_mix(Model(menu=(1,), formulas={"index": text}), [1], {"c_star": c, "sigma_mu": 0})
            exact = [float(eval(text.replace("^", "**"), vars(mpmath) | {"c": mpmath.mpf(x)})) for x in c]
            assert not (abs(found - exact) > 5e-9).any(), text
            solved += np.isfinite(found).sum()
    assert solved > 400


def test_a_difference_that_rounds_to_0_and_then_divides_is_named():
    formulas = {"p": "c / (c + K)", "signal": "(p * (1 - p))^2 / (p * (1 - p))"}
    found = solve(Model(menu=(25, 5000), formulas=formulas), 350, 6, 2)
    assert found.status == Status.FAILED and "`1 - p` rounds to 0. Write K / (c + K) in its place" in found.reason
    formulas["signal"] = formulas["signal"].replace("1 - p", "K / (c + K)")
    assert solve(Model(menu=(25, 5000), formulas=formulas), 350, 6, 2).mean_ci == pytest.approx(0.40185407, abs=1e-8)


def test_a_ratio_that_is_0_over_0_at_one_c_is_pointed_to_exprel():
    formulas = {"x": "log(c/K)", "signal": f"{SNAPSHOT} * x / expm1(x)"}
    assert "Write exprel(x) for expm1(x) / x" in solve(Model(menu=(25, 5000), formulas=formulas), 25, 2, 2).reason


@pytest.mark.parametrize(
    "formulas",
    [
        {"p": "c / (c + K)", "signal": "p * (1 - p)"},
        {"p": "c / (c + K)", "odds": "p / (1 - p)", "signal": "1 / (odds + 2 + 1/odds)"},
        {"signal": "(1 - tanh(log(c/K) / 2)^2) / 4"},
        {"index": "1 - (1 - ci(snr))"},
    ],
    ids=str,
)
def test_rounding_that_does_no_harm_leaves_a_point_solved(formulas):
    sigma_mu = np.linspace(0, 12, 25)
    found = solve(Model(menu=(25, 5000), formulas=formulas), 350, sigma_mu, 2)
    assert (found.status == Status.SOLVED).all()
    np.testing.assert_allclose(
        found.mean_ci, solve(Model(menu=(25, 5000)), 350, sigma_mu, 2).mean_ci, rtol=0, atol=1e-8
    )


@pytest.mark.parametrize("name", ["pathway_noise", "diffusion_limit", "background", "cooperative", "adapting_affinity"])
def test_each_example_is_stable_to_the_limits(name):
    model = Model(menu=(25, 5000), formulas=example(name))
    parameters = dict.fromkeys(model.formulas.parameters, 0.5)
    assert (solve(model, [1, 1e30], [[0], [20]], 2, N=1e12, parameters=parameters).status == Status.SOLVED).all()


@pytest.mark.parametrize("text", ["c - (K - 1)", "(-c)^2 / (c * K)", "-c^K^2", "(c^K)^2 * exp(-(c + K))", "c^(-K)"])
def test_a_part_is_written_with_the_brackets_that_it_needs(text):
    tree = Formulas({"signal": text}).signal
    assert written(tree, len(tree) - 1, {}) == text
