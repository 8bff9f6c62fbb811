"""The regressors."""

from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.forecasting._combiner import ForecastCombiner
from skbreaks.forecasting._corrector.estimator import ForecastCorrector
from skbreaks.forecasting._density import DensityRegressor

__all__ = ["BreakAwareRegressor", "DensityRegressor", "ForecastCombiner", "ForecastCorrector"]
