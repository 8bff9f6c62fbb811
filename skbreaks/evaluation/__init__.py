"""Backtests, and tests of forecasts."""
