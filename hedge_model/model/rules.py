"""The rules between the parts of a model, which a spec and a `Model` are both held to."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from .formulas.linking import Formulas
from .formulas.tree import uses
from .kinds import CHOICES, INDICES, SENSINGS, Option, default_of, options_of, owners_of
from .names import own_names

# The tables in which a parameter of the formulas may stand, each with what it is there.
PLACES = {
    "model": "a constant",
    "grid": "an axis",
    "receptors": "a value for each type",
    "environment": "a value for each sample",
}


class Fault(NamedTuple):
    key: str  # as `table.key`
    text: str  # it follows the key and a colon, and ends with the remedy


def _of_options(given: Mapping[str, Any], unreadable: Collection[str], taken: set[str], choice: str) -> Iterator[Fault]:
    """Yield each option that the chosen kind needs and lacks, and each that is given and belongs to another kind.

    The names that are `taken` by the formulas are theirs.
    """
    if f"model.{choice}" in unreadable:
        return
    chosen = given.get(f"model.{choice}", default_of(choice))
    for name, option in options_of(choice).items():
        key, is_its_own = f"model.{name}", name in CHOICES[choice][chosen].options
        is_required = is_its_own and isinstance(option, Option) and option.default is None
        if name in taken:
            if is_its_own:
                yield Fault(key, f'is a key of {choice} = "{chosen}", and a name in the formulas too. Rename it there.')
        elif key in given and not is_its_own:
            yield Fault(
                key, f"{given[key]:g} has no meaning without {owners_of(choice, name)}. Add that, or remove it."
            )
        elif is_required and key not in given and key not in unreadable:
            yield Fault(key, f'is missing. {choice} = "{chosen}" needs it, as {option.meaning}.')


def _beside_a_signal(given: Mapping[str, Any], taken: set[str]) -> Iterator[Fault]:
    for key in (f"model.{name}" for name in ("sensing", *options_of("sensing")) if name not in taken):
        if key in given:
            yield Fault(key, "cannot go with formulas.signal, which says how the cell senses. Remove one of them.")


def _of_any_affinity(given: Mapping[str, Any], formulas: Formulas, a_range: str) -> Iterator[Fault]:
    """Yield what keeps the solver from searching all K_D, for which it needs an optimum and its bounds."""
    sensing, index = (given.get(f"model.{choice}", default_of(choice)) for choice in ("sensing", "index"))
    if formulas:
        yield Fault("receptors.K_D", f'"any" cannot go with formulas. Give a menu or a range, such as {a_range}.')
    elif "model.risk_aversion" in given or "grid.risk_aversion" in given:
        yield Fault("receptors.K_D", f'"any" cannot go with risk_aversion. Give a menu or a range, such as {a_range}.')
    elif SENSINGS[sensing].averaging:
        yield Fault(
            "receptors.K_D",
            f'"any" cannot go with sensing = "{sensing}". Time averaging has no optimum unless a biochemical '
            f"constraint bounds the off rate: give a range, {a_range}.",
        )
    elif not (SENSINGS[sensing].any_affinity and SENSINGS[sensing].provable and INDICES[index].provable):
        kinds = f'sensing = "{sensing}" and index = "{index}"'
        yield Fault("receptors.K_D", f'"any" cannot go with {kinds}. Give a menu or a range, such as {a_range}.')


def _of_type_values(name: str, values: tuple[float, ...], K_D: Any, formulas: Formulas) -> Iterator[Fault]:
    """Yield what is wrong with a value for each type, be it an off rate or a parameter of the formulas."""
    key, is_rate = f"receptors.{name}", name == "relative_k_off"
    if isinstance(K_D, str | Mapping):
        remedy = "use rho" if is_rate else f"give one {name} for all, or make {name} a step of the formulas that uses K"
        yield Fault(key, f"{list(values)} needs a menu of K_D. Where K_D is free, {remedy}.")
    elif K_D is not None and len(K_D) != len(values):
        count = f"{len(values)} {'rate' if is_rate else 'value'}{'s' if len(values) != 1 else ''}"
        remark = " One for all types goes under [model]." if len(values) == 1 and not is_rate else ""
        yield Fault(
            key, f"{list(values)} has {count} for {len(K_D)} K_D. Give one for each, in the same order.{remark}"
        )
    if not is_rate and uses(formulas.index, name):
        yield Fault(
            key,
            "has a value for each type, so `index` cannot use it: that is of the whole mix. "
            "Use it in `signal` alone, or give one value for all.",
        )


def _in_two_places(given: Mapping[str, Any], name: str) -> Iterator[Fault]:
    """Yield the fault of a parameter of the formulas that has values for the types or the samples, and others too."""
    tables = [table for table in PLACES if f"{table}.{name}" in given]
    if len(tables) > 1 and tables != ["model", "grid"]:  # which is a fault of any parameter, and told elsewhere
        places = " and as ".join(f"{PLACES[table]} under [{table}]" for table in tables)
        yield Fault(f"{tables[-1]}.{name}", f"is given as {places}. Keep one of them.")


def conflicts(given: Mapping[str, Any], formulas: Formulas, unreadable: Collection[str], a_range: str) -> list[Fault]:
    """Return the faults between the values that are `given`, by `table.key`, each of which is valid by itself.

    The `unreadable` keys were meant, but have a fault of their own. `a_range` is an example of a range of K_D, as the
    user would write it.
    """
    taken = own_names(formulas)
    faults = [
        *(_beside_a_signal(given, taken) if formulas.signal else _of_options(given, unreadable, taken, "sensing"))
    ]
    faults += _of_options(given, unreadable, taken, "index")
    if given.get("receptors.K_D") == "any":
        faults += _of_any_affinity(given, formulas, a_range)
    for name in ("relative_k_off", *formulas.parameters):
        if f"receptors.{name}" in given:
            faults += _of_type_values(name, given[f"receptors.{name}"], given.get("receptors.K_D"), formulas)
    for name in formulas.parameters:
        faults += _in_two_places(given, name)
    return faults
