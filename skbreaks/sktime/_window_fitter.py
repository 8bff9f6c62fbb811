"""The fitting backend for an sktime forecaster, so that strategies can score its windows."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skbreaks._base.features import as_features
from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss
from skbreaks._base.sample import Sample
from skbreaks._fitting import Fitter, FoldForecasts
from skbreaks._fitting.models import EstimatorModels, Models
from skbreaks.exceptions import SkbreaksWarning, WindowFitError
from skbreaks.windows._api.choices import Choice

_NO_WEIGHTS = (
    "This strategy puts weights on rows or changes their targets, which an sktime forecaster "
    "cannot take. Use a strategy that chooses windows, or BreakAwareForecaster."
)


class ForecasterFitter(Fitter):
    """Fits a forecaster of the sample's target, whose X is ``exogenous``, for the steps ``fh``."""

    is_tabular = False

    def __init__(
        self, forecaster: Any, sample: Sample, exogenous: Any, fh: Any, n_jobs: int | None
    ) -> None:
        super().__init__(forecaster, sample, {}, n_jobs, False)
        self.exogenous = exogenous
        self.fh = fh

    @property
    def takes_weights(self) -> bool:
        return False

    def reweighted(self, row_weights: np.ndarray) -> Self:
        raise ValueError(_NO_WEIGHTS)

    def windows_of(self, choice: Choice, row: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The starts that have weight in the forecast from ``row``, and their weights."""
        if (windows := choice.windows(as_features(row))) is None:
            raise ValueError(_NO_WEIGHTS)
        starts, weights = windows
        return starts[weights != 0], weights[weights != 0]

    def _fit_windows(self, starts: np.ndarray, stops: np.ndarray) -> Models:
        fit = partial(self._fit_forecaster, fh=self.fh)
        return EstimatorModels(self.map(lambda i: fit(starts[i], stops[i]), range(len(starts))))

    def _fit_forecaster(self, start: int, stop: int, fh: Any) -> Any:
        """A clone of the forecaster, fitted on a window."""
        y = self.sample.target.iloc[start:stop]
        try:
            return self.estimator.clone().fit(y.copy(), self._exogenous(y.index), fh)
        except SkbreaksWarning:
            raise
        except Exception as error:
            raise self._window_error(start, start + len(y), error) from error

    def walk_forward(
        self, folds: Folds, loss: Loss | None = None, *, pit: bool = False
    ) -> FoldForecasts:
        forecast = partial(self._forecast_fold, folds)
        return FoldForecasts(np.concatenate(self.map(forecast, range(len(folds)))))

    def _forecast_from(self, splits: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
        raise ValueError("An sktime forecaster cannot forecast a row from later ones.")

    def _forecast_fold(self, folds: Folds, i: int) -> np.ndarray:
        start, stop, end = int(folds.train_start[i]), int(folds.train_stop[i]), folds.test_stop[i]
        fh = ForecastingHorizon(np.arange(folds.test_start[i], end) - stop + 1)
        fitted = self._fit_forecaster(start, stop, fh)
        ahead = self._exogenous(self.sample.target.index[stop:end])
        forecasts = np.asarray(fitted.predict(X=ahead), dtype=np.float64)
        if not np.isfinite(forecasts).all():
            raise self._window_error(start, stop, "it forecast NaN or infinity")
        return forecasts

    def _exogenous(self, dates: pd.Index) -> pd.DataFrame | None:
        return None if self.exogenous is None else self.exogenous.loc[dates]

    def _window_error(self, start: int, stop: int, cause: object) -> WindowFitError:
        return WindowFitError(
            f"{type(self.estimator).__name__} failed on {self._describe(start, stop)}: {cause}. If "
            "that window is too short for it, raise the strategy's min_size."
        )
