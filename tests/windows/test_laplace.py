import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor
from skbreaks.exceptions import ShortSampleWarning
from skbreaks.windows import LaplaceCV
from tests.designs import broken_regression


def reference_start(X, y):
    """The paper's definition, with rows that count from 1."""
    n, design = len(y), np.c_[np.ones(len(y)), X]

    def error(first, last, row):
        coef = np.linalg.lstsq(design[first - 1 : last], y[first - 1 : last], rcond=None)[0]
        return y[row] - design[row] @ coef

    starts, origins = np.arange(1, round(0.85 * n) + 1), range(round(0.9 * n), n)
    sums = np.array([sum(error(s, t, t) ** 2 for t in origins) for s in starts])
    weights = np.exp(-(sums - sums.min()) / (2 * np.mean(error(1, n, slice(None)) ** 2)))
    return round(weights @ starts / weights.sum())


@pytest.mark.parametrize(("n", "size"), [(100, 0.0), (100, 2.0), (83, 0.5)])
def test_equals_the_definition(n, size):
    X, y = broken_regression(n, size=size)
    model, start = BreakAwareRegressor(window="laplace").fit(X, y), reference_start(X, y) - 1
    assert model.window_starts_.tolist() == [start]
    assert model.predict(X[:2]) == pytest.approx(
        LinearRegression().fit(X[start:], y[start:]).predict(X[:2])
    )


def test_a_grid_of_starts_stands_for_all_of_them():
    X, y = broken_regression(400, size=0)
    exact, grid = (
        BreakAwareRegressor(window="laplace", max_windows=most).fit(X, y).window_starts_[0]
        for most in (None, 15)
    )
    assert abs(exact - grid) < 15


def test_a_tree_moves_towards_the_break_and_a_known_break_caps_the_start():
    X, y = broken_regression(200, size=5)
    tree = DecisionTreeRegressor(min_samples_leaf=5)
    assert BreakAwareRegressor(tree, window="laplace").fit(X, y).window_starts_[0] > 100
    assert BreakAwareRegressor(window=LaplaceCV([50])).fit(X, y).window_starts_[0] <= 50


def test_too_few_rows():
    X, y = broken_regression(4)
    with pytest.warns(ShortSampleWarning, match="needs 5 rows"):
        assert BreakAwareRegressor(window="laplace").fit(X, y).window_starts_ == 0
    with pytest.raises(ValueError, match="needs 10 rows"):
        BreakAwareRegressor(window=LaplaceCV(min_size=9)).fit(X, y)
