"""Break dates, and tests on coefficients."""

from skbreaks.detection._bai_perron import BaiPerron
from skbreaks.detection._forecast_break import forecast_break_test
from skbreaks.detection._forecast_break_result import ForecastBreakResult

__all__ = ["BaiPerron", "ForecastBreakResult", "forecast_break_test"]
