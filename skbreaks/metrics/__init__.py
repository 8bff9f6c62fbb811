"""Losses, scores and scikit-learn scorers."""
