"""The plots that results draw of themselves, from Series and arrays."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._display.axes import ALERT, DATA, FIT, finish, get_axes, plain, time_axis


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
    ax.plot(x, actual.to_numpy(), color=DATA, linewidth=1, label="actual")
    for number, rows in enumerate(np.split(np.arange(len(x)), breaks)):
        ax.plot(x[rows], fitted[rows], color=FIT, label=None if number else "fitted")
    for number, at in enumerate(breaks):
        ax.axvline(x[at], color=ALERT, linewidth=1, label=None if number else "break")
    for number, bounds in enumerate(intervals[["lower", "upper"]].dropna().to_numpy(np.int64)):
        label = None if number else f"{level * 100:g}% interval"
        ax.axvspan(*x[bounds], color=ALERT, alpha=0.12, linewidth=0, label=label)
    dates = ", ".join(map(str, actual.index[breaks]))
    return finish(ax, f"Breaks: {dates or 'none'}", actual.name or "target")


def draw_losses(ax: Any, losses: pd.Series, in_sample: pd.Series | None) -> Any:
    """Losses, their moving mean, and the loss on the training windows."""
    ax = get_axes(ax)
    x, span = time_axis(ax, losses.index), max(len(losses) // 8, 1)
    ax.plot(x, losses.to_numpy(), color=DATA, linewidth=1, label="out of sample")
    ax.plot(x, losses.rolling(span).mean().to_numpy(), color=FIT, label=f"mean of the last {span}")
    if in_sample is not None:
        ax.plot(x, in_sample.to_numpy(), "--", color=ALERT, label="in sample")
    return finish(ax, f"Backtest: mean loss {losses.mean():.4g}", "loss")


def draw_savings(ax: Any, losses: Mapping[Any, pd.Series], benchmark: Any) -> Any:
    """The benchmark's loss less each forecast's, cumulated."""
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
    """Surprise losses, and a ``band`` from its ``expected`` down to its ``lower`` column."""
    ax, (expected, lower) = get_axes(ax), band[["expected", "lower"]].to_numpy().T
    x = time_axis(ax, surprises.index)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.plot(x, surprises.to_numpy(), color=DATA, linewidth=1, label="surprise loss")
    ax.plot(x, expected, color=FIT, label="expected")
    label = f"down to its {level * 100:g}% lower bound"
    ax.fill_between(x, lower, expected, color=FIT, alpha=0.25, linewidth=0, label=label)
    return finish(ax, title, "loss less in-sample loss")


def draw_regimes(ax: Any, title: str, losses: pd.Series, means: np.ndarray) -> Any:
    """Losses, and the mean of each one's regime."""
    ax = get_axes(ax)
    x = time_axis(ax, losses.index)
    ax.plot(x, losses.to_numpy(), color=DATA, linewidth=1, label="loss")
    ax.step(x, means, where="post", color=FIT, label="regime mean")
    return finish(ax, title, "loss")
