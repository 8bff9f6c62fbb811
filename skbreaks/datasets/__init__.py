"""Bundled series, a reader for FRED files, and simulated data."""

from skbreaks.datasets._bundled import load_chicago_transit, load_nile, load_us_macro
from skbreaks.datasets._fred import read_fred_md
from skbreaks.datasets._simulated import make_break_regression

__all__ = [
    "load_chicago_transit",
    "load_nile",
    "load_us_macro",
    "make_break_regression",
    "read_fred_md",
]
