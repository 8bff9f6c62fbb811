import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.stats import binom

from skbreaks._distributions.make_mosum_table import PERIODS, WINDOWS, mosum_draws
from skbreaks._distributions.table import load_table
from skbreaks.exceptions import (
    InsufficientDataError,
    MonitorExpiredWarning,
    SerialCorrelationWarning,
)
from skbreaks.monitoring import RegressionMonitor
from tests.monitoring.streams import STORES, dated, noise

X = dated(noise(200, seed=1)).to_frame("x")
Y = 2 * X["x"] + noise(200) - 3 * (np.arange(200) >= 130)
each_method = pytest.mark.parametrize("method", ["cusum", "mosum"])


def watch(X, y, **options):
    return RegressionMonitor(**options).fit(X[:100], y[:100]).update(X[100:], y[100:])


@each_method
@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
def test_rows_batches_and_a_stored_monitor_agree(method, store):
    whole, parts = watch(X, Y, method=method), watch(X[:101], Y[:101], method=method)
    for rows in (slice(101, 102), slice(102, 170), slice(170, None)):
        parts = store(parts).update(X[rows], Y[rows])
    assert_allclose([parts.process_, parts.boundary_], [whole.process_, whole.boundary_])
    assert parts.reason_ == whole.reason_
    assert parts.alarm_index_ == np.argmax(np.abs(whole.process_) > whole.boundary_)
    assert (parts.alarm_label_, parts.change_label_) == (
        Y.index[100 + parts.alarm_index_],
        Y.index[130],
    )


@each_method
def test_units_and_redundant_columns_do_not_matter(method):
    odd = X.assign(x=1e9 + 1e3 * X["x"], copy=X["x"], constant=1.0)
    assert_allclose(
        watch(odd, Y * 1e-8, method=method).process_, watch(X, Y, method=method).process_, atol=1e-6
    )


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.SerialCorrelationWarning")
def test_the_mosum_rate_holds_between_the_tables_nodes():
    options = {"method": "mosum", "alpha": 0.2, "window": 0.35, "period": 2.2}
    streams = noise(400 * 2200).reshape(400, -1)
    count = sum(
        RegressionMonitor(**options).fit(None, y[:1000]).update(None, y[1000:]).alarm_
        for y in streams
    )
    assert binom.ppf(0.001, 400, 0.2) <= count <= binom.ppf(0.999, 400, 0.2)


def test_the_generator_gives_the_stored_table():
    table = load_table("mosum")
    draws = mosum_draws(200, 1000, table.seed)
    assert_array_equal(draws[:20], mosum_draws(20, 1000, table.seed))
    for window, period in ((0, 0), (8, 10), (-1, -1)):
        median = table.at(window=WINDOWS[window], period=PERIODS[period]).critical_value(0.5)
        assert (
            binom.ppf(0.001, 200, 0.5)
            < sum(draws[:, window, period] > median)
            < binom.ppf(0.999, 200, 0.5)
        )


@pytest.mark.parametrize(("polynomial", "lag"), [([1, -0.5], 1), ([1, *[0] * 6, -0.5], 7)])
def test_it_warns_of_correlated_residuals(polynomial, lag):
    with pytest.warns(SerialCorrelationWarning, match=f"at lag {lag}.*ForecastMonitor"):
        RegressionMonitor().fit(None, lfilter([1], polynomial, noise(200)))


def test_the_moving_sum_expires_and_the_cumulative_one_does_not():
    y = noise(200)
    monitor = (
        RegressionMonitor(method="mosum", period=1.5).fit(None, y[:100]).update(None, y[100:150])
    )
    with pytest.warns(MonitorExpiredWarning, match="50 rows"):
        assert monitor.update(None, y[150]).expired_
    assert not RegressionMonitor(period=1.5).fit(None, y[:100]).update(None, y[100:]).expired_


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ((X[99:], Y[99:]), "already been seen"),
        ((X[100:].add_suffix("2"), Y[100:]), "feature names"),
        ((X[100:].shift(), Y[100:]), "NaN in column 'x'"),
        ((X.iloc[[100, 100]], Y.iloc[[100, 100]]), "ForecastMonitor takes a panel"),
    ],
)
def test_a_rejected_update_changes_nothing(new, message):
    monitor = RegressionMonitor().fit(X[:100], Y[:100])
    before = pickle.dumps(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.update(*new)
    assert pickle.dumps(monitor) == before


def test_a_poor_history_is_rejected():
    with pytest.raises(InsufficientDataError, match=r"has 3 row.*at least 4"):
        RegressionMonitor().fit(X[:3], Y[:3])
    with pytest.raises(InsufficientDataError, match="exactly"):
        RegressionMonitor().fit(X, 2 * X["x"] + 1)


def test_the_plot_shows_the_process_and_the_alarm():
    monitor = watch(X, Y)
    lines = {line.get_label(): line for line in monitor.plot().lines}
    assert_array_equal(lines["process"].get_ydata(), monitor.process_)
    assert pd.Timestamp(lines["alarm"].get_xdata()[0]) == monitor.alarm_label_
