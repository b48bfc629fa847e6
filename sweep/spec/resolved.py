"""A spec with its defaults filled in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from hedge_model import Model
from hedge_model.model.definition import formulas_of, stretched
from hedge_model.model.environment import Fingerprint, column_names, summaries_of
from hedge_model.model.formulas.linking import WORDS
from hedge_model.model.parameters import Parameter, idle_of, parameters_of
from hedge_model.model.saved import environment_as_data, model_as_data, with_unit

from ..checking import shown
from ..errors import InputError
from . import environment
from .axis import Axis, Listed, same_values

_SOME_POINTS = 128  # chosen


def _after_first(table: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """Put `more` after the table's first key, which is where every release has saved them."""
    first = next(iter(table))
    return {first: table[first], **more, **table}


@dataclass(frozen=True)
class Spec:
    model: Model
    units: str
    axes: Mapping[str, Axis]  # in the order of the store's dimensions
    constants: Mapping[str, float]  # the parameters that are not axes
    chunks: Mapping[str, int]  # as far as they are chosen
    prove: bool = False
    names: tuple[str, ...] | None = None  # of the menu's types
    concentrations: frozenset[str] = frozenset()  # the parameters of its formulas that were given with a unit

    @property
    def shape(self) -> dict[str, int]:
        return {name: len(axis) for name, axis in self.axes.items()}

    @property
    def size(self) -> int:
        """The number of its points, of which each R is one."""
        return math.prod(self.shape.values())

    @property
    def R(self) -> tuple[int, ...]:
        return tuple(int(self.axes["R"][i]) for i in range(len(self.axes["R"])))

    @property
    def slots(self) -> int:
        """The length of the `type` dimension."""
        return len(self.model.menu) if self.model.menu else self.R[-1]

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return parameters_of(self.model, self.concentrations)

    @property
    def idle(self) -> dict[str, str]:
        """The parameters on which no answer depends, each with the reason."""
        return idle_of(self.model)

    def model_at(self, place: float) -> Model:
        """Return the model with the affinities that it has so far along K_ratio, from 0 to 1, if that is an axis."""
        if (ratios := self.axes.get("K_ratio")) is None:
            return self.model
        return stretched(self.model, ratios[min(int(place * len(ratios)), len(ratios) - 1)])

    def along(self, name: str) -> Axis:
        """The values that a parameter takes, whether it is an axis or a constant."""
        return self.axes[name] if name in self.axes else Listed((self.constants[name],))

    def some_points(self) -> dict[str, Any]:
        """Return points from all over the grid. Half are corners, where a formula is the likeliest to fail."""
        import numpy as np

        dice, half, points = np.random.default_rng(0), _SOME_POINTS // 2, {}
        for name in (name for name in (*self.axes, *self.constants) if name != "R"):
            axis = self.along(name)
            places = [*dice.choice([0, len(axis) - 1], half), *dice.integers(len(axis), size=half)]
            points[name] = np.array([axis[int(place)] for place in places])
        return points

    @cached_property
    def concave(self) -> frozenset[bool]:
        """Whether the model is concave at `some_points`: True, False or both. The solver asks again at each point."""
        if not formulas_of(self.model).index:
            return frozenset([self.model.concave])
        from hedge_model.model.concavity import concave_at

        return frozenset(concave_at(self.model, self.some_points()).ravel().tolist())

    def as_data(self) -> dict[str, dict[str, Any]]:
        """Plain data that loads to this spec again."""
        saved, grid = model_as_data(self.model), {name: axis.as_data() for name, axis in self.axes.items()}
        labels = {"units": self.units} | ({"names": list(self.names)} if self.names else {})
        if self.model.relative_k_off:
            del grid["rho"]
        data = saved | {"grid": grid, "store": {"chunks": dict(self.chunks)}}
        data["model"] = _after_first(saved["model"], self.constants)
        data["receptors"] = _after_first(saved["receptors"], labels)
        for table in (data["model"], data["grid"], data["receptors"]):
            for name in self.concentrations.intersection(table):
                table[name] = with_unit(table[name], self.units)
        if self.model.environment:
            data["environment"] = environment_as_data(self.model.environment)
        if of_samples := sorted(self.concentrations.intersection(summaries_of(self.model.environment))):
            data["environment"]["samples"]["concentrations"] = of_samples
        return data | ({"solver": {"prove": True}} if self.prove else {})

    def _same_values(self, name: str, stored: "Spec") -> bool:
        """An environment's own mean, spread and g are computed, so another machine's can differ in the last digit."""
        ours, theirs = self.along(name), stored.along(name)
        if len(ours) == len(theirs) == 1 and getattr(self.model.environment, name, None) is not None:
            return math.isclose(ours[0], theirs[0], rel_tol=1e-12)
        return same_values(ours, theirs)

    def check_complete(self) -> None:
        if isinstance(shape := self.model.environment, Fingerprint):
            raise InputError(
                "environment.samples: is only the fingerprint of a store's samples, which serves to resume that store. "
                'For a new one, give ds["samples"] as samples and ds["sample_weights"] as weights.'
                + "".join(f' Give ds["sample_{name}"] as {name}.' for name in column_names(shape))
            )

    def with_environment(self, shape: Any) -> "Spec":
        return replace(self, model=replace(self.model, environment=shape))

    def differences(self, stored: "Spec") -> dict[str, str]:
        """For each `table.key` that differs from a store's spec, a phrase that says how."""
        found = {}
        if how := environment.difference(self.model.environment, stored.model.environment):
            found["environment"] = how
        ours, theirs = (replace(spec, concentrations=frozenset()).as_data() for spec in (self, stored))
        for key in WORDS:
            both = formulas_of(self.model), formulas_of(stored.model)
            if getattr(both[0], key) != getattr(both[1], key):
                here, there = (repr(texts[key]) if key in texts else "not set" for texts in both)
                how = f"{here} in the spec, but {there} in the store"
                found[f"formulas.{key}"] = how if here != there else "uses a step that is not as in the store"
        for table in ("model", "receptors", "grid", "solver"):
            for key in ours.get(table, {}) | theirs.get(table, {}):
                a, b = ours.get(table, {}).get(key), theirs.get(table, {}).get(key)
                if a != b and not ((table == "grid" or key == "g") and a and b and self._same_values(key, stored)):
                    here, there = ("not set" if value is None else shown(value) for value in (a, b))
                    found[f"{table}.{key}"] = f"{here} in the spec, but {there} in the store"
        for name, length in self.chunks.items():
            if f"grid.{name}" not in found and length != stored.chunks.get(name):
                found[f"store.chunks.{name}"] = f"{length} in the spec, but {stored.chunks.get(name)} in the store"
        return found
