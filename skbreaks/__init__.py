"""Forecasting when the world changes, with scikit-learn objects."""

from skbreaks._base.result import TestResult
from skbreaks.detection import BaiPerron
from skbreaks.evaluation import backtest
from skbreaks.forecasting import BreakAwareRegressor, ForecastCombiner
from skbreaks.forecasting._density import DensityRegressor
from skbreaks.preprocessing import make_lagged

__version__ = "0.1.0"

__all__ = [
    "BaiPerron",
    "BreakAwareRegressor",
    "DensityRegressor",
    "ForecastCombiner",
    "TestResult",
    "backtest",
    "make_lagged",
]
