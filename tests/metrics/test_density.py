import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, t
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor
from skbreaks.evaluation._calibration.autocontour import autocontour_test
from skbreaks.forecasting._density import DensityRegressor
from skbreaks.metrics._density import crps, make_autocontour_scorer, make_crps_scorer
from skbreaks.model_selection import RecursiveSplit
from skbreaks.preprocessing import make_lagged

RNG = np.random.default_rng(0)
X = RNG.normal(size=(1200, 1))
y = X[:, 0] + RNG.exponential(size=1200) ** 2


def test_draws_equal_the_double_sum():
    draws = np.random.default_rng(0).normal(size=(4, 7))
    spread = np.abs(draws[:, :, None] - draws[:, None]).sum(axis=(1, 2)) / (2 * 7 * 6)
    expected = np.abs(draws - y[:4, None]).mean(axis=1) - spread
    assert crps(y[:4], draws, average=False) == pytest.approx(expected)


@pytest.mark.parametrize(("df", "distribution"), [(None, norm(1, 2)), (5, t(5, 1, 2))])
def test_few_draws_estimate_the_closed_form_without_bias(df, distribution):
    scores = crps(np.zeros(20_000), distribution.rvs((20_000, 3), random_state=0), average=False)
    exact = crps([0], [1], scale=2, df=df)
    assert scores.mean() == pytest.approx(exact, abs=4 * scores.std() / np.sqrt(20_000))


def test_the_true_scale_scores_best():
    outcomes = np.random.default_rng(0).normal(size=5000)
    scores = [crps(outcomes, 0 * outcomes, scale=scale) for scale in (0.7, 1, 1.4)]
    assert np.argmin(scores) == 1


def test_a_point_forecast_scores_its_absolute_error():
    assert crps([0, 4], [1, 1]) == crps([0, 4], [[1], [1]]) == 2


@pytest.mark.parametrize(
    ("y_pred", "options", "message"),
    [
        ([0.0], {}, "has 1 rows"),
        ([[0, np.nan], [0, 0]], {}, "y_pred contains NaN"),
        ([0, 0], {"scale": [1, 0]}, "positive"),
        ([0, 0], {"df": 5}, "needs its scale"),
        ([0, 0], {"scale": 1, "df": 1}, "df must be"),
        (pd.Series([0, 0], [1, 2]), {}, "different indexes"),
    ],
)
def test_bad_input(y_pred, options, message):
    with pytest.raises(ValueError, match=message):
        crps(pd.Series([0.0, 1.0]), y_pred, **options)


def test_scorers_equal_the_functions():
    model = DensityRegressor(distribution="t").fit(X[:100], y[:100])
    piped = make_pipeline(StandardScaler(), DensityRegressor(distribution="t"))
    piped.fit(X[:100], y[:100])
    options = {"statistic": "lags", "lag": 2, "aggregate": "ave", "window": 50}
    expected = [
        crps(y, model.predict(X), scale=model.scale_, df=model.df_),
        autocontour_test(model.predict_cdf(X, y), n_resamples=1, **options).statistic,
    ]
    scorers = pickle.loads(pickle.dumps([make_crps_scorer(), make_autocontour_scorer(**options)]))
    for estimator in (model, piped):
        assert [-scorer(estimator, X, y) for scorer in scorers] == pytest.approx(expected)


@pytest.mark.parametrize("scorer", [make_crps_scorer(), make_autocontour_scorer()])
def test_a_search_finds_the_skew(scorer):
    grid, cv = {"distribution": ["normal", "empirical"]}, RecursiveSplit(600, test_size=300)
    search = GridSearchCV(DensityRegressor(), grid, cv=cv, scoring=scorer).fit(X, y)
    assert search.best_params_ == {"distribution": "empirical"}
    assert scorer(search, X, y) == scorer(search.best_estimator_, X, y)
    with pytest.raises(TypeError, match="DensityRegressor"):
        scorer(LinearRegression().fit(X, y), X, y)


def test_the_autocontour_scorer_raises_on_multi_step_forecasts():
    lagged = make_lagged(pd.Series(y), horizon=2)
    with pytest.raises(ValueError, match="horizon=2"):
        make_autocontour_scorer()(DensityRegressor().fit(*lagged), *lagged)
    model = DensityRegressor(BreakAwareRegressor(window="full", horizon=3)).fit(X, y)
    with pytest.raises(ValueError, match="horizon=3"):
        make_autocontour_scorer()(model, X, y)
