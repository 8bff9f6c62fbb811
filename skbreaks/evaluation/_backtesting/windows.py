"""The training window behind each forecast of a backtest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from skbreaks._base.folds import Folds


@dataclass(frozen=True, eq=False)
class Windows:
    """Forecast i is of ``rows[i]``, and rests on the rows ``[starts[i], stops[i])``."""

    rows: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, folds: Folds) -> Self:
        bounds = (np.repeat(b, folds.test_sizes) for b in (folds.train_start, folds.train_stop))
        return cls(folds.test_rows, *bounds)

    def __getitem__(self, forecasts: slice) -> "Windows":
        return Windows(self.rows[forecasts], self.starts[forecasts], self.stops[forecasts])

    @property
    def n_rows(self) -> int:
        return int(self.rows[-1]) + 1

    @property
    def lengths(self) -> np.ndarray:
        return self.stops - self.starts

    def spread(self, amounts: np.ndarray) -> np.ndarray:
        """For each row, the sum of ``amounts`` over the forecasts whose window holds it."""
        opened, closed = (np.bincount(b, amounts, self.n_rows) for b in (self.starts, self.stops))
        return np.cumsum(opened - closed)

    @cached_property
    def weights(self) -> np.ndarray:
        """Each row's weight in the sum of surprise losses: Algorithm 1, for any scheme."""
        weights = -self.spread(1 / self.lengths)
        weights[self.rows] += 1
        return weights

    @property
    def variance_factor(self) -> float:
        """The lambda of Corollary 4, before its limit is taken."""
        return float(self.weights @ self.weights / len(self.rows))

    @property
    def covariance_factor(self) -> float:
        """The Lambda of Proposition 7, before its limit is taken."""
        return float(self.weights[self.rows].mean())

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct windows' starts and stops, by stop, and which each forecast has."""
        keys, which = np.unique(self.stops * self.n_rows + self.starts, return_inverse=True)
        return keys % self.n_rows, keys // self.n_rows, which

    def rows_by_window(self) -> list[np.ndarray]:
        """The rows that each distinct window forecasts."""
        which = self.distinct[2]
        return np.split(self.rows[np.argsort(which, kind="stable")], np.bincount(which).cumsum())[
            :-1
        ]

    def first_holders(self, *, with_forecast_rows: bool = False) -> dict[int, np.ndarray]:
        """Distinct window to the rows that no earlier window holds, if it has any."""
        pending = self.spread(np.ones(len(self.rows))) > 0.5
        if not with_forecast_rows:
            pending[self.rows] = False
        held, left = {}, np.count_nonzero(pending)
        for number, (start, stop) in enumerate(zip(*self.distinct[:2], strict=True)):
            if not left:
                break
            rows = start + np.flatnonzero(pending[start:stop])
            if len(rows):
                held[number], pending[rows], left = rows, False, left - len(rows)
        return held
