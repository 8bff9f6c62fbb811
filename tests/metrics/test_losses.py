import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from sklearn.metrics import mean_pinball_loss, mean_squared_error

from skbreaks._base.losses import get_loss
from skbreaks.metrics import Linex, Pinball, relative_msfe

y, first, second = np.random.default_rng(0).normal(size=(3, 200))


def test_pinball_equals_scikit_learn():
    assert Pinball(0.2)(y, first).mean() == pytest.approx(mean_pinball_loss(y, first, alpha=0.2))


@pytest.mark.parametrize("a", [-2.0, 0.5])
def test_linex_is_least_at_its_known_optimum(a):
    best = minimize_scalar(lambda forecast: Linex(a)(y, forecast).mean()).x
    assert best == pytest.approx(np.log(np.mean(np.exp(a * y))) / a, abs=1e-6)


def test_relative_msfe():
    expected = mean_squared_error(y, first) / mean_squared_error(y, second)
    assert relative_msfe(y, first, second) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Linex(0), "other than 0"),
        (lambda: Linex(1.0)([1000.0], [0.0]), "overflows"),
        (lambda: Pinball(1), "between 0 and 1"),
        (lambda: relative_msfe(y, first, y), "benchmark made no error"),
        (lambda: relative_msfe(y, first[1:], second), "y_pred has 199 rows"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("loss", ["squared_error", Linex(0.5), Pinball(0.9), lambda y, f: y - f])
def test_a_column_does_not_broadcast_against_a_vector(loss):
    loss, actual, forecast = get_loss(loss), np.arange(4.0), np.ones(4)
    for pair in [(actual[:, None], forecast), (actual, forecast[:, None])]:
        assert np.array_equal(loss(*pair), loss(actual, forecast))
    with pytest.raises(ValueError, match="y_true has 4 rows, but y_pred has 3"):
        loss(actual[:, None], forecast[:3])


def test_an_undefined_loss_names_its_row():
    loss = get_loss(lambda y, f: np.where(y == 0, np.nan, f))
    with pytest.raises(ValueError, match="y_true=0 and y_pred=7, at position 2"):
        loss([1, 2, 0], [5, 6, 7])
