"""[formulas] on its way through a spec, a store and the command line."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import BACKGROUND, command, dataset, files, fill, formula_spec, quiet_load, write_spec
from scipy.io import loadmat

import hedgesweep as hs
from sweep.cli.sweeps import EXAMPLES
from sweep.spec import load

IN_MICROMOLAR = {"receptors__units": "uM", "receptors__K_D": ["25 nM", "5 uM"], "grid__c_star": "350 nM"}


@pytest.mark.parametrize(
    ("name", "at", "gain"),
    [
        ("pathway_noise", "noise=2.5e-3", 0.0803),
        ("diffusion_limit", "c_D=100 pM", 0.0535),
        ("background", "b=100", 0),
        ("cooperative", "n=2", 0.2040),
        ("adapting_affinity", "a=0.5", 0.0289),
    ],
)
def test_each_example_has_its_known_gain_and_solves_everywhere(name, at, gain):
    result = command("solve", EXAMPLES / f"{name}.toml", "--at", "sigma_mu=2.3", "--at", at, "--json")
    assert json.loads(result.stdout)[0]["hedging_gain"] == pytest.approx(gain, abs=5e-5)
    assert (hs.run(EXAMPLES / f"{name}.toml").status == 1).all()


def test_solve_says_which_model_it_solved_apart_from_its_table():
    result = command("solve", write_spec(formula_spec(grid__b=None, model__b="0.1 uM", store__chunks=None)))
    assert f"Model: signal = {BACKGROUND['signal']}; p = {BACKGROUND['p']}; scored by the chemo" in result.stderr
    assert "b = 100 nM; log-normal c." in result.stderr and result.stdout.startswith("c_star")
    result = command("solve", EXAMPLES / "fig4.toml", "--at", "c_star=1", "--at", "sigma_mu=1")
    assert "Model: whole trajectory (ERT); scored by the chemotactic index; K_D = 1, 1000 nM; N = " in result.stderr


@pytest.mark.filterwarnings("error")
def test_parameters_are_the_last_dimensions_with_their_units():
    formulas = {"signal": "τ * c*K / (c + K + lambda)^2 * exp(x)"}
    axes = {"x": {"start": -0.3, "stop": 0.7, "num": 11}, "τ": [1, 2], "lambda": ["1 uM", 5], "N": [1e3, 1e4]}
    spec = {"formulas": formulas, "receptors": {"K_D": [1, 90]}, "grid": {"c_star": 9, "sigma_mu": 2, **axes}}
    ds = dataset(spec | {"store": {"chunks": {"x": 4}}}, "s.zarr")
    assert ds.mean_ci.dims == ("c_star", "sigma_mu", "rho", "R", "N", "lambda", "x", "τ")
    assert ds["lambda"].values.tolist() == [5, 1000] and (ds["lambda"].units, ds["x"].units) == ("nM", "1")
    assert ds["x"].values.tolist() == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    point = hs.nearest(ds, x=-0.22, N=1e4, **{"τ": 2, "lambda": "1 uM"})
    model, own = hs.Model(menu=(1, 90), formulas=formulas), {"x": -0.2, "τ": 2, "lambda": 1000}
    assert point.mean_ci.item() == hs.solve(model, 9, 2, 2, N=1e4, parameters=own).mean_ci.item()
    assert quiet_load(json.loads(ds.spec)).as_data() == json.loads(ds.spec)
    xr.testing.assert_identical(hs.open_dataset("s.zarr").load(), ds)

    for ending in ("csv", "nc"):
        hs.export(ds, f"s.{ending}")
    assert {"τ", "lambda", "x"} <= set(pd.read_csv("s.csv")) and xr.open_dataset("s.nc")["τ"].values.tolist() == [1, 2]
    with pytest.warns(UserWarning, match="τ"):
        hs.export(ds, "s.mat")
    assert loadmat("s.mat")["lambda"].ravel().tolist() == [5, 1000]


def test_a_changed_formula_is_a_different_sweep_but_changed_spelling_is_not():
    fill(formula_spec(), "s.zarr", slice(2))
    respelt = {"formulas": {"signal": "(c/(c+b))**2 × q·(1−q)", "q": " (c+b) / (c+b+K) "}}
    outcomes = fill(formula_spec(grid__b=[0, 10, 100]) | respelt, "s.zarr")
    assert [outcome.computed > 0 for outcome in outcomes[:3]] == [False, False, True]
    for changes, message in (
        ({"formulas__signal": "p * (1 - p)"}, "formulas.signal: 'p . .1 - p.' in the spec, but"),
        ({"formulas__p": "c / (c + b + K)"}, "formulas.signal: uses a step that is not"),
        ({"formulas__index": "ci(snr)"}, "formulas.index: 'ci.snr.' in the spec, but not set"),
    ):
        for arguments in ({"store": "s.zarr"}, {"store": "new.zarr", "reuse": "s.zarr"}):
            with pytest.raises(hs.InputError, match=message):
                hs.run(formula_spec(**changes), **arguments)


def test_reuse_matches_a_parameter_by_value_whether_it_is_an_axis_or_not():
    fill(formula_spec(grid__b=None, model__b=10, store__chunks=None), "old.zarr")
    outcomes = fill(formula_spec(), "new.zarr", old="old.zarr")
    assert 2 * sum(outcome.reused for outcome in outcomes) == sum(outcome.computed for outcome in outcomes) > 0
    fill(formula_spec(), "clean.zarr")
    assert files("new.zarr") == files("clean.zarr")
    with pytest.raises(hs.InputError, match=r"model\.b: 20"):
        hs.run(formula_spec(grid__b=None, model__b=20, store__chunks=None), "other.zarr", reuse="old.zarr")


def test_it_is_planned_and_run_in_parts():
    path = write_spec(formula_spec())
    assert json.loads(command("plan", path, "--json").stdout)["shape"]["b"] == 3
    assert [command("run", path, "--part", f"{k}/2").exit_code for k in (1, 2)] == [0, 0]
    fill(formula_spec(), "clean.zarr")
    assert files("spec.zarr") == files("clean.zarr")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"formulas__p": "c / (c + Kd)"}, "formulas.p: 'Kd', at character 10, is not defined. A type's K_D is K."),
        ({"formulas__p": "cK / (c + K)^2"}, "'cK', at character 1, is not defined. For a product, write c*K"),
        ({"formulas__p": "c / (c + bK + b)"}, "For a product, write b*K"),
        ({"formulas__p": "C / (c + K)"}, "Capitals count: did you mean c?"),
        ({"formulas__p": "c / (c + Ks)"}, "is not defined. Give it a value"),
        ({"formulas__p": "e^(-log(c/K)^2)"}, "write exp(...). If it is a parameter"),
        ({"formulas__p": "c / (c + pi * K)"}, "write 3.141592653589793. If it is a parameter"),
        ({"formulas__p": "c / (c + b(1 + K))"}, "For a product, write b*(...)"),
        (
            {"formulas__p": "c / (c + K_D)"},
            "'K_D', at character 10, is a name of hedgesweep's own, which no formula can use. In",
        ),
        ({"formulas__p": "c / (c + 2K)"}, "formulas.p: 'K', at character 11, follows '2'"),
        ({"formulas__p": "c / (c + K + status)"}, "Give your parameter another name"),
        ({"formulas__p": "c / (c + N)", "formulas__N": "K"}, "formulas.N: is the number of receptors"),
        ({"grid__b": None}, "'b', at character 6, is not defined. Give it a value under [model]"),
        ({"grid__b": None, "model__B": 1}, "model.B: is unknown. Did you mean b, under [model]?"),
        ({"model__noise": 1}, "model.noise: is unknown. A parameter of your own must be used under [formulas]"),
        ({"model__p": 1}, "model.p: is a step under [formulas] too"),
        ({"model__b": 1}, "grid.b: is also set to 1 under [model]"),
        ({"grid__b": [1, float("inf")]}, "not a finite number"),
        ({"grid__b": "5 ng/mL"}, "molar_mass"),
        ({"grid__b": {"start": -1e308, "stop": 1e308, "num": 3}}, "too wide"),
        ({"model__index": "ci(snr)"}, "move it under [formulas]"),
        ({"model__sensing": "snapshot"}, "model.sensing: cannot go with formulas.signal"),
        ({"model__finite_T": True}, "model.finite_T: cannot go"),
        ({"receptors__K_D": "any"}, '"any" cannot go with formulas'),
        (
            {"solver__prove": True, "receptors__K_D": {"min": 1, "max": 9}},
            "have a proof only on a menu",
        ),
        ({"solver__prove": True, "formulas__index": "ci(snr^n)", "grid__n": [1, 2]}, "not known to be at n = 2"),
        ({"grid__sigma_mu": 21}, "limit for formulas"),
        ({"formulas__p": "r * c / (c + K)", "grid__r": 1}, "grid.r: differs from R by case alone"),
        ({"formulas__signal": "p - b / 200"}, "but must be finite, and 0 or more. That is at c_star = "),
        ({"formulas__signal": "p * b * 9^9^9^9"}, "formulas.signal: is "),
        ({"formulas__index": "snr"}, "but must be from 0 to 1"),
        ({"formulas__index": "ci(snr - 1)"}, "formulas.index: is nan at c = "),
    ],
    ids=str,
)
def test_one_fault_gives_one_line_and_nothing_is_written(changes, message):
    with pytest.raises(hs.InputError) as caught:
        hs.run(formula_spec(**{"store__chunks": None} | changes), "s.zarr")
    assert message in str(caught.value) and "\n" not in str(caught.value) and not list(Path().iterdir())


def test_a_concave_formula_on_a_menu_of_twelve_is_proved_from_its_spec_to_the_store():
    spec = {
        "formulas": {"index": "ci(1 / (1/snr + noise / g^2))"},
        "receptors": {"K_D": np.geomspace(1, 1e4, 12).tolist()},
        "grid": {"c_star": [40, 99], "sigma_mu": [0, 3.14, 8], "R": [1, 3, 12], "noise": [0, 2.5e-4]},
        "solver": {"prove": True},
    }
    result = command("run", write_spec(spec))
    ds = xr.open_zarr("spec.zarr").load()
    assert result.exit_code == 0 and hs.status("spec.zarr")["proved"] == ds.status.size == 36
    assert (ds.gap == 0).all() and (ds.headroom.sel(R=12) < 1e-7).all()
    assert (ds.mean_ci + ds.headroom >= ds.mean_ci.sel(R=12) - 1e-12).all()


MICRO, MU, KELVIN = "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}", "\N{KELVIN SIGN}"


@pytest.mark.parametrize("signal", [f"c*K / (c + K + {MICRO})^2", f"𝑐*K / (c + K + {MICRO}) / (c + {KELVIN} + {MU})"])
@pytest.mark.parametrize("key", [MICRO, MU])
def test_names_that_look_the_same_are_one(signal, key):
    grid = {"c_star": 350, "sigma_mu": 2.3, key: [0, 100]}
    spec = {"formulas": {"signal": signal}, "receptors": {"K_D": [25, 5000]}, "grid": grid}
    ds = dataset(spec | {"store": {"chunks": {MICRO: 1}}}, "s.zarr")
    assert hs.nearest(ds, μ=100).mean_ci.item() == pytest.approx(0.4618, abs=5e-5)
    assert command("plot", "s.zarr", "--at", f"{MICRO}=100").exit_code == 0
    assert len(load(spec, {MICRO: [5], "R": [2]}).axes[key]) == 1
    model = hs.Model(menu=(25, 5000), formulas={"signal": f"c*K / (c + K + {MICRO}) / (c + K + {MU})"})
    assert hs.solve(model, 350, 2.3, 2, parameters={key: 100}).mean_ci.item() == pytest.approx(0.4618, abs=5e-5)


def test_names_that_look_the_same_stay_two_where_each_is_defined():
    spec = load(formula_spec(formulas__p=f"{MICRO} * c / (c + {MU} * K)") | {"model": {MICRO: 0.5, MU: 2}})
    assert (spec.constants[MICRO], spec.constants[MU]) == (0.5, 2) and {MICRO, MU} < set(spec.model.formulas.parameters)


def test_a_constant_may_differ_from_an_array_by_case_alone():
    assert quiet_load(formula_spec(formulas__p="r * c / (c + K)", model__r=1)).constants["r"] == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("signal = c*K / (c + K)^2", 'a formula needs quotes: write "c*K / (c + K)^2"'),
        ('signal = "τ*K"\n[model]\nτ = 1', 'τ needs quotes, as a key: write "τ"'),
    ],
)
def test_a_slip_of_toml_gets_its_remedy_alone(line, message):
    text = f"[receptors]\nK_D = [1, 9]\n[grid]\nc_star = 1\nsigma_mu = 1\n[formulas]\n{line}\n"
    Path("s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(hs.InputError) as caught:
        load("s.toml")
    assert str(caught.value).endswith(message) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, None),
        ({"grid__rho": [1, 9]}, "since the signal does not use k.$"),
        ({"formulas__p": "k * c / (k * c + K)"}, "all types have the same off rate k"),
        ({"formulas__p": "c / (c + 1)"}, "uses neither K nor k"),
        ({"formulas__index": "c / (c + 1)"}, "does not use snr"),
        ({"formulas__index": "tanh(snr)", "model__index": "cosine"}, "model.index: has no effect"),
        *(
            ({"formulas__p": f"{name} * c / (c + b + K)", f"grid__{name}": [0.5, 1]}, "argument of xarray's sel")
            for name in ("method", "tolerance", "drop")
        ),
        ({"formulas__p": "drop * c / (c + b + K)", "model__drop": 1}, None),
        (IN_MICROMOLAR, None),
        (
            IN_MICROMOLAR | {"grid__b": [0, 100]},
            "b is added to a concentration with no unit of its own, so it is in uM",
        ),
        (IN_MICROMOLAR | {"formulas__p": "c / (c + (K + (100 + b)))"}, "100 is added to a concentration"),
        (IN_MICROMOLAR | {"grid__b": [0, 100], "grid__c_star": 0.35}, None),
        (IN_MICROMOLAR | {"grid__b": [0, 100], "receptors__units": "nmol/L"}, None),
        ({"environment__samples": [1, 30, 900]}, None),
        ({"environment__samples": [1, 30, 900], "formulas__index": "ci(snr^n)", "grid__n": [0.5, 1]}, None),
        ({"environment__samples": [1, 30, 900], "formulas__index": "ci(snr^n)", "grid__n": [1, 2]}, "may miss a"),
        ({"environment__samples": [1, 30, 900], "formulas__index": "ci(snr^2)", "grid__R": 1}, None),
        ({"environment__samples": [1, 30, 900], "receptors__K_D": {"min": 1, "max": 9}}, "may miss a better mix"),
    ],
    ids=str,
)
def test_what_is_probably_not_meant_gets_a_warning(changes, message):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if message is None:
            assert load(formula_spec(**changes)).model.formulas
            return
        with pytest.raises(hs.SweepWarning, match=message):
            load(formula_spec(**changes))


def test_a_fault_at_a_rare_c_is_warned_of_and_is_the_reason_of_its_points():
    spec = formula_spec(formulas__index="ci(snr) * sqrt(1 - 1e-7 / c)")
    with pytest.warns(hs.SweepWarning, match="formulas.index: is nan .* the points that meet it will fail"):
        load(spec)
    ds = dataset(spec, "s.zarr")
    assert np.unique(ds.status).tolist() == [1, 3] and (ds.status.sel(sigma_mu=0) == 1).all()
    assert all(
        problem["reason"].startswith("formulas.index: is nan at c = ") for problem in hs.status("s.zarr")["problems"]
    )
    with pytest.warns(hs.SweepWarning) as caught:
        hs.run(spec)
    assert "failed or did not converge" in (last := str(caught[-1].message)) and "formulas.index: is nan" in last
    result = command("solve", write_spec(spec))
    assert result.exit_code == 1 and result.stderr.splitlines()[-1].startswith("formulas.index: is nan")


def test_a_strangers_store_runs_nothing():
    ds = dataset(formula_spec(), "s.zarr")
    hostile = ds.spec.replace(BACKGROUND["p"], "__import__('pathlib').Path('ran').touch()")
    root = json.loads(Path("s.zarr/zarr.json").read_text())
    root["attributes"]["spec"] = hostile
    Path("s.zarr/zarr.json").write_text(json.dumps(root))
    ds = ds.assign_attrs(spec=hostile)
    for attempt in (lambda: hs.open_dataset("s.zarr"), lambda: hs.response(ds, 1), lambda: hs.explore(ds)):
        with pytest.raises(ValueError, match="is not a function"):
            attempt()
    assert not Path("ran").exists()
