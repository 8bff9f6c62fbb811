"""The seam for an sktime forecaster, so that the window rules can score and choose its windows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from skbreaks._base.features import Features
from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss
from skbreaks._base.parallel import parallel_map
from skbreaks._base.sample import Sample
from skbreaks._fitting import Fitter, FoldForecasts
from skbreaks._fitting.refit import RefitFitter
from skbreaks.exceptions import SkbreaksWarning, WindowFitError
from skbreaks.windows._api.history import History
from skbreaks.windows._api.strategy import WindowStrategy, fit_choice


@dataclass(frozen=True)
class _Marker:
    """Stands in for a window's model: it forecasts 1 for a row labelled with its start, else 0."""

    start: int

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return np.asarray(X.index == self.start, dtype=np.float64)


class ForecasterFitter(RefitFitter):
    """Scores windows with a forecaster of the sample's target, whose X is ``exogenous``.

    The models that it hands to a rule are markers, so only windows with weight cost a final fit.
    """

    def __init__(
        self, forecaster: Any, sample: Sample, exogenous: pd.DataFrame | None, n_jobs: int | None
    ) -> None:
        Fitter.__init__(self, forecaster, sample, {}, n_jobs, False)
        self.exogenous = exogenous
        self._marked: set[int] = set()

    def choose(
        self, strategy: WindowStrategy, horizon: int, max_windows: Any, next_row: pd.DataFrame
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The starts that have weight in the forecast from ``next_row``, the weights, the breaks.

        Every rule forecasts a weighted sum of its windows' forecasts. So with markers for models,
        its forecast for the row labelled with a start is that start's weight.
        """
        rule = fit_choice(strategy, History(self, horizon, max_windows))
        starts = np.array(sorted(self._marked))
        rows = next_row.iloc[[0] * len(starts)].set_axis(starts)
        weights = rule.predict(Features(rows, rows.index))
        return starts[weights != 0], weights[weights != 0], rule.breaks

    def fit_forecaster(self, start: int, stop: int | None = None, fh: Any = None) -> Any:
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
        return FoldForecasts(
            np.concatenate(parallel_map(forecast, range(len(folds)), n_jobs=self.n_jobs))
        )

    def _fit_one(self, rows: Any, params: dict[str, Any]) -> _Marker:
        self._marked.add(int(rows.start))
        return _Marker(int(rows.start))

    def _map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """In this process, which must learn of each marker."""
        return list(map(function, items))

    def _weight_key(self) -> str:
        raise ValueError(
            "This window rule puts weights on rows, which an sktime forecaster cannot take. Use a "
            "rule that chooses windows, or BreakAwareForecaster."
        )

    def _forecast_from(self, splits: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
        raise ValueError("An sktime forecaster cannot forecast a row from later ones.")

    def _forecast_fold(self, folds: Folds, i: int) -> np.ndarray:
        start, stop, end = int(folds.train_start[i]), int(folds.train_stop[i]), folds.test_stop[i]
        fh = ForecastingHorizon(np.arange(folds.test_start[i], end) - stop + 1)
        fitted = self.fit_forecaster(start, stop, fh)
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
            "that window is too short for it, raise the window rule's min_size."
        )
