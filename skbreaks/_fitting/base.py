"""What every fitting backend offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss
from skbreaks._base.parallel import parallel_map
from skbreaks._base.sample import Sample
from skbreaks._fitting.models import Models, join_models
from skbreaks._fitting.weights import takes_weights
from skbreaks.exceptions import InsufficientDataError


class FoldForecasts(NamedTuple):
    """Forecasts of ``folds.test_rows``; each fold's mean training loss; the forecasts' PITs."""

    predictions: np.ndarray
    in_sample_losses: np.ndarray | None = None
    pit: np.ndarray | None = None


class LeastSquaresRows(NamedTuple):
    """Rows ``[1 or 0, x, y]``, the user's weights or None, and ridge's ``alpha`` or 0."""

    data: np.ndarray
    weights: np.ndarray | None
    penalty: float


@dataclass(eq=False)
class Fitter(ABC):
    """Fits one estimator on windows of one sample."""

    estimator: Any
    sample: Sample
    fit_params: dict[str, Any]
    n_jobs: int | None
    progress: bool

    # Whether a further window costs microseconds. This sets budgets, and never changes a method.
    is_cheap: ClassVar[bool] = False
    # The user's weights, if there are any.
    weights: np.ndarray | None = field(default=None, init=False)

    @property
    def least_squares(self) -> LeastSquaresRows | None:
        """The rows as the kernels take them, if updates give this estimator's fit."""
        return None

    @property
    def takes_weights(self) -> bool:
        return takes_weights(self.estimator)

    @abstractmethod
    def reweighted(self, row_weights: np.ndarray) -> Self:
        """The same fitter, with the user's weights multiplied by one number for each row."""

    def fit(self, starts: Any, stops: Any = None, row_weights: np.ndarray | None = None) -> Models:
        """One model for each window ``[start, stop)``; ``stops`` defaults to the sample's end.

        ``row_weights`` serves all windows, or has a row for each.
        """
        starts, stops = self._bounds(starts, stops)
        if row_weights is None:
            return self._fit_windows(starts, stops)
        if row_weights.ndim == 1:
            return self.reweighted(row_weights).fit(starts, stops)
        windows = list(zip(starts, stops, row_weights, strict=True))
        return join_models(self.map(lambda window: self.fit(*window), windows))

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """``function`` of each item: in parallel, if each call is a refit."""
        if self.is_cheap:
            return [function(item) for item in items]
        return parallel_map(function, items, n_jobs=self.n_jobs, progress=self.progress)

    @abstractmethod
    def _fit_windows(self, starts: np.ndarray, stops: np.ndarray) -> Models: ...

    @abstractmethod
    def walk_forward(
        self, folds: Folds, loss: Loss | None = None, *, pit: bool = False
    ) -> FoldForecasts:
        """Fit on each fold's training rows and forecast its test rows, which may be any rows.

        With ``loss``, add the mean loss on each training window. With ``pit``, add PITs if the
        estimator has ``predict_cdf``.
        """

    def forecast_grid(
        self, starts: np.ndarray, first: int, stop: int, horizon: int, refits: int | None = None
    ) -> np.ndarray:
        """Forecast each row t in ``[first, stop)`` from ``[start, t - horizon]``, for each start.

        ``starts`` increase, and the result has one row for each. ``refits`` caps the fits for each
        start: the rows then form that many blocks, each forecast from the fit for its first row.
        """
        edges = np.linspace(first, stop, (refits or stop - first) + 1)
        edges = np.unique(edges.round().astype(np.int64))
        begins, ends = np.tile(edges[:-1], len(starts)), np.tile(edges[1:], len(starts))
        folds = Folds(np.repeat(starts, len(edges) - 1), begins - horizon + 1, begins, ends)
        return self.walk_forward(folds).predictions.reshape(len(starts), -1)

    @abstractmethod
    def _forecast_from(self, splits: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
        """For each pair of row positions, fit on the first and forecast the second."""

    def cross_fit(self, start: int, stop: int, horizon: int = 1, n_folds: int = 5) -> np.ndarray:
        """Forecast each row of a window from the window's other contiguous folds.

        Training rows are at least ``horizon`` rows away from the fold, on both sides.
        """
        rows = np.arange(start, stop)
        splits = [
            (rows[(rows <= fold[0] - horizon) | (rows >= fold[-1] + horizon)], fold)
            for fold in np.array_split(rows, min(n_folds, len(rows)))
        ]
        if any(not len(train) for train, _ in splits):
            raise InsufficientDataError(
                f"A window of {len(rows)} rows is too short to cross-fit with horizon={horizon}."
            )
        return np.concatenate(self._forecast_from(splits))

    def _bounds(self, starts: Any, stops: Any) -> tuple[np.ndarray, np.ndarray]:
        starts = np.atleast_1d(starts)
        return starts, np.broadcast_to(len(self.sample) if stops is None else stops, starts.shape)

    def _describe(self, start: int, stop: int) -> str:
        window = f"the window of rows [{start}, {stop})"
        if self.sample.index is None:
            return window
        return f"{window}, {self.sample.index[start]} to {self.sample.index[stop - 1]}"
