"""Losses and surprise losses over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from skbreaks.evaluation import Backtest
from skbreaks.evaluation._breakdown import BreakdownResult
from skbreaks.evaluation._breakdown_regression import BreakdownRegressionResult
from skbreaks.evaluation._compare import check_comparable
from skbreaks.evaluation._loss_stability_result import LossStabilityResult
from skbreaks.plotting._axes import ALERT, DATA, FIT, finish, get_axes, plain, require, time_axis
from skbreaks.plotting._tests import headline


def plot_backtest(backtest: Backtest, *, ax: Any = None) -> Any:
    """Draw a backtest's losses, their moving mean, and the loss on the training windows.

    Examples
    --------
    >>> from skbreaks import backtest
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.model_selection import RecursiveSplit
    >>> from skbreaks.plotting import plot_backtest
    >>> ax = plot_backtest(backtest(None, None, load_nile(), cv=RecursiveSplit(20)))
    """
    require("backtest", backtest, Backtest, "a Backtest")
    ax, losses = get_axes(ax), backtest.losses
    x, span = time_axis(ax, losses.index), max(len(losses) // 8, 1)
    ax.plot(x, losses.to_numpy(), color=DATA, linewidth=1, label="out of sample")
    ax.plot(x, losses.rolling(span).mean().to_numpy(), color=FIT, label=f"mean of the last {span}")
    if backtest.in_sample_losses is not None:
        ax.plot(x, backtest.in_sample_losses.to_numpy(), "--", color=ALERT, label="in sample")
    return finish(ax, f"Backtest: mean loss {losses.mean():.4g}", "loss")


def plot_comparison(
    backtests: Mapping[Any, Backtest], *, benchmark: Any = None, ax: Any = None
) -> Any:
    """Draw the loss that each forecast has saved over a benchmark, cumulated over time.

    Parameters
    ----------
    backtests : dict
        Name to Backtest, all of the same rows.
    benchmark : name, optional
        The default is the first.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor, backtest
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.model_selection import RecursiveSplit
    >>> from skbreaks.plotting import plot_comparison
    >>> models = {name: BreakAwareRegressor(window=name) for name in ("full", "pooled")}
    >>> cv = RecursiveSplit(20)
    >>> ax = plot_comparison({k: backtest(m, None, load_nile(), cv=cv) for k, m in models.items()})
    """
    require("backtests", backtests, Mapping, "a dict from names to Backtest")
    benchmark = next(iter(backtests), None) if benchmark is None else benchmark
    if benchmark not in backtests:
        raise ValueError(f"benchmark must be one of {list(backtests)}; got {benchmark!r}.")
    check_comparable({repr(name): each for name, each in backtests.items()}, None)
    ax, base = get_axes(ax), backtests[benchmark].losses
    x = time_axis(ax, base.index)
    for name, each in backtests.items():
        style = {"color": DATA, "linewidth": 1} if name == benchmark else {}
        # The space keeps a name that starts with an underscore in the legend.
        ax.plot(x, (base - each.losses).to_numpy().cumsum(), label=f" {plain(name)}", **style)
    return finish(ax, f"Loss saved over {benchmark}: a rising line is better", "cumulative saving")


def plot_surprise(result: BreakdownResult | BreakdownRegressionResult, *, ax: Any = None) -> Any:
    """Draw the surprise losses with what is expected of them, and its one-sided confidence band.

    Where the band lies above zero, the forecasts do significantly worse than the fit promised.

    Parameters
    ----------
    result : TestResult
        From ``breakdown_test`` or ``breakdown_regression``.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> from skbreaks import backtest
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.evaluation import breakdown_test
    >>> from skbreaks.model_selection import FixedSplit
    >>> from skbreaks.plotting import plot_surprise
    >>> ax = plot_surprise(breakdown_test(backtest(None, None, load_nile(), cv=FixedSplit(28))))
    """
    if isinstance(result, BreakdownRegressionResult):
        expected, lower = result.band["expected"].to_numpy(), result.band["lower"].to_numpy()
        level = 1 - result.alpha
    else:
        require("result", result, BreakdownResult, "from breakdown_test or breakdown_regression")
        expected = np.full(len(result.surprise_losses), result.surprise_losses.mean())
        lower, level = expected - stats.norm.ppf(0.95) * result.standard_error, 0.95
    ax = get_axes(ax)
    x = time_axis(ax, result.surprise_losses.index)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.plot(x, result.surprise_losses.to_numpy(), color=DATA, linewidth=1, label="surprise loss")
    ax.plot(x, expected, color=FIT, label="expected")
    label = f"down to its {level * 100:g}% lower bound"
    ax.fill_between(x, lower, expected, color=FIT, alpha=0.25, linewidth=0, label=label)
    return finish(ax, headline(result), "loss less in-sample loss")


def plot_loss_stability(result: Any, *, ax: Any = None) -> Any:
    """Draw the losses that ``loss_stability_test`` examined, with each regime's mean.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.evaluation import loss_stability_test
    >>> from skbreaks.plotting import plot_loss_stability
    >>> ax = plot_loss_stability(loss_stability_test(None, None, load_nile(), n_resamples=19))
    """
    require("result", result, LossStabilityResult, "from loss_stability_test")
    ax = get_axes(ax)
    x = time_axis(ax, result.losses.index)
    means = np.repeat(result.regimes["mean_loss"].to_numpy(), result.regimes["n_losses"])
    ax.plot(x, result.losses.to_numpy(), color=DATA, linewidth=1, label="loss")
    ax.step(x, means, where="post", color=FIT, label="regime mean")
    return finish(ax, headline(result), "loss")
