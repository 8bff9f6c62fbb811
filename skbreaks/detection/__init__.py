"""Break dates, and tests on coefficients."""

from skbreaks.detection._bai_perron import BaiPerron
from skbreaks.detection._forecast_break import forecast_break_test

__all__ = ["BaiPerron", "forecast_break_test"]
