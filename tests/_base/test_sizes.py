import datetime

import pandas as pd
import pytest

from skbreaks._base.sizes import resolve_break, resolve_end, resolve_size

MONTHS = pd.period_range("2000-01", periods=36, freq="M")


@pytest.mark.parametrize(("size", "rows"), [(7, 7), (0.29, 29), (0.295, 29), (0.01, 1)])
def test_rows_and_fractions(size, rows):
    assert resolve_size("size", size, 100) == rows


@pytest.mark.parametrize("size", [0, -1, 1.0, 0.001, True, "5", None, float("nan")])
def test_bad_sizes(size):
    with pytest.raises(ValueError, match=r"^size"):
        resolve_size("size", size, 100)


@pytest.mark.parametrize(
    "index",
    [MONTHS, MONTHS.to_timestamp().as_unit("s"), MONTHS.to_timestamp().tz_localize("Asia/Tokyo")],
)
@pytest.mark.parametrize(
    ("label", "first", "end"),
    [
        ("2001", 12, 24),
        ("2001-03", 14, 15),
        ("2001Q2", 15, 18),
        (pd.Period("2001Q2"), 15, 18),
        (pd.Timestamp("2001-03-01"), 14, 15),
        (datetime.date(2001, 3, 1), 14, 15),
    ],
)
def test_a_label_covers_all_its_rows(index, label, first, end):
    assert resolve_break("at", label, 36, index) == first
    assert resolve_end("size", label, 36, index) == end


def test_a_year_given_as_a_position_gets_a_hint():
    with pytest.raises(ValueError, match="pass '1990'"):
        resolve_break("at", 1990, 20, pd.RangeIndex(1980, 2000))


def test_a_label_outside_the_index_gets_its_range():
    with pytest.raises(ValueError, match="runs from 2000-01 to 2002-12"):
        resolve_end("size", "2005", 36, MONTHS)


def test_a_holiday_lies_between_two_rows():
    days = pd.bdate_range("2020-01-06", periods=10)
    assert resolve_break("at", "2020-01-11", 10, days) == 5
    assert resolve_end("size", "2020-01-11", 10, days) == 5
