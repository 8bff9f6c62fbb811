"""The backend for least squares and ridge: compiled updates."""

import math
from copy import copy
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression, Ridge

from skbreaks._base.features import check_features
from skbreaks._base.folds import Folds
from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss, squared_error
from skbreaks._base.parallel import progress_bar
from skbreaks._base.rounding import find_repeats, without_rounding
from skbreaks._base.sample import check_sample
from skbreaks._base.state import Versioned
from skbreaks._fitting.base import Fitter, FoldForecasts, LeastSquaresRows
from skbreaks._fitting.models import LinearModels, Models
from skbreaks._fitting.weights import check_weights
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import WindowFits, fit_rows, fit_windows, forecast_grid
from skbreaks.exceptions import WindowFitError

_DEFAULT_TOL = getattr(LinearRegression(), "tol", None)
_IN_SAMPLE_LIMIT = 1e11
_FOLDS_PER_TICK = 2**16
# A fit is checked for collinearity if rounding in X moves it by this fraction of y's deviation.
_SUSPECT = 1e-5


class LeastSquares(Versioned, RegressorMixin, BaseEstimator):
    """What None stands for, as an object for a Pipeline's last step. X may have no columns."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        sample = check_sample(X, y, panel=True)
        params = sample.params_in_time_order({"sample_weight": sample_weight})
        self.models_ = LeastSquaresFitter(None, sample, params, None, False).fit(0)
        return self

    def predict(self, X: Any) -> np.ndarray:
        return self.models_.predict(check_features(X))[:, 0]


def is_least_squares(estimator: Any) -> bool:
    """Whether updates give this estimator's fit exactly. A subclass may differ: it is refitted."""
    if estimator is None or type(estimator) is LeastSquares:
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

    @property
    def least_squares(self) -> LeastSquaresRows:
        return LeastSquaresRows(self.data, self.weights, self.penalty)

    def reweighted(self, row_weights: np.ndarray) -> Self:
        other, row_weights = copy(self), self.sample.time.repeat(row_weights)
        other.weights = row_weights if self.weights is None else self.weights * row_weights
        return other

    def _fit_windows(self, starts: np.ndarray, stops: np.ndarray) -> Models:
        return LinearModels(self._fit(starts, stops).coef)

    def walk_forward(
        self, folds: Folds, loss: Loss | None = None, *, pit: bool = False
    ) -> FoldForecasts:
        firsts = range(0, len(folds), _FOLDS_PER_TICK)
        from_ssr = loss is squared_error and self.weights is None and self.loss_weights is None
        if loss is not None and not from_ssr:
            self._check_loss_work(folds)
        predictions, in_sample = [], []
        for first in progress_bar(firsts, len(firsts), self.progress):
            part = folds[first : first + _FOLDS_PER_TICK]
            fits = self._fit(part.train_start, part.train_stop)
            predictions.append(self.forecasts_of(part, fits.coef))
            if from_ssr:
                rows = part.in_rows(self.sample.time)
                in_sample.append(fits.ssr / (rows.train_stop - rows.train_start))
            elif loss is not None:
                in_sample.append(self.mean_losses(part, fits.coef, loss))
        return FoldForecasts(
            np.concatenate(predictions), np.concatenate(in_sample) if in_sample else None
        )

    def forecast_grid(
        self, starts: np.ndarray, first: int, stop: int, horizon: int, refits: int | None = None
    ) -> np.ndarray:
        if self.sample.time.is_panel or (refits is not None and refits < stop - first):
            return super().forecast_grid(starts, first, stop, horizon, refits)
        self._require_weight(*self._bounds(starts, first - horizon + 1))
        return forecast_grid(self.data, starts, first, stop, horizon, self.weights, self.penalty)

    def _check_loss_work(self, folds: Folds) -> None:
        """Raise at once if a pass over each training window could not finish."""
        folds = folds.in_rows(self.sample.time)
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

    def _fit(self, starts: np.ndarray, stops: np.ndarray) -> WindowFits:
        self._require_weight(starts, stops)
        row = self.sample.time.first_row
        fits = fit_windows(self.data, row(starts), row(stops), self.weights, self.penalty)
        if self.sample.precision.any():
            self._refit_if_rounded(fits, row(starts), row(stops))
        return fits

    def _refit_if_rounded(self, fits: WindowFits, starts: np.ndarray, stops: np.ndarray) -> None:
        """Columns may repeat each other in one window alone, as when a rate stays at its floor."""
        precision = self.sample.precision
        rounding = np.abs(fits.coef[:, 1:]) @ (precision * np.abs(self.data[:, 1:-1]).max(axis=0))
        for i in np.flatnonzero(rounding > _SUSPECT * self.sample.y.std()):
            rows = slice(starts[i], stops[i])
            data = self.data[rows].copy()
            data[:, 1:-1] = without_rounding(data[:, 1:-1], find_repeats(data[:, 1:-1], precision))
            weights = None if self.weights is None else self.weights[rows]
            fits.coef[i], fits.ssr[i], fits.rank[i] = fit_rows(data, weights, self.penalty)

    def _require_weight(self, starts: np.ndarray, stops: np.ndarray) -> None:
        if self.weights is None:
            return
        counted = np.r_[0, np.cumsum(self.sample.time.sum_by_period(self.weights) > 0)]
        for i in np.flatnonzero(counted[stops] == counted[starts])[:1]:
            raise WindowFitError(f"All weights are zero in {self._describe(starts[i], stops[i])}.")

    def forecasts_of(self, folds: Folds, coefs: np.ndarray) -> np.ndarray:
        """The forecasts of each fold's coefficients for its test rows."""
        rows = folds.in_rows(self.sample.time)
        return (self.data[rows.test_rows, :-1] * coefs.repeat(rows.test_sizes, axis=0)).sum(axis=1)

    def mean_losses(self, folds: Folds, coefs: np.ndarray, loss: Loss) -> np.ndarray:
        """The mean loss of each fold's coefficients on its training rows."""
        self._check_loss_work(folds)
        folds = folds.in_rows(self.sample.time)
        pairs = zip(map(slice, folds.train_start, folds.train_stop), coefs, strict=True)
        return np.array([self.mean_loss(loss, rows, self.data[rows, :-1] @ c) for rows, c in pairs])
