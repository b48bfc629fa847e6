"""What a formula means, and how a bad one is refused."""

import math
import random
import re

import numpy as np
import pytest

from hedge_model.model.formulas import linking
from hedge_model.model.formulas.linking import Formulas
from hedge_model.model.formulas.syntax import FormulaError
from hedge_model.reference.formula_values import evaluate

C, K = 3.0, 7.0


def value(text, **steps):
    return float(evaluate(Formulas({"signal": text, **steps}).signal, {"c": C, "K": K, "τ": 2, "lambda": 5}, None))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-c^2/K", -(C**2) / K),
        ("c**2**3", C**8),
        ("2^-c^2", 2**-9),
        ("c - K - 1", -5),
        ("c / K / 2 * 4", 6 / 7),
        ("c*-K + +1", -20),
        ("c × K − 1e−1 · 2", 20.8),
        (" .5E1\n+\t2. ", 7),
        ("ln(c) - log(K) + log1p(c) + expm1(c) - exp(K)", math.log(12 / 7) + math.expm1(C) - math.exp(K)),
        ("sqrt(tanh(c))^2", math.tanh(C)),
        ("τ * lambda", 10),
        ("1 / (1 + exp(1e3 * c))", 0),
        ("9^9^9^9", math.inf),
        ("(" * 40 + "c" + ")" * 40, C),
        ("+".join("c" * 501), 501 * C),
    ],
    ids=lambda given: str(given)[:20],
)
def test_a_formula_means_what_it_does_on_paper(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


def test_steps_come_in_any_order_and_each_is_worked_out_once():
    doubling = {f"s{i}": f"s{i + 1} + s{i + 1}" for i in range(499)} | {"s499": "c"}
    assert value("s0", **doubling) == C * 2.0**499


def test_a_later_function_leaves_its_name_to_steps_and_parameters():
    assert value("exprel * exprel(c)", exprel="K") == pytest.approx(K * math.expm1(C) / C)
    assert list(Formulas({"signal": "exprel * K"}).parameters) == ["exprel"]


def test_formulas_are_equal_however_they_are_written():
    one = Formulas({"signal": "p*(1-p)", "p": "c/(c+K)"})
    for other in ({"x": " c / ((c + K))", "signal": "x × (1.0 − x)"}, {"signal": "c/(c+K) * (1 - c/(c+K))"}):
        assert one == Formulas(other) and hash(one) == hash(Formulas(other))
    assert one != Formulas({"signal": "p*(1+p)", "p": "c/(c+K)"}) and one == {"signal": "p*(1-p)", "p": "c/(c+K)"}


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ("2K", r"signal: 'K', at character 2, follows '2' .* as in 2\*K"),
        ("(c)(K)", r"character 4, follows '\)'"),
        ("c(1 + K)", r"'c', at character 1, is not a function. For a product, write c\*\("),
        ("sqr(c)", r"x\^2 for a square, or sqrt\(x\) for a root"),
        *((f"{name}(c)", r"\(log\(x\) / log\(10\)\)") for name in ("log10", "lg", "Log10")),
        ("Log(c)", "Write log, which is to base e"),
        *(
            (f"{name}(c)", r"is not a function. A product needs its \*. The")
            for name in ("tan", "atanh", "exp2", "cbrt")
        ),
        ("c + K + 100 nM", 'Put a name here, such as b, and give b = "100 nM" under'),
        ("c + 0.1umol/L", 'b = "0.1 umol/L"'),
        *((f"c * {number}", "Write that number as 1e-3.") for number in ("1d-3", "1D-3", "1x10^-3", "1 x 10**(-3)")),
        ("c * 2.5x10^3", "Write that number as 2.5e3."),
        ("c x K", "If x means times"),
        *((f"c * {number}", "a number in one piece") for number in ("1 000", "1_000", "1.000.5", "1e -3")),
        ("c.*K./(c+K).^2", "Drop the dots"),
        ("c.K", "cannot be in a formula. A formula has"),
        ("1 + abs(c)", "character 5, is not allowed, since the accuracy needs smooth"),
        ("max(c, K)", "smooth"),
        ("exp c", r"in brackets: exp\(x\)"),
        ("c²", r"character 2, cannot be in a formula. Write a power with \^"),
        ("0,5 * c", "a decimal has a point"),
        ("c > K", "no conditions"),
        ("np.exp(c)", "not Python"),
        ("__import__('os').system('true')", "character 1, is not a function"),
        ("c if K else 1", "'if', at character 3"),
        ("[x for x in c]", "round brackets"),
        ("c; K", "cannot be in a formula"),
        ("c // K", "character 4, stands where a number"),
        ("(c + K", "ends too soon, at character 7. Add a closing bracket"),
        ("c + K)", "closes no bracket"),
        ("", "ends too soon"),
        ("1e999", "too large"),
        ("c * snr", "'snr', at character 5, cannot be used for `signal`"),
        ("ci(c)", "'ci', at character 1, cannot be used for `signal`"),
        ({"index": "p * snr", "p": "c / K"}, "formulas.p: 'K', at character 5, cannot be used for `index`"),
        ({"index": "signal", "signal": "c"}, "gets the signal as snr"),
        ({"signal": "a", "a": "1 + b", "b": "a"}, "closes a circle: (a uses b uses a|b uses a uses b)"),
        ({"signal": "a", "a": "a"}, "circle: a uses a"),
        ({"Signal": "c * p", "p": "K"}, "^formulas.Signal: .* Did you mean signal.$"),
        ({"index": "snr", "spare": "c"}, "spare: is a step that neither"),
        ({"snr": "c"}, "mean `signal`"),
        ({"signal": "K", "K": "2"}, "K: already has a meaning"),
        ({"signal": 0.25}, "in quotes"),
        ({"a b": "c"}, "cannot name a step"),
        (["c"], "is not a table"),
        ("c" + " " * 2000, "limit is 2,000"),
        ("(" * 41 + "c" + ")" * 41, "character 41, is nested over 40"),
        ("-" * 1500 + "c", "nested over 40"),
        ("+".join("c" * 502), "more than 500 operations"),
        ("+".join(f"a{i}" for i in range(17)), "17 parameters"),
        ("__x", "cannot name a parameter"),
    ],
    ids=lambda given: str(given)[:20],
)
def test_a_bad_formula_is_refused_with_its_key_place_and_remedy(texts, message):
    with pytest.raises(FormulaError, match=message):
        Formulas({"signal": texts} if isinstance(texts, str) else texts)


@pytest.mark.parametrize("ending", ["", "$"], ids=["too many operations", "a fault in each"])
def test_a_huge_table_is_refused_before_much_of_it_is_read(monkeypatch, ending):
    read, parse = [], linking.parse
    monkeypatch.setattr(linking, "parse", lambda key, *more: read.append(key) or parse(key, *more))
    with pytest.raises(FormulaError):
        Formulas({f"s{i}": "+".join("c" * 990) + ending for i in range(999)})
    assert 1 <= len(read) <= 10


PIECES = [*"cK()()+-*/^ 2.", "**", "1e3", "exp(", "log(", "sqrt(", "tanh(", "3.5"]
ODD = [*"'\"\\\0\n;,=<>[]{}$#@!²τ−×·_e", "snr", "ci(", "lambda", "\ud800", "٣", "9" * 400]


def test_any_text_is_refused_clearly_or_means_what_python_would_make_of_it():
    dice, accepted = random.Random(0), 0
    functions = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "tanh")}
    for _ in range(40_000):
        odd = dice.random() < 0.3
        text = "".join(dice.choices(PIECES + ODD * odd, k=dice.randint(1, 9)))
        try:
            formulas = Formulas({"signal": text})
        except FormulaError as error:
            assert re.fullmatch(r"(formulas[.:][^\n]{20,400}\n?)+", str(error)), text
            continue
        if not odd and not formulas.parameters:
            accepted += 1
            python = re.sub(r"[\d.]+(e\d+)?", lambda number: f"number('{number[0]}')", text.replace("^", "**"))
            with np.errstate(all="ignore"):
                expected = eval(python, functions | {"number": np.float64, "c": np.float64(C), "K": np.float64(K)})
            assert value(text) == pytest.approx(expected, rel=1e-12, nan_ok=True), text
    assert accepted > 1000
