"""What both implementations of the seam offer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss
from skbreaks._base.sample import Sample, check_vector
from skbreaks._fitting.models import Models
from skbreaks._time.index import require_same_index


class FoldForecasts(NamedTuple):
    """Forecasts of ``folds.test_rows``; each fold's mean training loss; the forecasts' PITs."""

    predictions: np.ndarray
    in_sample_losses: np.ndarray | None = None
    pit: np.ndarray | None = None


@dataclass(eq=False)
class Fitter(ABC):
    """Fits one estimator on windows of one sample."""

    estimator: Any
    sample: Sample
    fit_params: dict[str, Any]
    n_jobs: int | None
    progress: bool

    # Whether a further window costs microseconds. This sets budgets, and never changes a method.
    is_cheap: ClassVar[bool]

    @abstractmethod
    def fit(self, starts: Any, stops: Any = None, row_weights: np.ndarray | None = None) -> Models:
        """One model for each window ``[start, stop)``; ``stops`` defaults to the sample's end.

        ``row_weights`` has one entry for each row of the sample, and multiplies the user's weights.
        """

    @abstractmethod
    def walk_forward(
        self, folds: Folds, loss: Loss | None = None, *, pit: bool = False
    ) -> FoldForecasts:
        """Fit on each fold's training rows and forecast its test rows, which may be any rows.

        With ``loss``, add the mean loss on each training window. With ``pit``, add PITs if the
        estimator has ``predict_cdf``.
        """

    @abstractmethod
    def forecast_grid(
        self, starts: np.ndarray, first: int, stop: int, horizon: int, refits: int | None = None
    ) -> np.ndarray:
        """Forecast each row t in ``[first, stop)`` from ``[start, t - horizon]``, for each start.

        ``starts`` increase, and the result has one row for each. ``refits`` caps the fits for each
        start: the rows then form that many blocks, each forecast from the fit for its first row.
        """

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
            raise ValueError(
                f"A window of {len(rows)} rows is too short to cross-fit with horizon={horizon}."
            )
        return np.concatenate(self._forecast_from(splits))

    def _bounds(self, starts: Any, stops: Any) -> tuple[np.ndarray, np.ndarray]:
        starts = np.atleast_1d(starts)
        return starts, np.broadcast_to(len(self.sample) if stops is None else stops, starts.shape)

    def _blocked_grid(
        self, starts: np.ndarray, first: int, stop: int, horizon: int, refits: int
    ) -> np.ndarray:
        edges = np.unique(np.linspace(first, stop, refits + 1).round().astype(np.int64))
        begins, ends = np.tile(edges[:-1], len(starts)), np.tile(edges[1:], len(starts))
        folds = Folds(np.repeat(starts, len(edges) - 1), begins - horizon + 1, begins, ends)
        return self.walk_forward(folds).predictions.reshape(len(starts), stop - first)

    def _describe(self, start: int, stop: int) -> str:
        window = f"the window of rows [{start}, {stop})"
        if self.sample.index is None:
            return window
        return f"{window}, {self.sample.index[start]} to {self.sample.index[stop - 1]}"


def check_weights(weights: Any, sample: Sample) -> np.ndarray:
    """``sample_weight`` as one non-negative float a row."""
    n_rows = len(sample)
    if sample.index is not None and isinstance(weights, pd.Series):
        require_same_index(sample.index, weights.index, ("y", "sample_weight"))
    values = check_vector(
        "sample_weight", np.full(n_rows, weights) if np.isscalar(weights) else weights
    )
    if len(values) != n_rows:
        raise ValueError(f"sample_weight has {len(values)} entries, but there are {n_rows} rows.")
    if values.min() < 0:
        raise ValueError(f"sample_weight must not be negative; it holds {values.min():g}.")
    if not values.any():
        raise ValueError("sample_weight must hold at least one non-zero weight; all are zero.")
    return values
