"""Tests of equal accuracy: Diebold and Mariano's, and Clark and West's."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skbreaks._base.arguments import check_choice
from skbreaks._base.losses import Loss, squared_error
from skbreaks._numerics.long_run import long_run_deviation
from skbreaks.evaluation._common.guards import (
    is_constant,
    resolve_lags,
)
from skbreaks.evaluation._comparison.losses import Comparison, named_backtests
from skbreaks.exceptions import InsufficientDataError, SkbreaksWarning, warn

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
        Forecasts of the same rows, under their names. A list is named by position. A panel's losses
        are averaged by period.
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
        three are NaN for the benchmark. A forecast with the benchmark's losses has a p-value of 1.

    See Also
    --------
    model_confidence_set : Find the best forecasts when none is the benchmark.
    fluctuation_test : Find when one forecast was the better.

    Notes
    -----
    Both statistics have the small-sample correction of Harvey, Leybourne and Newbold, and are
    referred to Student's t. The defaults are those of ``dm.test`` in R's forecast package.

    References
    ----------
    Diebold and Mariano (1995). Comparing predictive accuracy. *Journal of Business and Economic
    Statistics* 13.

    Harvey, Leybourne and Newbold (1997). Testing the equality of prediction mean squared errors.
    *International Journal of Forecasting* 13.

    Clark and West (2007). Approximately normal tests for equal predictive accuracy in nested
    models. *Journal of Econometrics* 138.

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
    named = named_backtests(backtests)
    if benchmark is None:
        benchmark = next(iter(named))
    elif benchmark not in list(named):
        raise ValueError(f"benchmark must be one of the names {list(named)}; got {benchmark!r}.")
    compared = Comparison.of({f"backtests[{k!r}]": v for k, v in named.items()}, loss)
    if test == "clark_west" and compared.loss is not squared_error:
        raise ValueError("Clark and West's adjustment holds for loss='squared_error' alone.")
    if test == "clark_west" and any(each.update for each in named.values()):
        warn(
            "Clark and West's theory does not cover updates between refits: a model can then gain "
            "by learning sooner, with no further predictor. Use the default test.",
            SkbreaksWarning,
        )
    base, horizon, n_periods = list(named).index(benchmark), compared.horizon, len(compared.labels)
    n_lags = horizon - 1 if lags is None else resolve_lags(lags, n_periods, horizon)
    means = compared.losses.mean(axis=1)
    if means[base] == 0:
        raise InsufficientDataError(
            f"The benchmark {benchmark!r} has no loss, so no ratio to it exists."
        )

    statistics, pvalues = np.zeros(len(named)), np.ones(len(named))
    statistics[base] = pvalues[base] = np.nan
    for one in range(len(named)):
        if not compared.is_tie(one, base):
            differences = _differences(compared, one, base, test)
            statistics[one] = _statistic(differences, horizon, kernel, n_lags)
            pvalues[one] = _pvalue(statistics[one], n_periods - 1, alternative)
    columns = {"mean_loss": means, "relative_loss": means / means[base], "statistic": statistics}
    table = pd.DataFrame(columns | {"pvalue": pvalues}, pd.Index(list(named)))
    table["adjusted_pvalue"] = _holm(table["pvalue"].to_numpy())
    return table


def _differences(compared: Comparison, one: int, base: int, test: str) -> np.ndarray:
    if test == "diebold_mariano":
        return compared.losses[one] - compared.losses[base]
    own, benchmark = compared.forecasts[[one, base]]
    return compared.time.mean_by_period(2 * (compared.actual - benchmark) * (benchmark - own))


def _statistic(differences: np.ndarray, horizon: int, kernel: str, lags: int) -> float:
    if is_constant(differences):
        return float(np.copysign(np.inf, differences[0])) if differences.any() else 0.0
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
