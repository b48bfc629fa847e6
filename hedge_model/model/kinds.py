"""The kinds of sensing, index and penalty: their options, and what holds for each.

A spec's keys, their checks, the saved form, the captions and the manual's reference all follow from these tables. No
trait has a default, since a wrong one would claim a false proof. The formulas of a kind stand in plain NumPy in
`reference/response`, and again, independently, in `kernel/physics`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .numbers import Number

Settings = Mapping[str, Any]  # the value of each option of a kind, by name


@dataclass(frozen=True, kw_only=True)
class Option(Number):
    """A number that belongs to a kind. Its name is a key under [model], and an optional field of `Model`."""

    default: float | None  # None if it must be given
    words: str  # what a caption calls it, in matplotlib's notation


@dataclass(frozen=True, kw_only=True)
class Switch:
    """An option that is off unless it is given. Its name is a key under [model], and a field of `Model`."""

    meaning: str  # a sentence for the reference
    words: str  # what a caption adds if it is on


@dataclass(frozen=True, kw_only=True)
class Kind:
    words: str  # its name in a caption or a label
    meaning: str  # a sentence for the reference and the page
    options: Mapping[str, Option | Switch]


@dataclass(frozen=True, kw_only=True)
class SensingKind(Kind):
    """How a cell reads its receptors."""

    averaging: bool  # over time, so that the off rates count
    concave: bool  # the SNR is concave in the fractions
    provable: bool  # the kernels' bounds hold for it, and so give `headroom` and `gap`
    any_affinity: bool  # it has an optimum over all K_D, as the SNR is a snapshot's bump in c / K_D
    costs_like: str  # one of those that the cost formula was fitted to


@dataclass(frozen=True, kw_only=True)
class IndexKind(Kind):
    """How an SNR becomes a chemotactic index.

    A `Model` chooses an index by giving one of its numbers, as with `hill_n=2`. An index with no number has a field of
    its own name instead, as with `cosine=True`.
    """

    concave: Callable[[Settings], bool]  # in the SNR
    power: Callable[[Settings], float]  # at a low SNR it falls as this power of it, and nowhere does it change faster
    provable: bool  # it is concave in the SNR, or `kernel/physics/index` has a convex function of it in which it is


_FINITE_T = Switch(meaning="Make time averaging exact for any averaging time.", words="finite $T$")
SENSINGS = {
    "snapshot": SensingKind(
        words="snapshot",
        meaning="The cell takes one look at which of its receptors are bound.",
        options={"finite_T": _FINITE_T},  # it has no effect, and is allowed so that one spec can try every sensing
        averaging=False,
        concave=True,
        provable=True,
        any_affinity=True,
        costs_like="snapshot",
    ),
    "ert": SensingKind(
        words="whole trajectory (ERT)",
        meaning="The cell reads the entire receptor trajectory: every binding in a time T.",
        options={"finite_T": _FINITE_T},
        averaging=True,
        concave=True,
        provable=True,
        any_affinity=False,
        costs_like="ert",
    ),
    "naive": SensingKind(
        words="naive average",
        meaning="The cell averages its receptors' occupancy over a time T.",
        options={"finite_T": _FINITE_T},
        averaging=True,
        concave=False,
        provable=True,
        any_affinity=False,
        costs_like="naive",
    ),
}
INDICES = {
    "laguerre": IndexKind(
        words="chemotactic index",
        meaning="The paper's index.",
        options={},
        concave=lambda settings: True,
        power=lambda settings: 0.5,
        provable=True,
    ),
    "hill": IndexKind(
        words="Hill index",
        meaning="A Hill function of the SNR.",
        options={"hill_n": Option(meaning="the Hill exponent", limits=(0.25, 10.0), default=None, words="$n$")},
        concave=lambda settings: settings["hill_n"] <= 1,
        power=lambda settings: settings["hill_n"],
        provable=True,
    ),
    "cosine": IndexKind(
        words="cosine of the error",
        meaning="The mean cosine of the error in direction.",
        options={},
        concave=lambda settings: True,
        power=lambda settings: 0.5,
        provable=True,
    ),
}
PENALTIES = ("exponential", "linear")

# The keys under [model] that choose a kind, each with its table. A table's first entry is the default.
CHOICES: dict[str, Mapping[str, Kind]] = {"sensing": SENSINGS, "index": INDICES}
OPTIONS = {name: each for kinds in CHOICES.values() for kind in kinds.values() for name, each in kind.options.items()}

# A formula's curvature in K_D is unknown, so it is not provable in general. See `concavity` for a menu.
OWN_SIGNAL = SensingKind(
    words="own signal",
    meaning="The signal of each type is given as a formula.",
    options={},
    averaging=False,
    concave=True,
    provable=False,
    any_affinity=False,
    costs_like="snapshot",
)


def default_of(choice: str) -> str:
    """Return the name of the sensing, or of the index, that a model has unless it says otherwise."""
    return next(iter(CHOICES[choice]))


def options_of(choice: str) -> dict[str, Option | Switch]:
    """Return the options of all the sensings, or of all the indices."""
    return {name: option for kind in CHOICES[choice].values() for name, option in kind.options.items()}


def owners_of(choice: str, option: str) -> str:
    """Return the line of a spec that gives an option its meaning, such as `index = "hill"`."""
    names = [f'"{name}"' for name, kind in CHOICES[choice].items() if option in kind.options]
    return f"{choice} = {' or '.join(names)}"


def settings_of(kind: Kind, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the value of each of the kind's options: the one that is `given`, or else its default."""
    settings = {}
    for name, option in kind.options.items():
        default = option.default if isinstance(option, Option) else False
        settings[name] = default if given.get(name) is None else given[name]
    return settings
