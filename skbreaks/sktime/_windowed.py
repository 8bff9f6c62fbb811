"""The window strategies around any sktime forecaster."""

from typing import Any, cast

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.forecasting.naive import NaiveForecaster

from skbreaks._base.sample import check_sample
from skbreaks._fitting.models import EstimatorModels
from skbreaks.preprocessing._lags import periods_back
from skbreaks.sktime._forecaster_base import Forecaster, require_rows
from skbreaks.sktime._window_fitter import ForecasterFitter
from skbreaks.windows._api.history import History, check_max_windows
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._api.strategy import choose

_INHERITED_TAGS = [
    "capability:categorical_in_X",
    "capability:exogenous",
    "capability:non_contiguous_X",
    "capability:pred_int",
    "requires-fh-in-fit",
]


class WindowedForecaster(Forecaster):
    """Fit any sktime forecaster on the windows that a strategy chooses, and average the results.

    Use it to protect ARIMA, exponential smoothing or a whole pipeline from breaks. One choice of
    windows, made for the first step of ``fh``, serves all steps. A quantile is the weighted mean of
    the windows' quantiles.

    Parameters
    ----------
    forecaster : sktime forecaster
    window : str or WindowStrategy, default="pooled"
        An object from :mod:`skbreaks.windows`, or its name. Strategies that put weights on rows
        cannot serve. Give the strategy a ``min_size`` if the forecaster needs long windows.
    lags : int or list of int, default=1
        Break dates and pre-tests come from a regression of y on these lags alone. With 0 they
        look at its mean.
    max_windows : "auto", int or None, default="auto"
        How many starts a strategy may try: ``"auto"`` keeps to about 100 fits. One that validates
        then refits five times along its validation rows, and forecasts the rows in between
        several steps ahead. None tries every start, and refits at every row.
    n_jobs : int, optional
        Parallel fits.

    Attributes
    ----------
    window_forecasters_ : list of forecasters
        One for each window with weight.
    window_starts_, window_weights_ : ndarray
        The position in y at which each window starts, and its weight.
    breaks_ : ndarray of int
        The position in y of each new regime's first row; empty if the strategy dated none.

    See Also
    --------
    BreakAwareForecaster : For a regressor on lags.

    Examples
    --------
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.sktime import WindowedForecaster
    >>> forecaster = WindowedForecaster(NaiveForecaster("mean"), window="post_break", lags=0)
    >>> forecaster.fit(load_nile()).predict([1]).round().tolist(), forecaster.window_starts_
    ([850.0], array([28]))
    """

    _tags = {"capability:pred_int": True}  # noqa: RUF012

    def __init__(
        self,
        forecaster: Any,
        *,
        window: Any = "pooled",
        lags: Any = 1,
        max_windows: int | str | None = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.forecaster = forecaster
        self.window = window
        self.lags = lags
        self.max_windows = max_windows
        self.n_jobs = n_jobs
        super().__init__()
        if isinstance(forecaster, BaseForecaster):
            self.clone_tags(forecaster, _INHERITED_TAGS)

    def _refit(self) -> None:
        if not isinstance(self.forecaster, BaseForecaster):
            raise TypeError(
                f"forecaster must be an sktime forecaster; got {self.forecaster!r}. For a "
                "scikit-learn regressor, use BreakAwareForecaster."
            )
        check_max_windows(self.max_windows)
        y, X, horizon = self._known_y(), self._seen_X, min(self._steps(self._fh), default=1)
        if X is not None:
            require_rows(X, y.index)
        rows, next_row = _own_lags(y, self.lags, horizon)
        fh = self._fh if self.get_tag("requires-fh-in-fit") else None
        fitter = ForecasterFitter(self.forecaster, check_sample(rows, y), X, fh, self.n_jobs)
        choice = choose(get_strategy(self.window), History(fitter, horizon, self.max_windows))
        self.window_starts_, self.window_weights_ = fitter.windows_of(choice, next_row)
        self.breaks_ = choice.breaks
        self.window_forecasters_ = cast(EstimatorModels, fitter.fit(self.window_starts_)).estimators

    def _advance(self, y: pd.Series, X: pd.DataFrame | None) -> None:
        known = self._known_y()
        for start, forecaster in zip(self.window_starts_, self.window_forecasters_, strict=True):
            # Data that overlap the past must not bring back rows from before the window.
            inside = known.iloc[min(max(start, len(known) - len(y)), len(known) - 1) :].copy()
            exogenous = None if X is None else X[X.index.isin(inside.index)]
            forecaster.update(inside, exogenous, update_params=False)

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.Series:
        return self._as_series(self._average("predict", fh=fh, X=X), fh)

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: Any) -> pd.DataFrame:
        quantiles = self._average("predict_quantiles", fh=fh, X=X, alpha=alpha)
        return self._as_quantiles(quantiles, fh, alpha)

    def _average(self, method: str, **arguments: Any) -> np.ndarray:
        steps = self._steps(arguments["fh"])
        arguments["X"] = self._dated(arguments["X"], steps)
        if not arguments["fh"].is_relative and not self.get_tag("requires-fh-in-fit"):
            arguments["fh"] = steps  # sktime miscounts dates over a change of the clocks
        each = [getattr(forecaster, method)(**arguments) for forecaster in self.window_forecasters_]
        return np.tensordot(self.window_weights_, np.array(each, dtype=np.float64), axes=1)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Arguments for sktime's checks."""
        return [
            {"forecaster": NaiveForecaster("mean"), "max_windows": 2},
            {"forecaster": NaiveForecaster("drift"), "window": "post_break", "lags": 0},
        ]


def _own_lags(y: pd.Series, lags: Any, horizon: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lags of every row of y, and of the row to forecast.

    The first value stands in for earlier ones, so that no row is lost to the forecaster.
    """
    backs = periods_back("lags", lags, horizon)
    positions = np.r_[np.arange(len(y)), len(y) - 1 + horizon]
    values = y.to_numpy()[np.maximum(positions[:, None] - np.array(backs, dtype=np.int64), 0)]
    names = [f"lag{back}" for back in backs]
    return pd.DataFrame(values[:-1], y.index, names), pd.DataFrame(values[-1:], columns=names)
