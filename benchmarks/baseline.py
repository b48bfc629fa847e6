"""The paper's method for two types, in SciPy: `quad` inside bounded `minimize_scalar`."""

import math

from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import i0e, i1e

K_A, K_B, S = 1.0, 1000.0, 5e4 * 0.05**2 / 16
_REACH = 60  # in ln c from the affinities, where the index is below 1e-13


def mean_ci(fraction: float, c_star: float, sigma_mu: float) -> float:
    mu = math.log(c_star)

    def integrand(ln_c: float) -> float:
        c = math.exp(ln_c)
        x = S * (fraction * c * K_A / (c + K_A) ** 2 + (1 - fraction) * c * K_B / (c + K_B) ** 2)
        index = math.sqrt(2 * x / math.pi) / ((1 + x / 2) * i0e(x / 4) + x / 2 * i1e(x / 4))
        return index * math.exp(-0.5 * ((ln_c - mu) / sigma_mu) ** 2)

    lo, hi = max(mu - 8 * sigma_mu, math.log(K_A) - _REACH), min(mu + 8 * sigma_mu, math.log(K_B) + _REACH)
    waypoints = [x for x in (math.log(K_A), math.log(K_B), mu) if lo < x < hi]
    return quad(integrand, lo, hi, points=waypoints, limit=200)[0] / (sigma_mu * math.sqrt(2 * math.pi))


def best_mix(c_star: float, sigma_mu: float) -> tuple[float, float]:
    """The fraction of A, and the mean index."""
    options = {"xatol": 1e-6}
    found = minimize_scalar(lambda f: -mean_ci(f, c_star, sigma_mu), bounds=(0, 1), method="bounded", options=options)
    return float(found.x), -float(found.fun)
