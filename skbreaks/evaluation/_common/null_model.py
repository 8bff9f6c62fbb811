"""A stable model of the data, for resamples that must extrapolate as the data do.

An early fit sees a narrow range of a persistent predictor, or only some of the seasons, so its
later losses are larger even if nothing changed. Shuffled rows lose that. Here the predictors keep
their order, and only the residuals move.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from skbreaks._base.sample import Sample
from skbreaks.evaluation._common.feedback import (
    Feedback,
    exact_recursions,
    per_unit,
    responding_recursions,
)
from skbreaks.evaluation._common.predictors import Predictors, dummies, standardised
from skbreaks.evaluation._common.seasons import Seasons, predicts_held_out

_CLEAR_Z = 3
_FOLDS = 4
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True, eq=False)
class NullModel:
    """Least squares on all the rows, with the curves and yearly cycles that recur in the data.

    ``scale`` is the yearly cycle in the size of the residuals. ``curved`` marks the persistent
    predictors in which a curve is left in the residuals.
    """

    residuals: np.ndarray
    scale: np.ndarray | None
    rank: int
    feedback: Feedback | None
    is_seasonal: bool
    curved: np.ndarray

    @classmethod
    def of(cls, sample: Sample, predictors: Predictors, horizon: int = 1) -> Self:
        y, numeric, seasons = sample.y - sample.y.mean(), sample.numeric, Seasons.of(sample.time)
        recursions = exact_recursions(numeric, y, horizon)
        free = predictors.persistent[: numeric.shape[1]].copy()
        free[list(recursions)] = False
        fit = _Fit(predictors.values, y)
        is_seasonal = False
        if seasons is not None:
            for orders in (1, 2), (3, 6):
                is_seasonal |= fit.add(seasons.harmonics(*orders), seasons.n_folds)
        responding = responding_recursions(numeric, free, fit.residuals, horizon)
        free[list(responding)] = False
        for column in np.flatnonzero(free & ~predictors.trending[: len(free)]):
            for curve in _curves(predictors.values[:, column]):
                fit.add(curve, _FOLDS)

        feedback = None
        if recursions := recursions | responding:
            moved = list(recursions)
            units = per_unit(predictors.values[:, moved], numeric[:, moved])
            feedback = Feedback(recursions, fit.coefficients()[moved] * units, horizon)
            feedback = feedback.unless_explosive(len(y))
        scale = None if seasons is None else seasons.scale(np.abs(fit.residuals))
        curved = fit.curved_columns(predictors.values) & predictors.persistent
        is_seasonal |= scale is not None
        return cls(fit.residuals, scale, fit.basis.shape[1] + 1, feedback, is_seasonal, curved)

    def simulate(self, sample: Sample, order: np.ndarray) -> Sample:
        """The sample that would have been seen, had the residuals come in this order."""
        shuffled = self.residuals[order]
        if self.scale is not None:
            shuffled = shuffled * self.scale / self.scale[order]
        if self.feedback is None:
            return sample.with_values(sample.y + (shuffled - self.residuals))
        change, moves = self.feedback.changes(shuffled - self.residuals, order)
        columns = {
            int(sample.numeric_columns[column]): sample.numeric[:, column] + move
            for column, move in zip(self.feedback.recursions, moves.T, strict=True)
        }
        return sample.with_values(sample.y + change, columns)


class _Fit:
    """A regression of a centred y, which takes in further columns if they predict held-out rows."""

    def __init__(self, columns: np.ndarray, y: np.ndarray) -> None:
        self.parts, self.y, self.basis = [columns], y, _basis(columns)
        self.residuals = self._unexplained(y)

    def add(self, columns: np.ndarray, n_folds: int) -> bool:
        columns = standardised(columns)
        new = _basis(self._unexplained(columns))
        if not predicts_held_out(new, self.residuals, n_folds):
            return False
        self.parts.append(columns)
        self.basis = np.hstack([self.basis, new])
        self.residuals = self._unexplained(self.residuals)
        return True

    def coefficients(self) -> np.ndarray:
        return np.linalg.lstsq(np.hstack(self.parts), self.y, rcond=1e-9)[0]

    def curved_columns(self, columns: np.ndarray) -> np.ndarray:
        """Which columns have a square that helps to explain the residuals."""
        terms = self._unexplained(standardised(columns**2)) * standardised(self.residuals[:, None])
        # The square of a dummy is the dummy, and leaves nothing but rounding.
        spreads = np.maximum(np.linalg.norm(terms, axis=0), 1e-9)
        return np.abs(terms.sum(axis=0)) > _CLEAR_Z * spreads

    def _unexplained(self, values: np.ndarray) -> np.ndarray:
        return values - self.basis @ (self.basis.T @ values)


def _basis(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of columns that had length 1, without what rounding left of them."""
    vectors, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, lengths > 1e-8]


def _curves(column: np.ndarray) -> Iterator[np.ndarray]:
    """Ever more flexible functions of a standardised column."""
    if len(np.unique(column)) > 2:
        yield column[:, None] ** 2
        yield np.maximum(column[:, None] - np.quantile(column, _KNOTS), 0.0)
        yield dummies(column)
