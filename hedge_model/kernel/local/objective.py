"""The mean index of a mix, and D(K): the rate at which it grows as receptors of affinity K are added."""

import math

from ..compiler.jit import inlined, jit
from ..compiler.simd import Vector, fma, load, splat, store, total
from ..physics.index import index
from ..workspace import (
    ERT,
    FIRST,
    LANES,
    NAIVE,
    OVER_A,
    OVER_B,
    SECOND,
    SNAPSHOT,
    WEIGHT,
    A,
    B,
    C,
    Mix,
    P,
    Q,
    Workspace,
)


@jit
def respond(w: Workspace, slot: int, over_K: float, rate: float) -> None:
    """Fill the rows of `slot` for a type with K_D = c_star / over_K and the relative off rate `rate`."""
    sensing, free, scale = w.sensing, w.free, w.scale * rate
    for j in range(0, w.nodes, LANES):
        ratio = load(w, C, j) * over_K
        q = 1.0 / (1.0 + ratio)
        p = ratio * q
        if sensing == SNAPSHOT:  # Eq. 1
            store(w, A + slot, j, scale * p * q)
        elif sensing == ERT:  # Eq. 4
            store(w, A + slot, j, scale * p)
        else:  # Eq. 3
            store(w, A + slot, j, p * q)
            store(w, B + slot, j, 2 / scale * p * q * q)
        if free:
            store(w, P + slot, j, p)
            store(w, Q + slot, j, q)


@jit
def respond_at(w: Workspace, slot: int, y: float) -> None:
    respond(w, slot, math.exp(-y), math.exp(w.alpha * (y - w.y_lo)) if w.alpha != 0 else 1.0)


@jit
def place(w: Workspace, mix: Mix) -> None:
    """Give the free types of `mix` their rows. A menu's rows last for the whole point."""
    if w.free:
        for i in range(mix.count):
            mix.slot[i] = i
            respond_at(w, i, mix.y[i])


@inlined
def _mixed(w: Workspace, mix: Mix, block: int, j: int) -> Vector:
    result = mix.f[0] * load(w, block + mix.slot[0], j)
    for i in range(1, mix.count):
        result = fma(mix.f[i], load(w, block + mix.slot[i], j), result)
    return result


@jit
def _set_objective(w: Workspace, mix: Mix, value: float) -> None:
    mix.value = mix.objective = value
    if mix.nu > 0:
        penalty = w.cost * math.expm1(mix.nu)
        mix.objective = value - penalty if w.linear_penalty else value * math.exp(-penalty)


@inlined
def growth(mix: Mix) -> float:
    """N_opt / N."""
    return math.exp(mix.nu) if mix.nu > 0 else 1.0


@jit
def score(w: Workspace, mix: Mix) -> float:
    """Set and return the objective of a mix whose types have their rows."""
    naive, hill_n, more = w.sensing == NAIVE, w.hill_n, growth(mix)
    value = splat(0.0)
    for j in range(0, w.nodes, LANES):
        snr = _mixed(w, mix, A, j)
        if naive:
            snr = snr * (snr / _mixed(w, mix, B, j))
        value = fma(load(w, WEIGHT, j), index(more * snr, hill_n)[0], value)
    _set_objective(w, mix, total(value))
    return mix.objective


@jit
def evaluate(w: Workspace, mix: Mix) -> None:
    """Score any mix, and leave in the table what its derivatives need."""
    place(w, mix)
    naive, hill_n, more = w.sensing == NAIVE, w.hill_n, growth(mix)
    value, mean_D = splat(0.0), splat(0.0)
    for j in range(0, w.nodes, LANES):
        snr = _mixed(w, mix, A, j)
        store(w, OVER_A, j, 1.0 / snr)
        if naive:
            over_b = 1.0 / _mixed(w, mix, B, j)
            store(w, OVER_B, j, over_b)
            snr = snr * (snr * over_b)
        ci, first, second = index(more * snr, hill_n)
        weight = load(w, WEIGHT, j)
        store(w, FIRST, j, weight * first)
        store(w, SECOND, j, weight * second)
        value = fma(weight, ci, value)
        mean_D = fma(weight, first, mean_D)
    mix.mean_D = total(mean_D)
    _set_objective(w, mix, total(value))


@inlined
def _overlap(w: Workspace, over: int, row: int) -> float:
    result = splat(0.0)
    for j in range(0, w.nodes, LANES):
        result = fma(load(w, FIRST, j) * load(w, over, j), load(w, row, j), result)
    return total(result)


@jit
def marginal(w: Workspace, slot: int) -> float:
    """D(K) of the type in `slot`, for the mix last evaluated."""
    D = _overlap(w, OVER_A, A + slot)
    return 2 * D - _overlap(w, OVER_B, B + slot) if w.sensing == NAIVE else D


@inlined
def log_slopes(w: Workspace, block: int, slot: int, j: int) -> tuple[Vector, Vector]:
    """The first two derivatives in y of ln a or ln b. Each of a and b is K^exponent p q^power."""
    if block == B:
        exponent, power = -w.alpha, 2.0
    elif w.sensing == ERT:
        exponent, power = w.alpha, 0.0
    else:
        exponent, power = 0.0, 1.0
    p, q = load(w, P + slot, j), load(w, Q + slot, j)
    return fma(power, p, exponent - q), -(1 + power) * p * q


@jit
def _overlaps(w: Workspace, over: int, block: int, slot: int) -> tuple[float, float, float]:
    level, slope, curvature = splat(0.0), splat(0.0), splat(0.0)
    for j in range(0, w.nodes, LANES):
        term = load(w, FIRST, j) * load(w, over, j) * load(w, block + slot, j)
        first, second = log_slopes(w, block, slot, j)
        level = level + term
        slope = fma(term, first, slope)
        curvature = fma(term, fma(first, first, second), curvature)
    return total(level), total(slope), total(curvature)


@jit
def marginal_shape(w: Workspace, slot: int) -> tuple[float, float, float]:
    """D and its first two derivatives in y, for a free type."""
    a = _overlaps(w, OVER_A, A, slot)
    if w.sensing != NAIVE:
        return a
    b = _overlaps(w, OVER_B, B, slot)
    return 2 * a[0] - b[0], 2 * a[1] - b[1], 2 * a[2] - b[2]
