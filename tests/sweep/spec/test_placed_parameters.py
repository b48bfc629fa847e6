"""A parameter under [receptors] or [environment], from a spec through a store into all that reads one."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import REFERENCE, assert_like_a_clean_run, changed, command, dataset, files, fill, write_spec
from matplotlib import pyplot

import hedgesweep as hs
from sweep.spec import load

CASES = [json.loads(line) for line in (REFERENCE / "places.jsonl").read_text().splitlines()]
BOTH = {"odds": "((c + b) / K)^n", "signal": "(n * c / (c + b))^2 / (odds + 2 + 1/odds)"}
C, B = [8, 11, 15, 22, 40, 1900, 2600, 4100], [1, 30, 2, 4, 8, 500, 16, 64]


def by_type(**changes):
    spec = {
        "formulas": dict(BOTH),
        "model": {"b": 0},
        "receptors": {"K_D": [5000, 25], "n": [2, 1]},
        "grid": {"c_star": 100, "sigma_mu": [0, 1, 2.3, 3], "R": [1, 2]},
        "store": {"chunks": {"sigma_mu": 2}},
    }
    return changed(spec, changes)


def by_both(**changes):
    return by_type(**{"model__b": None, "environment__samples": C, "environment__b": B} | changes)


def many(seed=0, **changes):
    c, b = np.random.default_rng(0).lognormal(4, 2, 1500), np.random.default_rng(seed).lognormal(3, 1, 1500)
    return by_both(**{"environment__samples": c.tolist(), "environment__b": b.tolist()} | changes)


def from_table(text, **changes):
    Path("field.csv").write_text(text, encoding="utf-8")
    keys = {"environment__samples": "field.csv", "environment__column": "c", "environment__b": "b"}
    return by_both(**keys | changes)


def rows_of(spec):
    samples = load(spec).model.environment
    return list(zip(samples.values.tolist(), samples.parameters["b"].tolist(), samples.weights.tolist(), strict=True))


@pytest.mark.parametrize("case", CASES, ids=[f"{i}-{case['kind']}" for i, case in enumerate(CASES)])
def test_a_case_from_its_spec_to_the_store(case):
    point = dataset(case["spec"], "case.zarr").squeeze()
    name = "objective" if "objective" in point else "mean_ci"
    assert point.status == 1
    if "witness" in case:
        assert point[name] >= case[f"{name}_at_least"] - 1e-8
        return
    assert abs(point[name] - case[name]) < 1e-8 and abs(point.hedging_gain - case["hedging_gain"]) < 2e-8
    np.testing.assert_allclose(point.fraction, case["fraction"], rtol=0, atol=1e-3)


def test_a_value_for_each_type_is_a_coordinate_that_is_sorted_with_K_D():
    ds = dataset(by_type(grid__K_ratio=[200, 1000]), "s.zarr")
    assert ds.n.dims == ("type",) and ds.n.values.tolist() == [1, 2] and "n" in ds.fraction.coords
    assert ds.hedging_gain.sel(sigma_mu=2.3, R=2, K_ratio=200).item() == pytest.approx(0.0331, abs=5e-5)


def test_a_concentration_for_each_type_is_converted_and_keeps_its_unit():
    spec = by_type(model__b=None, receptors__b=["2 uM", "10 nM"])
    ds = dataset(spec, "s.zarr")
    assert ds.b.values.tolist() == [10, 2000] and ds.b.units == "nM"
    assert load(json.loads(ds.attrs["spec"])).model == load(spec).model
    assert hs.score(ds, 7, 1, parameters={"n": 1, "b": "1 uM"}).mean_ci.equals(
        hs.score(ds, 7, 1, parameters={"n": 1, "b": 1000}).mean_ci
    )


@pytest.mark.parametrize("spec", [by_both(), many()], ids=["few", "many"])
def test_it_resumes_runs_in_parts_and_is_reused(spec):
    path = write_spec(spec)
    assert [command("run", path, "--part", f"{k}/2").exit_code for k in (1, 2)] == [0, 0]
    fill(spec, "clean.zarr")
    assert files("spec.zarr") == files("clean.zarr") and "Computed 0 points" in command("run", path).stderr
    wider = write_spec(spec | {"grid": spec["grid"] | {"c_star": [100, 200]}}, "wider.toml")
    assert "Computed 8 points, reused 8" in command("run", wider, "--reuse", "spec.zarr").stderr
    hs.run(json.loads(xr.open_zarr("spec.zarr").attrs["spec"]), "spec.zarr")


@pytest.mark.parametrize(
    ("first", "second", "key"),
    [
        (by_type(), by_type(receptors__n=[1, 2]), "receptors.n"),
        (by_type(receptors__n=[1, 1]), by_type(receptors__n=None, model__n=1), "receptors.n"),
        (by_both(), by_both(environment__b=B[::-1]), "environment"),
        (many(0), many(1), "environment"),
    ],
    ids=["types", "place", "samples", "many samples"],
)
def test_changed_values_are_a_different_sweep(first, second, key):
    fill(first, "spec.zarr")
    before, path = files("spec.zarr"), write_spec(second)
    for refused in (command("run", path), command("run", path, "--out", "new.zarr", "--reuse", "spec.zarr")):
        assert refused.exit_code == 2 and key in refused.stderr
    assert files("spec.zarr") == before and not Path("new.zarr").exists()


def test_it_runs_on_a_cluster(dask):
    dask.scheduler()
    dask.worker()
    hs.run(many(), "s.zarr", dask.client)
    assert_like_a_clean_run(many(), "s.zarr")


def test_many_values_are_stored_beside_their_samples_and_are_missed_if_lost():
    spec = many()
    ds, order = dataset(spec, "s.zarr"), np.argsort(spec["environment"]["samples"])
    assert ds.sample_b.dims == ("sample",) and len(ds.attrs["spec"]) < 2000
    np.testing.assert_array_equal(ds.sample_b, np.array(spec["environment"]["b"])[order])
    with pytest.raises(ValueError, match="sample_b"):
        hs.score(ds.drop_vars("sample_b"), 25, 1)


@pytest.mark.parametrize("spec", [by_type(), by_both(), many()], ids=["types", "few", "many"])
def test_score_gives_a_type_of_the_menu_its_values_and_asks_for_those_of_another(spec):
    ds = hs.run(spec).squeeze()
    best = ds.sel(sigma_mu=3, R=2)
    assert best.n_types == 2
    assert hs.score(best, best.K_D[::-1], best.fraction[::-1]).shortfall == pytest.approx(0, abs=1e-9)
    with pytest.raises(ValueError, match=r'n of K_D = 300 is unknown.*parameters=\{"n": '):
        hs.score(ds, [25, 300], [0.5, 0.5])
    other = hs.run(spec | {"receptors": {"K_D": [25, 300], "n": [1, 3]}}).squeeze().sel(sigma_mu=3, R=2)
    scored = hs.score(best, [300, 25], other.fraction[::-1], parameters={"n": [3, None]})
    assert scored.mean_ci == pytest.approx(other.mean_ci.item(), abs=1e-9)
    with pytest.raises(ValueError, match="'m' has no value for each type"):
        hs.score(ds, 25, 1, parameters={"m": 1})


@pytest.mark.parametrize(("b", "typical"), [([1, 100] * 4, 10), ([0, 100] * 4, 50)], ids=["positive", "with 0"])
def test_a_response_is_at_the_typical_value_and_its_figure_says_so(b, typical):
    point = hs.run(by_both(environment__b=b)).squeeze().sel(sigma_mu=3, R=2)
    curve, c = hs.response(point, [30, 900]), np.array([[30], [900]])
    odds = ((c + typical) / [25, 5000]) ** [1, 2]
    signal = ([1, 2] * c / (c + typical)) ** 2 / (odds + 2 + 1 / odds)
    assert curve.b == pytest.approx(typical)
    np.testing.assert_allclose(curve.snr, 5e4 * 0.05**2 / 16 * signal @ point.fraction.values)
    assert f"b = {typical}" in hs.plot_response(point)[0].axes.get_ylabel().replace("\n", " ")
    pyplot.close("all")


def test_the_exact_onset_is_where_a_second_type_enters():
    ds = hs.run(by_both(grid__c_star=20)).squeeze()
    onset = hs.hedging_onset(ds, 0, exact=True).onset.sel(R=2).item()
    model = load(by_both()).model
    assert hs.solve(model, 20, [0.999 * onset, 1.003 * onset], 2).n_types.ravel().tolist() == [1, 2]


def test_a_draw_of_the_bootstrap_keeps_each_value_with_its_sample():
    from hedge_model.solving.resampling import draw

    spec = by_both() | {"grid": {"R": [1, 2]}, "store": {}}
    boot = hs.bootstrap(hs.run(spec), 4).squeeze()
    for number in range(4):
        weights = draw(load(spec).model.environment, np.ones(8), 0, number).drawn
        again = hs.run(spec | {"environment": spec["environment"] | {"weights": weights.tolist()}}).squeeze()
        np.testing.assert_allclose(boot.mean_ci[number], again.mean_ci, rtol=0, atol=1e-9)


def test_a_join_of_sweeps_with_different_values_is_seen():
    both = [hs.run(by_type()), hs.run(by_type(receptors__n=[3, 1]))]
    joined = xr.concat(both, pd.Index(["a", "b"], name="case"), data_vars="all", coords="different", compat="equals")
    with pytest.warns(hs.SweepWarning, match="not all of the model"):
        hs.score(joined, 5000, 1)


def test_an_export_has_the_values_of_the_types():
    fill(many(), "s.zarr")
    for name in ("s.csv", "s.nc", "s.mat"):
        assert command("export", "s.zarr", "--out", name).exit_code == 0
    assert pd.read_csv("s.csv").groupby("K_D").n.mean().to_dict() == {25: 1, 5000: 2}
    with xr.open_dataset("s.nc") as ds:
        assert hs.score(ds, 25, 1).mean_ci.equals(hs.score(xr.open_zarr("s.zarr").load(), 25, 1).mean_ci)


def test_a_column_stays_with_its_sample_through_where_missing_and_weights():
    text = "site,c,b,w\nA,30,-1,2\nB,5,7,1\nA,NA,3,1\nA,9,,1\nA,4,0,3\n"
    keys = {"environment__where": {"site": "A"}, "environment__missing": "skip", "environment__weights": "w"}
    assert rows_of(from_table(text, **keys)) == [(4, 0, 3), (30, -1, 2)]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("c,b (uM)\n5,0.002\n9,1.5\n", "b (uM)"),
        ("c,b\nnM,uM\n5,0.002\n9,1.5\n", "b"),
        ("c;b\n5;2 nM\n9;1,5 µM\n", "b"),
    ],
    ids=["header", "row of units", "entries"],
)
def test_a_column_of_concentrations_is_converted_and_the_account_says_so(text, column):
    spec = from_table(text, environment__b=column)
    assert rows_of(spec) == [(5, 2, 1), (9, 1500, 1)]
    assert "converted from" in command("run", write_spec(spec)).stderr.partition("with b from")[2]
    assert hs.response(xr.open_zarr("spec.zarr"), 5).b.units == "nM"


def test_a_column_with_no_unit_stands_with_a_warning_if_it_is_added_to_converted_samples():
    with pytest.warns(hs.SweepWarning, match="b is taken as it stands, in nM"):
        assert rows_of(from_table("c (uM),b\n5,2\n9,3\n", environment__column="c (uM)")) == [(5000, 2, 1), (9000, 3, 1)]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("c,b (µm)\n5,2\n9,3\n", "b (µm)", "m is taken for a length"),
        ("c,b_mm\n5,2\n9,3\n", "b_mm", r"mm is taken for a length.*b \(mM\)"),
        ("c,b\nnM,(um)\n5,2\n9,3\n", "b", "um is taken for a length"),
        ("c,b (%)\n5,2\n9,3\n", "b (%)", "write b/100"),
        ("c,b (ppb)\n5,2\n9,3\n", "b (ppb)", "ppb is no unit that is known"),
        ("c,other\n5,2\n9,3\n", 2, r"place of a column.*under \[model\]"),
    ],
)
def test_a_column_that_could_be_meant_otherwise_stands_with_a_warning(text, column, message):
    with pytest.warns(hs.SweepWarning, match=message):
        assert rows_of(from_table(text, environment__b=column)) == [(5, 2, 1), (9, 3, 1)]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (by_type(receptors__n=[1, 2, 3]), "receptors.n: .* 3 values for 2 K_D. Give one for each"),
        (by_type(receptors__n=2), r"receptors.n: .*under \[model\]"),
        (by_type(receptors__K_D={"min": 1, "max": 9}), "receptors.n: .* needs a menu"),
        (by_type(formulas__index="ci(snr / n)"), "receptors.n: .*`index` cannot use it"),
        (by_type(model__n=1), r"receptors.n: is given as a constant under \[model\] and as a value for each type"),
        (by_both(grid__b=[1, 2]), r"environment.b: is given as an axis under \[grid\] and as a value for each sample"),
        (by_both(environment__n=B), "environment.n: .* Keep one"),
        (
            by_type(receptors__n=None, model__n=[1, 2]),
            r"model.n: .* under \[grid\]. .* its own n.* under \[receptors\]",
        ),
        (by_both(environment__samples=None), "environment.b: .* there are no samples"),
        (by_both(environment__b=[1, 2]), "8 values and 2 of b"),
        (by_both(environment__b="b"), "environment.b: .* a list beside a list"),
        (by_both(environment__b=0.5), r"1 of b. .*under \[model\]"),
        (by_both(environment__b=[*B[1:], -1e4]), "formulas.signal: .* b = -10000"),
        (by_type(receptors__hill_n=[1, 2]), "receptors.hill_n: .* the same for all types. .* write a `signal`"),
        (by_type(model__b=None) | {"formulas": {}}, "receptors.n: .* the same for all types. .* write a `signal`"),
        (by_type(receptors__n=None), r"'n', .* is not defined. .* each type go under \[receptors\]"),
        (by_type(receptors__k=[1, 2]), "Did you mean relative_k_off"),
        (by_type(receptors__n={"weak": 2, "tight": 1}), "give a list with one for each K_D"),
        (by_both(environment__b=None, model__b="Bkg (uM)"), r"model.b: .* move it under \[environment\]"),
        (by_both(environment__b_unit="uM"), "b_unit: is unknown. Put the unit in that column's header"),
        (by_type(receptors__m=[1, 2]), "receptors.m: is unknown"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_remedy_before_anything_is_written(spec, message):
    with pytest.raises(hs.InputError, match=message):
        hs.run(spec, "s.zarr")
    assert not Path("s.zarr").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c,background\n5,2\n", "background"),
        ("c,b\n5,2\n9,\n7,1\n", 'line 3.*missing = "skip"'),
        ("c,b\n5,2\n9,high\n7,1\n", "line 3.*high"),
        ("c,b\n5,2 nM\n9,3\n", "line 3.* no unit here"),
        ("c,b\n5,2\n9,<0.1\n7,1\n", "line 3.*write a number in their place(?!.*non_detect_markers)"),
        ("c,b\n5,2%\n9,3%\n", "line 2.*as fractions"),
    ],
    ids=["absent", "missing", "text", "mixed", "non-detect", "percent"],
)
def test_a_bad_column_is_refused(text, message):
    with pytest.raises(hs.InputError, match=f"(?s){message}"):
        load(from_table(text))
