"""Tests of equal accuracy: Diebold and Mariano's, and Clark and West's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skbreaks._base.arguments import check_choice
from skbreaks._base.losses import Loss, get_loss, squared_error
from skbreaks._numerics.long_run import long_run_deviation
from skbreaks.evaluation._backtesting.result import Backtest
from skbreaks.evaluation._common.guards import check_backtest, check_varies, coincide, resolve_lags
from skbreaks.exceptions import InsufficientDataError

ALTERNATIVES = ("two-sided", "less", "greater")


def compare_forecasts(
    backtests: Any,
    *,
    benchmark: Any = None,
    test: str = "diebold_mariano",
    alternative: str | None = None,
    loss: str | Loss | None = None,
    kernel: str = "uniform",
    lags: int | str | None = None,
) -> pd.DataFrame:
    """Tabulate the accuracy of several forecasts, and test each against a benchmark.

    Use it to tell whether a gain over the whole test period is more than luck. To see when the gain
    came, use :func:`fluctuation_test`.

    Parameters
    ----------
    backtests : dict or list of Backtest
        Forecasts of the same rows, under their names. A list is named by position.
    benchmark : name, optional
        By default the first.
    test : {"diebold_mariano", "clark_west"}, default="diebold_mariano"
        ``"clark_west"`` is for models that nest the benchmark, under squared error. It asks whether
        their further coefficients are zero, so it can favour a model whose loss is higher.
    alternative : {"two-sided", "less", "greater"}, optional
        ``"less"`` says that the model's loss is below the benchmark's. The default is two-sided for
        Diebold-Mariano, and ``"less"`` for Clark-West.
    loss : str or callable, optional
        By default that of the backtests, which must then agree.
    kernel : {"uniform", "bartlett"}, default="uniform"
        The weights of the autocovariances. Where uniform weights give no positive variance,
        Bartlett's are used.
    lags : int or "auto", optional
        By default ``horizon - 1``. ``"auto"`` adds the cube root of the forecasts: use it, with
        ``kernel="bartlett"``, if the differences in loss persist for longer than the horizon.

    Returns
    -------
    pandas.DataFrame
        One row for each backtest: ``mean_loss``; ``relative_loss``, its ratio to the benchmark's;
        ``statistic``, which is negative where the model is better; ``pvalue``; and
        ``adjusted_pvalue``, which allows for the number of comparisons by Holm's method. The last
        three are NaN for the benchmark. Forecasts equal to the benchmark's have a p-value of 1.

    Notes
    -----
    Both statistics have the small-sample correction of Harvey, Leybourne and Newbold, and are
    referred to Student's t. The defaults are those of ``dm.test`` in R's forecast package.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.evaluation import backtest, compare_forecasts
    >>> from skbreaks.model_selection import RecursiveSplit, RollingSplit
    >>> schemes = {"all": RecursiveSplit(20), "recent": RollingSplit(20)}
    >>> runs = {name: backtest(None, None, load_nile(), cv=cv) for name, cv in schemes.items()}
    >>> compare_forecasts(runs)[["relative_loss", "pvalue"]].round(3)
            relative_loss  pvalue
    all             1.000     NaN
    recent          0.715   0.001
    """
    check_choice("test", test, ("diebold_mariano", "clark_west"))
    check_choice("kernel", kernel, ("uniform", "bartlett"))
    if alternative is None:
        alternative = "less" if test == "clark_west" else "two-sided"
    check_choice("alternative", alternative, ALTERNATIVES)
    named = _named(backtests)
    if benchmark is None:
        benchmark = next(iter(named))
    elif benchmark not in list(named):
        raise ValueError(f"benchmark must be one of the names {list(named)}; got {benchmark!r}.")
    score, horizon = check_comparable({f"backtests[{k!r}]": v for k, v in named.items()}, loss)
    if test == "clark_west" and score is not squared_error:
        raise ValueError("Clark and West's adjustment holds for loss='squared_error' alone.")
    actual, base = named[benchmark].actual.to_numpy(), named[benchmark].predictions.to_numpy()
    n_lags = horizon - 1 if lags is None else resolve_lags(lags, len(actual), horizon)

    base_losses, rows = score(actual, base), []
    for name, backtest in named.items():
        forecasts = backtest.predictions.to_numpy()
        losses = score(actual, forecasts)
        differences = losses - base_losses
        if test == "clark_west":
            differences = 2 * (actual - base) * (base - forecasts)
        if name == benchmark:
            statistic = pvalue = np.nan
        elif coincide(forecasts, base, actual):
            statistic, pvalue = 0.0, 1.0
        else:
            check_varies(f"differences in loss between {name!r} and {benchmark!r}", differences)
            statistic = _statistic(differences, horizon, kernel, n_lags)
            pvalue = _pvalue(statistic, len(actual) - 1, alternative)
        rows.append((losses.mean(), statistic, pvalue))
    if base_losses.mean() == 0:
        raise InsufficientDataError(
            f"The benchmark {benchmark!r} has no loss, so no ratio to it exists."
        )
    table = pd.DataFrame(rows, pd.Index(list(named)), ["mean_loss", "statistic", "pvalue"])
    table.insert(1, "relative_loss", table["mean_loss"] / base_losses.mean())
    table["adjusted_pvalue"] = _holm(table["pvalue"].to_numpy())
    return table


def check_comparable(named: dict[str, Any], loss: str | Loss | None) -> tuple[Loss, int]:
    """Check that backtests forecast the same rows. Return their loss and longest horizon."""
    (first_name, first), *others = ((k, check_backtest(k, v)) for k, v in named.items())
    for name, other in others:
        if not other.actual.index.equals(first.actual.index):
            raise ValueError(
                f"The backtests must forecast the same rows, but {first_name} has "
                f"{_span(first)} and {name} has {_span(other)}. Give them the same index, and "
                "splitters that start at the same row."
            )
        actual = first.actual.to_numpy()
        if not coincide(actual, other.actual.to_numpy(), actual):
            raise ValueError(f"{first_name} and {name} forecast different targets.")
        if loss is None and get_loss(other.loss) != get_loss(first.loss):
            raise ValueError(
                f"{first_name} has loss={first.loss!r} and {name} has loss={other.loss!r}. Pass "
                "loss to say which to compare them by."
            )
    horizon = max(backtest.horizon for backtest in named.values())
    return get_loss(first.loss if loss is None else loss), horizon


def _span(backtest: Backtest) -> str:
    index = backtest.actual.index
    return f"{len(index)} from {index[0]} to {index[-1]}"


def _named(backtests: Any) -> dict[Any, Any]:
    if not isinstance(backtests, Mapping | list | tuple):
        raise TypeError(
            f"backtests must be a dict or a list of Backtest; got {type(backtests).__name__}."
        )
    if len(backtests) < 2:
        raise ValueError(f"A comparison needs at least 2 backtests; got {len(backtests)}.")
    return dict(backtests if isinstance(backtests, Mapping) else enumerate(backtests))


def _statistic(differences: np.ndarray, horizon: int, kernel: str, lags: int) -> float:
    n = len(differences)
    scaled = differences / np.abs(differences).max()
    centred = scaled - scaled.mean()
    variance = 0.0
    if kernel == "uniform":
        products = sum(centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1))
        variance = (centred @ centred + 2 * products) / n
    if variance <= 1e-10 * centred.var():
        variance = long_run_deviation(centred, lags) ** 2
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    return float(scaled.mean() * np.sqrt(correction * n / variance))


def _pvalue(statistic: float, degrees: int, alternative: str) -> float:
    if alternative == "two-sided":
        return float(2 * special.stdtr(degrees, -abs(statistic)))
    return float(special.stdtr(degrees, statistic if alternative == "less" else -statistic))


def _holm(pvalues: np.ndarray) -> np.ndarray:
    order = np.argsort(pvalues)[:-1]  # the benchmark's NaN sorts last
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)
