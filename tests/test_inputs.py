"""Awkward and bad input, on every entry point."""

import re
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import sparse

from skbreaks import BreakAwareRegressor
from skbreaks.exceptions import RowOrderWarning
from tests import entry_points
from tests.designs import broken_regression
from tests.entry_points import FORECASTERS, MAKERS, TESTS, standardised

N = 100
QUARTERS = pd.period_range("1990Q1", periods=N, freq="Q")
# Whole numbers, which every dtype holds exactly; the last column is a dummy.
X, y = (np.round(8 * values) for values in broken_regression(N, seed=1))
X = np.c_[X, np.arange(N) % 2]


@pytest.fixture(params=MAKERS)
def run(request):
    return partial(entry_points.run, request.param)


@pytest.fixture(params=FORECASTERS)
def forecast(request):
    return partial(entry_points.run, request.param)


def framed(index=QUARTERS):
    return pd.DataFrame(X, index, ["a", "b", "c"], copy=True), pd.Series(y, index, copy=True)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def containers():
    frame, series = framed()
    yield frame, series
    yield framed(pd.bdate_range("2020", periods=N, tz="Europe/Paris"))
    yield framed(pd.Index(range(1900, 1900 + N)))
    yield framed(QUARTERS.astype(str))
    yield frame.astype({"a": "Int64", "b": "Float32", "c": "boolean"}), series.astype("Int32")
    yield frame.astype({"a": "int8", "b": object, "c": bool}), series.to_frame()
    yield frame, y
    yield X.tolist(), y.tolist()
    yield X.astype(np.float32), y.astype(int)
    yield read_only(X), read_only(y)
    yield np.asfortranarray(X), np.c_[y, y][:, 0]
    yield pl.DataFrame(X, ["a", "b", "c"]), pl.Series(y)


def test_the_container_does_not_matter(run):
    expected = run(X, y)
    for data in containers():
        assert_allclose(run(*data), expected, atol=1e-9)


def test_inputs_are_never_changed(run):
    arrays, (frame, series) = (X.copy(), y.copy()), framed()
    run(*arrays)
    run(frame, series)
    assert_array_equal(np.c_[arrays], np.c_[X, y])
    assert_frame_equal(frame, framed()[0])
    assert_series_equal(series, framed()[1])
    assert frame.attrs == series.attrs == {}


@settings(max_examples=6)
@given(
    st.lists(st.sampled_from([1e-8, -1.0, 86400.0, 1e8]), min_size=3, max_size=3),
    st.lists(st.sampled_from([0.0, 2000.0, 1.7e9]), min_size=3, max_size=3),
    st.sampled_from([(1e-8, 0.0), (1e8, 0.0), (1.0, 1e9)]),
    st.permutations(range(3)),
)
def test_units_offsets_and_column_order_do_not_matter(run, scales, offsets, target, order):
    moved = ((X + offsets) * scales)[:, order]
    assert_allclose(run(moved, y * target[0] + target[1]), run(X, y), atol=1e-5, rtol=1e-5)


@pytest.mark.parametrize("trend", [1990 + np.arange(N) / 4, 1.7e9 + 86400.0 * np.arange(N)])
def test_a_trend_in_years_or_seconds(run, trend):
    assert_allclose(run(np.c_[X, trend], y), run(np.c_[X, np.arange(N)], y), atol=1e-6, rtol=1e-6)


@pytest.mark.parametrize(
    "extra", [X[:, 0], 1 - X[:, 2], np.full(N, 0.1)], ids=["copy", "level", "one"]
)
def test_a_redundant_column_changes_nothing(run, extra):
    for wider in (np.c_[X, extra], np.c_[extra, X]):
        assert_allclose(run(wider, y), run(X, y), atol=1e-7, rtol=1e-7)


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.ShortSampleWarning")
def test_more_columns_than_rows(forecast):
    assert np.isfinite(forecast(*broken_regression(30, 40))).all()


@pytest.mark.parametrize("target", [np.zeros(N), np.full(N, 0.1), 0.3 + X @ [0.1, -0.7, 2]])
def test_a_constant_or_a_perfect_fit_is_forecast_exactly(forecast, target):
    made = forecast(X, target)
    expected = standardised(target[-len(made) :], target)
    assert_allclose(made, expected, atol=1e-8)


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize(
    "data",
    [
        (X, np.full(N, 0.1)),
        (X, 0.3 + X @ [0.1, -0.7, 2]),
        broken_regression(30, 40, size=0),
        (X[:5], y[:5]),
    ],
    ids=["constant", "perfect", "wide", "tiny"],
)
def test_with_nothing_to_go_on_a_test_finds_nothing_or_says_why(name, data):
    try:
        pvalue, message = entry_points.run(name, *data)[1], ""
    except ValueError as error:
        pvalue, message = 0.0, str(error)
    assert pvalue > 0.05 or re.search(
        "constant|perfect|exact|same|oo (few|short)|at least", message
    )


@pytest.mark.parametrize("row", [40, N - 8, N - 1])
def test_one_huge_outlier(run, row):
    assert np.isfinite(run(X, y + 1e6 * (np.arange(N) == row))).all()


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_a_bad_value_is_named_with_its_column_and_row(run, value, word):
    frame, series = framed()
    frame.iloc[[5, 9], 1] = series.iloc[7] = value
    with pytest.raises(ValueError, match=f"X contains {word} in column 'b', first at row 1991Q2"):
        run(frame, framed()[1])
    with pytest.raises(ValueError, match=f"y contains {word}, first at row 1991Q4"):
        run(framed()[0], series)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (framed(QUARTERS[::-1]), "newest first.*sort_index"),
        (framed(QUARTERS[::-1].astype(str)), "newest first"),
        (framed(np.roll(QUARTERS.to_timestamp(), 1)), "not in time order.*sort_index"),
        (framed(pd.Index(QUARTERS[::-1].strftime("%m/%d/%Y"))), "newest first"),
        ((X, np.ma.masked_greater(y, y[:-1].max() - 1)), "y contains NaN"),
        ((np.ma.masked_equal(X, 1), y), "X contains NaN"),
        ((pl.LazyFrame(X), y), "collect"),
        ((framed()[0], framed(QUARTERS + 1)[1]), "different indexes: row 0 is 1990Q1"),
        ((X[1:], y), "X has 99 rows and y has 100"),
        ((X, np.c_[y, y]), "Several columns are not supported"),
        ((sparse.csr_array(X), y), "Sparse X is not supported"),
        ((framed()[0].assign(b="text"), y), "Column 'b' of X is not numeric"),
        ((X[:0], y[:0]), "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_error_names_the_cause(run, data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(*data)


def test_a_shuffled_integer_index_warns(run):
    with pytest.warns(RowOrderWarning):
        run(*framed(np.random.default_rng(0).permutation(N)))


@pytest.mark.parametrize("columns", [["b", "a", "c"], ["a", "b", "z"]])
def test_other_columns_at_predict(columns):
    frame, series = framed()
    model = BreakAwareRegressor().fit(frame, series)
    for method in (model.predict, model.explain):
        with pytest.raises(ValueError, match="feature names should match"):
            method(frame.set_axis(columns, axis=1))
