"""One draw of the bootstrap: which measurements it holds, its best mixes, and how they do on the others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.definition import Model
from hedge_model.model.environment import Samples, columns_of, with_columns
from hedge_model.model.parameters import Points
from hedge_model.reference.means import rule_of_samples, value_over
from hedge_model.reference.response import penalised

from .solution import Solution, affinities_in
from .solver import solve_at
from .variables import VARIABLES

MOST_MEASUREMENTS = 10_000_000  # a draw picks them one by one
_FEW = 80  # different samples. Measured: summing so many takes little longer than summing their Gauss rules.
_BLOCK = 2**17  # points times samples that are scored at a time


@dataclass(frozen=True)
class Draw:
    """Both are weights, with one for each of the full set's samples."""

    drawn: NDArray
    held_out: NDArray


def measurements_of(samples: Samples, counts: bool | None = None) -> NDArray:
    """Return how many measurements each sample stands for. By default, weights are counts if all are whole."""
    whole = samples.weights == np.rint(samples.weights)
    if counts and not whole.all():
        raise ValueError(
            f"counts=True takes the weights for numbers of measurements, but one is {samples.weights[~whole][0]:.12g}. "
            "Leave it out, and each different sample is one measurement."
        )
    return samples.weights if whole.all() and (counts is None or counts) else np.ones(samples.weights.size)


def draw(samples: Samples, measurements: NDArray, seed: int, number: int) -> Draw:
    """Draw as many measurements again, with replacement. Each `number` has a stream of random numbers of its own."""
    starts, total = (np.cumsum(measurements) - measurements).astype(np.int64), int(measurements.sum())
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    times, each = np.bincount(rng.integers(total, size=total), minlength=total), samples.weights / measurements
    return Draw(each * np.add.reduceat(times, starts), each * np.add.reduceat(times == 0, starts, dtype=np.int64))


def _moved(full: Samples, drawn: Samples, points: Points) -> dict[str, NDArray]:
    """Return the points at which each drawn sample has the c and the g that it has at `points` in the full set."""
    stretch = points["sigma_mu"] / (full.sigma_mu or 1.0)
    with np.errstate(over="ignore"):  # which fails that point
        c_star = points["c_star"] * np.exp(stretch * math.log(drawn.c_star / full.c_star))
    g = points["g"] * ((drawn.g or 1.0) / (full.g or 1.0))
    return {**points, "c_star": c_star, "sigma_mu": stretch * drawn.sigma_mu, "g": g}


def _held_out_gain(
    model: Model, full: Samples, weights: NDArray, points: Points, R: Sequence[int], found: Solution
) -> NDArray:
    """Return the gain of each of a draw's mixes over its best single type, on the samples that have these `weights`."""
    if not weights.any():
        return np.full(found.status.shape, np.nan)
    rule = rule_of_samples(full, weights)
    step, K_D = max(1, _BLOCK // len(rule.z)), affinities_in(found, model, points)

    def objectives(r: int, chosen: NDArray) -> NDArray:
        result, slots = np.full(len(found.status), np.nan), len(model.menu) if model.menu else R[r]
        for part in (chosen[start : start + step] for start in range(0, len(chosen), step)):
            here, f = {name: column[part] for name, column in points.items()}, found.fraction[part, r, :slots]
            N = here["N"] if found.N_opt is None else found.N_opt[part, r]
            mean = value_over(rule, model, here | {"N": N}, K_D[part, r, :slots], f)
            result[part] = penalised(model, mean, N - here["N"])
        return result

    # Where a draw gains nothing, its mix is its single type. Where it has failed, there is neither.
    gain, mixed = 0 * found.hedging_gain, found.hedging_gain > 0
    single = objectives(0, np.flatnonzero(mixed.any(1)))
    for r in range(1, len(R)):
        gain[:, r] = np.where(mixed[:, r], objectives(r, np.flatnonzero(mixed[:, r])) - single, gain[:, r])
    return gain


def solve_draw(model: Model, one: Draw, points: Points, R: Sequence[int]) -> dict[str, NDArray]:
    """Return what `solve` gives for one draw, and its `held_out_gain`.

    `model` and `points` are the full set's, with a column for each parameter, and `R` starts at 1.
    """
    full = model.environment
    assert isinstance(full, Samples) and R[0] == 1
    # Samples with a g each are not compressed. For a few, that would take longer than a solve, and hold the GIL.
    columns = columns_of(full)
    if not columns and np.count_nonzero(one.drawn) <= _FEW:
        columns = {"g": np.ones(full.values.size)}
    drawn = with_columns(full.values, one.drawn, columns)
    found = solve_at(replace(model, environment=drawn), _moved(full, drawn, points), R)
    arrays = {name: getattr(found, name) for name in VARIABLES}
    return arrays | {"held_out_gain": _held_out_gain(model, full, one.held_out, points, R, found)}
