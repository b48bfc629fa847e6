"""The `Model`: what the solver is asked.

This module is light on purpose: specs are checked against it before NumPy is imported.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from hedge_model.support.concentrations import refuse_units
from hedge_model.support.frozen import ByName

from .environment import Environment, LogUniform, Modes, summaries_of
from .formulas.linking import Formulas
from .formulas.tree import uses
from .kinds import INDICES, OWN_SIGNAL, SENSINGS, IndexKind, Option, SensingKind, Settings, default_of, settings_of

if TYPE_CHECKING:
    from .formulas.intervals import Interval

MAX_TYPES = 16
MAX_MENU = 12
_NO_FORMULAS = Formulas({})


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
        to `solve`, to `type_parameters` or to the `Samples`.
    type_parameters : mapping of str to sequence of float, optional
        For some parameters of the `signal`, a value for each K_D of the menu, in the same order.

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
    type_parameters: Mapping[str, Sequence[float]] | None = None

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
        put("type_parameters", _checked_type_parameters(self.type_parameters))
        if self.menu:
            ordered = {name: _by_ascending(self.menu, values) for name, values in type_values(self).items()}
            for name, value in type_fields(ordered).items():
                if value:
                    put(name, value)
            put("menu", tuple(sorted(self.menu)))
        if self.formulas is not None:
            put("formulas", as_formulas(self.formulas, placed_names(self) or None) or None)

    @property
    def concave(self) -> bool:
        """Whether the mean index is known to be concave in the fractions, whatever the parameters are."""
        return sensing_of(self).concave and index_of(self).concave(index_settings(self))

    @property
    def several_peaks(self) -> bool:
        """Whether its environment may have more than one."""
        shape = self.environment
        return len(shape.c) > 1 if isinstance(shape, Modes) else not isinstance(shape, LogUniform | None)

    @property
    def allowed(self) -> tuple[float, ...]:
        """The menu, or the ends of the range; empty for any affinity."""
        return self.menu or self.bounds or ()


def _checked_type_parameters(given: Any) -> ByName | None:
    if given is None:
        return None
    try:
        refuse_units(**given)
        return ByName({name: tuple(float(value) + 0.0 for value in values) for name, values in given.items()}) or None
    except TypeError:
        raise ValueError('type_parameters must be a dict with a list for each name, such as {"n": [1, 2]}.') from None


def _by_ascending(menu: Sequence[float], values: Sequence[float]) -> tuple[float, ...]:
    """Return a value for each type in the order of their K_D. A wrong number is left for the solver to refuse."""
    if len(values) != len(menu):
        return tuple(values)
    return tuple(value for _, value in sorted(zip(menu, values, strict=True)))


def type_values(model: Model) -> dict[str, Sequence[float]]:
    """Return all of which the model has a value for each type of its menu: off rates, and parameters of its signal."""
    rates = {"relative_k_off": model.relative_k_off} if model.relative_k_off else {}
    return {**rates, **(model.type_parameters or {})}


def type_fields(values: Mapping[str, Sequence[float]]) -> dict[str, Any]:
    """Return the arguments of a `Model` that has those `type_values`."""
    parameters = {name: tuple(own) for name, own in values.items() if name != "relative_k_off"}
    rates = tuple(values["relative_k_off"]) if "relative_k_off" in values else None
    return {"relative_k_off": rates, "type_parameters": ByName(parameters) or None}


def placed_names(model: Model) -> list[str]:
    """Return the parameters of its formulas whose values lie with the types or the samples, and not with the points."""
    return [*(model.type_parameters or ()), *summaries_of(model.environment)]


def point_names(model: Model) -> list[str]:
    """Return the other parameters of its formulas, which are constants or axes."""
    placed = placed_names(model)
    return [name for name in formulas_of(model).parameters if name not in placed]


def as_formulas(texts: Mapping[str, str], given: Collection[str] | None = None) -> Formulas:
    return texts if isinstance(texts, Formulas) else Formulas(texts, given)


class AverseModel(Model):
    """A Model whose points have a `risk_aversion`, so that it maximises a power mean of the index.

    No user makes one: the key in a spec does, or the argument of `solve`.
    """


def is_averse(model: Model) -> bool:
    return isinstance(model, AverseModel)


def as_averse(model: Model) -> Model:
    return AverseModel(**vars(model))


def as_neutral(model: Model) -> Model:
    """Return the same model for a cell that maximises the plain mean."""
    return Model(**vars(model)) if is_averse(model) else model


def needs_confirming(model: Model) -> bool:
    """Say whether the nodes that its mean needs are unknown beforehand, so that each answer is checked on others."""
    return bool(model.formulas) or is_averse(model)


def stretched(model: Model, K_ratio: float) -> Model:
    """Return the model with its K_D spread evenly in ln K, until the weakest is `K_ratio` times the tightest."""
    if len(set(model.allowed)) < 2 or not 1 < K_ratio < math.inf:
        raise ValueError(f"K_ratio = {K_ratio:g} must be above 1, and needs a menu or bounds with two different K_D.")
    lo, *inner, hi = model.allowed
    exponent = math.log(K_ratio) / math.log(hi / lo)
    allowed = (lo, *(lo * (K / lo) ** exponent for K in inner), lo * K_ratio)
    return replace(model, menu=allowed) if model.menu else replace(model, bounds=(allowed[0], allowed[1]))


def formulas_of(model: Model) -> Formulas:
    """Return the model's formulas, which are empty for a built-in model."""
    return model.formulas if isinstance(model.formulas, Formulas) else _NO_FORMULAS


def sensing_of(model: Model) -> SensingKind:
    """Return how the model senses: by its named sensing, or by its signal formula."""
    if signal := formulas_of(model).signal:
        return replace(OWN_SIGNAL, averaging=uses(signal, "k"))
    if model.sensing not in SENSINGS:
        raise ValueError(f"sensing = {model.sensing!r} is unknown: use one of {', '.join(SENSINGS)}.")
    return SENSINGS[model.sensing]


def _fields_that_choose(index: str) -> list[str]:
    """Return the fields of a Model that choose an index: its numbers, or if it has none, a switch of its own name."""
    numbers = [name for name, option in INDICES[index].options.items() if isinstance(option, Option)]
    return numbers or ([] if index == default_of("index") else [index])


def fields_for(index: str, settings: Settings) -> dict[str, Any]:
    """Return the arguments of `Model` that choose this index, with these values of its options."""
    return dict.fromkeys(_fields_that_choose(index), True) | dict(settings)


def index_name(model: Model) -> str:
    """Return the key in INDICES of the index that the model's fields choose. In a formula, that is `ci`."""
    chosen = {}
    for index in INDICES:
        for field in _fields_that_choose(index):
            if _is_given(getattr(model, field), is_switch=field == index):
                chosen[index] = field
    if len(chosen) > 1:
        raise ValueError(f"{' and '.join(chosen.values())} each choose the index: give one of them, not both.")
    return next(iter(chosen), default_of("index"))


def _is_given(value: Any, is_switch: bool) -> bool:
    return bool(value) if is_switch else value is not None


def index_settings(model: Model) -> dict[str, Any]:
    """Return the values of the options of the model's named index."""
    return settings_of(INDICES[index_name(model)], vars(model))


def sensing_settings(model: Model) -> dict[str, Any]:
    """Return the values of the options of the model's sensing."""
    return settings_of(sensing_of(model), vars(model))


def index_power(model: Model) -> float:
    """Return how steep the named index is: the most that d ln CI / d ln SNR is."""
    return INDICES[index_name(model)].power(index_settings(model))


def index_of(model: Model) -> IndexKind:
    """Return what the model averages: its named index, or its index formula."""
    named = INDICES[index_name(model)]
    if not formulas_of(model).index:
        return named
    return replace(named, words="index (own formula)", concave=lambda _: _is_always_concave(model), provable=False)


def formula_is_concave(model: Model, parameters: Mapping[str, Interval]) -> Any:
    """Say whether the model's index formula is known to be concave in the SNR, for parameters in those intervals.

    One that has a value for each sample spans all of those.
    """
    import numpy as np

    from .formulas.curvature import shapes_of
    from .formulas.intervals import Interval

    of_samples = summaries_of(model.environment).items()
    parameters = {**parameters, **{name: Interval(*np.array([own.least, own.most])) for name, own in of_samples}}
    concave_ci = INDICES[index_name(model)].concave(index_settings(model))
    return shapes_of(formulas_of(model).index, parameters, concave_ci)[-1].rising


@functools.lru_cache(maxsize=8)
def _is_always_concave(model: Model) -> bool:
    from .formulas.intervals import ANY

    return bool(formula_is_concave(model, dict.fromkeys(formulas_of(model).parameters, ANY)))


def is_provable(model: Model) -> bool:
    """Say whether the solver has bounds for the model, whichever K_D are allowed."""
    return sensing_of(model).provable and index_of(model).provable and not is_averse(model)


def allows_any_affinity(model: Model) -> bool:
    """Say whether the solver can search all K_D, for which it needs the bounds too."""
    return sensing_of(model).any_affinity and is_provable(model)
