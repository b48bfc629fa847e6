"""A small store of each kind of model."""

import numpy as np
from helpers import fill, small_spec

import sweep

GRID = {"grid__c_star": [3, 100], "grid__sigma_mu": [0, 1.5, 6], "grid__rho": [3, 30], "store__chunks": {"c_star": 1}}


RANGE = {"receptors__K_D": {"min": 1, "max": 1000}, "grid__R": [1, 3]}


MEASURED = {"receptors__K_D": [25, 1, 1000], "receptors__relative_k_off": [3, 0.5, 40], "grid__rho": None}


STORES = {
    "menu": {},
    "range": RANGE,
    "measured": MEASURED,
    "any": {"receptors__K_D": "any", "model__sensing": "snapshot", "model__index": "cosine"},
    "naive": RANGE | {"model__sensing": "naive", "model__finite_T": True, "grid__k_off_T": [0.3, 5]},
    "stretched": {"receptors__K_D": [1, 10, 100], "grid__K_ratio": [30, 1e5], "model__N": None, "grid__N": [1e3, 1e4]},
    "modes": {
        "environment__modes": [{"c": 1, "sigma": 0.3}, {"c": 90, "sigma": 1}],
        "model__index": "hill",
        "model__hill_n": 2,
    },
    "samples": {"environment__samples": np.random.default_rng(0).lognormal(0, 1, 1500)},
    "formulas": {
        "model__sensing": None,
        "formulas__signal": "c / (c + K + b) * (K / (c + K) + k / (1 + dead * k))",
        "formulas__index": "top * ci(snr) * c / (c + 0.01 / g)",
        "model__top": 0.9,
        "model__dead": 0.1,
        "grid__b": ["0 nM", "30 nM"],
    },
    "averse": RANGE | {"grid__risk_aversion": [0, 1, 1.5], "model__finite_T": True},
    "placed": {
        "model__sensing": None,
        "formulas__signal": "c / (c + K + b) * (K / (c + K) + k / size)",
        "formulas__index": "top * ci(snr)",
        "receptors__K_D": [1000, 1, 25],
        "receptors__size": [4, 1, 0.5],
        "receptors__b": ["0 nM", "30 nM", "1 uM"],
        "environment__samples": [0.1, 1, 1, 5, 30],
        "environment__top": [0.9, 0.5, 1, 0.7, 0.8],
    },
    "index formula": RANGE | {"formulas__index": "tanh(snr^n / 3)", "grid__n": [0.5, 0.8], "grid__K_ratio": [30, 1000]},
}


def opened(changes, only=None):
    fill(small_spec(**GRID | changes), "s.zarr", only)
    return sweep.open_dataset("s.zarr")
