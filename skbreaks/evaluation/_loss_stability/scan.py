"""Perron and Yamamoto's four statistics at each split, and their limits."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skbreaks._base.losses import Loss
from skbreaks._distributions.splits import MOST_SUMS, dsw_distribution, largest_sum_distribution
from skbreaks._distributions.stability import double_max_distribution
from skbreaks._distributions.table import NullDistribution
from skbreaks._fitting import Fitter
from skbreaks._numerics.statistics.loss_shifts import shift_statistics, sum_deviations
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.evaluation._loss_stability.split_losses import (
    SplitLosses,
    Splits,
    split_losses,
    subtract_overfitting,
)

# A batch of splits holds at most so many numbers, and its search takes at most about a second.
_BATCH_NUMBERS, _BATCH_PAIRS = 2**22, 2e9


class Peak(NamedTuple):
    """The statistic at each split, and the split of its maximum with its total loss series.

    Regime i of that series is ``losses[edges[i]:edges[i + 1]]``.
    """

    path: np.ndarray
    split: int
    losses: np.ndarray
    edges: np.ndarray

    @property
    def value(self) -> float:
        return float(self.path[self.split])


@dataclass(frozen=True, eq=False)
class Scan:
    """One statistic with all its settings. It is applied alike to the data and to resamples."""

    statistic: str
    splits: Splits
    loss: Loss
    robust: bool
    trim: float
    max_breaks: int
    max_dates: int
    overfit_correction: bool = False

    def run(self, fitter: Fitter) -> Peak | None:
        """Scan the splits. None means that the losses are constant at every one."""
        size = min(
            _BATCH_NUMBERS // (self.splits.n_rows * (fitter.sample.n_features + 1)),
            int(_BATCH_PAIRS / (self.max_breaks * self.max_dates**2)),
        )
        path, peak = np.zeros(len(self.splits)), None
        for first in range(0, len(path), max(size, 1)):
            batch = slice(first, first + max(size, 1))
            found = split_losses(
                fitter,
                self.splits[batch],
                self.loss,
                in_sample=self.statistic != "dsw",
                in_sample_means=self.statistic == "sgr",
            )
            if self.overfit_correction:
                subtract_overfitting(found.losses, fitter, self.splits[batch])
            values, breaks = self.statistics(found, batch)
            if np.isnan(values).all():
                continue
            path[batch], best = np.nan_to_num(values), int(np.nanargmax(values))
            if peak is None or values[best] > peak.value:
                start = self.splits.train_sizes[first + best] if self.statistic == "dsw" else 0
                edges = np.r_[start, np.trim_zeros(breaks[best]), self.splits.n_losses]
                peak = Peak(path, first + best, found.losses[best].copy(), edges)
        return peak

    def statistics(
        self, found: SplitLosses, batch: slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """The statistic at some splits (NaN for constant losses), and its breaks padded with 0."""
        losses, sizes = found.losses, np.array(self.splits.train_sizes[batch], dtype=np.int64)
        values = np.empty(len(sizes))
        if self.statistic == "sgr":
            sum_deviations(losses, self._weights(batch), self.robust, values)
            means = losses.mean(axis=1, where=np.arange(losses.shape[1]) >= sizes[:, None])
            surprises = (means - found.in_sample_means) * self.splits.n_forecasts[batch]
            return np.abs(surprises) / values, sizes[:, None]
        firsts = sizes if self.statistic == "dsw" else np.zeros_like(sizes)
        min_sizes = np.floor(self.trim * (losses.shape[1] - firsts) + 1e-9).astype(np.int64)
        breaks = np.zeros((len(sizes), self.max_breaks), dtype=np.int64)
        shift_statistics(losses, firsts, min_sizes, self.max_dates, self.robust, values, breaks)
        return values, breaks

    def limit_distribution(self) -> NullDistribution:
        """The statistic's asymptotic null distribution."""
        sizes = self.splits.train_sizes
        if self.statistic == "sgr":
            some = np.linspace(0, len(sizes) - 1, min(len(sizes), MOST_SUMS)).round().astype(int)
            return largest_sum_distribution(map(self._surprise_weights, some))
        if self.statistic == "dsw":
            return dsw_distribution(self.trim, (sizes[-1] - sizes[0]) / self.splits.n_forecasts[0])
        return double_max_distribution(1, self.trim, self.max_breaks)

    def _surprise_weights(self, split: int) -> np.ndarray:
        """Each row's weight in the sum of a split's surprise losses."""
        return Windows.of(self.splits[split : split + 1].folds()).weights

    def _weights(self, batch: slice) -> np.ndarray:
        """Those weights along the total loss series of some splits. They are kept, if few."""
        if len(self.splits) * self.splits.n_rows <= _BATCH_NUMBERS:
            return self._all_weights[batch]
        return np.array([self._loss_weights(i) for i in range(len(self.splits))[batch]])

    @cached_property
    def _all_weights(self) -> np.ndarray:
        return np.array([self._loss_weights(i) for i in range(len(self.splits))])

    def _loss_weights(self, split: int) -> np.ndarray:
        """Rows inside the horizon have no loss in the series, so the others stand in for them."""
        weights = self._surprise_weights(split)
        kept = weights[self.splits.rows_of(split)]
        return kept * np.linalg.norm(weights) / np.linalg.norm(kept)
