"""What every fitting backend offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss
from skbreaks._base.parallel import parallel_map
from skbreaks._base.sample import Sample
from skbreaks._base.sizes import unit_of
from skbreaks._fitting.models import Models, join_models
from skbreaks._fitting.pipelines import SharedTransformers
from skbreaks._fitting.weights import takes_weights
from skbreaks.exceptions import InsufficientDataError


class FoldForecasts(NamedTuple):
    """Forecasts of the folds' test rows; each fold's mean training loss; the forecasts' PITs."""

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
    """Fits one estimator on windows of one sample.

    Starts, stops, horizons and folds count periods. Forecasts come back with one entry a row.
    """

    estimator: Any
    sample: Sample
    fit_params: dict[str, Any]
    n_jobs: int | None
    progress: bool

    # Whether a further window costs microseconds. This sets budgets, and never changes a method.
    is_cheap: ClassVar[bool] = False
    # Whether any row can be forecast, training rows too, and the target can be changed.
    is_tabular: ClassVar[bool] = True
    # The user's weights, if there are any.
    weights: np.ndarray | None = field(default=None, init=False)
    # Rows that no mean loss counts, besides those of weight 0.
    excluded: np.ndarray | None = field(default=None, init=False)
    # Whether rows of weight 0 reach the estimator, as they do if the user fits it.
    passes_absent: bool = field(default=False, init=False)
    # Set where the same rows are fitted with several weights.
    shared: SharedTransformers | None = field(default=None, init=False)

    @property
    def least_squares(self) -> LeastSquaresRows | None:
        """The rows as the kernels take them, if updates give this estimator's fit."""
        return None

    @property
    def takes_weights(self) -> bool:
        return takes_weights(self.estimator)

    @abstractmethod
    def reweighted(self, row_weights: np.ndarray) -> Self:
        """The same fitter, with the user's weights multiplied by one number for each period."""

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
        """Forecast each period t in ``[first, stop)`` from ``[start, t - horizon]``, by start.

        ``starts`` increase, and the result has one row for each. ``refits`` caps the fits for each
        start: the periods then form that many blocks, each forecast from one fit.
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

        Training rows are at least ``horizon`` periods away from the fold, on both sides.
        """
        time, periods = self.sample.time, np.arange(start, stop)
        splits = [
            (periods[(periods <= fold[0] - horizon) | (periods >= fold[-1] + horizon)], fold)
            for fold in np.array_split(periods, min(n_folds, len(periods)))
        ]
        if any(not len(train) for train, _ in splits):
            raise InsufficientDataError(
                f"A window of {len(periods)} {unit_of(time)}s is too short to cross-fit with "
                f"horizon={horizon}."
            )
        rows = [(time.rows_of(train), time.rows_of(test)) for train, test in splits]
        return np.concatenate(self._forecast_from(rows))

    @cached_property
    def loss_weights(self) -> np.ndarray | None:
        """Weights by which every period counts alike, and no absent row. None if all are equal."""
        time, present = self.sample.time, np.ones(len(self.sample))
        for absent in (self.excluded, None if self.weights is None else self.weights == 0):
            if absent is not None:
                present[absent] = 0.0
        weights = present / time.repeat(np.maximum(time.sum_by_period(present), 1.0))
        return weights if np.ptp(weights) else None

    def mean_loss(self, loss: Loss, rows: slice, forecasts: np.ndarray) -> float:
        """The mean loss of the forecasts of some whole periods."""
        losses, weights = loss(self.sample.y[rows], forecasts), self.loss_weights
        return float(np.average(losses, weights=None if weights is None else weights[rows]))

    def _bounds(self, starts: Any, stops: Any) -> tuple[np.ndarray, np.ndarray]:
        starts, last = np.atleast_1d(starts), self.sample.time.n_periods
        return starts, np.broadcast_to(last if stops is None else stops, starts.shape)

    def _describe(self, start: int, stop: int) -> str:
        time = self.sample.time
        window = f"the window of {unit_of(time)}s [{start}, {stop})"
        if time.labels is None:
            return window
        return f"{window}, {time.describe(start)} to {time.describe(stop - 1)}"
