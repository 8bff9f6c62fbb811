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
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BaiPerron, BreakAwareRegressor, backtest, plotting
from skbreaks.datasets import load_chicago_transit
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


@pytest.mark.parametrize("estimator", [None, DecisionTreeRegressor(max_depth=2, random_state=0)])
def test_the_defaults_candidates_are_drawn_as_points(estimator):
    model = BreakAwareRegressor(estimator).fit(X, y)
    points = line(plotting.plot_window_losses(model), "validation loss")
    assert points.get_linestyle() == "None"
    assert_array_equal(points.get_ydata(), model.window_losses_)


def test_daily_data_lie_on_top_of_a_fit_that_follows_the_week():
    rail = load_chicago_transit()["rail"]["2019":"2020"]
    ax = (
        BaiPerron()
        .fit(pd.DataFrame({"weekend": rail.index.day_of_week > 4}, rail.index), rail)
        .plot()
    )
    assert line(ax, "actual").get_zorder() > line(ax, "fitted").get_zorder()


def test_a_spike_is_marked_and_does_not_flatten_the_losses():
    values = np.random.default_rng(0).normal(size=300)
    values[250] = 100
    result = backtest(None, None, values, cv=FixedSplit(100))
    losses, surprises = result.plot(), breakdown_test(result).plot()
    assert 4 < losses.get_ylim()[1] < 20
    assert 50 < surprises.get_ylim()[1] < 60  # their mean, near 100 ** 2 / 200, stays in view
    for ax in (losses, surprises):
        assert any(each.get_label().startswith("1 above the axis") for each in ax.lines)


@pytest.mark.parametrize(("freq", "span"), [("D", 28), ("MS", 12)])
def test_the_moving_mean_covers_whole_weeks_or_a_year(freq, span):
    dated = pd.Series(np.sin(np.arange(500)), pd.date_range("1980", periods=500, freq=freq))
    result = backtest(None, None, dated, cv=FixedSplit(50))
    last = line(result.plot(), f"mean of the last {span}").get_ydata()[-1]
    assert last == pytest.approx(result.losses[-span:].mean())


def test_the_mean_surprise_is_called_a_mean():
    result = breakdown_test(run())
    assert_allclose(
        line(result.plot(), "mean surprise loss").get_ydata(), result.surprise_losses.mean()
    )


def test_the_legend_covers_no_data():
    ax = run().plot()
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert 0 <= legend.y0 < legend.y1 < ax.get_window_extent().y0


def test_a_panel_is_drawn_as_the_mean_of_each_period():
    panel = pd.concat({"a": y, "b": y + 2}).rename("sales")
    ax = BaiPerron().fit(None, panel).plot()
    assert_allclose(line(ax, "actual").get_ydata(), y + 1)
    assert ax.get_ylabel() == "mean sales"
    assert (
        len(
            line(
                backtest(None, None, panel, cv=FixedSplit(30)).plot(), "out-of-sample loss"
            ).get_xdata()
        )
        == 50
    )


@pytest.mark.parametrize("time", [None, "month"])
def test_weight_on_old_rows_at_a_new_level_is_named(time):
    table = pd.DataFrame(X, MONTHS).add_prefix("x").rename_axis("month")
    noise = np.random.default_rng(0).normal(size=N)
    shifted = pd.Series(5 * X[:, 0] + noise + 8 * (np.arange(N) >= 72), MONTHS)
    rows = (table, shifted) if time is None else (table.reset_index(), shifted.to_numpy())
    model = BreakAwareRegressor(time=time).fit(*rows)
    weight = model.explain(rows[0][-1:])["level_shift_weight"].item()
    assert f"{weight:.0%} is on fits" in plotting.plot_window_weights(model).get_title("left")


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
