"""A series with its breaks."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks.detection import BaiPerron
from skbreaks.plotting._axes import ALERT, DATA, FIT, finish, get_axes, require, time_axis


def plot_breaks(dating: BaiPerron, *, level: float = 0.95, ax: Any = None) -> Any:
    """Draw a series, its fit in each regime, and the breaks with their confidence intervals.

    Parameters
    ----------
    dating : BaiPerron
        Fitted.
    level : float, default=0.95
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> from skbreaks import BaiPerron
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.plotting import plot_breaks
    >>> plot_breaks(BaiPerron().fit(None, load_nile())).get_title("left")
    'Breaks: 1899'
    """
    require("dating", dating, BaiPerron, "a fitted BaiPerron")
    intervals = dating.confidence_intervals(level)
    design, partition = dating._refit(None)
    ax, n = get_axes(ax), len(design)
    x = time_axis(ax, pd.RangeIndex(n) if dating._index is None else dating._index)
    ax.plot(x, design.data[:, -1], color=DATA, linewidth=1, label="actual")
    fitted = partition.fitted_values(design.data)
    for number, rows in enumerate(partition.regimes(n)):
        ax.plot(x[rows], fitted[rows], color=FIT, label=None if number else "fitted")
    for number, at in enumerate(dating.breaks_):
        ax.axvline(x[at], color=ALERT, linewidth=1, label=None if number else "break")
    for number, bounds in enumerate(intervals[["lower", "upper"]].dropna().to_numpy(np.int64)):
        label = None if number else f"{level * 100:g}% interval"
        ax.axvspan(*x[bounds], color=ALERT, alpha=0.12, linewidth=0, label=label)
    dates = ", ".join(map(str, dating.break_labels_))
    return finish(ax, f"Breaks: {dates or 'none'}", dating._target_name or "target")
