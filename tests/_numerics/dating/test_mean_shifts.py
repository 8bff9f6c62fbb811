import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skbreaks._numerics.dating import mean_shifts as module
from skbreaks._numerics.dating.mean_shifts import allocate, date_mean_shifts, mean_shifts
from tests.detection.partitions import best_partition


@given(st.integers(1, 16), st.integers(1, 6), st.integers(1, 6), st.integers(1, 3), st.integers(0))
def test_equals_exhaustive_search(n, size, last_size, step, seed):
    y = np.random.default_rng(seed).normal(size=n)
    ssr, breaks = date_mean_shifts(y, size, 3, last_size, step)
    for k in range(4):
        least, dates = best_partition(np.ones((n, 1)), y, k, size, last_size, step)
        assert ssr[k] == pytest.approx(least, abs=1e-12)
        assert dates is None or breaks[k, :k].tolist() == dates


@pytest.mark.parametrize("max_breaks", [0, 1, 5])
def test_one_workspace_serves_series_of_any_length(max_breaks):
    rng = np.random.default_rng(0)
    work, ssr, breaks = allocate(200, max_breaks)
    for n in (200, 45, 7, 130):
        y = rng.normal(size=n)
        mean_shifts(y, 10, work, ssr, breaks)
        fresh_ssr, fresh_breaks = date_mean_shifts(y, 10, max_breaks)
        np.testing.assert_array_equal(ssr, fresh_ssr)
        fits = np.isfinite(ssr)
        np.testing.assert_array_equal(breaks[fits], fresh_breaks[fits])


def test_batches_do_not_change_the_result(monkeypatch):
    y = np.random.default_rng(1).normal(size=300)
    whole = date_mean_shifts(y, 7, 5)
    monkeypatch.setattr(module, "_PAIRS_PER_CALL", 10_000)
    np.testing.assert_equal(date_mean_shifts(y, 7, 5), whole)


def test_a_constant_leaves_no_rounding_error():
    assert not date_mean_shifts(np.full(50, 0.1), 5, 3)[0].any()
