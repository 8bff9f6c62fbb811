import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import sparse

from skbreaks._base.horizon import recorded_horizon, recorded_target_lags
from skbreaks._time.calendar import infer_calendar
from skbreaks._time.dates import format_label
from skbreaks.exceptions import RowOrderWarning
from skbreaks.preprocessing._lags import make_lagged, next_features

N = 30
MONTHS = pd.period_range("2000-01", periods=N, freq="M")
lag_lists = st.lists(st.integers(1, 4), unique=True, max_size=3)
both = pytest.mark.parametrize("function", [make_lagged, next_features])


def series(index=MONTHS):
    values = np.arange(len(index), dtype=float)
    return pd.Series(values, index, name="y"), pd.DataFrame({"x": 100 + values}, index)


def stamps(freq, start="2021-02-01", tz=None):
    return pd.DatetimeIndex(list(pd.date_range(start, periods=N, freq=freq, tz=tz)))


INDEXES = {
    "months": MONTHS,
    "two months": pd.period_range("2000-01", periods=N, freq="2M"),
    "fiscal quarters": pd.period_range("2000Q1", periods=N, freq="Q-MAR"),
    "business periods": stamps("B").to_period("D"),
    "years": pd.Index(np.arange(1950, 1950 + N)),
    "every five years": pd.Index(np.arange(1800, 1800 + 5 * N, 5)),
    "decimal years": pd.Index(1950 + np.arange(N) / 4),
    "durations": pd.TimedeltaIndex(list(pd.timedelta_range(0, periods=N, freq="15min"))),
    "days over a clock change": stamps("D", "2021-03-01", "America/New_York"),
    "hours over a clock change": stamps("h", "2021-10-30 12:00", "Europe/Berlin"),
    "six hours on the wall clock": stamps("6h", "2021-03-24").tz_localize("Europe/Berlin"),
    "local midnights in UTC": stamps("D", "2021-03-10", "Europe/London").tz_convert("UTC"),
    "local months in UTC": stamps("MS", tz="Europe/London").tz_convert(None),
    "yyyymm": pd.Index(MONTHS.strftime("%Y%m").astype(int)),
    "mid-month": stamps("MS") + pd.Timedelta(days=14),
    **{freq: stamps(freq) for freq in ["30D", "90D", "365D", "36h"]},
    **{freq: stamps(freq) for freq in ["B", "W", "4W", "MS", "ME", "BME", "QS", "QE", "YS", "YE"]},
}
every_index = pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)


@given(
    lags=lag_lists,
    exog_lags=lag_lists,
    horizon=st.integers(1, 3),
    holes=st.tuples(*[st.lists(st.integers(0, 15), max_size=2)] * 3),
)
def test_equals_shifting_on_the_full_calendar(lags, exog_lags, horizon, holes):
    y, X = series()
    y.iloc[holes[0]] = X.iloc[holes[1]] = np.nan
    kept = MONTHS.delete(holes[2])
    y, X = y[kept], X.loc[kept]
    table = y.reindex(MONTHS).to_frame()
    for source, chosen in [(y, lags), (X["x"], exog_lags)]:
        for back in np.array(chosen, dtype=int) + horizon - 1:
            table[f"{source.name}_lag{back}"] = source.reindex(MONTHS).shift(back)
    table = table.dropna()
    features, target = make_lagged(
        y, X, lags=lags, exog_lags=exog_lags, horizon=horizon, missing="drop"
    )
    assert_frame_equal(pd.concat([target, features], axis=1), table)


@every_index
@pytest.mark.parametrize("horizon", [1, 3])
def test_next_features_is_the_row_that_comes_later(index, horizon):
    y, X = series(index)
    options = {"lags": 2, "exog_lags": [2], "horizon": horizon}
    row = next_features(y.iloc[:-horizon], X.iloc[:-horizon], **options)
    assert_frame_equal(row, make_lagged(y, X, **options)[0].iloc[-1:], check_index_type=False)


@every_index
def test_a_missing_period_is_named_or_dropped(index):
    y = series(index)[0].drop(index[11])
    with pytest.raises(ValueError, match="missing from the index") as error:
        make_lagged(y, lags=2)
    assert format_label(infer_calendar(index).labels[11]) in str(error.value)
    X, target = make_lagged(y, lags=2, missing="drop")
    assert list(target) == [*range(2, 11), *range(14, N)]
    assert (X["y_lag2"] == target - 2).all()


@pytest.mark.parametrize("labels", [MONTHS.astype(str), MONTHS.to_timestamp().date])
def test_dates_as_text_or_objects_have_a_calendar(labels):
    with pytest.raises(ValueError, match=r"2000-06.* is missing"):
        make_lagged(series(pd.Index(labels).delete(5))[0])


def test_trading_days_can_be_counted_by_rows():
    y, _ = series(stamps("B").delete(10))
    with pytest.raises(ValueError, match=r"2021-02-15.*spacing='rows'"):
        make_lagged(y)
    X, target = make_lagged(y, spacing="rows")
    assert_series_equal(X["y_lag1"], y.shift().iloc[1:], check_names=False)
    assert next_features(y, spacing="rows").to_dict() == {"y_lag1": {len(y): target.iloc[-1]}}


def test_a_declared_holiday_calendar_is_followed():
    index = pd.bdate_range("2021-12-01", "2021-12-23", freq="C", holidays=["2021-12-08"])
    X, _ = make_lagged(series(index)[0])
    assert X.index.freq == index.freq
    assert len(X) == len(index) - 1


def test_ragged_ends_are_trimmed_and_lose_no_usable_row():
    y, X = series()
    y.iloc[[0, 1, -1]] = np.nan
    X.iloc[[0, 2, 3, -2, -1]] = np.nan  # the hole at rows 2 and 3 is read by no row
    _, target = make_lagged(y, X, lags=3)
    assert list(target) == list(range(5, N - 1))


@pytest.mark.parametrize("row", [1, 12, N - 2])
def test_a_hole_is_an_error_even_next_to_an_end(row):
    y, X = series()
    X.iloc[row] = np.nan
    with pytest.raises(ValueError, match=f"'x' is missing .* at {MONTHS[row]}.*missing='drop'"):
        make_lagged(y, X, exog_lags=3, lags=0) if row < N - 2 else make_lagged(X["x"], lags=3)


def test_next_features_starts_from_the_last_known_target():
    y, X = series()
    y.iloc[[5, -1]] = np.nan
    assert next_features(y, X).to_dict("index") == {MONTHS[-1]: {"y_lag1": 28, "x_lag1": 128}}
    X.iloc[-2:] = np.nan
    with pytest.raises(ValueError, match=r"'x' is missing .* 2002-05.*forecast for 2002-06"):
        next_features(y, X)


def test_the_horizon_and_the_lags_are_recorded_on_the_outputs_only():
    y, X = series()
    options = {"lags": [1, 3], "horizon": 4}
    for output in (*make_lagged(y, X, **options), next_features(y, X, **options)):
        assert recorded_horizon(output.iloc[:5]) == 4
        assert recorded_target_lags(output) == {"y_lag4": 4, "y_lag6": 6}
    assert y.attrs == X.attrs == {}


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.astype("Int64"),
        lambda frame: frame.astype("float32"),
        lambda frame: frame.astype(object),
        lambda frame: np.asfortranarray(frame),
        lambda frame: frame.to_numpy().tolist(),
        lambda frame: frame.iloc[:, 0].tolist(),
        lambda frame: pl.DataFrame(frame.to_dict("list")),
        lambda frame: pl.Series(frame.iloc[:, 0].tolist()),
    ],
)
def test_containers_give_the_clean_floats(convert):
    y, X = series(pd.RangeIndex(N))
    expected, expected_target = make_lagged(y, X, lags=2)
    features, target = make_lagged(convert(y.to_frame()), convert(X), lags=2)
    assert_frame_equal(features.set_axis(expected.columns, axis=1), expected)
    assert_series_equal(target, expected_target)


def test_outputs_share_no_memory_with_inputs():
    values = np.arange(9.0)
    X, y = make_lagged(values)
    X.iloc[:] = y.iloc[:] = -1.0
    assert list(values) == list(range(9))


def test_categories_and_text_keep_their_type():
    y, X = series()
    X = X.assign(kind=pd.Categorical(["a", "b"] * 15), text=["u", "v", "w"] * 10)
    features, _ = make_lagged(y, X)
    assert features["kind_lag1"].dtype == X["kind"].dtype
    assert list(features["text_lag1"][:3]) == ["u", "v", "w"]


@both
def test_bad_input_names_its_cause(function):
    y, X = series()
    uneven = pd.to_datetime(["2020-01-01", "2020-01-04", "2020-01-09"])
    for data, options, message in [
        ((y[::-1],), {}, "newest first"),
        ((pd.concat([y, y]),), {}, "repeated"),
        ((y, X[1:]), {}, "different indexes"),
        ((y, np.zeros((5, 1))), {}, "X has 5 rows and y has 30"),
        ((X.assign(z=1),), {}, "Several targets"),
        ((y.astype(str),), {}, "real numbers"),
        ((y, X.replace(103, np.inf)), {}, "'x' contains infinity, first at 2000-04"),
        ((y, X * np.nan), {}, "'x' has no values"),
        ((y, X.assign(y=y)), {}, "Leave the target out of X"),
        ((y[:3],), {"lags": 4}, "reach 4 period"),
        ((y[:0],), {}, "no rows"),
        ((series(uneven)[0],), {}, "not evenly spaced"),
        ((y,), {"lags": [0, 1]}, "lags must be"),
        ((y,), {"exog_lags": 1.5}, "exog_lags must be"),
        ((y,), {"horizon": 0}, "horizon must be"),
        ((y,), {"missing": "fill"}, "missing must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            function(*data, **options)
    with pytest.raises(TypeError, match="dense"):
        function(y, sparse.eye(N))
    with pytest.warns(RowOrderWarning):
        function(series(pd.Index([2, 0, 1, 3]))[0])
