"""Each entry of the tables of sensings, indices and parameters, against all the places that must know of it.

These follow the tables, so a new entry is tested as soon as it is there, and fails until its change is whole.
"""

import dataclasses
import itertools

import numpy as np
import pytest
from helpers import quiet_load
from problems import EVERY_KIND

from hedge_model import Model, Samples, Solution
from hedge_model.model.definition import index_name, is_provable
from hedge_model.model.kinds import INDICES, SENSINGS
from hedge_model.model.parameters import DEFAULTS, PARAMETERS, completed, idle_of
from hedge_model.model.saved import model_as_data, model_from_data
from hedge_model.reference.response import named_index, plain_mean, respond
from hedge_model.solving.solution import affinities_in
from hedge_model.solving.solver import solve_at
from hedge_model.solving.variables import VARIABLES

POINT = {"c_star": 20.0, "sigma_mu": 3.0, "rho": 12.0, "N": 2e4, "k_off_T": 0.7, "K_ratio": 700.0}
every_kind = pytest.mark.parametrize("keys", EVERY_KIND.values(), ids=EVERY_KIND)


def model_for(keys, K_D=(1, 30, 1000)):
    return model_from_data({"model": keys, "receptors": {"K_D": K_D}})


def solved_and_plain(model, point):
    found = solve_at(model, point, 2)
    return found.mean_ci[0], plain_mean(
        model, completed(model, point), affinities_in(found, model, point)[0], found.fraction[0]
    )


@every_kind
@pytest.mark.parametrize("K_D", [(1, 30, 1000), {"min": 1, "max": 1000}], ids=["menu", "range"])
def test_the_kernels_and_numpy_agree(keys, K_D):
    solved, plain = solved_and_plain(model_for(keys, K_D), POINT)
    assert solved == pytest.approx(plain, abs=1e-8)


def test_no_kind_is_another_in_disguise():
    sensings = [solved_and_plain(model_for({"sensing": name}), POINT) for name in SENSINGS]
    indices = [solved_and_plain(model_for({"index": name, "hill_n": 2}), POINT) for name in INDICES]
    for results in (sensings, indices):
        assert all(np.abs(np.subtract(a, b)).min() > 1e-6 for a, b in itertools.combinations(results, 2))


@pytest.mark.parametrize("sensing", SENSINGS)
@pytest.mark.parametrize("name", [name for name in PARAMETERS if name != "R"])
def test_a_parameter_changes_the_answer_in_both_unless_it_is_idle(sensing, name):
    model = model_for({"sensing": sensing})
    point = completed(model, POINT)
    before, after = solved_and_plain(model, point), solved_and_plain(model, point | {name: 0.7 * point[name]})
    assert after[0] == pytest.approx(after[1], abs=1e-8)
    assert (after[0] == before[0]) == (name in idle_of(model))


@every_kind
def test_what_is_called_concave_is_so(keys):
    model, share = model_for(keys, (1, 1000)), np.linspace(0, 1, 41)
    fractions, c = np.column_stack([share, 1 - share]), np.geomspace(1e-3, 1e6, 60)
    _, index = respond(model, completed(model, POINT), c, model.menu, fractions)
    assert (np.diff(index, 2, axis=0).max() <= 1e-12) == model.concave


@every_kind
def test_what_is_called_provable_has_true_bounds_and_the_rest_has_none(keys):
    model = dataclasses.replace(model_for(keys, {"min": 1, "max": 1000}), environment=Samples([1, 3, 90, 4000]))
    point = {name: value for name, value in POINT.items() if name != "K_ratio"}
    if not is_provable(model):
        assert np.isnan(solve_at(model, point, 1).headroom)
        with pytest.raises(ValueError, match="no bounds"):
            solve_at(model, point, 1, prove=True)
        return
    found, singles = solve_at(model, point, [1, 4], prove=True), np.geomspace(1, 1000, 60)
    assert (
        max(plain_mean(model, completed(model, point), [K], [1]) for K in singles)
        <= found.mean_ci[0] + found.gap[0] + 1e-9
    )
    assert found.gap[0] <= 1e-8 and found.mean_ci[1] <= found.mean_ci[0] + found.headroom[0] + 1e-9


@every_kind
def test_a_kind_is_saved_under_its_own_name(keys):
    spec = quiet_load({"model": keys, "receptors": {"K_D": [1, 9]}, "grid": {"c_star": 1, "sigma_mu": 1}})
    assert keys.items() <= spec.as_data()["model"].items() and model_from_data(spec.as_data()) == spec.model


def test_every_field_of_a_model_is_saved():
    models = [model_for(keys) for keys in EVERY_KIND.values()]
    models += [Model(bounds=(1, 9), N_penalty=9, penalty="linear"), Model(menu=(1, 9), relative_k_off=(1, 4))]
    models += [Model(menu=(1, 9), formulas={"signal": "c * K"})]
    assert all(model_from_data(model_as_data(model)) == model for model in models)
    fields = [field for field in dataclasses.fields(Model) if field.name != "environment"]
    assert all(any(getattr(model, field.name) != field.default for model in models) for field in fields)


def test_a_solution_has_the_variables_of_the_table():
    assert {field.name for field in dataclasses.fields(Solution)} == {*VARIABLES, "reason"}


def test_an_unknown_name_is_an_error():
    with pytest.raises(ValueError, match="'noise' is no parameter"):
        solve_at(Model(menu=(1,)), POINT | {"noise": 1}, 1)
    with pytest.raises(ValueError, match="needs a value for c_star"):
        solve_at(Model(menu=(1,)), DEFAULTS | {"sigma_mu": 1}, 1)
    with pytest.raises(ValueError, match="'glance' is unknown"):
        assert Model("glance").concave
    with pytest.raises(ValueError, match="not both"):
        named_index(Model(hill_n=2, cosine=True), 1)
    assert index_name(Model()) == "laguerre"
