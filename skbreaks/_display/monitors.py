"""The plots of the monitors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._display.axes import ALERT, DATA, FIT, finish, get_axes, time_axis


def draw_errors(
    ax: Any, title: str, table: pd.DataFrame, band: np.ndarray, marks: np.ndarray
) -> Any:
    """Each period's ``error``, and a panel's ``size``, with the history's usual range.

    ``marks`` has the position of the first watched period, and then those of a change and an alarm.
    """
    ax, first = get_axes(ax), marks[0]
    x, errors = time_axis(ax, table.index), table["error"].to_numpy()
    ax.axhspan(*band, color=DATA, alpha=0.2, linewidth=0, label="90% of the history")
    ax.axhline(0, color="black", linewidth=0.6)
    if first:
        ax.plot(x[:first], errors[:first], color=DATA, linewidth=1, label="history")
    if first < len(x):
        marker = "." if len(x) - first < 10 else None
        ax.plot(x[first:], errors[first:], color=FIT, linewidth=1, marker=marker, label="watched")
    if "size" in table:
        ax.plot(x, table["size"].to_numpy(), color="C1", linewidth=1, label="mean absolute error")
    _mark_alarm(ax, x, marks[1:])
    return finish(ax, title, "mean error" if "size" in table else "error (actual less forecast)")


def draw_process(
    ax: Any, title: str, process: pd.Series, boundary: np.ndarray, marks: Sequence[Any]
) -> Any:
    """A process between its boundaries. ``marks`` has the positions of a change and an alarm."""
    ax = get_axes(ax)
    x = time_axis(ax, process.index)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.plot(x, process.to_numpy(), color=FIT, marker="." if len(x) < 10 else None, label="process")
    for sign, label in ((1, "boundary"), (-1, None)):
        ax.plot(x, sign * boundary, "--", color=ALERT, linewidth=1, label=label)
    _mark_alarm(ax, x, marks)
    return finish(ax, title, f"{process.name} of residuals")


def _mark_alarm(ax: Any, x: np.ndarray, marks: Any) -> None:
    if len(marks):
        change, alarm = x[list(marks)]
        ax.axvspan(change, alarm, color=ALERT, alpha=0.15, linewidth=0, label="since the change")
        ax.axvline(alarm, color=ALERT, linewidth=1, label="alarm")
