import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_validate

from skbreaks import backtest
from skbreaks._base.sample import check_sample
from skbreaks.datasets._bundled import load_us_macro
from skbreaks.exceptions import HorizonWarning, RowOrderWarning
from skbreaks.model_selection._as_folds import folds_of
from skbreaks.model_selection._split import ExpandingSplit, FixedSplit, RecursiveSplit, RollingSplit
from skbreaks.preprocessing._lags import make_lagged

every_scheme = pytest.mark.parametrize("scheme", [FixedSplit, RollingSplit, RecursiveSplit])


def listed(cv, X, y=None):
    return [(list(train), list(test)) for train, test in cv.split(X, y)]


def dated(index):
    return pd.DataFrame({"x": np.arange(len(index))}, index=index)


@every_scheme
@given(sizes=st.tuples(*[st.integers(1, 6)] * 4), spare=st.integers(0, 12))
def test_folds_follow_the_definition(scheme, sizes, spare):
    size, horizon, test_size, step = sizes
    rows = range(size + horizon + spare)
    expected = []
    for first in rows[size + horizon - 1 :: step]:
        known = [row for row in rows if row <= first - horizon]
        train = {FixedSplit: known[:size], RollingSplit: known[-size:], RecursiveSplit: known}
        expected.append((train[scheme], list(rows[first : first + test_size])))
    cv = scheme(size, horizon=horizon, test_size=test_size, step=step)
    assert listed(cv, rows) == expected
    assert cv.get_n_splits(rows) == len(expected)


def test_agrees_with_time_series_split():
    rows = np.zeros(40)
    theirs = TimeSeriesSplit(5, test_size=4, gap=2)
    assert listed(RecursiveSplit(18, horizon=3, test_size=4), rows) == listed(theirs, rows)
    theirs.max_train_size = 18
    assert listed(RollingSplit(18, horizon=3, test_size=4), rows) == listed(theirs, rows)


@every_scheme
def test_blocks_that_do_not_divide_the_sample_lose_no_row(scheme):
    folds = listed(scheme(10, horizon=5, test_size=7), range(40))
    assert [row for _, test in folds for row in test] == list(range(14, 40))


@every_scheme
@pytest.mark.parametrize(
    ("index", "label"),
    [
        (pd.period_range("1970Q1", periods=30, freq="Q"), "1972Q4"),
        (pd.period_range("1970Q1", periods=30, freq="Q"), pd.Period("1972Q4")),
        (pd.period_range("1970-01", periods=30, freq="M"), "1970"),
        (pd.date_range("2020-01-01", periods=30, tz="Asia/Tokyo"), "2020-01-12"),
        (pd.bdate_range("2020-01-06", periods=30), pd.Timestamp("2020-01-21")),
        (pd.Index(range(1901, 1931)), "1912"),
    ],
)
def test_labels_fractions_and_counts_give_the_same_folds(scheme, index, label):
    X = dated(index)
    expected = listed(scheme(12, horizon=2, test_size=3), X)
    assert listed(scheme(label, horizon=2, test_size=3), X) == expected
    assert listed(scheme(0.4, horizon=2, test_size=0.1), X) == expected


def test_a_rolling_window_can_grow_first():
    folds = listed(RollingSplit(4, min_train_size=2, horizon=2), range(8))
    assert [(train[0], train[-1], *test) for train, test in folds] == [
        (0, 1, 3),
        (0, 2, 4),
        (0, 3, 5),
        (1, 4, 6),
        (2, 5, 7),
    ]


@pytest.mark.parametrize(
    "X",
    [[[0, "a"]] * 6, np.zeros((6, 2)), sparse.eye(6).tocsr(), pl.DataFrame({"x": range(6)}), None],
)
def test_any_container(X):
    assert listed(RecursiveSplit(5), X, np.zeros(6)) == [([0, 1, 2, 3, 4], [5])]


@pytest.mark.parametrize(
    ("cv", "message"),
    [
        (FixedSplit(20), "need at least 21 rows, and there are 20"),
        (RecursiveSplit(18, horizon=3), "need at least 21 rows"),
        (RecursiveSplit(1910), "for the label 1910, pass '1910'"),
        (RecursiveSplit("1800"), "not in the index"),
        (RecursiveSplit(0.01), "less than one row"),
        (RecursiveSplit(5, horizon=0), "horizon must be"),
        (RecursiveSplit(5, test_size=0), "test_size must be"),
        (RecursiveSplit(5, step=-1), "step must be"),
        (RollingSplit(5, min_train_size=6), r"min_train_size \(6 rows\) must not exceed"),
    ],
)
def test_bad_sizes_fail_before_iteration(cv, message):
    with pytest.raises(ValueError, match=message):
        cv.split(dated(range(1901, 1921)))


def test_bad_data_fail_before_iteration():
    X, cv = dated(pd.period_range("2000", periods=9, freq="Y")), RecursiveSplit(3)
    for data, message in [
        ((X[::-1],), "newest first"),
        ((X, X["x"].shift(freq="Y")), "different indexes"),
        ((X, np.zeros(8)), "9 rows and y has 8"),
        ((None,), "pass X"),
    ]:
        with pytest.raises(ValueError, match=message):
            cv.split(*data)
    with pytest.warns(RowOrderWarning):
        cv.split(dated([3, 1, 2, 0, 4]))


@every_scheme
def test_a_horizon_shorter_than_the_lags_warns(scheme):
    X, y = make_lagged(load_us_macro()["inflation"], horizon=4)
    scheme(0.5, horizon=4).split(X, y)
    with pytest.warns(HorizonWarning, match="Pass horizon=4"):
        cross_validate(Ridge(), X.to_numpy(), y, cv=scheme(0.5, test_size=50))


@every_scheme
def test_works_in_a_grid_search(scheme):
    X, y = make_lagged(load_us_macro()["inflation"])
    cv = pickle.loads(pickle.dumps(scheme("1989Q4", test_size=40)))
    search = GridSearchCV(Ridge(), {"alpha": [1, 2]}, cv=cv, scoring="neg_mean_squared_error")
    assert search.fit(X, y).n_splits_ == 2
    assert "train_size='1989Q4'" in repr(cv)


DAYS = pd.date_range("2021-01-01", "2021-12-31")


def shuffled_panel():
    table = pd.DataFrame({"shop": np.repeat([1, 2, 3], 20), "day": np.tile(DAYS[:20], 3)})
    return table.drop([0, 1, 25, 59]).sample(frac=1, random_state=0)


@every_scheme
def test_a_panel_is_split_by_its_periods(scheme):
    table, sizes = shuffled_panel(), {"horizon": 2, "test_size": 3}
    expected = [
        tuple(list(np.flatnonzero(table["day"].isin(DAYS[days]))) for days in fold)
        for fold in scheme(8, **sizes).split(range(20))
    ]
    assert listed(scheme(8, **sizes), table.set_index(["shop", "day"])) == expected
    assert listed(scheme("8D", **sizes), table.set_index("day")) == expected
    assert listed(scheme(0.4, time="day", **sizes), table) == expected
    assert listed(scheme("2021-01-08", time="day", **sizes), pl.from_pandas(table)) == expected


@pytest.mark.parametrize(
    "days", [DAYS, DAYS.to_period(), DAYS[DAYS.day_of_week < 5], DAYS.tz_localize("Europe/Paris")]
)
def test_months_follow_the_calendar(days):
    folds = list(RollingSplit("3M", test_size="1M").split(dated(days)))
    assert [list(test) for _, test in folds] == [
        list(np.flatnonzero(days.month == month)) for month in range(4, 13)
    ]
    lengths = [len(train) for train, _ in folds]
    months = [np.sum((month - 3 <= days.month) & (days.month < month)) for month in range(4, 13)]
    assert np.abs(np.subtract(lengths, months)).max() <= 2


@every_scheme
@pytest.mark.parametrize(("step", "days"), [(None, None), ("2W", 14), (5, 5), ("3D", 3)])
def test_durations_equal_counts_on_daily_rows(scheme, step, days):
    expected = listed(scheme(90, horizon=2, test_size=7, step=days), DAYS)
    for size in ("7D", pd.Timedelta(weeks=1), 7):
        assert listed(scheme("90D", horizon=2, test_size=size, step=step), dated(DAYS)) == expected


def test_a_duration_needs_dates_and_a_period():
    with pytest.raises(ValueError, match="test_size='7D' is a duration, but the rows have no"):
        ExpandingSplit(5, test_size="7D").split(range(30))
    with pytest.raises(ValueError, match="step='6h' is shorter than one period"):
        ExpandingSplit(5, step="6h").split(dated(DAYS))


def test_an_overridden_split_is_called_with_the_data():
    class FromJuly(ExpandingSplit):
        def split(self, X, y=None, groups=None):
            return (fold for fold in super().split(X, y) if y.index[fold[1][0]].month > 6)

    sample, patched = check_sample(None, dated(DAYS)["x"]), ExpandingSplit(10)
    patched.split = FromJuly(10).split
    for cv in (FromJuly(10), patched):
        assert folds_of(cv, sample).test_start[0] == 181


def test_other_splitters_on_a_panel():
    table = shuffled_panel()
    sample = check_sample(table, table["shop"], time="day", panel=True)
    pairs = listed(ExpandingSplit(10, test_size=5, time="day"), table)
    assert list(folds_of(pairs, sample).test_start) == [10, 15]
    with pytest.raises(ValueError, match="splits the period 2021-01-"):
        folds_of(TimeSeriesSplit(3, test_size=4), sample)


def test_a_backtest_can_be_joined_to_its_table():
    table, y = pl.from_pandas(shuffled_panel()), np.random.default_rng(0).normal(size=56)
    run = backtest(None, table, y, cv=ExpandingSplit(0.5, time="day"))
    assert list(y[run.positions]) == list(run.actual)
