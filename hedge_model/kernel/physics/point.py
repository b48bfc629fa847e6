"""Set the workspace up for one grid point."""

import math

from ..compiler.jit import jit
from ..local.objective import respond
from ..workspace import SNAPSHOT, Workspace
from .quadrature import SPREAD, lay_nodes, margin

_LARGEST_LOG = 680.0  # of c / K_D and of 1 / SNR; float64 ends at 709


@jit
def _set_rates(w: Workspace, rho: float) -> None:
    w.rho = rho
    averaging = w.sensing != SNAPSHOT
    span = w.ln_K[w.allowed - 1] - w.ln_K[0] if averaging else 0.0
    w.alpha = math.log(rho) / span if span > 0 else 0.0
    w.top_rate = 0.0 if w.measured else 1.0
    for i in range(w.allowed):
        if w.measured and averaging:
            w.rate[i] = w.relative_k_off[i]
        else:
            w.rate[i] = math.exp(w.alpha * (w.ln_K[i] - w.ln_K[0]))
        w.top_rate = max(w.top_rate, w.rate[i])


@jit
def prepare(w: Workspace, c_star: float, sigma: float, rho: float, N: float, g: float, k_off_T: float) -> bool:
    """False if the point cannot be solved."""
    if math.isnan(c_star + sigma + rho + N + g + k_off_T):
        return False
    if rho != w.rho:
        _set_rates(w, rho)
    w.c_star, w.ln_c_star, w.sigma = c_star, math.log(c_star), sigma
    w.scale = N * g * g / 16 * (1.0 if w.sensing == SNAPSHOT else k_off_T)
    if w.N_penalty > 0:
        w.cost = N / w.N_penalty
        # d ln CI / d ln N is at most max(1, hill_n), so the optimum lies below this.
        w.nu_max = math.log(2 + 2 * max(1.0, w.hill_n) / w.cost)
    if w.allowed > 0:
        w.y_lo, w.y_hi = w.ln_K[0] - w.ln_c_star, w.ln_K[w.allowed - 1] - w.ln_c_star
    else:  # no type is of use beyond the last node
        reach = (_LARGEST_LOG - margin(w) + min(0.0, math.log(w.scale))) / 2
        w.range_clipped = reach < SPREAD * sigma + 1
        w.y_hi = min(SPREAD * sigma + 1, reach)
        w.y_lo = -w.y_hi
    if not lay_nodes(w):
        return False
    if not w.free:
        for i in range(w.allowed):
            respond(w, i, c_star / w.K[i], w.rate[i])
    return True
