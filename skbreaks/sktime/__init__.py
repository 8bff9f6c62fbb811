"""Adapters for sktime."""
