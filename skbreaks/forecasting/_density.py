"""The regressor that forecasts a whole distribution."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skbreaks._base.arguments import check_choice, check_int, check_number
from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss
from skbreaks._base.parallel import get_generator
from skbreaks._base.sample import Sample, check_vector
from skbreaks._fitting import FoldForecasts, is_least_squares, make_fitter
from skbreaks._fitting.models import EstimatorModels
from skbreaks._numerics.givens import as_rows
from skbreaks._time.index import common_index, index_of
from skbreaks.forecasting._density_updates import least_squares_pits
from skbreaks.forecasting._error_distributions import (
    DISTRIBUTIONS,
    ErrorDistribution,
    fit_distribution,
    rounding_scale,
)
from skbreaks.forecasting._expected_errors import expected_errors, is_unpenalised, latest_errors
from skbreaks.forecasting._inner_updates import Stream
from skbreaks.forecasting._online_errors import OnlineErrors, track_errors
from skbreaks.forecasting._regressor_base import Wrapper
from skbreaks.forecasting._wrappers import Inside, own_horizon


def _is_online(model: "DensityRegressor") -> bool:
    if model.calibration != "online":
        raise AttributeError('partial_fit needs calibration="online".')
    return True


class DensityRegressor(Wrapper):
    """Add a distribution of errors to any regressor's forecasts.

    Use it for intervals, quantiles and simulations, and to get the PITs that
    :func:`~skbreaks.evaluation.autocontour_test` checks. Every row gets the same distribution
    around its own forecast.

    Training residuals flatter a model, so the distribution is fitted to errors like those on new
    rows. For least squares with k coefficients these are the residuals over ``1 - k / n``. Any
    other estimator forecasts each of five contiguous folds from the rest, which takes five more
    fits. For a ``BreakAwareRegressor`` only the recent regime counts.

    With ``calibration="online"``, the distribution follows the latest errors, and ``partial_fit``
    brings it each new outcome. Coverage then recovers after a break.

    Parameters
    ----------
    estimator : regressor, optional
        Any regressor or Pipeline; it receives X as given. None is least squares.
    distribution : {"normal", "t", "empirical"}, default="normal"
        ``"t"`` allows heavy tails. ``"empirical"`` also allows skew: it interpolates between the
        errors, and has exponential tails beyond them. Online, this sets only the starting shape
        and the tails beyond the 2% and 98% quantiles or so.
    df : float, optional
        The degrees of freedom of ``"t"``, above 1. By default they are estimated, from 2.1 to 200.
    calibration : {"static", "online"}, default="static"
        ``"static"`` fixes the distribution in ``fit``. ``"online"`` tracks the errors' scale, any
        lasting bias, their shape and each tail. It starts from forecasts of up to the last 120
        periods, made from earlier ones in four more fits; a ``FrozenEstimator`` just forecasts
        them, so give ``fit`` rows on which it was not trained.
    horizon : int, default=1
        How many periods before its target a row's predictors are known. A longer horizon of the
        estimator, or one that ``make_lagged`` recorded, is used in its place.
    time : str, optional
        The column of X that holds the dates, which is then no predictor; by default they are in the
        index. If dates repeat, the rows are a panel in any order, and one model serves all series.
    n_jobs : int, optional
        Parallel fits of the folds.

    Attributes
    ----------
    estimator_ : regressor
        Fitted on all the rows.
    errors_ : pandas.Series
        The errors to which the distribution was fitted, under their rows' labels or positions.
        ``partial_fit`` adds none.
    scale_ : float
        Their root mean square; for ``"t"``, the distribution's scale parameter. Online, the current
        scale: the standard deviation of normal errors with the tracked mean absolute size.
    df_ : float
        The degrees of freedom: infinite unless the distribution is ``"t"``.
    train_predictions_ : ndarray
        What ``predict`` gave after ``fit`` for the training rows, of which the model keeps a copy.

    See Also
    --------
    skbreaks.evaluation.calibration_test, skbreaks.evaluation.autocontour_test
        Check the densities.
    skbreaks.metrics.make_crps_scorer : Rank them in a search.

    Notes
    -----
    Online calibration stretches the tails by the paper's quantile tracking.

    References
    ----------
    Angelopoulos, Candès and Tibshirani (2023). *Advances in Neural Information Processing Systems*.

    Examples
    --------
    >>> from skbreaks import DensityRegressor
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(5000, 1))
    >>> model = DensityRegressor().fit(X, 2 * X[:, 0] + rng.normal(size=5000))
    >>> model.predict_interval([[1.0]], coverage=0.95).round()
    array([[0., 4.]])
    >>> model.predict_cdf([[1.0]], [2.0]).round(1)
    array([0.5])

    Online, the interval widens once the noise has tripled:

    >>> online = DensityRegressor(calibration="online").fit(None, rng.normal(size=300))
    >>> before = np.ptp(online.predict_interval(None))
    >>> after = np.ptp(online.partial_fit(None, 3 * rng.normal(size=50)).predict_interval(None))
    >>> bool(after > 2 * before)
    True
    """

    # For regressors that the first release pickled.
    calibration: str = "static"
    horizon: int = 1
    _online: OnlineErrors | None = None

    _law: ErrorDistribution
    _updates_by_rebinding = True

    def __init__(
        self,
        estimator: Any = None,
        *,
        distribution: str = "normal",
        df: float | None = None,
        calibration: str = "static",
        horizon: int = 1,
        time: Hashable = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.distribution = distribution
        self.df = df
        self.calibration = calibration
        self.horizon = horizon
        self.time = time
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Fit the estimator, then the distribution of its errors. ``X=None`` is an intercept alone.

        ``sample_weight`` and ``params`` go to the estimator's ``fit``; the errors are weighted too.
        Online, weights count only among the rows of one period. A row of weight 0 is absent.
        """
        family = _family(self)
        sample, params = self._check_fit(X, y, sample_weight, params)
        if len(sample) < 2:
            raise ValueError("A distribution of errors needs at least 2 rows; got 1 sample.")
        fitter = make_fitter(self.estimator, sample, fit_params=params, n_jobs=self.n_jobs)
        models = fitter.fit(0)
        predictions = models.predict(sample)[:, 0]
        fitted = models.estimators[0] if isinstance(models, EstimatorModels) else None
        residuals, floor = sample.y - predictions, rounding_scale(sample.y)
        horizon = max(self.horizon, sample.horizon, own_horizon(fitted))

        if self.calibration == "online":
            rows, errors = latest_errors(fitter, fitted, residuals, horizon)
            given = None if fitter.weights is None else fitter.weights[rows]
            online = track_errors(errors, given, sample.time.take(rows), family, horizon, floor)
            self._online, self._stream = online, Stream(horizon)
            self._law, shape = online.distribution(), online.shape
        else:
            rows, errors, weights = expected_errors(fitter, fitted, residuals, horizon)
            self._online = None
            self._law = shape = fit_distribution(*family, errors, weights, floor)
        self._models = models
        self._keep(sample, params)
        self.train_predictions_ = sample.time.to_user_order(predictions)
        self.errors_ = pd.Series(errors, sample.labels(rows), name="error")
        self.scale_ = float(self._law.scale)
        self.df_ = getattr(shape, "df", math.inf)
        return self

    @available_if(_is_online)
    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn from the rows that follow those seen so far. On an unfitted model it is ``fit``.

        Each period is judged against the distribution of ``horizon`` periods before. It then goes
        to the estimator's own ``partial_fit``, or to that of a Pipeline's last step, if there is
        one and it is not frozen. Nothing is refitted. It needs ``calibration="online"``.

        Dated rows must come after the last date seen, with all the rows of a date together; a gap
        is allowed. A batch equals its periods one by one. If it raises an error, nothing changes.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y, sample_weight)
        if (online := self._online) is None:
            raise ValueError('This model was fitted with calibration="static". Call fit once more.')
        data, numeric = (X, y, sample_weight), is_least_squares(self.estimator)
        batch, stream = self._stream.read(self, data, self._training, self._time, numeric)
        errors, models, stream = stream.follow(self._models, batch)
        if present := batch.present():
            errors = errors[:, 0] if batch.absent is None else errors[~batch.absent, 0]
            online = online.updated(errors, present[1], present[0].time)
        self._law = online.distribution()
        self._online, self._stream, self._models = online, stream, models
        self.scale_ = float(self._law.scale)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The estimator's forecasts. ``X=None`` is one row of an intercept alone."""
        rows = self._check_rows(X)
        return self._models.predict(rows)[:, 0]

    def predict_cdf(self, X: Any, y: Any) -> np.ndarray:
        """The chance of an outcome at or below y, for each row: the PIT, if y is the outcome.

        ``y`` is one value a row, or one value for all the rows.
        """
        errors = self._errors(X, y)
        return self._law.cdf(errors)

    def predict_quantiles(self, X: Any, quantiles: Any = (0.05, 0.5, 0.95)) -> np.ndarray:
        """The quantiles at levels strictly between 0 and 1, shaped (rows, quantiles)."""
        levels = [check_number("Each quantile", level) for level in np.ravel(quantiles).tolist()]
        return self.predict(X)[:, None] + self._law.quantiles(np.array(levels))

    def predict_interval(self, X: Any, coverage: float = 0.9) -> np.ndarray:
        """The lower and upper ends of the interval with equal tails, shaped (rows, 2)."""
        tail = (1 - check_number("coverage", coverage)) / 2
        return self.predict_quantiles(X, [tail, 1 - tail])

    def sample(self, X: Any, n_samples: int = 1, random_state: Any = None) -> np.ndarray:
        """Independent draws of each row's outcome, shaped (rows, n_samples)."""
        forecasts = self.predict(X)
        shape = len(forecasts), check_int("n_samples", n_samples)
        return forecasts[:, None] + self._law.draw(shape, get_generator(random_state))

    @property
    def estimator_(self) -> Any:
        check_is_fitted(self)
        return self._models.as_estimators(self.estimator, self)[0]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_law")

    def __skbreaks_inside__(self) -> Inside:
        return replace(super().__skbreaks_inside__(), transparent=True, removable=True)

    def _errors(self, X: Any, y: Any) -> np.ndarray:
        forecasts = self.predict(X)
        if index_of(X) is not None and index_of(y) is not None and not X.index.equals(y.index):
            common_index(X, y)
        outcomes = check_vector("y", np.full(len(forecasts), y) if np.isscalar(y) else y)
        if X is not None and len(outcomes) != len(forecasts):
            raise ValueError(f"X has {len(forecasts)} rows and y has {len(outcomes)}.")
        return outcomes - forecasts

    def _walk_forward(
        self, sample: Sample, folds: Folds, loss: Loss | None, progress: bool
    ) -> FoldForecasts | None:
        """A whole backtest at once, for plain least squares."""
        if self.calibration != "static" or not is_unpenalised(self.estimator):
            return None
        sample.check_values(numeric=True)
        rows = folds.in_rows(sample.time)
        if (pit := _updated_pits(self, sample.numeric, sample.y, rows)) is None:
            return None
        fitter = make_fitter(self.estimator, sample, progress=progress)
        return fitter.walk_forward(folds, loss)._replace(pit=pit)


def crps_of(model: DensityRegressor, X: Any, y: Any) -> np.ndarray:
    """The exact CRPS of each row's forecast."""
    return model._law.crps(model._errors(X, y))  # noqa: SLF001 - for the scorer; not public


def _updated_pits(
    model: DensityRegressor, X: np.ndarray, y: np.ndarray, folds: Folds
) -> np.ndarray | None:
    """For plain least squares, the PITs that refitting on each fold's rows would give, or None."""
    data = as_rows(X, y, getattr(model.estimator, "fit_intercept", True))
    return least_squares_pits(data, folds, *_family(model))


def _family(model: DensityRegressor) -> tuple[str, float | None]:
    check_choice("calibration", model.calibration, ("static", "online"))
    check_int("horizon", model.horizon)
    distribution = check_choice("distribution", model.distribution, DISTRIBUTIONS)
    return distribution, None if model.df is None else check_number("df", model.df, 1, math.inf)
