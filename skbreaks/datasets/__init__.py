"""Bundled series, a reader for FRED files, and simulated data."""
