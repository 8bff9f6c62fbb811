"""Strategies and regressors on panels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import Lasso, LinearRegression

from skbreaks import BreakAwareRegressor, DensityRegressor, ForecastCombiner, backtest
from skbreaks.evaluation import Backtest
from skbreaks.metrics import (
    LossRecorder,
    make_breakdown_scorer,
    make_crps_scorer,
    make_surprise_scorer,
)
from skbreaks.model_selection import ExpandingSplit
from skbreaks.windows import CrossValidated, ExponentialWeights, Rolling, Selection, WindowStrategy
from tests.panels import make_panel

X, Y = make_panel(shift=3, holes=0.2)
MONTH = X.index.get_level_values("month")
SHUFFLE = np.random.default_rng(1).permutation(len(X))
WEIGHTS = np.random.default_rng(2).uniform(0.5, 2, len(X))
NAMES = "full pooled cv weighted robust_weights optimal_rolling post_break tradeoff optimal_weights"
WINDOWS = [*NAMES.split(), Rolling("1Y"), ExponentialWeights("6M")]
MODELS = [
    *(BreakAwareRegressor(window=window) for window in WINDOWS),
    BreakAwareRegressor(Lasso(0.01), window="cv", max_windows=3),
    DensityRegressor(),
    DensityRegressor(BreakAwareRegressor(Lasso(0.01), window="post_break")),
    ForecastCombiner([("a", LinearRegression()), ("b", Lasso(0.3))], weights="discounted"),
    LossRecorder(BreakAwareRegressor(window="pooled")),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=repr)
pytestmark = pytest.mark.filterwarnings("ignore::skbreaks.exceptions.DatingWarning")


@each_model
def test_the_order_of_the_rows_and_the_place_of_the_dates_change_nothing(model):
    want = clone(model).fit(X, Y, WEIGHTS)
    got = clone(model).fit(X.iloc[SHUFFLE], Y.iloc[SHUFFLE], WEIGHTS[SHUFFLE])
    assert_allclose(got.predict(X), want.predict(X))
    if not isinstance(model, LossRecorder):
        assert_allclose(got.train_predictions_, want.predict(X.iloc[SHUFFLE]))
    flat = X.iloc[SHUFFLE].droplevel("shop").reset_index()
    by_column = clone(model).set_params(time="month")
    by_column.fit(flat, Y.to_numpy()[SHUFFLE], WEIGHTS[SHUFFLE])
    assert_allclose(by_column.predict(flat), want.predict(X.iloc[SHUFFLE]), atol=1e-6)


@each_model
def test_a_panel_of_one_series_is_that_series(model):
    one = X.loc[[0]], Y.loc[[0]]
    want = clone(model).fit(X.loc[0], Y.loc[0]).predict(X.loc[0])
    assert_allclose(clone(model).fit(*one).predict(one[0]), want)


@each_model
@pytest.mark.parametrize("horizon", [1, 3])
def test_a_backtest_equals_a_loop_and_reads_no_later_period(model, horizon):
    model = clone(model).set_params(**{"horizon": horizon} if hasattr(model, "horizon") else {})
    cv = ExpandingSplit(50, horizon=horizon, test_size=5)
    run = backtest(model, X, Y, cv=cv)
    for train, test in cv.split(X):
        fitted = clone(model).fit(X.iloc[train], Y.iloc[train])
        assert_allclose(run.predictions[X.index[test]], fitted.predict(X.iloc[test]))
        losses = (Y - fitted.predict(X)).iloc[train] ** 2
        assert_allclose(run.in_sample_losses[X.index[test]], losses.groupby("month").mean().mean())
    changed = backtest(model, X, Y + 9 * (MONTH[55] <= MONTH), cv=cv)
    assert_allclose(changed.predictions, run.predictions)


def test_sizes_count_periods_and_positions_count_rows():
    model, recent = BreakAwareRegressor(window=Rolling(12)).fit(X, Y), MONTH >= "2014-01"
    assert_allclose(model.coef_, LinearRegression().fit(X[recent], Y[recent]).coef_)
    assert model.window_starts_.tolist() == [np.sum(~recent)]
    assert_allclose(model.row_weights_ > 0, recent)
    first = model.explain(X[:1]).iloc[0]
    assert (str(first["start_label"]), first["n_effective"]) == ("2014-01", 12)


def test_a_common_break_is_dated_between_periods():
    model = BreakAwareRegressor(window="post_break").fit(X, Y)
    assert model.break_labels_.astype(str).tolist() == ["2013-05"]
    assert model.breaks_.tolist() == [np.sum(MONTH < "2013-05")]


def test_validation_averages_each_periods_losses_first():
    model = BreakAwareRegressor(window=CrossValidated(validation_size=4), horizon=2).fit(X, Y)
    months, losses = MONTH.unique().sort_values(), []
    for t in range(56, 60):
        train, test = (months[7] <= MONTH) & (months[t - 2] >= MONTH), months[t] == MONTH
        forecasts = LinearRegression().fit(X[train], Y[train]).predict(X[test])
        losses.append(np.mean((Y[test] - forecasts) ** 2))
    assert model.window_losses_[months[7]] == pytest.approx(np.mean(losses))


class LastRows(WindowStrategy):
    def select(self, history):
        return Selection(history.n_rows - 10)


class Inherits(Rolling):
    select = LastRows.select


@pytest.mark.parametrize("window", ["pretest", "combined", LastRows(), Inherits(5)])
def test_a_strategy_that_has_not_opted_in_says_why(window):
    with pytest.raises(ValueError, match="cannot be used on a panel"):
        BreakAwareRegressor(window=window).fit(X, Y)


def test_scorers_average_within_periods():
    past, new = MONTH < "2014-01", SHUFFLE[MONTH[SHUFFLE] >= "2014-01"]
    model = LossRecorder(in_sample="plain").fit(X[past], Y[past])
    losses = ((Y - model.predict(X)) ** 2).groupby("month").mean()
    want = losses[:48].mean() - losses[48:].mean()
    assert make_surprise_scorer()(model, X.iloc[new], Y.iloc[new]) == pytest.approx(want)
    density = DensityRegressor().fit(X[past], Y[past])
    for scorer in (make_breakdown_scorer(), make_crps_scorer()):
        score = scorer(density, X[~past], Y[~past])
        assert scorer(density, X.iloc[new], Y.iloc[new]) == pytest.approx(score)


def test_forecasts_made_elsewhere_may_be_a_panel():
    run = Backtest.from_forecasts(Y.iloc[SHUFFLE], X["a"].to_numpy()[SHUFFLE])
    pd.testing.assert_series_equal(run.errors.sort_index(), (Y - X["a"]).rename("error"))
    assert f"{len(Y)} in 60 periods, from 2010-01 to 2014-12" in repr(run)
    assert len(run.plot().lines[0].get_xdata()) == 60
