#!/usr/bin/env bash
# Install hedgesweep in a new environment outside the checkout, and use it as a new user would.
#     tools/check_install.sh wheel     from a wheel built from the working tree
#     tools/check_install.sh git       from the last commit, by a git URL
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"${PYTHON:-python3}" -m venv "$scratch/venv"
export PATH="$scratch/venv/bin:$PATH"
cd "$scratch"

if [ "${1:-wheel}" = git ]; then
    pip install --quiet "git+file://$checkout"
else
    pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
    pip install --quiet dist/hedgesweep-*.whl
fi

hedgesweep init
hedgesweep run demo.toml
hedgesweep plot demo.zarr
hedgesweep explore demo.zarr
hedgesweep export demo.zarr --out demo.nc
hedgesweep paper
hedgesweep init measured
hedgesweep run measured.toml
python -W error - <<'PYTHON'
from importlib.resources import files
from pathlib import Path

import hedgesweep
import xarray

assert (xarray.open_zarr("demo.zarr").status == 1).all()
assert hedgesweep.status("demo.zarr")["pending"] == 0
assert len(list(Path("paper").glob("*.pdf"))) == 12
assert all((files(name) / "py.typed").is_file() for name in ("analysis", "cluster", "hedge_model", "hedgesweep", "sweep"))
PYTHON
echo "The installed package works."
