import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from skbreaks import BreakAwareRegressor, backtest
from skbreaks._base.horizon import recorded_horizon
from skbreaks.evaluation import Backtest
from skbreaks.exceptions import HorizonWarning, SkbreaksWarning
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from skbreaks.windows import PostBreak


def test_a_splitter_with_a_shorter_horizon_than_the_estimators_warns():
    model, y = make_pipeline(BreakAwareRegressor(window="full", horizon=3)), np.arange(20.0)
    with pytest.warns(HorizonWarning, match="Pass horizon=3 to the splitter"):
        backtest(model, y[:, None], y, cv=FixedSplit(10))
    assert backtest(model, y[:, None], y, cv=FixedSplit(10, horizon=3)).horizon == 3


def test_the_pits_carry_their_horizon():
    made = Backtest.from_forecasts([1, 2], [2, 1], horizon=4, pit=[0.2, 0.8])
    assert recorded_horizon(made.pit) == 4


def test_forecasts_made_elsewhere_are_checked():
    actual = Backtest.from_forecasts([1, 2], [2, 1], horizon=4, pit=[0.2, 0.8]).pit
    with pytest.warns(HorizonWarning, match="Pass horizon=4"):
        Backtest.from_forecasts(actual, [2, 1])
    with pytest.raises(ValueError, match="between 0 and 1"):
        Backtest.from_forecasts([1, 2], [2, 1], pit=[0.2, 1.97])
    with pytest.raises(ValueError, match="predictions and pit have different indexes"):
        Backtest.from_forecasts([1, 2], pd.Series([2, 1]), pit=pd.Series([0.2, 0.8], [1, 2]))


def test_known_breaks_that_slide_with_the_window_warn():
    y = pd.Series(np.sin(np.arange(40)), pd.period_range("2000Q1", periods=40, freq="Q"))

    def run(at, cv):
        return backtest(BreakAwareRegressor(window=PostBreak([at])), None, y, cv=cv).predictions

    for at, cv in [(20, RollingSplit(30)), (0.5, RecursiveSplit(30))]:
        with pytest.warns(SkbreaksWarning, match="Give dates"):
            run(at, cv)
    np.testing.assert_allclose(run("2005Q1", RollingSplit(30)), run(20, RecursiveSplit(30)))
