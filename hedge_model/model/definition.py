"""The `Model`: what the solver is asked.

This module is light on purpose: specs are checked against it before NumPy is imported.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from hedge_model.support.concentrations import refuse_units

from .environment import Environment, LogUniform, Modes
from .formulas.linking import Formulas
from .kinds import index_of, sensing_of

MAX_TYPES = 16
MAX_MENU = 12


@dataclass(frozen=True)
class Model:
    """All that `solve` needs and that does not vary from point to point.

    Parameters
    ----------
    sensing : {"snapshot", "naive", "ert"}, default "snapshot"
        One look at the receptors; their occupancy averaged over a time T; or the best use of every binding in that
        time.
    menu : sequence of float, optional
        The allowed K_D, up to 12, in the unit of c_star. They are sorted.
    bounds : pair of float, optional
        The ends of a range of allowed K_D. With neither this nor a `menu`, any K_D is allowed.
    relative_k_off : sequence of float, optional
        An off rate for each K_D of the menu, in place of rho. Only their ratios to the tightest type's count.
    hill_n : float, optional
        Use the Hill function x^n / (1 + x^n) of the SNR as the index, with this exponent.
    N_penalty : float, optional
        Let the cell add receptors. This many cost a factor of e in the objective, or 1 with a linear penalty.
    penalty : {"exponential", "linear"}, default "exponential"
        The form of that cost.
    cosine : bool, default False
        Use the mean cosine of the error in the estimated direction as the index.
    finite_T : bool, default False
        Use the forms that are exact for any T, where the paper's need many bindings within T.
    environment : LogUniform, Modes or Samples, optional
        The shape of the distribution of ln c, which is otherwise normal.
    formulas : mapping of str to str, optional
        A `signal`, an `index` or both, with any steps that they use. Their other names are parameters, whose values go
        to `solve`.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> model = hs.Model("ert", menu=(25, 5000), finite_T=True)
    >>> hs.solve(model, c_star=350, sigma_mu=2.3, R=2, rho=30).fraction.round(2)
    array([[0.81, 0.19]])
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
        """Whether the mean index is known to be concave in the fractions, whatever the parameters are."""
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
