"""Errors like those that a fitted model will make on new rows, found from its training rows."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.linear_model import LinearRegression

from skbreaks._base.absent import Present, drop_absent, params_of_rows
from skbreaks._base.folds import Folds
from skbreaks._base.frames import Rows, as_container
from skbreaks._fitting import Fitter, is_least_squares, make_fitter
from skbreaks._fitting.least_squares import LeastSquares
from skbreaks._fitting.updating import updated_forecasts
from skbreaks._fitting.weights import params_for
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import count_identified
from skbreaks.exceptions import ShortSampleWarning, WindowFitError
from skbreaks.forecasting._frozen import is_frozen
from skbreaks.forecasting._wrappers import (
    absent_rows,
    has_no_single_window,
    inside,
    layers,
    parts,
    used_rows,
    without_windows,
)

# A regime with fewer rows says too little about the errors' size, so earlier rows join it.
_MIN_REGIME = 8
_EXACT_FIT = 1 - 1e-9
# How many periods before the end each block of the latest errors begins. The blocks shrink, so that
# the last errors, which count most, are those of a model almost as fresh as the one just fitted.
_BLOCKS = np.array([120, 56, 24, 8])
_FEWEST_LATEST, _MOST_FROZEN = 10, 500


def is_unpenalised(estimator: Any) -> bool:
    """Whether this is plain least squares, whose residuals need only a known correction."""
    return is_least_squares(estimator) and (
        estimator is None or type(estimator) in (LinearRegression, LeastSquares)
    )


def inflation(leverage: Any) -> Any:
    """New errors over residuals, at this mean leverage: generalised cross-validation."""
    return 1 / (1 - leverage)


def expected_errors(
    fitter: Fitter, fitted: Any, residuals: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows that tell how large new errors are, their errors, and weights that sum to one.

    ``fitted`` is the fitted estimator, or None for least squares. Only the rows that its next
    forecast uses count, and of those the ones of the latest regime: older rows, on which it leans
    only a little, would widen the distribution with their bias.
    """
    given = fitter.sample
    absent = absent_rows(fitter.estimator, given, fitter.fit_params)
    present = drop_absent(given, fitter.fit_params, absent)
    time, residuals = present.sample.time, residuals[present.rows]
    n_periods = time.n_periods
    used = used_rows(fitted, given.for_estimator(slice(-1, None)))
    start = np.searchsorted(present.periods, max(np.max(used.starts), used.regime_start))
    start = min(int(start), max(n_periods - _MIN_REGIME, 0))
    first = time.first_row(start)
    fit_weights = (np.ones(len(given)) if fitter.weights is None else fitter.weights)[present.rows]
    if used.row_weights is None:
        fit_weights = fit_weights * (np.arange(time.n_rows) >= first)
    else:
        fit_weights = fit_weights * used.row_weights[present.rows]
    fitter = _on_one_window(fitter, fitted, present)

    fit_weights = fit_weights / fit_weights.sum()
    rows = first + np.flatnonzero(fit_weights[first:])
    weights = fit_weights[rows] / fit_weights[rows].sum()
    if is_unpenalised(fitter.estimator):
        leverage = _rank(fitter, rows) * (weights @ fit_weights[rows])
        if leverage < _EXACT_FIT:
            return present.rows[rows], residuals[rows] * inflation(leverage), weights
    held_out = fitter.cross_fit(start, n_periods, min(horizon, (n_periods - start) // 4 + 1))
    errors = present.sample.y[rows] - held_out[rows - first]
    if has_no_single_window(fitted) and weights @ residuals[rows] ** 2 > weights @ errors**2:
        errors = residuals[rows]  # a member that uses older rows has a bias, which refits lose
    return present.rows[rows], errors, weights


def latest_errors(
    fitter: Fitter, fitted: Any, residuals: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    """The last rows, and the errors that the model in use would have made on them.

    They are forecast from earlier rows alone, with updates if the estimator has ``partial_fit``.
    A frozen model's are its residuals. With too few rows for that, they are ``expected_errors``.
    """
    sample, time = fitter.sample, fitter.sample.time
    present = drop_absent(sample, {}, absent_rows(fitter.estimator, sample, fitter.fit_params))
    periods = present.periods
    if is_frozen(fitter.estimator):
        rows = present.rows[present.rows >= time.first_row(periods[-_MOST_FROZEN:][0])]
        return rows, residuals[rows]
    size = min(_BLOCKS[0], (len(periods) - horizon + 1) // 2)
    backs = np.r_[size, _BLOCKS[0.75 * size > _BLOCKS]]
    for first in range(np.count_nonzero(backs >= _FEWEST_LATEST)):
        starts = periods[-backs[first:]]
        folds = Folds(0 * starts, starts - horizon + 1, starts, np.r_[starts[1:], periods[-1] + 1])
        try:
            with warnings.catch_warnings():  # the user did not ask for these shorter samples
                warnings.simplefilter("ignore", ShortSampleWarning)
                forecasts = updated_forecasts(fitter, folds, horizon).predictions
        except WindowFitError:  # early rows may lack a category, or a known break's date
            continue
        rows = folds.in_rows(time).test_rows
        kept = np.isin(rows, present.rows)
        return rows[kept], (sample.y[rows] - forecasts)[kept]
    return expected_errors(fitter, fitted, residuals, horizon)[:2]


def _on_one_window(fitter: Fitter, fitted: Any, present: Present) -> Fitter:
    """The fitter of what is fitted on each window: past any transformers, if a window is there."""
    sample, inner, params = present.sample, fitter.estimator, present.params
    if any(held.used_rows for held in parts(fitted)):
        inner = without_windows(fitted)
        params = params_for(inner, fitter.estimator, params)
        for layer, X in layers(fitted, sample.for_estimator()):
            held = inside(layer)
            if held is not None and held.used_rows is not None and held.training is not None:
                sample, inner = replace(sample, X=as_container(X)), without_windows(layer)
                params = params_of_rows(
                    dict(held.training.params), present.rows, len(fitter.sample)
                )
                break
    elif sample is fitter.sample:
        return fitter
    return make_fitter(inner, sample, fit_params=params, n_jobs=fitter.n_jobs)


def _rank(fitter: Fitter, rows: Rows) -> int:
    sample, intercept = fitter.sample, getattr(fitter.estimator, "fit_intercept", True)
    return count_identified(as_rows(sample.numeric[rows], sample.y[rows], intercept))
