"""Backtests, and tests of forecasts."""

from skbreaks.evaluation._autocontour import autocontour_table, autocontour_test
from skbreaks.evaluation._autocontour_result import AutocontourResult
from skbreaks.evaluation._backtest import backtest
from skbreaks.evaluation._backtest_result import Backtest
from skbreaks.evaluation._breakdown import BreakdownResult, breakdown_test
from skbreaks.evaluation._breakdown_regression import (
    BreakdownRegressionResult,
    breakdown_regression,
)
from skbreaks.evaluation._compare import compare_forecasts
from skbreaks.evaluation._diagnose import diagnose
from skbreaks.evaluation._diagnosis import Diagnosis
from skbreaks.evaluation._fluctuation import FluctuationResult, fluctuation_test
from skbreaks.evaluation._loss_stability import loss_stability_test
from skbreaks.evaluation._loss_stability_result import LossStabilityResult
from skbreaks.evaluation._rationality import RationalityResult, rationality_test

__all__ = [
    "AutocontourResult",
    "Backtest",
    "BreakdownRegressionResult",
    "BreakdownResult",
    "Diagnosis",
    "FluctuationResult",
    "LossStabilityResult",
    "RationalityResult",
    "autocontour_table",
    "autocontour_test",
    "backtest",
    "breakdown_regression",
    "breakdown_test",
    "compare_forecasts",
    "diagnose",
    "fluctuation_test",
    "loss_stability_test",
    "rationality_test",
]
