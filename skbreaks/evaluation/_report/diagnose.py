"""One call that runs the tests behind the three questions."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_int, check_share
from skbreaks._base.features import Features, check_features
from skbreaks._base.frames import is_frame
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.limits import LimitError
from skbreaks._base.losses import Loss, get_loss
from skbreaks._base.parallel import get_generator
from skbreaks._base.sample import Sample, check_sample
from skbreaks._base.sizes import resolve_end
from skbreaks._fitting import is_least_squares
from skbreaks._fitting.nesting import final_step
from skbreaks.detection._forecast_break import forecast_break_test
from skbreaks.detection._sup_wald import sup_wald_test
from skbreaks.evaluation._backtesting.backtest import backtest
from skbreaks.evaluation._breakdown.breakdown import breakdown_test
from skbreaks.evaluation._common.guards import check_enough
from skbreaks.evaluation._comparison.compare import compare_forecasts
from skbreaks.evaluation._loss_stability.loss_stability import loss_stability_test
from skbreaks.evaluation._report.diagnosis import Diagnosis
from skbreaks.exceptions import InsufficientDataError
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.model_selection._split import FixedSplit, RecursiveSplit
from skbreaks.windows._api.linear_view import LinearView
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._fixed import FullSample

_WINDOWS = ("adaptive", "pooled", "cv", "post_break", "pretest")
# The most refits in the comparison of windows, for least squares and for other estimators.
_LINEAR_REFITS, _OTHER_REFITS = 250, 5
_MAX_DATES = 1000


def diagnose(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    horizon: int = 1,
    x_next: Any = None,
    train_size: Any = 0.5,
    windows: Any = None,
    loss: str | Loss = "squared_error",
    alpha: float = 0.05,
    n_resamples: int = 199,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Diagnosis:
    """Say whether a model broke down, whether a break matters, and which rows to fit on.

    Use it as the first look at a forecasting model. It takes seconds for least squares, and some
    thousands of fits for another estimator.

    Parameters
    ----------
    estimator : regressor or None
        None is least squares. Of a ``BreakAwareRegressor``, the inner estimator is examined, and
        its window joins the comparison.
    X : array-like or None
    y : array-like
    horizon : int, default=1
    x_next : array-like, optional
        The row to forecast from, as ``next_features`` gives it. The default is the last row of X.
    train_size : int, float or label, default=0.5
        The rows before the first forecast of the breakdown test and the comparison.
    windows : list or dict, optional
        The strategies to compare with the full sample, or their names in the report to them. The
        default is adaptive, pooled, cv, post_break and pretest. They are refitted at up to 250
        origins for least squares, and at five for other estimators.
    loss : str or callable, default="squared_error"
        The test of whether a break matters always uses squared error.
    alpha : float, default=0.05
        The level of each test.
    n_resamples : int, default=199
        For the loss stability test.
    random_state : int, Generator or RandomState, default=0
    n_jobs : int, optional
    progress : bool, default=False

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.evaluation import diagnose
    >>> report = diagnose(None, None, load_nile())
    >>> report.break_matters, str(report.forecast_break.break_label)
    (True, '1899')
    """
    alpha, horizon = check_share("alpha", alpha), check_int("horizon", horizon)
    if alpha < 1 / (check_int("n_resamples", n_resamples) + 1):
        raise ValueError(f"With n_resamples={n_resamples}, no p-value can reach alpha={alpha}.")
    get_loss(loss)
    rng, strategies = get_generator(random_state), _strategies(windows)
    if isinstance(estimator, BreakAwareRegressor):
        strategies |= _strategies([estimator.window])
        estimator = estimator.estimator
    is_linear = is_least_squares(estimator)
    sample = check_sample(X, y, numeric=is_linear)
    warn_if_shorter(horizon, "diagnose", X, y)
    first = resolve_end("train_size", train_size, len(sample), sample.index)
    n_forecasts = max(len(sample) - first - horizon + 1, 0)
    check_enough(n_forecasts, horizon)
    view = LinearView.of(sample)
    row = view(_next_row(x_next, sample))
    linear = view(sample), sample.y if sample.index is None else pd.Series(sample.y, sample.index)

    work: Any = {"n_jobs": n_jobs, "progress": progress}
    block = -(-n_forecasts // (_LINEAR_REFITS if is_linear else _OTHER_REFITS))
    scheme: Any = {
        "cv": RecursiveSplit(first, horizon=horizon, test_size=block),
        "in_sample": False,
    }
    backtests = {}
    for name, window in strategies.items():
        model = BreakAwareRegressor(estimator, window=window, horizon=horizon)
        backtests[name] = backtest(model, X, y, loss=loss, **scheme, **work)
    fixed = backtest(estimator, X, y, cv=FixedSplit(first, horizon=horizon), loss=loss)
    resampling = {"n_resamples": n_resamples, "random_state": rng, **work}
    tests: dict[str, Callable[[], Any]] = {
        "loss_stability": lambda: loss_stability_test(
            estimator, X, y, horizon=horizon, loss=loss, **resampling
        ),
        "breakdown": lambda: breakdown_test(fixed, **work),
        "coefficient_break": lambda: sup_wald_test(
            *linear, cov="hc3" if horizon == 1 else "hac", max_dates=_MAX_DATES, **resampling
        ),
        "forecast_break": lambda: forecast_break_test(
            *linear, row, horizon=horizon, max_dates=_MAX_DATES
        ),
        "comparison": lambda: compare_forecasts(
            backtests, kernel="bartlett", lags="auto"
        ).sort_values("mean_loss", kind="stable"),
    }
    notes = {
        "These tests use a linear model of the numeric columns.": not is_linear,
        "The forecast is from the last row of X; pass x_next for another.": x_next is None
        and len(view.columns),
    }
    name = "least squares" if estimator is None else type(final_step(estimator)).__name__
    start, end = sample.labels([0, -1])
    return Diagnosis(
        **_attempt(tests),
        backtests=backtests,
        alpha=alpha,
        _title=f"Diagnosis of {name}: {len(sample)} rows, {start} to {end}, horizon {horizon}",
        _forecast_notes=tuple(note for note, applies in notes.items() if applies),
    )


def _strategies(windows: Any) -> dict[str, Any]:
    """The strategies by name, with the full sample first."""
    if isinstance(windows, str) or not isinstance(windows, Iterable):
        windows = _WINDOWS if windows is None else [windows]
    if not isinstance(windows, Mapping):
        windows = {str(window): window for window in windows}
    named = {"full": FullSample()} | {
        str(k): get_strategy(v, "windows") for k, v in windows.items()
    }
    if not isinstance(named["full"], FullSample):
        raise ValueError("In windows, the name 'full' is kept for the full sample.")
    return named


def _next_row(x_next: Any, sample: Sample) -> Features:
    if x_next is None:
        return sample.rows(slice(-1, None))
    if isinstance(x_next, pd.Series):
        x_next = x_next.to_frame().T.infer_objects()
    row = check_features(x_next if is_frame(x_next) else np.atleast_2d(x_next), numeric=False)
    renamed = is_frame(row.X) and is_frame(sample.X) and row.names != sample.names
    if renamed or row.X.shape != (1, sample.n_features):
        raise ValueError(
            f"x_next must be one row with the columns of X, {sample.names}; got {len(row)} "
            f"row(s) of {row.names}."
        )
    return row


def _attempt(tests: dict[str, Callable[[], Any]]) -> dict[str, Any]:
    """Each test's result, or None, and why."""
    results: dict[str, Any] = {"skipped": {}}
    for name, test in tests.items():
        try:
            results[name] = test()
        except (InsufficientDataError, LimitError) as error:
            results[name], results["skipped"][name] = None, str(error)
    return results
