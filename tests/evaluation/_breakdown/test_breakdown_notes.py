import numpy as np

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.evaluation import breakdown_test
from skbreaks.model_selection import FixedSplit, RollingSplit


def test_extrapolating_a_persistent_predictor_is_noted():
    noise, y = np.random.default_rng(0).normal(size=(2, 100, 1))
    trend = np.arange(100.0)[:, None] + noise
    result = breakdown_test(backtest(None, trend, y[:, 0], cv=FixedSplit(50)))
    assert "persistent predictor" in result.notes[0]
    assert "far too small" in repr(result)
    assert not breakdown_test(backtest(None, noise, y[:, 0], cv=FixedSplit(50))).notes
    assert not breakdown_test(backtest(None, trend, y[:, 0], cv=RollingSplit(50))).notes


def test_a_window_picked_for_its_loss_is_noted():
    y = np.random.default_rng(0).normal(size=100)
    picked, pooled = (
        breakdown_test(backtest(BreakAwareRegressor(window=window), None, y, cv=FixedSplit(50)))
        for window in ("cv", "pooled")
    )
    assert "picked for its low loss" in picked.notes[0]
    assert not pooled.notes
