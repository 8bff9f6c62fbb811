import datetime

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BaiPerron, BreakAwareRegressor, backtest, plotting
from skbreaks.detection import chow_test, sup_wald_test
from skbreaks.evaluation import (
    autocontour_test,
    breakdown_regression,
    breakdown_test,
    fluctuation_test,
    loss_stability_test,
)
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from tests.designs import broken_regression

N = 80
MONTHS = pd.period_range("2001-01", periods=N, freq="M")
X, VALUES = broken_regression(N)
y = pd.Series(VALUES, MONTHS)


def fit(window, y=y):
    return BreakAwareRegressor(window=window).fit(X, y)


def run(y=y, scheme=FixedSplit):
    return backtest(None, X, y, cv=scheme(30))


# Each draws on the Axes that it is given.
PLOTS = {
    "breaks": lambda y, ax: BaiPerron().fit(X, y).plot(ax),
    "window losses": lambda y, ax: plotting.plot_window_losses(fit("cv", y), ax=ax),
    "row weights": lambda y, ax: plotting.plot_window_weights(fit("weighted", y), ax=ax),
    "starts": lambda y, ax: plotting.plot_window_weights(fit("weighted", y), of="starts", ax=ax),
    "folds": lambda y, ax: plotting.plot_folds(RollingSplit(30, horizon=4, test_size=9), y, ax=ax),
    "backtest": lambda y, ax: run(y).plot(ax),
    "comparison": lambda y, ax: plotting.plot_comparison(
        {"$\\oops$": run(y), "_b": run(y, RollingSplit)}, ax=ax
    ),
    "breakdown": lambda y, ax: breakdown_test(run(y)).plot(ax),
    "band": lambda y, ax: breakdown_regression(run(y), surprise_lags=1).plot(ax),
    "regimes": lambda y, ax: loss_stability_test(None, X, y, n_resamples=1).plot(ax),
    "path": lambda y, ax: sup_wald_test(X, y).plot(ax),
    "fluctuation": lambda y, ax: fluctuation_test(run(y), run(y, RollingSplit)).plot(ax),
}


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().strip() == label)


@pytest.mark.parametrize("name", PLOTS)
def test_dates_are_on_the_axis(name):
    ax = plt.figure().add_subplot()
    assert PLOTS[name](y, ax) is ax
    assert len(plt.get_fignums()) == 1
    assert all(2000 <= num2date(limit).year <= 2008 for limit in ax.get_xlim())


@pytest.mark.parametrize("name", PLOTS)
def test_labels_stay_plain_text(name):
    """Read as a formula, these labels would fail to render."""
    ax = PLOTS[name](y.set_axis([f"$\\oops{i}$" for i in range(N)]), None)
    ax.figure.draw_without_rendering()
    assert any("oops" in label.get_text() for label in ax.get_xticklabels())


@pytest.mark.parametrize(
    "index",
    [
        MONTHS.astype(str),
        MONTHS.to_timestamp().tz_localize("Asia/Tokyo"),
        pd.Index([datetime.date(month.year, month.month, 1) for month in MONTHS]),
    ],
)
def test_other_kinds_of_date(index):
    ax = BaiPerron().fit(X, y.set_axis(index)).plot()
    assert_array_equal(line(ax, "actual").get_xdata(), MONTHS.to_timestamp())


def test_a_break_is_drawn_at_its_row():
    years = pd.Series(VALUES, range(1900, 1900 + N))
    assert line(BaiPerron().fit(X, years).plot(), "break").get_xdata()[0] == 1948
    assert line(BaiPerron().fit(X, VALUES).plot(), "break").get_xdata()[0] == 48


def test_a_path_has_its_critical_value_and_a_mean_is_drawn_as_one():
    result = sup_wald_test(X, y, aggregate="ave")
    ax = plotting.plot_test(result, alpha=0.01)
    assert_array_equal(line(ax, "path").get_ydata(), result.path)
    assert line(ax, "1% critical value").get_ydata()[0] == result.critical_values[0.01]
    assert line(ax, "statistic").get_ydata()[0] == result.statistic
    assert len(sup_wald_test(X, y).plot().lines) == 2


def test_a_two_sided_path_has_two_critical_values():
    result = fluctuation_test(run(), run(y, RecursiveSplit))
    levels = [each.get_ydata()[0] for each in result.plot().lines[1:]]
    assert levels == [result.critical_values[0.05], -result.critical_values[0.05]]


def test_the_saving_ends_at_the_difference_in_total_loss():
    runs = {"a": run(), "b": run(y, RollingSplit)}
    saved = line(plotting.plot_comparison(runs, benchmark="b"), "a").get_ydata()[-1]
    assert saved == pytest.approx(runs["b"].losses.sum() - runs["a"].losses.sum())


def test_the_squares_show_the_fractions_that_the_test_counted():
    result = autocontour_test(np.random.default_rng(0).random(150) ** 2, n_resamples=19)
    ax = plotting.plot_autocontours(result, contours=[0.5])
    fraction = result.peak_shares.set_index("contour")["share"][0.5]
    assert ax.texts[0].get_text() == f"50% holds {fraction:.0%}"
    assert_allclose(ax.lines[0].get_xdata()[1:], 0.5**0.5)
    assert sum(len(points.get_offsets()) for points in ax.collections) == 149


def test_many_folds_are_subsampled_and_any_splitter_is_drawn():
    title = plotting.plot_folds(RecursiveSplit(10), X, max_folds=7).get_title("left")
    assert title == "RecursiveSplit: 7 of 70 folds"
    middle_train = plotting.plot_folds(KFold(3), VALUES.tolist()).collections[2]
    assert len(middle_train.get_paths()) == 2


def test_a_pipeline_is_drawn_by_its_last_step():
    model = make_pipeline(StandardScaler(), BreakAwareRegressor(window="full")).fit(X, y)
    assert "80 effective rows" in plotting.plot_window_weights(model).get_title("left")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plotting.plot_window_losses(fit("pooled")), "scored no window starts"),
        (lambda: plotting.plot_window_weights(fit("pretest")), "for each row to forecast"),
        (lambda: plotting.plot_window_weights(BreakAwareRegressor()), "not fitted"),
        (lambda: chow_test(X, y, 40).plot(), "no path"),
        (lambda: plotting.plot_surprise(run()), "from breakdown_test"),
        (lambda: plotting.plot_comparison({"a": run()}, benchmark="b"), "benchmark must be"),
    ],
)
def test_nothing_to_draw(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
    assert not plt.get_fignums()
