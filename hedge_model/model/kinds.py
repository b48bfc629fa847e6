"""The kinds of sensing, index and penalty, and what holds for each.

No trait has a default, since a wrong one would claim a false proof. The formulas of a kind stand in plain NumPy in
`response`, and again, independently, in `kernel/physics`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Sensing:
    """How a cell reads its receptors."""

    words: str
    meaning: str
    averaging: bool  # over time, so that the off rates count
    concave: bool  # the SNR is concave in the fractions
    provable: bool  # the kernels' bounds hold for it, and so give `headroom` and `gap`
    any_affinity: bool  # it has an optimum over all K_D, as the SNR is a snapshot's bump in c / K_D
    costs_like: str  # one of those that the cost formula was fitted to


@dataclass(frozen=True)
class Index:
    """How an SNR becomes a chemotactic index."""

    words: str
    option: str | None  # the field of a Model that chooses it: a switch, or a number that it needs
    concave: Callable[[Any], bool]  # in the SNR
    provable: bool  # it is concave in the SNR, or the kernels know a convex function of the SNR in which it is


SENSINGS = {
    "snapshot": Sensing(
        "snapshot",
        "The cell takes one look at which of its receptors are bound.",
        averaging=False,
        concave=True,
        provable=True,
        any_affinity=True,
        costs_like="snapshot",
    ),
    "ert": Sensing(
        "whole trajectory (ERT)",
        "The cell reads the entire receptor trajectory: every binding in a time T.",
        averaging=True,
        concave=True,
        provable=True,
        any_affinity=False,
        costs_like="ert",
    ),
    "naive": Sensing(
        "naive average",
        "The cell averages its receptors' occupancy over a time T.",
        averaging=True,
        concave=False,
        provable=True,
        any_affinity=False,
        costs_like="naive",
    ),
}
INDICES = {
    "laguerre": Index("chemotactic index", None, concave=lambda model: True, provable=True),
    "hill": Index("Hill index", "hill_n", concave=lambda model: (model.hill_n or 0) <= 1, provable=True),
    "cosine": Index("cosine of the error", "cosine", concave=lambda model: True, provable=True),
}
PENALTIES = ("exponential", "linear")

# A formula's curvature in K_D is unknown, so it is not provable in general. See `concavity` for a menu.
OWN_SIGNAL = Sensing(
    "own signal",
    "The signal of each type is given as a formula.",
    averaging=False,
    concave=True,
    provable=False,
    any_affinity=False,
    costs_like="snapshot",
)
