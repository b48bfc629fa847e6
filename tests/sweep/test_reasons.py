"""Each cause of an unsolved point is told alone, and its remedy works."""

import numpy as np
import pytest
from helpers import changed, command, dataset, write_spec

import hedgesweep as hs

MENU, RANGE = {"receptors__K_D": [25, 5000]}, {"receptors__K_D": {"min": 1, "max": 1e4}}
THRESHOLD = {"formulas__index": "(1 + tanh((snr - th) / wd)) / 2", "model__th": 1.9, "model__wd": 0.02}
BAND = {"formulas__index": "ci(snr) * (1 + exp(-(log(c / 470) / w)^2)) / 2", "model__w": 1e-6}
PEAK = {"formulas__signal": "0.1 + exp(-(log(K / 411) / w)^2)", "model__w": 1e-3}
TAIL = {"formulas__index": "ci(snr) / 2 + 1 / (2 + c^-0.001)", "grid__sigma_mu": 10}
TAIL |= {"environment__samples": [1, 9], "environment__weights": [1, 1e-4]}
WIDE = {"model__sensing": "naive", "model__index": "hill", "model__hill_n": 10, "grid__sigma_mu": 112, "grid__R": 1}
WIDE |= {"receptors__K_D": [1e-37, 1e42], "environment__samples": np.geomspace(1, 9, 200_000)}
# What spoils a point, its status, the words for it, and a change that those advise.
CASES = {
    "a sharp index on a range": (RANGE | THRESHOLD, 2, "too fast with snr", {"model__wd": 0.1}),
    "the same on a menu": (RANGE | THRESHOLD, 2, "give K_D as a menu", {"receptors__K_D": [25, 350]}),
    "a threshold out of reach": (MENU | THRESHOLD | {"model__th": 3}, 3, "Raise N or g", {"model__N": 5e5}),
    "a narrow peak in K": (RANGE | PEAK, 2, "too fast with K", {"model__w": 0.05}),
    "a narrow band of c": (MENU | BAND, 2, "narrow feature in c", {"environment__samples": [1, 470, 900]}),
    "a tail that never ends": (MENU | TAIL, 2, "still change at", {"grid__sigma_mu": 1}),
    "any K_D beyond float64": (
        {"receptors__K_D": "any", "model__N": 1e12, "model__g": 0.5, "grid__sigma_mu": 1e4, "grid__R": 16},
        2,
        "Give K_D as a range",
        RANGE,
    ),
    "too many nodes": (WIDE, 3, "over 32,768 values of c", {"grid__sigma_mu": 3, "receptors__K_D": [1, 1e3]}),
}


def spec_with(changes):
    return changed({"grid": {"c_star": 350, "sigma_mu": 1, "R": 2}}, changes)


@pytest.mark.parametrize(("changes", "status", "words", "remedy"), CASES.values(), ids=CASES)
def test_a_store_tells_the_one_cause_and_its_remedy_works(changes, status, words, remedy):
    assert dataset(spec_with(changes), "s.zarr").status.item() == status
    (problem,) = hs.status("s.zarr")["problems"]
    assert words in problem["reason"] and "\n" not in problem["reason"]
    assert dataset(spec_with(changes | remedy), "mended.zarr").status.item() == 1


def test_each_status_of_one_chunk_has_its_own_cause():
    spec = spec_with(RANGE | THRESHOLD | {"grid__sigma_mu": [0, 1], "grid__th": [1.9, 3]})
    del spec["model"]["th"]
    dataset(spec, "s.zarr")
    reasons = {problem["status"]: problem["reason"] for problem in hs.status("s.zarr")["problems"]}
    assert reasons["not_converged"].startswith("formulas.index: changes too fast") and "\n" not in "".join(
        reasons.values()
    )
    assert reasons["failed"].startswith("the mean index of every single type is 0")
    told = command("solve", write_spec(spec)).stderr
    assert f"{reasons['failed']}\nnot converged: {reasons['not_converged']}" in told


def test_solve_names_the_value_that_is_beyond_its_limits():
    model = hs.Model(menu=(1, 1000))
    assert hs.solve(model, 1, [1, -1], 2).reason.startswith("sigma_mu = -1 is beyond its limits")
    assert hs.solve(model, [1, 1e45], 1, 2).reason.startswith("c_star = 1e+45 is too far from a K_D")
