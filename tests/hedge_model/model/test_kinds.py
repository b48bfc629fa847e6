"""Each entry of the tables of sensings, indices and parameters, through every door that a user has.

These follow the tables, so a new entry is tested as soon as it is there, and fails until its change is whole. The
page's curves are held to the same tables in tests/analysis/test_explorer.py.
"""

import dataclasses
import itertools
import json
import warnings

import numpy as np
import pytest
from helpers import dataset, quiet_load
from matplotlib import pyplot
from problems import EVERY_KIND, score, two_values_of

import hedgesweep as hs
from hedge_model import Model, Samples, Solution
from hedge_model.kernel.physics import index as kernel_index
from hedge_model.model.definition import index_name, index_power, is_provable
from hedge_model.model.kinds import CHOICES, INDICES, OPTIONS, SENSINGS, Option
from hedge_model.model.names import PARAMETER_NAMES, RESERVED_IN_A_SPEC
from hedge_model.model.parameters import DEFAULTS, PARAMETERS, completed, idle_of
from hedge_model.model.saved import model_as_data, model_from_data
from hedge_model.model.words import model_phrases
from hedge_model.reference.means import plain_mean, plain_value
from hedge_model.reference.response import named_index, respond
from hedge_model.solving.solution import affinities_in
from hedge_model.solving.solver import solve_at
from hedge_model.solving.variables import VARIABLES
from sweep.spec.keys import TABLES

POINT = {"c_star": 20.0, "sigma_mu": 3.0, "rho": 12.0, "N": 2e4, "k_off_T": 0.7, "K_ratio": 700.0}
VARIED = [name for name in PARAMETERS if name != "R"]
LATER_KEYS = sorted({key for keys in TABLES.values() for key in keys} - RESERVED_IN_A_SPEC)
every_kind = pytest.mark.parametrize("keys", EVERY_KIND.values(), ids=EVERY_KIND)
pytestmark = pytest.mark.filterwarnings("ignore::hedgesweep.SweepWarning")


def model_for(keys, K_D=(1, 30, 1000)):
    return model_from_data({"model": keys, "receptors": {"K_D": K_D}})


def spec_for(keys, **grid):
    grid = {"c_star": 20, "sigma_mu": [1, 3], "rho": 12, "R": [1, 2]} | grid
    return {"model": keys, "receptors": {"K_D": [1, 30, 1000]}, "grid": grid}


def solved_and_plain(model, point):
    found = hs.solve(model, R=2, **point)
    K_D = affinities_in(found, model, point)[0]
    return score(found)[0], plain_value(model, completed(model, point), K_D, found.fraction[0])


@every_kind
@pytest.mark.parametrize("K_D", [(1, 30, 1000), {"min": 1, "max": 1000}], ids=["menu", "range"])
def test_the_kernels_and_numpy_agree(keys, K_D):
    solved, plain = solved_and_plain(model_for(keys, K_D), POINT)
    assert solved == pytest.approx(plain, abs=1e-8)


@every_kind
@pytest.mark.parametrize("N", [1e2, 1e9])
def test_they_agree_where_most_concentrations_lie_in_the_tails(keys, N):
    solved, plain = solved_and_plain(model_for(keys), POINT | {"sigma_mu": 40.0, "N": N})
    assert solved == pytest.approx(plain, abs=1e-8) and solved == pytest.approx(plain, rel=1e-6)


@every_kind
def test_an_index_is_a_pure_power_from_where_the_kernel_says(keys):
    model = model_for(keys)
    index = kernel_index.describe(model)
    at_the_end, beyond = named_index(model, np.exp([-index["tail"], -index["tail"] - 20]))
    assert at_the_end == pytest.approx(beyond * np.exp(20 * index["power"]), rel=2e-7, abs=0)


@every_kind
def test_the_solver_finds_the_best_share_of_two_types(keys):
    """A wrong derivative leaves the value of a mix right, and only the mix wrong."""
    model, point = model_for(keys, (1, 1000)), completed(Model(), POINT | {"K_ratio": 1000, "N": 2e5})
    found = hs.solve(model, R=2, **point)
    shares = np.clip(found.fraction[0, 0] + np.array([-0.1, -1e-3, 1e-3, 0.1]), 0, 1)
    rivals = [plain_mean(model, point, model.menu, [share, 1 - share]) for share in shares]
    assert found.status == 1 and max(rivals) <= found.mean_ci[0] + 1e-9


@every_kind
def test_a_kind_goes_from_a_spec_through_a_store_into_the_analysis(keys):
    ds = dataset(spec_for(keys), "s.zarr")
    assert keys.items() <= json.loads(ds.attrs["spec"])["model"].items()
    direct = hs.solve(model_for(keys), 20, [1, 3], [1, 2], rho=12)
    assert ds.mean_ci.squeeze().values.tolist() == direct.mean_ci.tolist()
    point = ds.isel(c_star=0, sigma_mu=1, rho=0, R=1)
    assert hs.score(point, point.K_D, point.fraction).shortfall.item() == pytest.approx(0, abs=1e-9)
    assert hs.plot_response(point)[0].axes.get_lines()
    pyplot.close("all")


@every_kind
def test_a_caption_names_a_kind_and_its_options(keys):
    caption = "; ".join(model_phrases(quiet_load(spec_for(keys)).as_data()))
    for key, value in keys.items():
        words = CHOICES[key][value].words if key in CHOICES else OPTIONS[key].words
        assert (f"{words} = {value:g}" if isinstance(value, float) else words) in caption


@pytest.mark.parametrize("name", [name for name, option in OPTIONS.items() if isinstance(option, Option)])
def test_a_number_of_a_kind_is_held_to_its_limits_and_to_its_kind(name):
    keys, beyond = next(keys for keys in EVERY_KIND.values() if name in keys), 2 * OPTIONS[name].limits[1]
    with pytest.raises(hs.InputError, match=f"model.{name}: .* is beyond the limit"):
        hs.run(spec_for(keys | {name: beyond}))
    with pytest.raises(ValueError, match=f"{name} must lie in"):
        hs.solve(model_for(keys | {name: beyond}), 1, 1, 1)
    with pytest.raises(hs.InputError, match=f"model.{name}: .* has no meaning without"):
        hs.run(spec_for({name: keys[name]}))
    without = {key: value for key, value in keys.items() if key != name}
    if OPTIONS[name].default is None:
        with pytest.raises(hs.InputError, match=f"model.{name}: is missing"):
            hs.run(spec_for(without))
    else:
        assert json.loads(hs.run(spec_for(without)).attrs["spec"])["model"][name] == OPTIONS[name].default


def test_no_kind_is_another_in_disguise():
    """Nor does an option go unheeded, but for those of time averaging with a snapshot."""
    for choice in CHOICES:
        kinds = [keys for keys in EVERY_KIND.values() if choice in keys and keys != EVERY_KIND["snapshot True"]]
        results = [solved_and_plain(model_for(keys), POINT) for keys in kinds]
        assert all(np.abs(np.subtract(a, b)).min() > 1e-6 for a, b in itertools.combinations(results, 2))


@pytest.mark.parametrize("sensing", SENSINGS)
@pytest.mark.parametrize("name", VARIED)
def test_a_parameter_changes_the_answer_in_both_unless_it_is_idle(sensing, name):
    model = model_for(next(keys for keys in EVERY_KIND.values() if keys.get("sensing") == sensing))
    before, after = (solved_and_plain(model, POINT | {name: value}) for value in two_values_of(name))
    assert after[0] == pytest.approx(after[1], abs=1e-8)
    assert (after[0] == before[0]) == (name in idle_of(model))


@pytest.mark.parametrize("name", VARIED)
def test_a_parameter_is_an_axis_of_a_store_and_of_its_figures(name):
    values, keys = two_values_of(name), {"sensing": "ert"}
    ds = dataset(spec_for(keys, **{"sigma_mu": 3, name: values}), "s.zarr")
    direct = hs.solve(model_for(keys), R=[1, 2], **{"c_star": 20, "sigma_mu": 3, "rho": 12, name: values})
    assert ds.mean_ci.transpose(name, ...).squeeze().values.tolist() == direct.mean_ci.tolist()
    point = ds.isel({name: 1, "R": 1}).squeeze()
    assert hs.score(point, point.K_D, point.fraction).shortfall.item() == pytest.approx(0, abs=1e-9)
    assert PARAMETERS[name].words in hs.plot_curves(ds, "mean_ci", x=name)[0].axes.get_xlabel()
    pyplot.close("all")
    if PARAMETERS[name].may_be_constant:
        constant = hs.run(spec_for(keys | {name: values[1]}, sigma_mu=3))
        assert constant.mean_ci.squeeze().values.tolist() == direct.mean_ci[1].tolist()


def test_a_later_parameter_may_be_left_out_so_that_saved_specs_stay_as_they_are():
    assert PARAMETER_NAMES.issubset(PARAMETERS)
    assert all(parameter.may_be_left_out for name, parameter in PARAMETERS.items() if name not in PARAMETER_NAMES)


@pytest.mark.parametrize("name", ["no_key_of_ours", *LATER_KEYS])
@pytest.mark.parametrize("place", ["model", "grid", "formulas"])
def test_formulas_keep_a_name_that_has_since_become_a_key(name, place):
    def solved(word):
        spec = spec_for({}) | {"formulas": {"signal": f"c*K / (c + K)^2 * {word}^2"}}
        spec[place][word] = {"model": -0.7, "grid": [-0.7, 30], "formulas": "0.7"}[place]
        with warnings.catch_warnings(record=True, action="always") as caught:
            hs.plan(spec)
        return dataset(spec, f"{word}.zarr"), "".join(str(warning.message) for warning in caught)

    (ds, warned), (twin, _) = solved(name), solved("word")
    assert (f"hedgesweep's key {name} is not in force" in warned) == (name in LATER_KEYS)
    assert list(ds.data_vars) == list(twin.data_vars) and (ds.mean_ci.values == twin.mean_ci.values).all()
    scores = [hs.score(hs.open_dataset(f"{word}.zarr"), [1, 30], [1, 1]).shortfall.values for word in (name, "word")]
    assert (scores[0] == scores[1]).all()


@every_kind
def test_what_is_called_concave_is_so(keys):
    model, share = model_for(keys, (1, 1000)), np.linspace(0, 1, 41)
    fractions, c = np.column_stack([share, 1 - share]), np.geomspace(1e-3, 1e6, 60)
    _, index = respond(model, completed(model, POINT), c, model.menu, fractions)
    assert (np.diff(index, 2, axis=0).max() <= 1e-12) == model.concave


@every_kind
def test_an_index_is_as_steep_as_its_entry_says(keys):
    model, ln_snr = model_for(keys), np.linspace(-60, 10, 701)
    slopes = np.diff(np.log(named_index(model, np.exp(ln_snr)))) / np.diff(ln_snr)
    assert slopes[0] == pytest.approx(index_power(model), rel=1e-3) and slopes.max() <= index_power(model) + 1e-9


@every_kind
def test_what_is_called_provable_has_true_bounds_and_the_rest_has_none(keys):
    model = dataclasses.replace(model_for(keys, {"min": 1, "max": 1000}), environment=Samples([1, 3, 90, 4000]))
    point = {name: value for name, value in POINT.items() if name != "K_ratio"}
    if not is_provable(model):
        assert np.isnan(hs.solve(model, R=1, **point).headroom)
        with pytest.raises(ValueError, match="no bounds"):
            hs.solve(model, R=1, prove=True, **point)
        return
    found, singles = hs.solve(model, R=[1, 4], prove=True, **point), np.geomspace(1, 1000, 60)
    assert (
        max(plain_mean(model, completed(model, point), [K], [1]) for K in singles)
        <= found.mean_ci[0] + found.gap[0] + 1e-9
    )
    assert found.gap[0] <= 1e-8 and found.mean_ci[1] <= found.mean_ci[0] + found.headroom[0] + 1e-9


def test_every_field_of_a_model_is_saved():
    models = [model_for(keys) for keys in EVERY_KIND.values()]
    models += [Model(bounds=(1, 9), N_penalty=9, penalty="linear"), Model(menu=(1, 9), relative_k_off=(1, 4))]
    models += [Model(menu=(1, 9), formulas={"signal": "n * c * K"}, type_parameters={"n": [1, 2]})]
    assert all(model_from_data(model_as_data(model)) == model for model in models)
    fields = [field for field in dataclasses.fields(Model) if field.name != "environment"]
    assert all(any(getattr(model, field.name) != field.default for model in models) for field in fields)


def test_a_solution_has_the_variables_of_the_table():
    assert {field.name for field in dataclasses.fields(Solution)} == {*VARIABLES, "reason"}


def test_an_unknown_name_is_an_error():
    with pytest.raises(ValueError, match="'noise' is no parameter"):
        solve_at(Model(menu=(1,)), POINT | {"noise": 1}, 1)
    with pytest.raises(TypeError, match="unexpected keyword argument 'noise'"):
        hs.solve(Model(menu=(1,)), 1, 1, 1, noise=1)
    with pytest.raises(ValueError, match=r"K_ratio = 9 .* needs a menu or bounds"):
        hs.solve(Model(), 1, 1, 1, K_ratio=9)
    with pytest.raises(ValueError, match="needs a value for c_star"):
        solve_at(Model(menu=(1,)), DEFAULTS | {"sigma_mu": 1}, 1)
    with pytest.raises(ValueError, match="'glance' is unknown"):
        assert Model("glance").concave
    with pytest.raises(ValueError, match="not both"):
        named_index(Model(hill_n=2, cosine=True), 1)
    assert index_name(Model()) == "laguerre" == next(iter(INDICES))
