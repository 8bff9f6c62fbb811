"""Yearly cycles, which move the expected loss although nothing changes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skbreaks._time.axis import TimeAxis

# With fewer rows a year, a bootstrap's block or a variance's lags span much of a cycle.
_FEWEST_ROWS_A_YEAR = 24
_FEWEST_YEARS = 1.95
_SCALE_HARMONICS = 2
_LOWEST_SCALE = 0.2


@dataclass(frozen=True, eq=False)
class Seasons:
    """``years`` has each row's time since the first, in years."""

    years: np.ndarray

    @classmethod
    def of(cls, time: TimeAxis) -> Self | None:
        """None unless the periods are dates, many a year, that cover two years."""
        labels = time.dates
        if isinstance(labels, pd.PeriodIndex):
            labels = labels.to_timestamp()
        if not isinstance(labels, pd.DatetimeIndex) or not len(labels):
            return None
        years = np.asarray((labels - labels[0]) / pd.Timedelta(days=365.25))
        is_fine = len(years) >= _FEWEST_ROWS_A_YEAR * years[-1]
        return cls(years) if is_fine and years[-1] >= _FEWEST_YEARS else None

    @property
    def rows_in_first_year(self) -> int:
        return int(np.searchsorted(self.years, 1.0))

    @property
    def n_folds(self) -> int:
        """As many contiguous folds as whole years, so that no fold's season is in another twice."""
        return int(np.clip(self.years[-1] + 0.05, 2, 8))

    def harmonics(self, first: int, last: int) -> np.ndarray:
        angles = 2 * np.pi * np.outer(self.years, np.arange(first, last + 1))
        return np.hstack([np.sin(angles), np.cos(angles)])

    def scale(self, sizes: np.ndarray) -> np.ndarray | None:
        """The yearly cycle in some absolute errors, with mean 1; None unless it repeats."""
        sizes = np.minimum(sizes, np.quantile(sizes, 0.99))
        if not sizes.any():
            return None
        columns = self.harmonics(1, _SCALE_HARMONICS)
        columns, centred = columns - columns.mean(axis=0), sizes / sizes.mean() - 1
        if not predicts_held_out(columns, centred, self.n_folds):
            return None
        fitted = columns @ np.linalg.lstsq(columns, centred, rcond=None)[0]
        return np.maximum(1 + fitted, _LOWEST_SCALE)


def predicts_held_out(columns: np.ndarray, values: np.ndarray, n_folds: int) -> bool:
    """Whether a regression on the other contiguous folds explains part of most folds' variation.

    A pattern that recurs does; a break, which happens once, does not.
    """
    parts = list(zip(*(np.array_split(data, n_folds) for data in (columns, values)), strict=True))
    squares, products = columns.T @ columns, columns.T @ values
    gains = np.empty(n_folds)
    for fold, (inside, actual) in enumerate(parts):
        others = squares - inside.T @ inside, products - inside.T @ actual
        left = actual - inside @ np.linalg.lstsq(*others, rcond=1e-10)[0]
        gains[fold] = actual @ actual - left @ left
    return bool(gains.sum() > 0.005 * values @ values and np.mean(gains > 0) > 0.7)
