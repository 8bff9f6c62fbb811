"""What the plots share: the axes, dates along them, their range, plain text and colours."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.extras import import_extra
from skbreaks._display.text import format_number
from skbreaks._time.dates import as_timestamps, format_label
from skbreaks._time.levels import row_dates

DATA, FIT, ALERT = "0.55", "C0", "C3"

# Beyond so many points a line has no room to go up and down, and becomes a solid band.
DENSE = 400

# The height of a line of labels under the Axes, and the width of a letter in the legend.
_LINE_POINTS, _LETTER_POINTS = 16, 3.4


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
    """Set up the x axis for these labels, and return each one's place on it."""
    dates = row_dates(index)
    # matplotlib has no axis for durations, so they are shown as text.
    if isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex):
        module = import_extra("matplotlib.dates", "plot", "Plotting")
        ax.xaxis_date()
        ax.xaxis.set_major_locator(locator := module.AutoDateLocator(minticks=4, maxticks=9))
        ax.xaxis.set_major_formatter(module.ConciseDateFormatter(locator))
        return as_timestamps(dates).tz_localize(None).to_numpy()
    ax.xaxis.get_major_locator().set_params(integer=True)
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return index.to_numpy(dtype=np.float64)
    ax.xaxis.set_major_formatter(
        lambda x, _: plain(format_label(index[int(x)])) if 0 <= x < len(index) else ""
    )
    return np.arange(len(index))


def draw_data(ax: Any, x: np.ndarray, values: np.ndarray, label: str, **style: Any) -> None:
    """A series in grey: a line, or dots where a line would be too dense to read."""
    if len(x) > DENSE:
        style = {"linestyle": "none", "marker": ".", "markersize": 3, "markeredgewidth": 0} | style
    ax.plot(x, values, **{"color": DATA, "linewidth": 1, "label": label} | style)


def fit_range(ax: Any, x: np.ndarray, values: np.ndarray, *kept: Any) -> None:
    """Stop a few spikes from flattening the rest: end the y axis before them, and mark them.

    All of ``kept`` stays in view, and so do at least 96% of the ``values``.
    """
    low, high = np.nanquantile(values, [0.02, 0.98], method="nearest")
    shown = np.concatenate([[low, high], *map(np.ravel, kept)])
    low, high = np.nanmin(shown), np.nanmax(shown)
    span = high - low
    if not span > 0:
        return
    inside = values[(values >= low - span / 2) & (values <= high + span / 2)]
    limits = [min(low, inside.min()) - 0.05 * span, max(high, inside.max()) + 0.05 * span]
    if np.ptp(ax.get_ylim()) < 2 * np.ptp(limits):
        return
    for limit, beyond, marker, where in (
        (limits[0], values < limits[0], "v", "below the axis, down"),
        (limits[1], values > limits[1], "^", "above the axis, up"),
    ):
        if beyond.any():
            furthest = values[beyond][np.abs(values[beyond] - limit).argmax()]
            label = f"{beyond.sum()} {where} to {format_number(furthest)}"
            marks = x[beyond], np.full(beyond.sum(), limit)
            ax.plot(*marks, marker, color="0.2", markersize=4, clip_on=False, label=label)
    ax.set_ylim(limits)


def finish(ax: Any, title: str, ylabel: object, xlabel: str = "") -> Any:
    """Label the Axes, and return them."""
    ax.set_title(plain(title), loc="left", fontsize="medium", wrap=True)
    ax.set(xlabel=xlabel, ylabel=plain(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    if 1e4 <= np.abs(ax.get_ylim()).max() < 1e8 and np.ptp(ax.get_ylim()) > 100:
        ax.yaxis.set_major_formatter("{x:,.0f}")
    if len(labels := ax.get_legend_handles_labels()[1]) > 1:
        ax.legend(fontsize="small", framealpha=0.85, edgecolor="none", **_legend_place(ax, labels))
    return ax


def _legend_place(ax: Any, labels: list[str]) -> dict[str, Any]:
    """Below the Axes, where it hides nothing, if the figure's layout will make room there."""
    figure = ax.figure.figure
    if figure.get_layout_engine() is None:
        return {}
    transforms = import_extra("matplotlib.transforms", "plot", "Plotting")
    drop = _LINE_POINTS * (2 if ax.get_xlabel() else 1)
    below = transforms.offset_copy(ax.transAxes, figure, y=-drop, units="points")
    room = 72 * ax.get_position(original=True).width * figure.get_figwidth()
    lengths = [len(label) for label in labels]
    fitting = int(room / (_LETTER_POINTS * ((np.mean(lengths) + max(lengths)) / 2 + 10)))
    columns = min(max(fitting, 1), len(labels))
    anchor = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    return {"loc": "upper center", "ncols": columns, "columnspacing": 1.2, **anchor}


def require(name: str, value: Any, kind: type | tuple[type, ...], source: str) -> None:
    """Reject an argument that the plot cannot draw."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {source}; got {type(value).__name__}.")
