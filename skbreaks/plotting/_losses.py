"""Losses and surprise losses over time."""

from collections.abc import Mapping
from typing import Any

from skbreaks._display.axes import require
from skbreaks._display.plots import draw_savings
from skbreaks.evaluation import Backtest
from skbreaks.evaluation._backtesting.result import period_means
from skbreaks.evaluation._breakdown.breakdown import BreakdownResult
from skbreaks.evaluation._breakdown.regression import BreakdownRegressionResult
from skbreaks.evaluation._comparison.losses import check_comparable
from skbreaks.evaluation._loss_stability.result import LossStabilityResult


def plot_backtest(backtest: Backtest, *, ax: Any = None) -> Any:
    """Draw a backtest's losses, their moving mean, and the loss on the training windows.

    See Also
    --------
    skbreaks.evaluation.backtest, plot_comparison

    Examples
    --------
    >>> from skbreaks import backtest
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.model_selection import RecursiveSplit
    >>> from skbreaks.plotting import plot_backtest
    >>> ax = plot_backtest(backtest(None, None, load_nile(), cv=RecursiveSplit(20)))
    """
    require("backtest", backtest, Backtest, "a Backtest")
    return backtest.plot(ax)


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

    See Also
    --------
    skbreaks.evaluation.compare_forecasts, skbreaks.evaluation.fluctuation_test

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
    losses = {name: period_means(each, each.losses) for name, each in backtests.items()}
    return draw_savings(ax, losses, benchmark)


def plot_surprise(result: BreakdownResult | BreakdownRegressionResult, *, ax: Any = None) -> Any:
    """Draw the surprise losses with their mean or their regression's fit, and its lower bound.

    A surprise loss is an out-of-sample loss less the in-sample loss. Where the one-sided band lies
    above zero, the forecasts do significantly worse than the fit did.

    Parameters
    ----------
    result : TestResult
        From ``breakdown_test`` or ``breakdown_regression``.
    ax : matplotlib.axes.Axes, optional

    See Also
    --------
    skbreaks.evaluation.breakdown_test, skbreaks.evaluation.breakdown_regression

    Examples
    --------
    >>> from skbreaks import backtest
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.evaluation import breakdown_test
    >>> from skbreaks.model_selection import FixedSplit
    >>> from skbreaks.plotting import plot_surprise
    >>> ax = plot_surprise(breakdown_test(backtest(None, None, load_nile(), cv=FixedSplit(28))))
    """
    kinds = BreakdownResult, BreakdownRegressionResult
    require("result", result, kinds, "from breakdown_test or breakdown_regression")
    return result.plot(ax)


def plot_loss_stability(result: Any, *, ax: Any = None) -> Any:
    """Draw the losses that ``loss_stability_test`` examined, with each regime's mean.

    See Also
    --------
    skbreaks.evaluation.loss_stability_test

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.evaluation import loss_stability_test
    >>> from skbreaks.plotting import plot_loss_stability
    >>> ax = plot_loss_stability(loss_stability_test(None, None, load_nile(), n_resamples=19))
    """
    require("result", result, LossStabilityResult, "from loss_stability_test")
    return result.plot(ax)
