"""Least-squares recursions and long-run variances."""
