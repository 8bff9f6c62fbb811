"""The rows that a break-aware forecast rests on.

A break-aware regressor makes no claim to fit the rows that it discarded. So its in-sample loss is
that of its inner estimator on the window with most weight, cut to the effective number of rows.
"""

from functools import partial
from typing import Any

import numpy as np

from skbreaks._base.folds import Folds
from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss
from skbreaks._base.parallel import parallel_map
from skbreaks._base.sample import Sample
from skbreaks._fitting import make_fitter
from skbreaks._fitting.base import Fitter
from skbreaks._fitting.refit import fit_clone
from skbreaks._fitting.weights import params_for
from skbreaks.evaluation._backtesting.absent import present_source
from skbreaks.evaluation._backtesting.result import Source
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.forecasting._wrappers import (
    chooses_windows,
    has_no_single_window,
    point_forecaster,
    used_rows,
    without_windows,
)

REFIT_LIMIT = 1e9


def window_fitter(source: Source, offered: Windows) -> tuple[Fitter, bool]:
    """The fitter of what is fitted on each used window, and whether no one window is used.

    Any choice that a wrapper makes is that of the first window.
    """
    estimator = point_forecaster(source.estimator)
    params = params_for(estimator, source.estimator, dict(source.params))
    fitted = estimator
    if chooses_windows(estimator):
        fitted = fit_clone(estimator, source.sample, offered.starts[0], offered.stops[0], params)
    inner = without_windows(fitted)
    fitter = make_fitter(inner, source.sample, fit_params=params_for(inner, estimator, params))
    return fitter, has_no_single_window(fitted)


def used_windows(source: Source, offered: Windows, n_jobs: int | None, progress: bool) -> Windows:
    """The part of each offered window that the estimator uses. It is refitted to find out."""
    estimator = point_forecaster(source.estimator)
    if not chooses_windows(estimator):
        return offered
    params = params_for(estimator, source.estimator, dict(source.params))
    starts, stops, _ = offered.distinct
    check_limit(
        f"Refitting a break-aware regressor on {len(starts):,} windows",
        float((stops - starts).sum()),
        REFIT_LIMIT,
        "Refit less often: raise the splitter's test_size.",
    )
    forecasts = offered.rows_by_window()
    chosen = parallel_map(
        partial(_starts_in, estimator, source.sample, params),
        list(zip(starts, stops, forecasts, strict=True)),
        n_jobs=n_jobs,
        progress=progress,
    )
    order = np.argsort(np.concatenate(forecasts))
    return Windows(offered.rows, np.concatenate(chosen)[order], offered.stops)


def _starts_in(estimator: Any, sample: Sample, params: dict[str, Any], task: Any) -> np.ndarray:
    """A period of a panel gets the mean start of its rows."""
    start, stop, periods = task
    fitted, rows = fit_clone(estimator, sample, start, stop, params), sample.time.rows_of(periods)
    starts = np.broadcast_to(used_rows(fitted, sample.for_estimator(rows)).starts, len(rows))
    return start + np.round(sample.time.take(rows).mean_by_period(starts)).astype(np.int64)


def cross_fitted_losses(
    source: Source, folds: Folds, horizon: int, loss: Loss, n_jobs: int | None, progress: bool
) -> np.ndarray:
    """For each forecast period, the mean cross-fitted loss on the training rows that it uses."""
    starts, stops, which = used_windows(source, Windows.of(folds), n_jobs, progress).distinct
    source, periods = present_source(source)
    starts, stops = np.searchsorted(periods, starts), np.searchsorted(periods, stops)
    check_limit(
        f"Cross-fitting {len(starts):,} windows",
        float((stops - starts).sum()),
        REFIT_LIMIT,
        "Refit less often: raise the splitter's test_size.",
    )
    first = np.searchsorted(periods, [[folds.train_start[0]], [folds.train_stop[0]]])
    fitter = window_fitter(source, Windows(first[1], *first))[0]

    def mean_loss(i: int) -> float:
        rows = source.sample.time.rows_of(slice(starts[i], stops[i]))
        return fitter.mean_loss(loss, rows, fitter.cross_fit(starts[i], stops[i], horizon))

    means = parallel_map(mean_loss, range(len(starts)), n_jobs=n_jobs, progress=progress)
    return np.array(means)[which]
