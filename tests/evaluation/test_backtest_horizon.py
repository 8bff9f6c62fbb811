import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from skbreaks import BreakAwareRegressor, backtest
from skbreaks._base.horizon import recorded_horizon
from skbreaks.evaluation import Backtest
from skbreaks.exceptions import HorizonWarning
from skbreaks.model_selection import FixedSplit


def test_a_splitter_with_a_shorter_horizon_than_the_estimators_warns():
    model, y = make_pipeline(BreakAwareRegressor(window="full", horizon=3)), np.arange(20.0)
    with pytest.warns(HorizonWarning, match="Pass horizon=3 to the splitter"):
        backtest(model, y[:, None], y, cv=FixedSplit(10))
    assert backtest(model, y[:, None], y, cv=FixedSplit(10, horizon=3)).horizon == 3


def test_the_pits_carry_their_horizon():
    made = Backtest.from_forecasts([1, 2], [2, 1], horizon=4, pit=[0.2, 0.8])
    assert recorded_horizon(made.pit) == 4
