"""Perron and Yamamoto's tests for changes in forecast performance."""

from skbreaks.evaluation._loss_stability.loss_stability import loss_stability_test

__all__ = ["loss_stability_test"]  # older pickles look for them here
