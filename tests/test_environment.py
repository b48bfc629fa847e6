"""The shapes of the environment, as values."""

import numpy as np
import pytest

from hedge_model import Modes, Samples


def test_modes_have_the_mixtures_own_mean_and_spread():
    modes = Modes([3000, 10], [0.5, 0.5], [2, 2])
    assert modes.c_star == pytest.approx(30000**0.5)
    assert modes.sigma_mu == pytest.approx(np.hypot(np.log(300) / 2, 0.5))
    z, s, w = np.transpose(modes.standardised())
    assert (w.sum(), w @ z, w @ (z**2 + s**2)) == pytest.approx((1, 0, 1))


def test_neither_order_nor_repetition_tells_samples_apart():
    samples = Samples([5, 1, 5, 20])
    assert samples == Samples([20, 5, 1, 7], [1, 2, 1, 0]) != Samples([20, 5, 1])
    assert samples.sigma_mu == pytest.approx(np.log([5, 1, 5, 20]).std())
    assert samples.c_star == pytest.approx(500**0.25)


def test_one_concentration_has_exactly_no_spread():
    for shape in (Samples([0.3] * 7), Modes([0.3] * 3, [0] * 3)):
        assert (shape.c_star, shape.sigma_mu, shape.most_sigma_mu) == (0.3, 0, 0)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Samples([]),
        lambda: Samples([1, 0]),
        lambda: Samples([1, np.nan]),
        lambda: Samples([1, 2], [1, -1]),
        lambda: Samples([1, 2], [0, 0]),
        lambda: Modes([1], [-1]),
        lambda: Modes([1, 2], [1]),
        lambda: Modes([1], [1], [0]),
    ],
)
def test_a_bad_shape_is_refused(make):
    with pytest.raises(ValueError, match=r"sample|mode|Weights"):
        make()
