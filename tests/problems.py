"""Random problems, and their scores by the plain functions."""

import dataclasses
import itertools
import math

import numpy as np
from hypothesis import strategies as st

from benchmarks.environments import random_environment, random_pairs, widest_for_any_affinity
from hedge_model import Model, mean_ci, off_rate
from hedge_model.model.formulas.tree import OPERATIONS
from hedge_model.model.kinds import CHOICES, Option
from hedge_model.model.parameters import LIMITS, PARAMETERS


def _keys_of_every_kind():
    """Yield the keys of [model] for each entry of the tables: with each switch off and on, each number low and high."""
    for choice, kinds in CHOICES.items():
        for name, kind in kinds.items():
            tried = [
                [(key, float(f"{value:.2g}")) for value in np.geomspace(*option.limits, 7)[[1, 4]]]
                if isinstance(option, Option)
                else [(key, False), (key, True)]
                for key, option in kind.options.items()
            ]
            for settings in itertools.product(*tried):
                yield {choice: name} | {key: value for key, value in settings if value}


EVERY_KIND = {" ".join(map(str, keys.values())): keys for keys in _keys_of_every_kind()}


def two_values_of(name):
    """Return two values of a parameter that are within its limits, and near its default if it has one."""
    (lo, hi), default = PARAMETERS[name].limits, PARAMETERS[name].default
    usual = {"c_star": 20, "sigma_mu": 3, "rho": 12, "K_ratio": 700}.get(name) or default or hi / 4
    return [0.6 * usual, 0.9 * usual] if lo <= 0.6 * usual else [1.1 * usual, 1.6 * usual]


def log_uniform(lo, hi):
    return st.floats(math.log(lo), math.log(hi)).map(lambda x: min(max(math.exp(x), lo), hi))


@st.composite
def problems(draw, kinds=("menu", "range", "any"), concave=False, extreme=False, floating=True, paired=False):
    kind = draw(st.sampled_from(kinds))
    sensing = "snapshot" if kind == "any" else draw(st.sampled_from(["snapshot", "ert", "naive"][: 3 - concave]))
    top = draw(log_uniform(1.01, 1e30 if extreme else 1e7))
    inner = draw(st.lists(log_uniform(1, top), max_size=4))
    model = Model(
        sensing,
        menu=tuple(sorted({1.0, top, *inner})) if kind == "menu" else None,
        bounds=(1.0, top) if kind == "range" else None,
        hill_n=draw(st.none() | st.none() | log_uniform(0.25, 1 if concave else 4)),
        N_penalty=draw(st.none() | st.none() | log_uniform(*LIMITS["N_penalty"])) if floating else None,
        penalty=draw(st.sampled_from(["exponential", "linear"])),
    )
    model = dataclasses.replace(
        model, cosine=model.hill_n is None and draw(st.booleans()), finite_T=draw(st.booleans())
    )
    seeds = st.integers(0, 10**6)
    shapes = seeds.map(random_pairs) if paired else st.none() | seeds.map(random_environment)
    model = dataclasses.replace(model, environment=draw(shapes))
    usual = {"rho": (0.5, 1e4), "N": (1e3, 1e6), "g": (0.01, 0.2), "k_off_T": (0.01 if model.finite_T else 1, 10)}
    point = {name: draw(log_uniform(*(LIMITS[name] if extreme else span))) for name, span in usual.items()}
    point["c_star"] = draw(log_uniform(top * 1e-40, 1e40) if extreme else log_uniform(0.01, top * 100))
    point["sigma_mu"] = draw(log_uniform(0.5, 20) | log_uniform(1e-10, 1e4) | st.just(0.0))
    point["sigma_mu"] = min(point["sigma_mu"], model.environment.most_sigma_mu if model.environment else 1e4)
    if kind == "any":
        point["sigma_mu"] = min(point["sigma_mu"], widest_for_any_affinity(model.environment))
    return model, point


def plain(model, point, K, fraction, N=None):
    ends = model.allowed or (1, 1)
    rates = off_rate(K, ends[0], ends[-1], rho=point["rho"], k_off_T=point["k_off_T"])
    physics = {"sensing": model.sensing, "N": N or point["N"], "g": point["g"], "k_off_T": rates}
    physics |= {"finite_T": model.finite_T, "environment": model.environment}
    return mean_ci(point["c_star"], point["sigma_mu"], K, fraction, hill_n=model.hill_n, cosine=model.cosine, **physics)


def score(found):
    return found.mean_ci if found.objective is None else found.objective


def using(operation):
    """Return a signal and an index in which both K and the SNR pass through that operation."""

    def applied(x):
        if OPERATIONS[operation] == 2:
            return f"(({x}) {operation} (0.4 + ({x})^2 / 2))"
        return f"(-({x}))" if operation == "negate" else f"{operation}({x})"

    factor = "1" if operation == "ci" else applied("1 + K / (c + K)")  # which only an index may use
    return {
        "signal": f"c*K / (c + K)^2 * (1 + {factor}^2)",
        "index": f"ci(snr) / (1 + 0.1 * {applied('1 + ci(snr)')}^2)",
    }
