import dask
import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, dataset, small_spec
from scipy.io import loadmat

import analysis
from hedge_model import mean_ci

FREE = small_spec(receptors__K_D={"min": 1, "max": 1000}, grid__R=[1, 2, 3])


def test_the_papers_rule_picks_its_types_at_its_sigmas():
    chosen = analysis.fewest_types(dataset(ROOT / "sweep/examples/fig2.toml", "s.zarr")).squeeze()
    first = [chosen.sigma_mu.values[chosen.R.values == R][0] for R in (2, 3, 4, 5)]
    assert first == pytest.approx([2.44, 4.29, 6.25, 9.10], abs=0.005)
    assert "R" not in chosen.dims and (chosen.n_types == chosen.R).all()


@pytest.mark.parametrize("tolerance", [0, 0.01, 1])
def test_fewest_types_takes_whole_cells(tolerance):
    ds = dataset(FREE, "s.zarr")
    pick = (ds.mean_ci >= ds.mean_ci.max("R") - tolerance).argmax("R")
    expected, chosen = ds.isel(R=pick).reset_coords("R"), analysis.fewest_types(ds, tolerance)
    xr.testing.assert_equal(chosen, expected)
    assert chosen.K_D.attrs["units"] == "nM" and chosen.attrs == ds.attrs


def test_slices_are_lazy_and_leave_unsolved_cells_missing(half):
    def forbidden(*arguments, **options):
        raise AssertionError("something was computed")

    functions = (analysis.fewest_types, analysis.regime, analysis.gains, analysis.hedging_onset, analysis.solved)
    with dask.config.set(scheduler=forbidden):
        results = [function(analysis.nearest(half, rho=10)) for function in functions]
    for result in results:
        values = result.drop_vars("status", errors="ignore")
        assert all(v.isnull().all() for v in values.isel(c_star=slice(6, None)).values())
        assert all(v.notnull().any() for v in values.isel(c_star=slice(6)).values())


@pytest.mark.parametrize("name", ["mean_ci", "fraction", "n_types", "K_D"])
def test_a_chunk_that_was_written_between_two_reads_counts_as_pending(name):
    ds = dataset(FREE, "s.zarr")
    ds[name][:3] = 0 if name == "n_types" else np.nan  # read a moment before `status` was
    assert analysis.regime(ds).regime[:3].isnull().all() and analysis.fewest_types(ds).R[:3].isnull().all()
    analysis.export(ds, "s.mat")
    status = loadmat("s.mat")["status"]
    assert (status[:3] == 0).all() and (status[3:] == 1).all()


def test_one_unconverged_R_spoils_its_point():
    ds = dataset(FREE, "s.zarr")
    ds.status[0, 0, 0, 2] = 2
    chosen = analysis.fewest_types(ds)
    assert chosen.status[0, 0, 0] == 2 and chosen.mean_ci.isnull().sum() == chosen.R.isnull().sum() == 1


def test_regime_gain_and_onset():
    ds = dataset(small_spec(), "s.zarr").sel(rho=10, R=2)
    corners = {"c_star": xr.DataArray([1, 1e4, 100]), "sigma_mu": xr.DataArray([0.1, 0.1, 10])}
    found = analysis.regime(ds).sel(corners)
    assert found.regime.values.tolist() == [0, 1, analysis.MIXED]
    np.testing.assert_equal(found.pure_K_D.values, [1, 1000, np.nan])

    single = max(mean_ci(100, 10, [1, 1000], f, sensing="ert", N=1e4, k_off_T=[2, 20]) for f in ([1, 0], [0, 1]))
    cell = ds.sel(c_star=100, sigma_mu=10)
    assert analysis.gains(cell).fractional_gain.item() == pytest.approx(cell.mean_ci.item() / single - 1)

    row = ds.sel(c_star=100)
    assert analysis.hedging_onset(row, 0.005).onset == row.sigma_mu[row.hedging_gain > 0.005][0] > 1
    assert np.isnan(analysis.hedging_onset(row, 0.9).onset)
    row.status[0] = 0
    assert np.isnan(analysis.hedging_onset(row, 0.005).onset)


@pytest.mark.parametrize(
    ("axis", "wanted", "taken"),
    [([1, 10, 100], 4, 10), ([1, 10, 100], 0, 1), ([0, 1, 10], 0.1, 0), ([0, 1, 10], 4, 10), ([1, 11, 21], 4, 1)],
)
def test_nearest_goes_by_ratio_and_says_what_it_took(axis, wanted, taken):
    found = analysis.nearest(xr.Dataset(coords={"sigma_mu": axis}), sigma_mu=wanted)
    assert found.sigma_mu == taken and found.attrs["selection"] == f"sigma_mu = {taken} (the nearest to {wanted})"


def test_misuse_is_explained(half):
    for call, said in [
        (lambda: analysis.nearest(half, cstar=1), "Choose from"),
        (lambda: analysis.nearest(half, rho=np.nan), "finite"),
        (lambda: analysis.fewest_types(half.sel(R=2)), "no R dimension"),
        (lambda: analysis.fewest_types(half, -1), "0 or more"),
        (lambda: analysis.export(half, "x.xlsx"), ".csv"),
    ]:
        with pytest.raises(ValueError, match=said):
            call()
