import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import sparse

from skbreaks._base.sample import check_sample
from skbreaks._base.updates import join_rows, join_samples, require_joinable

DAYS = pd.date_range("2020-01-01", periods=6)


def sample(index):
    return check_sample(None, pd.Series(np.arange(len(index), dtype=float), index), panel=True)


@pytest.mark.parametrize(
    "index", [DAYS, DAYS.to_period(), DAYS.astype(str), pd.Index(np.arange(1990, 1996))]
)
def test_a_date_that_was_seen_is_rejected(index):
    require_joinable(sample(index[:3]), sample(index[3:]))
    with pytest.raises(ValueError, match="already been seen"):
        require_joinable(sample(index[:3]), sample(index[2:]))


def test_dates_of_another_kind_or_none_are_rejected():
    with pytest.raises(ValueError, match="same kind"):
        require_joinable(sample(DAYS[:3]), sample(DAYS[3:].to_period()))
    with pytest.raises(ValueError, match="need them too"):
        require_joinable(sample(DAYS), check_sample(None, [1.0]))


def test_row_numbers_may_start_again():
    parts = [sample(pd.RangeIndex(3)), sample(pd.RangeIndex(2))]
    require_joinable(*parts)
    assert_array_equal(join_samples(parts).y, [0, 1, 2, 0, 1])


def test_a_panel_joins_to_the_whole():
    X = pd.DataFrame({"day": np.tile(DAYS, 2), "x": np.arange(12.0)})
    whole, *parts = (
        check_sample(X[rows], X["x"][rows], time="day", panel=True)
        for rows in (X["x"] >= 0, X["day"] < DAYS[4], X["day"] >= DAYS[4])
    )
    joined = join_samples(parts)
    assert_frame_equal(joined.X, whole.X)
    assert_array_equal(joined.time.counts, [2] * 6)


def test_containers_keep_the_first_kind_and_every_value():
    old, new = (pd.DataFrame({"c": pd.Categorical(names)}) for names in (["b", "a"], ["c"]))
    assert join_rows([old, new])["c"].cat.codes.tolist() == [1, 0, 2]
    joined = join_rows([pl.DataFrame({"x": [1]}), pl.DataFrame({"x": [0.5]}), np.array([[2.0]])])
    assert joined["x"].to_list() == [1, 0.5, 2]
    assert join_rows([sparse.csr_array([[1.0]]), np.array([[2.0]])]).toarray().tolist() == [
        [1],
        [2],
    ]
