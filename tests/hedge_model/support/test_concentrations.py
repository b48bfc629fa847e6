"""Units, where no spec says which one the numbers are in."""

import numpy as np
import pytest
import xarray as xr

import hedge_model as hm

MIX = [0.7, 0.3]
RATIOS = {
    "snr": lambda c, K_D: hm.snr(c, K_D, MIX, sensing="ert"),
    "snr, with a type unused": lambda c, K_D: hm.snr(c, K_D, [1, 0]),
    "mean_ci": lambda c, K_D: hm.mean_ci(c, 2, K_D, MIX),
    "variance_naive": lambda c, K_D: hm.variance_naive(c, K_D, MIX, N=100, k_off_T=3),
    "correlation_time": lambda c, K_D: hm.correlation_time(c, K_D, 2),
    "off_rate": lambda c, K_D: hm.off_rate(c, K_D[0], K_D[1], rho=10),
}


@pytest.mark.parametrize("function", RATIOS.values(), ids=RATIOS)
def test_units_are_taken_where_every_concentration_has_one(function):
    expected = function([10, 300], [25, 5000])
    for c in (["10 nM", "0.3 uM"], np.array(["10000 pM", "0.3 umol/L"]), xr.DataArray(["10 nM", "300 nM"])):
        np.testing.assert_allclose(function(c, ("25 nM", "5 µM")), expected, rtol=1e-12)
    np.testing.assert_allclose(function("10 nM", ["25 nM", "5 uM"]), function("10", [25, 5000]), rtol=1e-12)
    for c, K_D in (("10 nM", [25, 5000]), (10, ["25 nM", "5 uM"]), ("10 nM", ["25 nM", 5000]), ("1 nm", ["1 M"] * 2)):
        with pytest.raises(ValueError, match=r"a unit, as in .* or give them all as numbers in one unit"):
            function(c, K_D)
    with pytest.raises(ValueError, match="mix units of mass and of moles"):
        function("10 ng/mL", ["25 nM", "5 uM"])


@pytest.mark.parametrize(
    "call",
    [
        lambda: hm.c_bal("1 nM", "1 uM", 10),
        lambda: hm.solve(hm.Model(), "1 nM", 1, 1),
        lambda: hm.Model(menu=("1 nM", "1 uM")),
        lambda: hm.Model(bounds=("1 nM", "1 uM")),
        lambda: hm.Samples(["1 nM", "2 nM"]),
        lambda: hm.Modes(["1 nM"], [1]),
        lambda: hm.simulate("1 nM", [1], [1], N=10, seed=0),
    ],
)
def test_where_a_result_would_need_the_unit_the_error_says_what_to_do(call):
    with pytest.raises(ValueError, match=r'= "1 nM" has a unit.* as numbers in one unit'):
        call()
