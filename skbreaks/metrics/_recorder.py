"""What a scorer needs to know of the training rows."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbreaks._base.absent import drop_absent
from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._fitting import make_fitter
from skbreaks._fitting.least_squares import LeastSquares
from skbreaks._fitting.models import predict_rows
from skbreaks._fitting.refit import fit_clone
from skbreaks._fitting.weights import params_for
from skbreaks._time.axis import TimeAxis
from skbreaks.forecasting._regressor_base import Wrapper
from skbreaks.forecasting._wrappers import (
    Inside,
    Training,
    absent_rows,
    inside,
    layers,
    own_horizon,
    used_rows,
    without_windows,
)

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
    time : str, optional
        The column of X that holds the dates, which is then no predictor; by default they are in the
        index. If dates repeat, the rows are a panel in any order, and one model serves all series.
    n_jobs : int, optional
        Parallel fits.

    Attributes
    ----------
    estimator_ : regressor
        Fitted on all the training rows; it makes the forecasts.
    train_targets_, train_predictions_ : ndarray
        The training rows' targets and in-sample forecasts, from which a scorer takes any loss. For
        a ``BreakAwareRegressor``, only the rows that its forecast rests on.

    See Also
    --------
    make_breakdown_scorer, make_surprise_scorer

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
        time: Hashable = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.in_sample = in_sample
        self.horizon = horizon
        self.n_folds = n_folds
        self.time = time
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Fit the estimator, and record its in-sample forecasts.

        ``sample_weight`` and ``params`` go to the estimator's ``fit``.
        """
        check_choice("in_sample", self.in_sample, ("cross_fit", "plain"))
        horizon, n_folds = check_int("horizon", self.horizon), check_int("n_folds", self.n_folds, 2)
        sample, params = self._check_fit(X, y, sample_weight, params)
        if self.in_sample == "cross_fit" and sample.time.n_periods <= horizon:
            raise ValueError(
                f"Cross-fitting with horizon={horizon} needs more than {len(sample)} sample(s)."
            )
        warn_if_shorter(horizon, type(self).__name__, sample.X, sample.target)
        estimator = LeastSquares() if self.estimator is None else self.estimator
        fitted = fit_clone(estimator, sample, fit_params=params)
        training, last = Training(sample, params), sample.for_estimator(slice(-1, None))
        n_folds = n_folds if self.in_sample == "cross_fit" else 0
        record = _record(fitted, training, last, horizon, n_folds, self.n_jobs)
        self.estimator_ = fitted
        self.train_targets_, self.train_predictions_ = record.targets, record.predictions
        self._train_weights, self._train_bounds = record.weights, record.time.bounds
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The estimator's forecasts."""
        rows = self._check_rows(X)
        return predict_rows(self.estimator_, rows)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def __skbreaks_inside__(self) -> Inside:
        return replace(super().__skbreaks_inside__(), transparent=True, removable=True)


@dataclass(frozen=True, eq=False)
class Record:
    """The targets and in-sample forecasts of the last training rows."""

    targets: np.ndarray
    predictions: np.ndarray
    horizon: int
    weights: np.ndarray
    time: TimeAxis


def record_of(fitted: Any, X: Any) -> Record:
    """The record of the rows that the forecast of X's first row rests on."""
    check_is_fitted(fitted)
    keeper = None
    for model, seen in layers(fitted, X):
        if isinstance(model, LossRecorder):
            targets = model.train_targets_
            weights = getattr(model, "_train_weights", np.ones(len(targets)))
            time = TimeAxis(len(targets), bounds=getattr(model, "_train_bounds", None))
            return Record(targets, model.train_predictions_, model.horizon, weights, time)
        if (held := inside(model)) is not None and held.training is not None:
            keeper = model, held.training, seen
    if keeper is None:
        name = type(model).__name__
        raise TypeError(
            f"This scorer needs the training losses, which {name} does not keep. Wrap it: "
            f"LossRecorder({name}(...))."
        )
    horizon = max(own_horizon(keeper[0]), keeper[1].sample.horizon)
    return _record(*keeper, horizon, _N_FOLDS, None)


def _record(
    fitted: Any, training: Training, X: Any, horizon: int, n_folds: int, n_jobs: int | None
) -> Record:
    """Cross-fit the rows behind the first forecast of X; with no folds, take fitted values."""
    absent = absent_rows(fitted, *training)
    sample, params, _, periods = drop_absent(training.sample, dict(training.params), absent)
    inner = without_windows(fitted)
    fitter = make_fitter(inner, sample, fit_params=params_for(inner, fitted, params), n_jobs=n_jobs)
    start = int(np.searchsorted(periods, np.ravel(used_rows(fitted, X).starts)[0]))
    rows = slice(sample.time.first_row(start), None)
    if n_folds:
        predictions = fitter.cross_fit(start, len(periods), horizon, n_folds)
    else:
        predictions = predict_rows(fitted, sample, rows)
    weights = np.ones(len(sample)) if fitter.weights is None else fitter.weights
    return Record(sample.y[rows], predictions, horizon, weights[rows], sample.time.take(rows))
