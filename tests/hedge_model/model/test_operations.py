"""Each operation of a formula, against all that must have a form of it.

The kernels' derivatives are held to the same list in test_kernel.py, the rules of curvature in test_curvature.py, and
the page in test_explorer.py.
"""

import pytest
from problems import using

from hedge_model import Model, solve
from hedge_model.model.formulas import curvature, intervals
from hedge_model.model.formulas.linking import Formulas
from hedge_model.model.formulas.tree import OPERATIONS, uses
from hedge_model.model.formulas.writing import written
from hedge_model.model.parameters import completed
from hedge_model.reference.means import plain_mean


def test_each_has_an_interval_and_a_rule_of_curvature():
    assert set(intervals.OPERATIONS) == set(curvature.RULES) == set(OPERATIONS)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_it_is_parsed_and_written_back(operation):
    tree = Formulas(using(operation)).index
    place = max(place for place, node in enumerate(tree) if node.operation == operation)
    again = Formulas({"index": written(tree, place, {}).replace("...", "c")}).index
    assert uses(tree, operation) and again[-1].operation == operation


@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_kernels_and_numpy_agree_and_its_rounding_is_bounded(operation):
    model, point = Model(bounds=(1, 1000), formulas=using(operation)), {"c_star": 20, "sigma_mu": 3}
    found = solve(model, R=2, **point)
    plain = plain_mean(model, completed(model, point), found.K_D[0], found.fraction[0])
    assert found.status == 1 and found.mean_ci[0] == pytest.approx(plain, abs=1e-8)
