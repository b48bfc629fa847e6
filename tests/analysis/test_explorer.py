"""The interactive page, used in a real browser and held to the store."""

import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from browser import chromium
from dask.callbacks import Callback
from helpers import REFERENCE, fill, log_axis, small_spec
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from problems import EVERY_KIND, two_values_of, using
from processes import until
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from stores import GRID, STORES
from typer.testing import CliRunner

import hedgesweep
from analysis.explorer.plots import UNSOLVED
from analysis.numbers.slices import types_that_matter
from hedge_model.model.formulas.tree import OPERATIONS
from hedge_model.model.parameters import DEFAULTS
from sweep.cli import app
from sweep.cli.sweeps import EXAMPLES

pytestmark = pytest.mark.xdist_group("browser")
RANGE = {"receptors__K_D": {"min": 1, "max": 1000}, "grid__R": [1, 2, 3]}


@pytest.fixture(scope="module")
def _session():
    with chromium() as session:
        yield session


@pytest.fixture
def browser(_session):
    yield _session
    assert _session.faults() == []


def explored(browser, changes=None, only=None, store="s.zarr", at=()):
    if changes is not None:
        fill(small_spec(**changes), store, only)
    result = CliRunner().invoke(app, ["explore", store, "--out", "page.html", *at])
    assert result.stdout == "page.html\n", result.output
    browser.open("page.html")
    return hedgesweep.open_dataset(store).load()


def shown(browser, ds, **options):
    hedgesweep.explore(ds, **options).save("page.html")
    browser.open("page.html")


def selected(browser, ds=None):
    """By running the page's line of Python."""
    return eval(browser.element("python").get_attribute("value"), {"hs": hedgesweep, "ds": ds}).load()


def the_map(browser, shape):
    return np.array(browser.data("tiles")["value"], float).reshape(shape)


def saved_picture(browser):
    browser.driver.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(Path.cwd())}
    )
    browser.element("save").click()
    until(Path("hedgesweep.png").exists)
    return imread("hedgesweep.png")


def share_of(picture, colour):
    return (abs(picture[..., :3] - to_rgb(colour)).max(-1) < 2 / 255).mean()


def assert_shows_its_point(browser, single=None):
    cell, text, curves = selected(browser), browser.text("details"), browser.data("curves")
    used = cell.fraction.values > 0
    mix = np.array(re.findall(r"([\d.e-]+)% at K_D = ([\d.e+-]+)", text), float)
    np.testing.assert_allclose(mix, np.transpose([100 * cell.fraction.values[used], cell.K_D.values[used]]), rtol=1e-3)
    assert float(re.search(r"mean_ci = ([\d.e-]+)", text)[1]) == pytest.approx(cell.mean_ci.item(), rel=1e-5)
    np.testing.assert_allclose(curves["mix"], hedgesweep.response(cell, curves["c"]).ci, rtol=1e-4)
    if single is not None:
        one = single.sel({name: cell[name].item() for name in single.mean_ci.dims if name != "R"}).sel(R=1)
        np.testing.assert_allclose(curves["single"], hedgesweep.response(one, curves["c"]).ci, rtol=1e-4)
        told = dict(re.findall(r"(mean_ci|N_opt|objective) = ([\d.e+-]+)", text.partition("best single type")[2]))
        stored = {name: one[name].item() for name in ("mean_ci", "N_opt", "objective") if name in one}
        assert {name: float(value) for name, value in told.items()} == pytest.approx(stored, rel=1e-5)
    return cell


def test_a_menu_is_explored_by_slider_choice_click_and_hover(browser):
    ds = explored(browser, {"receptors__names": ["cAR1", "cAR2"]})
    first = assert_shows_its_point(browser, ds)
    assert first.hedging_gain == ds.hedging_gain.max() and "cAR2" in browser.text("details")
    assert "Proved" in browser.text("details") and browser.text("how").startswith("Click the map")
    np.testing.assert_equal(the_map(browser, (11, 7)), ds.hedging_gain.sel(rho=first.rho.item(), R=2).values)
    assert (
        browser.data("levels")["objective"]
        == ds.mean_ci.sel({n: first[n].item() for n in ds.mean_ci.dims[:3]}).values.tolist()
    )

    scale = "return [part('colours').low, part('colours').high]"
    browser.press("rho", Keys.HOME)
    browser.press("rho", Keys.ARROW_RIGHT + Keys.ARROW_RIGHT)
    assert browser.text("title-rho") == "rho = 100"
    np.testing.assert_equal(the_map(browser, (11, 7)), ds.hedging_gain.sel(rho=100, R=2).values)
    assert browser.run(scale) == [0, ds.hedging_gain.max()]

    browser.point_at(np.log10(100), np.log10(10), click=True)  # the axes are logarithmic
    cell = assert_shows_its_point(browser, ds)
    assert (cell.c_star, cell.sigma_mu, cell.rho) == (100, 10, 100)
    browser.point_at(0, 2)
    other = ds.sel(c_star=1, sigma_mu=100, rho=100, R=2)
    gain, index = (f"{other[name].item():.6g}" for name in ("hedging_gain", "mean_ci"))
    lines = f"c_star = 1 nM|sigma_mu = 100|rho = 100|R = 2|gain from hedging: {gain}|mean chemotactic index: {index}"
    assert browser.tooltip() == lines.split("|") and not browser.text("key-flat")
    browser.press("R", Keys.HOME)
    assert not browser.element("tooltip").is_displayed() and browser.text("key-flat") == "It is 0 all over this map."
    browser.press("R", Keys.END)

    hedges = types_that_matter(ds).sel(rho=100, R=2).values > 1
    assert len(browser.data("outline")["x0"]) == np.diff(hedges, axis=0).sum() + np.diff(hedges, axis=1).sum() > 0
    marks = "return [...part('x_marks').major_label_overrides].map(([place, label]) => [place, label.text])"
    assert browser.run(marks) == [[0, "cAR1"], [3, "cAR2"]]
    areas = np.square(browser.data("types")["size"])
    assert areas / areas.sum() == pytest.approx(cell.fraction.values)

    browser.choose("quantity", "fraction 1")
    browser.choose("y", "rho")
    np.testing.assert_equal(the_map(browser, (11, 3)), ds.fraction.sel(sigma_mu=10, R=2, type=1).values)
    browser.element("swap").click()
    browser.settle()
    np.testing.assert_equal(the_map(browser, (3, 11)), ds.fraction.sel(sigma_mu=10, R=2, type=1).values.T)
    browser.choose("y", "curves")
    assert browser.data("lines")["ys"] == ds.fraction.sel(c_star=100, sigma_mu=10, type=1).values.T.tolist()


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "page.html"
    (page := hedgesweep.explore(hedgesweep.run(small_spec()))).save(path)
    return page, path


def test_arrowing_through_one_sides_menu_leaves_the_other_alone(browser, page):
    browser.open(page[1])
    for side, other, key, expected in (
        ("x", "y", Keys.ARROW_DOWN, ["rho", "R"]),
        ("y", "x", Keys.ARROW_DOWN, ["rho", "curves"]),
        ("y", "x", Keys.ARROW_UP, ["rho", "sigma_mu", "c_star"]),
    ):
        kept = browser.element(other).get_attribute("value")
        for name in expected:
            browser.element(side).send_keys(key)
            assert [browser.element(each).get_attribute("value") for each in (side, other)] == [name, kept]


def test_the_page_explains_itself_and_its_map_is_wide_and_seamless_on_any_screen(browser, page):
    for width, least in ((400, 280), (640, 500), (800, 350), (1280, 600)):
        browser.resize(width)
        browser.open(page[1])
        assert browser.run("return view('map').frame.bbox.width") > least
        assert browser.run("return document.documentElement.scrollWidth <= document.documentElement.clientWidth")
    assert all(f"{name}, " in browser.text("terms") for name in ("c_star", "sigma_mu", "rho", "R", "k_off_T"))
    assert "Hopkins" in browser.text("credit")
    browser.choose("quantity", "mean_ci")
    browser.press("R", Keys.HOME)  # where no line is drawn over the cells
    colours = """const {frame: {bbox}} = view('map'), pen = view('map').export('png').canvas.getContext('2d');
        const row = pen.getImageData(bbox.left + 3, bbox.bottom - 20, bbox.width - 6, 1).data;
        return [...row].filter((_, i) => i % 4 == 1)"""
    green = np.array(browser.run(colours))
    assert np.ptp(green) > 20 and not ((green[1:-1] > green[:-2] + 2) & (green[1:-1] > green[2:] + 2)).any()


def test_the_response_and_the_scores_by_R_are_read_out_under_the_pointer(browser, page):
    browser.open(page[1])
    ds = hedgesweep.run(small_spec())
    best = selected(browser, ds)
    single = ds.sel({name: best[name].item() for name in ("c_star", "sigma_mu", "rho")}).sel(R=1)
    browser.point_at(3, 0.5, plot="response")
    c, *told = (float(re.search(r"[=:] (\S+)", line)[1]) for line in browser.tooltip())
    expected = [hedgesweep.response(point, [c]).ci.item() for point in (best, single)]
    assert c == pytest.approx(3, rel=0.3) and told == pytest.approx(expected, rel=6e-3)  # which has three digits
    assert browser.element("tooltip").rect["x"] > browser.element("right").rect["x"]
    browser.point_at(1.1, single.mean_ci.item(), plot="by_R")
    assert {"R = 1", f"mean chemotactic index: {single.mean_ci.item():.6g}"} < set(browser.tooltip())


def test_the_address_takes_a_value_as_the_page_prints_it(browser, page):
    browser.open(page[1])
    for text, taken in (("316.228", True), ("0.316228 nM", True), ("316.3", False), ("316.228 uM", False)):
        browser.run("location.hash = arguments[0]", f"c_star={text}")
        browser.settle()
        assert (browser.text("title-c_star").startswith(f"c_star = {text}"), not browser.text("address")) == (
            taken,
        ) * 2


def test_a_view_is_kept_in_the_address_and_saved_as_a_picture(browser, page):
    browser.open(page[1])
    browser.choose("quantity", "mean_K_D")
    browser.choose("y", "rho")
    browser.press("sigma_mu", Keys.HOME)
    view, address = (browser.text("details"), browser.data("tiles")), browser.run("return location.hash")
    browser.open(page[1], f"{address}&R=7")
    assert (browser.text("details"), browser.data("tiles")) == view and "R = 7" in browser.text("address")
    picture = saved_picture(browser)
    assert picture.shape[0] > 560 and share_of(picture, "#440154") > 0.02  # viridis's lowest


@pytest.mark.parametrize("block", ["switch", "policy"])
def test_without_scripts_there_is_a_still_picture_and_a_reason(browser, page, block):
    policy = """<head><meta http-equiv="Content-Security-Policy" content="default-src 'none'">"""
    Path("still.html").write_text(page[0].html.replace("<head>", policy, block == "policy"), encoding="utf-8")
    browser.driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": block == "switch"})
    try:
        browser.visit("still.html")
    finally:
        browser.driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
    still = browser.element("still")
    picture = imread(io.BytesIO(still.screenshot_as_png))
    assert "scripts have not run" in still.text and not browser.element("live").is_displayed()
    assert share_of(picture, "#ffffd9") > 0.02  # the colour of no gain
    assert all("Content Security Policy" in fault for fault in browser.faults())


@pytest.mark.parametrize(
    "changes",
    [
        RANGE | {"model__N_penalty": 1e5, "solver__prove": True, "grid__c_star": [3, 30]},
        RANGE
        | {"model__sensing": "naive", "model__finite_T": True, "grid__K_ratio": [50, 1e4], "grid__k_off_T": [0.1, 3]},
        {"model__finite_T": True, "model__index": "cosine", "receptors__relative_k_off": [2, 50], "grid__rho": None},
        {"model__sensing": "naive", "model__index": "hill", "model__hill_n": 2, "grid__K_ratio": [50, 1e4]},
        {"model__sensing": "snapshot", "receptors__K_D": "any", "environment__samples": np.geomspace(1, 90, 1500) ** 2},
    ],
    ids=["floating", "naive range", "measured rates", "hill menu", "measured environment"],
)
def test_every_kind_of_model_has_its_curves_also_without_R_1(browser, changes):
    ds = explored(browser, changes)
    assert_shows_its_point(browser, ds)
    explored(browser, at=["--at", "R=2"])
    browser.press("c_star", Keys.END)
    browser.press("sigma_mu", Keys.HOME + Keys.ARROW_RIGHT * 3)
    cell = assert_shows_its_point(browser, ds)
    density = {name: np.array(values) for name, values in browser.data("density").items()}
    x = np.log(density["left"] * density["right"]) / 2
    mean = np.average(x, weights=density["top"])
    assert mean == pytest.approx(np.log(cell.c_star.item()), abs=0.1)
    assert np.average((x - mean) ** 2, weights=density["top"]) ** 0.5 == pytest.approx(cell.sigma_mu.item(), rel=0.03)
    bound = cell.gap if "gap" in cell else cell.headroom
    unproved = bound > 1e-8 and "receptors__relative_k_off" not in changes
    assert ("Not proved" in browser.text("details")) == ("prove = true" in browser.text("details")) == unproved


@pytest.mark.parametrize("keys", EVERY_KIND.values(), ids=EVERY_KIND)
def test_the_curves_follow_every_kind_and_every_parameter_of_the_tables(browser, keys):
    axes = {name: two_values_of(name) for name in DEFAULTS}
    grid = axes | {"c_star": 30, "sigma_mu": 4, "K_ratio": [50, 900], "R": [1, 2]}
    fill({"model": keys, "receptors": {"K_D": {"min": 1, "max": 9}}, "grid": grid}, "s.zarr")
    ds = explored(browser)
    for key in (Keys.HOME, Keys.END):
        for name in (name for name in (*axes, "K_ratio") if browser.element(f"slider-{name}").is_displayed()):
            browser.press(name, key)
        assert_shows_its_point(browser, ds)


def test_the_curves_follow_every_operation_of_a_formula(browser):
    steps = {f"{key}_{i}": text for i, name in enumerate(OPERATIONS) for key, text in using(name).items()}
    sums = {key: " + ".join(step for step in steps if step.startswith(key)) for key in ("signal", "index")}
    formulas = steps | {key: f"({text}) / {len(OPERATIONS)}" for key, text in sums.items()}
    grid = {"c_star": 30, "sigma_mu": [1, 4], "R": [1, 2]}
    fill({"formulas": formulas, "receptors": {"K_D": [1, 1000]}, "grid": grid}, "s.zarr")
    assert_shows_its_point(browser, explored(browser))


def test_the_example_of_an_averse_cell_is_explored_in_its_objective(browser):
    fill(EXAMPLES / "risk.toml", "s.zarr")
    ds = explored(browser)
    point = assert_shows_its_point(browser)
    assert point.risk_aversion == 3 and "Proved" in browser.text("details") and "N_opt" not in browser.text("details")
    told = [float(text) for text in re.findall(r"objective = ([\d.e-]+)", browser.text("details"))]
    assert told == pytest.approx([float(point.objective), float(point.objective - point.hedging_gain)], rel=1e-5)
    page = browser.run("return document.body.textContent")
    assert "highest objective, a power mean of the" in page and "adds to the objective" in browser.text("meaning")
    browser.choose("quantity", "objective")
    browser.choose("y", "risk_aversion")
    shown = ds.objective.sel(sigma_mu=float(point.sigma_mu))
    np.testing.assert_equal(the_map(browser, (51, 3)), shown.squeeze().values)


@pytest.mark.parametrize("rows", [5, 1200])
def test_the_curves_have_each_types_own_values_and_the_typical_ones_of_the_samples(browser, rows):
    dice = np.random.default_rng(0)
    samples = {"environment__samples": dice.lognormal(0, 1, rows), "environment__top": dice.uniform(0.5, 1, rows)}
    ds = explored(browser, GRID | STORES["placed"] | samples)
    assert assert_shows_its_point(browser, ds).n_types > 1
    page = browser.run("return document.body.textContent")
    assert "size = 1, 0.5, 4 by type" in page and "each with its top" in page


def test_an_example_with_formulas_has_its_parameter_on_the_map(browser):
    fill(EXAMPLES / "background.toml", "s.zarr")
    ds = explored(browser)
    assert (browser.element("x").get_attribute("value"), browser.element("y").get_attribute("value")) == (
        "sigma_mu",
        "b",
    )
    np.testing.assert_equal(the_map(browser, (51, 41)), ds.hedging_gain.squeeze().values)
    for key in (Keys.END, Keys.ARROW_LEFT * 20):
        browser.press("b", key)
        point = assert_shows_its_point(browser)
    assert browser.text("title-b") == "b = 10 nM" and point.b == 10 and "Proved" in browser.text("details")
    assert "signal = (c / (c + b))^2 * p * q" in browser.text("model") and "headroom" in browser.text("quantity")


def test_a_formula_is_called_proved_only_at_the_points_that_have_a_bound(browser):
    grid = {"c_star": 30, "sigma_mu": [1, 4], "n": [0.5, 2]}
    fill({"formulas": {"index": "ci(snr^n)"}, "receptors": {"K_D": [1, 1000]}, "grid": grid}, "s.zarr")
    explored(browser)
    for key, words in ((Keys.HOME, "Proved"), (Keys.END, "No bound is known")):
        browser.press("n", key)
        assert words in browser.text("details")


def test_every_operation_and_any_name_of_a_parameter_reach_the_page(browser):
    formulas = {
        "signal": "tanh(k * c/K) * log1p(K/c) / sqrt(1 + expm1(c / (c + K))) * exp(x) * exprel(log(τ))",
        "index": "1 - (1 - ci(snr * lambda))^(2.5 - -g * method)",
    }
    axes = {"x": [-2, -1, 0.5], "τ": [1, 2], "lambda": [0.5, 1], "method": 3, "rho": 9, "R": [1, 2]}
    grid = {"c_star": 30, "sigma_mu": [1, 4], **axes}
    fill({"formulas": formulas, "receptors": {"K_D": {"min": 1, "max": 1000}}, "grid": grid}, "s.zarr")
    ds = explored(browser)
    for name in ("x", "τ", "lambda"):
        browser.press(name, Keys.HOME + Keys.ARROW_RIGHT)
    browser.choose("y", "τ")
    assert assert_shows_its_point(browser, ds).x == -1
    assert "No bound is known" in browser.text("details") and "headroom" not in browser.text("quantity")
    browser.open("page.html", "#" + browser.run("return location.hash.slice(1)"))
    assert (
        selected(browser).x == -1 and browser.element("y").get_attribute("value") == "τ" and not browser.text("address")
    )


def test_the_page_says_which_model_it_shows_and_how_it_counts_types(browser):
    changes = RANGE | {"model__sensing": "snapshot", "model__index": "cosine", "receptors__units": "$M"}
    ds = explored(browser, changes | {"model__N_penalty": 1e5, "grid__c_star": [3, 30]})
    assert_shows_its_point(browser, ds)
    assert browser.text("model").startswith("Model: snapshot; scored by the cosine of the error; K_D from 1 to 1000 $M")
    browser.choose("quantity", "n_types")
    assert browser.text("model").endswith(
        "rho has no effect, since snapshot sensing does not depend on it."
    ) and "add under" in browser.text("meaning")
    explored(browser, at=["--at", "R=3"])  # which cannot tell what the third type adds
    browser.choose("quantity", "n_types")
    assert "of the receptors" in browser.text("meaning")


def test_one_long_axis_is_shown_as_curves(browser):
    ds = explored(browser, RANGE | {"grid__c_star": 30, "grid__sigma_mu": [0, 0.5, 1, 3, 10, 30], "grid__rho": 30})
    assert browser.data("lines")["ys"] == ds.hedging_gain.squeeze().values.T.tolist()
    browser.point_at(browser.data("lines")["xs"][0][0], 0.001, click=True)
    assert assert_shows_its_point(browser, ds).sigma_mu == 0
    browser.choose("quantity", "mean_ci")
    for height, R in ((0.55, 1), (0.75, 3)):  # below and above all three
        browser.point_at(1, height, click=True)
        cell = assert_shows_its_point(browser, ds)
        assert (cell.sigma_mu, cell.R) == (10, R)


def test_a_long_curve_of_a_small_index_over_two_decades_can_be_read(browser):
    grid = {"grid__c_star": log_axis(1e5, 1e7, 1000), "grid__sigma_mu": 1, "grid__rho": None, "store__chunks": None}
    ds = explored(browser, RANGE | grid | {"model__sensing": "snapshot", "grid__R": list(range(1, 10))})
    browser.choose("quantity", "mean_ci")
    lines = browser.data("lines")
    assert lines["ys"] == ds.mean_ci.squeeze().values.T.tolist() and len(set(lines["colour"])) == 9
    assert ds.mean_ci.max() < browser.run("return part('map').y_range.end") < 1.1 * ds.mean_ci.max() < 0.5
    ticks = np.array(browser.run("return part('x_axis').ticker.ticks"))
    np.testing.assert_allclose(10**ticks, [1e5, 2e5, 5e5, 1e6, 2e6, 5e6, 1e7])


def test_pending_failed_and_unconverged_cells_are_told_apart(browser):
    fill(small_spec(grid__rho=10), "s.zarr", slice(4))
    ds = hedgesweep.open_dataset("s.zarr").load()
    ds.status[0, 0], ds.status[0, 1] = 2, 3
    shown(browser, ds)
    status = ds.status.sel(R=2).squeeze().values
    assert (np.isnan(the_map(browser, status.shape)) == (status != 1)).all() and (status == 0).any()
    picture, height = saved_picture(browser), browser.run("return part('map').height")
    for code, (name, colour, _) in UNSOLVED.items():
        assert len(browser.data(name)["left"]) == (status == code).sum()
        assert share_of(picture[:height], colour) > 0.001 and share_of(picture[height:], colour) > 0, (
            name
        )  # and its key
    for axis, keys, words in (
        ("c_star", Keys.END, ": pending"),
        ("c_star", Keys.HOME, ": "),
        ("sigma_mu", Keys.HOME, ": not converged"),
        ("sigma_mu", Keys.ARROW_RIGHT, ": failed"),
    ):
        browser.press(axis, keys)
        assert words in browser.text("details")
    assert "roved" not in browser.text("details") and "%" not in browser.text("details")
    browser.press("c_star", Keys.END)
    start, end = browser.run("return [part('response').x_range.start, part('response').x_range.end]")
    assert start * end == pytest.approx(1e4**2) and browser.data("density")["top"] and not browser.data("curves")["c"]


COUNT_CANVASES = """<head><script>
const canvases = new Set(), { getContext } = HTMLCanvasElement.prototype;
HTMLCanvasElement.prototype.getContext = function (...given) {
  canvases.add(this);
  return getContext.apply(this, given);
};
</script>"""


def test_unsolved_points_do_not_each_get_a_canvas(browser):
    """That froze the page of a large, half-finished store."""
    ds = hedgesweep.run(small_spec(grid__sigma_mu=log_axis(0.1, 3, 100), grid__rho=10, store__chunks=None))
    ds.status[1:4], ds.status[4:7], ds.status[7:] = 0, 2, 3
    Path("page.html").write_text(hedgesweep.explore(ds).html.replace("<head>", COUNT_CANVASES, 1), encoding="utf-8")
    browser.open("page.html")
    assert 0 < browser.run("return canvases.size") < 300  # of 1,000 such points. Labels take about a hundred.


def test_a_dataset_that_was_sliced_masked_and_added_to(browser):
    fill(small_spec(grid__K_ratio=[50, 1e4]), "s.zarr")
    ds = hedgesweep.open_dataset("s.zarr").sel(rho=10, K_ratio=50).load()
    ds = ds.assign(mine=-np.log(ds.c_star), remark="text").where(ds.sigma_mu < 50)
    shown(browser, ds)
    assert selected(browser, ds).hedging_gain == ds.hedging_gain.max()
    browser.choose("quantity", "mine")
    np.testing.assert_equal(the_map(browser, (11, 7)), ds.mine.transpose("c_star", "sigma_mu").values)
    assert browser.run("return part('colours').low") == ds.mine.min()
    shown(browser, ds, store=Path("s.zarr"))
    assert assert_shows_its_point(browser).K_ratio == 50
    with pytest.raises(ValueError, match="lost its coordinate K_ratio"):
        hedgesweep.explore(ds.drop_vars("K_ratio"))


def test_a_store_of_format_1(browser):
    shutil.copytree(REFERENCE / "format1.zarr", "old.zarr")
    explored(browser, store="old.zarr")
    assert assert_shows_its_point(browser).format_version == 1


def test_units_names_and_paths_stay_text(browser):
    nasty = '</script><img src=x onerror="window.hit=1">$$x$$ \\(@{'
    Path("a<").mkdir()
    store = "a</script><b>'\"$$y$$.zarr"
    explored(browser, {"receptors__units": nasty, "receptors__names": [nasty, "<!--"]}, store=store)
    browser.choose("quantity", "fraction 0")
    browser.point_at(1, 1)
    assert nasty in browser.tooltip()[0] and browser.text("details").count(nasty) >= 3 and store in browser.driver.title
    assert json.loads(browser.text("spec"))["receptors"]["units"] == nasty and nasty in browser.text("title-c_star")
    assert selected(browser).c_star.units == nasty and browser.run("return window.hit") is None


def test_the_line_of_python_is_copied(browser, page):
    browser.open(page[1])
    line = browser.element("python")
    expected = line.get_attribute("value")
    browser.element("copy").send_keys(Keys.ENTER)
    browser.settle()
    browser.run("arguments[0].readOnly = false", line)
    line.send_keys(Keys.END, Keys.CONTROL, "v")
    assert line.get_attribute("value") == 2 * expected


def test_a_notebook_shows_the_same_page_or_if_untrusted_a_picture(browser, page):
    output = page[0]._repr_html_()
    Path("notebook.html").write_text(f'<!doctype html><meta charset="utf-8">{output}', encoding="utf-8")
    browser.visit("notebook.html")
    frame = browser.driver.find_element(By.TAG_NAME, "iframe")
    browser.driver.switch_to.frame(frame)
    assert browser.wait("return document.getElementById('python').value").startswith("ds.sel(c_star=")
    browser.press("R", Keys.HOME)
    browser.driver.switch_to.default_content()
    assert frame.size["height"] > 900 and not browser.driver.find_elements(By.TAG_NAME, "img")
    assert browser.faults() == []
    Path("untrusted.html").write_text(output.partition("</iframe>")[2], encoding="utf-8")
    browser.visit("untrusted.html")
    assert browser.run("return document.images[0].naturalWidth > 500 && document.body.innerText.includes('trust')")


def test_a_large_store_is_thinned_to_fit_and_says_so(browser):
    grid = {
        "grid__c_star": log_axis(1, 1e3, 700),
        "grid__sigma_mu": log_axis(0.1, 3, 150),
        "grid__rho": log_axis(2, 99, 12),
    }
    ds, rng = hedgesweep.run(small_spec(**grid, store__chunks=None)), np.random.default_rng(0)
    for name in ("mean_ci", "hedging_gain", "headroom", "fraction"):  # so that nothing can be compressed
        ds[name].values = rng.random(ds[name].shape)
    sizes = []
    with Callback(posttask=lambda key, result, *rest: sizes.append(getattr(result, "size", 0))):
        hedgesweep.explore(ds.chunk(c_star=50)).save("page.html")
    assert 15e6 < Path("page.html").stat().st_size < 25e6 and 0 < max(sizes) < ds.mean_ci.size / 2
    browser.open("page.html")
    assert re.search(r"Thinned to fit: this page has \d+ of the 700 values of c_star", browser.text("how"))
    browser.press("c_star", Keys.END)
    assert browser.text("title-c_star") == "c_star = 1000 nM"


def test_what_is_not_a_sweeps_grid_is_refused():
    ds = hedgesweep.run(small_spec())
    sliced = ds.sel(c_star=xr.DataArray([1, 10])), ds.isel(c_star=slice(0)), ds.where(ds.fraction > 0)
    for other in (hedgesweep.gains(ds), hedgesweep.fewest_types(ds), *sliced):
        with pytest.raises(ValueError, match="slice of it"):
            hedgesweep.explore(other)
    assert "must end in .html" in CliRunner().invoke(app, ["explore", "s.zarr", "--out", "s.toml"]).stderr
