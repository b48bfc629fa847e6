"""Concentrations with molar units, and receptors with names."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import fill, quiet_load, small_spec
from scipy.io import loadmat

import analysis
import sweep
from analysis.figures.overview import overview
from sweep import InputError


def test_any_concentration_may_carry_a_unit():
    span = {"num": 5, "scale": "log"}
    given = small_spec(
        receptors__K_D=["0.005 mM", "25nM", 7], grid__c_star={"start": "100 pM", "stop": "1e-3 M"} | span
    )
    assert quiet_load(given) == quiet_load(
        small_spec(receptors__K_D=[5000, 25, 7], grid__c_star={"start": 0.1, "stop": 1e6} | span)
    )
    ends = {"min": "30 fM", "max": "1.1 µM"}
    spec = quiet_load(
        small_spec(receptors__K_D=ends, receptors__units="μM", grid__c_star=np.array(["2 uM", "9 nmol/L"]))
    )
    assert spec.model.bounds == (3e-8, 1.1) and spec.axes["c_star"].points == (0.009, 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"receptors__K_D": ["25 nm", 1]}, "one of the units fM, pM"),
        ({"receptors__K_D": ["25 nM", "0.025 uM"]}, "25 is repeated"),
        ({"receptors__K_D": ["25 nM", 1], "receptors__units": "ng/mL"}, 'cannot be converted to units = "ng/mL"'),
        ({"receptors__K_D": ["25 ng/mL", 1]}, "without molar_mass"),
        ({"grid__sigma_mu": "3 nM"}, "no unit"),
        ({"grid__c_star": "-3 nM"}, "negative"),
    ],
)
def test_a_unit_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        quiet_load(small_spec(**changes))


def test_the_spec_takes_the_units_of_a_file():
    K_D = ["2 umol/kg", "3 µmol l⁻¹", "4 micromoles per litre", "5 mmol/m³", "0.31 mg/L", "6 nanomolar"]
    spec = small_spec(receptors__K_D=K_D, environment__molar_mass=31)
    assert quiet_load(spec).model.menu == (6, 2000, 3000, 4000, 5000, 10_000)
    by_mass = small_spec(receptors__K_D=["5 pg/mL", "1 ug/dL"], receptors__units="ng/mL")
    assert quiet_load(by_mass).model.menu == (0.005, 10)


def test_a_unit_needs_quotes():
    Path("s.toml").write_text("[receptors]\nK_D = [25 nM, 5uM]\n[grid]\nc_star = 1\nsigma_mu = 1\n")
    with pytest.raises(InputError, match='25 nM needs quotes: write "25 nM"') as caught:
        quiet_load("s.toml")
    assert len(str(caught.value).splitlines()) == 2


@pytest.mark.filterwarnings("error")
def test_names_stay_with_their_K_D_into_the_store_the_plots_and_the_exports():
    names, spec = ["cAR1", "=β$2$", "cAR2"], small_spec(receptors__K_D=[5000, 25, 300], grid__rho=10, store__chunks={})
    fill(spec, "unnamed.zarr")
    spec["receptors"]["names"] = ["cAR2", "cAR1", "=β$2$"]
    assert sum(counts.computed for counts in fill(spec, "named.zarr", old="unnamed.zarr")) == 0
    for ds in (xr.open_zarr("named.zarr"), sweep.open_dataset("named.zarr")):
        assert ds.fraction.names.values.tolist() == names
        for ending in ("csv", "nc", "mat"):
            analysis.export(ds, f"out.{ending}")
        assert pd.read_csv("out.csv").groupby("K_D").names.first().tolist() == ["cAR1", "'=β$2$", "cAR2"]
        assert xr.load_dataset("out.nc").names.values.tolist() == names
        assert loadmat("out.mat", simplify_cells=True)["names"].tolist() == names
    assert [text.get_text() for text in overview(ds)["branches"].axes[0].texts] == ["cAR1", r"=β\$2\$", "cAR2"]

    Path("named.zarr/names/c.0").unlink()
    assert sweep.run(spec, "named.zarr").names.values.tolist() == names


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"receptors__names": ["A"]}, "1 names for 2 K_D"),
        ({"receptors__names": ["A", "A "]}, "repeated"),
        ({"receptors__names": ["A", 2]}, "2 is not a name"),
        ({"receptors__names": ["A", "B"], "receptors__K_D": {"min": 1, "max": 9}}, "needs a menu"),
    ],
)
def test_names_that_do_not_fit_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        quiet_load(small_spec(**changes))
