"""Seeded environments for the contest, the self-checks and the tests."""

import numpy as np

from hedge_model import LogUniform, Modes, Samples


def random_environment(seed: int) -> LogUniform | Modes | Samples:
    """Smooth or spiky, even or lopsided, and with few values or many."""
    rng = np.random.default_rng(seed)
    if seed % 5 == 0:
        return LogUniform()
    size = rng.choice([2, 3, 5, 12, 64] if seed % 5 < 3 else [2, 7, 9, 40, 3000])
    c, weights = np.exp(rng.normal(3, 3, size)), rng.lognormal(0, rng.choice([0, 1, 5]), size)
    return (
        Modes(c, rng.lognormal(-1, 1.5, size) * (rng.random(size) > 0.1), weights)
        if seed % 5 < 3
        else Samples(c, weights)
    )


def widest_for_any_affinity(shape: object) -> float:
    """A sigma_mu up to which float64 can serve "any". Beyond it, cells may be marked not converged."""
    if isinstance(shape, Modes):
        return 250 / (1e-9 + max(abs(z) + 6.5 * width for z, width, _ in shape.standardised()))
    return 250 / (1e-9 + abs(shape.standardised()[0]).max()) if isinstance(shape, Samples) else np.inf
