"""A test's path against its critical value."""

import math
from typing import Any

from skbreaks._base.arguments import check_choice
from skbreaks._base.result import TestResult, format_pvalue
from skbreaks.plotting._axes import ALERT, FIT, finish, get_axes, require, time_axis


def headline(result: TestResult) -> str:
    """The test's name and p-value, as a title."""
    pvalue = format_pvalue(result.pvalue, is_bound=result.pvalue_is_bound)
    return f"{result.name}\np-value {pvalue}"


def plot_test(result: TestResult, *, alpha: float = 0.05, ax: Any = None) -> Any:
    """Draw a test's statistic at each date or window, with its critical value.

    Where the statistic is not the path's peak (an ave or exp test), it is drawn as a line too: it
    is that line, not the path, which is compared with the critical value.

    Parameters
    ----------
    result : TestResult
        One that has a ``path``.
    alpha : float, default=0.05
        A level among the result's ``critical_values``.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.detection import sup_wald_test
    >>> from skbreaks.plotting import plot_test
    >>> ax = plot_test(sup_wald_test(None, load_nile()))
    """
    require("result", result, TestResult, "the result of a test")
    path = result.path
    if path is None or path.empty:
        raise ValueError(f"{result.name} scans no dates, so it has no path to draw.")
    critical = result.critical_values[check_choice("alpha", alpha, result.critical_values)]
    ax = get_axes(ax)
    marker = "o" if len(path) < 20 else None
    ax.plot(time_axis(ax, path.index), path.to_numpy(), color=FIT, marker=marker, label="path")
    signs = {"greater": [1], "less": [-1], "two-sided": [1, -1]}[getattr(result, "side", "greater")]
    for sign in signs:
        label = f"{alpha * 100:g}% critical value" if sign == signs[0] else None
        ax.axhline(sign * critical, color=ALERT, linestyle="--", linewidth=1, label=label)
    if not math.isclose(result.statistic, max((sign * path).max() for sign in signs)):
        ax.axhline(result.statistic, color=FIT, linestyle=":", label="statistic")
    return finish(ax, headline(result), "statistic")
