"""A seeded part of the hunts in `benchmarks`, and that they cover what they say."""

import dataclasses

import numpy as np
import pytest

from benchmarks import many_start
from benchmarks.hunt import laws
from benchmarks.hunt.drawing import draw, lines_with
from benchmarks.hunt.formulas import FAMILIES
from hedge_model import Model, Samples, Status
from hedge_model.model.definition import MAX_MENU, MAX_TYPES, index_name, is_averse
from hedge_model.model.environment import MAX_PAIRS, column_names
from hedge_model.model.kinds import INDICES, SENSINGS
from hedge_model.model.parameters import PARAMETERS
from sweep.spec.keys import TABLES


def is_quick(line):
    """A line of thousands of samples that are each a node takes minutes, and is left to the benchmark."""
    shape = line.model.environment
    can_be_nodes = column_names(shape) or (line.formulas and isinstance(shape, Samples))
    return not can_be_nodes or not 1000 < shape.values.size <= MAX_PAIRS


def shortened(seed):
    """A sharp formula on a range uses every type that it may. Over eight are left to the benchmark too."""
    line = draw(seed)
    return dataclasses.replace(line, R=line.R[:8]) if line.family.sharp and line.model.bounds else line


def is_beyond_float64(ours):
    return is_averse(ours.line.model) and all("float64" in why for why in str(ours.found.reason).splitlines())


SEEDS = [[0, number] for number in range(101)] + lines_with(["placed"], 1, 12)
SEEDS = [seed for seed in SEEDS if is_quick(draw(seed))]


@pytest.mark.parametrize("seed", SEEDS, ids=str)
def test_a_random_line_breaks_no_law(seed):
    line = shortened(seed)
    ours = laws.Answers.of(line)
    assert line.wide or is_beyond_float64(ours) or (ours.found.status == Status.SOLVED).all()
    found = laws.breaches(ours, seed)
    assert {law: np.nanmax(amounts) for law, amounts in found.items() if (amounts > laws.TOLERANCE).any()} == {}


@pytest.mark.parametrize("seed", lines_with(["usual"], 2, 40), ids=str)
def test_an_independent_search_does_not_beat_us(seed):
    result = many_start.contest(seed, starts=5, most_R=3)
    if np.isnan(result.lead):
        assert is_beyond_float64(laws.Answers.of(draw(seed)))
    else:
        assert result.error < 1e-8 and result.lead >= -1e-8


def test_each_law_sees_an_answer_that_is_too_low():
    unbroken = {law.__name__.replace("_", " ") for law in laws.LAWS}
    for seed in SEEDS:
        ours = laws.Answers.of(shortened(seed))
        values = ours.found.mean_ci if ours.found.objective is None else ours.found.objective
        values[:, :-1] -= 1e-2
        unbroken -= {law for law, amounts in laws.breaches(ours, seed).items() if (amounts > laws.TOLERANCE).any()}
        if not unbroken:
            break
    assert not unbroken


def test_the_lines_have_every_kind_and_key_and_reach_the_limits():
    lines = [draw([0, number]) for number in range(4000)]
    models = [line.model for line in lines]
    for field in dataclasses.fields(Model):
        assert any(getattr(model, field.name) != field.default for model in models), field.name
    assert set(TABLES["model"]) <= {"index", *PARAMETERS, *(field.name for field in dataclasses.fields(Model))}
    assert {model.sensing for model in models} == set(SENSINGS)
    assert {index_name(model) for model in models} == set(INDICES)
    assert {line.formulas for line in lines} == {"", *FAMILIES}
    assert max(len(model.menu or ()) for model in models) == MAX_MENU
    assert max(line.R[-1] for line in lines) == MAX_TYPES
    for name in set(PARAMETERS) - {"R", "c_star", "K_ratio"}:  # the last two are also limited by the K_D
        values = np.concatenate([np.ravel(line.points.get(name, [])) for line in lines])
        assert (values.min(), values.max()) == PARAMETERS[name].limits
