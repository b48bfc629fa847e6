"""Published and independently computed values, and the paper's statements."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, dataset, quiet_load
from problems import score

from benchmarks.environments import random_environment
from benchmarks.hunt.formulas import restatements
from hedge_model import Model, c_bal, solve
from hedge_model.model.saved import environment_from_data, model_from_data
from hedge_model.solving.solver import solve_at

CASES = [json.loads(line) for line in (REFERENCE / "cases.jsonl").read_text().splitlines()]
BEYOND = [
    json.loads(line)
    for name in ("beyond", "steepness")
    for line in (REFERENCE / f"{name}.jsonl").read_text().splitlines()
]
MISSED = {
    f"{name}-{number}": json.loads(line)
    for name in ("among_samples", "steep", "long_menus")
    for number, line in enumerate((REFERENCE / f"missed_{name}.jsonl").read_text().splitlines())
}
LINES = [json.loads(line) for line in (REFERENCE / "missed_lines.jsonl").read_text().splitlines()]
SNAPSHOT, ERT = Model(menu=(1, 1000)), Model("ert", menu=(1, 1000))


@pytest.mark.parametrize("model", [SNAPSHOT, ERT])
def test_the_authors_two_type_values(model):
    rows = pd.read_csv(REFERENCE / "paper_two_types.csv").query("sensing == @model.sensing")
    found = solve(model, rows.c_star, rows.sigma_mu, [2], rho=rows.rho, N=rows.N)
    assert len(rows) > 100
    np.testing.assert_allclose(found.mean_ci[:, 0], rows.mean_ci, rtol=0, atol=3e-7)
    np.testing.assert_allclose(found.fraction[:, 0, 0], rows.fraction_A, rtol=0, atol=1e-5)


def test_the_best_known_affinities():
    rows = pd.read_csv(REFERENCE / "paper_affinities.csv")
    lead = [solve(Model(), 1, row.sigma_mu, [row.R]).mean_ci[0] - row.mean_ci_best_known for row in rows.itertuples()]
    assert len(lead) == 56
    assert max(map(abs, lead)) < 1e-8


@pytest.mark.parametrize("case", CASES, ids=[f"{i}-{case['kind']}" for i, case in enumerate(CASES)])
def test_a_case_from_its_spec_to_the_store(case):
    cell = dataset(case["spec"], "case.zarr").isel(c_star=0, sigma_mu=0, rho=0, R=0)
    assert cell.status == 1
    if case["kind"] == "free":
        assert cell.mean_ci >= case["mean_ci_at_least"] - 1e-8
        return
    name = "objective" if "objective" in case else "mean_ci"
    assert abs(cell[name] - case[name]) <= min(1e-8, 1e-6 * case[name])
    np.testing.assert_allclose(cell.fraction, case["fraction"], rtol=0, atol=1e-3)
    if "N_opt" in case:
        assert cell.N_opt.item() == pytest.approx(case["N_opt"], rel=1e-3)


@pytest.mark.parametrize("case", BEYOND, ids=[f"{i}-{case['kind']}" for i, case in enumerate(BEYOND)])
def test_a_case_beyond_the_paper(case):
    cell = dataset(case["spec"], "case.zarr").squeeze()
    assert cell.status == 1
    assert (cell.c_star.item(), cell.sigma_mu.item()) == pytest.approx((case["c_star"], case["sigma_mu"]), rel=1e-13)
    if "witness" in case:
        assert cell.mean_ci >= case["mean_ci_at_least"] - 1e-8
    else:
        assert abs(cell.mean_ci - case["mean_ci"]) <= min(1e-8, 1e-6 * case["mean_ci"])
        np.testing.assert_allclose(cell.fraction, case["fraction"], rtol=0, atol=1e-3)


@pytest.mark.parametrize("line", (REFERENCE / "missed.jsonl").read_text().splitlines(), ids=lambda line: line[10:15])
def test_narrow_optima_and_steep_tails(line):
    case = json.loads(line)
    cell = dataset(case["spec"], "case.zarr").squeeze()
    assert cell.status == 1
    if case["kind"] == "steep":
        assert cell.mean_ci.item() == pytest.approx(case["mean_ci"], rel=1e-6, abs=0)
    else:
        name = "objective" if "objective" in cell else "mean_ci"
        assert cell[name] >= case[f"{name}_at_least"] - 1e-8


@pytest.mark.parametrize("case", MISSED.values(), ids=MISSED)
def test_the_best_of_several_peaks_and_of_a_long_menu(case):
    spec = quiet_load(case["spec"])
    point = {name: spec.along(name)[0] for name in (*spec.axes, *spec.constants) if name != "R"}
    found = solve_at(spec.model, point, spec.R)
    assert found.status == 1 and found.mean_ci >= case["mean_ci_at_least"] - 1e-8


@pytest.mark.parametrize("restated", [False, True], ids=["built in", "restated"])
@pytest.mark.parametrize("case", LINES, ids=[f"{i}-{case['kind']}" for i, case in enumerate(LINES)])
def test_a_line_on_which_a_search_once_missed(case, restated):
    shape = environment_from_data(case["spec"].get("environment", {}))
    if "environment_seed" in case:
        shape = random_environment(case["environment_seed"])
    least = np.array(case["objective_at_least"])
    sigma_mu, R = np.linspace(*case["sigma_mu"], len(least)), np.arange(least.shape[1]) + 1
    model = model_from_data(case["spec"], shape)
    if restated and model.allowed:
        model, least, sigma_mu = restatements(model)[-1], least[sigma_mu <= 20], sigma_mu[sigma_mu <= 20]
    found = solve(model, sigma_mu=sigma_mu, R=R, **case["point"])
    assert (found.status == 1).all() and (score(found) >= least - 1e-8).all()


def test_a_known_concentration_switches_at_the_geometric_mean():
    found = solve(SNAPSHOT, 1000**0.5 * np.array([1 - 1e-9, 1 + 1e-9]), 0, [2])
    assert found.fraction[:, 0].tolist() == [[1, 0], [0, 1]]


def test_great_uncertainty_gives_an_even_mix():
    assert solve(SNAPSHOT, [0.1, 1, 1e4], 1000, [2]).fraction == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("rho", [10, 100])
def test_time_averaging_switches_at_c_bal(rho):
    found = solve(ERT, c_bal(1, 1000, rho) * np.array([1 - 1e-6, 1 + 1e-6]), 0, [2], rho=rho)
    assert found.fraction[:, 0].tolist() == [[1, 0], [0, 1]]


def test_a_slower_weak_type_is_never_used():
    c, sigma, rho = np.ix_(np.geomspace(1e-20, 1e20, 41), [0, 0.1, 3, 1e4], [0.01, 0.9, 1])
    found = solve(ERT, c, sigma, [2], rho=rho)
    assert (found.fraction[..., 0] == 1).all()
    assert (found.hedging_gain == 0).all()
