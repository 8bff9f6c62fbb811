"""A row of weight 0, or in an excluded episode, is absent."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor, DensityRegressor, ForecastCombiner, backtest
from skbreaks.metrics import LossRecorder, make_breakdown_scorer, make_crps_scorer
from skbreaks.model_selection import ExpandingSplit
from skbreaks.windows import ExponentialWeights, PostBreak, Rolling
from tests.catalog import STRATEGIES
from tests.designs import broken_regression

MONTHS = pd.period_range("2012-01", periods=120, freq="M")
X, Y = (
    kind(data, MONTHS)
    for kind, data in zip((pd.DataFrame, pd.Series), broken_regression(120), strict=True)
)
EPISODE = [("2020-03", "2020-12")]
INSIDE = (MONTHS >= "2020-03") & (MONTHS <= "2020-12")
WILD = Y + 50 * INSIDE
pytestmark = pytest.mark.filterwarnings("ignore::skbreaks.exceptions.DatingWarning")


@pytest.mark.parametrize("window", STRATEGIES, ids=repr)
def test_every_strategy_acts_as_if_the_rows_had_been_removed(window):
    model = BreakAwareRegressor(window=window)
    want = clone(model).fit(X[~INSIDE], Y[~INSIDE])
    by_date = clone(model).set_params(exclude=EPISODE).fit(X, WILD)
    for got in (by_date, model.fit(X, WILD, 1.0 - INSIDE)):
        assert_allclose(got.predict(X), want.predict(X))
        assert MONTHS[got.breaks_].equals(want.break_labels_)
        table = got.explain(X[-3:])
        assert table["start_label"].equals(want.explain(X[-3:])["start_label"])
        assert list(MONTHS[table["start"]]) == list(table["start_label"])
        assert not getattr(got, "row_weights_", np.zeros(120))[INSIDE].any()


def test_a_known_position_counts_the_absent_rows_too():
    model = BreakAwareRegressor(window=PostBreak([112]), exclude=EPISODE).fit(X, WILD)
    assert model.breaks_.tolist() == [112]
    assert_allclose(model.coef_, LinearRegression().fit(X[112:], Y[112:]).coef_)


def test_durations_follow_the_calendar_across_an_episode():
    model = BreakAwareRegressor(window=Rolling("2Y"), exclude=EPISODE).fit(X, WILD)
    assert model.window_starts_.tolist() == [96]
    weights = model.set_params(window=ExponentialWeights("1Y")).fit(X, WILD).row_weights_
    assert weights[-25] / weights[-1] == pytest.approx(0.25, rel=0.01)


def test_an_estimator_needs_no_weights_for_it():
    inner = KNeighborsRegressor()
    model = BreakAwareRegressor(inner, window="full", exclude=EPISODE)
    got = make_pipeline(StandardScaler(with_std=False), model).fit(X, WILD).predict(X)
    assert_allclose(got, inner.fit(X[~INSIDE], Y[~INSIDE]).predict(X))


AWARE = BreakAwareRegressor(window="pooled", exclude=EPISODE)
TREE = DecisionTreeRegressor(min_samples_leaf=10, random_state=0)
WRAPPED = [
    (DensityRegressor(AWARE), None),
    (DensityRegressor(clone(AWARE).set_params(estimator=Lasso(0.1), window="full")), None),
    (DensityRegressor(ForecastCombiner([("a", AWARE), ("b", clone(AWARE))])), None),
    (DensityRegressor(), 1.0 - INSIDE),
    (DensityRegressor(TREE), 1.0 - INSIDE),
    (DensityRegressor(ForecastCombiner([("a", TREE), ("b", Lasso(0.1))])), 1.0 - INSIDE),
]


@pytest.mark.parametrize(("model", "weights"), WRAPPED)
def test_intervals_and_scores_ignore_it(model, weights):
    answers = []
    for y in (Y, WILD):
        fitted, recorder = (clone(m).fit(X, y, weights) for m in (model, LossRecorder(model)))
        scorers = make_breakdown_scorer(), make_crps_scorer()
        scores = [
            scorer(fitted, X[90:], y[90:], None if weights is None else weights[90:])
            for scorer in scorers
        ]
        answers.append([*fitted.predict_interval(X[-1:])[0], *scores, *recorder.train_predictions_])
    assert_allclose(*answers)


@pytest.mark.parametrize("in_sample", ["plain", "cross_fit"])
@pytest.mark.parametrize(
    ("model", "weights"), [(AWARE, None), (None, 1.0 - INSIDE), (TREE, 1.0 - INSIDE)]
)
def test_a_backtest_forecasts_it_and_learns_nothing_from_it(model, weights, in_sample):
    options = {"params": {"sample_weight": weights}, "in_sample": in_sample}
    calm, wild = (
        backtest(model, X, y, cv=ExpandingSplit(90, test_size=10), **options) for y in (Y, WILD)
    )
    assert len(wild.predictions) == 30
    assert_allclose(wild.predictions, calm.predictions)
    assert_allclose(wild.in_sample_losses, calm.in_sample_losses)


def test_excluding_everything_is_an_error():
    with pytest.raises(ValueError, match="All 120 rows are excluded"):
        BreakAwareRegressor(exclude=[(None, "2030")]).fit(X, Y)
