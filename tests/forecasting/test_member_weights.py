import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression

from skbreaks import BreakAwareRegressor, ForecastCombiner
from skbreaks.exceptions import ShortSampleWarning
from tests.forecasting.test_updates import dated


class Column(RegressorMixin, BaseEstimator):
    def __init__(self, at=0):
        self.at = at

    def fit(self, X, y):
        return self

    def predict(self, X):
        return X[:, self.at]


def combined(forecasts, y, first=40, weights="online", **options):
    members = [(f"m{at}", Column(at)) for at in range(forecasts.shape[1])]
    model = ForecastCombiner(members, weights=weights, **options)
    return model.fit(forecasts[:first], y[:first]).partial_fit(forecasts[first:], y[first:])


def noisy(deviations, n=100):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=n)
    noise = rng.normal(size=(n, np.shape(deviations)[-1])) * deviations
    return signal[:, None] + noise, signal + rng.normal(size=n)


def reference_mlpol(forecasts, y, horizon):
    """Each sum is taken afresh, over the regrets of the weights that were issued."""
    issued, regrets = [np.full(forecasts.shape[1], 1 / forecasts.shape[1])] * horizon, []
    for t, row in enumerate(forecasts):
        mixed = row @ issued[t]
        regrets.append(2 * (mixed - y[t]) * (mixed - row))
        past, discounts = np.array(regrets), 0.99 ** np.arange(t, -1, -1)[:, None]
        squares = discounts * past**2
        weights = np.maximum((discounts * past).sum(0), 0) / (squares.max() + squares.sum(0))
        issued.append(weights / weights.sum() if weights.any() else issued[-1])
    return issued[-1]


@pytest.mark.parametrize("horizon", [1, 3])
def test_online_weights_equal_the_reference(horizon):
    forecasts, y = noisy([1.0, 1.0, 1.5])
    model, first = combined(forecasts, y, horizon=horizon), 19 + horizon
    assert model.errors_.index[0] == first
    assert_allclose(model.weights_, reference_mlpol(forecasts[first:], y[first:], horizon))


@pytest.mark.parametrize(("weights", "discount"), [("inverse_mse", 1.0), ("discounted", 0.9)])
def test_inverse_weights_count_the_new_errors_like_the_old(weights, discount):
    forecasts, y = noisy([0.5, 1.0, 2.0])
    inverse = 1 / (discount ** np.arange(79, -1, -1) @ (y[20:, None] - forecasts[20:]) ** 2)
    model = combined(forecasts, y, weights=weights, discount=0.9)
    assert_allclose(model.weights_, inverse / inverse.sum())


def test_a_member_that_was_bad_for_long_comes_back():
    forecasts, y = noisy(np.where(np.arange(1060)[:, None] < 1000, [0, 2], [2, 0]), 1060)
    assert combined(forecasts[:1000], y[:1000]).weights_["m1"] < 0.15
    assert combined(forecasts, y).weights_["m1"] > 0.85


def test_online_weights_cancel_opposite_biases():
    forecasts, y = noisy([0.1, 0.1], 300)
    assert combined(forecasts + np.array([1, -3]), y).weights_["m0"] == pytest.approx(0.75, abs=0.1)


@pytest.mark.parametrize("weights", ["online", "inverse_mse", "discounted"])
@pytest.mark.parametrize("wild", ["outcome", "forecast"])
def test_one_wild_value_does_not_wreck_the_weights(weights, wild):
    forecasts, y = noisy([0.3, 3.0], 150)
    expected = combined(forecasts, y, weights=weights).weights_
    (y if wild == "outcome" else forecasts[:, 0])[120] = 1e9
    assert_allclose(combined(forecasts, y, weights=weights).weights_, expected, atol=0.1)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit):
    forecasts, y = noisy([1.0, 1.5])
    assert_allclose(combined(forecasts * unit, y * unit).weights_, combined(forecasts, y).weights_)


@pytest.mark.parametrize("weights", ["online", "inverse_mse"])
def test_equal_members_stay_equal_and_a_perfect_one_can_fail(weights):
    forecasts, y = noisy([1.0])
    assert_allclose(combined(np.tile(forecasts, 3), y, weights=weights).weights_, 1 / 3)
    failing = np.c_[y + 10 * (np.arange(100) >= 60), forecasts]
    assert combined(failing, y, weights=weights).weights_["m0"] < 0.2


@pytest.mark.parametrize("weights", ["online", "inverse_mse"])
def test_weights_are_learned_after_a_fit_on_too_few_rows(weights):
    with pytest.warns(ShortSampleWarning):
        assert combined(*noisy([0.1, 3.0]), first=2, weights=weights).weights_["m0"] > 0.8


@pytest.mark.parametrize("weights", ["median", "online"])
def test_members_with_partial_fit_learn_and_the_others_stay(weights):
    X, y = dated(36)
    members = [("learns", BreakAwareRegressor(window="full")), ("stays", LinearRegression())]
    model = ForecastCombiner(members, weights=weights).fit(X[:30], y[:30])
    forecasts = model.partial_fit(X[30:], y[30:]).predict_members(X)
    for name, stop in (("learns", 36), ("stays", 30)):
        assert_allclose(forecasts[name], LinearRegression().fit(X[:stop], y[:stop]).predict(X))
    if weights == "online":  # within a fold of two rows, only the first member has moved
        differs = ~np.isclose(model.errors_["learns"], model.errors_["stays"])
        assert differs.tolist() == [at % 2 == 1 for at in range(15)]
