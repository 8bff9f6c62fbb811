"""Dates in any ordinary form give the result of pandas' own, or a message that names the cause."""

import numpy as np
import pandas as pd
import pytest

from skbreaks import BaiPerron, make_lagged
from skbreaks._base.sample import check_sample
from skbreaks._time.dates import as_timestamps, format_label
from skbreaks.exceptions import RowOrderWarning, SkbreaksWarning
from skbreaks.model_selection import FixedSplit
from skbreaks.preprocessing import next_features

DAYS = pd.date_range("2020-12-01", periods=60)
MONTHS = pd.date_range("1965-01", periods=60, freq="MS")
QUARTERS = pd.date_range("1990-01", periods=60, freq="QS")
YEARS = pd.date_range("1950", periods=60, freq="YS")
WEEKS = pd.date_range("2020-01-06", periods=60, freq="7D")
HOURS = pd.date_range("2022-10-29", periods=60, freq="h")
HALF_HOURS = pd.date_range("2022-10-29", periods=60, freq="30min")
HALVES = pd.date_range("1990-01", periods=60, freq="6MS")
MADRID = pd.date_range("2022-10-29", periods=60, freq="h", tz="Europe/Madrid")
CHICAGO = pd.date_range("2022-10-01", periods=60, tz="America/Chicago")


def levels(dates, **parts):
    return pd.MultiIndex.from_arrays(list(parts.values()), names=list(parts)), dates


FORMS = {
    **{
        f"days as {notation}": (DAYS.strftime(notation), DAYS)
        for notation in ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d"]
    },
    **{
        f"days as {notation}": (DAYS.strftime(notation), DAYS)
        for notation in ["%d-%b-%y", "%B %d, %Y", "%d%b%Y", "%Y-%m-%d 00:00:00", " %m-%d-%y"]
    },
    **{
        f"months as {notation}": (MONTHS.strftime(notation), MONTHS)
        for notation in ["%Y-%m", "%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%YM%m", "%m/%Y", "%b %Y"]
    },
    **{
        f"hours as {notation}": (HOURS.strftime(notation), HOURS)
        for notation in ["%Y-%m-%dT%H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M:%S"]
    },
    "weeks": (WEEKS.strftime("%G-W%V"), WEEKS),
    "quarters": (QUARTERS.to_period("Q").astype(str), QUARTERS),
    "quarter first": (QUARTERS.to_period("Q").strftime("Q%q %Y"), QUARTERS),
    "years as text": (YEARS.strftime("%Y"), YEARS),
    "yyyymm": (MONTHS.strftime("%Y%m").astype(int), MONTHS),
    "yyyymm as floats": (MONTHS.strftime("%Y%m").astype(float), MONTHS),
    "yyyymmdd": (DAYS.strftime("%Y%m%d").astype(int), DAYS),
    "date objects": (pd.Index(DAYS.date), DAYS),
    "categories": (pd.CategoricalIndex(DAYS.strftime("%m/%d/%Y")), DAYS),
    "arrow timestamps": (pd.Index(pd.array(DAYS, dtype="timestamp[us][pyarrow]")), DAYS),
    "arrow dates": (pd.Index(pd.array(DAYS.date, dtype="date32[pyarrow]")), DAYS),
    "hours with offsets": (pd.Index(map(str, MADRID)), MADRID),
    "days with offsets": (pd.Index([day.isoformat() for day in CHICAGO]), CHICAGO),
    "year, month": levels(MONTHS, year=MONTHS.year, month=MONTHS.month),
    "year, name": levels(MONTHS, a=MONTHS.year, b=MONTHS.month_name()),
    "year, quarter": levels(QUARTERS, year=QUARTERS.year, quarter=QUARTERS.quarter),
    "year, month, day": levels(DAYS, year=DAYS.year, month=DAYS.month, day=DAYS.day),
    "date, hour": levels(HOURS, date=HOURS.normalize(), hour=HOURS.hour),
    "date, clock": levels(HOURS, date=HOURS.date, time=HOURS.time),
    "date, half-hour": levels(HALF_HOURS, date=HALF_HOURS.date, period=np.arange(60) % 48 + 1),
    "year, half": levels(HALVES, year=HALVES.year, part=["H1", "H2"] * 30),
    "unnamed date, hour": (pd.MultiIndex.from_arrays([HOURS.date, HOURS.hour]), HOURS),
}
every_form = pytest.mark.parametrize(("labels", "dates"), FORMS.values(), ids=FORMS)


def ramp(labels):
    return pd.Series(np.arange(len(labels), dtype=float), labels, name="y")


@every_form
def test_each_form_gives_the_clean_result(labels, dates):
    y = ramp(labels)
    assert list(as_timestamps(check_sample(None, y).time.dates)) == list(dates)
    X, target = make_lagged(y)
    assert target.index.equals(labels[1:])
    assert (X["y_lag1"] == target - 1).all()
    for label in (dates[30], format_label(dates[30])):
        clean = next(FixedSplit(label).split(ramp(dates)))[0]
        assert len(next(FixedSplit(label).split(y))[0]) == len(clean)
    following = next_features(y.iloc[:-1]).index
    assert following[0] == labels[-1] or as_timestamps(following)[0] == dates[-1]


@every_form
def test_disorder_and_holes_are_noticed_in_each_form(labels, dates):
    y = ramp(labels)
    with pytest.raises(ValueError, match="newest first"):
        make_lagged(y.iloc[::-1])
    with pytest.raises(ValueError, match="not in time order"):
        BaiPerron().fit(None, y.iloc[np.roll(np.arange(60), 7)])
    with pytest.raises(ValueError, match="missing from the index"):
        make_lagged(y.iloc[np.delete(np.arange(60), 40)])


@pytest.mark.parametrize(
    "labels",
    [
        [f"{year}-{(year + 1) % 100:02d}" for year in range(1960, 2020)],
        [f"{year}/{(year + 1) % 100:02d}" for year in range(2000, 2011)],
        [f"week {number}" for number in range(5, 25)],
        [f"{year}.{quarter}" for year in (1990, 1991) for quarter in range(1, 5)],
        ["10-20", "20-30", "30-40"],
    ],
)
def test_labels_that_only_look_like_dates_are_plain(labels):
    y = ramp(pd.Index(labels))
    assert check_sample(None, y).time.dates is None
    assert len(make_lagged(y)[1]) == len(y) - 1
    assert len(next(FixedSplit(labels[1]).split(y))[0]) == 2


def test_day_and_month_are_never_guessed_in_silence():
    y = ramp(DAYS[:12].strftime("%m/%d/%Y"))  # twelve days, or the twelfth of each month
    with pytest.warns(SkbreaksWarning, match="day-first or month-first"):
        make_lagged(y)
    with pytest.raises(ValueError, match="day-first or month-first"):
        FixedSplit("2020-12-05").split(y)
    with pytest.raises(ValueError, match="day-first or month-first"):
        FixedSplit("01/02/2021").split(ramp(DAYS))
    assert len(next(FixedSplit("01/02/2021").split(ramp(DAYS.strftime("%m/%d/%Y"))))[0]) == 33
    with pytest.warns(RowOrderWarning, match="Only one reading is in time order"):
        check_sample(None, ramp(pd.Index(["01/05/2020", "02/03/2020", "04/11/2020"])))


@pytest.mark.parametrize(
    ("label", "message"),
    [("2021-02-30", "'2021-02-30' is not a date"), ("Total", "'Total'"), (None, "row 59 is miss")],
)
def test_one_bad_date_is_named(label, message):
    with pytest.raises(ValueError, match=message):
        check_sample(None, ramp(pd.Index([*DAYS[:-1].strftime("%Y-%m-%d"), label])))


def test_a_day_prints_without_its_midnight():
    assert format_label(("a", DAYS[0])) == "(a, 2020-12-01)"
    assert format_label(HOURS[1]) == "2022-10-29 01:00:00"
