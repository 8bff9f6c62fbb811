"""What the pictures share: the axes, dates along them, plain text and colours."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.extras import import_extra
from skbreaks._time.index import holds_dates
from skbreaks._time.placing import as_timestamps

DATA, FIT, ALERT = "0.55", "C0", "C3"


def get_axes(ax: Any, size: tuple[float, float] = (8.0, 3.6)) -> Any:
    """The user's Axes, or those of a new figure."""
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "plot", "Plotting")
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def plain(text: object) -> str:
    """Text that matplotlib will not read as a formula."""
    return str(text).replace("$", r"\$")


def time_axis(ax: Any, index: pd.Index) -> np.ndarray:
    """Set up the x axis for these row labels, and return each row's place on it."""
    if isinstance(index, pd.MultiIndex):
        index = index.to_flat_index()
    elif isinstance(index, pd.TimedeltaIndex):
        pass  # matplotlib has no axis for durations, so they are shown as text
    elif holds_dates(index):
        dates = import_extra("matplotlib.dates", "plot", "Plotting")
        ax.xaxis_date()
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
        return as_timestamps(index).tz_localize(None).to_numpy()
    ax.xaxis.get_major_locator().set_params(integer=True)
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return index.to_numpy(dtype=np.float64)
    ax.xaxis.set_major_formatter(lambda x, _: plain(index[int(x)]) if 0 <= x < len(index) else "")
    return np.arange(len(index))


def finish(ax: Any, title: str, ylabel: object, xlabel: str = "") -> Any:
    """Label the Axes, and return them."""
    ax.set_title(plain(title), loc="left", fontsize="medium", wrap=True)
    ax.set(xlabel=xlabel, ylabel=plain(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(fontsize="small", framealpha=0.85, edgecolor="none")
    return ax


def require(name: str, value: Any, kind: type | tuple[type, ...], source: str) -> None:
    """Refuse an argument that the picture cannot draw."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {source}; got {type(value).__name__}.")
