"""`[environment] g`, from a table to a store and on to its analysis."""

import json
import logging
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, assert_like_a_clean_run, fill, quiet_load
from tables import read, write_table

import analysis
import sweep
from analysis.description.words import model_phrases, response_name
from analysis.explorer.contents import contents, on_the_page
from hedge_model import Samples, chemotactic_index, mean_ci, snr
from sweep.planning.chunking import seconds_per_point
from sweep.spec import load

EXPECTED = Samples([2, 8, 40], g=[0.07, 0.025, 0.011])
SPEC = {
    "receptors": {"K_D": [1, 1000]},
    "environment": {"samples": [2, 8, 400], "g": [0.07, 0.025, 0.011]},
    "grid": {"R": [1, 2]},
}


@pytest.mark.parametrize(
    "text",
    [
        "c (nM),s\n2,0.07\n8,0.025\n40,0.011\n",
        "s (%),c (nM)\n7,2\n2.5,8\n1.1,40\n",
        "c (nM),s (percent)\n2,7\n8,2.5\n40,1.1\n",
        "c,s\nnM,%\n2,7\n8,2.5\n40,1.1\n",
        "c (nM),s\n2,7%\n8,2.5 %\n40,1.1%\n",
        "c (nM);s [%]\n2;7%\n8;2,5\n40;1,1 %\n",
        "c (nM),s,s unit\n2,7,%\n8,0.025,\n40,1.1,%\n",
        "c (nM)   s (%)\n2        7\n8        2.5\n40       1.1\n",
    ],
)
def test_a_column_is_in_fractions_or_says_that_it_is_in_percent(text):
    assert read(text, g="s") == (EXPECTED, "")


def test_a_row_stays_together(caplog):
    text = "site,n,c (nM),s (%)\nA,1,2,7\nB,5,9,0\nA,2,<0.1,3\nA,3,NA,0\nA,4,8,NA\nA,6,40,1.1\nA,7,n.d.,-999\n"
    keys = {"column": "c", "weights": "n", "g": 4, "where": {"site": "A"}, "missing": "skip"}
    with caplog.at_level(logging.INFO):
        assert read(text, non_detects=0.05, **keys) == (Samples([2, 0.05, 40], [1, 2, 6], [0.07, 0.03, 0.011]), "")
    assert 'with g from "s (%)" in % (1 not selected, 3 missing' in caplog.text and "mean g 0.01689" in caplog.text
    assert read(text, non_detects="skip", **keys)[0] == Samples([2, 40], [1, 6], [0.07, 0.011])
    lists = {"g": [0.07, 0.5, np.nan, 0.011], "missing": "skip", "non_detects": "skip"}
    assert read([2, 0, 8, 40], **lists)[0] == Samples([2, 40], g=[0.07, 0.011])


@pytest.mark.parametrize(
    ("cell", "keys", "message"),
    [
        ("12", {}, r"line 3: the steepness 12 is outside the limits of g, 1e-06 to 10.*put the % in the header"),
        ("0", {"non_detects": 1}, "line 3: the steepness 0 is outside.*`where`"),
        ("-0.02", {"non_detects": "skip", "missing": "skip"}, "line 3: the steepness -0.02 .*without the direction"),
        ("", {}, "line 3: the steepness is missing"),
        ("<0.01", {"non_detects": 1}, "line 3: the steepness '<0.01' is not a number"),
        ("3 nM", {}, "line 3: the steepness '3 nM' is not a number"),
        ("3%", {}, "line 2: 0.07 has no %"),
        ("0.1", {"column": "s"}, "both the samples and their g"),
        ("0.1", {"weights": "s"}, "both their weights and their g"),
    ],
)
def test_what_is_no_steepness_is_refused_with_its_line(cell, keys, message):
    with pytest.raises(sweep.InputError, match=message):
        read(f"c (nM),s\n2,0.07\n8,{cell}\n40,0.011\n", g="s", **keys)


@pytest.mark.parametrize(
    "header", ["s (%/um)", "s (nM/µm)", "s (mm⁻¹)", "s (‰)", "s (nM)", "dcdx_nM_um", "slope.uM.mm"]
)
def test_a_slope_is_not_taken_for_g_in_silence(header):
    assert "seems to give a unit" in read(f"c (nM),{header}\n2,0.07\n8,0.025\n", g=2)[1]


def test_percentages_that_may_be_misread_are_warned_of():
    assert "steeper than 0.5, up to 7" in read("c (nM),s\n2,7\n8,0.4\n", g="s")[1]
    for steepest, doubtful in ((0.07, True), (7, False)):
        path = write_table([["c (nM)", "s (%)"], [2, steepest], [8, 0.5]], "xlsx")
        assert ("formatted as percentages" in read(path, g="s")[1]) == doubtful


def test_a_g_of_the_model_or_the_grid_replaces_the_mean_and_that_is_said(caplog):
    with caplog.at_level(logging.INFO):
        own = load(SPEC).constants["g"]
        assert own == pytest.approx(EXPECTED.g, rel=1e-13) and not caplog.text
        scaled = sweep.run(SPEC | {"model": {"g": 2 * own}})
    assert "multiplies each sample's steepness by 2." in caplog.text
    swept = sweep.run(SPEC | {"grid": {"R": [1, 2], "g": [own, 2 * own]}})
    doubled = sweep.run(SPEC | {"environment": SPEC["environment"] | {"g": [0.14, 0.05, 0.022]}})
    for other in (swept.isel(g=1), doubled):
        np.testing.assert_allclose(other.mean_ci, scaled.mean_ci, rtol=1e-12)
    with pytest.warns(sweep.SweepWarning, match="at a mean g of 0.3, 33.3% of the samples are steeper"):
        load(SPEC | {"model": {"g": 0.3}})


def test_a_store_knows_its_steepnesses_but_for_the_last_digit_of_their_mean():
    fill(SPEC, "s.zarr")
    own = quiet_load(SPEC).constants["g"]
    assert fill(SPEC | {"model": {"g": own * (1 + 1e-14)}}, "s.zarr")[0].kept == 2
    assert fill(SPEC | {"grid": {"R": [1, 2], "g": [own, 0.1]}}, "t.zarr", old="s.zarr")[0].reused == 2
    for table in (SPEC["environment"] | {"g": [0.025, 0.07, 0.011]}, {"samples": [2, 8, 400]}):
        for where in ({"store": "s.zarr"}, {"store": "u.zarr", "reuse": "s.zarr"}):
            with pytest.raises(sweep.InputError, match=r"each with a g.*The samples have changed"):
                sweep.run(SPEC | {"environment": table, "model": {"g": own}}, **where)


def test_many_steepnesses_are_a_coordinate_and_restored_if_damaged():
    c, g = np.geomspace(1, 1e3, 1001), np.geomspace(0.2, 0.01, 1001)
    spec = SPEC | {"environment": {"samples": c, "g": g}}
    fill(spec, "s.zarr")
    ds = xr.open_zarr("s.zarr").load()
    assert Samples(ds.samples, ds.sample_weights, ds.sample_g) == Samples(c, g=g)
    assert abs(analysis.score(ds, [1, 1000], ds.fraction.sel(R=2)).shortfall.sel(R=2)) < 1e-12
    with pytest.raises(ValueError, match="`sample_g`"):
        analysis.score(ds.drop_vars("sample_g"), [1], [1])
    with pytest.raises(sweep.InputError, match=r'ds\["sample_g"\] as g'):
        quiet_load(json.loads(ds.attrs["spec"])).check_complete()
    Path("s.zarr/sample_g/c.0").write_bytes(b"damaged")
    fill(spec, "s.zarr")
    assert_like_a_clean_run(spec, "s.zarr")


def test_score_has_each_samples_g_and_response_their_mean():
    ds = sweep.run(ROOT / "sweep/examples/point_source.toml").squeeze().sel(N=1e4, R=2)
    _, c, percent = np.loadtxt(ROOT / "sweep/examples/point_source.csv", delimiter=",", skiprows=4).T
    each = [mean_ci(own, 0, [1, 50], [0.8, 0.2], N=1e4, g=g) for own, g in zip(c, percent / 100, strict=True)]
    assert analysis.score(ds, [1, 50], [0.8, 0.2]).mean_ci.item() == pytest.approx(np.mean(each), abs=1e-10)
    at_the_mean = snr(3.0, ds.K_D.values, ds.fraction.values, N=1e4, g=np.exp(np.log(percent / 100).mean()))
    assert analysis.response(ds, 3).ci.item() == pytest.approx(chemotactic_index(at_the_mean), rel=1e-12)
    assert "each with its steepness" in model_phrases(ds)[-1] and response_name(ds).endswith("at the mean $g$")
    constants = contents(ds, on_the_page(ds))["physics"]["constants"]
    assert constants["g"] == pytest.approx(np.exp(np.log(percent / 100).mean()))


def test_the_expected_cost_is_linear_in_the_pairs_also_from_a_stores_spec():
    def spec_of(count):
        return quiet_load(SPEC | {"environment": {"samples": np.geomspace(1, 1e3, count), "g": np.full(count, 0.1)}})

    few, many = spec_of(1000), spec_of(20_000)
    for spec in (many, quiet_load(many.as_data())):
        assert seconds_per_point(spec) / seconds_per_point(few) == pytest.approx(20, rel=0.05)
