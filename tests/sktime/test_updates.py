import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor
from skbreaks.sktime import BreakAwareForecaster
from skbreaks.windows import ExponentialWeights

INDEXES = {
    "months": pd.period_range("2010", periods=70, freq="M"),
    "business days": pd.bdate_range("2020", periods=70),
    "numbers": pd.RangeIndex(5, 75),
}


def data(index="months"):
    noise = np.random.default_rng(0).normal(size=(2, 70))
    y = pd.Series(noise.sum(axis=0) + 4 * (np.arange(70) >= 53), INDEXES[index], name="y")
    return y, pd.DataFrame({"x": noise[0]}, y.index)


@pytest.fixture
def fits(monkeypatch):
    calls, fit = [], BreakAwareRegressor.fit
    monkeypatch.setattr(BreakAwareRegressor, "fit", lambda *a: calls.append(1) or fit(*a))
    return calls


def assert_equals_a_refit(forecaster, y, X):
    refitted = forecaster.clone().fit(y[:-3], X[:-3], fh=[1, 3])
    assert_allclose(forecaster.predict(X=X[-3:]), refitted.predict(X=X[-3:]), rtol=1e-9)
    return refitted


@pytest.mark.parametrize(
    ("index", "options", "is_quick"),
    [
        ("months", {"lags": 2}, True),
        ("business days", {"estimator": Ridge(), "exog_lags": 2}, True),
        ("numbers", {"window": ExponentialWeights(8), "strategy": "recursive"}, True),
        ("months", {"window": "post_break"}, False),
        ("months", {"estimator": DecisionTreeRegressor(max_depth=2, random_state=0)}, False),
    ],
)
def test_an_update_equals_a_refit(index, options, is_quick, fits):
    y, X = data(index)
    forecaster = BreakAwareForecaster(**options).fit(y.iloc[:50], X.iloc[:50], fh=[1, 3])
    fits.clear()
    forecaster.update(y.iloc[50:55], X.iloc[50:55], update_params=False)
    for rows in (slice(55, 56), slice(54, 67)) if is_quick else [slice(55, 67)]:
        forecaster.update(y.iloc[rows], X.iloc[rows])
    assert bool(fits) != is_quick
    refitted = assert_equals_a_refit(forecaster, y.iloc, X.iloc)
    if is_quick:
        assert_allclose(*(f.predict_interval(X=X.iloc[-3:]) for f in (forecaster, refitted)))


@pytest.mark.parametrize("revised", ["y", "X"])
def test_a_revised_row_is_refitted(revised):
    y, X = data()
    forecaster = BreakAwareForecaster().fit(y[:50], X[:50], fh=[1, 3])
    (y if revised == "y" else X).iloc[48] += 3.0
    assert_equals_a_refit(forecaster.update(y[45:67], X[45:67]), y, X)


def test_an_update_that_moves_the_cutoff_back_forgets_the_later_rows():
    y, X = data()
    forecaster = BreakAwareForecaster().fit(y, X, fh=[1, 3])
    assert_equals_a_refit(forecaster.update(y[60:67], X[60:67]), y, X)
