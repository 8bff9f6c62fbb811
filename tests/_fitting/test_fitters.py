"""The two fitting backends agree."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.tree import DecisionTreeRegressor

from skbreaks._base.folds import Folds
from skbreaks._base.losses import get_loss
from skbreaks._base.sample import check_sample
from skbreaks._fitting import is_least_squares, make_fitter
from skbreaks._fitting.refit import RefitFitter
from skbreaks.exceptions import WindowFitError
from skbreaks.metrics import Linex
from tests.designs import DEFICIENT, broken_regression

N = 40
ORIGINS = np.arange(20, 36, 4)
FOLDS = Folds(ORIGINS - 15, ORIGINS, ORIGINS + 1, ORIGINS + 5)


@pytest.fixture(
    params=[LinearRegression(), LinearRegression(fit_intercept=False), Ridge(3.0)], ids=repr
)
def model(request):
    return request.param


@pytest.fixture(params=["plain", "early dummy", "all levels", "weights"])
def pair(request, model):
    X, y = broken_regression(N)
    sample = check_sample(DEFICIENT.get(request.param, DEFICIENT["plain"])(X), y)
    params = {"sample_weight": np.linspace(0.5, 2, N)} if request.param == "weights" else {}
    fast = make_fitter(model, sample, fit_params=params)
    assert fast.is_cheap
    return fast, RefitFitter(model, sample, params, None, False)


@pytest.mark.parametrize("loss", ["squared_error", "absolute_error", Linex(0.3)])
def test_walk_forward(pair, loss):
    fast, slow = (fitter.walk_forward(FOLDS, get_loss(loss)) for fitter in pair)
    assert_allclose(fast.predictions, slow.predictions, atol=1e-9)
    assert_allclose(fast.in_sample_losses, slow.in_sample_losses, atol=1e-9)


def test_fit_with_row_weights(pair):
    fast, slow = (fitter.fit([0, 9, 25], row_weights=0.9 ** np.arange(N)) for fitter in pair)
    rows, weights, chosen = pair[0].sample, np.array([0.2, 0, 0.8]), np.arange(N) % 3
    assert_allclose(fast.coefficients(), slow.coefficients(), atol=1e-9)
    each = slow.predict(rows)
    for models in (fast, slow):
        assert_allclose(models.predict(rows), each, atol=1e-9)
        assert_allclose(models.predict_mixed(rows, weights), each @ weights, atol=1e-9)
        assert_allclose(models.predict_chosen(rows, chosen), each[np.arange(N), chosen], atol=1e-9)


@pytest.mark.parametrize("refits", [None, 2])
def test_forecast_grid(pair, refits):
    fast, slow = (fitter.forecast_grid(np.array([0, 14]), 34, N, 3, refits) for fitter in pair)
    assert_allclose(fast, slow, atol=1e-9)


def test_cross_fit(pair):
    assert_allclose(*(fitter.cross_fit(5, 35, horizon=2) for fitter in pair), atol=1e-9)


def test_cross_fit_leaves_the_horizon_as_a_gap():
    y = np.arange(9.0) ** 2
    forecasts = make_fitter(None, check_sample(None, y)).cross_fit(0, 9, horizon=2, n_folds=3)
    assert_allclose(forecasts[::3], [y[4:].mean(), y[[0, 1, 7, 8]].mean(), y[:5].mean()])


class Subclass(LinearRegression):
    pass


@pytest.mark.parametrize(
    "estimator",
    [Subclass(), LinearRegression(positive=True), Ridge(solver="sag"), Ridge(0), Lasso()],
)
def test_updates_serve_only_where_they_are_exact(estimator):
    assert not is_least_squares(estimator)


def test_n_jobs_changes_nothing():
    sample, tree = check_sample(*broken_regression(N)), DecisionTreeRegressor(random_state=0)
    serial, parallel = (
        make_fitter(tree, sample, n_jobs=jobs).walk_forward(FOLDS) for jobs in (1, 2)
    )
    assert_array_equal(serial.predictions, parallel.predictions)


class FailsOnFewRows(LinearRegression):
    def fit(self, X, y):
        if len(y) < 10:
            raise ZeroDivisionError("too few")
        return super().fit(X, y)


def test_a_failure_names_the_window_and_chains_its_cause():
    X, y = broken_regression(N)
    y = pd.Series(y, pd.period_range("2000", periods=N, freq="Y"))
    with pytest.raises(WindowFitError, match=r"\[35, 40\), 2035 to 2039: too few") as caught:
        make_fitter(FailsOnFewRows(), check_sample(X, y)).fit([0, 35])
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_window_without_weight_is_an_error():
    sample, weights = check_sample(*broken_regression(N)), np.arange(N) < 30
    with pytest.raises(WindowFitError, match=r"zero in the window of rows \[30, 40\)"):
        make_fitter(None, sample, fit_params={"sample_weight": weights}).fit([0, 30])
