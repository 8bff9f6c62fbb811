"""Plots. Each takes and returns a matplotlib Axes, and none calls ``show``."""

from skbreaks.plotting._autocontours import plot_autocontours
from skbreaks.plotting._breaks import plot_breaks
from skbreaks.plotting._losses import (
    plot_backtest,
    plot_comparison,
    plot_loss_stability,
    plot_surprise,
)
from skbreaks.plotting._tests import plot_test
from skbreaks.plotting._windows import plot_folds, plot_window_losses, plot_window_weights

__all__ = [
    "plot_autocontours",
    "plot_backtest",
    "plot_breaks",
    "plot_comparison",
    "plot_folds",
    "plot_loss_stability",
    "plot_surprise",
    "plot_test",
    "plot_window_losses",
    "plot_window_weights",
]
