import numpy as np
import pandas as pd
import pytest
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.evaluation import breakdown_test
from skbreaks.forecasting import DensityRegressor, ForecastCombiner
from skbreaks.metrics import LossRecorder, make_breakdown_scorer
from skbreaks.model_selection import FixedSplit

AWARE = BreakAwareRegressor()
SEARCH = GridSearchCV(
    BreakAwareRegressor(window="full"), {"window": ["adaptive"]}, cv=TimeSeriesSplit(2)
)
PAIR = [("a", AWARE), ("b", AWARE)]
WRAPPED = {
    "search": SEARCH,
    "recorder": LossRecorder(AWARE),
    "target": TransformedTargetRegressor(AWARE, transformer=StandardScaler()),
    "combiner": ForecastCombiner(PAIR),
    "median": ForecastCombiner(PAIR, weights="median"),
    "nested": make_pipeline(StandardScaler(), LossRecorder(SEARCH)),
}
wrapped = pytest.mark.parametrize("model", WRAPPED.values(), ids=WRAPPED)


def data(second_shift):
    rng, t = np.random.default_rng(0), np.arange(160)
    X = pd.DataFrame(rng.normal(size=(160, 2)), pd.period_range("1980Q1", periods=160, freq="Q"))
    return X, X[0] + 4 * (t >= 100) + second_shift * (t >= 145) + rng.normal(size=160)


def run(model):
    return breakdown_test(backtest(model, *data(4), cv=FixedSplit(130)))


@wrapped
def test_a_wrapper_leaves_the_breakdown_test_as_it_is(model):
    result = run(model)
    assert result.statistic == pytest.approx(run(AWARE).statistic)
    assert result.pvalue < 0.05
    assert result.notes == ()


@wrapped
def test_a_wrapper_leaves_the_breakdown_score_as_it_is(model):
    X, y = data(4)
    scores = [
        make_breakdown_scorer()(LossRecorder(one).fit(X[:130], y[:130]), X[130:], y[130:])
        for one in (model, AWARE)
    ]
    assert scores[0] == pytest.approx(scores[1])


def test_a_combiner_is_scored_like_its_members():
    X, y = data(4)
    models = [ForecastCombiner(PAIR), BreakAwareRegressor()]
    scores = [make_breakdown_scorer()(m.fit(X[:130], y[:130]), X[130:], y[130:]) for m in models]
    assert scores[0] == pytest.approx(scores[1])


@wrapped
def test_a_wrapper_does_not_widen_the_density(model):
    bare = DensityRegressor(AWARE).fit(*data(0))
    # Cross-fitting stands in for the bare model's leverage correction, on about 60 rows.
    assert DensityRegressor(model).fit(*data(0)).scale_ == pytest.approx(bare.scale_, rel=0.15)


def test_a_mix_with_a_full_sample_member_is_noted_and_its_bias_widens_the_density():
    mix = ForecastCombiner([("a", AWARE), ("b", LinearRegression())], weights="equal")
    assert "no one window" in run(mix).notes[0]
    X, y = data(0)
    density = DensityRegressor(mix).fit(X, y)
    assert density.scale_ == pytest.approx((y - density.predict(X))[100:].pow(2).mean() ** 0.5, 0.1)
