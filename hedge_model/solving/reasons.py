"""The cause of an unsolved point in words, with its remedy."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hedge_model.model.definition import Model, formulas_of, placed_names
from hedge_model.model.environment import Samples
from hedge_model.model.formulas.faults import FARTHEST, INPUTS, RANGES
from hedge_model.model.formulas.tree import uses
from hedge_model.model.formulas.writing import written
from hedge_model.model.outcomes import NOT_CONVERGED_MARK, NOTE_SIZE, NOTED, Cause, Status
from hedge_model.model.parameters import LIMITS, Points, most_sigma_mu, parameters_of
from hedge_model.reference.cancelling import Culprit, find_culprit, remedy_for
from hedge_model.reference.response import affinities, ci_of_formulas, formula_at

Names = Mapping[str, float]  # all that a formula uses, at one place

FOR_A_GEOMETRIC_MEAN = (
    "To maximise the mean logarithm of the index, leave the logarithm out, and set risk_aversion = 1 under [model]."
)
_FIXED_WORDS = {
    Cause.UNDERFLOW: (
        "the mean index of every single type is 0, or too small to compare in float64, since the SNR never reaches "
        "where the index rises. Raise N or g, allow a K_D nearer c_star, or make the index rise sooner."
    ),
    Cause.TOO_MANY_NODES: (
        "the mean needs over 32,768 values of c. Narrow sigma_mu or the span of K_D, or make the index less steep."
    ),
    Cause.STALLED: (
        "Newton's method stalled short of an optimum. Compare the mix with those of its neighbours, by `score`."
    ),
    Cause.RANGE_CLIPPED: (
        'K_D = "any" may want a K_D beyond exp(±300) times c_star, which float64 cannot serve. Give K_D as a range, '
        "or lower sigma_mu or R."
    ),
    Cause.N_AT_LIMIT: (
        "the objective still rises at the highest N that is tried, since the index is so steep in the SNR. Raise the "
        "basal N, or make the index less steep."
    ),
    Cause.SHARP_IN_K: (
        "formulas.signal: changes too fast with K for a search of the range to be sure of its peaks. Make that "
        "feature wider than a few percent of K, or give K_D as a menu."
    ),
    Cause.SHARP_IN_SNR: (
        "formulas.index: changes too fast with snr for a search of the range to be sure of its peaks. Make that "
        "feature wider than a few percent of snr, or give K_D as a menu."
    ),
    Cause.SHARP_IN_C: (
        "formulas: have a kink or a narrow feature in c, so that 32,768 values of c do not confirm the mean. Make "
        "that feature wider, lower sigma_mu, or give the concentrations as samples."
    ),
    Cause.STILL_CHANGING: (
        "formulas: still change at exp(±200) times c_star, near the end of float64, and the environment reaches that "
        "far. Lower sigma_mu."
    ),
    Cause.TAILS: (
        "the objective rests on concentrations that are too rare, or too far from c_star, to follow in float64. "
        "Lower risk_aversion or sigma_mu, or give an environment with ends, such as loguniform or samples."
    ),
    Cause.SINGLE_IS_ZERO: (
        "the best single type has an index of 0 at some c, or one too small for float64, so hedging_gain may be too "
        "low by a little. The mix itself has none. Give the signal or the index a floor, as by adding 1e-9."
    ),
}


def _place(model: Model, key: str, names: Names) -> str:
    placed = [name for name in placed_names(model) if uses(getattr(formulas_of(model), key), name)]
    *first, last = (f"{name} = {names[name]:.6g}" for name in ("c", INPUTS[key][0], *placed))
    return f"at {', '.join(first)} and {last}"


def _with_placed_values(model: Model, key: str, names: Names) -> Names:
    """Add the values that the type and the sample have, of which a note has the K and the c."""
    names, samples = dict(names), model.environment
    if model.type_parameters and key == "signal":
        slot = int(abs(np.log(affinities(model, names) / names["K"])).argmin())
        names |= {name: values[slot] for name, values in model.type_parameters.items()}
    if not (isinstance(samples, Samples) and samples.parameters):
        return names
    x = np.clip(names["sigma_mu"] * samples.standardised()[0], -FARTHEST, FARTHEST)
    distance = abs(x - math.log(names["c"] / names["c_star"]))
    rows = np.flatnonzero(distance <= distance.min() + 1e-12)
    if tree := getattr(formulas_of(model), key):  # of the samples with that c, take one that is at fault, or the lowest
        columns = {name: values[rows] for name, values in samples.parameters.items() if uses(tree, name)}
        results, (lo, hi) = formula_at(model, key, {**names, **columns}), RANGES[key]
        rows = rows[[np.where((lo < results) & (results < hi), results, -np.inf).argmin()]]
    return names | {name: float(values[rows[0]]) for name, values in samples.parameters.items()}


def _culprit(model: Model, key: str, names: Names) -> Culprit | None:
    return find_culprit(getattr(formulas_of(model), key), names, partial(ci_of_formulas, model))


def _blame(model: Model, key: str, culprit: Culprit) -> str:
    tree, steps = getattr(formulas_of(model), key), formulas_of(model).steps[key]
    loss = "rounds to 0" if culprit.value == 0 else "loses its digits to rounding"
    return f"`{written(tree, culprit.place, steps)}` {loss}. {remedy_for(tree, culprit.place, steps)}"


def out_of_range(model: Model, key: str, names: Names, value: float) -> str:
    """Return the fault of the result `key`, which has that value where its `names` have theirs."""
    where, (lo, hi) = f"formulas.{key}: is {value:.6g} {_place(model, key, names)}", RANGES[key]
    culprit = _culprit(model, key, names)
    if culprit and any(lo < result < hi for result in culprit.results):
        return f"{where}, since {_blame(model, key, culprit)}"
    if math.isnan(value):
        return (
            f"{where}. Look for the root, logarithm or power of a negative number, or 0/0. "
            "If a part overflows, let it do so below the line, as in 1 / (1 + 1/x) for x / (1 + x)."
        )
    if key == "signal":
        return f"{where}, but must be finite, and 0 or more."
    if value < 0 and uses(formulas_of(model).index, "log"):
        return f"{where}, but must be from 0 to 1. {FOR_A_GEOMETRIC_MEAN}"
    return f"{where}, but must be from 0 to 1."


def _rounds(model: Model, key: str, names: Names, error: float) -> str:
    culprit = _culprit(model, key, names)
    why = _blame(model, key, culprit) if culprit else "it magnifies small errors. Write it in another form."
    return f"formulas.{key}: may put the answer off by {error:.1g}, since {_place(model, key, names)} {why}"


def _is_zero(model: Model, key: str, names: Names, value: float) -> str:
    culprit = _culprit(model, key, names) if getattr(formulas_of(model), key) else None
    fault = (
        f"no mix was found whose index is never 0. The best has 0, or too little for float64, at c = {names['c']:.6g}, "
        "and from a risk_aversion of 1 on that makes the objective 0."
    )
    if culprit and culprit.value == 0:
        return f"{fault} There {_blame(model, key, culprit)}"
    remedy = f"give the {key} a floor, as by adding 1e-9" if model.formulas else "make the index less steep"
    return f"{fault} Lower risk_aversion or sigma_mu, allow more types, or {remedy}."


def _beyond_limits(model: Model, point: Names) -> str:
    limits = {name: parameter.limits for name, parameter in parameters_of(model).items()}
    for name, (lo, hi) in (limits | {"sigma_mu": (0.0, most_sigma_mu(model))}).items():
        if name in point and not lo <= point[name] <= hi:
            return f"{name} = {point[name]:g} is beyond its limits. Use {lo:g} to {hi:g}."
    lo, hi = LIMITS["c_star / K_D"]
    return f"c_star = {point['c_star']:g} is too far from a K_D. Keep their ratio within {lo:g} to {hi:g}."


def _in_words(model: Model, cause: Cause, note: NDArray, point: Names) -> str:
    if cause in _FIXED_WORDS:
        return _FIXED_WORDS[cause]
    if cause is Cause.BEYOND_LIMITS:
        return _beyond_limits(model, point)
    key, explain = {
        Cause.BAD_SIGNAL: ("signal", out_of_range),
        Cause.BAD_INDEX: ("index", out_of_range),
        Cause.SIGNAL_ROUNDS: ("signal", _rounds),
        Cause.INDEX_ROUNDS: ("index", _rounds),
        Cause.ZERO_SIGNAL: ("signal", _is_zero),
        Cause.ZERO_INDEX: ("index", _is_zero),
    }[cause]
    _, c, varied, beside, value = note.tolist()
    names = {**point, "c": c, INPUTS[key][0]: varied, INPUTS[key][1]: beside}
    return explain(model, key, _with_placed_values(model, key, names), value)


def reason_for(model: Model, points: Points, status: NDArray, notes: NDArray) -> str:
    """Return a line for each cause that the unsolved points have, as it was met at the first of them.

    `status` has the shape of the points, and then R. The notes have that shape, and then one for each of NOTED.
    """
    shape, lines = status.shape[:-1], []
    status, notes = status.reshape(-1, status.shape[-1]), notes.reshape(-1, len(NOTED), NOTE_SIZE)
    for row, code in enumerate(NOTED):
        unsolved = np.flatnonzero((status == int(code)).any(axis=1))
        for number, first in zip(*np.unique(notes[unsolved, row, 0], return_index=True), strict=True):
            cause = Cause(int(number)) if number or code is Status.FAILED else Cause.STALLED
            i = unsolved[first]
            point = {name: float(np.broadcast_to(values, shape).flat[i]) for name, values in points.items()}
            mark = NOT_CONVERGED_MARK if code is Status.NOT_CONVERGED else ""
            lines.append(mark + _in_words(model, cause, notes[i, row], point))
    return "\n".join(lines)
