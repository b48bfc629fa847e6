"""The grammar of a formula: from its text to its operations, or to a refusal that gives the place and the remedy."""

import math
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from . import hints
from .tree import FUNCTIONS

MOST_CHARACTERS, MOST_LEVELS = 2000, 40
# These can name no step and no parameter. A later function is one only before a bracket, as specs may have its name.
RESERVED = ("exp", "expm1", "log", "log1p", "sqrt", "tanh", "ci")
SYNONYMS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "ln": "log"}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?")
_SPACES = re.compile(r"\s+")
_GRAMMAR = f"A formula has numbers, names, round brackets, + - * / ^ and the functions {', '.join(FUNCTIONS)}."


class FormulaError(ValueError):
    """Each line is a fault, which starts with its key."""


class Token(NamedTuple):
    kind: str  # "number", "name" or "end"; a sign or a bracket; or, once parsed, "negate" or a function
    text: str
    place: int  # of its first character, from 1


def located(key: str, token: Token, fault: str) -> str:
    """Return a fault's line: its key, the token and its place, and then `fault`."""
    if token.kind == "end":
        return f"formulas.{key}: ends too soon, at character {token.place}. {fault}"
    return f"formulas.{key}: {token.text[:40]!r}, at character {token.place}, {fault}"


def _tokens(text: str) -> Iterator[Token]:
    start = 0
    while start < len(text):
        stop = start + 1
        if spaces := _SPACES.match(text, start):
            kind, stop = " ", spaces.end()
        elif number := _NUMBER.match(text, start):
            kind, stop = "number", number.end()
        elif text[start].isalpha() or text[start] == "_":
            while stop < len(text) and (text[stop].isalpha() or text[stop].isdecimal() or text[stop] == "_"):
                stop += 1
            kind = "name"
        else:
            stop += text.startswith("**", start)
            kind = SYNONYMS.get(text[start:stop], text[start:stop])
        if not kind.isspace():
            yield Token(kind, text[start:stop], start + 1)
        start = stop
    yield Token("end", "", len(text) + 1)


class _Parser:
    """Recursive descent. Each method reads one part, and adds its operations to `postfix`."""

    def __init__(self, key: str, text: str, values: Collection[str]) -> None:
        self.key, self.text, self.values = key, text, values
        self.tokens, self.postfix = list(_tokens(text)), list[Token]()
        self.next, self.level = 0, -1

    def take(self, *kinds: str) -> Token | None:
        if (token := self.tokens[self.next]).kind not in kinds:
            return None
        self.next += 1
        return token

    def refuse(self, token: Token, fault: str) -> FormulaError:
        return FormulaError(located(self.key, token, fault))

    def unexpected(self, wanted: str) -> FormulaError:
        token = self.tokens[self.next]
        if token.kind == "end":
            return self.refuse(token, f"Add {wanted}.")
        if token.kind in ("number", "name", "(", ")", "+", "-", "*", "/", "^"):
            return self.refuse(token, f"stands where {wanted} should be. {_GRAMMAR}")
        remedy = hints.for_sign(self.text[: token.place - 1], self.text[token.place - 1 :]) or _GRAMMAR
        return self.refuse(token, f"cannot be in a formula. {remedy}")

    def sum(self) -> None:
        self.product()
        while sign := self.take("+", "-"):
            self.product()
            self.postfix.append(sign)

    def product(self) -> None:
        self.signed()
        while sign := self.take("*", "/"):
            self.signed()
            self.postfix.append(sign)
        before, token = self.tokens[self.next - 1 : self.next + 1]
        if token.kind in ("number", "name", "("):
            rest = self.text[before.place - 1 + len(before.text) :]
            remedy = hints.for_no_sign(before.text, token.text, rest, before.kind == "number")
            raise self.refuse(token, f"follows {before.text[:40]!r} with no sign between. {remedy}")

    def signed(self) -> None:
        """Read an operand with any sign and power. A power binds more tightly, and groups from the right."""
        self.level += 1
        if self.level > MOST_LEVELS:
            fault = f"is nested over {MOST_LEVELS} deep. Give a part of the formula a key of its own."
            raise self.refuse(self.tokens[self.next - 1], fault)
        if sign := self.take("+", "-"):
            self.signed()
            self.postfix += [sign._replace(kind="negate")] if sign.kind == "-" else []
        else:
            self.operand()
            if power := self.take("^"):
                self.signed()
                self.postfix.append(power)
        self.level -= 1

    def operand(self) -> None:
        if number := self.take("number"):
            if math.isinf(value_of(number)):
                raise self.refuse(number, "is too large a number. Keep it below 1e308.")
            self.postfix.append(number)
        elif name := self.take("name"):
            function = SYNONYMS.get(name.text, name.text)
            if self.take("("):
                if function not in FUNCTIONS:
                    raise self.refuse(name, hints.for_function(name.text, FUNCTIONS, self.values))
                self.rest_of_brackets()
                self.postfix.append(name._replace(kind=function))
            elif function in RESERVED:
                raise self.refuse(name, f"is a function. Put its argument in brackets: {name.text}(x).")
            else:
                self.postfix.append(name)
        elif self.take("("):
            self.rest_of_brackets()
        else:
            raise self.unexpected("a number, a name or (")

    def rest_of_brackets(self) -> None:
        self.sum()
        if not self.take(")"):
            raise self.unexpected("a closing bracket")


def value_of(number: Token) -> float:
    return float(re.sub("[−–]", "-", number.text))


def parse(key: str, text: str, values: Collection[str]) -> list[Token]:
    """Return the formula's numbers, names and operations, each operation after its operands.

    `values` are the names that are known to stand for numbers.
    """
    if len(text) > MOST_CHARACTERS:
        raise FormulaError(
            f"formulas.{key}: has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. Split it into steps."
        )
    parser = _Parser(key, text, values)
    parser.sum()
    if closing := parser.take(")"):
        raise parser.refuse(closing, "closes no bracket. Remove it, or open one before it.")
    if not parser.take("end"):
        raise parser.unexpected("a sign")
    return parser.postfix
