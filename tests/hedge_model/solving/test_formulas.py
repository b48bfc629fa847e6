"""Models of formulas in the solver, against the built-in models, NumPy and SciPy."""

import dataclasses
import itertools
import json

import numpy as np
import pytest
from helpers import REFERENCE, dataset, quiet_load
from hypothesis import given, settings
from problems import problems, score

from benchmarks.hunt.formulas import example, restatements
from benchmarks.many_start import dense_rule, objective
from hedge_model import LogUniform, Model, Modes, Samples, Status, solve
from hedge_model.kernel.compiler import cache
from hedge_model.model.concavity import concave_at
from hedge_model.model.parameters import completed
from hedge_model.reference.response import respond
from hedge_model.solving.solution import affinities_in
from hedge_model.solving.solver import score_mix, solve_at

CASES = [json.loads(line) for line in (REFERENCE / "formulas.jsonl").read_text().splitlines()]
SNAPSHOT = "c*K / (c + K)^2"
MANY = Samples(np.exp(np.random.default_rng(0).normal(size=40_000)))
SHAPES = {"normal": None, "uniform": LogUniform(), "modes": Modes([1, 90], [0.3, 1]), "many samples": MANY}


def error_of(model, point, R, step=0.001):
    """The solution, and how far its mean index is from that on a dense rule."""
    found, point = solve_at(model, point, R), completed(model, point)
    rule = dense_rule(model.environment, point["sigma_mu"], step)
    K_D, fraction = affinities_in(found, model, point)[0], found.fraction[0]
    return found, abs(found.mean_ci[0] - objective(model, point, rule, K_D, fraction, point["N"]))


@pytest.mark.parametrize("case", CASES, ids=[f"{i}-{case['kind']}" for i, case in enumerate(CASES)])
def test_a_reference_case_from_its_spec_to_the_store(case):
    point = dataset(case["spec"], "case.zarr").squeeze()
    model = quiet_load(case["spec"]).model
    concave = concave_at(model, case["spec"]["model"])
    assert point.status == 1 and np.isfinite(point.headroom) == bool(model.menu and concave)
    if "witness" in case:
        assert point.mean_ci == pytest.approx(case["mean_ci_at_least"], abs=1e-8)
    else:
        assert point.mean_ci == pytest.approx(case["mean_ci"], abs=1e-8)
        np.testing.assert_allclose(point.fraction, case["fraction"], rtol=0, atol=1e-3)


@settings(max_examples=300)
@given(problems(kinds=("menu", "range")) | problems(kinds=("menu", "range"), paired=True))
def test_formulas_that_restate_a_built_in_model_give_its_answers(problem):
    model, point = problem
    point["sigma_mu"] = min(point["sigma_mu"], 20)
    built_in = solve(model, R=[1, 2, 3], **point)
    for own in restatements(model):
        found = solve(own, R=[1, 2, 3], **point)
        assert (found.status == built_in.status).all()
        np.testing.assert_allclose(score(found), score(built_in), rtol=0, atol=1e-8)
        if model.menu and own.concave and not model.N_penalty:
            np.testing.assert_allclose(found.headroom, built_in.headroom, rtol=1e-3, atol=1e-6)
        assert (np.diff(score(found)) >= 0).all() and (found.hedging_gain[found.n_types == 1] <= 1e-8).all()


@pytest.mark.parametrize(
    "text",
    [
        *(f"1 / (1 + {part}^2)" for part in ("exp(x)", "expm1(x)", "log(c)", "log1p(c)", "sqrt(c)", "tanh(x)")),
        *(f"1 / (1 + ({part})^2)" for part in ("c^n", "x^n", "(-2)^n", "c^0", "0^n", "1^c", "c^-1.5", "c^17")),
        "1 / (1 + exp(1e3 * x))",
        *(f"1 / (1 + exprel({part}))" for part in ("x", "-c", "c^20", "0")),
        "-expm1(-c) * log1p(1e-12 * c) / (1 + log1p(1e-12 * c))",
        "1 / (1 + log(c^40)^2) + 1 / (1 + 9^9^9^9)",
        "1 / (1 + ci(c)) * ci(c^-200) + ci(0) / 9",
    ],
)
def test_each_operation_is_numpys_even_where_a_part_overflows(text):
    formulas = {"index": text} | ({"x": "log(c)"} if "x)" in text or "x^" in text else {})
    model = Model(menu=(1,), formulas=formulas)
    c = np.geomspace(1e-30, 1e30, 601)
    point = {"c_star": c, "sigma_mu": 0} | ({"n": 3.0} if "n" in model.formulas.parameters else {})
    expected = respond(model, completed(model, point), c[:, None], [1], [1])[1][:, 0]
    np.testing.assert_allclose(score_mix(model, [1], point), expected, rtol=1e-11, atol=1e-150)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize(
    "formulas",
    [
        {"index": "snr^50 / (1 + snr^50)"},
        {"signal": "4 / ((c/K)^50 + 2 + (K/c)^50)"},
        {"index": "ci(snr) * (0.5 + 0.5 * exp(-(log(c/47) / 0.02)^2))"},
        {"index": "ci(snr) * (1 - 0.5 / (1 + ((c - 47) / 2)^8))"},
        {"index": "ci(snr) * (2 + tanh(40 * log(c/45)) - tanh(40 * log(c/47))) / 4"},
    ],
    ids=["Hill index", "Hill signal", "Gaussian band", "notch", "two edges"],
)
def test_a_sharp_formula_gets_the_nodes_that_it_needs(formulas, shape):
    model = Model(menu=(10, 300), environment=shape, formulas=formulas)
    found, error = error_of(model, {"c_star": 30, "sigma_mu": 1.3}, 2)
    assert found.status == Status.SOLVED and error < 1e-8


@pytest.mark.parametrize("band", ["exp(-u^2)", "1 / (1 + u^8)", "1 / (1 + exp(u*u))", "(1 + u^2)^-20", "1 - ci(u^2)"])
@pytest.mark.parametrize("width", [1e-2, 1e-3, 1e-4, 1e-6])
def test_a_band_between_the_nodes_is_found_or_said_not_to_converge(band, width):
    formulas = {"u": f"log(c/47) / {width}", "index": f"ci(snr) * (0.5 + 0.5 * ({band}))"}
    model = Model(menu=(30,), hill_n=8, formulas=formulas)
    found, error = error_of(model, {"c_star": 30, "sigma_mu": 0.5}, 1, 2e-5)
    if width == 1e-2 and "ci" not in band:  # whose argument reaches 0, which looks like a kink on any nodes
        assert found.status == Status.SOLVED
    assert found.status == Status.NOT_CONVERGED or (found.status == Status.SOLVED and error < 1e-8)


@pytest.mark.parametrize("sigma_mu", [0, 2])
@pytest.mark.parametrize(
    ("width", "status"), [(1, Status.SOLVED), (0.03, Status.SOLVED), (0.001, Status.NOT_CONVERGED)]
)
def test_the_higher_of_two_peaks_in_K_is_found_or_said_not_to_converge(sigma_mu, width, status):
    formulas = {"signal": "0.1 * exp(-log(K/3)^2) + 0.12 * exp(-(log(K/411) / w)^2)"}
    found = solve(Model(bounds=(1, 1e4), formulas=formulas), 30, sigma_mu, 1, parameters={"w": width})
    assert found.status == status and (status != Status.SOLVED or found.K_D[0, 0] == pytest.approx(411, rel=1e-3))


def test_an_index_that_falls_with_the_snr_is_climbed_all_the_same():
    model = Model(bounds=(1, 1e4), formulas={"index": "exp(-log(snr / 0.5)^2)"})
    found = solve(model, 30, 0, 1)
    assert found.status == 1 and found.mean_ci == pytest.approx(1, abs=1e-12)
    found = solve(dataclasses.replace(model, bounds=None, menu=(30, 1e4)), 30, 0, 2)
    assert found.status == 1 and found.mean_ci == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("K_D", [{"menu": (25, 5000)}, {"bounds": (25, 5000)}], ids=["menu", "range"])
def test_a_signal_that_rounds_to_0_in_its_tail_still_converges(K_D):
    sigma_mu, model = np.linspace(0, 20, 81), Model(formulas={"p": "c / (c + K)", "signal": "p * (1 - p)"}, **K_D)
    found, built_in = solve(model, 350, sigma_mu, [1, 2, 3]), solve(Model(**K_D), 350, sigma_mu, [1, 2, 3])
    assert (found.status == 1).all()
    np.testing.assert_allclose(found.mean_ci, built_in.mean_ci, rtol=0, atol=1e-8)


def test_an_answer_depends_on_its_own_point_and_R_alone():
    model = Model(bounds=(1, 1e4), formulas={"signal": "n^2 / ((c/K)^n + 2 + (K/c)^n) * c / (c + b)"})
    n, b = np.array([1, 9, 2, 2, np.nan, 0.5]), np.zeros(6)
    together = solve(model, 30, 3, [1, 2, 3], parameters={"n": n, "b": b})
    assert together.status[:, 0].tolist() == [1, 1, 1, 1, 3, 1]
    for i, R in np.ndindex(6, 3):
        alone = solve(model, 30, 3, R + 1, parameters={"n": n[i], "b": 0})
        np.testing.assert_equal(alone.mean_ci[0], together.mean_ci[i, R])


@pytest.mark.parametrize(
    ("formulas", "reason"),
    [
        ({"signal": f"{SNAPSHOT} * (c - b) / c"}, r"formulas.signal: is -\S+ at c = \S+ and K = 1, but must be"),
        ({"signal": f"{SNAPSHOT} * sqrt(1 - b/c)"}, r"formulas.signal: is nan at c = "),
        (
            {"index": "ci(snr) * (1 + b / c)"},
            r"formulas.index: is [\d.]+ at c = \S+ and snr = \S+, but must be from 0 to 1",
        ),
    ],
)
@pytest.mark.parametrize("K_D", [{"menu": (1, 1000)}, {"bounds": (1, 1000)}], ids=["menu", "range"])
def test_a_result_out_of_range_fails_its_point_alone_with_a_reason(formulas, reason, K_D):
    found = solve(Model(formulas=formulas, **K_D), 30, 2, [1, 2], parameters={"b": [0, 10, 0]})
    assert found.status.tolist() == [[1, 1], [3, 3], [1, 1]] and np.isnan(found.mean_ci[1]).all()
    with pytest.raises(ValueError, match=reason):
        raise ValueError(found.reason)
    assert solve(Model(formulas=formulas, **K_D), 30, 2, 1, parameters={"b": 0}).reason is None


def test_exprel_has_its_limit_where_c_is_K():
    formulas = {"signal": f"{SNAPSHOT} / exprel(log(c/K))"}
    found = solve(Model(menu=(25, 5000), formulas=formulas), 25, 2, 2)
    assert found.status == 1 and found.mean_ci == pytest.approx(0.63843, abs=5e-6)


def test_what_lies_beyond_the_limits_fails():
    model = Model(menu=(1, 9), formulas={"signal": SNAPSHOT})
    assert solve(model, 3, [20, 21], 1).status[:, 0].tolist() == [1, 3]


@pytest.mark.parametrize("shape", [Samples([1, 9], [1, 1e-4]), Modes([1, 9], [0.001, 0.001], [1, 1e-4])])
def test_a_formula_that_still_changes_where_c_leaves_float64_is_not_called_solved(shape):
    model = Model(menu=(1,), environment=shape, formulas={"index": "ci(snr) / 2 + 1 / (2 + c^-n)"})
    assert solve(model, 3, 10, 1, parameters={"n": [1, 0.001]}).status[:, 0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({"sensing": "ert"}, {}, "sensing: cannot go with formulas.signal"),
        ({"menu": None}, {}, '"any" cannot go with formulas'),
        ({"menu": None, "bounds": (1, 9)}, {"prove": True}, "no bounds .* only on a menu"),
        ({"hill_n": 2}, {"prove": True}, "no bounds .* not known to be. Leave"),
        ({"formulas": {"index": "ci(snr^b)"}}, {"prove": True, "parameters": {"b": [1, np.nan, 2]}}, "to be at b = 2"),
        ({"sensing": "naive", "formulas": {"index": "ci(b * snr)"}}, {"prove": True}, "naive sensing is not"),
        ({}, {"parameters": {}}, "needs a value for b"),
        ({}, {"parameters": {"b": 1, "a": 1}}, "'a' is in none"),
        ({"formulas": {"signal": "b * N * K"}}, {}, "'N', at character 5, is a name of hedgesweep's own"),
    ],
)
def test_what_cannot_go_with_formulas_is_refused(options, arguments, message):
    model = Model(**{"menu": (1, 9), "formulas": {"signal": "b * K"}} | options)
    with pytest.raises(ValueError, match=message):
        solve(model, 1, 1, 1, **{"parameters": {"b": 1}} | arguments)


@pytest.mark.parametrize("name", ["pathway_noise", "diffusion_limit", "background", "cooperative", "adapting_affinity"])
def test_each_example_is_proved_on_a_menu_and_its_headroom_holds(name):
    model = Model(menu=tuple(np.geomspace(1, 1e5, 7)), formulas=example(name))
    value = 1e-3 if name == "pathway_noise" else 0.6
    point = {"c_star": 300, "sigma_mu": 6, "parameters": dict.fromkeys(model.formulas.parameters, value)}
    found = solve(model, R=range(1, 8), prove=True, **point)
    assert (found.status == 1).all() and (found.gap == 0).all() and found.headroom[-1] < 1e-7
    assert (found.mean_ci + found.headroom >= found.mean_ci[-1] - 1e-12).all() and found.headroom[0] > 1e-3
    pairs = (dataclasses.replace(model, menu=pair) for pair in itertools.combinations(model.menu, 2))
    assert found.mean_ci[1] == pytest.approx(max(solve(pair, R=2, **point).mean_ci[0] for pair in pairs), abs=1e-9)


def test_a_point_is_concave_or_not_by_its_own_parameters_and_claims_no_more():
    model, n = Model(menu=(1, 30, 1000), formulas={"index": "1 / (1 + snr^-n)"}), np.array([0.5, 3, 1, 1.01])
    found = solve_at(model, {"c_star": 30, "sigma_mu": 4, "n": n}, [1, 2], prove=True)
    assert (np.isfinite(found.headroom) == (n <= 1)[:, None]).all()
    assert (found.gap == np.where((n <= 1)[:, None], 0, 1 - found.mean_ci)).all()
    for i, hill_n in enumerate(n):
        assert (solve(model, 30, 4, [1, 2], parameters={"n": hill_n}).mean_ci == found.mean_ci[i]).all()
        assert solve(Model(menu=model.menu, hill_n=hill_n), 30, 4, [1, 2]).mean_ci == pytest.approx(found.mean_ci[i])


def test_a_mean_that_is_not_confirmed_is_not_proved():
    model = Model(menu=(30,), formulas={"index": "ci(snr) * (0.5 + 0.5 * exp(-(log(c/47) / 1e-6)^2))"})
    found = solve(model, 30, 0.5, 1, prove=True)
    assert found.status == Status.NOT_CONVERGED and np.isnan(found.headroom) and found.gap > 0.1


def test_an_index_out_of_range_only_for_the_cell_that_knows_c_fails_no_point():
    """The weak type would leave the range at the N that the tight one reaches, but is never worth so many."""
    formulas = {"index": "sqrt(snr) * (0.05 + 0.6 * c / (c + 1e4))"}
    model = Model(menu=(1, 1e6), N_penalty=4.7e6, penalty="linear", formulas=formulas)
    found = solve(model, 1, 3, 1)
    assert np.isnan(
        respond(model, completed(model, {"c_star": 1, "sigma_mu": 3, "N": found.N_opt[0]}), [1e6], [1e6], [1])[1]
    )
    assert (found.status == 1).all() and found.reason is None and np.isfinite(found.headroom).all()


def test_a_new_formula_compiles_nothing_even_at_the_limits(monkeypatch):
    monkeypatch.setattr(cache, "_load_or_compile", None)
    steps = {f"s{i}": f"tanh(s{i - 1} * (1 + a{i % 16} * s{i - 1}))" for i in range(1, 124)}
    model = Model(bounds=(1, 1000), formulas={"s0": SNAPSHOT, **steps, "signal": "s123"})
    point = {"c_star": 30, "sigma_mu": 3} | {f"a{i}": 0.001 * i for i in range(16)}
    found, error = error_of(model, point, 2, 0.05)
    assert found.status == 1 and error < 1e-8
