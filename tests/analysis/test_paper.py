"""The paper's figures."""

import numpy as np
import pytest
from drawings import assert_labels_fit, drawn, lines, panels
from helpers import ROOT, dataset

from analysis import fewest_types, paper
from hedge_model import c_bal

pytestmark = pytest.mark.xdist_group("figures")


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
    K_D = fewest_types(stores["affinities"].sel(rho=10).isel(c_star=30), 1e-3, relative=True).K_D.values
    np.testing.assert_equal(np.asarray(markers.get_offsets()[:, 1]), K_D[np.isfinite(K_D)])


def test_both_rows_of_the_figure_of_affinities_count_the_same_types(figures):
    axes = panels(figures["beyond_time_averaged_affinities"])
    for above, below in zip(axes[: len(axes) // 2], axes[len(axes) // 2 :], strict=True):
        _, counts = np.unique(above.collections[0].get_offsets()[:, 0], return_counts=True)
        np.testing.assert_equal(counts, drawn(below)[:, 30])


def test_the_gradient_of_fig_5_spans_much_of_its_colours(figures):
    (shade,) = figures["fig5"].axes[0].images
    left, right = shade.to_rgba(shade.get_array())[0, [0, -1], :3]
    assert np.linalg.norm(left - right) > 0.5


def test_the_figure_of_finite_T_shows_where_the_strategy_changes(figures, stores):
    change = (stores["fig4_finite_T"].fraction - stores["fig4"].fraction).sel(rho=1000, R=2, type=0)
    np.testing.assert_equal(drawn(panels(figures["beyond_finite_T"])[7]), change.values.T)
    assert change.isel(c_star=0, sigma_mu=0) == 1
