"""Break dates, and tests on coefficients."""

from skbreaks.detection._bai_perron import BaiPerron
from skbreaks.detection._chow import ChowResult, chow_test
from skbreaks.detection._cusum import CusumResult, cusum_test
from skbreaks.detection._forecast_break import forecast_break_test
from skbreaks.detection._forecast_break_result import ForecastBreakResult
from skbreaks.detection._inference import StabilityResult
from skbreaks.detection._multiple_breaks import MultipleBreakResult, multiple_break_test
from skbreaks.detection._qll import QLLResult, qll_test
from skbreaks.detection._sup_wald import SupWaldResult, sup_wald_test

__all__ = [
    "BaiPerron",
    "ChowResult",
    "CusumResult",
    "ForecastBreakResult",
    "MultipleBreakResult",
    "QLLResult",
    "StabilityResult",
    "SupWaldResult",
    "chow_test",
    "cusum_test",
    "forecast_break_test",
    "multiple_break_test",
    "qll_test",
    "sup_wald_test",
]
