"""A series with its breaks."""

from typing import Any

from skbreaks._display.axes import require
from skbreaks.detection import BaiPerron


def plot_breaks(dating: BaiPerron, *, level: float = 0.95, ax: Any = None) -> Any:
    """Draw a series, its fit in each regime, and the breaks with their confidence intervals.

    Parameters
    ----------
    dating : BaiPerron
        Fitted.
    level : float, default=0.95
    ax : matplotlib.axes.Axes, optional

    See Also
    --------
    skbreaks.detection.BaiPerron

    Examples
    --------
    >>> from skbreaks import BaiPerron
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.plotting import plot_breaks
    >>> plot_breaks(BaiPerron().fit(None, load_nile())).get_title("left")
    'Breaks: 1899'
    """
    require("dating", dating, BaiPerron, "a fitted BaiPerron")
    return dating.plot(ax, level=level)
