"""What to advise where a formula has a slip.

A user will follow the advice, and may then get another model with no error to show it. So a hint is given only where
the text can mean one thing, or else it says what it assumes. Nothing is guessed from a likeness of spelling.
"""

import math
import re
from collections.abc import Collection

from hedge_model.support import units

_NOT_SMOOTH = ("abs", "min", "max", "sign", "floor", "ceil", "round", "clip", "where", "step", "heaviside")
_INSTEAD_OF_FUNCTION = {
    **dict.fromkeys(("log10", "lg"), "For the logarithm to base 10, write (log(x) / log(10))."),
    **dict.fromkeys(("log2", "lb", "ld"), "For the logarithm to base 2, write (log(x) / log(2))."),
    **dict.fromkeys(("pow", "power"), "Write x^n."),
    "sqr": "Write x^2 for a square, or sqrt(x) for a root.",
    "sinh": "Write ((exp(x) - exp(-x)) / 2).",
    "cosh": "Write ((exp(x) + exp(-x)) / 2).",
}
_INSTEAD_OF_NAME = {
    "e": "For a power of Euler's number, write exp(...).",
    **dict.fromkeys(("pi", "Pi", "PI", "π"), f"For π, write {math.pi}."),
}
_OF_SIGNS = {
    "⁰¹²³⁴⁵⁶⁷⁸⁹⁻": "Write a power with ^, as in c^2.",
    "[]{}": "Use round brackets.",
    ",": "A function takes one argument, and a decimal has a point, as in 0.05.",
    "=": "Give each step a key of its own, and write only its right side.",
    "<>": "There are no conditions, since the accuracy needs smooth functions. Write a switch as 1 / (1 + (K/c)^n).",
}
_EXPONENT = re.compile(
    r"[dD]([-+−–]?\d+)(?![\w.])|\s*[xX]\s*10\s*(?:\^|\*\*)\s*(?:([-+−–]?\d+)(?![\w.])|\(([-+−–]?\d+)\))"
)


def for_sign(before: str, rest: str) -> str | None:
    """Return the remedy for a sign that no formula has. `rest` starts with it, and follows the text `before`."""
    if re.match(r"\.[*/^]", rest):
        return "Drop the dots: write * / ^ for .* ./ .^"
    if rest[0] == "." and re.search(r"\b(np|numpy|math|Math|scipy)$", before):
        return "A formula is not Python: write exp(x), not np.exp(x)."
    return next((remedy for signs, remedy in _OF_SIGNS.items() if rest[0] in signs), None)


def for_no_sign(left: str, right: str, rest: str, after_number: bool) -> str:
    """Return the remedy where `right` follows `left` with no sign between. `rest` is all the text after `left`."""
    if after_number and (exponent := _EXPONENT.match(rest)) and "e" not in left.lower():
        return f"Write that number as {left}e{next(filter(None, exponent.groups()))}."
    if re.match(r"\s*[xX]\s+[\w(.]", rest):
        return "If x means times, write * in its place."
    if after_number and re.match(r"[\s_]*[\d.]|[eE](?![\w])", rest):
        return "Write a number in one piece, as 1000 or 2.5e-3, or put a sign between two."
    if after_number and (unit := _unit_at_start(rest)):
        return f'A formula has no units. Put a name here, such as b, and give b = "{left} {unit}" under [model].'
    return f"If that is a product, write it with *, as in {left[:40]}*{right[:40]}, and in brackets if it divides."


def _unit_at_start(text: str) -> str | None:
    found = re.match(r"\s*(\w+)(/\w+)?", text)
    words = (found[1] + (found[2] or ""), found[1]) if found else ()
    return next((word for word in words if units.parse(word)), None)


def for_function(name: str, functions: Collection[str], values: Collection[str]) -> str:
    """Return the fault of a name before a bracket that is none of the `functions`. `values` are known to be numbers."""
    if name in values:
        return f"is not a function. For a product, write {name[:40]}*(...)."
    if name.lower() in _NOT_SMOOTH:
        return "is not allowed, since the accuracy needs smooth functions. Use a smooth stand-in, such as x / (1 + x)."
    if name.lower() in (*functions, "ln"):
        return f"is not a function. Write {name.lower()}{', which is to base e' * (name.lower() == 'log')}."
    remedy = _INSTEAD_OF_FUNCTION.get(name.lower(), "A product needs its *.")
    return f"is not a function. {remedy} The functions are {', '.join(functions)}."


def _factors(name: str, known: Collection[str]) -> list[list[str]]:
    """Return up to two ways to read the name as known ones in a row."""
    ways: list[list[list[str]]] = [[[]]]  # for each length of its start
    for end in range(1, len(name) + 1):
        longer = [[*way, name[start:end]] for start in range(end) if name[start:end] in known for way in ways[start]]
        ways.append(longer[:2])
    return ways[-1]


def for_undefined(name: str, known: Collection[str]) -> str | None:
    """Return what may have been meant by a name that has no value, if that can be told from the `known` ones."""
    if name in _INSTEAD_OF_NAME:
        return _INSTEAD_OF_NAME[name]
    if name.lower() in ("kd", "k_d") and "K" in known:
        return "A type's K_D is K."
    if alike := [word for word in known if word.lower() == name.lower()]:
        return f"Capitals count: did you mean {' or '.join(alike)}?"
    if len(ways := _factors(name, known)) == 1:
        return f"For a product, write {'*'.join(ways[0])}, in brackets if it divides or has a power."
    return None
