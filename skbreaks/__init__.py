"""Forecasting when the world changes, with scikit-learn objects."""
