"""Which rows a regressor fits on, and which rows a splitter tests on."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._display.axes import ALERT, DATA, FIT, finish, get_axes, require, time_axis
from skbreaks._time.axis import TimeAxis
from skbreaks._time.dates import format_label
from skbreaks.forecasting import BreakAwareRegressor
from skbreaks.forecasting._wrappers import inside
from skbreaks.model_selection._split import axis_to_split
from skbreaks.windows import Adaptive

_FEWEST_IN_A_LINE = 10


def plot_window_losses(model: Any, *, ax: Any = None) -> Any:
    """Draw the validation loss of each window start, for a strategy that scores starts.

    The default strategy scores a few candidates, which are drawn as points. Around an estimator
    that must be refitted, a candidate that discounts old rows is drawn at the start of the window
    with as many effective rows.

    Parameters
    ----------
    model : BreakAwareRegressor, or a Pipeline or other wrapper of one
        Fitted, with the default window, or one such as ``"cv"`` or ``"weighted"``.
    ax : matplotlib.axes.Axes, optional

    See Also
    --------
    plot_window_weights

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.plotting import plot_window_losses
    >>> ax = plot_window_losses(BreakAwareRegressor(window="cv").fit(None, load_nile()))
    """
    losses = _attribute(model, "window_losses_")
    ax, regressor = get_axes(ax), _break_aware(model)
    x, best = time_axis(ax, losses.index), losses.argmin()
    # A line would suggest that the starts between the candidates were scored too.
    is_sparse = isinstance(regressor.window_, Adaptive) or len(losses) < _FEWEST_IN_A_LINE
    style = {"linestyle": "none", "marker": "o", "markersize": 5} if is_sparse else {}
    ax.plot(x, losses.to_numpy(), color=FIT, label="validation loss", **style)
    ax.plot(x[best], losses.iloc[best], "o", color=ALERT, label="lowest")
    title = f"Loss by window start: lowest from {format_label(losses.index[best])}"
    return finish(ax, title, "mean loss", "first row of the window")


def plot_window_weights(model: Any, *, of: str = "rows", ax: Any = None) -> Any:
    """Draw where a fitted regressor's weight lies.

    Parameters
    ----------
    model : BreakAwareRegressor, or a Pipeline or other wrapper of one
        Fitted, with a strategy that does not depend on the row to forecast.
    of : {"rows", "starts"}, default="rows"
        The weight of each training row in the forecast, or that of each window start. A panel's
        rows are added up by period.
    ax : matplotlib.axes.Axes, optional

    See Also
    --------
    plot_window_losses

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.plotting import plot_window_weights
    >>> ax = plot_window_weights(BreakAwareRegressor().fit(None, load_nile()), of="starts")
    """
    check_choice("of", of, ("rows", "starts"))
    weights, model = _attribute(model, "row_weights_"), _break_aware(model)
    sample = model.__skbreaks_inside__().training.sample
    time = sample.time
    weights = time.sum_by_period(weights if time.order is None else weights[time.order])
    ax, unit = get_axes(ax), "period" if time.is_panel else "row"
    x = _place_periods(ax, time)
    if of == "rows":
        ax.fill_between(x, weights, step="mid", color=FIT, alpha=0.6, linewidth=0)
        effective = 1 / np.sum(weights**2)
        title = f"Weight of each {unit}: {effective:,.0f} effective {unit}s of {len(x):,}"
    else:
        ax.plot(x, np.zeros(len(x)), color=DATA, linewidth=0.5)
        starts = x[time.period_of(model.window_starts_)]
        ax.vlines(starts, 0, model.window_weights_, color=FIT)
        ax.plot(starts, model.window_weights_, ".", color=FIT, clip_on=False)
        title = "Weight of each window start"
    if isinstance(model.window_, Adaptive):
        shifted = model.explain(sample.for_estimator(slice(-1, None)))["level_shift_weight"].item()
        if shifted >= 0.05:
            title += f"\n{shifted:.0%} is on fits that move old {unit}s to a new level"
    ax.set_ylim(bottom=0)
    return finish(ax, title, "weight")


def plot_folds(cv: Any, X: Any, *, max_folds: int = 30, ax: Any = None) -> Any:
    """Draw a splitter's training and test rows, one line a fold.

    Parameters
    ----------
    cv : splitter
        Ours, or any of scikit-learn's.
    X : array-like of shape (n_rows,) or (n_rows, n_features)
        One series or a panel.
    max_folds : int, default=30
        With more folds than this, an even selection is drawn.
    ax : matplotlib.axes.Axes, optional

    See Also
    --------
    skbreaks.model_selection.ExpandingSplit, skbreaks.model_selection.RollingSplit

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.model_selection import RollingSplit
    >>> from skbreaks.plotting import plot_folds
    >>> plot_folds(RollingSplit(40, test_size=10), load_nile()).get_title("left")
    'RollingSplit: 6 folds'
    """
    total = cv.get_n_splits(X)
    shown = set(np.linspace(0, total - 1, check_int("max_folds", max_folds)).round().astype(int))
    folds = [(number, fold) for number, fold in enumerate(cv.split(X)) if number in shown]
    time = axis_to_split(cv, X, None, getattr(cv, "time", None))
    periods = time.to_user_order(time.period_of(np.arange(time.n_rows)))
    ax = get_axes(ax)
    x = _place_periods(ax, time)
    edges = np.r_[x, x[-1] + (x[-1] - x[-2])]
    height = 0.7 * total / len(folds)
    for number, fold in folds:
        for name, colour, part in zip(("train", "test"), (FIT, ALERT), fold, strict=True):
            used = np.unique(periods[part])
            runs = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
            spans = [(edges[run[0]], edges[run[-1] + 1] - edges[run[0]]) for run in runs]
            label = None if number else name
            ax.broken_barh(spans, (number - height / 2, height), color=colour, label=label)
    ax.invert_yaxis()
    ax.yaxis.get_major_locator().set_params(integer=True)
    count = f"{total} folds" if len(folds) == total else f"{len(folds)} of {total} folds"
    return finish(ax, f"{type(cv).__name__}: {count}", "fold")


def _place_periods(ax: Any, time: TimeAxis) -> np.ndarray:
    labels = time.labels if time.dates is None else time.dates
    return time_axis(ax, pd.RangeIndex(time.n_periods) if labels is None else labels)


def _break_aware(model: Any) -> Any:
    """The break-aware regressor that makes the model's forecasts."""
    while not isinstance(model, BreakAwareRegressor):
        if (held := inside(model)) is None or len(held.members) != 1:
            break
        model = held.members[0]
    require("model", model, BreakAwareRegressor, "a fitted BreakAwareRegressor")
    return model


def _attribute(model: Any, name: str) -> Any:
    model = _break_aware(model)
    try:
        return getattr(model, name)
    except AttributeError as error:
        raise ValueError(f"There is nothing to draw. {error}") from error
