import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from skbreaks._base.frames import take_rows, with_columns

VALUES = np.arange(15.0).reshape(5, 3)
CONTAINERS = [np.array, pd.DataFrame, pl.DataFrame, sparse.csr_array, sparse.csr_matrix]


def dense(data):
    return data.toarray() if sparse.issparse(data) else np.asarray(data)


@pytest.mark.parametrize("container", [*CONTAINERS, list])
@pytest.mark.parametrize(
    "rows",
    [slice(*np.array([1, 3])), slice(None, None, 2), np.array([4, 0, 0]), VALUES[:, 0] > 4],
)
def test_rows_of_any_container(container, rows):
    assert_array_equal(dense(take_rows(container(VALUES), rows)), VALUES[rows])


@pytest.mark.parametrize("container", CONTAINERS)
def test_new_columns_in_any_container(container):
    data, expected = container(VALUES), VALUES.copy()
    expected[:, [2, 0]] = [-1, -2]
    changed = with_columns(data, {2: expected[:, 2], 0: expected[:, 0]})
    assert type(changed) is type(data)
    assert_array_equal(dense(changed), expected)
    assert_array_equal(dense(data), VALUES)
