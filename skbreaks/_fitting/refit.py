"""The seam for any estimator, by cloning and refitting it through joblib."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from skbreaks._base.features import Features, Rows, is_frame, take_rows
from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss
from skbreaks._base.parallel import parallel_map
from skbreaks._base.sample import Sample
from skbreaks._fitting.base import Fitter, FoldForecasts, check_weights
from skbreaks._fitting.models import EstimatorModels, Models, predict_rows
from skbreaks._fitting.pipelines import final_step, through_transformers
from skbreaks.exceptions import SkbreaksWarning, WindowFitError


def check_regressor(name: str, estimator: Any) -> None:
    """Some regressors, such as a stack, have ``predict`` only once they are fitted."""
    is_tagged = isinstance(estimator, BaseEstimator) and is_regressor(estimator)
    if not (is_tagged or (hasattr(estimator, "fit") and hasattr(estimator, "predict"))):
        raise TypeError(f"{name} must be a regressor, with fit and predict; got {estimator!r}.")


class RefitFitter(Fitter):
    is_cheap = False

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        check_regressor("estimator", self.estimator)
        self.estimator = clone(self.estimator)
        self.fit_params = dict(self.fit_params)
        if (weights := self.fit_params.pop("sample_weight", None)) is not None:
            self.fit_params[self._weight_key()] = check_weights(weights, self.sample)

    def fit(self, starts: Any, stops: Any = None, row_weights: np.ndarray | None = None) -> Models:
        params = self.fit_params
        if row_weights is not None:
            key = self._weight_key()
            params = {**params, key: row_weights * np.asarray(params.get(key, 1.0))}
        windows = list(map(slice, *self._bounds(starts, stops)))
        return EstimatorModels(self._map(partial(self._fit_one, params=params), windows))

    def walk_forward(
        self, folds: Folds, loss: Loss | None = None, *, pit: bool = False
    ) -> FoldForecasts:
        # One of our own regressors may know a quicker way than a refit for each fold.
        shortcut = getattr(self.estimator, "_walk_forward", None)
        if shortcut and not self.fit_params:
            walk = shortcut(self.sample, folds, loss, self.progress)
            if walk is not None:
                return walk
        pit = pit and hasattr(final_step(self.estimator), "predict_cdf")
        step = partial(self._walk_one, folds, loss, pit)
        predictions, in_sample, pits = zip(*self._map(step, range(len(folds))), strict=True)
        return FoldForecasts(
            np.concatenate(predictions),
            None if loss is None else np.array(in_sample),
            np.concatenate(pits) if pit else None,
        )

    def forecast_grid(
        self, starts: np.ndarray, first: int, stop: int, horizon: int, refits: int | None = None
    ) -> np.ndarray:
        return self._blocked_grid(starts, first, stop, horizon, refits or stop - first)

    def _forecast_from(self, splits: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
        return self._map(self._forecast_split, splits)

    def _map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        return parallel_map(function, items, n_jobs=self.n_jobs, progress=self.progress)

    def _forecast_split(self, split: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        return self._forecast(self._fit_one(split[0], self.fit_params), split[1])

    def _walk_one(self, folds: Folds, loss: Loss | None, pit: bool, i: int) -> tuple[Any, Any, Any]:
        sample = self.sample
        train = slice(folds.train_start[i], folds.train_stop[i])
        test = slice(folds.test_start[i], folds.test_stop[i])
        model = self._fit_one(train, self.fit_params)
        in_sample = pits = None
        if loss is not None:
            in_sample = loss(sample.y[train], self._forecast(model, train)).mean()
        if pit:
            last, X = through_transformers(model, sample.for_estimator(test))
            pits = np.ravel(last.predict_cdf(X, take_rows(sample.target, test)))
        return self._forecast(model, test), in_sample, pits

    def _forecast(self, model: Any, rows: Rows) -> np.ndarray:
        try:
            forecasts = predict_rows(model, self.sample, rows)
        except ValueError as error:
            raise self._failure("forecast", rows, error) from error
        if not np.isfinite(forecasts).all():
            raise self._failure("forecast", rows, "it returned NaN or infinity")
        return forecasts

    def _fit_one(self, rows: Rows, params: dict[str, Any]) -> Any:
        sample = self.sample
        cut = {name: _cut(value, rows, len(sample)) for name, value in params.items()}
        model = clone(self.estimator)
        try:
            model.fit(sample.for_estimator(rows), take_rows(sample.target, rows), **cut)
        except SkbreaksWarning:
            raise  # the user turned it into an error
        except Exception as error:
            raise self._failure("fit on", rows, error) from error
        return model

    def _failure(self, verb: str, rows: Rows, cause: object) -> WindowFitError:
        first, last = np.arange(len(self.sample))[rows][[0, -1]]
        message = (
            f"{type(self.estimator).__name__} failed to {verb} {self._describe(first, last + 1)}"
        )
        seen = Features(self.sample.for_estimator(rows), self.sample.labels(rows))
        if "NaN" in str(cause) and (where := seen.first_bad_value(allow_nan=False)):
            message += f" ({where})"
        return WindowFitError(f"{message}: {cause}")

    def _weight_key(self) -> str:
        """The name under which ``fit`` takes weights: a Pipeline hands them to its last step."""
        step, prefix = self.estimator, ""
        while isinstance(step, Pipeline):
            name, step = step.steps[-1]
            prefix += f"{name}__"
        # A search or a target transformer hands its keywords on to the regressor inside it.
        takes = step
        while takes is not None and not has_fit_parameter(takes, "sample_weight"):
            forwards = any(has_fit_parameter(takes, name) for name in ("params", "fit_params"))
            if not forwards:
                raise ValueError(
                    f"This needs weights on rows, but {type(takes).__name__}.fit takes no "
                    "sample_weight. Use an estimator that does, or a window rule without weights."
                )
            takes = getattr(takes, "estimator", None) or getattr(takes, "regressor", None)
        return ("" if get_config()["enable_metadata_routing"] else prefix) + "sample_weight"


def fit_clone(
    estimator: Any,
    sample: Sample,
    start: int = 0,
    stop: int | None = None,
    fit_params: dict[str, Any] | None = None,
) -> Any:
    """A clone fitted on one window, also of least squares, for callers that look inside it."""
    fitter = RefitFitter(estimator, sample, fit_params or {}, None, False)
    return fitter._fit_one(slice(start, stop), fitter.fit_params)


def _cut(value: Any, rows: Rows, n_rows: int) -> Any:
    """A fit parameter for some rows: cut if it has one entry a row, and otherwise as it is."""
    if isinstance(value, list | tuple) and len(value) == n_rows:
        return [value[row] for row in np.arange(n_rows)[rows]]
    by_row = isinstance(value, np.ndarray | pd.Series) or is_frame(value)
    return take_rows(value, rows) if by_row and value.shape[:1] == (n_rows,) else value
