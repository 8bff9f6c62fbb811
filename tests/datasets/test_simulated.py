import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbreaks.datasets._simulated import make_break_regression


@pytest.mark.parametrize(
    ("breaking", "change"), [("all", [1, 1, 1]), ("intercept", [1, 0, 0]), ("slopes", [0, 1, 1])]
)
def test_each_regime_has_its_coefficients(breaking, change):
    X, y, truth = make_break_regression(
        60, breaks=[17, 0.5], break_size=[2, -3], breaking=breaking, noise=0, return_truth=True
    )
    for regime, (rows, shift) in enumerate([(np.s_[:17], 0), (np.s_[17:30], 2), (np.s_[30:], -1)]):
        expected = np.array([0, 1, 1]) + shift * np.array(change)
        assert_allclose(y[rows], expected[0] + X[rows] @ expected[1:], atol=1e-12)
        assert_array_equal([truth.intercept[regime], *truth.coef[regime]], expected)


def test_noise_and_persistence():
    n = 20_000
    X, y, truth = make_break_regression(
        n, 1, noise=[1, 3], persistence=0.6, return_truth=True, random_state=0
    )
    assert_allclose((y - truth.mean).reshape(2, -1).std(axis=1), [1, 3], rtol=4 / n**0.5)
    assert np.corrcoef(X[1:, 0], X[:-1, 0])[0, 1] == pytest.approx(0.6, abs=4 * 0.8 / n**0.5)
    assert X.var() == pytest.approx(1, abs=4 * (2 * 1.36 / 0.64 / n) ** 0.5)


def test_a_seed_repeats_the_draw():
    first, second = (make_break_regression(9, 0, breaks=None, random_state=1) for _ in range(2))
    assert first[0].shape == (9, 0)
    assert_array_equal(first[1], second[1])


@pytest.mark.parametrize(
    "options",
    [
        {"breaks": 200},
        {"break_size": [1, 2]},
        {"break_size": np.nan},
        {"noise": -1},
        {"persistence": 1},
        {"breaking": "some"},
    ],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        make_break_regression(**options)
