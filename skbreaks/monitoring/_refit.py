"""The regressor that refits when its monitor raises an alarm."""

import warnings
from collections.abc import Hashable
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import clone

from skbreaks._base.absent import params_of_rows
from skbreaks._base.arguments import check_int
from skbreaks._base.frames import has_rows
from skbreaks._base.sample import Sample, check_columns, check_sample
from skbreaks._base.updates import join_rows, join_samples, last_date, require_joinable
from skbreaks._fitting import is_least_squares
from skbreaks._fitting.models import predict_rows
from skbreaks._fitting.weights import check_weights, given_weights
from skbreaks.exceptions import (
    InsufficientDataError,
    ShortSampleWarning,
    UnstableHistoryWarning,
    warn,
)
from skbreaks.forecasting._holdout import finite_forecasts, fit_estimator, holdout_forecasts
from skbreaks.forecasting._regressor_base import Wrapper
from skbreaks.forecasting._wrappers import Inside, Training, absent_by_weights, own_horizon
from skbreaks.monitoring._forecast import ForecastMonitor
from skbreaks.monitoring._history import min_history

_MAX_BATCHES = 32  # batches are joined this seldom, since joining copies all the rows


class _Batch(NamedTuple):
    """Rows, their fit parameters, and the forecasts that the monitor may see (or NaN)."""

    sample: Sample
    params: dict[str, Any]
    forecasts: np.ndarray


class RefitOnAlarm(Wrapper):
    """Keep a regressor as it is until its errors change, and then refit it.

    ``partial_fit`` shows each new row's error to a :class:`ForecastMonitor`. On an alarm, the
    estimator is refitted on all the rows seen, and a new watch starts. Wrap a
    :class:`~skbreaks.BreakAwareRegressor`, so that its window strategy decides how many of the old
    rows to keep. The fitted object holds all the rows that it has seen.

    Parameters
    ----------
    estimator : regressor or None
        Any regressor or Pipeline. None is least squares.
    monitor : ForecastMonitor, optional
        It is cloned. Its horizon is raised to that of the estimator or of ``make_lagged``.
    history_size : int, default=250
        The most periods of errors from which the monitor learns.
    time : hashable, optional
        The column or index level that holds the dates. It is not a feature.

    Attributes
    ----------
    estimator_ : regressor
        The latest fit.
    refits_ : list
        The date of each alarm, which is the last period of that refit. Without dates, it is the
        row's position among all the rows seen.
    reasons_ : list of str
        The monitor's sentence for each.
    monitor_ : ForecastMonitor or None
        The present watch. It is None while there are too few out-of-sample errors.

    See Also
    --------
    ForecastMonitor : The monitor alone, for a model that you refit yourself.
    skbreaks.evaluation.backtest : With ``update=True``, replay this over past data.

    Notes
    -----
    ``fit`` gets its first errors from five more fits, which walk forward through the end of the
    training rows. A refit just after a break has few rows of the new regime, so the new watch keeps
    the old history: alarms and refits recur until the errors are as they were. Since they may never
    be, the monitor learns anew from the errors in service ``history_size // 2`` periods after the
    first of these alarms, and also whenever a watch reaches ``max_periods``.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.monitoring import RefitOnAlarm
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(600, 1))
    >>> y = X[:, 0] + 5 * (np.arange(600) >= 500) + rng.normal(size=600)
    >>> model = RefitOnAlarm(BreakAwareRegressor()).fit(X[:400], y[:400])
    >>> model.partial_fit(X[400:], y[400:]).refits_[0]
    501
    """

    _due: int  # the periods until the monitor learns anew
    _next_size: int  # and the periods of errors from which it then learns

    def __init__(
        self,
        estimator: Any,
        *,
        monitor: ForecastMonitor | None = None,
        history_size: int = 250,
        time: Hashable = None,
    ) -> None:
        self.estimator = estimator
        self.monitor = monitor
        self.history_size = history_size
        self.time = time

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Fit the estimator, and start to watch it.

        ``sample_weight`` and ``params`` go to each fit of the estimator. The monitor skips rows
        that have weight 0 or that the estimator excludes, and gives the others equal weight.
        """
        if not isinstance(self.monitor, ForecastMonitor | None):
            raise TypeError(f"monitor must be a ForecastMonitor or None; got {self.monitor!r}.")
        sample, params = self._check_fit(X, y, sample_weight, params)
        params = deepcopy(params)
        template = ForecastMonitor() if self.monitor is None else clone(self.monitor)
        horizons = (
            check_int("horizon", template.horizon),
            sample.horizon,
            own_horizon(self.estimator),
        )
        self._template = template.set_params(horizon=max(horizons))
        self._size = max(
            check_int("history_size", self.history_size, 30), min_history(max(horizons))
        )

        self.estimator_ = fit_estimator(self.estimator, sample, params)
        self._batches = [_Batch(sample.rows(slice(None)), params, self._holdout(sample, params))]
        self.refits_: list[Any] = []
        self.reasons_: list[str] = []
        self.monitor_: ForecastMonitor | None = None
        if (problem := self._learn(self._size)) is not None:
            warn(
                f"The {sample.time.n_periods} training periods give no usable history of errors, "
                f"so no alarm is possible until partial_fit has brought one. {problem}",
                ShortSampleWarning,
            )
        return self

    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Watch the rows that follow those seen, and refit at each alarm among them.

        One batch gives the same result as its periods one by one. If this raises, nothing has
        changed. Before any ``fit``, it is ``fit``. Of ``params``, pass those with one entry a row.
        """
        if not hasattr(self, "estimator_"):
            return self.fit(X, y, sample_weight, **params)
        numeric = is_least_squares(self.estimator)
        sample = check_sample(X, y, numeric=numeric, time=self._time, panel=True)
        check_columns(self, sample.X)
        require_joinable(self._batches[-1].sample, sample)
        params = self._check_params(sample, self._routed(sample_weight, params))
        # No step below changes an attribute's value in place, so shallow copies can restore them.
        saved = [(each, dict(vars(each))) for each in (self, self.monitor_) if each is not None]
        try:
            done, time = 0, sample.time
            while done < time.n_periods:
                rows = time.rows_of(slice(done, min(done + self._due, time.n_periods)))
                done += self._watch(sample.rows(rows), params_of_rows(params, rows, len(sample)))
        except BaseException:
            for each, state in saved:
                each.__dict__.update(state)
            raise
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The forecasts of the latest fit."""
        rows = self._check_rows(X)
        return predict_rows(self.estimator_, rows, slice(None))

    def __skbreaks_inside__(self) -> Inside:
        held = super().__skbreaks_inside__()
        members = [self.estimator_] if hasattr(self, "estimator_") else held.members
        return replace(held, members=members, transparent=True, removable=True)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_batches")

    def _kept(self) -> Training | None:
        return None  # the latest fit saw only some of the rows that are held

    def _check_params(self, sample: Sample, params: dict[str, Any]) -> dict[str, Any]:
        """The new rows' own fit parameters. All but weights must be those that ``fit`` had."""
        first, params = self._batches[0], deepcopy(sample.params_in_time_order(params))
        expected = {
            key for key, value in first.params.items() if has_rows(value, len(first.sample))
        }
        if odd := sorted((expected ^ params.keys()) - {"sample_weight"}):
            raise ValueError(
                f"partial_fit takes the fit parameters that had one entry a row in fit, which are "
                f"{sorted(expected)}; {odd} differ."
            )
        if (weights := params.get("sample_weight")) is not None:
            is_absent = has_rows(weights, len(sample)) and not np.any(weights)
            params["sample_weight"] = (
                np.zeros(len(sample)) if is_absent else check_weights(weights, sample)
            )
        return params

    def _holdout(self, sample: Sample, params: dict[str, Any]) -> np.ndarray:
        """Out-of-sample forecasts of the last training rows, by fits on half of them or more."""
        horizon, size = self._template.horizon, min(self._size, sample.time.n_periods // 2)
        if size < min_history(horizon):
            return np.full(len(sample), np.nan)
        forecasts = holdout_forecasts(self.estimator, sample, params, size, horizon)
        return self._to_watch(forecasts, sample, params)

    def _to_watch(self, forecasts: np.ndarray, sample: Sample, params: dict[str, Any]) -> Any:
        """The forecasts, with NaN for rows that are excluded, or have weight 0."""
        weights = given_weights(self.estimator_, params) if params else None
        absent = absent_by_weights(self.estimator, sample, weights)
        return forecasts if absent is None else np.where(absent, np.nan, forecasts)

    def _watch(self, sample: Sample, params: dict[str, Any]) -> int:
        """Take these periods up to the first alarm, act on it, and return how many were taken."""
        forecasts = finite_forecasts(self.estimator_, sample)
        batch = _Batch(sample, params, self._to_watch(forecasts, sample, params))
        seen = np.flatnonzero(~np.isnan(batch.forecasts))
        monitor, dates = (
            self.monitor_,
            self._dates(sample, sum(len(b.sample) for b in self._batches)),
        )
        if monitor is not None and len(seen):
            monitor.update(sample.y[seen], batch.forecasts[seen], dates=dates[seen])
            if monitor.alarm_:
                rows = slice(0, int(dates.searchsorted(monitor.alarm_label_, "right")))
                batch = _Batch(
                    sample.rows(rows),
                    params_of_rows(params, rows, len(sample)),
                    batch.forecasts[rows],
                )
        self._batches = [*self._batches, batch]
        self._due -= batch.sample.time.n_periods
        if monitor is not None and monitor.alarm_:
            self.estimator_ = fit_estimator(self.estimator, *self._joined()[:2])
            self.refits_ = [*self.refits_, monitor.alarm_label_]
            self.reasons_ = [*self.reasons_, str(monitor.reason_)]
            monitor.reset()
            if self._next_size == self._size:
                self._due = self._next_size = max(self._size // 2, min_history(monitor.horizon_))
                self._due = min(self._due, monitor.max_periods)
        if self._due == 0:
            self._learn(self._next_size)
        elif len(self._batches) > _MAX_BATCHES:
            self._joined()
        return batch.sample.time.n_periods

    def _learn(self, size: int) -> str | None:
        """Start a watch against the latest errors. If they will not do, return the reason."""
        sample, _, forecasts = self._joined()
        seen = np.flatnonzero(~np.isnan(forecasts))
        periods = sample.time.period_of(seen)
        seen = seen[np.isin(periods, np.unique(periods)[-size:])]
        self._next_size, self._due = (
            self._size,
            check_int("max_periods", self._template.max_periods),
        )
        try:
            if not len(seen):
                raise InsufficientDataError(
                    f"It takes {min_history(self._template.horizon)} errors."
                )
            with warnings.catch_warnings():  # monitor_.summary() still tells of it
                warnings.simplefilter("ignore", UnstableHistoryWarning)
                self.monitor_ = clone(self._template).fit(
                    sample.y[seen], forecasts[seen], dates=self._dates(sample, 0)[seen]
                )
        except InsufficientDataError as error:
            self._due = min(self._due, min_history(self._template.horizon))
            if self.monitor_ is not None:
                self.monitor_.reset()
            return str(error)
        return None

    def _dates(self, sample: Sample, first_row: int) -> Any:
        """Each row's date, or its position among all the rows if the training rows had none."""
        time = sample.time
        if last_date(self._batches[0].sample) is None or last_date(sample) is None:
            return np.arange(first_row, first_row + len(sample))
        dates: Any = time.labels if time.dates is None else time.dates
        return dates.repeat(time.counts)

    def _joined(self) -> _Batch:
        """Join the batches into one, and return it."""
        first, *later = batches = self._batches
        if later:
            params = dict(first.params)
            for key in {key for batch in later for key in batch.params} | params.keys():
                if key == "sample_weight":
                    weights = [
                        np.ones(len(b.sample)) * np.asarray(b.params.get(key, 1)) for b in batches
                    ]
                    params[key] = np.concatenate(weights)
                elif key in later[0].params:
                    params[key] = join_rows([batch.params[key] for batch in batches])
            sample = join_samples([batch.sample for batch in batches])
            forecasts = np.concatenate([batch.forecasts for batch in batches])
            self._batches = [_Batch(sample, params, forecasts)]
        return self._batches[0]
