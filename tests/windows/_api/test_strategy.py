"""Strategies that users write."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression

from skbreaks import BreakAwareRegressor
from skbreaks.windows import Selection, WindowStrategy
from tests.designs import broken_regression

X, y = broken_regression(40)


class Given(WindowStrategy):
    def __init__(self, choose):
        self.choose = choose

    def select(self, history):
        return self.choose(history)


def fit(choose):
    return BreakAwareRegressor(window=Given(choose)).fit(X, y)


def test_weights_row_weights_and_evidence():
    rows = np.linspace(1, 2, 40)
    model = fit(lambda _: Selection([20, 0], [3, 1], row_weights=rows, evidence={"why": "test"}))
    late, early = (LinearRegression().fit(X[s:], y[s:], rows[s:]).predict(X) for s in (20, 0))
    assert_allclose(model.predict(X), 0.75 * late + 0.25 * early)
    weights = 0.25 * rows / rows.sum() + 0.75 * np.r_[np.zeros(20), rows[20:] / rows[20:].sum()]
    assert_allclose(model.row_weights_, weights)
    explained = model.explain(X[:1]).iloc[0]
    assert explained.tolist() == [20, pytest.approx(1 / np.sum(weights**2)), "test"]


def test_validation_losses_keep_the_order_of_the_starts():
    def choose(history):
        return Selection([9, 2], losses=history.validation_losses([9, 2], 1))

    errors = [y[39] - LinearRegression().fit(X[s:39], y[s:39]).predict(X)[39] for s in (9, 2)]
    assert_allclose(fit(choose).window_losses_[[9, 2]], np.square(errors))


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (lambda _: Selection(40), "starts must be integers from 0 to 39"),
        (lambda _: Selection([]), "starts must be integers"),
        (lambda _: Selection([0, 1], [1, -1]), "weights must be 2 finite"),
        (lambda _: Selection(0, row_weights=[1, 2]), "row_weights must be 40"),
        (lambda _: 3, "must return a Selection"),
        (lambda history: history.validation_losses([35], 5), "from 0 to 34"),
    ],
)
def test_a_bad_selection_raises(choose, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(choose)
