"""Pairs of PITs in their autocontours."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skbreaks._base.arguments import check_int, check_number
from skbreaks._display.axes import ALERT, DATA, FIT, finish, get_axes, plain, require
from skbreaks._time.dates import format_label
from skbreaks.evaluation._calibration.result import AutocontourResult


def plot_autocontours(
    result: AutocontourResult,
    *,
    lag: int = 1,
    contours: Sequence[float] = (0.2, 0.5, 0.8),
    ax: Any = None,
) -> Any:
    """Draw each probability integral transform (PIT) against an earlier one, in nested squares.

    The pairs in the window where the test peaks stand out. Each square is labelled with the
    fraction that it should hold, and the fraction of that window's pairs that it does hold.

    Parameters
    ----------
    result : TestResult
        From ``autocontour_test``.
    lag : int, default=1
    contours : sequence of float, default=(0.2, 0.5, 0.8)
    ax : matplotlib.axes.Axes, optional

    See Also
    --------
    skbreaks.evaluation.autocontour_test

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks.evaluation import autocontour_test
    >>> from skbreaks.plotting import plot_autocontours
    >>> ax = plot_autocontours(autocontour_test(np.random.default_rng(0).random(120)))
    """
    require("result", result, AutocontourResult, "from autocontour_test")
    if check_int("lag", lag) >= result.window:
        raise ValueError(f"lag={lag} leaves no pair in a window of {result.window} PITs.")
    levels = [check_number("Each contour", level) for level in contours]
    pit, (start, stop) = result.pit.to_numpy(), result.peak_window
    pairs, peak = np.c_[pit[:-lag], pit[lag:]], slice(start, stop - lag)
    ax = get_axes(ax, (5.0, 5.4))
    ax.scatter(
        *np.delete(pairs, peak, axis=0).T, s=10, color=DATA, linewidth=0, label="other pairs"
    )
    label = plain(f"{format_label(result.peak_start)} to {format_label(result.peak_end)}")
    ax.scatter(*pairs[peak].T, s=16, color=ALERT, linewidth=0, label=f" {label}")
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1}
    for level in levels:
        side = np.sqrt(level)
        fraction = np.mean(pairs[peak].max(axis=1) <= side)
        ax.plot([0, side, side], [side, side, 0], color=FIT, linewidth=1)
        text = f"{level:.0%} holds {fraction:.0%}"
        ax.text(0.01, side + 0.02, text, color=FIT, fontsize="small", bbox=backing)
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01), aspect="equal")
    return finish(ax, f"Autocontours at lag {lag}", "PIT", f"PIT at lag {lag}")
