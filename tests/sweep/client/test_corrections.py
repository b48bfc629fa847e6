"""The warning on resuming or reusing a store that an earlier release may have got wrong."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import changed, fill, quiet_load

from sweep.client.request import prepare

FREE = {"receptors__K_D": {"min": 1, "max": 1000}}
FEW, MANY = ({"environment__samples": np.geomspace(1, 900, count).tolist()} for count in (3, 1500))
RESTATED, HILL = {"formulas__signal": "c*K / (c + K)^2"}, {"model__index": "hill", "model__hill_n": 7}


def warnings_of(spec, **arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        prepare(quiet_load(spec), **arguments)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("changes", "release", "message"),
    [
        (FREE | FEW, "0.3.0", "0.3, which could miss the best mix among samples"),
        (FREE | MANY, "0.3.0", "0.3, which could miss the best mix among samples"),
        (FREE | FEW | HILL, "0.4.0", "0.4, which more often missed"),
        (FREE | FEW | HILL, "0.5.0", None),
        (RESTATED, "0.5.0", "0.5, which could miss the best mix of three or more types from so long a menu"),
        (HILL, "0.5.0", "so long a menu"),
        ({"model__sensing": "naive"}, "0.2.0", "so long a menu"),
        (FEW, "0.3.0", None),
        (RESTATED | {"grid__R": 2}, "0.5.0", None),
        (RESTATED | {"receptors__K_D": [1, 10, 100, 1000]}, "0.5.0", None),
        (RESTATED, "0.10.0", None),
    ],
)
def test_only_a_sweep_that_its_release_could_get_wrong_is_warned_of(changes, release, message):
    spec = {"receptors": {"K_D": [1, 3, 10, 30, 100, 300]}, "grid": {"c_star": [3, 30], "sigma_mu": 2, "R": [1, 3]}}
    spec = changed(spec, changes | {"store__chunks": {"c_star": 1}})
    fill(spec, "s.zarr", only=slice(1))
    assert not warnings_of(spec, store="s.zarr")
    root = json.loads(Path("s.zarr/zarr.json").read_text())
    root["attributes"]["versions"] = json.dumps({"hedgesweep": release})
    Path("s.zarr/zarr.json").write_text(json.dumps(root))
    for arguments in ({"store": "s.zarr"}, {"store": "new.zarr", "reuse": "s.zarr"}):
        assert [message in warning for warning in warnings_of(spec, **arguments)] == [True] * bool(message)
