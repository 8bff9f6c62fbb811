import inspect
import re
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor

import skbreaks
from skbreaks import BreakAwareRegressor, backtest, make_lagged
from skbreaks.datasets import load_chicago_transit
from skbreaks.detection import forecast_break_test
from skbreaks.evaluation import diagnose
from skbreaks.evaluation._breakdown.notes import EXTRAPOLATION
from skbreaks.evaluation._report.remedies import Subject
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
    return X, y, diagnose(None, X, y, x_next=[1.0, 1.0], train_size=0.55, n_resamples=99)


def test_a_break_is_found_dated_and_acted_on(broken):
    X, y, report = broken
    assert (report.broke_down, report.break_matters, report.skipped) == (True, True, {})
    assert abs(QUARTERS.get_loc(report.break_label) - 120) < 8
    assert report.comparison.loc[report.best_window, "relative_loss"] < 0.8
    assert f"Yes. Its loss rose at {report.break_label}" in text(report)
    assert "excess: changed coefficients" in text(report)
    assert f"What to do {report.advice} {report.code} Has the model" in text(report)
    advised = backtest(eval(report.code), X, y, cv=RecursiveSplit(0.55))
    assert advised.losses.mean() == pytest.approx(report.comparison["mean_loss"].iloc[0])


def test_its_figures_are_those_of_the_separate_calls(broken):
    X, y, report = broken
    alone = forecast_break_test(X, y, [1.0, 1.0])
    assert report.forecast_break.pvalue == alone.pvalue
    full = backtest(LinearRegression(), X, y, cv=RecursiveSplit(0.55)).losses.mean()
    for figure in (f"{full:.4g}", f"{alone.forecasts['post_break']:.4g}", str(alone.break_label)):
        assert figure in text(report)
        assert figure in report._repr_html_()
    assert len(report.plot().lines) == 6


def test_the_lowest_loss_is_no_winner_unless_it_is_significant(broken):
    *_, report = broken
    unsure = replace(report, comparison=report.comparison.assign(adjusted_pvalue=0.06))
    assert unsure.best_window is None
    assert "No window is clearly better" in text(unsure)
    pvalues = [0.06, *[0.01] * (len(report.comparison) - 1)]
    second = replace(report, comparison=report.comparison.assign(adjusted_pvalue=pvalues))
    assert second.best_window == report.comparison.index[1]
    assert "did better still" in text(second)


def with_pvalues(report, comparison=0.5, **pvalues):
    tests = {
        name: replace(getattr(report, name), pvalue=pvalues.get(name, 0.5), null_distribution=None)
        for name in ("loss_stability", "breakdown", "forecast_break")
    }
    return replace(report, comparison=report.comparison.assign(adjusted_pvalue=comparison), **tests)


@pytest.mark.parametrize("name", ["loss_stability", "breakdown", "forecast_break", "comparison"])
def test_the_tests_share_one_level(broken, name):
    """The test on coefficients rejects in both, and counts only in the second."""
    weak, strong = (with_pvalues(broken[2], **{name: pvalue}) for pvalue in (0.02, 0.01))
    assert (weak.broke_down, weak.break_matters, weak.code) == (False, False, None)
    assert weak.advice.startswith("Keep the model")
    assert weak.tests["adjusted_pvalue"].min() == pytest.approx(0.08)
    assert strong.tests["adjusted_pvalue"][[name, "coefficient_break"]].tolist() == [0.04, 0.04]
    assert strong.broke_down or strong.break_matters


def test_a_rejection_whose_assumption_fails_is_inconclusive(broken):
    report = with_pvalues(broken[2], breakdown=0.001)
    report = replace(report, breakdown=replace(report.breakdown, notes=(EXTRAPOLATION.note,)))
    assert report.broke_down is None
    assert report.advice.startswith("Inconclusive")
    assert "leaves the range of the training rows" in text(report)


def test_a_test_that_the_backtests_contradict_is_inconclusive(broken):
    report = with_pvalues(broken[2], forecast_break=0.001)
    table = report.comparison
    losses = np.where(table.index == "full", 1.0, 3.0)
    report = replace(report, comparison=table.assign(mean_loss=losses, relative_loss=losses))
    assert (report.break_matters, report.code) == (None, None)
    assert "acting on it gave 3.00 times the loss" in text(report)


def test_too_few_resamples_are_inconclusive(broken):
    report = with_pvalues(broken[2])
    floor = replace(report.loss_stability, pvalue=0.05, null_distribution=np.zeros(19))
    assert replace(report, loss_stability=floor).broke_down is None
    assert "raise n_resamples" in text(replace(report, loss_stability=floor))


def test_stable_data_rarely_raise_any_alarm():
    reports = [
        diagnose(None, *broken_regression(80, 1, size=0, seed=seed), windows=[Rolling(25)])
        for seed in range(12)
    ]
    kept = [report.advice.startswith("Keep the model, and fit") for report in reports]
    assert sum(kept) >= 9  # fewer has chance 0.002 at a rate of 5%


@pytest.mark.parametrize("estimator", [None, DecisionTreeRegressor(max_depth=4)])
def test_seasons_are_no_reason_to_drop_rows(estimator):
    rng, days = np.random.default_rng(0), pd.date_range("2018", periods=1100)
    heat = pd.DataFrame(
        {"heat": 10 * np.sin(np.arange(1100) / 58.1) + rng.normal(0, 3, 1100)}, days
    )
    y = heat["heat"].abs() + rng.normal(size=1100)
    report = diagnose(estimator, heat, y, x_next=[-12.0], windows=["post_break"])
    assert report.forecast_break.pvalue < 0.01
    assert (report.break_matters, report.code) == (False, None)
    assert ("recur like seasons" if estimator is None else "not least squares") in text(report)
    assert "00:00:00" not in text(report)


def test_chicago_s_collapse_is_dated_inside_the_trimmed_end():
    data = load_chicago_transit().loc["2017":"2020-05"]
    report = diagnose(None, pd.get_dummies(data["day_type"]), data["rail"], windows=["adaptive"])
    assert report.broke_down
    assert "rose at 2020-03-1" in text(report)


def test_a_break_too_recent_to_judge_is_not_passed_over():
    X, y = broken_regression(300, 1, size=0)
    report = diagnose(None, X, y + 3.0 * (np.arange(300) >= 293), **QUICK)
    assert report.break_matters is None
    assert "a break at 293, too recent" in report.advice
    assert report.code == "BreakAwareRegressor(window='adaptive')"


def test_larger_noise_is_no_reason_to_drop_rows():
    X, y = broken_regression(300, size=0)
    y += np.random.default_rng(1).normal(size=300) * 3 * (np.arange(300) >= 200)
    report = diagnose(None, X, y, windows=["pooled"])
    assert report.broke_down
    assert report.advice.startswith("Keep all rows, and let the intervals follow")
    assert hasattr(eval(report.code, vars(skbreaks)).fit(X, y), "partial_fit")


def test_an_episode_that_is_over_can_be_excluded_as_advised():
    y = pd.Series(np.random.default_rng(0).normal(size=200), QUARTERS)
    y.iloc[50:72] *= 8
    report = diagnose(None, None, y, windows=["pooled"])
    episodes = eval(re.search(r"exclude=(\[.*\])", report.advice)[1])
    again = diagnose(None, None, y, windows=["pooled"], exclude=episodes)
    assert (report.broke_down, again.broke_down) == (True, False)


@pytest.mark.parametrize("dated", [True, False])
def test_what_is_in_an_excluded_episode_changes_nothing(dated):
    X, y = broken_regression(200, size=2)
    index, exclude = (QUARTERS, [("1980Q1", "1984Q4")]) if dated else (None, [(40, 59)])
    model = BreakAwareRegressor(exclude=exclude)
    targets = (y + size * np.isin(range(200), range(40, 60)) for size in (0, 50))
    clean, dirty = (
        diagnose(model, X, pd.Series(each, index) if dated else each, **QUICK) for each in targets
    )
    assert text(clean) == text(dirty)
    assert f"exclude={exclude}" in clean.code
    assert abs((QUARTERS.get_loc(clean.break_label) if dated else clean.break_label) - 120) < 5


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_dates_in_a_column(library):
    X, y = make_lagged(
        pd.Series(broken_regression(90, size=3)[1], pd.date_range("2020", periods=90))
    )
    columns = {"day": X.index.to_numpy().astype("M8[us]"), "lag": X.iloc[:, 0].to_numpy()}
    frame = pytest.importorskip(library).DataFrame(columns)
    report = diagnose(None, frame, y.to_numpy(), time="day", x_next=frame[-1:], **QUICK)
    assert text(report).replace(", time='day'", "") == text(
        diagnose(None, X, y, x_next=X[-1:], **QUICK)
    )


def test_a_panel_in_any_order():
    rng, days = np.random.default_rng(0), pd.date_range("2020", periods=80)
    X = pd.DataFrame({"x": rng.normal(size=400)}, pd.MultiIndex.from_product([range(5), days]))
    y = X["x"] + np.tile(rng.normal(size=80) + 4 * (np.arange(80) >= 50), 5) + rng.normal(size=400)
    report, order = diagnose(None, X, y), rng.permutation(400)
    assert (report.broke_down, report.break_matters, report.break_label) == (True, True, days[50])
    assert set(report.skipped) == {"loss_stability", "coefficient_break", "forecast_break"}
    assert "pretest" not in report.backtests
    assert len(report.plot().lines[0].get_xdata()) == 40
    assert text(diagnose(None, X.iloc[order], y.iloc[order])) == text(report)


def test_a_frozen_model_is_given_a_corrector_and_no_windows():
    X, y = broken_regression(200, size=0)
    model = FrozenEstimator(LinearRegression().fit(X[:100], y[:100]))
    report = diagnose(model, X, y + 3 * (np.arange(200) >= 130))
    assert report.broke_down
    assert list(report.backtests) == ["full", "corrector"]
    assert report.code == "ForecastCorrector(model)"
    assert "no window was tried" in text(report)


def test_a_corrector_leaves_out_an_episode_through_its_estimator():
    subject = Subject(Lasso(), "model", {"horizon": 2, "exclude": [(3, 5)]})
    advised = eval(subject.around("ForecastCorrector"), vars(skbreaks), {"model": Lasso()})
    assert advised.horizon == 2
    assert (advised.estimator.window, advised.estimator.exclude) == ("full", [(3, 5)])


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.ShortSampleWarning")
@pytest.mark.parametrize("n_rows", [22, 200])
def test_it_advises_no_argument_that_it_does_not_take(n_rows):
    X, y = broken_regression(n_rows, 8, size=0)
    y[-3:] += 12
    report = diagnose(None, X, y, windows=["pooled"])
    named = set(re.findall(r"\b([a-z_]+)=", text(report).replace(report.code or "=?", "")))
    assert named <= {*inspect.signature(diagnose).parameters}
    assert not any(re.search("Pass|Raise", reason) for reason in report.skipped.values())
    assert bool(report.skipped) == (n_rows == 22)


def test_a_bug_in_a_test_is_not_hidden(monkeypatch):
    monkeypatch.setattr(
        sys.modules[diagnose.__module__], "breakdown_test", lambda *a, **k: int("x")
    )
    with pytest.raises(ValueError, match="invalid literal"):
        diagnose(None, *broken_regression(), **QUICK)


def test_a_fall_in_the_loss_is_no_breakdown():
    y = np.random.default_rng(0).normal(size=200) * np.repeat([4, 1], 100)
    report = diagnose(None, None, y, loss="absolute_error", windows=["adaptive"])
    assert report.loss_stability.pvalue <= 0.05
    assert report.broke_down is False
    assert "No. Its loss changed, but fell" in text(report)


def test_a_constant_target_says_what_cannot_be_told():
    report = diagnose(None, None, np.ones(60), **QUICK)
    assert (report.broke_down, report.break_matters, report.best_window) == (None, False, None)
    assert "Inconclusive. Every forecast is exact" in text(report)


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
