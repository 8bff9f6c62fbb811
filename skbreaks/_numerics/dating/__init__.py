"""Exact searches for break dates."""
