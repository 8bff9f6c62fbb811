"""Panels and episodes, on every entry point."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.ensemble import BaggingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import (
    BreakAwareRegressor,
    DensityRegressor,
    ForecastCombiner,
    backtest,
    evaluation,
    make_lagged,
    metrics,
)
from skbreaks.model_selection import ExpandingSplit, FixedSplit, RollingSplit
from tests.catalog import DEFAULTS
from tests.entry_points import MAKERS, figures
from tests.panels import make_panel

# These take the rows for successive draws, which the rows of one period are not.
ONE_SERIES_ONLY = {
    "PreTest",
    "Combined",
    "loss_stability_test",
    "breakdown_regression",
    "rationality_test",
    "autocontour_test",
    "calibration_test",
    "sup_wald_test",
    "sup_wald_test, robust",
    "multiple_break_test",
    "chow_test",
    "cusum_test",
    "qll_test",
    "forecast_break_test",
}
ON_PANELS = [name for name in MAKERS if name not in ONE_SERIES_ONLY]
STRATEGIES = [window for window in DEFAULTS if type(window).__name__ in ON_PANELS]
X, y = make_panel(shift=2.0, holes=0.1)
MONTHS = X.index.get_level_values("month")
ORDER = np.random.default_rng(0).permutation(len(y))
# Its draws of rows depend on their order.
BAGGING = BaggingRegressor(Ridge(), n_estimators=2, random_state=0)


def outcome(name, given_X, given_y, X=X, y=y):
    """The figures of one entry point, for the same rows to forecast and in the same units."""
    return figures(MAKERS[name](given_X, given_y), X, y.to_numpy())


def models(horizon=1, **options):
    """One of each kind of regressor."""

    def aware(estimator=None, window="adaptive"):
        return BreakAwareRegressor(estimator, window=window, horizon=horizon, **options)

    yield from (aware(window=window) for window in STRATEGIES)
    yield aware(BAGGING).set_params(max_windows=2)
    yield make_pipeline(StandardScaler(), aware(window="pooled"))
    yield DensityRegressor(aware(window="post_break"))
    yield ForecastCombiner([("a", aware(window="full")), ("b", aware())], horizon=horizon)


def label(model):
    return " ".join(repr(model).split())[:60]


@pytest.mark.parametrize("name", sorted(ONE_SERIES_ONLY))
def test_what_needs_one_series_says_so(name):
    with pytest.raises(ValueError, match="panel"):
        MAKERS[name](X, y)


@pytest.mark.parametrize("name", ON_PANELS)
def test_shuffling_the_rows_changes_nothing(name):
    assert_array_equal(outcome(name, X.iloc[ORDER], y.iloc[ORDER]), outcome(name, X, y))


@pytest.mark.parametrize("name", MAKERS)
def test_a_panel_of_one_series_equals_that_series(name):
    one, alone = (X.loc[[0]], y.loc[[0]]), (X.loc[0], y.loc[0])
    assert_array_equal(outcome(name, *one, *alone), outcome(name, *alone, *alone))


@pytest.mark.parametrize("estimator", [None, BAGGING], ids=["least squares", "bagging"])
def test_dates_without_series_labels_give_one_result(estimator):
    table, weights = X.assign(date=MONTHS.to_timestamp()), np.linspace(1, 2, len(y))
    forecasts = []
    for rows, time in [
        (table.set_index("date").iloc[ORDER], None),
        (table.reset_index(drop=True).iloc[ORDER], "date"),
        (table.assign(date=MONTHS.strftime("%d.%m.%Y")).reset_index(drop=True).iloc[ORDER], "date"),
        (pl.from_pandas(table.iloc[ORDER]), "date"),
    ]:
        model = BreakAwareRegressor(estimator, window="pooled", max_windows=3, time=time)
        model.fit(rows, y.to_numpy()[ORDER], sample_weight=weights[ORDER])
        forecasts.append(model.predict(rows))
    model.fit(table.reset_index(drop=True), y.to_numpy(), sample_weight=weights)
    for forecast in forecasts:
        assert_allclose(forecast, model.predict(table)[ORDER], rtol=1e-9)


@pytest.mark.parametrize(
    "scorer",
    [
        metrics.make_surprise_scorer(),
        metrics.make_breakdown_scorer(),
        metrics.make_crps_scorer(),
    ],
    ids=label,
)
def test_scorers_do_not_depend_on_the_order(scorer):
    model, cv = DensityRegressor(BreakAwareRegressor()), ExpandingSplit(30, test_size=15)
    scores = [
        cross_validate(model, *data, cv=cv, scoring=scorer, error_score="raise")["test_score"]
        for data in [(X, y), (X.iloc[ORDER], y.iloc[ORDER])]
    ]
    assert_allclose(*scores, rtol=1e-9)


def test_comparison_and_diagnosis_do_not_depend_on_the_order():
    found = []
    for data in [(X, y), (X.iloc[ORDER], y.iloc[ORDER])]:
        schemes = {"all": ExpandingSplit(20), "latest": RollingSplit(20)}
        runs = {name: backtest(None, *data, cv=cv) for name, cv in schemes.items()}
        report = evaluation.diagnose(None, *data, windows=["pooled"], n_resamples=19)
        found.append((evaluation.compare_forecasts(runs), str(report)))
    assert found[0][0].equals(found[1][0])
    assert found[0][1] == found[1][1]


@pytest.mark.parametrize(
    ("model", "horizon"), [(model, h) for h in (1, 3) for model in models(h)], ids=label
)
@settings(max_examples=2)
@given(st.sampled_from([ExpandingSplit, RollingSplit, FixedSplit]), st.integers(0, 5))
def test_later_periods_change_no_earlier_forecast(model, horizon, splitter, place):
    def forecasts(raw):
        rows = make_lagged(raw["y"], raw[["a"]], horizon=horizon, missing="drop")
        cv = splitter(48, horizon=horizon, test_size=4)
        return backtest(model, *rows, cv=cv, in_sample=False).predictions

    raw = X.join(y).iloc[ORDER]
    before = forecasts(raw)
    months = before.index.get_level_values("month")
    target = months.unique()[place]
    raw[raw.index.get_level_values("month") > target - horizon] += 1e3
    after = forecasts(raw)
    assert_array_equal(after[months <= target], before[months <= target])
    assert not after.equals(before)


EPISODE = ("2011-06", "2012-01")


@pytest.mark.parametrize("rows", [slice(None), 0], ids=["panel", "one series"])
@pytest.mark.parametrize("model", list(models(exclude=[EPISODE])), ids=label)
def test_targets_inside_an_episode_change_nothing(model, rows):
    is_inside = (EPISODE[0] <= MONTHS) & (EPISODE[1] >= MONTHS)
    found = []
    for target in (y, y + 1e3 * is_inside):
        fitted = clone(model).fit(X.loc[rows], target.loc[rows])
        forecast = getattr(fitted, "predict_interval", fitted.predict)
        found.append(forecast(X.loc[rows].tail(3)))
    assert_allclose(*found, rtol=1e-9)


@pytest.mark.parametrize("episode", [EPISODE, ("2013-06", "2013-09")], ids=["trained", "tested"])
def test_the_breakdown_test_leaves_an_episode_out(episode):
    is_inside = (pd.Period(episode[0]) <= MONTHS) & (pd.Period(episode[1]) >= MONTHS)
    model = BreakAwareRegressor(window="full", exclude=[episode])
    pvalues = [
        evaluation.breakdown_test(backtest(model, X, target, cv=ExpandingSplit(30))).pvalue
        for target in (y, y + 1e3 * is_inside)
    ]
    assert pvalues[0] == pytest.approx(pvalues[1])
