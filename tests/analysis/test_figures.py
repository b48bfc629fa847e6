"""What is drawn, not that a file exists."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from helpers import ROOT, create, dataset, log_axis, small_spec
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.image import imread
from processes import cli
from typer.testing import CliRunner

import analysis
import sweep
from analysis import paper
from analysis.description.axes import tick_label, ticks
from analysis.figures.overview import overview
from analysis.figures.style import journal
from hedge_model import c_bal
from sweep.cli import app

pytestmark = pytest.mark.xdist_group("figures")


def panels(figure):
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def drawn(ax):
    return next(c for c in ax.collections if isinstance(c, QuadMesh)).get_array().filled(np.nan)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def assert_labels_fit(figure):
    with journal():
        FigureCanvasAgg(figure).draw()
        texts = [
            text for ax in figure.axes for text in (ax.title, ax.xaxis.label, ax.yaxis.label) if text.get_visible()
        ]
        boxes = [item.get_window_extent() for item in [*texts, *figure.texts] if item.get_text()]
        boxes += [legend.get_window_extent() for legend in figure.legends]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())


def test_a_map_draws_each_cell_at_its_place():
    ds = dataset(small_spec(grid__sigma_mu=[0, 0.1, 1, 10]), "s.zarr").sel(rho=10, R=2)
    ax = Figure().subplots()
    edges = analysis.plot_map(ds, "fraction", ax).get_coordinates()
    np.testing.assert_equal(drawn(ax), ds.fraction.isel(type=0).values.T)
    assert (np.digitize(ds.c_star, edges[0, :, 0]) == np.arange(1, 12)).all()
    assert (np.digitize(ds.sigma_mu, edges[:, 0, 1]) == np.arange(1, 5)).all()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "symlog") and "(nM)" in ax.get_xlabel()


def test_pending_and_failed_cells_look_like_neither_data_nor_each_other():
    ds = dataset(small_spec(grid__rho=10, grid__R=2), "s.zarr", slice(4))
    ds.status[0, 0] = 2
    figure = overview(ds)["mean_ci"]
    (ax,), status = panels(figure), ds.status.squeeze().values.T
    assert (np.isnan(drawn(ax)) == (status != 1)).all() and ax.patch.get_hatch()
    assert (~ax.collections[1].get_array().mask == (status == 2)).all()
    assert [text.get_text() for text in figure.legends[0].texts][-2:] == ["pending", "failed or not converged"]


def test_derived_variables_can_be_mapped():
    ds = dataset(small_spec(), "s.zarr", slice(8)).sel(rho=10)
    both = ds.sel(R=2)
    derived = {"regime": analysis.regime(both), "fractional_gain": analysis.gains(both), "R": analysis.fewest_types(ds)}
    for name, result in derived.items():
        ax = Figure().subplots()
        analysis.plot_map(result, name, ax)
        np.testing.assert_equal(drawn(ax), result[name].values.T)
    with pytest.raises(ValueError, match="Choose from"):
        analysis.plot_map(derived["regime"], "mean_ci", ax)


def test_the_branches_use_every_R_though_the_maps_show_few():
    grid = {"c_star": [1, 10], "sigma_mu": [0.5, 1, 3, 5, 7], "R": [1, 2, 3, 4, 5, 6, 7], "N": [5e4, 1e5]}
    ds = dataset({"receptors": {"K_D": "any"}, "grid": grid}, "s.zarr")
    figures = overview(ds)
    sigma = panels(figures["branches"])[0].collections[0].get_offsets()[:, 0]
    needed = analysis.fewest_types(ds, 1e-3, relative=True).n_types.sel(c_star=10, N=5e4).squeeze()
    assert np.unique(sigma, return_counts=True)[1].tolist() == needed.values.tolist() and needed.max() > 4
    assert len(panels(figures["mean_ci"])) == 6


def test_a_map_needs_one_slice():
    with pytest.raises(ValueError, match="Pick one rho and one R"):
        analysis.plot_map(dataset(small_spec(), "s.zarr"), "mean_ci", Figure().subplots())


@pytest.mark.parametrize(
    ("changes", "part", "count"),
    [
        ({}, None, 3),
        ({"receptors__K_D": {"min": 1, "max": 1e3}, "receptors__units": r"$\bad{ µ_"}, slice(3), 3),
        (
            {"receptors__K_D": {"min": 1, "max": 1e3}, "model__N_penalty": 1e6, "grid__R": 2, "grid__rho": 3},
            slice(0),
            1,
        ),
        ({"model__sensing": "snapshot", "grid__R": 2}, None, 1),
        ({"grid__c_star": 30, "grid__sigma_mu": [0, 1, 5], "receptors__K_D": [1, 30, 900]}, None, 3),
        ({"grid__sigma_mu": [0, 9], "grid__rho": 10, "receptors__K_D": {"min": 1, "max": 900}}, None, 1),
        ({"grid__rho": log_axis(1, 100, 5), "grid__R": 2, "grid__g": [0.01, 0.1]}, None, 5),
    ],
)
def test_any_store_gets_figures_of_its_own_data(changes, part, count):
    ds = dataset(small_spec(**changes), "s.zarr", part)
    figures = overview(xr.open_zarr("s.zarr"))
    axes = panels(figures["mean_ci"])
    assert len(axes) == count and ("branches" in figures) == ("receptors__K_D" in changes)
    shown = np.concatenate([drawn(ax).ravel() if ax.collections else ax.lines[-1].get_ydata() for ax in axes])
    assert np.isin(shown[np.isfinite(shown)], ds.mean_ci).all() and np.isfinite(shown).any() == (part != slice(0))
    for figure in figures.values():
        assert_labels_fit(figure)


def test_a_store_far_larger_than_memory_is_thinned_before_it_is_read():
    axes = {"grid__c_star": log_axis(1, 1e3, 10**5), "grid__sigma_mu": log_axis(0.1, 10, 10**5)}
    create(small_spec(**axes, grid__rho=3, grid__R=2, store__chunks=None), "s.zarr")
    ds, kept = xr.open_zarr("s.zarr"), []
    with Callback(posttask=lambda key, *rest: kept.append(key)):
        (ax,) = panels(overview(ds)["mean_ci"])
    assert ds.nbytes > 4e11 and drawn(ax).shape == (400, 400)
    assert len(kept) < ds.mean_ci.data.npartitions / 2


def test_the_plot_command_needs_no_display_and_no_backend():
    dataset(small_spec(), "s.zarr")
    result = cli("plot", "s.zarr", "--at", "rho=1", "--at", "R=2", env={"DISPLAY": "", "MPLBACKEND": "absent"})
    assert len(result.stdout.split()) == 8 and Path("s-figures/fraction.pdf").read_bytes().startswith(b"%PDF")
    picture = imread("s-figures/fraction.png")
    assert picture[picture.shape[0] // 2, picture.shape[1] // 2, :3] * 255 == pytest.approx(
        [253, 231, 36], abs=1.5
    )  # all A


def test_a_map_says_its_model_names_the_K_D_and_outlines_the_cells_that_hedge():
    ds = dataset(small_spec(grid__rho=[1, 10], grid__R=[1, 2, 3], receptors__names=["cAR1", "cAR2"]), "s.zarr")
    figures = overview(ds)
    title, axes = figures["fraction"].get_suptitle(), panels(figures["fraction"])
    assert all(words in title for words in ("chemotactic index", "ERT", "$K_D$ = 1, 1000 nM", "not shown: $R$ = 2"))
    assert r"not shown: $\rho$ = 1, flat at 1" in title and [len(ax.lines) for ax in axes] == [0, 1]
    assert {text.get_text(): text.xy[0] for text in axes[0].texts if text.get_text() != "▾"} == {"cAR1": 1, "cAR2": 1e3}

    (counted,) = panels(figures["n_types"])
    hedges, ends = drawn(counted) > 1, counted.lines[0].get_xydata().reshape(-1, 3, 2)[:, :2]
    np.testing.assert_equal(axes[1].lines[0].get_xydata(), counted.lines[0].get_xydata())
    assert len(ends) == np.diff(hedges, axis=0).sum() + np.diff(hedges, axis=1).sum() > 0
    for middle, (dx, _) in zip(np.sqrt(ends.prod(1)), np.ptp(ends, axis=1), strict=True):
        across = np.array([1, 1.5]) if dx else np.array([1.5, 1])
        sides = [analysis.nearest(ds, c_star=c, sigma_mu=s, rho=10, R=3) for c, s in (middle * across, middle / across)]
        assert sorted(side.hedging_gain.item() > 1e-3 * side.mean_ci.item() for side in sides) == [False, True]

    (gain,) = panels(figures["hedging_gain"])
    assert gain.get_xlim()[0] < 0.1 and gain.get_xlim()[1] > 1e4 and gain.get_ylim()[0] < 0.1 < 100 < gain.get_ylim()[1]


def test_colours_span_the_data_where_0_to_1_would_hide_it():
    ds = sweep.run(small_spec(grid__rho=10, grid__R=2, grid__sigma_mu=log_axis(3, 30, 5)))
    mesh = analysis.plot_map(ds, "mean_ci", Figure().subplots())
    assert mesh.get_clim() == (ds.mean_ci.min(), ds.mean_ci.max())


def test_thinning_keeps_both_ends_and_the_scale_of_an_axis():
    ds = analysis.gains(sweep.run(small_spec(grid__sigma_mu=np.linspace(1, 5, 1002), grid__c_star=9, grid__rho=10)))
    ax = Figure().subplots()
    x = analysis.plot_curves(ds, "absolute_gain", ax)[0].get_xdata()
    assert (x[0], x[-1], ax.get_xscale()) == (1, 5, "linear") and len(x) <= 400


@given(st.floats(-300, 300), st.floats(1e-6, 300), st.integers(4, 7), st.booleans())
def test_any_axis_gets_a_few_ticks_within_it_with_different_labels(start, decades, most, log):
    lo, hi = 10 ** (start / 2), 10 ** (start / 2 + max(decades / 2, 1e-4))
    found = ticks(lo, hi, most, log=log)
    assert 1 <= len({tick_label(value, log) for value in found}) == len(found) <= most
    assert lo - 1e-6 * (hi - lo) <= found[0] <= found[-1] <= hi * 1.00001


def test_a_few_values_are_curves_and_each_type_of_a_long_menu_has_a_panel():
    ds = dataset(
        small_spec(grid__sigma_mu=[0, 2], grid__rho=10, receptors__K_D=[1, 10, 100, 1e3], grid__R=None), "s.zarr"
    )
    axes = panels(overview(ds)["share"])
    assert [ax.get_title() for ax in axes] == ["1 nM", "10 nM", "100 nM", "1000 nM"]
    np.testing.assert_equal(
        lines(axes[2])[r"$\sigma_\mu$ = 2"][:, 1], ds.fraction.sel(sigma_mu=2, type=2).squeeze().values
    )
    ax = Figure().subplots()
    analysis.plot_map(ds, "mean_ci", ax)
    assert ax.get_yticks().tolist() == [0, 2] and ax.get_ylim() == (-1, 3)


def test_types_that_add_next_to_nothing_are_not_counted():
    ds = dataset(
        small_spec(receptors__K_D={"min": 1, "max": 1000}, grid__rho=30, grid__R=[1, 2, 3]), "s.zarr"
    ).squeeze()
    shown = drawn(panels(overview(ds)["n_types"])[0]).T
    np.testing.assert_equal(shown, analysis.fewest_types(ds, 1e-3, relative=True).n_types.values)
    assert (shown < ds.n_types.sel(R=3)).any()


def test_a_relative_tolerance_keeps_the_mix_where_the_index_is_small():
    ds = dataset(small_spec(model__sensing="snapshot", grid__c_star=30, grid__sigma_mu=1000, grid__rho=1), "s.zarr")
    assert [analysis.fewest_types(ds, relative=relative).R.item() for relative in (False, True)] == [1, 2]


@pytest.mark.parametrize(
    "changes",
    [
        {"receptors__names": ["cAR1", "cAR2"], "environment__samples": np.geomspace(1, 900, 1200)},
        {"receptors__K_D": {"min": 1, "max": 1e3}, "model__N_penalty": 1e5, "environment__shape": "loguniform"},
        {"environment__modes": [{"c": 1, "sigma": 0}, {"c": 99, "sigma": 1}], "grid__K_ratio": 500},
    ],
)
def test_one_point_gets_the_plot_of_its_response(changes):
    ds = dataset(small_spec(grid__c_star=100, grid__sigma_mu=4, grid__rho=10, **changes), "s.zarr")
    ((name, figure),) = overview(ds).items()
    (ax,) = figure.axes
    for line, R in zip(ax.lines, (2, 1), strict=True):
        np.testing.assert_allclose(line.get_ydata(), analysis.response(ds.sel(R=R), line.get_xdata()).ci.squeeze())
    density, edges, _ = ax.patches[0].get_data()
    assert np.average(np.log(edges[1:] * edges[:-1]) / 2, weights=density) == pytest.approx(np.log(100), abs=0.1)
    np.testing.assert_equal(ax.collections[0].get_offsets()[:, 0].data, ds.sel(R=2).K_D.squeeze().values)
    assert name == "response"
    assert_labels_fit(figure)


def test_a_given_mix_is_mapped_from_the_command_line_and_from_python():
    ds = dataset(small_spec(grid__rho=10), "s.zarr")
    figures = analysis.plot(ds, K_D=[25, "5 uM"], fraction=[70000, 5000], N=75000)
    expected = analysis.score(ds, [25, 5000], [14, 1], N=75000).shortfall.sel(R=2).squeeze()
    np.testing.assert_equal(drawn(panels(figures["shortfall"])[0]), expected.values.T)
    assert "93.3% at 25" in figures["shortfall"].get_suptitle()
    pyplot.close("all")
    words = ["plot", "s.zarr", "--mix", "25:70000,5uM:5000", "--mix-N", "75000"]
    assert "shortfall.png" in (result := CliRunner().invoke(app, words)).stdout and "amounts" not in result.stderr
    for mix, message in (("25,5000", "each type is K_D:amount"), ("25:1:2,9:1", "as K_D:amount:rate")):
        assert (result := CliRunner().invoke(app, ["plot", "s.zarr", "--mix", mix])).exit_code == 2
        assert message in result.stderr


def test_a_reordered_or_reduced_dataset_is_drawn_rightly_or_refused():
    ds = dataset(small_spec(grid__rho=10), "s.zarr")
    assert "$R$ = 2" in overview(ds.sel(R=[2, 1]))["n_types"].get_suptitle()
    chosen = analysis.fewest_types(ds)
    np.testing.assert_equal(drawn(panels(overview(chosen)["mean_ci"])[0]), chosen.mean_ci.squeeze().values.T)
    for other in (ds.sel(R=2, drop=True), analysis.score(ds, 5, 1)):
        with pytest.raises(ValueError, match="The Dataset lacks"):
            overview(other)


def test_every_plot_can_make_its_own_axes():
    ds = dataset(small_spec(grid__rho=10), "s.zarr")
    line = ds.sel(c_star=100)
    mesh, curves = analysis.plot_map(ds.sel(R=2), "mean_ci"), analysis.plot_curves(line, "mean_ci")
    markers, response = analysis.plot_branches(line.sel(R=2)), analysis.plot_response(line.sel(sigma_mu=10))
    assert mesh.colorbar and all(artist.axes.get_legend() for artist in (curves[0], markers, response[0]))
    assert len(pyplot.get_fignums()) == 4
    pyplot.close("all")


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    return {name: dataset(ROOT / f"sweep/examples/{name}.toml", folder / name) for name in paper.SWEEPS}


@pytest.fixture(scope="module")
def figures(stores):
    return dict(paper.figures(stores))


def test_nothing_overlaps_in_the_papers_figures(figures):
    assert {f"fig{n}" for n in range(1, 10)} < set(figures)
    for figure in figures.values():
        assert_labels_fit(figure)


def test_fig1(figures, stores):
    top, bottom = panels(figures["fig1"])
    np.testing.assert_equal(drawn(bottom), stores["fig1"].fraction.squeeze().isel(type=0).values.T)
    assert sorted(points[0, 0] for points in lines(bottom).values()) == pytest.approx([1, 1000**0.5, 1000])
    c, signal = lines(top)["all B"].T
    assert (c[signal.argmax()], signal.max()) == pytest.approx((1000, 5e4 * 0.05**2 / 64), rel=0.03)


def test_fig2(figures):
    markers = panels(figures["fig2"])[0].collections[0]
    sigma, K = markers.get_offsets().T
    values, counts = np.unique(sigma, return_counts=True)
    assert [values[counts == n][0] for n in (2, 3, 4, 5)] == pytest.approx([2.44, 4.29, 6.25, 9.10], abs=0.005)
    assert [markers.get_sizes()[sigma == value].sum() for value in values] == pytest.approx([30] * 50)
    assert np.log(K[sigma == 10]).sum() == pytest.approx(0, abs=1e-5)


def test_fig3_and_its_simulation(figures):
    curves = {name: points[:, 1] for name, points in lines(figures["fig3"].axes[0]).items()}
    c = 1000**0.5
    assert curves["ERT"][-1] == pytest.approx(5e4 * 0.05**2 * 2 / 16 * 0.5 * (c / (c + 1) + 1000 * c / (c + 1000)))
    assert (curves["naive"] <= curves["ERT / 2"]).all()
    assert curves["naive"][-1] < curves["naive, fast type only"][-1] == pytest.approx(curves["ERT / 2"][-1], rel=0.04)

    ax = figures["fig3_simulated"].axes[0]
    for name, container in zip(("ERT", "naive"), ax.containers, strict=True):
        rho, measured = container.lines[0].get_xydata().T
        two_errors = np.array([np.ptp(bar[:, 1]) / 2 for bar in container.lines[2][0].get_segments()])
        assert (abs(measured - np.interp(rho, *lines(ax)[name].T)) < 1.5 * two_errors).all()
        assert (two_errors < 0.15 * measured).all()


def test_fig4(figures, stores):
    for i, ax in enumerate(panels(figures["fig4"])[4:]):
        np.testing.assert_equal(drawn(ax), stores["fig4"].fraction.isel(rho=i, R=0, type=0).values.T)
        assert [points[0, 0] for points in lines(ax).values()] == ([c_bal(1, 1000, 10**i)] if i in (1, 2) else [])


def test_figs_5_and_6_show_a_simulated_cell(figures):
    groups = [np.asarray(c.get_offsets()) for c in figures["fig5"].axes[0].collections]
    assert np.hypot(*np.concatenate(groups).T) == pytest.approx(np.ones(48))
    assert len(groups[0]) > len(groups[1]) and len(groups[2]) < len(groups[3])  # A mostly bound, B mostly free
    traces = [line.get_xydata() for line in figures["fig6"].axes[0].lines]
    assert len(traces) == 8
    for time, level in (trace.T for trace in traces):
        assert (time[0], time[-1]) == (0, 1) and (np.diff(time) > 0).all()
        assert abs(np.diff(level[:-1])) == pytest.approx(0.6)


def test_figs_7_to_9_and_beyond(figures, stores):
    np.testing.assert_equal(drawn(panels(figures["fig7"])[1]), stores["fig7"].N_opt.squeeze().values.T)
    np.testing.assert_equal(drawn(panels(figures["fig8"])[2]), stores["fig1"].hedging_gain.squeeze().values.T)
    np.testing.assert_equal(drawn(panels(figures["fig9"])[9]), stores["fig4"].mean_ci.sel(rho=100, R=2).values.T)
    markers = panels(figures["beyond_time_averaged_affinities"])[1].collections[0]
    K_D = stores["affinities"].K_D.sel(rho=10, R=4).isel(c_star=30).values
    np.testing.assert_equal(np.asarray(markers.get_offsets()[:, 1]), K_D[np.isfinite(K_D)])


def test_the_figure_of_finite_T_shows_where_the_strategy_changes(figures, stores):
    change = (stores["fig4_finite_T"].fraction - stores["fig4"].fraction).sel(rho=1000, R=2, type=0)
    np.testing.assert_equal(drawn(panels(figures["beyond_finite_T"])[7]), change.values.T)
    assert change.isel(c_star=0, sigma_mu=0) == 1
