"""What a scorer needs to know of the training rows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.horizon import recorded_horizon, warn_if_shorter
from skbreaks._base.sample import Sample, check_fit_input, check_predict_input
from skbreaks._fitting import is_least_squares, make_fitter
from skbreaks._fitting.models import EstimatorModels, predict_rows
from skbreaks._fitting.nesting import final_step, through_transformers
from skbreaks._fitting.refit import fit_clone
from skbreaks.evaluation._backtesting.used_windows import used_starts, window_estimator
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.forecasting._density import DensityRegressor
from skbreaks.forecasting._regressor_base import Regressor, Wrapper
from skbreaks.forecasting._wrappers import chooses_windows

_N_FOLDS = 5


class LossRecorder(Wrapper):
    """Wrap a regressor so that it keeps its in-sample forecasts, for the breakdown scorers.

    A scorer sees only the fitted estimator and the test rows. Use this wrapper to give it the
    training losses too. The regressors of skbreaks need none.

    Parameters
    ----------
    estimator : regressor, optional
        Any regressor or Pipeline. None is least squares. Wrap the whole Pipeline if a step, such as
        feature selection, learns from y.
    in_sample : {"cross_fit", "plain"}, default="cross_fit"
        ``"cross_fit"`` forecasts each contiguous fold of the training rows from the others.
        ``"plain"`` takes the fitted values, by which a flexible learner always seems to break down.
    horizon : int, default=1
        Cross-fitting trains on rows at least this far from the fold.
    n_folds : int, default=5
        Cross-fitting makes this many further fits.
    n_jobs : int, optional
        Parallel fits.

    Attributes
    ----------
    estimator_ : regressor
        Fitted on all the training rows; it makes the forecasts.
    train_targets_, train_predictions_ : ndarray
        The training rows' targets and in-sample forecasts, from which a scorer takes any loss. For
        a ``BreakAwareRegressor``, only the rows that its forecast rests on.

    Examples
    --------
    >>> from skbreaks.metrics import LossRecorder
    >>> LossRecorder(n_folds=2).fit(None, [1.0, 1.0, 3.0, 3.0]).train_predictions_
    array([3., 3., 1., 1.])
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        in_sample: str = "cross_fit",
        horizon: int = 1,
        n_folds: int = _N_FOLDS,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.in_sample = in_sample
        self.horizon = horizon
        self.n_folds = n_folds
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Fit the estimator, and record its in-sample forecasts.

        ``sample_weight`` and ``params`` go to the estimator's ``fit``. Losses are not weighted.
        """
        check_choice("in_sample", self.in_sample, ("cross_fit", "plain"))
        horizon, n_folds = check_int("horizon", self.horizon), check_int("n_folds", self.n_folds, 2)
        params = self._routed(sample_weight, params)
        sample = check_fit_input(self, X, y, numeric=is_least_squares(self.estimator))
        if self.in_sample == "cross_fit" and len(sample) <= horizon:
            raise ValueError(
                f"Cross-fitting with horizon={horizon} needs more than {len(sample)} sample(s)."
            )
        warn_if_shorter(horizon, type(self).__name__, sample.X, sample.target)
        estimator = self.estimator
        if estimator is None:  # the full window makes no use of its horizon
            estimator = BreakAwareRegressor(window="full", horizon=recorded_horizon(X, y) or 1)
        fitted = fit_clone(estimator, sample, fit_params=params)
        start = _first_used(fitted, sample.for_estimator(slice(-1, None)), len(sample))
        if self.in_sample == "plain":
            predictions = predict_rows(fitted, sample, slice(start, None))
        else:
            inner = window_estimator(fitted)
            fitter = make_fitter(inner, sample, fit_params=params, n_jobs=self.n_jobs)
            predictions = fitter.cross_fit(start, len(sample), horizon, n_folds)
        self.estimator_ = fitted
        self.train_targets_, self.train_predictions_ = sample.y[start:], predictions
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The estimator's forecasts."""
        rows = check_predict_input(self, X, numeric=is_least_squares(self.estimator))
        return predict_rows(self.estimator_, rows)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")


@dataclass(frozen=True, eq=False)
class Record:
    """The targets and in-sample forecasts of the last training rows."""

    targets: np.ndarray
    predictions: np.ndarray
    horizon: int


def record_of(fitted: Any, X: Any) -> Record:
    """The record of the rows that the forecast of X's first row rests on."""
    model, X = through_transformers(fitted, X)
    if hasattr(model, "best_estimator_"):
        return record_of(model.best_estimator_, X)
    check_is_fitted(model)
    if isinstance(model, LossRecorder):
        return Record(model.train_targets_, model.train_predictions_, model.horizon)
    if isinstance(model, DensityRegressor) and isinstance(final_step(model.estimator), Regressor):
        assert isinstance(model._models, EstimatorModels)
        return record_of(model._models.estimators[0], X)
    sample = getattr(model, "_training", None)
    if not isinstance(sample, Sample):
        name = type(model).__name__
        raise TypeError(
            f"This scorer needs the training losses, which {name} does not keep. Wrap it: "
            f"LossRecorder({name}(...))."
        )
    start = _first_used(model, X, len(sample))
    horizon = max(getattr(model, "horizon", 1), recorded_horizon(sample.X) or 1)
    params = getattr(model, "_fit_params", None)
    fitter = make_fitter(window_estimator(model), sample, fit_params=params)
    return Record(
        sample.y[start:], fitter.cross_fit(start, len(sample), horizon, _N_FOLDS), horizon
    )


def _first_used(fitted: Any, X: Any, n_train: int) -> int:
    return int(used_starts(fitted, X, n_train)[0]) if chooses_windows(fitted) else 0
