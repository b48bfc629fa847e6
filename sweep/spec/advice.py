"""What is legal in a spec, but probably not meant."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from hedge_model import Model, Samples
from hedge_model.model.definition import formulas_of, index_name, is_averse, needs_confirming, sensing_of
from hedge_model.model.environment import Fingerprint, summaries_of
from hedge_model.model.formulas.tree import sums, uses
from hedge_model.model.names import own_names
from hedge_model.model.parameters import Role
from hedge_model.support.units import parse, quantity

from .axis import Axis, Range
from .keys import TABLES
from .resolved import Spec

_MOST_ERROR = 1.5  # chosen: ERT with the paper's own k_off_T = 2 stays just within it
_MOST_LOSS = 1.1  # chosen: of SNR. Any approximation moves a tie between two types, and loses little there.
_STEEP = 0.5  # chosen
_ARGUMENTS_OF_SEL = ("indexers", "method", "tolerance", "drop")


def warnings_for(spec: Spec, given: Mapping[str, Any]) -> Iterator[str]:
    model = spec.model

    def key(name: str) -> str:
        return f"{'grid' if name in spec.axes else 'model'}.{name}"

    averaging, idle = sensing_of(model).averaging, spec.idle
    formulas = formulas_of(model)
    remedy = "" if averaging or formulas.signal else ' For time averaging, set sensing = "ert".'
    for name, reason in idle.items():
        if spec.parameters[name].role is not Role.AXIS and (name in spec.axes or name in given.get("model", {})):
            yield f"{key(name)}: has no effect, since {reason}.{remedy}"
        elif len(spec.along(name)) > 1:
            yield f"grid.{name}: its {len(spec.axes[name])} values all get the same answer, since {reason}.{remedy}"
    if model.relative_k_off and not averaging:
        yield f"receptors.relative_k_off: has no effect, since {idle['k_off_T']}.{remedy}"
    elif model.relative_k_off and model.relative_k_off[0] != 1:
        yield (
            f"receptors.relative_k_off: the tightest type has {model.relative_k_off[0]:g}, not 1. "
            "All rates are divided by that, since k_off_T sets the rate of the tightest type."
        )
    if getattr(model.environment, "g", None):
        yield from _steep_samples(spec)
    elif (g := spec.along("g")[-1]) > _STEEP:
        yield f"{key('g')}: {g:g} is steep, and the model is for shallow gradients. For {g:g}%, write {g / 100:g}."
    if model.menu and spec.R[-1] > len(model.menu):
        yield f"grid.R: {spec.R[-1]} is more than the {len(model.menu)} types on the menu, and adds nothing."

    for name, axis in spec.axes.items():
        if not isinstance(axis, Range):
            continue
        ends = f"grid.{name}: {axis.start:g} to {axis.stop:g}"
        if (
            not spec.parameters[name].own
            and axis.scale == "log"
            and axis.start.is_integer()
            and axis.stop.is_integer()
            and axis.stop < 10
        ):
            yield f"{ends} looks like exponents. If you mean those, write 1e{axis.start:g} and 1e{axis.stop:g}."
        if "scale" not in given["grid"][name] and axis.stop >= 100 * axis.start > 0:
            yield f'{ends} is in equal steps, since no scale is given. Say scale = "log" or "linear".'

    if model.finite_T and not averaging:
        yield f"model.finite_T: has no effect, since {idle['k_off_T']}.{remedy}"
    if averaging and not (model.finite_T or formulas.signal):
        if "rho" not in spec.idle and "rho" not in given.get("grid", {}) and not model.relative_k_off:
            yield (
                "grid.rho: is left out, so all types have the same off rate, and then the tightest always wins. "
                "Give rho, or relative_k_off under [receptors]; or write rho = 1 if you mean it."
            )
        if (factor := _error_of_long_T(spec)) > _MOST_ERROR + 1e-9:
            yield (
                f"{key('k_off_T')}: the paper's formula needs T >> tau, and at c_star = {spec.axes['c_star'][0]:g} it "
                f"makes the SNR {factor:.3g} times too low. Set finite_T = true under [model] for the exact one."
            )
        elif "finite_T" not in given.get("model", {}) and (wrong := _wrong_type(spec)):
            yield (
                f"model.finite_T: is left out, and the paper's formula, which needs T >> tau, {wrong}. "
                "Set finite_T = true under [model] for the exact one, or false to keep the paper's."
            )
    if formulas:
        yield from _of_formulas(spec, given)
    if needs_confirming(model):
        yield from _of_confirmed_models(spec)
    elif model.several_peaks and not (model.concave or model.menu) and (spec.R[-1] > 1 or model.N_penalty):
        yield (
            "receptors.K_D: where it is free among samples or modes, with naive sensing or hill_n above 1, the search "
            "cannot be proved, and in rare points misses a better mix. Check a point that differs from its neighbours "
            "by scoring their mixes there. A menu of K_D can be proved for R up to 2."
        )
    yield from _unlike_units(spec)


def _of_formulas(spec: Spec, given: Mapping[str, Any]) -> Iterator[str]:
    model, formulas = spec.model, formulas_of(spec.model)
    if formulas.signal and not (uses(formulas.signal, "K") or uses(formulas.signal, "k") or model.type_parameters):
        yield "formulas.signal: uses neither K nor k, so all types are alike."
    if formulas.index and not uses(formulas.index, "snr"):
        yield "formulas.index: does not use snr, so all mixes are alike."
    if formulas.index and not uses(formulas.index, "ci") and index_name(model) != index_name(Model()):
        yield "model.index: has no effect, since formulas.index does not use ci(...), which stands for it."
    if formulas.signal and "rho" not in spec.idle and "rho" not in given.get("grid", {}) and not model.relative_k_off:
        yield (
            "grid.rho: is left out, so all types have the same off rate k. "
            "Give rho, or relative_k_off under [receptors]; or write rho = 1 if you mean it."
        )
    for name in (name for name in _ARGUMENTS_OF_SEL if name in spec.axes):
        yield (
            f"grid.{name}: is also an argument of xarray's sel, so ds.sel({name}=...) will not select along it, and "
            f'may not say so. Rename it, or write ds.sel({{"{name}": ...}}).'
        )
    for name in sorted(own_names(formulas)):
        if any(name in keys for keys in TABLES.values()):
            yield (
                f"formulas: {name} is a name of your own here, so hedgesweep's key {name} is not in force. "
                "To use that key, give yours another name."
            )
    yield from _plain_beside_concentrations(spec, given)
    index = formulas.index
    if any(node.operation == "log" and index[node.operands[0]].operation == "ci" for node in index):
        from hedge_model.solving.reasons import FOR_A_GEOMETRIC_MEAN

        yield f"formulas.index: has a logarithm of ci, so all gains and onsets are in its terms. {FOR_A_GEOMETRIC_MEAN}"


def _of_confirmed_models(spec: Spec) -> Iterator[str]:
    """Warn of a search that can miss, and of an answer that rests on the far tails."""
    model = spec.model
    is_exhaustive = model.menu and (all(spec.concave) or (spec.R[-1] == 1 and not model.N_penalty))
    if model.several_peaks and not is_exhaustive:
        yield (
            f"{'formulas' if model.formulas else 'risk_aversion'}: among samples or modes the search cannot be proved, "
            "and at rare points may miss a better mix. Check a point that differs from its neighbours by scoring their "
            "mixes there. A menu of K_D is proved wherever the index is concave in the SNR."
        )
    if is_averse(model) and not isinstance(model.environment, Fingerprint):
        from hedge_model.solving.rarity import caution_of_rarity

        if caution := caution_of_rarity(model, spec.some_points()):
            yield f"{'grid' if 'risk_aversion' in spec.axes else 'model'}.risk_aversion: {caution}"


def _has_units(given: Any) -> bool:
    """Say whether each concentration of a value, a list or a range was written with its unit."""
    if isinstance(given, Mapping):
        return all(_has_units(given[end]) for end in ("min", "max", "start", "stop") if end in given)
    if isinstance(given, str):
        return quantity(given) is not None
    return isinstance(given, list | tuple) and all(map(_has_units, given))


def _plain_beside_concentrations(spec: Spec, given: Mapping[str, Any]) -> Iterator[str]:
    """Warn of a plain number that is added to c or K, where nothing else in the spec rests on unusual `units`."""
    others = [given["receptors"]["K_D"], given.get("grid", {}).get("c_star", [])]
    if parse(spec.units) == parse("nM") or not _has_units(others):
        return
    formulas = formulas_of(spec.model)
    unitless = {name for name in formulas.parameters if name not in spec.concentrations}
    unitless -= set(summaries_of(spec.model.environment))  # of which the table's reader tells
    plain = {
        term.value if term.value in unitless else f"{term.value:g}": None
        for terms in (*sums(formulas.signal), *sums(formulas.index))
        if any(term.value in ("c", "K") for term in terms)
        for term in terms
        if term.value in unitless or (term.operation == "number" and term.value != 0)
    }
    for number in plain:
        yield (
            f"formulas: {number} is added to a concentration with no unit of its own, so it is in {spec.units}. "
            'To say which unit is meant, make it a parameter with one under [model], such as b = "100 nM".'
        )


def _steep_samples(spec: Spec) -> Iterator[str]:
    if not isinstance(shape := spec.model.environment, Samples):
        return
    mean = spec.along("g")[-1]
    g = mean * shape.relative_steepness()
    if (steep := g > _STEEP * (1 + 1e-12)).any():
        scaled = not math.isclose(mean, shape.g or 0, rel_tol=1e-12)
        remedy = "" if scaled else " If these are percentages, put % in their header, or divide them by 100."
        yield (
            f"environment.g: {f'at a mean g of {mean:g}, ' * scaled}"
            f"{100 * shape.weights[steep].sum() / shape.weights.sum():.3g}% of the samples are steeper than {_STEEP}, "
            f"up to {g.max():.3g}, and the model is for shallow gradients.{remedy}"
        )


def _unlike_units(spec: Spec) -> Iterator[str]:
    """K_D in molar beside c_star in nM, or the other way round."""
    if not spec.model.allowed:
        return
    c, K = spec.axes["c_star"], spec.model_at(1).allowed
    smaller, distance = min(c[-1], K[-1]), max(c[0] / K[-1], K[0] / c[-1])
    if distance > 1e5 or (distance > 100 and smaller <= 1e-4 and spec.units != "M"):
        yield (
            f"receptors.K_D: {K[0]:g} to {K[-1]:g} is {distance:.2g} times or more from every c_star. Both are read in "
            f'{spec.units}. If one is in another unit, write that, as in "25 nM" or "2.5e-8 M".'
        )


def _pure_snrs(model: Model, c: list[float], rho: float, k_off_T: float) -> tuple[Any, Any, Any]:
    """The allowed K_D, and the exact and the paper's SNR of each alone, at each c."""
    import numpy as np

    from hedge_model.reference.closed_forms import snr
    from hedge_model.reference.response import off_rates

    K_D = np.array(model.menu or np.geomspace(model.allowed[0], model.allowed[-1], 50))
    rates = off_rates(model, {"rho": rho, "k_off_T": k_off_T}, K_D)
    exact, paper = (
        snr(np.array(c)[:, None], K_D[:, None], 1, sensing=model.sensing, k_off_T=rates[:, None], finite_T=finite_T)
        for finite_T in (True, False)
    )
    return K_D, exact, paper


def _error_of_long_T(spec: Spec) -> float:
    """The most, over the grid's c_star and the allowed types, of the true SNR over the paper's. It grows with tau."""
    c, rho, k_off_T = (spec.along(name)[0] for name in ("c_star", "rho", "k_off_T"))
    _, exact, paper = _pure_snrs(spec.model_at(1), [c], rho, k_off_T)
    return float((exact / paper).max())


def _spread(axis: Axis, most: int) -> list[int]:
    return sorted({round(i * (len(axis) - 1) / (most - 1)) for i in range(most)})


def _wrong_type(spec: Spec) -> str | None:
    """In words, a point of the grid at which the paper's formula clearly picks the wrong type for a known c."""
    c, rhos = ([axis[i] for i in _spread(axis, 30)] for axis in (spec.axes["c_star"], spec.axes["rho"]))
    for model in dict.fromkeys(spec.model_at(i / 7) for i in range(8)):
        for rho in reversed(rhos):
            K_D, exact, paper = _pure_snrs(model, c, rho, spec.along("k_off_T")[0])
            loss = exact.max(1) / exact[range(len(c)), paper.argmax(1)]
            if loss[i := loss.argmax()] > _MOST_LOSS:
                return (
                    f"picks K_D = {K_D[paper[i].argmax()]:.4g} at c = {c[i]:.4g} {spec.units} and rho = {rho:.4g}, "
                    f"where K_D = {K_D[exact[i].argmax()]:.4g} has {loss[i]:.2f} times its SNR"
                )
    return None
