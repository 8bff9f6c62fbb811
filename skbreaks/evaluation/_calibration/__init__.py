"""Tests of density forecasts."""
