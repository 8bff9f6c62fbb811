"""Break dates, and tests on coefficients."""

from skbreaks.detection._bai_perron import BaiPerron

__all__ = ["BaiPerron"]
