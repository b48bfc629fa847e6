"""The one table of a result's variables, which the solver, the store and the analysis all read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from hedge_model.model.definition import Model, is_averse


@dataclass(frozen=True)
class Variable:
    long_name: str
    dtype: str = "<f8"
    unused: float | None = None  # in a slot that no type fills. None if it has no value for each type.
    concentration: bool = False
    bound: bool = False  # on the answer, and no part of it
    if_averse: str | None = None  # its long name for an averse cell, if that is another
    present: Callable[[Model, bool], bool] = lambda model, prove: True

    @property
    def typed(self) -> bool:
        return self.unused is not None


# In the order in which a chunk is written, so `status` is last.
VARIABLES = {
    "mean_ci": Variable("best mean chemotactic index", if_averse="mean chemotactic index of the best mix"),
    "fraction": Variable("fraction of receptors of each type", unused=0.0),
    "K_D": Variable(
        "dissociation constant of each type in use",
        unused=math.nan,
        concentration=True,
        present=lambda model, prove: not model.menu,
    ),
    "n_types": Variable("number of receptor types in use", "i1"),
    "hedging_gain": Variable("gain in the objective over the best single type"),
    "headroom": Variable(
        "bound on the gain in mean chemotactic index from any mix of any number of types",
        bound=True,
        if_averse="bound on the gain in the objective from any mix of any number of types",
    ),
    "gap": Variable(
        "bound on the gain in mean chemotactic index from another mix of at most R types",
        bound=True,
        if_averse="bound on the gain in the objective from another mix of at most R types",
        present=lambda model, prove: prove,
    ),
    "N_opt": Variable("best number of receptors", present=lambda model, prove: bool(model.N_penalty)),
    "objective": Variable(
        "mean chemotactic index after the penalty on added receptors",
        if_averse="power mean of the chemotactic index, after any penalty on added receptors",
        present=lambda model, prove: bool(model.N_penalty) or is_averse(model),
    ),
    "status": Variable("state of the cell", "i1"),  # long names are part of the released format
}
TYPED = tuple(name for name, variable in VARIABLES.items() if variable.typed)
MEASURES = tuple(name for name, variable in VARIABLES.items() if variable.dtype == "<f8" and not variable.typed)


def variables_of(model: Model, prove: bool = False) -> dict[str, Variable]:
    """Return those that a sweep of this model has."""
    found = {name: variable for name, variable in VARIABLES.items() if variable.present(model, prove)}
    if not is_averse(model):
        return found
    return {name: replace(each, long_name=each.if_averse or each.long_name) for name, each in found.items()}
