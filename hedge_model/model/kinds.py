"""The kinds of sensing, index and penalty, and what holds for each.

No trait has a default, since a wrong one would claim a false proof. The formulas of a kind stand in plain NumPy in
`response`, and again, independently, in `kernel/physics`.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .formulas.linking import Formulas
from .formulas.tree import uses

if TYPE_CHECKING:
    from .definition import Model
    from .formulas.intervals import Interval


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
    concave: Callable[[Model], bool]  # in the SNR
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
_OWN_SIGNAL = Sensing(
    "own signal",
    "The signal of each type is given as a formula.",
    averaging=False,
    concave=True,
    provable=False,
    any_affinity=False,
    costs_like="snapshot",
)
_NO_FORMULAS = Formulas({})


def formulas_of(model: Model) -> Formulas:
    """Return the model's formulas, which are empty for a built-in model."""
    return model.formulas if isinstance(model.formulas, Formulas) else _NO_FORMULAS


def sensing_of(model: Model) -> Sensing:
    if signal := formulas_of(model).signal:
        return replace(_OWN_SIGNAL, averaging=uses(signal, "k"))
    if model.sensing not in SENSINGS:
        raise ValueError(f"sensing = {model.sensing!r} is unknown: use one of {', '.join(SENSINGS)}.")
    return SENSINGS[model.sensing]


def index_name(model: Model) -> str:
    """Return the key in INDICES of the index that the model's fields choose. In a formula, that is `ci`."""
    chosen = {name: index.option for name, index in INDICES.items() if index.option and getattr(model, index.option)}
    if len(chosen) > 1:
        raise ValueError(f"{' and '.join(chosen.values())} each choose the index: give one of them, not both.")
    return next(iter(chosen), "laguerre")


def index_of(model: Model) -> Index:
    named = INDICES[index_name(model)]
    if formulas_of(model).index:
        return Index("index (own formula)", None, concave=_is_always_concave, provable=False)
    return named


def formula_is_concave(model: Model, parameters: Mapping[str, Interval]) -> Any:
    """Say whether the model's index formula is known to be concave in the SNR, for parameters in those intervals."""
    from .formulas.curvature import shapes_of

    return shapes_of(formulas_of(model).index, parameters, INDICES[index_name(model)].concave(model))[-1].rising


@functools.lru_cache(maxsize=8)
def _is_always_concave(model: Model) -> bool:
    from .formulas.intervals import ANY

    return bool(formula_is_concave(model, dict.fromkeys(formulas_of(model).parameters, ANY)))


def is_provable(model: Model) -> bool:
    """Say whether the solver has bounds for the model, whichever K_D are allowed."""
    return sensing_of(model).provable and index_of(model).provable


def allows_any_affinity(model: Model) -> bool:
    """Say whether the solver can search all K_D, for which it needs the bounds too."""
    return sensing_of(model).any_affinity and is_provable(model)
