"""The time axis of a checked sample."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbreaks._base.features import as_features
from skbreaks._base.sample import check_sample
from skbreaks._base.sizes import resolve_break, resolve_end, resolve_size
from skbreaks._time.episodes import excluded_rows
from skbreaks.exceptions import RowOrderWarning

MONTHS = pd.date_range("2019-01", periods=30, freq="MS")


def long_table(seed=0):
    """Three cities with some rows missing, shuffled. ``kind`` leaves ties within a month."""
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([["b", "c", "a"], MONTHS], names=["city", "date"])
    table = pd.DataFrame({"kind": rng.integers(2, size=90), "x": rng.normal(size=90)}, index)
    table = table.assign(y=rng.normal(size=90)).drop(index[[3, 4, 35, 89]])
    return table.reset_index().sample(frac=1, random_state=seed)


COLUMNS = ["kind", "x"]
FORMS = {
    "levels": lambda t: (t.set_index(["city", "date"])[COLUMNS], None),
    "dates first": lambda t: (t.set_index(["date", "city"])[COLUMNS], None),
    "date index": lambda t: (t.set_index("date")[COLUMNS], None),
    "column": lambda t: (t[["date", *COLUMNS]], "date"),
    "column and series": lambda t: (t.set_index("city")[["date", *COLUMNS]], "date"),
    "text": lambda t: (t[COLUMNS].assign(d=t["date"].dt.strftime("%m/%d/%Y")), "d"),
    "numbered": lambda t: (t[COLUMNS].assign(d=MONTHS.get_indexer(t["date"])), "d"),
    "polars": lambda t: (pl.from_pandas(t[["date", *COLUMNS]]), "date"),
    "arrow": lambda t: (pa.table(t[["date", *COLUMNS]].reset_index(drop=True)), "date"),
}


def checked(table, form="levels"):
    X, time = FORMS[form](table)
    return check_sample(X, table["y"].to_numpy(), time=time, panel=True)


@pytest.mark.parametrize("form", FORMS)
def test_a_panel_is_sorted_whatever_its_order(form):
    table = long_table()
    sample, other = checked(table, form), checked(long_table(1), form)
    assert sample.names == COLUMNS
    assert_array_equal(np.c_[sample.numeric, sample.y], np.c_[other.numeric, other.y])
    assert_array_equal(sample.time.counts, table.groupby("date").size())
    assert_allclose(sample.time.mean_by_period(sample.y), table.groupby("date")["y"].mean())
    assert_array_equal(sample.time.to_user_order(sample.y), table["y"])
    assert_array_equal(sample.in_time_order("w", list(table["y"])), sample.y)


@pytest.mark.parametrize("form", FORMS)
def test_an_inner_estimator_sees_the_same_periods(form):
    part = checked(long_table(), form).periods(slice(2, 9))
    for X in (part.for_estimator(), part.numeric):  # a transformer may return an array
        inner = check_sample(X, part.to_keep().target, panel=True)
        assert_array_equal(inner.time.bounds, part.time.bounds)
        assert inner.time.order is None


def test_rows_and_periods():
    time = checked(long_table()).time
    assert (time.n_periods, time.first_row(30), time.period_of(86)) == (30, 86, 30)
    assert list(time.series_labels[time.series[9:13]]) == ["a", "c", "a", "c"]
    drawn = time.take(time.rows_of(np.array([3, 3, 0])))
    assert list(drawn.counts) == [2, 2, 3]
    assert list(drawn.labels) == list(MONTHS[[3, 3, 0]])
    weights = np.r_[0, 0, 0, 0, 1, 3, np.ones(80)]
    assert_allclose(time.mean_by_period(np.arange(86.0), weights)[:2], [np.nan, 4.75])


def test_weights_must_have_the_users_index():
    table = long_table()
    sample = checked(table, "column")
    assert_array_equal(sample.in_time_order("w", table["y"]), sample.y)
    with pytest.raises(ValueError, match="y and w have different indexes"):
        sample.in_time_order("w", table["y"].sort_index())


def test_rows_to_forecast_keep_their_order():
    table = long_table()
    rows = as_features(FORMS["column and series"](table)[0], time="date")
    assert rows.names == COLUMNS
    assert list(rows.dates) == list(table["date"])
    assert list(rows.series) == list(table["city"])
    assert as_features(table[COLUMNS], time="date").dates is None


def test_errors_name_the_cause():
    table = long_table()
    X, y = FORMS["levels"](table)[0], table["y"].to_numpy()
    with pytest.raises(ValueError, match=r"2019-01-01 is repeated, as in a panel\. No\. Pass"):
        check_sample(X, y, panel="No.")
    with pytest.raises(ValueError, match=r"The series . has the date 20\S+ twice"):
        checked(pd.concat([table, table[:1]]))
    with pytest.raises(ValueError, match="time='day' is neither a column"):
        check_sample(X, y, time="day")
    with pytest.raises(ValueError, match="'city' must hold dates or numbers"):
        check_sample(table[["city"]], y, time="city", panel=True)
    with pytest.raises(ValueError, match=r"not in time order.*Sort the rows by 'date'"):
        checked(table[table["city"] == "a"], "column")
    with pytest.warns(RowOrderWarning, match="If they are a panel"):
        check_sample(None, pd.Series(y, pd.MultiIndex.from_product([["a", "b"], range(43)])))


def test_a_pickled_sample_without_an_axis_gets_one():
    sample = check_sample(None, pd.Series(np.arange(30.0), MONTHS))
    del vars(sample)["time"], vars(sample)["horizon"]
    loaded = pickle.loads(pickle.dumps(sample))
    assert (loaded.time.n_periods, loaded.horizon) == (30, 1)
    assert loaded.time.dates.equals(MONTHS)


def test_sizes_count_periods():
    time = checked(long_table()).time
    assert [resolve_size("s", size, time) for size in (4, 0.5, "1Y", "90D")] == [4, 15, 12, 3]
    assert [resolve_end("s", size, time) for size in ("2019", "2Q", 0.1)] == [12, 6, 3]
    assert resolve_break("at", "2020-03", time) == 14


@pytest.mark.parametrize(
    ("exclude", "months"),
    [
        ([("2020-03", "2020-05")], [14, 15, 16]),
        (("2021-05", "2030"), [28, 29]),
        ([(None, "2019Q1"), ("2021-06", None)], [0, 1, 2, 29]),
        ([(2021, 2021)], range(24, 30)),
        ([("1990", "1991"), ("2030", "2031")], []),
    ],
)
def test_episodes_include_both_ends(exclude, months):
    sample = checked(long_table())
    assert_array_equal(excluded_rows(exclude, sample.time), sample.dates.isin(MONTHS[months]))


@pytest.mark.parametrize(
    ("exclude", "message"),
    [
        ("2020", "list of .first, last. pairs"),
        ([("2020-05", "2020-03")], "ends before it begins"),
        ([("2031", "2030")], "ends before it begins"),
        ([("covid", "2021")], "not a date"),
        ([(3, 5)], "not a date"),
    ],
)
def test_bad_episodes(exclude, message):
    with pytest.raises(ValueError, match=message):
        excluded_rows(exclude, checked(long_table()).time)


def test_the_target_dates_a_frame_that_a_transformer_made():
    sample = checked(long_table(), "polars")
    inner = check_sample(pd.DataFrame(sample.numeric), sample.target, panel=True)
    assert_array_equal(inner.time.bounds, sample.time.bounds)


def test_a_sorted_panel_is_out_of_the_users_reach():
    table = long_table().set_index(["city", "date"]).astype(float)
    kept = check_sample(table, table["y"], panel=True).to_keep()
    before, handed_out = kept.for_estimator(), kept.for_estimator()
    table.iloc[:] = handed_out.iloc[:] = 0.0
    assert kept.X.equals(before)
