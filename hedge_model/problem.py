"""What the solver is asked, and what it answers.

This module is light on purpose: specs are checked against it before NumPy is imported.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING

from .concentrations import refuse_units
from .environment import Environment, LogUniform, Modes
from .formulas.linking import Formulas
from .kinds import index_of, sensing_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

MAX_TYPES = 16
MAX_MENU = 12
PROVED_GAP = 1e-8  # a cell whose `gap` is no more than this is called proved


class Status(IntEnum):
    PENDING = 0
    SOLVED = 1
    NOT_CONVERGED = 2
    FAILED = 3


@dataclass(frozen=True)
class Model:
    """All that does not vary from point to point.

    The allowed affinities are a `menu` (it is sorted), or a range `bounds`, or any if neither is given.
    `relative_k_off` replaces rho: one for each K_D, of which only the ratios to the tightest type's count.
    `hill_n` replaces the paper's index by a Hill function, and `cosine` by the mean cosine of the error in direction.
    `N_penalty` lets N rise. `finite_T` makes time averaging exact for any averaging time.
    `environment` is a `LogUniform`, `Modes` or `Samples`; with none, ln c is normal.
    `formulas` gives a `signal`, an `index` or both as text, with any steps that they use. Their other names are
    parameters, whose values go to `solve`.
    """

    sensing: str = "snapshot"
    menu: tuple[float, ...] | None = None
    bounds: tuple[float, float] | None = None
    relative_k_off: tuple[float, ...] | None = None
    hill_n: float | None = None
    N_penalty: float | None = None
    penalty: str = "exponential"
    cosine: bool = False
    finite_T: bool = False
    environment: Environment | None = None
    formulas: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        def put(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name in ("sensing", "penalty"):
            if isinstance(word := getattr(self, name), str):
                put(name, word.strip().lower())
        refuse_units(menu=self.menu, bounds=self.bounds)
        for name in ("menu", "bounds", "relative_k_off"):
            if (values := getattr(self, name)) is not None:
                put(name, tuple(map(float, values)))
        if self.menu and self.relative_k_off and len(self.menu) == len(self.relative_k_off):
            put("relative_k_off", tuple(rate for _, rate in sorted(zip(self.menu, self.relative_k_off, strict=True))))
        if self.menu:
            put("menu", tuple(sorted(self.menu)))
        if not isinstance(self.formulas, Formulas | None):
            put("formulas", Formulas(self.formulas))
        put("formulas", self.formulas or None)

    @property
    def concave(self) -> bool:
        """Whether the mean index is concave in the fractions."""
        return sensing_of(self).concave and index_of(self).concave(self)

    @property
    def several_peaks(self) -> bool:
        """Whether its environment may have more than one."""
        shape = self.environment
        return len(shape.c) > 1 if isinstance(shape, Modes) else not isinstance(shape, LogUniform | None)

    @property
    def allowed(self) -> tuple[float, ...]:
        """The menu, or the ends of the range; empty for any affinity."""
        return self.menu or self.bounds or ()


def stretched(model: Model, K_ratio: float) -> Model:
    """With its affinities spread, evenly in ln K and about the tightest, until the weakest is `K_ratio` times that."""
    lo, *inner, hi = model.allowed
    exponent = math.log(K_ratio) / math.log(hi / lo)
    allowed = (lo, *(lo * (K / lo) ** exponent for K in inner), lo * K_ratio)
    return replace(model, menu=allowed) if model.menu else replace(model, bounds=(allowed[0], allowed[1]))


@dataclass(frozen=True)
class Solution:
    """Arrays of shape (points..., R), and (points..., R, type) for `fraction` and `K_D`.

    They mean what the store's variables of the same names do. `K_D` is None for a menu;
    `N_opt` and `objective` are None where N is fixed; `gap` is None without `prove`. If a user's formula has
    failed at some point, `reason` says how, for the first.
    """

    mean_ci: NDArray
    fraction: NDArray
    n_types: NDArray
    hedging_gain: NDArray
    headroom: NDArray
    status: NDArray
    K_D: NDArray | None
    N_opt: NDArray | None
    objective: NDArray | None
    gap: NDArray | None = None
    reason: str | None = None
