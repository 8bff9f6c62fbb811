"""The break-aware regressor as an sktime forecaster."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sktime.forecasting.base import ForecastingHorizon

from skbreaks._base.arguments import check_choice
from skbreaks._base.horizon import recorded_target_lags
from skbreaks._fitting import is_least_squares
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.forecasting._density import DensityRegressor
from skbreaks.forecasting._error_distributions import DISTRIBUTIONS
from skbreaks.forecasting._inner_updates import updatable_copy
from skbreaks.preprocessing._lags import make_lagged, periods_back
from skbreaks.sktime._forecaster_base import Forecaster, require_rows

_N_PATHS = 4000


class BreakAwareForecaster(Forecaster):
    """Forecast a series from its lags with any regressor, fitted on the rows that still matter.

    Use it in place of sktime's ``make_reduction`` when the series may have breaks. Each model is a
    :class:`~skbreaks.BreakAwareRegressor` that knows its horizon, so its window is chosen for that
    horizon. Each series of a panel gets its own models.

    ``update`` gives the models of a refit. For least squares and ridge under ``"adaptive"``,
    ``"full"`` or ``ExponentialWeights``, it gets them by ``partial_fit``, unless it revises a row.

    Parameters
    ----------
    estimator : scikit-learn regressor, optional
        None is least squares.
    lags : int or list of int, default=1
        How many past values of y to use, or which, as in
        :func:`~skbreaks.preprocessing.make_lagged`.
    window : str or WindowStrategy, default="adaptive"
        The strategy that chooses the rows: an object from :mod:`skbreaks.windows`, or its name.
    strategy : {"direct", "recursive"}, default="direct"
        One model for each step ahead; or one model for the next step, fed its own forecasts.
    exog_lags : int or list of int, optional
        By default X is known in advance, as sktime assumes: a forecast uses X at its own date. For
        predictors that are not, give their lags as in ``make_lagged``; the direct strategy then
        uses X up to the cutoff only.
    distribution : {"normal", "t", "empirical"}, default="normal"
        The errors' distribution, as in :class:`~skbreaks.DensityRegressor`. The recursive strategy
        carries them through 4,000 fixed paths.
    max_windows, n_jobs
        As in ``BreakAwareRegressor``.

    Attributes
    ----------
    regressors_ : dict of int to BreakAwareRegressor
        The model for each step of the ``fh`` given to ``fit``, or for step 1. Models for other
        steps, and for intervals, are fitted when they are asked for, on the same rows.

    See Also
    --------
    WindowedForecaster : For an sktime forecaster in place of a regressor.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.sktime import BreakAwareForecaster
    >>> forecaster = BreakAwareForecaster(lags=0, window="post_break")
    >>> forecaster.fit(load_nile(), fh=[1, 2]).predict().round().tolist()
    [850.0, 850.0]
    >>> forecaster.regressors_[1].breaks_
    array([28])
    """

    _tags = {"capability:pred_int": True}  # noqa: RUF012

    def __init__(
        self,
        estimator: Any = None,
        *,
        lags: Any = 1,
        window: Any = "adaptive",
        strategy: str = "direct",
        exog_lags: Any = None,
        distribution: str = "normal",
        max_windows: int | str | None = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.lags = lags
        self.window = window
        self.strategy = strategy
        self.exog_lags = exog_lags
        self.distribution = distribution
        self.max_windows = max_windows
        self.n_jobs = n_jobs
        super().__init__()
        tags = {
            "capability:categorical_in_X": not is_least_squares(estimator),
            "capability:non_contiguous_X": strategy == "direct",
        }
        self.set_tags(**tags)

    def _refit(self) -> None:
        check_choice("strategy", self.strategy, ("direct", "recursive"))
        check_choice("distribution", self.distribution, DISTRIBUTIONS)
        self._fitted_on = self._known_y(), self._seen_X
        self.regressors_ = {
            step: self._fit_step(self._regressor(step), step) for step in self._fitted_steps()
        }

    def _catch_up(self) -> None:
        (old_y, old_X), y, X = self._fitted_on, self._known_y(), self._seen_X
        is_exact = is_least_squares(self.estimator) and hasattr(self._regressor(1), "partial_fit")
        steps = self._fitted_steps()
        if not (
            is_exact
            and self.regressors_.keys() >= set(steps)
            and y.iloc[: len(old_y)].equals(old_y)
            and (
                X is None
                or old_X is None
                or X.reindex(old_y.index).equals(old_X.reindex(old_y.index))
            )
        ):
            self._refit()
            return
        if X is not None:
            require_rows(X, y.index)
        models = {step: updatable_copy(self.regressors_[step]) for step in steps}
        for step, model in models.items():
            rows, target = self._lagged(y, X, step)
            if (is_new := target.index > old_y.index[-1]).any():
                model.partial_fit(rows[is_new], target[is_new])
        self._fitted_on, self.regressors_ = (y, X), models

    def _fitted_steps(self) -> list[int]:
        return (self._steps(self._fh) if self.strategy == "direct" else []) or [1]

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.Series:
        steps = self._steps(fh)
        return self._as_series(self._forecast(steps, self._dated(X, steps)), fh)

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: Any) -> pd.DataFrame:
        steps = self._steps(fh)
        X = self._dated(X, steps)
        if self.strategy == "direct":
            rows = [self._rows_ahead([step], X, step) for step in steps]
            errors = [self._error_quantiles(*pair, alpha) for pair in zip(steps, rows, strict=True)]
            return self._as_quantiles(self._forecast(steps, X)[:, None] + errors, fh, alpha)
        rows = self._rows_ahead(range(1, max(steps) + 1), X, 1)
        levels = np.r_[alpha, (np.arange(_N_PATHS) + 0.5) / _N_PATHS]
        exact, evenly = np.split(self._error_quantiles(1, rows.iloc[:1], levels), [len(alpha)])
        # Each step gets the same evenly spread errors in another order, the same at every call.
        shocks = np.random.default_rng(0).permuted(np.tile(evenly, (len(rows), 1)), axis=1)
        paths = self._iterate(rows, shocks)
        quantiles = np.quantile(paths, alpha, axis=1, method="hazen").T
        quantiles[0] = paths[0, 0] - shocks[0, 0] + exact
        return self._as_quantiles(quantiles[np.subtract(steps, 1)], fh, alpha)

    def _forecast(self, steps: list[int], X: pd.DataFrame | None) -> np.ndarray:
        if self.strategy == "recursive":
            rows = self._rows_ahead(range(1, max(steps) + 1), X, 1)
            return self._iterate(rows, np.zeros((len(rows), 1)))[np.subtract(steps, 1), 0]
        forecasts = []
        for step in steps:
            model = self.regressors_.get(step) or self._fit_step(self._regressor(step), step)
            forecasts.append(model.predict(self._rows_ahead([step], X, step))[0])
        return np.array(forecasts)

    def _iterate(self, rows: pd.DataFrame, shocks: np.ndarray) -> np.ndarray:
        """One path for each column of ``shocks``, which has a row for each step."""
        paths, lags = shocks.copy(), recorded_target_lags(rows) or {}
        for at in range(len(rows)):
            fed = {str(name): paths[at - back] for name, back in lags.items() if back <= at}
            repeated = rows.iloc[[at] * (paths.shape[1] if fed else 1)]
            paths[at] += self.regressors_[1].predict(repeated.assign(**fed))
        return paths

    def _error_quantiles(self, step: int, row: pd.DataFrame, levels: Any) -> np.ndarray:
        density = DensityRegressor(
            self._regressor(step), distribution=self.distribution, n_jobs=self.n_jobs
        )
        self._fit_step(density, step)
        inside = np.clip(levels, 1e-12, 1 - 1e-12)  # sktime allows 0 and 1
        return density.predict_quantiles(row, inside)[0] - density.predict(row)

    def _regressor(self, step: int) -> BreakAwareRegressor:
        shared = {name: getattr(self, name) for name in ("window", "max_windows", "n_jobs")}
        return clone(BreakAwareRegressor(self.estimator, horizon=step, **shared))

    def _fit_step(self, model: Any, step: int) -> Any:
        y, X = self._fitted_on
        if X is not None:
            require_rows(X, y.index)
        return model.fit(*self._lagged(y, X, step))

    def _rows_ahead(self, steps: Any, X: pd.DataFrame | None, horizon: int) -> pd.DataFrame:
        """The predictors of these steps for a model with this horizon. Unknown lags of y are 0."""
        known, X = self._known_y(), self._exogenous(X)
        dates = known.index.append(self._dates(range(1, max(steps) + 1)))
        positions = len(known) - 1 + np.asarray(steps)
        if X is not None:
            backs = [0] if self.exog_lags is None else periods_back("", self.exog_lags, horizon)
            require_rows(X, dates[np.unique(np.subtract.outer(positions, backs).astype(int))])
        y = known.reindex(dates, fill_value=0.0)
        return self._lagged(y, X, horizon)[0].loc[dates[positions]]

    def _lagged(
        self, y: pd.Series, X: pd.DataFrame | None, horizon: int
    ) -> tuple[pd.DataFrame, pd.Series]:
        options = {"lags": self.lags, "horizon": horizon, "spacing": "rows"}
        if X is None:
            return make_lagged(y, **options)
        X = X.reindex(y.index).rename(columns=str)
        if y.name is None or str(y.name) in X.columns:  # unnamed columns of both count from 0
            y = y.rename("target")
        if self.exog_lags is not None:
            return make_lagged(y, X, exog_lags=self.exog_lags, missing="drop", **options)
        rows, target = make_lagged(y, **options)
        for name, column in X.items():
            rows.insert(rows.shape[1], name, column)
        return rows, target

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Arguments for sktime's checks."""
        return [{}, {"strategy": "recursive", "window": "full", "lags": 2}]
