import pickle

import numpy as np
import pandas as pd
import pytest
import skops.io
from pandas.testing import assert_frame_equal, assert_series_equal

from skbreaks import BreakAwareRegressor
from skbreaks._base.plain import pack, unpack

INDEXES = [
    pd.RangeIndex(2, 8, 2, name="row"),
    pd.Index(["a", "b", "c"]),
    pd.Index(["a", 1, None], dtype=object),
    pd.date_range("2020-03-07", periods=3, name="date"),
    pd.date_range("2020-03-07", periods=3, tz="America/Chicago"),
    pd.period_range("2020Q1", periods=3, freq="Q-MAR"),
    pd.timedelta_range(0, periods=3, freq="h"),
    pd.CategoricalIndex(["b", "a", "b"], ["b", "a", "c"], ordered=True),
    pd.MultiIndex.from_product([["a"], pd.date_range("2020", periods=3)], names=["id", "date"]),
]


def through_skops(value):
    stored = skops.io.dumps(value)
    return skops.io.loads(stored, trusted=skops.io.get_untrusted_types(data=stored))


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_frames_and_series_come_back_exactly(index):
    columns = {
        "float": np.float32([1, np.nan, 3]),
        "bool": [True, False, True],
        "text": ["x", None, "z"],
        "object": pd.Series(["x", "y", "z"], dtype=object),
        "nullable": pd.array([1, None, 2**60 + 1], dtype="Int64"),
        "category": pd.Categorical([3, None, 1]),
        "date": pd.date_range("2020", periods=3),
    }
    frame = pd.DataFrame(columns).set_axis(index)
    frame.attrs = {"skbreaks": {"horizon": 2}}
    for table in (frame, frame[["float"]], frame[[]], frame.iloc[:0]):
        again = unpack(through_skops(pack([table])))[0]
        assert_frame_equal(again, table, check_index_type=True)
        assert again.attrs == frame.attrs
    assert_series_equal(unpack(through_skops(pack(frame["category"]))), frame["category"])
    assert unpack(through_skops(pack({"label": index[0]}))) == {"label": index[0]}


def test_what_has_no_plain_form_is_left_to_pickle():
    days = pd.bdate_range("2020-01-01", periods=3, freq="C", holidays=["2020-01-02"])
    series = pd.Series(pd.interval_range(0, 3), days)
    assert_series_equal(unpack(pickle.loads(pickle.dumps(pack(series)))), series)


def test_other_containers_are_not_copied_and_shared_objects_stay_shared():
    plain, index = [1, (2, {"a": 3})], pd.Index([1, 2])
    again = unpack(pack({"plain": plain, "one": index, "other": (index,)}))
    assert again["plain"] is plain
    assert again["one"] is again["other"][0]


def test_a_regressor_with_dates_survives_skops():
    rng, dates = np.random.default_rng(0), pd.date_range("2020", periods=60)
    X = pd.DataFrame({"x": rng.normal(size=60)}, dates)
    model = BreakAwareRegressor().fit(X, X["x"] + rng.normal(size=60))
    assert_frame_equal(through_skops(model).explain(X), model.explain(X))
