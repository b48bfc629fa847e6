"""Fit the polynomials that stand for the paper's index and the mean cosine in the kernels.

    python tools/fit_index.py > hedge_model/kernel/physics/coefficients.py

With z = x / (x + knee), these three are smooth on 0 <= z <= 1 and stay away from zero, so a Chebyshev
series in t = 2z - 1 has a small *relative* error at every x, however tiny or large:

    CI(x) / sqrt(z)        x CI'(x) / (sqrt(z) (1 - z))        x^2 CI''(x) / (sqrt(z) (1 - z))
"""

from collections.abc import Callable

import mpmath as mp

NODES = 64
# Name, order of the derivative and terms, for relative errors of 1e-12, 1e-10 and 1e-6.
# The curvature only steers Newton's method: it does not move the optimum.
SERIES = (("value", 0, 28), ("slope", 1, 32), ("curvature", 2, 20))


def laguerre(x: mp.mpf) -> mp.mpf:
    return mp.sqrt(2 * x / mp.pi) / mp.hyp1f1(-0.5, 1, -x / 2)


def cosine(x: mp.mpf) -> mp.mpf:
    return mp.sqrt(mp.pi * x) / 2 * mp.hyp1f1(0.5, 2, -x)


INDICES = {laguerre: 12, cosine: 16}  # with their knees. Measured: of 8, 12 and 16, these need the fewest terms.


def smooth_part(index: Callable, t: mp.mpf, order: int) -> mp.mpf:
    z = (t + 1) / 2
    x = INDICES[index] * z / (1 - z)
    return x**order * mp.diff(index, x, order) / (mp.sqrt(z) * (1 - z if order else 1))


def fit(index: Callable, order: int, terms: int) -> list[float]:
    """The truncated Chebyshev series, as coefficients of 1, t, t^2 and so on."""
    with mp.workdps(60):
        angles = [mp.pi * (j + mp.mpf(0.5)) / NODES for j in range(NODES)]
        values = [smooth_part(index, mp.cos(angle), order) for angle in angles]
        powers = [mp.mpf(0)] * terms
        before, chebyshev = [0, 1] + [0] * (terms - 2), [1] + [0] * (terms - 1)  # T_-1 = T_1, and T_0
        for k in range(terms):
            weight = mp.fdot(values, [mp.cos(k * angle) for angle in angles]) * (2 if k else 1) / NODES
            powers = [p + weight * c for p, c in zip(powers, chebyshev, strict=True)]
            following = [2 * c - b for c, b in zip([0, *chebyshev[:-1]], before, strict=True)]
            before, chebyshev = chebyshev, following
        return [float(p) for p in powers]


def source() -> str:
    lines = [
        '"""Written by tools/fit_index.py, which explains the series. Do not edit."""',
        "",
        "from typing import Any",
        "",
    ]
    for index, knee in INDICES.items():
        lines += [f"{index.__name__.upper()}: dict[str, Any] = {{", f'    "knee": {float(knee)},']
        for name, order, terms in SERIES:
            lines += [f'    "{name}": (', *(f"        {c!r}," for c in fit(index, order, terms)), "    ),"]
        lines.append("}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(source(), end="")
