"""Giacomini and Rossi's tests: forecast breakdown and rationality."""

from skbreaks.evaluation._breakdown.breakdown import BreakdownResult, breakdown_test

__all__ = ["BreakdownResult", "breakdown_test"]  # older pickles look for them here
