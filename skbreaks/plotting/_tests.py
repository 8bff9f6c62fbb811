"""A test's path against its critical value."""

from typing import Any

from skbreaks._display.axes import require
from skbreaks._display.result import TestResult, draw_test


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

    See Also
    --------
    skbreaks.detection.sup_wald_test
    skbreaks.detection.cusum_test
    skbreaks.evaluation.fluctuation_test

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.detection import sup_wald_test
    >>> from skbreaks.plotting import plot_test
    >>> ax = plot_test(sup_wald_test(None, load_nile()))
    """
    require("result", result, TestResult, "the result of a test")
    return draw_test(result, alpha, ax)
