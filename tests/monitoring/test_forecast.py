import pickle
import warnings
from copy import deepcopy

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.signal import lfilter
from scipy.stats import binom
from sklearn.exceptions import NotFittedError

from skbreaks import backtest, make_lagged
from skbreaks.exceptions import (
    InsufficientDataError,
    MonitorExpiredWarning,
    UnstableHistoryWarning,
)
from skbreaks.model_selection import FixedSplit
from skbreaks.monitoring import ForecastMonitor
from tests.monitoring.streams import STORES, dated, noise
from tests.panels import make_panel

HISTORY, CALM = dated(noise(250), "2019-04-26"), dated(noise(200, seed=1))
AFTER = np.arange(200) >= 100


def fit(errors, **options):
    return ForecastMonitor(**options).fit(errors, 0 * errors)


def watch(monitor, errors):
    return monitor.update(errors, 0 * errors)


def outcome(monitor):
    names = [
        "alarm_index_",
        "alarm_label_",
        "change_index_",
        "change_label_",
        "reason_",
        "n_periods_",
    ]
    return [getattr(monitor, name) for name in names] + [pytest.approx(monitor.statistic_)]


@pytest.fixture(scope="module")
def fitted():
    return fit(HISTORY)


@pytest.fixture
def monitor(fitted):
    return deepcopy(fitted)


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.UnstableHistoryWarning")
@pytest.mark.parametrize("coefficient", [0.0, 0.6])
def test_false_alarms_come_at_about_the_stated_rate(coefficient):
    streams = lfilter([1], [1, -coefficient], np.random.default_rng(0).standard_t(5, (120, 200)))
    count = sum(watch(fit(e[:100], alpha=0.3, max_periods=100), e[100:]).alarm_ for e in streams)
    assert binom.ppf(0.001, 120, 0.2) <= count <= binom.ppf(0.999, 120, 0.3)


@pytest.mark.parametrize(
    ("errors", "change", "delay"),
    [
        (CALM + 3 * AFTER, "bias", 8),
        (CALM - 1 * AFTER, "bias", 50),
        (CALM - 1e6 * AFTER, "bias", 5),
        (CALM * (1 + 2 * AFTER), "larger errors", 35),
    ],
)
def test_it_finds_names_and_dates_a_change(monitor, errors, change, delay):
    watch(monitor, errors)
    assert monitor.alarm_ is True
    assert 100 <= monitor.alarm_index_ < 100 + delay
    assert abs(monitor.change_index_ - 100) < delay / 2
    labels = errors.index[[monitor.alarm_index_, monitor.change_index_]]
    assert [monitor.alarm_label_, monitor.change_label_] == list(labels)
    assert monitor.change_ == change
    assert monitor.reason_.startswith(
        f"Alarm at {labels[0].date()}: {change} since {labels[1].date()}."
    )


def test_smaller_errors_and_one_outlier_raise_no_alarm(monitor):
    assert watch(monitor, CALM * 0.01).summary() == "No alarm in 200 periods."
    correlated = lfilter([1], [1, -0.7], noise(450))
    correlated[350] = 1e9
    assert not watch(fit(correlated[:250]), correlated[250:]).alarm_


@pytest.mark.parametrize(("scale", "level"), [(1e-150, 0), (1e150, 0), (1, 1e6)])
def test_units_do_not_matter(monitor, scale, level):
    errors = CALM * (1 + 2 * AFTER)
    other = ForecastMonitor().fit(level + scale * HISTORY, 0 * HISTORY + level)
    other.update(level + scale * errors, 0 * errors + level)
    assert outcome(other)[:4] == outcome(watch(monitor, errors))[:4]
    assert other.change_ == monitor.change_


@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
def test_rows_batches_and_a_stored_monitor_agree(store):
    errors = dated(lfilter([1], [1, -0.5], noise(300)) + 4 * (np.arange(300) >= 270))
    one_by_one = fit(errors[:250], max_periods=100)
    whole = watch(deepcopy(one_by_one), errors[250:])
    for row in range(250, 300):
        watch(one_by_one, errors[row : row + 1])
        one_by_one = store(one_by_one) if row in (260, 290) else one_by_one
    assert whole.alarm_
    assert outcome(one_by_one) == outcome(whole)
    with pytest.raises(ValueError, match="already been seen"):
        watch(store(whole), errors[-1:])


def test_numbers_lists_and_other_frames_give_what_a_series_gives(monitor):
    errors = CALM + 3 * AFTER
    expected = outcome(watch(deepcopy(monitor), errors))
    other = deepcopy(monitor).update(pl.Series(errors), [0] * 200, dates=pl.Series(errors.index))
    assert outcome(other) == expected
    undated = deepcopy(monitor)
    for date, error in errors.items():
        monitor.update(error, 0, dates=date)
        undated.update([error], np.zeros(1))
    assert outcome(monitor) == expected
    assert undated.alarm_label_ == undated.alarm_index_ == monitor.alarm_index_


def test_the_alarm_stays_until_reset(monitor):
    first = outcome(watch(monitor, CALM[:20] + 3))
    assert outcome(watch(monitor, CALM[20:]))[:5] == first[:5]
    assert not monitor.reset().alarm_
    assert outcome(watch(monitor, CALM[:20] + 3)) == first


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((CALM.where(~AFTER), 0 * CALM), "y_true contains NaN, first at row 2020-04-10"),
        ((1.0, np.inf), "y_pred contains infinity"),
        (([1.0, 2.0], [1.0]), "y_true has 2 rows, but y_pred has 1"),
        ((CALM, CALM.shift(freq="D")), "different indexes"),
        ((CALM[::-1], CALM[::-1]), "newest first"),
        ((HISTORY[-1:], [0]), "already been seen"),
        ((CALM.iloc[[0, 0]], [0, 0]), "history is one series"),
        (([], []), "no rows"),
        (("one", 1.0), "real numbers"),
    ],
)
def test_a_rejected_update_changes_nothing(monitor, arguments, message):
    before = pickle.dumps(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.update(*arguments)
    assert pickle.dumps(monitor) == before


def test_past_max_periods_it_warns_and_goes_on():
    monitor = watch(fit(HISTORY, max_periods=50), CALM[:50])
    assert not monitor.expired_
    with warnings.catch_warnings(action="error"), pytest.raises(MonitorExpiredWarning):
        watch(monitor, CALM[50:51])
    assert monitor.n_periods_ == 50
    with pytest.warns(MonitorExpiredWarning, match=r"max_periods=50.*reset\(\)"):
        watch(monitor, CALM[50:] + 5)
    assert monitor.expired_
    assert monitor.alarm_


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.MonitorExpiredWarning")
def test_the_state_is_small_and_does_not_grow(monitor):
    sizes = [
        len(pickle.dumps(watch(monitor, dated(0.5 * noise(n), start))))
        for n, start in [(300, "2020"), (20_000, "2021")]
    ]
    assert sizes[1] < sizes[0] + 50 < 30_000


def test_a_poor_history_is_rejected_or_doubted():
    with pytest.raises(InsufficientDataError, match=r"has 29 period.*at least 30"):
        fit(HISTORY[:29])
    with pytest.raises(InsufficientDataError, match="horizon=12 needs at least 72"):
        fit(HISTORY[:60], horizon=12)
    with pytest.raises(InsufficientDataError, match="constant"):
        ForecastMonitor().fit(HISTORY + 0.1, HISTORY)
    for errors, what in ((CALM + 3 * AFTER, "mean"), (CALM * (1 + 4 * AFTER), "size")):
        with pytest.warns(UnstableHistoryWarning, match=f"{what} of its errors shifts at 2020-04"):
            assert "not stable" in fit(errors, max_periods=10).summary()


@pytest.mark.parametrize(
    "errors",
    [np.resize([1.0, -1.0], 400), np.resize(np.arange(7.0), 400), (noise(400) > 1.7) * 1.0],
    ids=["alternating", "weekly", "mostly zero"],
)
def test_errors_with_few_values(errors):
    monitor = watch(fit(errors[:200], max_periods=400), errors[200:])
    assert not monitor.alarm_
    assert watch(monitor, np.full(100, 20.0)).change_ == "bias"


def test_it_takes_backtests_and_their_horizon():
    X, y = make_lagged(dated(noise(300)), horizon=3)
    run = backtest(None, X, y, cv=FixedSplit(100, horizon=3))
    assert ForecastMonitor(max_periods=10).fit(run).horizon_ == 3
    assert ForecastMonitor(max_periods=10).fit(y, 0 * y).horizon_ == 3
    with pytest.raises(TypeError, match="or a Backtest alone"):
        ForecastMonitor().fit(y)


@pytest.mark.parametrize(("signs", "change"), [([1, 1], "bias"), ([1, -1], "larger errors")])
def test_a_panel_takes_one_step_a_period_in_any_order(signs, change):
    X, y = make_panel(n_series=6, n_periods=150)
    shops, months = (y.index.get_level_values(at) for at in range(2))
    errors = y - X["a"] + 2 * np.take(signs, shops % 2) * (months >= "2020-06")
    history, new = errors[months < "2020"], errors[months >= "2020"]
    monitor = watch(fit(history, max_periods=100), new)
    assert (monitor.n_periods_, monitor.change_) == (30, change)
    assert monitor.change_label_ == pd.Period("2020-06")
    assert monitor.change_index_ == 5 * 6
    shuffled = [part.sample(frac=1, random_state=0) for part in (history, new)]
    assert outcome(watch(fit(shuffled[0], max_periods=100), shuffled[1])) == outcome(monitor)
    with pytest.raises(ValueError, match="need dates"):
        monitor.update(1.0, 0.0)
    assert len(monitor.plot().lines) == 5


def test_the_plot_keeps_the_alarm_in_view(monitor):
    watch(monitor, dated(noise(900) + 3))
    ax = monitor.plot()
    lines = {line.get_label(): line.get_xdata() for line in ax.lines}
    assert lines["alarm"][0] == monitor.alarm_label_
    assert lines["history"][-1] == HISTORY.index[-1]
    assert monitor.reason_.startswith(ax.get_title("left"))


@pytest.mark.parametrize("options", [{"alpha": 0}, {"max_periods": 0.5}, {"horizon": 0}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        fit(HISTORY, **options)


def test_it_must_be_fitted():
    with pytest.raises(NotFittedError):
        ForecastMonitor().update(1.0, 1.0)
