"""The regressor that corrects another's forecasts as outcomes arrive."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_int
from skbreaks._base.features import Features
from skbreaks._base.frames import column_of
from skbreaks._base.losses import Loss
from skbreaks._base.sample import Sample
from skbreaks._base.updates import period_dates
from skbreaks._fitting.models import predict_rows
from skbreaks._fitting.nesting import is_row_wise
from skbreaks._fitting.weights import check_weights, given_weights
from skbreaks._time.spacing import Spacing
from skbreaks.forecasting._corrector.correction import Correction, Forecasts
from skbreaks.forecasting._frozen import is_frozen
from skbreaks.forecasting._holdout import finite_forecasts, fit_estimator, holdout_forecasts
from skbreaks.forecasting._regressor_base import Wrapper
from skbreaks.forecasting._updates import check_batch, last_period
from skbreaks.forecasting._wrappers import Inside, absent_by_weights, absent_rows, own_horizon
from skbreaks.windows._adaptive.losses import resolve_loss

# The periods at the end of the training rows that are forecast out of sample.
_MOST_HELD_OUT, _FEWEST_HELD_OUT = 250, 30
# In the last of them the final fit's residuals stand in: what it has learned is not added twice.
_RESIDUALS = 7


class ForecastCorrector(Wrapper):
    """Keep a model's forecasts right between refits, by learning from its out-of-sample errors.

    Use it when outcomes arrive more often than you refit. Give each one to ``partial_fit``, which
    never refits the estimator. The correction has a level, a scale, and a multiple of the latest
    error. It starts as none, and grows only as far as it has lowered the out-of-sample loss.

    Parameters
    ----------
    estimator : regressor, optional
        Any regressor or Pipeline; None is least squares. ``fit`` fits it five times to forecast
        the last half of the periods (250 at most; none below 60 periods), and once on all. A
        ``FrozenEstimator`` is not fitted: give ``fit`` rows that it was not trained on.
    horizon : int, default=1
        How many periods before its target a row's predictors are known. A longer horizon of the
        estimator's own, or one that ``make_lagged`` recorded, takes its place.
    loss : "auto", str or callable, default="auto"
        The loss by which corrections are judged. ``"auto"`` is the estimator's own, as in
        :class:`~skbreaks.windows.Adaptive`, so a quantile model stays one.
    time : str, optional
        The column of X that holds the dates; by default they are in the index.
    series : str or list of str, optional
        The columns of X that name a panel's series; they stay predictors. By default series come
        from the index. Level and scale are common to a panel, and each series has its own latest
        error. Series that have no names share that of the last period.

    Attributes
    ----------
    estimator_ : regressor
    horizon_ : int

    See Also
    --------
    BreakAwareRegressor : Chooses the rows at each refit.
    skbreaks.monitoring.RefitOnAlarm : Refits when the errors change.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks import ForecastCorrector
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(221, 1))
    >>> y = X[:, 0] + 5 * (np.arange(221) >= 210) + 0.1 * rng.normal(size=221)
    >>> model = ForecastCorrector().fit(X[:200], y[:200]).partial_fit(X[200:220], y[200:220])
    >>> (model.predict(X[220:]) - model.estimator_.predict(X[220:])).round()
    array([5.])
    """

    _updates_by_rebinding = True

    def __init__(
        self,
        estimator: Any = None,
        *,
        horizon: int = 1,
        loss: str | Loss = "auto",
        time: Hashable = None,
        series: Any = None,
    ) -> None:
        self.estimator = estimator
        self.horizon = horizon
        self.loss = loss
        self.time = time
        self.series = series

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Fit the estimator, and learn a first correction.

        ``sample_weight`` and ``params`` go to the estimator's ``fit``. Rows that have weight 0, or
        that the estimator excludes, teach the correction nothing.
        """
        sample, params = self._check_fit(X, y, sample_weight, params)
        horizons = check_int("horizon", self.horizon), sample.horizon, own_horizon(self.estimator)
        horizon, time = max(horizons), sample.time
        correction = Correction.identity(horizon, resolve_loss(self.loss, self.estimator, sample.y))
        self._series_of(sample)
        weights = given_weights(self.estimator, params) if params else None
        weights = None if weights is None else check_weights(weights, sample)
        frozen = is_frozen(self.estimator)
        model = fit_estimator(self.estimator, sample, {} if frozen else params)
        size = min(time.n_periods // 2, _MOST_HELD_OUT)
        if frozen:
            forecasts = finite_forecasts(model, sample)
        elif size < _FEWEST_HELD_OUT + horizon - 1:
            forecasts = np.full(len(sample), np.nan)
        else:
            forecasts = holdout_forecasts(self.estimator, sample, params, size, horizon)
            last = time.rows_of(slice(time.n_periods - _RESIDUALS, time.n_periods))
            forecasts[last] = finite_forecasts(model, sample.rows(last))
        self.estimator_, self.horizon_ = model, horizon
        self._learn(sample, forecasts, weights, (correction, Spacing(), None))
        self._latest = last_period(sample).to_keep()
        return self

    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn from the outcomes that follow those seen so far. Unfitted, it is ``fit``.

        Dated rows must come after the last date seen, with all the rows of a date together; a gap
        is allowed. A batch that raises an error changes nothing. Neither the time of an update nor
        the corrector's memory grows with the rows seen.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y, sample_weight)
        batch = check_batch(self, X, y, sample_weight, seen=self._latest, time=self._time)
        forecasts = finite_forecasts(self.estimator_, batch.sample)
        latest = last_period(batch.sample, self._latest)
        state = self._correction, self._spacing, self._labels
        self._learn(batch.sample, forecasts, batch.weights, state)
        self._latest = latest
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The corrected forecasts.

        A correction fades with a row's distance from the last outcome: the latest error within a
        few periods, and the level and scale by half in 56. Dated rows are placed by their dates,
        and a date that has been seen gets no correction. Undated rows of one series are taken to
        follow one another, from ``horizon`` periods after the last outcome. Undated rows of a
        panel get the level and scale alone.
        """
        forecasts, lasting, passing = self._parts(self._check_rows(X))
        return forecasts + lasting + passing

    def explain(self, X: Any) -> pd.DataFrame:
        """Take each forecast apart.

        Returns
        -------
        pandas.DataFrame
            One row for each row of X: ``uncorrected``, ``level_and_scale`` and ``latest_error``,
            and their sum, ``forecast``.
        """
        rows = self._check_rows(X)
        parts = self._parts(rows)
        names = "uncorrected", "level_and_scale", "latest_error", "forecast"
        columns = dict(zip(names, (*parts, sum(parts)), strict=True))
        return pd.DataFrame(columns, index=rows.labels(slice(None)))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_latest")

    def __skbreaks_inside__(self) -> Inside:
        held = super().__skbreaks_inside__()
        return replace(held, members=[self.estimator_]) if hasattr(self, "estimator_") else held

    def _learn(self, sample: Sample, forecasts: np.ndarray, weights: Any, state: Any) -> None:
        """Go on from a correction, a spacing and the series' labels. NaN forecasts are skipped."""
        correction, *placing = state
        made, spacing, labels = self._placed(sample, forecasts, *placing)
        used = ~np.isnan(forecasts)
        if (absent := absent_by_weights(self.estimator, sample, weights)) is not None:
            used &= ~absent
        if len(rows := np.flatnonzero(used)):
            made = Forecasts(*(part[rows] for part in made))
            weights = None if weights is None else weights[rows]
            correction = correction.after(made, sample.y[rows], weights, sample.time.take(rows))
        self._correction, self._spacing, self._labels = correction, spacing, labels

    def _placed(
        self, sample: Sample, forecasts: np.ndarray, spacing: Spacing, labels: Any
    ) -> tuple[Forecasts, Spacing, pd.Index | None]:
        spacing, ticks = spacing.after(period_dates(sample), sample.time.n_periods)
        codes = np.zeros(len(sample), np.int64)
        if (series := self._series_of(sample)) is not None:
            labels = series.unique() if labels is None else labels.append(series).unique()
            codes = labels.get_indexer(series)
        return Forecasts(forecasts, codes, sample.time.repeat(ticks)), spacing, labels

    def _replay(self, sample: Sample) -> np.ndarray | None:
        """``predict`` and then ``partial_fit`` on each period, at once, where that is the same."""
        is_placed_alike = isinstance(sample.X, pd.DataFrame) or period_dates(sample) is None
        if self.horizon_ > 1 or not is_placed_alike or not is_row_wise(self.estimator):
            return None
        if absent_rows(self.estimator, sample, {}) is not None:
            return None
        forecasts = finite_forecasts(self.estimator_, sample)
        made, _, _ = self._placed(sample, forecasts, self._spacing, self._labels)
        return self._correction.replayed(made, sample.y, sample.time)

    def _parts(self, rows: Features) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        forecasts, labels = predict_rows(self.estimator_, rows), self._labels
        is_several = self._latest.time.is_panel or (labels is not None and len(labels) > 1)
        dates = rows.dates if self._spacing.is_dated else None
        if dates is not None:
            ahead = self._spacing.periods_until(dates)
        else:
            ahead = self.horizon_ + np.arange(len(rows)) * (not is_several)
        codes = np.zeros(len(rows), np.int64)
        series = None if labels is None else self._series_of(rows)
        if is_several and (dates is None or (labels is not None and series is None)):
            codes -= 1  # no latest error is known to be theirs
        elif labels is not None and series is not None:
            codes = labels.get_indexer(series)
        made = Forecasts(forecasts, codes, self._spacing.tick + ahead)
        lasting, passing = self._correction.of(made)
        return forecasts, lasting * (ahead > 0), passing * (ahead > 0)

    def _series_of(self, rows: Features) -> pd.Index | None:
        if self.series is None:
            return rows.series if isinstance(rows.index, pd.MultiIndex) else None
        names = self.series if isinstance(self.series, list) else [self.series]
        if missing := [name for name in names if name not in rows.names]:
            raise ValueError(f"series names {missing[0]!r}, which is not a column of X.")
        columns = [column_of(rows.X, rows.names.index(name)) for name in names]
        return pd.MultiIndex.from_arrays(columns) if len(columns) > 1 else pd.Index(columns[0])
