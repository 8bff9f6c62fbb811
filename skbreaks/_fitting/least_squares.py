"""The seam for least squares and ridge, by compiled updates."""

import math
from numbers import Real
from typing import Any

import numpy as np
from sklearn.linear_model import LinearRegression, Ridge

from skbreaks._base.folds import Folds
from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss, squared_error
from skbreaks._base.parallel import progress_bar
from skbreaks._fitting.base import Fitter, FoldForecasts, check_weights
from skbreaks._fitting.models import LinearModels, Models
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import WindowFits, fit_rows, fit_windows, forecast_grid
from skbreaks.exceptions import WindowFitError

_DEFAULT_TOL = getattr(LinearRegression(), "tol", None)
_IN_SAMPLE_LIMIT = 1e11
_FOLDS_PER_TICK = 2**16


def is_least_squares(estimator: Any) -> bool:
    """Whether updates give this estimator's fit exactly. A subclass may differ: it is refitted."""
    if estimator is None:
        return True
    if type(estimator) is LinearRegression:
        exact = getattr(estimator, "tol", None) == _DEFAULT_TOL
    elif type(estimator) is Ridge:
        exact = (
            isinstance(estimator.alpha, Real)
            and 0 < float(estimator.alpha) < math.inf
            and estimator.solver in ("auto", "cholesky", "svd")
        )
    else:
        return False
    return exact and estimator.positive is False and isinstance(estimator.fit_intercept, bool)


class LeastSquaresFitter(Fitter):
    """``data``, ``weights`` (or None) and ``penalty`` are ready for the kernels."""

    is_cheap = True

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        if unknown := sorted(self.fit_params.keys() - {"sample_weight"}):
            raise TypeError(
                f"Least squares takes no fit parameter but sample_weight; got {unknown}."
            )
        weights = self.fit_params.get("sample_weight")
        self.weights = None if weights is None else check_weights(weights, self.sample)
        self.penalty = float(getattr(self.estimator, "alpha", 0.0))
        fit_intercept = getattr(self.estimator, "fit_intercept", True)
        self.data = as_rows(self.sample.numeric, self.sample.y, fit_intercept)

    def fit(self, starts: Any, stops: Any = None, row_weights: np.ndarray | None = None) -> Models:
        weights = self.weights
        if row_weights is not None:
            weights = row_weights if weights is None else weights * row_weights
        return LinearModels(self._fit(*self._bounds(starts, stops), weights).coef)

    def walk_forward(
        self, folds: Folds, loss: Loss | None = None, *, pit: bool = False
    ) -> FoldForecasts:
        firsts = range(0, len(folds), _FOLDS_PER_TICK)
        from_ssr = loss is squared_error and self.weights is None
        if loss is not None and not from_ssr:
            self._check_loss_work(folds)
        predictions, in_sample = [], []
        for first in progress_bar(firsts, len(firsts), self.progress):
            part = folds[first : first + _FOLDS_PER_TICK]
            fits = self._fit(part.train_start, part.train_stop, self.weights)
            coef = np.repeat(fits.coef, part.test_sizes, axis=0)
            predictions.append((self.data[part.test_rows, :-1] * coef).sum(axis=1))
            if from_ssr:
                in_sample.append(fits.ssr / (part.train_stop - part.train_start))
            elif loss is not None:
                in_sample.append(self._mean_losses(part, fits.coef, loss))
        return FoldForecasts(
            np.concatenate(predictions), np.concatenate(in_sample) if in_sample else None
        )

    def forecast_grid(
        self, starts: np.ndarray, first: int, stop: int, horizon: int, refits: int | None = None
    ) -> np.ndarray:
        if refits is not None and refits < stop - first:
            return self._blocked_grid(starts, first, stop, horizon, refits)
        self._require_weight(*self._bounds(starts, first - horizon + 1), self.weights)
        return forecast_grid(self.data, starts, first, stop, horizon, self.weights, self.penalty)

    def _check_loss_work(self, folds: Folds) -> None:
        """Refuse to pass over each training window, if that could not finish."""
        check_limit(
            f"The in-sample loss of {len(folds):,} windows",
            float((folds.train_stop - folds.train_start).sum()) * self.data.shape[1],
            _IN_SAMPLE_LIMIT,
            "Refit less often (test_size), or skip it with in_sample=False.",
        )

    def _forecast_from(self, splits: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
        forecasts = []
        for train, test in splits:
            weights = None if self.weights is None else self.weights[train]
            coef = fit_rows(self.data[train], weights, self.penalty)[0]
            forecasts.append(self.data[test, :-1] @ coef)
        return forecasts

    def _fit(self, starts: np.ndarray, stops: np.ndarray, weights: np.ndarray | None) -> WindowFits:
        self._require_weight(starts, stops, weights)
        return fit_windows(self.data, starts, stops, weights, self.penalty)

    def _require_weight(
        self, starts: np.ndarray, stops: np.ndarray, weights: np.ndarray | None
    ) -> None:
        if weights is None:
            return
        counted = np.r_[0, np.cumsum(weights > 0)]
        for i in np.flatnonzero(counted[stops] == counted[starts])[:1]:
            raise WindowFitError(f"All weights are zero in {self._describe(starts[i], stops[i])}.")

    def _mean_losses(self, folds: Folds, coefs: np.ndarray, loss: Loss) -> np.ndarray:
        self._check_loss_work(folds)
        windows = map(slice, folds.train_start, folds.train_stop)
        return np.array(
            [
                loss(self.sample.y[rows], self.data[rows, :-1] @ coef).mean()
                for rows, coef in zip(windows, coefs, strict=True)
            ]
        )
