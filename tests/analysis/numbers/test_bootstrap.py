"""`bootstrap`: its draws against plain solves and sums, its refusals, its figure, and `solve --bootstrap`."""

import functools
import json
import re
import threading

import numpy as np
import pytest
import xarray as xr
from helpers import write_spec
from matplotlib import pyplot
from typer.testing import CliRunner

import hedgesweep as hs
from analysis.numbers.bootstrap import answer_of, intervals
from hedge_model.solving.resampling import draw, measurements_of, solve_draw
from hedge_model.support.terminal import meter
from sweep.cli import app

pytestmark = pytest.mark.filterwarnings("error", "ignore:spec. formulas. among samples")
C, COUNTS = [2, 9, 15, 40, 700, 2600, 4100], [1, 3, 1, 2, 1, 1, 2]
G = [0.02, 0.03, 0.01, 0.05, 0.06, 0.1, 0.04]
EIGHT = {"receptors": {"K_D": "any"}, "environment": {"samples": [*C, 5000]}, "grid": {"R": [1, 2, 3]}}
MOVED = {"c_star": [30, 200], "sigma_mu": [1.5, 4], "R": [1, 2, 3]}
SPECS = {
    "any": {"receptors": {"K_D": "any"}, "model": {"index": "cosine"}, "grid": MOVED},
    "range, floating N": {
        "receptors": {"K_D": {"min": 1, "max": 3000}},
        "model": {"sensing": "ert", "finite_T": True, "N": 2000, "N_penalty": 3e4},
        "grid": MOVED | {"rho": 60},
    },
    "menu, measured rates": {
        "receptors": {"K_D": [10, 3000, 30_000], "relative_k_off": [1, 30, 200]},
        "model": {"sensing": "naive", "finite_T": True, "N": 5000, "N_penalty": 1e5, "penalty": "linear"},
        "grid": MOVED,
    },
    "formulas": {
        "formulas": {"index": "ci(1 / (1/snr + c_D / (c * g^2)))"},
        "receptors": {"K_D": {"min": 1, "max": 3000}},
        "grid": MOVED | {"c_D": [0.01, 1]},
    },
    "stretched menu": {"receptors": {"K_D": [3, 9, 50]}, "grid": MOVED | {"K_ratio": [300, 2000], "g": [0.03, 0.08]}},
}


def sweep_of(name):
    return hs.run(SPECS[name] | {"environment": {"samples": C, "weights": COUNTS, "g": G}})


@pytest.fixture(scope="module")
def eight():
    ds = hs.run(EIGHT).squeeze()
    return ds, hs.bootstrap(ds, 40)


@pytest.mark.parametrize("name", SPECS)
def test_a_draw_is_a_plain_solve_of_its_samples_and_is_scored_on_the_others(name):
    ds, full = sweep_of(name), hs.Samples(C, COUNTS, G)
    last = {axis: -1 for axis in ds.status.dims if axis != "R"}
    boot, cell, gains = hs.bootstrap(ds, 3, seed=5).isel(last), ds.isel(last), []
    c = cell.c_star.item() * (np.array(C) / full.c_star) ** (cell.sigma_mu.item() / full.sigma_mu)
    g = np.array(G) * (cell.g.item() / full.g if "g" in cell else 1)
    spec = json.loads(json.dumps(SPECS[name]))
    spec["grid"] = {axis: cell[axis].values for axis in spec["grid"] if axis in ("R", "rho", "K_ratio", "c_D")}
    for number in range(3):
        one, found = draw(full, measurements_of(full), 5, number), boot.sel(resample=number)
        drawn, left = (
            hs.run(spec | {"environment": {"samples": c, "g": g, "weights": weights}}).squeeze()
            for weights in (one.drawn, one.held_out)
        )
        for variable in set(found.data_vars) - {"held_out_gain"}:
            np.testing.assert_allclose(found[variable], drawn[variable], rtol=1e-6, atol=1e-9, err_msg=variable)
        scores, physics = [], spec.get("model", {})
        for R in (1, 2, 3):
            mix = found.sel(R=R)
            N = mix.N_opt.item() if "N_opt" in mix else None
            value = hs.score(left.sel(R=R), mix.K_D, mix.fraction, N=N).mean_ci.item()
            cost = (N - physics["N"]) / physics["N_penalty"] if N else 0
            scores.append(value - cost if "penalty" in physics else value * np.exp(-cost))
        np.testing.assert_allclose(found.held_out_gain, np.subtract(scores, scores[0]), rtol=0, atol=1e-8)
        gains.append(found.held_out_gain[-1])
    assert np.abs(gains).max() > 1e-3


@pytest.mark.parametrize("size", [20, 400])
def test_so_is_a_draw_of_samples_with_one_g(size):
    full = hs.Samples(np.random.default_rng(0).lognormal(3, 3, size))
    spec = EIGHT | {"model": {"g": 0.03}, "environment": {"samples": full.values}}
    found, one = hs.bootstrap(hs.run(spec), 1).squeeze(), draw(full, measurements_of(full), 0, 0)
    plain = hs.run(spec | {"environment": {"samples": np.repeat(full.values, one.drawn.astype(int))}}).squeeze()
    np.testing.assert_allclose(found.mean_ci, plain.mean_ci, rtol=0, atol=1e-9)
    np.testing.assert_allclose(found.K_D, plain.K_D, rtol=1e-5)


@pytest.mark.parametrize("name", ["any", "range, floating N", "stretched menu"])
def test_neither_the_slice_nor_the_threads_nor_n_change_a_draw(name):
    ds = sweep_of(name)
    whole = hs.bootstrap(ds, 4, workers=3)
    assert whole.status.dims == ("resample", *ds.status.dims) and whole.fraction.dims[-1] == "type"
    along = {"c_star": xr.DataArray([1, 0, 1], dims="cell"), "R": xr.DataArray([2, 1, 0], dims="cell")}
    for part in ({"c_star": 1, "sigma_mu": 0, "R": 1}, {"R": [2, 0], "type": slice(None, None, -1)}, along):
        found = hs.bootstrap(ds.isel(part), 3, workers=1)
        xr.testing.assert_identical(found, whole.isel(part).isel(resample=slice(3)))
    assert not hs.bootstrap(ds, 1, seed=1).mean_ci.equals(whole.mean_ci[:1])


def test_whole_weights_are_counts_and_others_stay_with_their_sample():
    counted, weighted = hs.Samples([1, 2], [3, 1]), hs.Samples([1, 2], [1.5, 0.25])
    draws = [draw(counted, measurements_of(counted), 0, number) for number in range(2000)]
    assert {one.drawn.sum() for one in draws} == {4}
    assert np.mean([one.drawn for one in draws], 0) == pytest.approx([3, 1], abs=0.06)
    assert np.mean([one.held_out for one in draws], 0) == pytest.approx(np.multiply([3, 1], 0.75**4), abs=0.05)
    for samples, counts in ((counted, False), (weighted, None)):
        draws = [draw(samples, measurements_of(samples, counts), 0, number) for number in range(30)]
        seen = {(*one.drawn / samples.weights, *one.held_out / samples.weights) for one in draws}
        assert seen == {(2, 0, 0, 1), (1, 1, 0, 0), (0, 2, 1, 0)}


def test_with_two_samples_a_draw_has_one_or_leaves_none_out():
    ds = hs.run(EIGHT | {"environment": {"samples": [1, 1e4]}}).squeeze().sel(R=2)
    boot = hs.bootstrap(ds, 12)
    both = boot.n_types.values == 2
    assert both.any() and np.isnan(boot.held_out_gain[both]).all() and (boot.held_out_gain[~both] == 0).all()
    assert set(np.log10(boot.K_D[~both, 0].values).round(8)) == {0, 4}


def test_a_store_with_many_samples_is_drawn_from_and_the_result_exported():
    spec = {"receptors": {"K_D": [1, 1000]}, "environment": {"samples": np.geomspace(0.1, 1e4, 1001)}}
    boot = hs.bootstrap(hs.run(spec).chunk(), 3)
    assert not boot.chunks and boot.attrs["measurements"] == 1001 and 0 < boot.fraction.std("resample").max() < 0.05
    for ending in ("csv", "nc", "mat"):
        hs.export(boot, f"b.{ending}")
    xr.testing.assert_identical(xr.load_dataset("b.nc").drop_attrs(), boot.drop_attrs())
    assert answer_of(boot.squeeze()).fraction.values == pytest.approx([0.5, 0.5])


def test_a_draw_beyond_the_limits_fails_alone_and_is_warned_of():
    ds = hs.run({"receptors": {"K_D": [1, 9]}, "environment": {"samples": C}, "grid": {"sigma_mu": [2, 199]}})
    with pytest.warns(UserWarning, match="failed or did not converge"):
        boot = hs.bootstrap(ds, 10).squeeze()
    failed = boot.status == 3
    assert failed.any("resample").values.tolist() == [False, True]
    assert boot.fraction.where(failed).isnull().all() and boot.held_out_gain.where(failed).isnull().all()
    assert (intervals(boot, 2).solved == 10 - failed.sum("resample")).all()


@pytest.mark.parametrize(
    ("environment", "arguments", "message"),
    [
        ({"modes": [{"c": 1, "sigma": 1}]}, {}, "no measurements"),
        ({"samples": [3, 3]}, {}, "a single sample, 3"),
        ({"samples": [1, 3], "weights": [1, 0.5]}, {"counts": True}, "one is 0.5"),
        ({"samples": [1, 3], "weights": [1, 1e20]}, {}, "counts=False"),
        ({"samples": [1, 3]}, {"counts": "no"}, "True or False"),
        ({"samples": [1, 3]}, {"n": 0}, "n = 0 is the number of draws"),
        ({"samples": [1, 3]}, {"seed": None}, "seed = None"),
        ({"samples": [1, 3]}, {"n": 10**13}, "Take fewer draws"),
    ],
)
def test_what_cannot_be_drawn_is_refused(environment, arguments, message):
    ds = hs.run({"receptors": {"K_D": [1, 9]}, "environment": environment})
    with pytest.raises(ValueError, match=message):
        hs.bootstrap(ds, **arguments)


@pytest.mark.parametrize("limit", [1e5, 2e6])
def test_what_would_not_fit_is_refused_with_a_slice_that_does(monkeypatch, limit):
    axes = {"c_star": np.geomspace(1, 100, 90), "sigma_mu": np.linspace(1, 3, 70), "R": [1, 2]}
    ds = hs.run({"receptors": {"K_D": [1, 9]}, "environment": {"samples": C}, "grid": axes})
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", int(limit))
    monkeypatch.setattr("analysis.numbers.bootstrap._SURELY_FITS", 0)
    with pytest.raises(ValueError, match="5 draws of 12,600 points") as caught:
        hs.bootstrap(ds, 5)
    assert limit / 10 < hs.bootstrap(eval(re.search(r"ds\.isel\(.*\)", str(caught.value))[0]), 5).nbytes < limit / 2


def test_the_result_does_not_pass_for_a_sweep(eight):
    ds, boot = eight
    assert hs.score(ds.assign(boot[["held_out_gain"]].mean("resample")), [1], [1]).mean_ci.size == 3
    for use in (
        hs.bootstrap,
        lambda ds: hs.score(ds, [1], [1]),
        lambda ds: hs.plot_response(ds.mean("resample", keep_attrs=True)),
    ):
        with pytest.raises(ValueError, match="a bootstrap's result"):
            use(boot)


def test_draws_run_side_by_side_and_only_long_work_shows_progress(eight, monkeypatch, capsys):
    together = threading.Barrier(3, timeout=30)

    def solve_together(*arguments):
        together.wait()
        return solve_draw(*arguments)

    monkeypatch.setattr("analysis.numbers.bootstrap.solve_draw", solve_together)
    hs.bootstrap(eight[0], 6, workers=3)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("analysis.numbers.bootstrap.meter", functools.partial(meter, every=0))
    for progress in (True, False):
        hs.bootstrap(eight[0], 6, workers=3, progress=progress)
        assert bool(re.search(r"points/s, 0:00:\d\d left", capsys.readouterr().err)) == progress


def test_the_figure_has_every_drawn_type_the_answer_and_the_gain_against_0(eight):
    ds, boot = eight
    figure = hs.plot(boot)["bootstrap"]
    (mixes, gains), answer, boot = figure.axes, ds.sel(R=3), boot.sel(R=3)
    drawn, own = (np.asarray(marks.get_offsets()) for marks in mixes.collections[:2])
    assert len(drawn) == boot.n_types.sum() and drawn[:, 1].sum() == pytest.approx(40)
    np.testing.assert_array_equal(own.T, [answer[name][: answer.n_types.item()] for name in ("K_D", "fraction")])
    lines = [line.get_xdata()[0] for line in gains.lines]
    assert lines == pytest.approx([0, boot.held_out_gain.mean().item(), answer.hedging_gain.item()])
    assert sum(bar.get_height() for bar in gains.patches) == boot.held_out_gain.count()
    pyplot.close(figure)
    with pytest.raises(ValueError, match="Pick one c_star and one sigma_mu"):
        hs.plot(hs.bootstrap(sweep_of("any"), 1))


def solve(spec, *flags):
    return CliRunner().invoke(app, ["solve", write_spec(spec), *flags])


def test_solve_adds_the_percentiles_of_the_same_draws(eight):
    ds, boot = eight
    found = json.loads(solve(EIGHT, "--bootstrap", "40", "--json").stdout)[2]["bootstrap"]
    boot = boot.sel(R=3)
    alike = boot.isel(resample=boot.n_types == ds.n_types.sel(R=3))
    assert 0 < found["alike"] == alike.sizes["resample"] < found["solved"] == found["draws"] == 40
    assert found["mean_ci"] == pytest.approx(np.quantile(boot.mean_ci, [0.05, 0.95]))
    assert found["held_out_gain"] == pytest.approx(boot.held_out_gain.mean())
    for name in ("K_D", "fraction"):
        assert found[name][1] == pytest.approx(np.quantile(alike[name][:, 1], [0.05, 0.95]))
    result = solve(EIGHT, "--bootstrap", "40", "--at", "R=3")
    text = result.stdout
    assert f"held_out_gain  {found['held_out_gain']:.3g}\n" in text and max(map(len, text.splitlines())) <= 100
    assert "% [{:.3g}, {:.3g}] at".format(*np.multiply(100, found["fraction"][1])) in text
    assert "nM [{:.4g}, {:.4g}]".format(*found["K_D"][1]) in text and "--bootstrap" not in result.stderr
    assert found["alike"] >= 36 and "in doubt" not in text


def test_a_menu_has_its_percentiles_over_all_draws_and_no_doubt_where_they_agree():
    spec = {"receptors": {"K_D": [1, 1000], "names": ["a" * 100, "B"]}, "grid": {"R": [1, 2]}}
    spec |= {"environment": {"samples": [1, 2, 3, 4, 5, 6, 7, 3000]}, "model": {"N_penalty": 1e6}}
    boot = hs.bootstrap(hs.run(spec).squeeze(), 60).sel(R=2)
    found = json.loads(solve(spec, "--bootstrap", "60", "--json").stdout)[1]["bootstrap"]
    assert found["alike"] < 50 and found["fraction"][0] == pytest.approx(np.quantile(boot.fraction[:, 0], [0.05, 0.95]))
    text = solve(spec, "--bootstrap", "60").stdout
    assert ["in doubt" in block for block in text.split("\n\n")] == [False, True, False]
    assert f"The number of types is in doubt: only {found['alike']} of 60 draws use 2, as this mix does." in text
    assert max(map(len, text.splitlines())) <= 100 and "too narrow" not in text


@pytest.mark.parametrize(("weights", "few"), [([10, 9], True), ([10, 10], False), ([10, 10.5], True)])
def test_solve_points_to_it_with_fewer_than_ten_measurements_a_type(weights, few):
    result = solve({"receptors": {"K_D": [1, 9]}, "environment": {"samples": [1, 30], "weights": weights}}, "--json")
    assert ("--bootstrap" in result.stderr) == few and "bootstrap" not in json.loads(result.stdout)[0]


@pytest.mark.parametrize(
    ("table", "draws", "message"),
    [
        ({"samples": [3]}, 9, "a single sample"),
        ({}, 9, "no samples"),
        ({"samples": [1, 3], "weights": [1, 1e20]}, 9, "10,000,000. If they are not counts, scale them"),
        ({"samples": [1, 3]}, 10**13, "of memory here. Take fewer draws, or pick some points with --at."),
    ],
)
def test_solve_refuses_what_cannot_be_drawn_in_its_own_terms(table, draws, message):
    spec = {"receptors": {"K_D": [1, 9]}, "environment": table, "grid": {"c_star": 1, "sigma_mu": 0}}
    result = solve(spec, "--bootstrap", str(draws))
    assert result.exit_code == 2 and message in result.stderr and not result.stdout
