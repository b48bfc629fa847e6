"""A MATLAB file, which is made in memory."""

from pathlib import Path

import xarray as xr

from .plain import plain

_MATLAB_BYTES = 2**31  # the format's limit for one variable; we hold the whole file to it, since it is in memory


def write_matlab(ds: xr.Dataset, path: Path) -> None:
    from scipy.io import savemat

    if ds.nbytes >= _MATLAB_BYTES:
        raise ValueError(
            f"{ds.nbytes / 1e9:.1f} GB is too much for a .mat file, whose limit is 2 GB. "
            "Export a slice, or use .nc, which MATLAB reads with ncread."
        )
    named = {str(name): values for name, values in plain(ds).compute().variables.items()}
    contents = {name: values.values for name, values in named.items()} | {
        "dimensions": {name: " ".join(map(str, values.dims)) for name, values in named.items()},
        "units": {name: values.attrs.get("units", "") for name, values in named.items()},
        "attributes": {str(name): str(value) for name, value in ds.attrs.items()},
    }
    with path.open("wb") as file:
        savemat(file, contents, do_compression=True, oned_as="column")
