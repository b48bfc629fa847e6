"""The one table of what can vary from point to point, and the ranges on which the solver is tested.

The spec, the store, the worker, the figures and the page all read it, through `parameters_of`. It needs no NumPy.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from .definition import MAX_TYPES, Model, as_averse, formulas_of, needs_confirming, point_names, sensing_of
from .environment import CONCENTRATIONS, MOST_SIGMA, STEEPNESSES, USUAL_G, default_g
from .formulas.linking import Formulas
from .formulas.syntax import located
from .names import PARAMETER_NAMES, own_names
from .numbers import Number

Points = Mapping[str, Any]  # by name, a number or an array for each parameter but R. They broadcast against each other.


class Role(Enum):
    """What a parameter is in a sweep."""

    AXIS = "always a dimension"
    CONSTANT = "a constant, or a further dimension"
    OPTIONAL = "a constant, a further dimension, or left out"  # any new one, or saved specs would gain a key
    OPTIONAL_AXIS = "a further dimension, or left out"


@dataclass(frozen=True, kw_only=True)
class Parameter(Number):
    """A number that can vary from point to point."""

    role: Role
    default: float | None  # for an OPTIONAL one, the value at which it changes nothing
    words: str  # its label on an axis,
    symbol: str  # with this after it, in matplotlib's notation
    explanation: str  # for a reader who is new to the model
    why_idle: Callable[[Model], str | None] = lambda model: None  # the reason, if no answer depends on it
    own: bool = False  # it is a parameter of the user's formulas

    @property
    def may_be_constant(self) -> bool:
        return self.role in (Role.CONSTANT, Role.OPTIONAL)

    @property
    def may_be_left_out(self) -> bool:
        return self.role in (Role.OPTIONAL, Role.OPTIONAL_AXIS)


def _why_no_rates(model: Model) -> str | None:
    if (sensing := sensing_of(model)).averaging:
        return None
    return (
        "the signal does not use k" if formulas_of(model).signal else f"{sensing.words} sensing does not depend on it"
    )


def _why_no_ratio_of_rates(model: Model) -> str | None:
    return _why_no_rates(model) or ("there is one K_D" if len(set(model.allowed)) == 1 else None)


# In the order of a store's dimensions. Meanings are stored as the coordinates' long names.
PARAMETERS = {
    "c_star": Parameter(
        meaning="the typical concentration",
        limits=CONCENTRATIONS,
        concentration=True,
        role=Role.AXIS,
        default=None,
        words="typical concentration",
        symbol="$c_*$",
        explanation="The geometric mean of the concentrations c that the cell may meet.",
    ),
    "sigma_mu": Parameter(
        meaning="the standard deviation of ln(concentration)",
        limits=(0.0, MOST_SIGMA),
        role=Role.AXIS,
        default=None,
        words="uncertainty",
        symbol=r"$\sigma_\mu$",
        explanation="The standard deviation of ln c. At 0 the concentration is known; "
        "2.3 is a factor of ten either way.",
    ),
    "rho": Parameter(
        meaning="the off rate of the weakest type over that of the tightest",
        limits=(1e-9, 1e9),
        role=Role.AXIS,
        default=1.0,
        words="off-rate ratio",
        symbol=r"$\rho$",
        explanation="How many times faster the weakest allowed type lets go of its ligand than the tightest. "
        "A faster receptor measures more often in the same time.",
        why_idle=_why_no_ratio_of_rates,
    ),
    "R": Parameter(
        meaning="the most receptor types that a cell may use",
        limits=(1, MAX_TYPES),
        whole=True,
        role=Role.AXIS,
        default=None,
        words="types allowed",
        symbol="$R$",
        explanation="The most receptor types that the cell may use at once. With 1 it cannot hedge.",
    ),
    "N": Parameter(
        meaning="the number of receptors",
        limits=(1.0, 1e12),
        role=Role.CONSTANT,
        default=5e4,
        words="receptors",
        symbol="$N$",
        explanation="The number of receptors on the cell, of all types together.",
    ),
    "g": Parameter(
        meaning="the relative change in concentration across the cell",
        limits=STEEPNESSES,
        role=Role.CONSTANT,
        default=USUAL_G,
        words="steepness",
        symbol="$g$",
        explanation="The relative change in concentration across the cell: 0.05 is 5%.",
    ),
    "k_off_T": Parameter(
        meaning="the off rate of the tightest type times the averaging time",
        limits=(1e-6, 1e9),
        role=Role.CONSTANT,
        default=2.0,
        words="averaging time",
        symbol="$k_-T$",
        explanation="The time T for which the cell averages, over the mean time that the tightest type holds a ligand.",
        why_idle=_why_no_rates,
    ),
    "K_ratio": Parameter(
        meaning="the K_D of the weakest allowed type over that of the tightest",
        limits=(1 + 1e-9, 1e80),
        role=Role.OPTIONAL_AXIS,
        default=None,
        words="span of affinities",
        symbol=r"$K_\mathrm{hi}/K_\mathrm{lo}$",
        explanation="The weakest allowed K_D over the tightest.",
    ),
    "risk_aversion": Parameter(
        meaning="the cell's aversion to a low index, with 0 for the mean index and 1 for its geometric mean",
        limits=(0.0, 10.0),
        role=Role.OPTIONAL,
        default=0.0,
        words="risk aversion",
        symbol=r"$a_\mathrm{risk}$",
        explanation="How much the cell fears a low index. It maximises a power mean of the index, the objective, "
        "which is the plain mean at 0 and the geometric mean at 1, and then tends to the worst case.",
    ),
}
MAIN_AXES = tuple(name for name, parameter in PARAMETERS.items() if parameter.role is Role.AXIS)
DEFAULTS = {name: parameter.default for name, parameter in PARAMETERS.items() if parameter.default is not None}
# The same for the numbers of a Model, which are alike at every point.
LIMITS = {name: parameter.limits for name, parameter in PARAMETERS.items()} | {
    "K_D": CONCENTRATIONS,
    "c_star / K_D": (1e-40, 1e40),
    "relative_k_off": PARAMETERS["rho"].limits,
    "N_penalty": (1.0, 1e12),
}


_INSTEAD = {
    "K_D": "In `signal`, a type's K_D is K.",
    "c_star": "The concentration that the cell meets is c.",
    "N": "The SNR is already N g^2/16 times the signal.",
    **dict.fromkeys(("k_off_T", "rho", "relative_k_off"), "In `signal`, a type's off rate times T is k."),
}
MOST_SIGMA_TO_CONFIRM = 20.0  # of a model that `needs_confirming`, whose nodes span the whole environment


def parameters_of(model: Model, concentrations: Collection[str] = ()) -> Mapping[str, Parameter]:
    """Return all that can be an axis of a sweep of this model, in the order of the dimensions.

    Those of its formulas come last. They are pure numbers, but for the `concentrations`. One of ours is left out if the
    formulas have its name.
    """
    if not needs_confirming(model):
        return PARAMETERS
    formulas = formulas_of(model)
    known = {name: parameter for name, parameter in PARAMETERS.items() if name not in own_names(formulas)}
    known["sigma_mu"] = replace(known["sigma_mu"], limits=(0.0, MOST_SIGMA_TO_CONFIRM))
    return known | {name: own_parameter(name, name in concentrations) for name in point_names(model)}


def own_parameter(name: str, concentration: bool) -> Parameter:
    """Return the entry for a parameter of the user's formulas."""
    return Parameter(
        meaning=f"the parameter {name} of the formulas",
        limits=(-sys.float_info.max, sys.float_info.max),
        concentration=concentration,
        role=Role.CONSTANT,
        default=None,
        words="parameter",
        symbol=name,
        explanation="It stands in the formulas of this sweep's model.",
        own=True,
    )


def idle_of(model: Model) -> dict[str, str]:
    """Return the parameters on which no answer depends, each with the reason."""
    return {name: why for name, parameter in parameters_of(model).items() if (why := parameter.why_idle(model))}


def completed(model: Model, given: Points) -> dict[str, Any]:
    """Return the points with defaults for what is left out. A name that is unknown, or missing, is an error."""
    known = {name: parameter for name, parameter in parameters_of(model).items() if name != "R"}
    if unknown := [name for name in given if name not in known]:
        raise ValueError(f"{unknown[0]!r} is no parameter of this model, which has {', '.join(known)}.")
    needed = [name for name, parameter in known.items() if not parameter.may_be_left_out]
    values = {name: known[name].default for name in needed} | {"g": default_g(model.environment)} | dict(given)
    if missing := [name for name in needed if name not in given and values[name] is None]:
        raise ValueError(f"This model needs a value for {' and '.join(missing)}.")
    return {name: values[name] for name in known if name in values}


def built_in_values(model: Model, points: Points) -> dict[str, Any]:
    """Return the values of our own parameters, for the physics to read.

    One that is left out has its default. So has one whose name the formulas have taken, though the points have theirs.
    """
    taken = own_names(formulas_of(model))
    return DEFAULTS | {name: values for name, values in points.items() if name in PARAMETERS and name not in taken}


def for_parameters(model: Model, names: Collection[str]) -> Model:
    """Return the model as it is where those parameters are given: averse, if our `risk_aversion` is among them."""
    has_aversion = "risk_aversion" in names and "risk_aversion" not in own_names(formulas_of(model))
    return as_averse(model) if has_aversion else model


def clashes(formulas: Formulas, taken: Collection[str]) -> Iterator[str]:
    """Yield a fault for each step that is named as a parameter of ours, and each parameter whose name is `taken`."""
    for key in (key for key in formulas if key in PARAMETER_NAMES):
        yield f"formulas.{key}: is {PARAMETERS[key].meaning}, which no formula can set. Rename this step."
    for name, (key, token) in formulas.parameters.items():
        if name in taken:
            remedy = _INSTEAD.get(name, "Give your parameter another name.")
            yield located(key, token, f"is a name of hedgesweep's own, which no formula can use. {remedy}")


def most_sigma_mu(model: Model) -> float:
    """Return the largest sigma_mu that both the model and its environment allow."""
    most = parameters_of(model)["sigma_mu"].limits[1]
    return min(most, model.environment.most_sigma_mu) if model.environment else most


def may_have_a_unit(known: Mapping[str, Parameter]) -> list[str]:
    """Return those that a user may give as a concentration with its unit, as any of a formula's may be."""
    return [name for name, parameter in known.items() if parameter.concentration or parameter.own]
