"""A table of formulas, checked as a whole and joined into the trees of the signal and the index."""

import difflib
import graphlib
import reprlib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from .spelling import spelt_as_known
from .syntax import RESERVED, SYNONYMS, FormulaError, Token, located, parse, value_of
from .tree import FUNCTIONS, OPERATIONS, Builder

MOST_OPERATIONS, MOST_PARAMETERS, MOST_FORMULAS, MOST_LETTERS = 500, 16, 1000, 60
_MOST_FAULTS = 10  # that are told at once
# What each result may use, beside parameters and steps.
WORDS = {"signal": ("c", "K", "k"), "index": ("snr", "c", "g", "ci")}
_ALL_WORDS = {word for words in WORDS.values() for word in words}
_PURPOSES = {
    "signal": "`signal` is that of one type, from c, its K_D as K, and its off rate times T as k",
    "index": "`index` is that of the whole mix, from snr, c and g",
}

Parsed = Mapping[str, list[Token]]


class Formulas(Mapping[str, str]):
    """The texts by key, which cannot change. Two are equal if they give the same trees, however they are written.

    `signal` and `index` are the trees, each empty if it is not given. `steps` has for each the names of the
    steps in it, by their places. `parameters` has the names that are left to be
    given values, in alphabetical order, each with the key and the token at which it is first used.
    `given` are the names that have been given values, if that is known. An undefined name is then spelt as a
    defined one that looks the same.
    """

    def __init__(self, texts: Mapping[str, Any], given: Collection[str] | None = None) -> None:
        parsed = _parsed(texts, given or ())
        if given is not None and (respelt := _respelt(texts, parsed, {*parsed, *given, *_ALL_WORDS})) != texts:
            texts, parsed = respelt, _parsed(respelt, given)
        order = _in_order(parsed)
        self._texts = {key: " ".join(texts[key].split()) for key in parsed}
        uses = [(key, token) for key, tokens in parsed.items() for token in _names(tokens)]
        free = {token.text: (key, token) for key, token in reversed(uses) if token.text not in {*parsed, *_ALL_WORDS}}
        self.parameters = dict(sorted(free.items()))
        _refuse([*_misplaced(parsed, order), *_excesses(self.parameters)])
        builder, places = _built(parsed, order)
        self.signal, self.index = (builder.tree(places[key]) if key in places else () for key in WORDS)
        self.steps = {key: _steps_in(builder, places, key) for key in WORDS if key in places}

    def __getitem__(self, key: str) -> str:
        return self._texts[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Formulas):
            return (self.signal, self.index) == (other.signal, other.index)
        return self._texts == other

    def __hash__(self) -> int:
        return hash((self.signal, self.index))

    def __repr__(self) -> str:
        return repr(self._texts)


def _refuse(faults: list[str]) -> None:
    if faults:
        raise FormulaError("\n".join(list(dict.fromkeys(faults))[:_MOST_FAULTS]))


def _names(tokens: list[Token]) -> list[Token]:
    return [token for token in tokens if token.kind == "name"]


def _parsed_one(key: Any, text: Any, values: Collection[str]) -> list[Token]:
    if not (isinstance(key, str) and key.isidentifier() and len(key) <= MOST_LETTERS):
        remedy = f"Use up to {MOST_LETTERS} letters, digits and underscores."
        raise FormulaError(f"formulas: {reprlib.repr(key)} cannot name a step. {remedy}")
    if key in _ALL_WORDS or SYNONYMS.get(key, key) in RESERVED:
        remedy = (
            "The SNR is N g^2/16 times the mix's mean `signal`: give that." if key == "snr" else "Rename this step."
        )
        raise FormulaError(f"formulas.{key}: already has a meaning in formulas. {remedy}")
    if not isinstance(text, str):
        raise FormulaError(
            f'formulas.{key}: is not text. Put a formula in quotes, as in "c / (c + K)", and a number under [model].'
        )
    return parse(key, text, values)


def _parsed(texts: Mapping[str, Any], given: Collection[str]) -> Parsed:
    if not isinstance(texts, Mapping):
        raise FormulaError('formulas: is not a table. Give it keys, such as signal = "c*K / (c + K)^2".')
    if len(texts) > MOST_FORMULAS:
        raise FormulaError(f"formulas: has {len(texts):,} keys, and the limit is {MOST_FORMULAS:,}. Use fewer steps.")
    parsed, faults, operations = {}, [], 0
    values = {*texts, *given, *_ALL_WORDS} - set(FUNCTIONS)
    for key, text in texts.items():
        try:
            parsed[key] = _parsed_one(key, text, values)
            operations += sum(token.kind not in ("number", "name") for token in parsed[key])
        except FormulaError as error:
            faults.append(str(error))
        if operations > MOST_OPERATIONS:
            faults.append(
                f"formulas: have more than {MOST_OPERATIONS} operations, which is the limit. Write each part once."
            )
        if operations > MOST_OPERATIONS or len(faults) >= _MOST_FAULTS:  # so that a huge table is refused at once
            break
    _refuse(faults)
    return parsed


def _respelt(texts: Mapping[str, str], parsed: Parsed, known: Collection[str]) -> dict[str, str]:
    """Return the texts with each name spelt as a known one that looks the same."""
    respelt = dict(texts)
    for key, tokens in parsed.items():
        for token in sorted(_names(tokens), key=lambda token: -token.place):
            start, text = token.place - 1, respelt[key]
            respelt[key] = text[:start] + spelt_as_known(token.text, known) + text[start + len(token.text) :]
    return respelt


def _in_order(parsed: Parsed) -> list[str]:
    """Return the keys, each after the steps that it uses."""
    steps = {key: [token.text for token in _names(tokens) if token.text in parsed] for key, tokens in parsed.items()}
    try:
        return list(graphlib.TopologicalSorter(steps).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        token = next(token for token in _names(parsed[circle[0]]) if token.text == circle[1])
        fault = f"closes a circle: {' uses '.join(circle[:12])}. Write one of these steps without the others."
        raise FormulaError(located(circle[0], token, fault)) from None


def _misplaced(parsed: Parsed, order: list[str]) -> Iterator[str]:
    """Yield each word that is used where it has no meaning, and each step that no result uses."""
    serves = {key: {key} & set(WORDS) for key in parsed}
    for key in reversed(order):
        for token in parsed[key]:
            if token.text in WORDS:
                yield located(key, token, "is a result, which no formula can use. The index gets the signal as snr.")
            elif token.text in parsed:
                serves[token.text] |= serves[key]
            elif token.text in _ALL_WORDS:
                for result in sorted(result for result in serves[key] if token.text not in WORDS[result]):
                    yield located(key, token, f"cannot be used for `{result}`. {_PURPOSES[result]}.")
    used = {token.text for tokens in parsed.values() for token in _names(tokens)}
    for key in (key for key in parsed if key not in used and key not in WORDS):
        guess = difflib.get_close_matches(key.lower(), [result for result in WORDS if result not in parsed], 1)
        remedy = f"Did you mean {guess[0]}?" if guess else "Use it in one of them, or remove it."
        yield f"formulas.{key}: is a step that neither `signal` nor `index` uses. {remedy}"


def _excesses(parameters: Mapping[str, tuple[str, Token]]) -> Iterator[str]:
    if len(parameters) > MOST_PARAMETERS:
        yield f"formulas: have {len(parameters)} parameters, and the limit is {MOST_PARAMETERS}. Write some as numbers."
    for name, (key, token) in parameters.items():
        if len(name) > MOST_LETTERS or name.startswith("__"):  # which Zarr keeps for itself
            yield located(key, token, f"cannot name a parameter. Use up to {MOST_LETTERS} letters, and no __ first.")


def _built(parsed: Parsed, order: list[str]) -> tuple[Builder, dict[str, int]]:
    """Return the nodes of all the formulas, and the place of each one's result."""
    builder, results = Builder(), dict[str, int]()
    for key in order:
        stack: list[int] = []
        for token in parsed[key]:
            if token.kind == "number":
                stack.append(builder.add("number", value=value_of(token)))
            elif token.kind == "name":
                stack.append(results[token.text] if token.text in parsed else builder.add("name", value=token.text))
            else:
                count = OPERATIONS[token.kind]
                stack[-count:] = [builder.add(token.kind, *stack[-count:])]
        results[key] = stack[0]
    return builder, results


def _steps_in(builder: Builder, places: Mapping[str, int], key: str) -> dict[int, str]:
    names = {place: name for name, place in places.items() if name not in WORDS}
    return {new: names[old] for new, old in enumerate(builder.needed_for(places[key])) if old in names}
