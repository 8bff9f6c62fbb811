"""The plots that results draw of themselves, from Series and arrays."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._display.axes import (
    ALERT,
    DATA,
    DENSE,
    FIT,
    draw_data,
    finish,
    fit_range,
    get_axes,
    plain,
    time_axis,
)
from skbreaks._display.text import format_number
from skbreaks._time.dates import as_timestamps, format_label
from skbreaks._time.levels import row_dates

_MAX_DATES_IN_TITLE = 6


def draw_path(
    ax: Any,
    title: str,
    path: pd.Series,
    statistic: float,
    critical: float,
    signs: list[int],
    alpha: float,
) -> Any:
    """A statistic's path, and its critical value with each of the ``signs``."""
    ax = get_axes(ax)
    marker = "o" if len(path) < 20 else None
    ax.plot(time_axis(ax, path.index), path.to_numpy(), color=FIT, marker=marker, label="path")
    for sign in signs:
        label = f"{alpha * 100:g}% critical value" if sign == signs[0] else None
        ax.axhline(sign * critical, color=ALERT, linestyle="--", linewidth=1, label=label)
    if not math.isclose(statistic, max((sign * path).max() for sign in signs)):
        ax.axhline(statistic, color=FIT, linestyle=":", label="statistic")
    return finish(ax, title, "statistic")


def draw_breaks(
    ax: Any, actual: pd.Series, fitted: np.ndarray, intervals: pd.DataFrame, level: float
) -> Any:
    """A series and its fit. ``intervals`` has the positions ``lower``, ``break`` and ``upper``."""
    ax, breaks = get_axes(ax), intervals["break"].to_numpy(np.int64)
    x = time_axis(ax, actual.index)
    # A fit that follows a weekly cycle covers the data, so there the data go on top.
    covers = len(x) > DENSE and np.abs(np.diff(fitted)).sum() > 20 * np.ptp(fitted)
    on_top = {"color": "0.15", "zorder": 2.5} if covers else {}
    draw_data(ax, x, actual.to_numpy(), "actual", **on_top)
    style = {"linewidth": 0.6, "alpha": 0.4} if covers else {"linewidth": 1.2}
    for number, rows in enumerate(np.split(np.arange(len(x)), breaks)):
        ax.plot(x[rows], fitted[rows], color=FIT, label=None if number else "fitted", **style)
    for number, at in enumerate(breaks):
        ax.axvline(x[at], color=ALERT, linewidth=1, zorder=3, label=None if number else "break")
    for number, bounds in enumerate(intervals[["lower", "upper"]].dropna().to_numpy(np.int64)):
        label = None if number else f"{level * 100:g}% interval"
        ax.axvspan(*x[bounds], color=ALERT, alpha=0.12, linewidth=0, label=label)
    title = f"Breaks: {', '.join(map(format_label, actual.index[breaks])) or 'none'}"
    if len(breaks) > _MAX_DATES_IN_TITLE:
        title = f"{len(breaks)} breaks"
    return finish(ax, title, actual.name or "target")


def draw_losses(ax: Any, losses: pd.Series, in_sample: pd.Series | None) -> Any:
    """Each period's loss, their moving mean, and the loss on the training windows."""
    ax = get_axes(ax)
    x, values = time_axis(ax, losses.index), losses.to_numpy()
    draw_data(ax, x, values, "out-of-sample loss")
    kept = []
    if (span := _moving_span(losses.index)) > 1:
        ax.plot(
            x, losses.rolling(span).mean().to_numpy(), color=FIT, label=f"mean of the last {span}"
        )
        # A spike lifts the mean for a whole span, so the range follows the mean without spikes.
        kept.append(losses.clip(*losses.quantile([0.02, 0.98])).rolling(span).mean().to_numpy())
    if in_sample is not None:
        ax.plot(x, in_sample.to_numpy(), "--", color=ALERT, label="in-sample loss")
        kept.append(np.nanmedian(in_sample))
    fit_range(ax, x, values, *kept)
    return finish(ax, f"Backtest: mean loss {format_number(losses.mean())}", "loss")


def draw_savings(ax: Any, losses: Mapping[Any, pd.Series], benchmark: Any) -> Any:
    """The benchmark's loss less each forecast's, cumulated over the periods."""
    ax, base = get_axes(ax), losses[benchmark]
    x = time_axis(ax, base.index)
    for name, each in losses.items():
        style = {"color": DATA, "linewidth": 1} if name == benchmark else {}
        # The space keeps a name that starts with an underscore in the legend.
        ax.plot(x, (base - each).to_numpy().cumsum(), label=f" {plain(name)}", **style)
    return finish(ax, f"Loss saved over {benchmark}: a rising line is better", "cumulative saving")


def draw_surprises(
    ax: Any, title: str, surprises: pd.Series, band: pd.DataFrame, level: float
) -> Any:
    """Surprise losses, and a ``band`` down to its column ``lower``.

    Its top is the column ``mean``, or ``expected`` for the predictions of a regression.
    """
    ax, is_mean = get_axes(ax), "mean" in band
    top, lower = band[["mean" if is_mean else "expected", "lower"]].to_numpy().T
    x, values = time_axis(ax, surprises.index), surprises.to_numpy()
    ax.axhline(0, color="black", linewidth=0.6, label="no breakdown")
    draw_data(ax, x, values, "surprise loss")
    label = "mean surprise loss" if is_mean else "predicted surprise loss"
    ax.plot(
        x, top, color=FIT, linewidth=0.6 if len(x) > DENSE and not is_mean else 1.5, label=label
    )
    label = f"down to its {level * 100:g}% lower bound"
    ax.fill_between(x, lower, top, color=FIT, alpha=0.25, linewidth=0, label=label)
    # A regression on past surprises repeats their spikes.
    fit_range(ax, x, values, 0, np.quantile([top, lower], [0.02, 0.98]))
    return finish(ax, title, "surprise loss")


def draw_regimes(ax: Any, title: str, losses: pd.Series, means: np.ndarray) -> Any:
    """Losses, and the mean of each one's regime."""
    ax = get_axes(ax)
    x, values = time_axis(ax, losses.index), losses.to_numpy()
    draw_data(ax, x, values, "loss")
    ax.step(x, means, where="post", color=FIT, label="regime mean")
    fit_range(ax, x, values, means)
    return finish(ax, title, "loss")


def _moving_span(index: pd.Index) -> int:
    """Whole weeks of daily data, else about a year of months: a longer mean draws a break late."""
    dates, most = row_dates(index), len(index) // 12
    if isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex) and most >= 7:
        step = as_timestamps(dates).to_series().diff().median()
        if step == pd.Timedelta(days=1):
            return 7 * min(most // 7, 4 * max(len(index) // 2000, 1))
    return min(most, 12 * max(len(index) // 500, 1))
