"""What a figure says of itself is true, and can be left out."""

import itertools
import re

import numpy as np
import pytest
from drawings import assert_labels_fit, caption_of, drawn, lines, panels
from helpers import ROOT, command, dataset, log_axis, small_spec
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.image import imread

import hedgesweep as hs
from analysis.description.axes import tick_labels
from analysis.figures.overview import overview

POINT = {"c_star": 100, "sigma_mu": 4, "rho": 10}


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def ds():
    return hs.run(small_spec(grid__rho=10))


def test_a_difference_is_not_labelled_as_the_index(ds):
    other = hs.run(small_spec(grid__rho=10, model__N=1e3))
    for difference in (other - ds, (other.mean_ci - ds.mean_ci).to_dataset()):
        mesh = hs.plot_map(difference.sel(R=2), "mean_ci")
        assert mesh.colorbar.ax.get_ylabel() == "computed from mean_ci" and mesh.get_clim()[0] < 0
    gained = (ds.mean_ci - other.mean_ci).sel(R=2).squeeze()
    for difference, name in ((ds - other, "mean_ci"), (ds.assign(more=ds.mean_ci - other.mean_ci), "more")):
        mesh = hs.plot_map(difference.sel(R=2), name)
        assert mesh.colorbar.ax.get_ylabel() in ("computed from mean_ci", "more")
        np.testing.assert_equal(drawn(mesh.axes), gained.values.T)
    named = gained.assign_attrs(long_name="what N adds")
    assert hs.plot_map(named.to_dataset(), "mean_ci").colorbar.ax.get_ylabel() == "what N adds"


@pytest.mark.parametrize(
    "compute", [lambda a, b: a - b, lambda a, b: b - a, lambda a, b: a / b, lambda a, b: 100 * (b - a) / a]
)
def test_arithmetic_on_whole_sweeps_is_drawn_at_every_point_within_its_colours(ds, compute):
    result = compute(ds, hs.run(small_spec(grid__rho=10, model__N=1e3)))
    expected, figure = result.mean_ci.sel(R=2).squeeze().values.T, hs.plot(result)["mean_ci"]
    for ax in (panels(figure)[0], hs.plot_map(result.sel(R=2), "mean_ci").axes):
        np.testing.assert_equal(drawn(ax), expected)
        lo, hi = ax.collections[0].get_clim()
        assert lo <= expected.min() < expected.max() <= hi and not ax.patch.get_hatch()
    assert figure.get_suptitle() == "Computed from mean_ci" and "ERT" not in caption_of(figure)
    curves = hs.plot_curves(result.isel(c_star=5), "mean_ci")
    np.testing.assert_equal([line.get_ydata() for line in curves], result.mean_ci[5].squeeze().values.T)


def test_a_point_that_did_not_converge_in_one_sweep_has_no_difference(ds):
    other = ds.copy(deep=True)
    other.status[0, 0] = 2
    assert np.isnan(drawn(hs.plot_map((other - ds).sel(R=2), "mean_ci").axes)).nonzero() == ([0], [0])


def test_a_sweep_that_was_read_while_it_ran_is_no_difference(ds):
    torn = ds.copy(deep=True)
    torn.status[:3], torn.n_types[:3] = 0, 0
    assert hs.plot(torn)["mean_ci"].get_suptitle() == "Mean chemotactic index"


def test_a_masked_sweep_is_drawn_with_its_mask_and_a_stacked_one_is_refused(ds):
    masked = ds.where(ds.c_star > 100)
    ax = panels(hs.plot(masked)["hedging_gain"])[0]
    np.testing.assert_equal(drawn(ax), masked.hedging_gain.sel(R=2).squeeze().values.T)
    assert ax.patch.get_hatch()
    with pytest.raises(ValueError, match="unstack"):
        hs.plot(ds.stack(both=["c_star", "sigma_mu"]))


def test_where_N_floats_the_legend_ranks_mixes_as_score_does():
    ds = hs.run(small_spec(model__N_penalty=1e5, **{f"grid__{name}": value for name, value in POINT.items()}))
    mix = {"K_D": [1, 1000], "fraction": [2, 1], "N": 2e5}
    figure = hs.plot(ds, **mix)["response"]
    given, best = (float(re.search(r"(\S+) after paying", label)[1]) for label in lines(panels(figure)[0]))
    assert best - given == pytest.approx(hs.score(ds, **mix).shortfall.sel(R=2).item(), abs=1e-3)
    assert_labels_fit(figure)


def test_a_title_is_short_and_names_what_is_shown_and_the_caption_has_the_model(ds):
    figures = overview(ds)
    assert figures["hedging_gain"].get_suptitle() == "Gain from hedging"
    assert len({figure.get_suptitle() for figure in figures.values()}) == len(figures)
    for figure in figures.values():
        assert len(figure.get_suptitle()) < 40 and "scored by the chemotactic index" in caption_of(figure)
        assert_labels_fit(figure)


def test_both_can_be_dropped(ds):
    samples = hs.run({"receptors": {"K_D": [1, 99]}, "environment": {"samples": [1, 3, 90]}, "grid": {"R": 2}})
    bare = [hs.plot(ds, title=False), hs.plot(samples, title=False), hs.plot(hs.bootstrap(samples, 9), title=False)]
    for figure in itertools.chain(*(figures.values() for figures in bare)):
        assert not figure.get_suptitle() and not caption_of(figure)
        assert_labels_fit(figure)
    dataset(small_spec(grid__rho=10), "s.zarr")
    assert (
        command("plot", "s.zarr").exit_code == command("plot", "s.zarr", "--no-title", "--out", "bare").exit_code == 0
    )
    assert len(imread("bare/mean_ci.png")) < len(imread("s-figures/mean_ci.png"))


def test_an_R_is_left_out_only_where_it_scores_as_the_caption_says():
    ds = hs.run(small_spec(grid__rho=[10, 100], grid__R=[1, 2, 3], receptors__K_D=[1, 30, 1000]))
    for name, figure in overview(ds).items():
        left_out = re.search(r"not shown: \$R\$ = ([\d, and]+), which scores within 1%", caption_of(figure))
        for R in map(int, re.findall(r"\d", left_out[1]) if left_out else []):
            assert (ds.mean_ci.sel(R=R) >= 0.99 * ds.mean_ci.sel(R=3)).all(), name
    assert (1 - ds.mean_ci.sel(R=1) / ds.mean_ci.sel(R=3)).max() > 0.03
    assert any("$R$ = 1" in ax.get_title() for ax in panels(overview(ds)["mean_ci"]))


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({}, "$c$ as sampled"),
        ({"c_star": [3, 30, 300]}, "$c$ from samples, shifted to $c_*$"),
        ({"c_star": [3, 30], "sigma_mu": 1}, r"shifted to $c_*$ and stretched to $\sigma_\mu$"),
    ],
)
def test_samples_that_were_moved_are_not_called_as_sampled(grid, words):
    ds = hs.run({"receptors": {"K_D": [1, 99]}, "environment": {"samples": [1, 3, 90]}, "grid": grid})
    for figure in overview(ds).values():
        assert words in caption_of(figure) and ("as sampled" in caption_of(figure)) == (not grid)


def test_nor_are_those_of_the_cruise():
    for figure in overview(hs.run(ROOT / "sweep/examples/cruise.toml")).values():
        assert "shifted" in caption_of(figure) and "as sampled" not in caption_of(figure)


def test_a_flat_count_of_types_is_drawn_only_on_demand():
    figures = hs.plot(hs.run(small_spec(grid__rho=1, grid__sigma_mu=log_axis(0.01, 0.1, 5))))
    assert "n_types" not in figures and "mean_ci" in figures and panels(figures["n_types"])


@pytest.mark.parametrize(
    ("values", "log", "labels"),
    [
        ([0.1, 10, 1000, 1e5], True, ["$10^{-1}$", "$10^{1}$", "$10^{3}$", "$10^{5}$"]),
        ([2000, 5000, 1e4, 2e4], True, ["2,000", "5,000", "10,000", "20,000"]),
        ([0, 0.5, 1], False, ["0", "0.5", "1"]),
        ([0, 5e-5, 1e-4], False, ["0", "5×$10^{-5}$", "$10^{-4}$"]),
    ],
)
def test_an_axis_has_one_style_of_ticks(values, log, labels):
    assert tick_labels(values, log) == labels


def test_so_have_the_wide_axes_of_one_figure(ds):
    figure = overview(ds)["hedging_gain"]
    figure.draw_without_rendering()
    (ax,) = panels(figure)
    assert all(text.get_text().startswith("$10^") for text in (*ax.get_xticklabels(), *ax.get_yticklabels()))


def test_a_scored_mix_is_drawn_beside_the_best_one():
    ds = hs.run(small_spec(**{f"grid__{name}": value for name, value in POINT.items()}))
    scored = hs.score(ds, [25, 5000], [14, 1], N=2e4)
    ax = Figure().subplots()
    hs.plot_response(scored, ax)
    for each in (ax, panels(hs.plot(ds, K_D=[25, 5000], fraction=[14, 1], N=2e4)["response"])[0]):
        for (label, points), mix, name in zip(lines(each).items(), (scored, ds), ("given", "best"), strict=True):
            np.testing.assert_allclose(points[:, 1], hs.response(mix.sel(R=2), points[:, 0]).ci.squeeze())
            assert label == f"{name} mix: mean {mix.mean_ci.sel(R=2).item():.3g}"
    dataset(small_spec(grid__rho=10), "s.zarr")
    written = command("plot", "s.zarr", "--at", "c_star=100", "--at", "sigma_mu=10", "--mix", "25:14,5000:1").stdout
    assert [name.split("/")[-1] for name in written.split()] == ["response.png", "response.pdf"]


def test_several_responses_share_one_axes_under_the_callers_labels(ds):
    ax, points = Figure(layout="constrained").subplots(), {"low": hs.nearest(ds, c_star=1, sigma_mu=1)}
    points |= {"wide": hs.nearest(ds, c_star=100, sigma_mu=3), "mine": hs.score(points["low"], 30, 1)}
    for label, point in points.items():
        (line,) = hs.plot_response(point, ax, label=label)
        np.testing.assert_allclose(line.get_ydata(), hs.response(point.sel(R=2), line.get_xdata()).ci.squeeze())
    assert {text.get_text() for text in ax.get_legend().texts} == {*points, "how often $c$ is met"}
    assert len({line.get_color() for line in ax.lines}) == 3 and len(ax.patches) == 2 and not ax.texts
    assert all(ax.get_xlim()[0] <= line.get_xdata()[0] * 1.0001 for line in ax.lines)
    assert "(nM)" in ax.get_xlabel() and ax.get_ylabel() == "chemotactic index"
    other = hs.run(small_spec(grid__rho=10, model__index="cosine", receptors__units="uM"))
    hs.plot_response(hs.nearest(other, c_star=1, sigma_mu=1), ax, label="another model")
    assert "each in its sweep's units" in ax.get_xlabel() and ax.get_ylabel() == "index"
