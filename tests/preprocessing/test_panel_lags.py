"""``make_lagged`` and ``next_features`` on panels, and columns that are known ahead."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from skbreaks._base.sample import check_sample
from skbreaks.exceptions import RowOrderWarning, ShortSampleWarning
from skbreaks.preprocessing import make_lagged, next_features

MONTHS = pd.date_range("2020-01", periods=12, freq="MS")
NAMES = {"series": "shop", "time": "date"}


def long_table():
    index = pd.MultiIndex.from_product([["a", "b", "c"], MONTHS], names=["shop", "date"])
    values = np.arange(36.0)
    return pd.DataFrame({"y": values, "x": 100 + values, "price": 200 + values}, index)


def joined(outputs):
    return pd.concat(outputs, axis=1)


@settings(max_examples=25)
@given(
    horizon=st.integers(1, 3),
    lags=st.lists(st.integers(1, 3), unique=True, max_size=2),
    holes=st.tuples(*[st.lists(st.integers(0, 35), max_size=3)] * 3),
    order=st.permutations(range(36)),
)
def test_equals_shifting_each_series_on_the_full_calendar(horizon, lags, holes, order):
    full = long_table()
    full.iloc[holes[0], 0] = full.iloc[holes[1], 1] = full.iloc[holes[2]] = np.nan
    given = full.iloc[order].dropna(how="all")
    shifted = full.groupby("shop").shift
    expected = {f"y_lag{lag + horizon - 1}": shifted(lag + horizon - 1)["y"] for lag in lags}
    expected |= {f"x_lag{horizon}": shifted(horizon)["x"], "price": full["price"], "y": full["y"]}
    expected = pd.DataFrame(expected).dropna().sort_index(level=["date", "shop"])
    options = {"lags": lags, "horizon": horizon, "known": ["price"], "missing": "drop"}
    assert_frame_equal(joined(make_lagged(given["y"], given[["x", "price"]], **options)), expected)


def test_the_forms_of_a_panel_agree():
    table = long_table().iloc[2:-3]
    expected = joined(make_lagged(table["y"], table[["x"]], lags=2))
    flat = table.drop(columns="price").reset_index().sample(frac=1, random_state=0)
    y = flat.pop("y")
    for X, options in [
        (flat, NAMES),
        (flat.set_index("date"), {"series": ["shop"]}),
        (flat.set_index("shop"), {"time": "date"}),
        (flat.set_index(["shop", "date"]), NAMES),
        (pl.from_pandas(flat), NAMES),
    ]:
        got = joined(make_lagged(pl.Series("y", y.to_numpy()), X, lags=2, **options))
        assert_frame_equal(got, expected, check_index_type=False)


@pytest.mark.parametrize("levels", [["shop", "date"], ["date", "shop"]])
@pytest.mark.parametrize("horizon", [1, 3])
def test_next_features_are_the_rows_that_come_later(horizon, levels):
    table = long_table().iloc[:-2].reorder_levels(levels)  # c ends early
    is_last = table.groupby("shop").cumcount(ascending=False) < horizon
    options = {"lags": 2, "horizon": horizon}
    for known in (["shop"], ["price", "shop"]):
        X = table[["x", "price"]] if "price" in known else table.loc[~is_last, ["x", "price"]]
        rows = next_features(table["y"][~is_last], X, known=known, **options)
        later = make_lagged(table["y"], table[["x", "price"]], known=known, **options)[0]
        assert_frame_equal(rows, later.groupby(level="shop").tail(1).sort_index(level="shop"))
        assert rows["shop"].dtype == "category"


def test_a_panel_of_one_series_equals_that_series():
    one = long_table().loc[["b"]]
    alone = joined(make_lagged(one["y"].droplevel(0), lags=2))
    got = joined(make_lagged(one["y"][::-1], lags=2)).droplevel(0)
    assert_frame_equal(got, alone, check_freq=False)


@pytest.mark.parametrize(
    ("other", "n_rows"),
    [(MONTHS.quarter, 11), (range(12), 11), (list("ab" * 6), 11), (list("a" * 6 + "b" * 6), 10)],
)
def test_a_level_beside_dates_that_never_repeat(other, n_rows):
    y = pd.Series(np.arange(12.0), pd.MultiIndex.from_arrays([other, MONTHS]))
    assert len(make_lagged(y)[1]) == n_rows


def test_numbered_periods_and_series_named_like_hours_stay_a_panel():
    table = long_table().reset_index().assign(hour=np.repeat([0, 1, 2], 12))
    for dates in (table["date"], np.tile(range(12), 3)):
        X, y = make_lagged(table["y"], table[["hour"]].assign(k=dates), series="hour", time="k")
        assert check_sample(X.to_numpy(), y, panel=True).time.n_periods == 11


def test_holes_name_their_series():
    y = long_table()["y"].drop(("b", MONTHS[10]))
    with pytest.raises(ValueError, match="2020-11-01 is missing from the series b"):
        make_lagged(y)
    with pytest.raises(ValueError, match=r"series b, and the forecast for 2021-01-01.*'drop'"):
        next_features(y, lags=2)
    with pytest.warns(ShortSampleWarning, match="no row for the series b"):
        assert list(next_features(y, lags=2, missing="drop")["y_lag1"]) == [11, 35]
    by_rows = make_lagged(y, spacing="rows")[0]["y_lag1"]
    assert by_rows.sort_index().equals(y.groupby("shop").shift().dropna().rename("y_lag1"))


def test_a_series_that_leaves_no_row_is_named():
    with pytest.warns(ShortSampleWarning, match="No row is left of the series c"):
        assert len(make_lagged(long_table()["y"].iloc[:26], lags=2)[1]) == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "date"}, "2020-01-01 is repeated.*series="),
        ({"series": "shop"}, "the rows need dates"),
        ({"series": "store", "time": "date"}, "series names 'store'"),
        ({**NAMES, "known": "cost"}, "known names 'cost'"),
        ({**NAMES, "known": "y", "exog_lags": 0}, "not known ahead"),
        ({**NAMES, "known": "price", "exog_lags": 0}, "2021-01-01 of the series a needs the known"),
    ],
)
def test_errors_name_the_cause(options, message):
    table = long_table().reset_index()
    with pytest.raises(ValueError, match=message):
        next_features(table["y"], table, **options)


def test_a_column_of_dates_out_of_order_is_noticed():
    table = long_table().reset_index()
    for X in (table[["date"]], table[["date"]].astype(str), pl.from_pandas(table[["date"]])):
        with pytest.warns(RowOrderWarning, match="pass time='date'"):
            make_lagged(table["y"], X)
