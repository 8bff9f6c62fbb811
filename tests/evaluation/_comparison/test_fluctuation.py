import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skbreaks.evaluation import Backtest
from skbreaks.evaluation._comparison.compare import compare_forecasts
from skbreaks.evaluation._comparison.fluctuation import fluctuation_test
from tests.evaluation._breakdown.reference import hac


def pair(rng, n=200, swing=0.0, index=None):
    """The first forecast is better by ``swing`` in the first half, and worse in the second."""
    errors = rng.normal(size=(2, n))
    errors[0, n // 2 :] *= 1 + swing
    errors[1, : n // 2] *= 1 + swing
    return [Backtest.from_forecasts(pd.Series(0.0, index or range(n)), e) for e in errors]


def test_equals_its_definition():
    quarters = list(pd.period_range("2000Q1", periods=60, freq="Q"))
    a, b = pair(np.random.default_rng(0), 60, 1.0, quarters)
    d = (a.losses - b.losses).to_numpy()
    deviation = np.sqrt(hac(d - d.mean(), d - d.mean(), 2) / 60)
    path = np.array([np.sqrt(18) * d[j : j + 18].mean() / deviation for j in range(43)])
    result, peak = fluctuation_test(a, b, lags=2), np.abs(path).argmax()
    assert_allclose(result.path, path)
    assert list(result.path.index) == quarters[17:]
    assert result.statistic == pytest.approx(np.abs(path).max())
    assert (result.peak_start, result.peak_end) == (quarters[peak], quarters[peak + 17])
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    less = fluctuation_test(a, b, lags=2, alternative="less")
    assert less.statistic == pytest.approx(-path.min())
    assert less.pvalue == fluctuation_test(b, a, lags=2, alternative="greater").pvalue
    assert less.critical_values[0.05] < result.critical_values[0.05]


def test_critical_value_is_near_the_published_one():
    result = fluctuation_test(*pair(np.random.default_rng(0), 1000))
    assert result.critical_values[0.05] == pytest.approx(3.012, rel=0.03)


def test_size():
    rng = np.random.default_rng(0)
    size = np.mean([fluctuation_test(*pair(rng)).pvalue < 0.05 for _ in range(400)])
    assert abs(size - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 400)


def test_finds_a_reversal_that_the_overall_comparison_misses():
    rng = np.random.default_rng(0)
    pairs = [pair(rng, swing=1.0) for _ in range(20)]
    assert np.mean([fluctuation_test(*runs).pvalue < 0.05 for runs in pairs]) > 0.8
    assert np.mean([compare_forecasts(runs).loc[1, "pvalue"] < 0.05 for runs in pairs]) < 0.25


def test_errors_name_their_cause():
    a, b = pair(np.random.default_rng(0), 40)
    for window in (4, 40):
        with pytest.raises(ValueError, match=f"holds {window} of the 40 forecasts"):
            fluctuation_test(a, b, window=window)
    with pytest.raises(ValueError, match="have the same losses"):
        fluctuation_test(a, a)
    with pytest.raises(ValueError, match="differences in loss are constant"):
        fluctuation_test(*(Backtest.from_forecasts(a.actual, a.actual + gap) for gap in (1, 2)))
