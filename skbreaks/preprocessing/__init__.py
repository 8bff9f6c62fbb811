"""Lags and transformers."""

from skbreaks.preprocessing._lags import make_lagged, next_features

__all__ = ["make_lagged", "next_features"]
