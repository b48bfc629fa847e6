"""The rules that show an index to be concave, held to numerical derivatives. A false proof is worse than none."""

import operator
from collections import Counter

import mpmath
import numpy as np
import pytest

from benchmarks.hunt.formulas import example
from hedge_model import Model
from hedge_model.model.concavity import concave_at
from hedge_model.model.formulas.curvature import shapes_of
from hedge_model.model.formulas.intervals import ANY, Interval
from hedge_model.model.formulas.linking import Formulas
from hedge_model.model.formulas.tree import FUNCTIONS, OPERATIONS

mp = mpmath.mp.clone()
mp.dps = 120
EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
EXACT |= {"negate": operator.neg} | {name: getattr(mp, name) for name in FUNCTIONS if hasattr(mp, name)}
EXACT["exprel"] = lambda x: mp.expm1(x) / x
NUMBERS = ["0", "0.3", "0.5", "1", "1", "2", "3.5", "-0.5", "-1", "-2"]


def random_formula(rng, depth):
    """It leans towards what the rules cover, or they would seldom say yes."""
    if depth == 0:
        return str(rng.choice(["snr", "snr", "snr", "snr", "c", "g", "a", f"({rng.choice(NUMBERS)})"]))
    x, y = random_formula(rng, depth - 1), random_formula(rng, rng.integers(depth))
    k = random_formula(rng, rng.integers(2)).replace("snr", str(rng.choice(["c", "a", "0.5", "2"])))
    forms = [f"{name}({x})" for name in FUNCTIONS] + [f"({x} {sign} {y})" for sign in "++--*/^"]
    forms += [f"({x} {sign} {k})" for sign in "+-*/^^"] + [f"({k} {sign} {x})" for sign in "-*///^"]
    return str(rng.choice([*forms, f"(-{x})", f"(1/{x})", f"({x} / ({x} + {k}))", f"({x} / ({y} + {x}))"]))


def exact_values(tree, names, hill_n):
    """The value of each node, or None where it has none, or one of no moderate size."""
    operations, values = EXACT | {"ci": lambda x: x**hill_n / (1 + x**hill_n) if x >= 0 else None}, []
    for node in tree:
        operands = [values[place] for place in node.operands]
        try:
            value = operations[node.operation](*operands) if operands else mp.mpf(names.get(node.value, node.value))
        except (TypeError, ZeroDivisionError):
            value = None
        values.append(value if isinstance(value, mp.mpf) and (value == 0 or 1e-12 < abs(value) < 1e6) else None)
    return values


def test_all_that_the_rules_claim_of_random_formulas_is_so():
    rng, claims, step = np.random.default_rng(0), Counter(), mp.mpf(10) ** -20
    for _ in range(4000):
        text, hill_n = random_formula(rng, rng.integers(1, 6)), float(rng.choice([0.5, 1, 1, 3]))
        tree, a = Formulas({"index": text}).index, float(rng.choice(NUMBERS))
        shapes = shapes_of(tree, {"a": Interval(a, a) if rng.random() < 0.8 else ANY}, hill_n <= 1)
        for snr, c, g in np.exp(rng.normal(0, 2, (3, 3))):
            at = [exact_values(tree, {"snr": snr + k * step, "c": c, "g": g, "a": a}, hill_n) for k in (-1, 0, 1)]
            for node, shape, *three in zip(tree, shapes, *at, strict=True):
                if None in three:
                    continue
                value, slack = float(three[1]), 1e-13 * (1 + abs(float(three[1])))
                assert not (value + slack < shape.values.lo or value - slack > shape.values.hi), text
                concave_and_rising = {"rising": three, "falling": [-value for value in three]}
                if 0 not in three:
                    concave_and_rising["reciprocal"] = [1 / value for value in three]
                    assert not shape.reciprocal or three[1] > 0, text
                for trait, (before, here, after) in concave_and_rising.items():
                    if getattr(shape, trait):
                        slope, bend = (after - before) / (2 * step), (after - 2 * here + before) / step**2
                        assert slope > -1e-20 and bend < 1e-20, (text, node, trait, a)
                        claims[node.operation, trait] += not shape.constant
    assert all(claims[name, "rising"] > 30 for name in EXACT.keys() - {"exp", "expm1", "exprel"}), claims
    assert all(claims[name, "falling"] > 30 for name in (*"+-*/^", "negate", "exp", "expm1", "exprel", "sqrt")), claims
    assert all(claims[name, "reciprocal"] > 30 for name in (*"+*/^", "sqrt")), claims


@pytest.mark.parametrize(
    ("index", "concave"),
    [
        *((text, True) for text in ("ci(snr)", "snr / (1 + snr)", "1 / (1 + 1/snr)", "1 - exp(-snr)", "-expm1(-snr)")),
        *((text, True) for text in ("tanh(sqrt(snr * c / g))", "1 + log(ci(snr)) / 100", "1 - (1 + snr)^-3")),
        ("ci(snr) * (0.1 + 0.9 * exp(-log(c / 3)^2))", True),
        ("ci(snr) * (1 - exp(-c))", True),
        *((text, False) for text in ("ci(snr^2)", "ci(snr)^2", "snr^2 / (1 + snr^2)", "snr / (snr + 1/snr)")),
        *((text, False) for text in ("ci(snr) * log(c)", "ci(snr) * ci(snr)", "1 - ci(snr)", "tanh(snr - 1)")),
    ],
)
def test_what_the_rules_show_and_what_they_do_not(index, concave):
    assert Model(menu=(1, 9), formulas={"index": index}).concave == concave


def test_concavity_goes_by_each_points_own_parameters():
    def where(formulas, **points):
        return concave_at(Model(menu=(1, 9), formulas=formulas), points).tolist()

    assert where(example("pathway_noise"), noise=[-1e-9, 0, 1, np.nan]) == [False, True, True, False]
    assert where({"index": "1 / (1 + (h / snr)^n)"}, h=2, n=[0.5, 1, 1.001, -0.5]) == [True, True, False, False]
    assert where({"index": "ci(snr * (1 - a))", "signal": "b * K"}, a=[0, 1, 2], b=-1) == [True, True, False]


@pytest.mark.parametrize("options", [{"sensing": "naive"}, {"hill_n": 1.1}])
def test_a_formula_is_no_more_concave_than_its_sensing_and_its_named_index(options):
    assert not concave_at(Model(menu=(1, 9), formulas={"index": "ci(snr)"}, **options), {})
    assert Model(menu=(1, 9), hill_n=3, formulas={"index": "tanh(snr)"}).concave


def test_the_random_formulas_are_drawn_from_every_operation():
    assert {*EXACT, "ci"} == set(OPERATIONS)
