"""The one table of a spec's keys: how each is checked, and what the manual's reference says of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from hedge_model.model.environment import MAX_MODES, MAX_PAIRS, MAX_SAMPLES
from hedge_model.model.kinds import CHOICES, PENALTIES, Switch, default_of, options_of, owners_of
from hedge_model.model.numbers import Number
from hedge_model.model.parameters import LIMITS, PARAMETERS, Parameter

from .. import checking
from ..tables import keys as of_tables
from ..tables import lines
from . import environment, values
from .values import MAX_MENU, NUMBERS


@dataclass(frozen=True)
class Key:
    check: Callable[[Any], Any]  # gives the clean value, or raises a ValueError
    meaning: str  # in Markdown
    default: str = ""  # as a spec would have it, between backticks; or in words
    limits: tuple[float, float] | None = None


def _number(kind: Number, remark: str = "", default: str = "") -> Key:
    meaning = f"{kind.meaning[0].upper()}{kind.meaning[1:]}. {remark}"
    return Key(partial(checking.number, kind), meaning.strip(), default, kind.limits)


def constant(kind: Parameter) -> Key:
    return Key(
        partial(checking.number, kind), kind.explanation, f"`{kind.default:g}`" if kind.default else "", kind.limits
    )


def axis(kind: Parameter, default: str = "") -> Key:
    if kind.may_be_constant:
        return Key(partial(values.axis, kind), "Here in place of `[model]`, it is a further dimension.")
    return Key(partial(values.axis, kind), kind.explanation, default or constant(kind).default, kind.limits)


def for_each_type(kind: Number) -> Key:
    return Key(partial(checking.number_list, kind, MAX_MENU), "A value for each K_D of a menu, in the same order.")


def for_each_sample(name: str) -> Key:
    return Key(partial(environment.further_column, name), "A value for each sample: a column, or a list beside a list.")


def _keys_of_kinds(choice: str) -> dict[str, Key]:
    """Return the key that chooses the sensing or the index, and a key for each option that any of its kinds has."""
    kinds = CHOICES[choice]
    meaning = " ".join(f'`"{name}"`: {kind.meaning}' for name, kind in kinds.items())
    keys = {choice: Key(partial(checking.keyword, tuple(kinds)), meaning, f'`"{default_of(choice)}"`')}
    for name, option in options_of(choice).items():
        if isinstance(option, Switch):
            keys[name] = Key(checking.switch, option.meaning, "`false`")
        elif option.default is None:
            keys[name] = _number(option, f"It is required with `{owners_of(choice, name)}`.")
        else:
            keys[name] = _number(option, f"It goes with `{owners_of(choice, name)}`.", f"`{option.default:g}`")
    return keys


_OF_THE_SAMPLES = "that of the modes or samples, and otherwise it must be given"
_AXIS_DEFAULTS = {
    "c_star": _OF_THE_SAMPLES,
    "sigma_mu": _OF_THE_SAMPLES,
    "R": "the menu's size, and otherwise it must be given",
}
TABLES: dict[str, dict[str, Key]] = {
    "model": {
        **_keys_of_kinds("sensing"),
        **_keys_of_kinds("index"),
        **{name: constant(kind) for name, kind in PARAMETERS.items() if kind.may_be_constant},
        "N_penalty": _number(NUMBERS["N_penalty"], "With it, N may rise above its basal value.", "N is fixed"),
        "penalty": Key(
            partial(checking.keyword, PENALTIES),
            'The form of that cost: `"exponential"` or `"linear"`.',
            '`"exponential"`',
        ),
    },
    "receptors": {
        "K_D": Key(
            values.affinities,
            f"The allowed types: a list or *menu* of up to {MAX_MENU}, such as `[1, 1000]`; a range, "
            '`{ min = 1, max = 1000 }`; or `"any"`, for a snapshot only.',
            "none, so it must be given",
            LIMITS["K_D"],
        ),
        "names": Key(
            values.names,
            "A name for each K_D of a menu, in the same order, for plots and exports. Each has up to 100 characters.",
        ),
        "units": Key(values.units, "The unit of every plain concentration, and of the results.", '`"nM"`'),
        "relative_k_off": Key(
            partial(checking.number_list, NUMBERS["relative_k_off"], MAX_MENU),
            "A measured off rate for each K_D of a menu, in the same order, in place of `rho`. Only the ratios to the "
            "tightest type's count, and the store's `rho` is that of the weakest.",
            limits=LIMITS["relative_k_off"],
        ),
    },
    "environment": {
        "shape": Key(
            partial(checking.keyword, ("lognormal", "loguniform")),
            'The distribution of c: `"lognormal"` or `"loguniform"`.',
            '`"lognormal"`',
        ),
        "modes": Key(
            environment.modes,
            f"In place of `shape`, up to {MAX_MODES} log-normals: "
            "`[{ c = 10, sigma = 0.5 }, { c = 3000, sigma = 0.5, weight = 2 }]`.",
        ),
        "samples": Key(
            environment.samples,
            f"In place of `shape`, up to {MAX_SAMPLES:,} measured concentrations: a list, an array, or a file, whose "
            "path is relative to the spec, of up to 500 MB.",
        ),
        "sheet": Key(
            partial(of_tables.named, "sheet", "bottles"),
            "The workbook's sheet, by its name or its place from 1.",
            "the only one with data",
        ),
        "lines": Key(
            lines.checked,
            "The lines to read: `{ min = 7, max = 40 }`, with either or both, or a list of such ranges.",
            "all",
        ),
        "column": Key(
            partial(of_tables.named, "column", "cAMP"),
            "The column of concentrations, by its header or its place from 1.",
            "the only one with numbers",
        ),
        "weights": Key(
            environment.weights, "How often each sample is met: a column, or a list beside a list.", "equal"
        ),
        "g": Key(
            partial(environment.further_column, "steepness"),
            f"Each sample's steepness: a column, or a list beside a list. Up to {MAX_PAIRS:,} pairs may differ. Their "
            "geometric mean is then the default of `g` under `[model]`.",
            "one for all",
            LIMITS["g"],
        ),
        "column_unit": Key(
            partial(of_tables.named, "unit, nor a column of units", "umol/kg"),
            "The unit of `column`; or another column, with a unit for each row.",
            "what the file says",
        ),
        "molar_mass": _number(NUMBERS["molar_mass"], "It converts between mass and moles."),
        "where": Key(
            of_tables.where,
            'The rows to keep: `{ station = ["L4", "L5"], depth = { max = 10 } }`, of up to 1e7.',
            "all",
        ),
        "missing": Key(
            of_tables.missing,
            '`"skip"` leaves out missing values. A list of further markers leaves those out too.',
            "they are refused",
        ),
        "non_detects": Key(
            of_tables.non_detects,
            'The concentration to put in place of values below detection, or `"skip"`.',
            "they are refused",
        ),
        "non_detect_markers": Key(
            of_tables.non_detect_markers, 'Further words or numbers that mean below detection: `["BLD", "u"]`.'
        ),
    },
    "grid": {name: axis(kind, _AXIS_DEFAULTS.get(name, "")) for name, kind in PARAMETERS.items()},
    "formulas": {},  # whose keys are the user's: see `formulas`
    "solver": {"prove": Key(checking.switch, "Also prove each answer, and store its `gap`.", "`false`")},
    "store": {
        "chunks": Key(
            partial(values.chunks, PARAMETERS),
            "The lengths of a chunk, such as `{ c_star = 7, sigma_mu = 13 }`. It may hold up to 1 GB.",
            "by cost",
        )
    },
}
