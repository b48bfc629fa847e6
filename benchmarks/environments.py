"""Seeded environments for the hunt and the tests."""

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


def with_steepness(c: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> Samples:
    """A g for each sample, which rises or falls with c, or not, and spans from a few percent to five decades."""
    z = (np.log(c) - np.log(c).mean()) / (np.log(c).std() or 1)
    ln_g = rng.choice([0.03, 0.5, 1, 2.5]) * (rng.choice([-1, 0, 1]) * z + rng.random() * rng.normal(size=len(c)))
    return Samples(c, weights, np.clip(0.05 * np.exp(ln_g), 1e-4, 10))


def random_pairs(seed: int) -> Samples:
    """Samples with a steepness each. In some, concentrations come more than once."""
    rng = np.random.default_rng(seed)
    size = rng.choice([2, 7, 9, 40, 150])
    c = np.exp(rng.normal(3, 3, size))
    c = np.concatenate([c, rng.choice(c, size // 2 * rng.integers(2))])
    return with_steepness(c, rng.lognormal(0, rng.choice([0, 1, 5]), len(c)), rng)


def widest_for_any_affinity(shape: object) -> float:
    """A sigma_mu up to which float64 can serve "any". Beyond it, cells may be marked not converged."""
    if isinstance(shape, Modes):
        return 250 / (1e-9 + max(abs(z) + 6.5 * width for z, width, _ in shape.standardised()))
    if isinstance(shape, Samples):
        return 250 / (1e-9 + abs(shape.standardised()[0]).max())
    return 250 / 3**0.5 if isinstance(shape, LogUniform) else np.inf
