"""What is drawn, not that a file exists."""

import itertools
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from drawings import assert_labels_fit, caption_of, drawn, lines, panels
from helpers import command, create, dataset, formula_spec, log_axis, small_spec
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.image import imread
from processes import cli
from typer.testing import CliRunner

import analysis
import sweep
from analysis.description.axes import tick_labels, ticks
from analysis.figures.overview import overview
from analysis.figures.style import PAGE
from hedge_model import Model, solve
from sweep.cli import app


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
    assert len(panels(figures["mean_ci"])) == 8


def test_each_figure_of_the_fewest_types_states_its_own_tolerance():
    ds = sweep.run({"receptors": {"K_D": "any"}, "grid": {"c_star": 10, "sigma_mu": range(6), "R": [1, 2, 3]}})
    for options, within in (({}, "0.01"), ({"tolerance": 0.02, "relative": True}, "2%")):
        chosen, ax = analysis.fewest_types(ds, **options), Figure().subplots()
        analysis.plot_branches(chosen, ax)
        assert [text.get_text() for text in ax.texts] == [rule := f"smallest $R$ within {within} of the best"]
        assert rule in caption_of(overview(chosen)["mean_ci"])
    assert "smallest $R$ within 0.1% of the best" in caption_of(overview(ds)["branches"])


def test_a_map_needs_one_slice():
    with pytest.raises(ValueError, match="Pick one rho and one R"):
        analysis.plot_map(dataset(small_spec(), "s.zarr"), "mean_ci", Figure().subplots())


@pytest.mark.parametrize(
    ("changes", "part", "count"),
    [
        ({}, None, 6),
        ({"receptors__K_D": {"min": 1, "max": 1e3}, "receptors__units": r"$\bad{ µ_"}, slice(3), 6),
        (
            {"receptors__K_D": {"min": 1, "max": 1e3}, "model__N_penalty": 1e6, "grid__R": 2, "grid__rho": 3},
            slice(0),
            1,
        ),
        ({"model__sensing": "snapshot", "grid__R": 2}, None, 1),
        ({"grid__c_star": 30, "grid__sigma_mu": [0, 1, 5], "receptors__K_D": [1, 30, 900]}, None, 3),
        ({"grid__sigma_mu": [0, 9], "grid__rho": 10, "receptors__K_D": {"min": 1, "max": 900}}, None, 2),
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
    assert len(result.stdout.split()) == 6 and Path("s-figures/fraction.pdf").read_bytes().startswith(b"%PDF")
    picture = imread("s-figures/fraction.png")
    assert picture[picture.shape[0] // 2, picture.shape[1] // 2, :3] * 255 == pytest.approx(
        [253, 231, 36], abs=1.5
    )  # all A


def test_a_map_says_its_model_names_the_K_D_and_outlines_the_cells_that_hedge():
    ds = dataset(small_spec(grid__rho=[1, 10], grid__R=[1, 2, 3], receptors__names=["cAR1", "cAR2"]), "s.zarr")
    figures = overview(ds)
    title, axes = caption_of(figures["fraction"]), panels(figures["fraction"])
    assert all(words in title for words in ("chemotactic index", "ERT", "$K_D$ = 1, 1000 nM", "not shown: $R$ = 2"))
    assert r"not shown: $\rho$ = 1, flat at 1" in title and [len(ax.lines) for ax in axes] == [0, 1]
    assert {text.get_text(): text.xy[0] for text in axes[0].texts if text.get_text() != "▾"} == {"cAR1": 1, "cAR2": 1e3}

    (counted,) = panels(figures["n_types"])
    np.testing.assert_equal(axes[1].lines[0].get_xydata(), counted.lines[0].get_xydata())

    (gain,) = panels(figures["hedging_gain"])
    assert gain.get_xlim()[0] < 0.1 and gain.get_xlim()[1] > 1e4 and gain.get_ylim()[0] < 0.1 < 100 < gain.get_ylim()[1]


def test_the_outline_of_hedging_follows_the_true_border_within_a_fraction_of_a_cell():
    grid = {"grid__c_star": log_axis(3, 300, 21), "grid__sigma_mu": log_axis(0.5, 20, 21), "store__chunks": None}
    ds = sweep.run(small_spec(model__sensing="snapshot", grid__rho=None, grid__R=[1, 2], **grid))
    line = panels(overview(ds)["hedging_gain"])[0].lines[0].get_xydata()
    c_star, sigma_mu = line[np.isfinite(line[:, 0])].T
    third = (ds.sigma_mu[1] / ds.sigma_mu[0]).item() ** (1 / 3)
    sides = []
    for across, up in ((1, third), (1, 1 / third), (third, 1), (1 / third, 1)):
        found = solve(Model(menu=(1, 1000)), c_star * across, sigma_mu * up, 2, N=1e4)
        sides.append(found.hedging_gain > 1e-3 * found.mean_ci)
    assert len(c_star) > 20 and (np.any(sides, 0) & ~np.all(sides, 0)).mean() > 0.9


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
    assert 1 <= len(set(tick_labels(found, log))) == len(found) <= most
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


@pytest.mark.parametrize("font", [8, 10])
@pytest.mark.parametrize(
    "changes",
    [
        {"receptors__K_D": [25, 5000], "receptors__names": ["cAR1", "cAR2"]},
        {"receptors__K_D": "any", "model__sensing": "snapshot", "model__N_penalty": 1e5, "grid__R": 5},
    ],
    ids=["named", "five types and a floating N"],
)
def test_a_response_fits_a_third_of_a_page_and_leaves_the_row_its_height(changes, font):
    point = sweep.run(small_spec(grid__c_star=300, grid__sigma_mu=5, grid__rho=30, **changes))
    with pyplot.rc_context({"font.size": font}):
        figure = Figure(figsize=(PAGE, 2.3), layout="constrained")
        ax = figure.subplots(1, 3)[2]
        analysis.plot_response(point, ax)
        figure.draw_without_rendering()
    boxes = [item.get_window_extent() for item in (ax.get_legend(), *ax.texts)]
    assert len(boxes) > 2 and all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert min(box.y0 for box in boxes) > ax.transData.transform((1, 1))[1]
    assert ax.xaxis.label.get_window_extent().x1 < figure.bbox.x1 and ax.bbox.height > 0.7 * figure.bbox.height


def test_a_given_mix_is_mapped_from_the_command_line_and_from_python():
    ds = dataset(small_spec(grid__rho=10), "s.zarr")
    figures = analysis.plot(ds, K_D=[25, "5 uM"], fraction=[70000, 5000], N=75000)
    expected = analysis.score(ds, [25, 5000], [14, 1], N=75000).shortfall.sel(R=2).squeeze()
    np.testing.assert_equal(drawn(panels(figures["shortfall"])[0]), expected.values.T)
    assert "93.3% at 25" in caption_of(figures["shortfall"])
    pyplot.close("all")
    words = ["plot", "s.zarr", "--mix", "25:70000,5uM:5000", "--mix-N", "75000"]
    assert "shortfall.png" in (result := CliRunner().invoke(app, words)).stdout and "amounts" not in result.stderr
    for mix, message in (("25,5000", "each type is K_D:amount"), ("25:1:2,9:1", "as K_D:amount:rate")):
        assert (result := CliRunner().invoke(app, ["plot", "s.zarr", "--mix", mix])).exit_code == 2
        assert message in result.stderr


def test_a_reordered_or_reduced_dataset_is_drawn_rightly_or_refused():
    ds = dataset(small_spec(grid__rho=10), "s.zarr")
    assert "$R$ = 2" in caption_of(overview(ds.sel(R=[2, 1]))["n_types"])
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


@pytest.mark.filterwarnings("error")
def test_a_users_parameter_is_on_any_axis_with_its_unit_and_its_formulas_are_text():
    axes = {
        "grid__b": log_axis("1 nM", "1 uM", 9),
        "grid__x_1": {"start": -2, "stop": 2, "num": 9},
        "grid__c_star": 350,
    }
    long = "ci(snr * exp(x_1))" + " * 1" * 300
    ds = dataset(formula_spec(formulas__index=long, grid__sigma_mu=2.3, store__chunks=None, **axes), "s.zarr")
    figures = overview(ds)
    (ax,) = panels(figures["hedging_gain"])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("parameter b (nM)", "parameter x_1")
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    np.testing.assert_equal(drawn(ax), ds.hedging_gain.sel(R=2).squeeze().values.T)
    for figure in figures.values():
        assert_labels_fit(figure)
    point = analysis.nearest(ds, b="10 nM", x_1=-1)
    assert set(overview(point)) == {"response"} and set(overview(ds, {"K_D": [25], "fraction": [1]}))
    assert command("plot", "s.zarr", "--at", "b=0.1uM", "--at", "x_1=-2").exit_code == 0


def test_an_axis_or_a_type_whose_name_starts_with_an_underscore_is_in_the_legend():
    spec = formula_spec(grid__c_star=350, grid__b=0, grid__R=2, store__chunks=None)
    spec["formulas"]["index"], spec["grid"]["_b"], spec["receptors"]["names"] = "ci(snr * _b)", [1, 2], ["_x", "y"]
    ds = sweep.run(spec)
    shares = ds.assign(share=ds.fraction).isel(_b=0)
    for part, quantity, by, labels in (
        (ds, "mean_ci", "_b", ["_b = 1", "_b = 2"]),
        (shares, "share", "type", ["_x", "y"]),
    ):
        ax = Figure().subplots()
        analysis.plot_curves(part, quantity, ax, by=by)
        assert [text.get_text().replace(r"$\_$", "_") for text in ax.legend().texts] == labels
        ax.figure.draw_without_rendering()


def test_the_figures_that_we_make_are_saved_with_truetype_fonts():
    ds = sweep.run(small_spec(grid__rho=10, grid__c_star=100))
    for figure in (analysis.plot(ds)["mean_ci"], analysis.plot_curves(ds, "mean_ci")[0].figure):
        figure.savefig("a.pdf")
        assert b"/CIDFontType2" in Path("a.pdf").read_bytes() and b"/Type3" not in Path("a.pdf").read_bytes()
    figure.savefig("a.eps")
    assert b"/FontType 42" in Path("a.eps").read_bytes() and pyplot.rcParams["pdf.fonttype"] == 3
    figure.set_layout_engine("none")
    for name, save in (("ours.pdf", figure.savefig), ("plain.pdf", partial(Figure.savefig, figure))):
        with PdfPages(name, metadata={"CreationDate": None}) as pages:
            save(pages, format="pdf")
    assert Path("ours.pdf").read_bytes() == Path("plain.pdf").read_bytes()  # or its text and its fonts would differ
    pyplot.close("all")


def test_an_array_or_a_further_axis_is_met_with_what_to_do(half):
    with pytest.raises(ValueError, match="to_dataset"):
        analysis.plot_map(half.mean_ci - half.headroom, "mean_ci")
    with pytest.raises(ValueError, match='x="rho"'):
        analysis.plot_map(half.isel(c_star=0, R=0), "mean_ci")
