"""The rows that a break-aware forecast rests on.

A break-aware regressor makes no claim to fit the rows that it discarded. So its in-sample loss is
that of its inner estimator on the window with most weight, cut to the effective number of rows.
"""

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skbreaks._base.limits import check_limit
from skbreaks._base.parallel import parallel_map
from skbreaks._base.sample import Sample
from skbreaks._fitting.nesting import final_step
from skbreaks._fitting.refit import fit_clone
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.forecasting._density import DensityRegressor
from skbreaks.forecasting._wrappers import chooses_windows, first_rows, on_one_window, wraps_windows

# Fast discounting leaves few effective rows, but an estimator needs some to be refitted on.
_SHORTEST_CUT = 20
REFIT_LIMIT = 1e9


def point_forecaster(estimator: Any) -> Any:
    """The estimator without a ``DensityRegressor`` around it, which changes no point forecast."""
    if isinstance(estimator, DensityRegressor):
        return point_forecaster(estimator.estimator)
    if isinstance(estimator, Pipeline) and isinstance(final_step(estimator), DensityRegressor):
        name, last = estimator.steps[-1]
        if (inner := point_forecaster(last)) is not None:
            return Pipeline([*estimator.steps[:-1], (name, inner)])
    return estimator


def inner_estimator(estimator: Any) -> Any:
    """What is fitted on each window: the estimator without its break-aware wrapper."""
    if isinstance(estimator, BreakAwareRegressor):
        return estimator.estimator
    if isinstance(estimator, Pipeline) and isinstance(final_step(estimator), BreakAwareRegressor):
        name, last = estimator.steps[-1]
        inner = inner_estimator(last)
        if inner is None:
            inner = BreakAwareRegressor(window="full", horizon=last.horizon)
        return Pipeline([*estimator.steps[:-1], (name, inner)])
    return estimator


def window_estimator(fitted: Any) -> Any:
    """``inner_estimator`` of a fitted estimator, which also sees through wrappers."""
    if wraps_windows(fitted):
        return on_one_window(fitted)
    return inner_estimator(point_forecaster(clone(fitted)))


def used_starts(fitted: Any, X: Any, n_train: int) -> np.ndarray:
    """For each row of X, the first of the training rows that its forecast rests on."""
    starts = first_rows(fitted, X, partial(_own_starts, n_train))
    return np.broadcast_to(starts, 1 if X is None else np.shape(X)[0])


def _own_starts(n_train: int, model: BreakAwareRegressor, X: Any) -> np.ndarray:
    rows = model._check_rows(X)
    chosen = model._rule.explain(rows)
    effective = np.maximum(np.round(chosen["n_effective"]), _SHORTEST_CUT).astype(np.int64)
    return np.broadcast_to(np.maximum(chosen["start"], n_train - effective), len(rows))


def used_windows(
    estimator: Any, sample: Sample, offered: Windows, n_jobs: int | None, progress: bool
) -> Windows:
    """The part of each offered window that the estimator uses. It is refitted to find out."""
    if not chooses_windows(estimator):
        return offered
    starts, stops, _ = offered.distinct
    check_limit(
        f"Refitting a break-aware regressor on {len(starts):,} windows",
        float((stops - starts).sum()),
        REFIT_LIMIT,
        "Refit less often: raise the splitter's test_size.",
    )
    forecasts = offered.rows_by_window()
    chosen = parallel_map(
        partial(_starts_in, estimator, sample),
        list(zip(starts, stops, forecasts, strict=True)),
        n_jobs=n_jobs,
        progress=progress,
    )
    order = np.argsort(np.concatenate(forecasts))
    return Windows(offered.rows, np.concatenate(chosen)[order], offered.stops)


def _starts_in(estimator: Any, sample: Sample, task: tuple[int, int, np.ndarray]) -> np.ndarray:
    start, stop, rows = task
    fitted = fit_clone(estimator, sample, start, stop)
    return start + used_starts(fitted, sample.for_estimator(rows), stop - start)
