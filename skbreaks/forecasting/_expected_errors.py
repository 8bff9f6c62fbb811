"""Errors like those that a fitted model will make on new rows, found from its training rows."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.linear_model import LinearRegression

from skbreaks._base.frames import Rows, as_container
from skbreaks._fitting import Fitter, is_least_squares, make_fitter
from skbreaks._fitting.least_squares import LeastSquares
from skbreaks._fitting.weights import params_for
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import count_identified
from skbreaks.forecasting._wrappers import (
    has_no_single_window,
    inside,
    layers,
    own_horizon,
    parts,
    used_rows,
    without_windows,
)

# A regime with fewer rows says too little about the errors' size, so earlier rows join it.
_MIN_REGIME = 8
_EXACT_FIT = 1 - 1e-9


def is_unpenalised(estimator: Any) -> bool:
    """Whether this is plain least squares, whose residuals need only a known correction."""
    return is_least_squares(estimator) and (
        estimator is None or type(estimator) in (LinearRegression, LeastSquares)
    )


def inflation(leverage: Any) -> Any:
    """New errors over residuals, at this mean leverage: generalised cross-validation."""
    return 1 / (1 - leverage)


def expected_errors(
    fitter: Fitter, fitted: Any, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows that tell how large new errors are, their errors, and weights that sum to one.

    ``fitted`` is the fitted estimator, or None for least squares. Only the rows that its next
    forecast uses count, and of those the ones of the latest regime: older rows, on which it leans
    only a little, would widen the distribution with their bias.
    """
    sample, n_rows = fitter.sample, len(fitter.sample)
    horizon = max(sample.horizon, own_horizon(fitted))
    shares = np.ones(n_rows) if fitter.weights is None else fitter.weights
    used = used_rows(fitted, sample.for_estimator(slice(-1, None)))
    start = min(max(np.max(used.starts), used.regime_start), max(n_rows - _MIN_REGIME, 0))
    if used.row_weights is not None:
        shares = shares * used.row_weights
    elif start:
        shares = shares * (np.arange(n_rows) >= start)
    fitter = _on_one_window(fitter, fitted)

    shares = shares / shares.sum()
    rows = start + np.flatnonzero(shares[start:])
    weights = shares[rows] / shares[rows].sum()
    if is_unpenalised(fitter.estimator):
        leverage = _rank(fitter, rows) * (weights @ shares[rows])
        if leverage < _EXACT_FIT:
            return rows, residuals[rows] * inflation(leverage), weights
    held_out = fitter.cross_fit(start, n_rows, min(horizon, (n_rows - start) // 4 + 1))
    errors = sample.y[rows] - held_out[rows - start]
    if has_no_single_window(fitted) and weights @ residuals[rows] ** 2 > weights @ errors**2:
        errors = residuals[rows]  # a member that uses older rows has a bias, which refits lose
    return rows, errors, weights


def _on_one_window(fitter: Fitter, fitted: Any) -> Fitter:
    """The fitter of what is fitted on each window: past any transformers, if a window is there."""
    if not any(held.used_rows for held in parts(fitted)):
        return fitter
    sample = fitter.sample
    for layer, X in layers(fitted, sample.for_estimator()):
        held = inside(layer)
        if held is not None and held.used_rows is not None and held.training is not None:
            inner = without_windows(layer)
            params = dict(held.training.params)
            seen = replace(sample, X=as_container(X))
            return make_fitter(inner, seen, fit_params=params, n_jobs=fitter.n_jobs)
    inner = without_windows(fitted)
    params = params_for(inner, fitter.estimator, fitter.fit_params)
    return make_fitter(inner, sample, fit_params=params, n_jobs=fitter.n_jobs)


def _rank(fitter: Fitter, rows: Rows) -> int:
    sample, intercept = fitter.sample, getattr(fitter.estimator, "fit_intercept", True)
    return count_identified(as_rows(sample.numeric[rows], sample.y[rows], intercept))
