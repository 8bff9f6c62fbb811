import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from skbreaks._numerics.long_run import long_run_variance
from skbreaks._numerics.statistics.loss_shifts import shift_statistics, sum_deviations
from tests.evaluation._loss_stability.reference import ud_max

SERIES = st.builds(
    lambda seed, n, rho: lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=n)),
    st.integers(0, 2**32),
    st.integers(20, 40),
    st.floats(-1, 1),
)


@given(SERIES, st.integers(0, 10), st.integers(1, 3), st.booleans())
def test_statistic_equals_the_reference(series, first, max_breaks, robust):
    value, dates = np.empty(1), np.zeros((1, max_breaks), np.int64)
    bounds = np.array([first]), np.array([(len(series) - first) // 5])
    shift_statistics(series[None], *bounds, len(series), robust, value, dates)
    expected, breaks = ud_max(series[first:], max_breaks, 0.2, robust)
    assert value[0] == pytest.approx(expected)
    assert (dates[dates > 0] - first).tolist() == list(breaks)


@given(SERIES, st.sampled_from([1e-200, 1.0, 1e200]))
def test_deviation_is_that_of_the_long_run_variance(series, scale):
    out, weights = np.empty(1), np.linspace(-2, 1, len(series))
    sum_deviations(series[None] * scale, weights[None], True, out)
    terms = weights * (series - series.mean())
    expected = long_run_variance(terms - terms.mean(), demean=False)
    assert out[0] / scale == pytest.approx(np.sqrt(len(series) * expected))


def test_a_bandwidth_beyond_the_series_is_handled():
    series, out = np.sin(np.linspace(0, 2 * np.pi, 12)) + np.arange(12) % 2 * 40, np.empty(1)
    sum_deviations(series[None], np.ones((1, 12)), True, out)
    expected = long_run_variance(series - series.mean(), demean=False)
    assert out[0] ** 2 == pytest.approx(12 * expected)
