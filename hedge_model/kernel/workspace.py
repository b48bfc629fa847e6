"""The memory that the kernels work in: one record `w` for the point, and a `pool` of candidate mixes.

Concentrations and affinities are relative to c_star: x = ln(c / c_star), y = ln(K_D / c_star).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problem import MAX_MENU, MAX_TYPES, Model

Workspace = Any  # a record of WORKSPACE
Mix = Any  # a record of MIX
Pool = Any  # an array of them

LANES = 8
MAX_NODES = 16384  # the widest, steepest case within LIMITS needs about 14,000
ROW_LENGTH = MAX_NODES + 9 * LANES  # so that rows do not share cache sets
MAX_VARIABLES = 2 * MAX_TYPES
MAX_PEAKS = 4
MAX_BEAM = 12
MAX_PLACES = 128
MAX_SHARES = 48

SNAPSHOT, ERT, NAIVE = range(3)

# Rows of `w.table`, which has a column for each quadrature node.
(
    C,  # c / c_star
    WEIGHT,
    FIRST,  # WEIGHT x SNR CI'(SNR), for the mix last evaluated
    SECOND,  # WEIGHT x SNR^2 CI''(SNR)
    OVER_A,  # 1 / sum f_i a_i
    OVER_B,  # 1 / sum f_i b_i
    CEILING,  # WEIGHT x the index of a cell that knows c
) = range(7)
# Blocks with a row for each slot: a type of the menu, a free type of the mix, or the probe.
# SNR = sum f_i a_i, or (sum f_i a_i)^2 / sum f_i b_i for the naive average. P is the occupancy, Q is 1 - P.
PROBE = MAX_TYPES
A, B, P, Q = (CEILING + 1 + block * (MAX_TYPES + 1) for block in range(4))
# Blocks with a row for each variable of Newton's method: d ln SNR, and d ln(A / B).
SLOPE = Q + MAX_TYPES + 1
SKEW = SLOPE + MAX_VARIABLES
ROWS = SKEW + MAX_VARIABLES

# Places in the pool. CHILDREN is sorted, so its first is the best mix that a level has found.
BEST, START, TRIAL, PARENTS = range(4)
CHILDREN = PARENTS + MAX_BEAM

MIX = np.dtype(
    [
        ("count", "i8"),
        ("nu", "f8"),  # ln(N_opt / N)
        ("value", "f8"),  # the mean index
        ("objective", "f8"),  # the same, less the penalty
        ("mean_D", "f8"),  # sum f_i D(K_i) = E[SNR CI'(SNR)]: the scale of every derivative
        ("gap", "f8"),  # max D(K) - mean_D, where that is a bound; otherwise infinite
        ("converged", "i8"),
        ("peaks", "i8"),
        ("peak_y", "f8", MAX_PEAKS),
        ("peak_D", "f8", MAX_PEAKS),
        ("slot", "i8", MAX_TYPES),
        ("y", "f8", MAX_TYPES),  # ascending
        ("f", "f8", MAX_TYPES),  # all positive
    ]
)

WORKSPACE = np.dtype(
    [
        ("table", "f8", (ROWS, ROW_LENGTH)),
        # The model
        ("sensing", "i8"),
        ("hill_n", "f8"),  # 0 for the paper's index
        ("N_penalty", "f8"),  # 0 where N is fixed
        ("linear_penalty", "i8"),
        ("free", "i8"),
        ("allowed", "i8"),  # how many entries K has: the menu's size, 2 for a range, 0 for any
        ("K", "f8", MAX_MENU),
        ("ln_K", "f8", MAX_MENU),
        ("measured", "i8"),
        ("relative_k_off", "f8", MAX_MENU),
        # The point
        ("c_star", "f8"),
        ("ln_c_star", "f8"),
        ("sigma", "f8"),
        ("rho", "f8"),
        ("scale", "f8"),  # S, times k_off_T for time averaging
        ("alpha", "f8"),  # the exponent of the off-rate law
        ("rate", "f8", MAX_MENU),  # of each type of a menu, over k_off_T
        ("top_rate", "f8"),
        ("cost", "f8"),  # N / N_penalty
        ("nu_max", "f8"),
        ("y_lo", "f8"),
        ("y_hi", "f8"),
        ("range_clipped", "i8"),  # any affinity is allowed, but y_lo and y_hi are as far as float64 reaches
        ("nodes", "i8"),  # a multiple of LANES
        # Newton's method
        ("pivot", "i8"),
        ("gradient", "f8", MAX_VARIABLES),
        ("metric", "f8", MAX_VARIABLES),
        ("held", "i8", MAX_VARIABLES),
        ("step", "f8", MAX_VARIABLES),
        ("hessian", "f8", (MAX_VARIABLES, MAX_VARIABLES)),
        ("factor", "f8", (MAX_VARIABLES, MAX_VARIABLES)),
        # The searches
        ("parents", "i8"),
        ("children", "i8"),
        ("D", "f8", MAX_MENU),
        ("beaten", "i8", math.comb(MAX_MENU, MAX_MENU // 2)),
        ("scan", "f8", (MAX_PLACES, MAX_SHARES)),
    ]
)


def allocate(model: Model) -> tuple[NDArray, NDArray]:
    """A workspace for `model`, as an array of one record, and a pool."""
    memory = np.zeros(WORKSPACE.itemsize + 64, np.uint8)
    start = -memory.ctypes.data % 64  # a vector then fills one cache line
    w = memory[start : start + WORKSPACE.itemsize].view(WORKSPACE)
    w["sensing"] = {"snapshot": SNAPSHOT, "ert": ERT, "naive": NAIVE}[model.sensing]
    w["hill_n"] = model.hill_n or 0.0
    w["N_penalty"] = model.N_penalty or 0.0
    w["linear_penalty"] = model.penalty == "linear"
    w["free"] = model.menu is None
    w["allowed"] = size = len(model.allowed)
    w["K"][0, :size] = model.allowed
    w["ln_K"][0, :size] = [math.log(K) for K in model.allowed]
    if model.relative_k_off:
        w["measured"] = True
        w["relative_k_off"][0, :size] = [rate / model.relative_k_off[0] for rate in model.relative_k_off]
    w["rho"] = math.nan
    return w, np.zeros(CHILDREN + MAX_BEAM, MIX)
