"""The regressors."""

from skbreaks.forecasting._break_aware import BreakAwareRegressor

__all__ = ["BreakAwareRegressor"]
