"""Forecasting when the world changes, with scikit-learn objects."""

from skbreaks._display.result import TestResult
from skbreaks._legacy import register_old_paths as _register_old_paths
from skbreaks.detection import BaiPerron
from skbreaks.evaluation import backtest
from skbreaks.forecasting import (
    BreakAwareRegressor,
    DensityRegressor,
    ForecastCombiner,
    ForecastCorrector,
)
from skbreaks.preprocessing import make_lagged

__version__ = "0.2.0"

__all__ = [
    "BaiPerron",
    "BreakAwareRegressor",
    "DensityRegressor",
    "ForecastCombiner",
    "ForecastCorrector",
    "TestResult",
    "backtest",
    "make_lagged",
]

_register_old_paths()
