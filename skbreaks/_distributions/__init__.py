"""Null distributions of the tests, and the generators of their tables."""
