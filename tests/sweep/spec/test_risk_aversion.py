"""The key `risk_aversion`, from a spec through a store into all that reads one."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_like_a_clean_run, changed, command, dataset, files, fill, write_spec
from matplotlib import pyplot

import hedgesweep as hs
from sweep.cli.sweeps import EXAMPLES
from sweep.spec import load

SAMPLES = [8, 11, 15, 22, 40, 1900, 2600, 4100]


def risk_spec(**changes):
    grid = {"c_star": 100, "sigma_mu": [0, 1, 1.7, 2.3, 3], "R": [1, 2], "risk_aversion": [0, 1, 3]}
    return changed({"receptors": {"K_D": [25, 5000]}, "grid": grid, "store": {"chunks": {"sigma_mu": 2}}}, changes)


def constant(aversion, **changes):
    return risk_spec(grid__risk_aversion=None, model__risk_aversion=aversion, **changes)


def neutral(**changes):
    return risk_spec(grid__risk_aversion=None, **changes)


@pytest.fixture(scope="module")
def ds():
    return hs.run(risk_spec()).squeeze()


def test_a_known_point_and_where_its_hedging_starts(ds):
    point = ds.sel(sigma_mu=2.3, R=2)
    assert point.fraction.isel(type=0).values == pytest.approx([0.808, 0.742, 0.721], abs=5e-4)
    assert point.mean_ci.values == pytest.approx([0.5797, 0.5785, 0.5777], abs=5e-5)
    assert point.objective.values == pytest.approx([0.5797, 0.5656, 0.5141], abs=5e-5)
    assert point.hedging_gain.values == pytest.approx([0.0177, 0.0601, 0.2395], abs=5e-5)
    assert hs.hedging_onset(ds, exact=True).onset.sel(R=2).values == pytest.approx([2.04, 1.52, 1.09], abs=5e-3)


@pytest.mark.parametrize("K_D", [[25, 5000], {"min": 25, "max": 5000}], ids=["menu", "range"])
def test_the_exact_onset_is_where_a_second_type_enters(K_D):
    onsets = hs.hedging_onset(hs.run(risk_spec(receptors__K_D=K_D)).squeeze(), 0, exact=True).onset.sel(R=2)
    model = hs.Model(menu=K_D) if isinstance(K_D, list) else hs.Model(bounds=(25, 5000))
    for aversion in onsets.risk_aversion.values:
        around = onsets.sel(risk_aversion=aversion).item() * np.array([0.999, 1.003])
        assert hs.solve(model, 100, around, 2, risk_aversion=aversion).n_types.ravel().tolist() == [1, 2]


def test_a_spec_without_the_key_has_no_trace_of_it_and_0_gives_its_answers(ds):
    today, at_0 = hs.run(neutral()).squeeze(), hs.run(constant(0)).squeeze()
    assert "objective" not in today and "risk" not in today.attrs["spec"] and (at_0.objective == today.mean_ci).all()
    xr.testing.assert_equal(at_0.drop_vars("objective"), today)
    xr.testing.assert_equal(ds.sel(risk_aversion=0, drop=True), at_0)


def test_gains_shortfalls_and_the_fewest_types_are_in_the_objective(ds):
    best = ds.sel(sigma_mu=2.3, R=2, risk_aversion=3)
    single = ds.objective.sel(R=1, drop=True)
    xr.testing.assert_allclose(hs.gains(ds).fractional_gain, ds.objective / single - 1)
    assert hs.fewest_types(ds.sel(sigma_mu=1.7), 0.01).R.values.tolist() == [1, 2, 2]
    assert (hs.regime(ds.sel(sigma_mu=1, R=2)).regime == hs.MIXED).values.tolist() == [False, False, True]
    scored = hs.score(ds, best.K_D, best.fraction)
    own = scored.sel(sigma_mu=2.3, R=2, risk_aversion=3)
    assert (own.objective.item(), own.mean_ci.item()) == pytest.approx(
        (best.objective.item(), best.mean_ci.item()), abs=1e-9
    )
    xr.testing.assert_allclose(scored.shortfall, ds.objective - scored.objective)
    assert (scored.mean_ci.diff("risk_aversion") == 0).all() and (scored.shortfall.sel(R=2) > -1e-9).all()


def test_a_mix_whose_index_is_0_somewhere_scores_0_and_says_why():
    spec = constant(1, formulas__signal="exp(-9 * log(c/K)^2)", environment__samples=[1, 1e6], receptors__K_D=[1, 1e6])
    ds = hs.run(spec | {"grid": {"R": 2}, "store": {}})
    with pytest.warns(hs.SweepWarning, match="makes the objective 0"):
        scored = hs.score(ds, 1, 1)
    assert scored.objective == 0 and scored.mean_ci > 0.1 and scored.shortfall == ds.objective


def test_the_penalty_on_N_applies_to_the_power_mean():
    point = hs.run(constant(2, model__N_penalty=1e6, grid__sigma_mu=2, grid__R=2)).squeeze()
    fixed = hs.solve(hs.Model(menu=(25, 5000)), 100, 2, 2, N=point.N_opt.item(), risk_aversion=2)
    assert point.objective.item() == pytest.approx(fixed.objective[0] * np.exp((5e4 - point.N_opt.item()) / 1e6))
    assert hs.score(point, point.K_D, point.fraction, N=point.N_opt).shortfall == pytest.approx(0, abs=1e-9)


def test_a_draws_held_out_gain_is_in_the_objective():
    from hedge_model.solving.resampling import draw

    spec = {"receptors": {"K_D": [25, 5000]}, "environment": {"samples": SAMPLES}, "model": {"risk_aversion": 1}}
    boot, samples = hs.bootstrap(hs.run(spec), 6).squeeze(), hs.Samples(SAMPLES)
    assert (boot.objective < boot.mean_ci).all() and (boot.hedging_gain > 0).any()
    for number in np.flatnonzero(boot.hedging_gain.values > 0):
        one = draw(samples, np.ones(8), 0, number)

        def geometric_mean(fraction, weights):
            return np.exp(
                np.average(np.log(hs.chemotactic_index(hs.snr(SAMPLES, [25, 5000], fraction))), None, weights)
            )

        mix, single = boot.fraction[number].values, max(np.eye(2), key=lambda f: geometric_mean(f, one.drawn))
        expected = geometric_mean(mix, one.held_out) - geometric_mean(single, one.held_out)
        assert boot.held_out_gain[number] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("specs", [(constant(1), constant(3)), (neutral(), constant(1))], ids=["two", "one"])
def test_a_join_of_sweeps_with_different_aversions_is_seen(specs):
    joined = xr.concat([hs.run(spec) for spec in specs], pd.Index(["a", "b"], name="case"), data_vars="all")
    with pytest.warns(hs.SweepWarning, match="risk_aversion"):
        hs.score(joined, 25, 1)


def test_no_label_calls_a_power_mean_the_mean_index(ds):
    with warnings.catch_warnings(action="error", category=hs.SweepWarning):
        figures = hs.plot(ds.sel(R=2))
    assert figures["objective"].axes[0].get_ylabel() == "power mean of the index"
    assert figures["mean_ci"].axes[0].get_ylabel() == "mean chemotactic index"
    assert hs.plot_map(ds.sel(R=2), "objective", x="risk_aversion", y="sigma_mu").axes.get_xlabel().startswith("risk")
    labels = [line.get_label() for line in hs.plot_response(ds.sel(sigma_mu=2.3, risk_aversion=3))]
    assert labels[0] == "best mix: objective 0.514, mean 0.578" and "objective 0.275" in labels[1]
    assert ds.objective.long_name.startswith("power mean") and "objective" in ds.headroom.long_name
    pyplot.close("all")


def test_a_given_mix_is_drawn_in_its_objective_and_uneven_aversions_are_on_a_linear_axis(ds):
    figures = hs.plot(ds.sel(R=2), K_D=[25, 5000], fraction=[0.9, 0.1])
    assert figures["given_objective"].axes[0].get_ylabel().startswith("power mean")
    lines = hs.plot_curves(hs.hedging_onset(ds).sel(R=2), "onset", x="risk_aversion")
    assert lines[0].axes.get_xscale() == "linear"
    pyplot.close("all")


def test_solve_prints_the_objective_and_an_export_has_it():
    printed = command("solve", EXAMPLES / "risk.toml", "--at", "c_star=100", "--at", "sigma_mu=2.3")
    assert printed.stdout.split()[4:8] == ["risk_aversion", "mean_ci", "hedging_gain", "objective"]
    assert "power mean" in printed.stderr and "warning" not in printed.stderr
    stored = dataset(risk_spec(), "s.zarr")
    assert command("export", "s.zarr", "--out", "s.csv").exit_code == 0
    assert pd.read_csv("s.csv").query("type == 0").objective.sum() == pytest.approx(stored.objective.sum())


def test_it_resumes_runs_in_parts_and_is_reused_only_by_an_averse_sweep():
    path = write_spec(risk_spec())
    assert [command("run", path, "--part", f"{k}/2").exit_code for k in (1, 2)] == [0, 0]
    fill(risk_spec(), "clean.zarr")
    assert files("spec.zarr") == files("clean.zarr") and "Computed 0 points" in command("run", path).stderr
    again = command("run", write_spec(constant(3), "three.toml"), "--reuse", "spec.zarr")
    assert "Computed 0 points, reused 10" in again.stderr
    for old in ("spec.zarr", "three.zarr"):
        refused = command("run", write_spec(neutral(), "neutral.toml"), "--reuse", old)
        assert refused.exit_code == 2 and "risk_aversion" in refused.stderr
    assert "model.risk_aversion" in command("run", write_spec(constant(2), "three.toml")).stderr


def test_it_runs_on_a_cluster(dask):
    dask.scheduler()
    dask.worker()
    hs.run(risk_spec(), "s.zarr", dask.client)
    assert_like_a_clean_run(risk_spec(), "s.zarr")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (constant(11), "11 is beyond the limit. It is the cell's aversion to a low index, with 0 for the mean"),
        (constant(-1), "-1 is negative. It is the cell's aversion"),
        (risk_spec(grid__sigma_mu=21), "21 is beyond the limit for risk_aversion. Use 0 to 20"),
        (risk_spec(receptors__K_D="any"), '"any" cannot go with risk_aversion. Give a menu or a range'),
        (risk_spec(receptors__K_D={"min": 1, "max": 9}, solver__prove=True), "proof only on a menu"),
        (neutral(formulas__index="log(ci(snr))"), "set risk_aversion = 1 under [model]"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_refused_has_its_remedy(spec, message):
    with pytest.raises(hs.InputError) as caught:
        load(spec)
    assert message in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (risk_spec(grid__risk_aversion=[1, 10]), "grid.risk_aversion: at 10 and sigma_mu = 3, .* one in a million"),
        (neutral(formulas__index="1 + log(ci(snr)) / 100"), "set risk_aversion = 1"),
        (risk_spec(environment__samples=SAMPLES, receptors__K_D={"min": 1, "max": 9}), "may miss a better mix"),
    ],
    ids=["rare", "logarithm", "samples"],
)
def test_what_is_doubtful_is_warned_of(spec, message):
    with pytest.warns(hs.SweepWarning, match=message):
        load(spec)


def test_a_proved_sweep_and_a_point_whose_tails_are_not_followed_say_so_in_their_status():
    fill(constant(10, grid__sigma_mu=[1, 10], solver__prove=True), "s.zarr")
    report = json.loads(command("status", "s.zarr", "--json").stdout)
    assert (report["proved"], report["not_converged"]) == (2, 2) and "too rare" in report["problems"][0]["reason"]
