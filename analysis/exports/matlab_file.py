"""A MATLAB file, which is made in memory."""

import itertools
import re
import warnings
from collections.abc import Hashable, Iterable
from pathlib import Path

import xarray as xr

from .plain import plain

_MATLAB_BYTES = 2**31  # the format's limit for one variable; we hold the whole file to it, since it is in memory
_MOST_LETTERS = 63  # of a name


def _names_for(names: Iterable[Hashable], taken: Iterable[str] = ()) -> dict[Hashable, str]:
    """Their own, but for those that the file cannot hold."""
    found: dict[Hashable, str] = {}
    used = {*taken, *map(str, names)}
    for name in names:
        found[name] = own = str(name)
        if own in taken or len(own) > _MOST_LETTERS or own[:1] in "_0123456789" or max(own) > "\xff":
            stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", own, flags=re.ASCII))[: _MOST_LETTERS - 4]
            found[name] = next(new for i in itertools.count(1) if (new := f"{stem}_{i}") not in used)
            used.add(found[name])
            warnings.warn(f"A .mat file cannot hold the name {own!r}, so it is {found[name]} there.", stacklevel=4)
    return found


def write_matlab(ds: xr.Dataset, path: Path) -> None:
    from scipy.io import savemat

    if ds.nbytes >= _MATLAB_BYTES:
        raise ValueError(
            f"{ds.nbytes / 1e9:.1f} GB is too much for a .mat file, whose limit is 2 GB. "
            "Export a slice, or use .nc, which MATLAB reads with ncread."
        )
    variables = plain(ds).compute().variables
    names = _names_for(variables, ("dimensions", "units", "attributes"))
    named = {new: variables[name] for name, new in names.items()}
    contents = {name: values.values for name, values in named.items()} | {
        "dimensions": {
            name: " ".join(names.get(dim, str(dim)) for dim in values.dims) for name, values in named.items()
        },
        "units": {name: values.attrs.get("units", "") for name, values in named.items()},
        "attributes": {new: str(ds.attrs[name]) for name, new in _names_for(ds.attrs).items()},
    }
    with path.open("wb") as file:
        savemat(file, contents, do_compression=True, oned_as="column", long_field_names=True)
