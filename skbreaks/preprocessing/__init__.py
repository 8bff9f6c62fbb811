"""Lags and transformers."""
