"""Correct a fitted model's forecasts from its out-of-sample errors."""
