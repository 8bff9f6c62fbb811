"""Folds as bounds, so that many of them take little memory."""

from dataclasses import dataclass

import numpy as np

from skbreaks._base.frames import Rows
from skbreaks._time.axis import TimeAxis


@dataclass(frozen=True, eq=False)
class Folds:
    """Fold i fits on ``[train_start[i], train_stop[i])`` and forecasts its test range.

    Each field is an int64 array with one entry a fold. They count periods, unless ``in_rows``.
    """

    train_start: np.ndarray
    train_stop: np.ndarray
    test_start: np.ndarray
    test_stop: np.ndarray

    def __len__(self) -> int:
        return len(self.train_start)

    def __getitem__(self, folds: Rows) -> "Folds":
        return Folds(*(bounds[folds] for bounds in vars(self).values()))

    @property
    def test_sizes(self) -> np.ndarray:
        return self.test_stop - self.test_start

    @property
    def test_rows(self) -> np.ndarray:
        """Every fold's test rows, one fold after another."""
        sizes = self.test_sizes
        return np.arange(sizes.sum()) + np.repeat(self.test_stop - np.cumsum(sizes), sizes)

    def in_rows(self, time: TimeAxis) -> "Folds":
        """The same folds, with bounds that count rows."""
        return Folds(*map(time.first_row, vars(self).values()))

    def merged(self) -> "Folds":
        """Join neighbours that fit on the same rows and test adjacent ones: they need one fit."""
        joins = (
            (self.train_start[1:] == self.train_start[:-1])
            & (self.train_stop[1:] == self.train_stop[:-1])
            & (self.test_start[1:] == self.test_stop[:-1])
        )
        firsts, lasts = self[np.r_[True, ~joins]], self[np.r_[~joins, True]]
        return Folds(firsts.train_start, firsts.train_stop, firsts.test_start, lasts.test_stop)
