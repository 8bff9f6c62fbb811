"""The backend for any estimator: clones of it are refitted, through joblib."""

from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone, is_regressor

from skbreaks._base.absent import params_of_rows
from skbreaks._base.features import Features
from skbreaks._base.folds import Folds
from skbreaks._base.frames import Rows, take_rows
from skbreaks._base.losses import Loss
from skbreaks._base.sample import Sample
from skbreaks._base.shortcuts import shortcut
from skbreaks._base.state import Versioned
from skbreaks._fitting.base import Fitter, FoldForecasts
from skbreaks._fitting.models import EstimatorModels, Models, predict_rows
from skbreaks._fitting.nesting import density_step, gives_density, nested_estimators
from skbreaks._fitting.weights import (
    addressed,
    check_weights,
    given_weights,
    weight_keys,
    with_row_weights,
)
from skbreaks.exceptions import SkbreaksWarning, WindowFitError


def check_regressor(name: str, estimator: Any) -> None:
    """Some regressors, such as a stack, have ``predict`` only once they are fitted."""
    is_tagged = isinstance(estimator, BaseEstimator) and is_regressor(estimator)
    if not (is_tagged or (hasattr(estimator, "fit") and hasattr(estimator, "predict"))):
        raise TypeError(f"{name} must be a regressor, with fit and predict; got {estimator!r}.")


def drops_absent_rows(estimator: Any) -> bool:
    """Whether it holds one of our estimators, which must see the rows of weight 0 to drop them."""
    return any(isinstance(part, Versioned) for part in nested_estimators(estimator))


class RefitFitter(Fitter):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        check_regressor("estimator", self.estimator)
        self.estimator = clone(self.estimator)
        if self.fit_params:
            self.fit_params = addressed(self.estimator, self.fit_params)
            for key in weight_keys(self.estimator):
                if self.fit_params.get(key) is not None:
                    self.fit_params[key] = check_weights(self.fit_params[key], self.sample)
            self.weights = given_weights(self.estimator, self.fit_params)

    def reweighted(self, row_weights: np.ndarray) -> Self:
        other = copy(self)
        other.estimator, other.fit_params = with_row_weights(
            self.estimator, self.fit_params, self.sample.time.repeat(row_weights)
        )
        return other

    def _fit_windows(self, starts: np.ndarray, stops: np.ndarray) -> Models:
        windows = map(self.sample.time.rows_of, map(slice, starts, stops))
        return EstimatorModels(self.map(self.fit_rows, list(windows)))

    def walk_forward(
        self, folds: Folds, loss: Loss | None = None, *, pit: bool = False
    ) -> FoldForecasts:
        # One of our own regressors may know a quicker way than a refit for each fold.
        quick = shortcut(self.estimator, "_walk_forward", ("fit", "predict", "predict_cdf"))
        if quick and not self.fit_params and self.excluded is None:
            forecasts = quick(self.sample, folds, loss, self.progress)
            if forecasts is not None:
                return forecasts
        pit = pit and gives_density(self.estimator)
        step = partial(self._forecast_fold, folds.in_rows(self.sample.time), loss, pit)
        predictions, in_sample, pits = zip(*self.map(step, range(len(folds))), strict=True)
        return FoldForecasts(
            np.concatenate(predictions),
            None if loss is None else np.array(in_sample),
            np.concatenate(pits) if pit else None,
        )

    def _forecast_from(self, splits: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
        return self.map(self._forecast_split, splits)

    def _forecast_split(self, split: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        return self.forecast(self.fit_rows(split[0]), split[1])

    def _forecast_fold(
        self, folds: Folds, loss: Loss | None, pit: bool, i: int
    ) -> tuple[Any, Any, Any]:
        train = slice(folds.train_start[i], folds.train_stop[i])
        test = slice(folds.test_start[i], folds.test_stop[i])
        model = self.fit_rows(train)
        in_sample = None
        if loss is not None:
            in_sample = self.mean_loss(loss, train, self.forecast(model, train))
        return self.forecast(model, test), in_sample, self.pits(model, test) if pit else None

    def pits(self, model: Any, rows: Rows) -> np.ndarray:
        """The probability integral transforms of a fitted clone's forecasts of some rows."""
        last, X = density_step(model, self.sample.for_estimator(rows))
        return np.ravel(last.predict_cdf(X, take_rows(self.sample.target, rows)))

    def present(self, rows: Rows) -> Rows:
        """The rows to give the estimator: none of weight 0, unless it is ours, and drops them."""
        if self.passes_absent or self.weights is None or self.weights[rows].all():
            return rows
        if drops_absent_rows(self.estimator):
            return rows
        return np.arange(len(self.sample))[rows][self.weights[rows] > 0]

    def forecast(self, model: Any, rows: Rows) -> np.ndarray:
        """A fitted clone's forecasts of some rows, which must be finite."""
        try:
            forecasts = predict_rows(model, self.sample, rows)
        except ValueError as error:
            raise self.failure("forecast", rows, error) from error
        if not np.isfinite(forecasts).all():
            raise self.failure("forecast", rows, "it returned NaN or infinity")
        return forecasts

    def fit_rows(self, rows: Rows) -> Any:
        """A clone of the estimator, fitted on some rows."""
        if self.weights is not None and not self.weights[rows].any():
            raise self.failure("fit on", rows, "all its weights are zero")
        sample, rows = self.sample, self.present(rows)
        cut = params_of_rows(self.fit_params, rows, len(sample))
        try:
            model = self.shared and self.shared.fit(self.estimator, sample, rows, cut)
            if model is None:
                model = clone(self.estimator)
                model.fit(sample.for_estimator(rows), take_rows(sample.target, rows), **cut)
        except SkbreaksWarning:
            raise  # the user turned it into an error
        except Exception as error:
            raise self.failure("fit on", rows, error) from error
        return model

    def failure(self, verb: str, rows: Rows, cause: object) -> WindowFitError:
        """The error that names the estimator and the rows on which it failed."""
        first, last = self.sample.time.period_of(np.arange(len(self.sample))[rows][[0, -1]])
        message = (
            f"{type(self.estimator).__name__} failed to {verb} {self._describe(first, last + 1)}"
        )
        seen = Features(self.sample.for_estimator(rows), self.sample.labels(rows))
        if "NaN" in str(cause) and (where := seen.first_bad_value(allow_nan=False)):
            message += f" ({where})"
        return WindowFitError(f"{message}: {cause}")


def fit_clone(
    estimator: Any,
    sample: Sample,
    start: int = 0,
    stop: int | None = None,
    fit_params: dict[str, Any] | None = None,
) -> Any:
    """A clone fitted on one window, also of least squares, for callers that look inside it."""
    fitter = RefitFitter(estimator, sample, fit_params or {}, None, False)
    return fitter.fit_rows(sample.time.rows_of(slice(start, stop)))
