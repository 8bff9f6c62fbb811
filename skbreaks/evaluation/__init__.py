"""Backtests, and tests of forecasts."""

from skbreaks.evaluation._backtesting.backtest import backtest
from skbreaks.evaluation._backtesting.result import Backtest
from skbreaks.evaluation._breakdown.breakdown import BreakdownResult, breakdown_test
from skbreaks.evaluation._breakdown.rationality import RationalityResult, rationality_test
from skbreaks.evaluation._breakdown.regression import (
    BreakdownRegressionResult,
    breakdown_regression,
)
from skbreaks.evaluation._calibration.autocontour import autocontour_table, autocontour_test
from skbreaks.evaluation._calibration.calibration import CalibrationResult, calibration_test
from skbreaks.evaluation._calibration.result import AutocontourResult
from skbreaks.evaluation._comparison.compare import compare_forecasts
from skbreaks.evaluation._comparison.confidence_set import model_confidence_set
from skbreaks.evaluation._comparison.fluctuation import FluctuationResult, fluctuation_test
from skbreaks.evaluation._loss_stability.loss_stability import loss_stability_test
from skbreaks.evaluation._loss_stability.result import LossStabilityResult
from skbreaks.evaluation._report.diagnose import diagnose
from skbreaks.evaluation._report.diagnosis import Diagnosis

__all__ = [
    "AutocontourResult",
    "Backtest",
    "BreakdownRegressionResult",
    "BreakdownResult",
    "CalibrationResult",
    "Diagnosis",
    "FluctuationResult",
    "LossStabilityResult",
    "RationalityResult",
    "autocontour_table",
    "autocontour_test",
    "backtest",
    "breakdown_regression",
    "breakdown_test",
    "calibration_test",
    "compare_forecasts",
    "diagnose",
    "fluctuation_test",
    "loss_stability_test",
    "model_confidence_set",
    "rationality_test",
]
