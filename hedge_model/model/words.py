"""A saved spec's model in words, for figures, the page and `solve`. Symbols are in matplotlib's notation."""

import math
import re
from collections.abc import Mapping
from typing import Any

from .definition import Model, formulas_of, index_name, index_settings, is_averse, sensing_of, sensing_settings
from .environment import LogUniform, Modes, column_names, summaries_of
from .formulas.tree import uses
from .kinds import INDICES, Kind, Option, Settings
from .parameters import PARAMETERS, idle_of, parameters_of
from .saved import concentrations_in, number_in, saved_model

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_LETTERS, _MOST_FORMULAS = 56, 4  # chosen: of a formula in a figure, and of those


def escaped(text: str) -> str:
    """Return a user's text with nothing in it that could start matplotlib's notation."""
    return text.replace("$", r"\$")


def plain(text: str) -> str:
    """Return the text without that notation, and with each parameter named as in a spec."""
    for name, parameter in PARAMETERS.items():
        text = text.replace(parameter.symbol, name)
    text = re.sub(r"\$10\^\{(-?\d+)\}\$", lambda power: "10" + power[1].translate(_SUPERSCRIPTS), text)
    return re.sub(r"\\(\$)|\$", r"\1", text)


def where_curves_are_drawn(spec: Mapping[str, Any], model: Model) -> list[str]:
    """Return the one value that a curve against c has, of all of which each sample has its own."""
    units = escaped(spec["receptors"]["units"])
    phrases = ["the mean $g$"] if "g" in column_names(model.environment) else []
    for name, summary in summaries_of(model.environment).items():
        phrases.append(f"{name} = {summary.typical:.3g}" + (f" {units}" if name in concentrations_in(spec) else ""))
    return phrases


def _with_options(kind: Kind, settings: Settings) -> str:
    """Return the kind's words, followed by each of its numbers and each switch that is on."""
    parts = [kind.words]
    for name, option in kind.options.items():
        if isinstance(option, Option):
            parts.append(f"{option.words} = {settings[name]:g}")
        elif settings[name]:
            parts.append(option.words)
    return ", ".join(parts)


def _response(model: Model, brief: bool) -> list[str]:
    formulas, phrases = formulas_of(model), []
    if not formulas.index or uses(formulas.index, "ci"):
        named = _with_options(INDICES[index_name(model)], index_settings(model))
        phrases.append(f"ci is the {named}" if formulas.index else f"scored by the {named}")
    if not formulas.signal:
        phrases.insert(0, _with_options(sensing_of(model), sensing_settings(model)))
    written = [f"{key} = {formulas[key]}" for key in sorted(formulas, key=lambda key: key not in ("signal", "index"))]
    if brief:
        written = [text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 1]}…" for text in written]
        written[_MOST_FORMULAS:] = ["further steps"] if len(written) > _MOST_FORMULAS else []
    return written + phrases


def _affinities(model: Model, stretched: bool, units: str) -> str:
    if not model.allowed:
        return "any $K_D$"
    count = f"{len(model.menu)} " if model.menu else ""
    if stretched:
        return f"{count}$K_D$ from {model.allowed[0]:.5g} {units}"
    if model.menu and len(model.menu) <= 4:
        return f"$K_D$ = {', '.join(f'{K:.6g}' for K in model.menu)} {units}"
    return f"{count}$K_D$ from {model.allowed[0]:.6g} to {model.allowed[-1]:.6g} {units}"


def _is_moved(spec: Mapping[str, Any], shape: Any, name: str) -> bool:
    """Say whether the sweep gives a parameter any other value than the samples' own."""
    values = spec["grid"].get(name, [spec["model"].get(name)])
    return not (
        isinstance(values, list) and all(math.isclose(value, getattr(shape, name), rel_tol=1e-9) for value in values)
    )


def _environment(spec: Mapping[str, Any], shape: Any) -> str:
    if isinstance(shape, Modes):
        return f"$c$ has {len(shape.c)} modes"
    if isinstance(shape, LogUniform | None):
        return "log-uniform $c$" if shape else "log-normal $c$"
    moves = {"c_star": "shifted to $c_*$", "sigma_mu": r"stretched to $\sigma_\mu$"}
    made = [words for name, words in moves.items() if _is_moved(spec, shape, name)]
    text = f"$c$ from samples, {' and '.join(made)}" if made else "$c$ as sampled"
    if names := list(summaries_of(shape)):
        text += f", each with its {' and '.join(names)}"
    if not shape.g:
        return text
    return text + (
        ", their steepnesses scaled to the mean $g$"
        if _is_moved(spec, shape, "g")
        else ", each with its steepness ($g$ is the mean)"
    )


def model_phrases(spec: Mapping[str, Any], brief: bool = False) -> list[str]:
    """Return all that a saved spec says of its model, but for the axes. `brief` cuts long formulas short."""
    model, units = saved_model(spec), escaped(spec["receptors"]["units"])
    phrases = [*_response(model, brief), _affinities(model, "K_ratio" in spec["grid"], units)]
    if model.relative_k_off and sensing_of(model).averaging:
        phrases.append(f"relative off rates {', '.join(f'{rate:.4g}' for rate in model.relative_k_off)}")
    for name, values in (model.type_parameters or {}).items():
        unit = f" {units}" if name in concentrations_in(spec) else ""
        phrases.append(f"{name} = {', '.join(f'{value:.4g}' for value in values)}{unit} by type")
    for name, kind in parameters_of(model, concentrations_in(spec)).items():
        if name in spec["model"] and name not in idle_of(model):
            phrases.append(f"{kind.symbol} = {number_in(spec['model'][name]):.6g}" + f" {units}" * kind.concentration)
    if is_averse(model):
        phrases.append("the objective is a power mean of the index")
    if model.N_penalty:
        phrases.append(f"$N$ can rise, with {model.penalty} penalty {model.N_penalty:g}")
    return [*phrases, _environment(spec, model.environment)]
