from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skbreaks import BreakAwareRegressor, backtest, make_lagged
from skbreaks.detection import forecast_break_test
from skbreaks.evaluation import diagnose
from skbreaks.exceptions import HorizonWarning, WindowFitError
from skbreaks.model_selection import RecursiveSplit
from skbreaks.windows import Rolling
from tests.designs import broken_regression

QUICK = {"windows": ["adaptive"], "n_resamples": 39}
QUARTERS = pd.period_range("1970Q1", periods=200, freq="Q")


def text(report):
    return " ".join(repr(report).split())


@pytest.fixture(scope="module")
def broken():
    X, y = broken_regression(200, size=1)
    y = pd.Series(y, QUARTERS)
    return X, y, diagnose(None, X, y, x_next=[1.0, 1.0], n_resamples=99)


def test_a_break_is_found_dated_and_acted_on(broken):
    *_, report = broken
    assert (report.broke_down, report.break_matters, report.skipped) == (True, True, {})
    assert abs(report.loss_stability.breaks[0] - 120) < 8
    assert report.comparison.loc[report.best_window, "relative_loss"] < 0.8
    assert f"Yes. Its loss rose at {report.loss_stability.break_labels[0]}" in text(report)
    assert f"Those that the window '{report.best_window}' picks" in text(report)


def test_its_figures_are_those_of_the_separate_calls(broken):
    X, y, report = broken
    alone = forecast_break_test(X, y, [1.0, 1.0])
    assert report.forecast_break.pvalue == alone.pvalue
    full = backtest(LinearRegression(), X, y, cv=RecursiveSplit(0.5)).losses.mean()
    for figure in (f"{full:.4g}", f"{alone.forecasts['post_break']:.4g}", str(alone.break_label)):
        assert figure in text(report)
        assert figure in report._repr_html_()
    assert len(report.plot().lines) == 6


def test_the_lowest_loss_is_no_winner_unless_it_is_significant(broken):
    *_, report = broken
    unsure = replace(report, comparison=report.comparison.assign(adjusted_pvalue=0.06))
    assert unsure.best_window is None
    assert "No window is clearly better" in text(unsure)
    pvalues = [0.06, *[0.01] * 5]
    second = replace(report, comparison=report.comparison.assign(adjusted_pvalue=pvalues))
    assert second.best_window == report.comparison.index[1]
    assert "lost less still" in text(second)


def test_stable_data_rarely_raise_an_alarm():
    draws, options = 20, {"windows": [Rolling(25)], "n_resamples": 19}
    reports = [
        diagnose(None, *broken_regression(80, 1, size=0, seed=seed), **options)
        for seed in range(draws)
    ]
    alarms = np.sum([[r.broke_down, r.break_matters, bool(r.best_window)] for r in reports], axis=0)
    assert (alarms <= 4).all()  # more has chance 0.003 at a rate of 5%


def test_a_fall_in_the_loss_is_no_breakdown():
    y = np.random.default_rng(0).normal(size=200) * np.repeat([4, 1], 100)
    report = diagnose(None, None, y, loss="absolute_error", **QUICK)
    assert report.loss_stability.pvalue <= 0.05
    assert report.broke_down is False
    assert "No. Its loss changed, but fell" in text(report)


def test_a_constant_target_says_what_cannot_be_told():
    report = diagnose(None, None, np.ones(60), **QUICK)
    assert (report.broke_down, report.break_matters, report.best_window) == (None, False, None)
    assert "Cannot tell. The losses are constant" in text(report)


def test_a_pipeline_on_text_columns_and_escaped_labels():
    X, y = broken_regression(60, 1)
    labels = [f"<b>{row}" for row in range(60)]
    frame = pd.DataFrame({"x": X[:, 0], "kind": ["a", "b"] * 30}, labels)
    encode = make_column_transformer((OneHotEncoder(), ["kind"]), remainder="passthrough")
    model = make_pipeline(encode, Lasso(0.01))
    options = {"windows": {"<i>": Rolling(20)}, "n_resamples": 1, "alpha": 0.5}
    report = diagnose(model, frame, y, x_next=frame.iloc[-1], **options)
    assert not report.skipped
    assert "Diagnosis of Lasso" in text(report)
    assert "a linear model of the numeric columns" in text(report)
    page = report._repr_html_()
    assert ("<b>" in page, "<i>" in page, "&lt;b&gt;" in page) == (False, False, True)


def test_a_break_aware_regressor_enters_its_window_and_the_horizon_is_passed_on():
    X, y = make_lagged(pd.Series(broken_regression(100)[1]), horizon=3)
    report = diagnose(BreakAwareRegressor(window=Rolling(30)), X, y, horizon=3, **QUICK)
    assert list(report.backtests) == ["full", "adaptive", "Rolling(size=30)"]
    assert {run.horizon for run in report.backtests.values()} == {3}
    with pytest.raises(HorizonWarning, match="diagnose has horizon=1"):
        diagnose(None, X, y, **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"train_size": 75}, "Too few forecasts"),
        ({"windows": ["best"]}, "windows must be"),
        ({"windows": {"full": "pooled"}}, "kept for the full sample"),
        ({"x_next": [1.0]}, "x_next must be one row"),
        ({"alpha": 0.001}, "no p-value can reach"),
        ({"loss": "mse"}, "loss must be"),
    ],
)
def test_bad_arguments_are_errors_and_not_skipped_tests(options, message):
    with pytest.raises(ValueError, match=message):
        diagnose(None, *broken_regression(), **options)


def test_a_failing_estimator_is_an_error():
    with pytest.raises(WindowFitError):
        diagnose(Lasso(-1), *broken_regression())
