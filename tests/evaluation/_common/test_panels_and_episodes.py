from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from sklearn.linear_model import Ridge

from skbreaks import BreakAwareRegressor, DensityRegressor, backtest, evaluation
from skbreaks.evaluation import Backtest, breakdown_test, compare_forecasts
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from tests.panels import make_panel

FEW = {"n_resamples": 5, "random_state": 0}
CV = RecursiveSplit(30, test_size=15)


@pytest.mark.parametrize("estimator", [None, Ridge(), BreakAwareRegressor(window="cv")])
def test_the_order_of_a_panels_rows_changes_nothing(estimator):
    X, y = make_panel(holes=0.2)
    order = np.random.default_rng(0).permutation(len(y))
    first, second = (
        breakdown_test(backtest(estimator, *data, cv=CV), method="bootstrap", **FEW)
        for data in [(X, y), (X.iloc[order], y.iloc[order])]
    )
    assert first.statistic == pytest.approx(second.statistic)
    assert first.null_distribution == pytest.approx(second.null_distribution)
    assert first.surprise_losses.index.equals(pd.period_range("2012-07", "2014-12", freq="M"))


@pytest.mark.parametrize("options", [{}, {"in_sample": "cross_fit"}, {"variance": "stationary"}])
@pytest.mark.parametrize("copies", [1, 3])
def test_copies_of_one_series_are_no_more_evidence_than_that_series(copies, options):
    X, y = (data.droplevel("shop") for data in make_panel(1, 200))
    panel = (pd.concat(dict.fromkeys(range(copies), data), names=["shop"]) for data in (X, y))
    one, many = (
        breakdown_test(
            backtest(None, *data, cv=FixedSplit(100)), method="bootstrap", **FEW, **options
        )
        for data in [(X, y), panel]
    )
    assert many.statistic == pytest.approx(one.statistic)
    assert many.null_distribution == pytest.approx(one.null_distribution)


def test_size_and_power_on_a_panel_with_common_shocks():
    def rejections(draws, shift):
        panels = (make_panel(30, 90, shift, 0.1, seed) for seed in range(draws))
        runs = (backtest(None, *panel, cv=FixedSplit(50)) for panel in panels)
        return sum(breakdown_test(run).pvalue <= 0.05 for run in runs)

    low, high = binom.interval(0.999, 150, 0.05)
    assert low <= rejections(150, 0) <= high
    assert rejections(10, 1) >= 9


def test_comparisons_average_a_panels_losses_by_period():
    X, y = make_panel(holes=0.3)
    runs = [backtest(None, X, y, cv=cv) for cv in (FixedSplit(30), RollingSplit(30))]
    errors = (np.sqrt(run.losses.groupby("month").mean()) for run in runs)
    series = [Backtest.from_forecasts(0 * each, each) for each in errors]
    elsewhere = [Backtest.from_forecasts(run.actual[::-1], run.predictions[::-1]) for run in runs]
    for test in compare_forecasts, partial(evaluation.model_confidence_set, n_resamples=50):
        pd.testing.assert_frame_equal(test(runs), test(series))
        pd.testing.assert_frame_equal(test(elsewhere), test(series))
    paths = [evaluation.fluctuation_test(*pair).path for pair in (runs, series)]
    pd.testing.assert_series_equal(*paths, check_freq=False)


@pytest.mark.parametrize(
    "name", ["rationality_test", "breakdown_regression", "autocontour_test", "calibration_test"]
)
def test_a_test_for_one_series_says_why_it_takes_no_panel(name):
    X, y = make_panel()
    with pytest.raises(ValueError, match=r"panel.*share (a|no) shock"):
        getattr(evaluation, name)(backtest(DensityRegressor(), X, y, cv=CV))
    with pytest.raises(ValueError, match="needs one series"):
        evaluation.loss_stability_test(None, X, y)


X, Y = (data.droplevel("shop") for data in make_panel(1, 120))
ABSENT = np.isin(np.arange(120), [*range(20, 30), *range(80, 95)])
EPISODES = [(Y.index[20], Y.index[29]), (Y.index[80], Y.index[94])]
WILD = Y + 1000 * ABSENT


@pytest.mark.parametrize(
    "test",
    [
        breakdown_test,
        partial(breakdown_test, method="bootstrap", **FEW),
        evaluation.rationality_test,
        partial(evaluation.breakdown_regression, Z=X["a"]),
        partial(evaluation.calibration_test, method="exact", **FEW),
        partial(evaluation.autocontour_test, method="location_scale", **FEW),
    ],
)
def test_absent_rows_are_as_if_they_had_never_been(test):
    expected = test(backtest(DensityRegressor(), X[~ABSENT], Y[~ABSENT], cv=FixedSplit(50)))
    excluding = DensityRegressor(BreakAwareRegressor(window="full", exclude=EPISODES))
    for model, params in (DensityRegressor(), {"sample_weight": 1.0 - ABSENT}), (excluding, None):
        found = test(backtest(model, X, WILD, cv=FixedSplit(60), params=params))
        assert (found.statistic, found.pvalue) == pytest.approx(
            (expected.statistic, expected.pvalue)
        )


def test_a_row_that_is_absent_from_one_backtest_is_absent_from_the_comparison():
    models = None, BreakAwareRegressor(window="full", exclude=EPISODES)
    runs = [backtest(model, X, WILD, cv=FixedSplit(60)) for model in models]
    kept = ~ABSENT[60:]
    bare = [
        Backtest.from_forecasts(r.actual[kept].values, r.predictions[kept].values) for r in runs
    ]
    pd.testing.assert_frame_equal(compare_forecasts(runs), compare_forecasts(bare))


def test_the_loss_stability_test_leaves_out_an_estimators_episodes():
    test = partial(evaluation.loss_stability_test, max_splits=2, n_resamples=2, random_state=0)
    found = test(BreakAwareRegressor(window="full", exclude=EPISODES), X, WILD)
    expected = test(BreakAwareRegressor(window="full"), X[~ABSENT], Y[~ABSENT])
    assert found.statistic == pytest.approx(expected.statistic)
    assert Y.index[found.breaks].equals(expected.break_labels)
