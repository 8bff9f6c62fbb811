"""Lags and transformers."""

from skbreaks.preprocessing._lags import make_lagged, next_features
from skbreaks.preprocessing._regimes import LevelShiftAdjuster, RegimeEncoder

__all__ = ["LevelShiftAdjuster", "RegimeEncoder", "make_lagged", "next_features"]
