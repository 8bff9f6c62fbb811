"""Errors like those that a fitted model will make on new rows, found from its training rows."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.linear_model import LinearRegression

from skbreaks._base.arguments import is_int
from skbreaks._base.features import Features, Rows, as_container, as_features
from skbreaks._base.horizon import recorded_horizon
from skbreaks._fitting import Fitter, is_least_squares, make_fitter
from skbreaks._fitting.nesting import final_step, through_transformers
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import count_identified
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.forecasting._wrappers import first_rows, on_one_window, wraps_windows

# A regime with fewer rows says too little about the errors' size, so earlier rows join it.
_MIN_REGIME = 8
_EXACT_FIT = 1 - 1e-9


def is_unpenalised(estimator: Any) -> bool:
    """Whether this is plain least squares, whose residuals need only a known correction."""
    return is_least_squares(estimator) and (
        estimator is None or type(estimator) is LinearRegression
    )


def inflation(leverage: Any) -> Any:
    """New errors over residuals, at this mean leverage: generalised cross-validation."""
    return 1 / (1 - leverage)


def own_horizon(estimator: Any) -> int:
    """The longest ``horizon`` among the parameters of an estimator and of those inside it."""
    params = estimator.get_params() if hasattr(estimator, "get_params") else {}
    found = [value for name, value in params.items() if name.split("__")[-1] == "horizon"]
    return max(filter(is_int, found), default=1)


def expected_errors(
    fitter: Fitter, fitted: Any, residuals: np.ndarray, weights: np.ndarray, fit_params: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows that tell how large new errors are, their errors, and weights that sum to one.

    ``fitted`` is the fitted estimator, or None for least squares; ``weights`` are the user's.
    """
    sample, last = fitter.sample, final_step(fitted)
    horizon = max(recorded_horizon(sample.X, sample.target) or 1, own_horizon(fitted))
    start, shares, is_wrapped = 0, weights, wraps_windows(fitted)
    if isinstance(last, BreakAwareRegressor):
        _, X = through_transformers(fitted, sample.for_estimator())
        sample = replace(sample, X=as_container(X))
        start, shares = _recent_regime(last, sample, weights)
        fitter = make_fitter(
            last.estimator, sample, fit_params=last._fit_params, n_jobs=fitter.n_jobs
        )
    elif is_wrapped:
        start = int(first_rows(fitted, sample.for_estimator(), partial(_start, weights)))
        shares = weights * (np.arange(len(sample)) >= start)
        fitter = make_fitter(
            on_one_window(fitted), sample, fit_params=fit_params, n_jobs=fitter.n_jobs
        )
    shares = shares / shares.sum()
    rows = start + np.flatnonzero(shares[start:])
    weights = shares[rows] / shares[rows].sum()
    if is_unpenalised(fitter.estimator):
        leverage = _rank(fitter, rows) * (weights @ shares[rows])
        if leverage < _EXACT_FIT:
            return rows, residuals[rows] * inflation(leverage), weights
    held_out = fitter.cross_fit(start, len(sample), min(horizon, (len(sample) - start) // 4 + 1))
    errors = sample.y[rows] - held_out[rows - start]
    if is_wrapped and weights @ residuals[rows] ** 2 > weights @ errors**2:
        errors = residuals[rows]  # a member that uses older rows has a bias, which refits lose
    return rows, errors, weights


def _start(weights: np.ndarray, model: BreakAwareRegressor, X: Any) -> int:
    return _recent_regime(model, as_features(X), weights)[0]


def _recent_regime(
    model: BreakAwareRegressor, sample: Features, weights: np.ndarray
) -> tuple[int, np.ndarray]:
    """The regime's first row, and each row's weight in the forecast.

    The regime starts at the last break, or at the median of the windows' starts if that is later.
    So old rows on which the forecast leans only a little do not widen it with their bias.
    """
    n_rows = len(sample)
    if hasattr(model, "row_weights_"):
        median = np.searchsorted(np.cumsum(model.window_weights_), 0.5 - 1e-9)
        start, shares = model.window_starts_[median], model.row_weights_
    else:
        start = model.explain(sample.for_estimator(slice(-1, None)))["start"].iloc[0]
        shares = np.arange(n_rows) >= start
    start = min(max(start, *model.breaks_, 0), max(n_rows - _MIN_REGIME, 0))
    return int(start), shares * weights


def _rank(fitter: Fitter, rows: Rows) -> int:
    sample, intercept = fitter.sample, getattr(fitter.estimator, "fit_intercept", True)
    return count_identified(as_rows(sample.numeric[rows], sample.y[rows], intercept))
