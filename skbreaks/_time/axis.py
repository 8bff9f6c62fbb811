"""The time axis of a sample: its periods, and the rows of each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._time.dates import format_label


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The periods of rows that are sorted by period, then by series.

    One series has one row a period: ``TimeAxis(n_rows)`` is such an axis, with no labels.

    Attributes
    ----------
    n_rows : int
    labels : Index of shape (n_periods,) or None
        Each period's label, as the user wrote it.
    dates : DatetimeIndex, PeriodIndex or TimedeltaIndex of shape (n_periods,), or None
        The labels as pandas' own dates, if they are dates.
    bounds : ndarray of shape (n_periods + 1,) or None
        Each period's first row, and then ``n_rows``. None if each period has one row.
    series : ndarray of shape (n_rows,) or None
        Each row's position in ``series_labels``, if the rows name their series.
    series_labels : Index of shape (n_series,) or None
    order : ndarray of shape (n_rows,) or None
        Each row's position in the user's data. None if that is the same.
    """

    n_rows: int
    labels: pd.Index | None = None
    dates: Any = None
    bounds: np.ndarray | None = None
    series: np.ndarray | None = None
    series_labels: pd.Index | None = None
    order: np.ndarray | None = None

    @property
    def is_panel(self) -> bool:
        """Whether some period has several rows."""
        return self.bounds is not None

    @property
    def n_periods(self) -> int:
        return self.n_rows if self.bounds is None else len(self.bounds) - 1

    @property
    def counts(self) -> np.ndarray:
        """The number of rows in each period."""
        return np.ones(self.n_rows, np.int64) if self.bounds is None else np.diff(self.bounds)

    def first_row(self, periods: Any) -> Any:
        """The first row of each period; ``n_periods`` gives ``n_rows``."""
        return periods if self.bounds is None else self.bounds[periods]

    def period_of(self, rows: Any) -> Any:
        """The period of each row; ``n_rows`` gives ``n_periods``, and -1 gives -1."""
        return rows if self.bounds is None else np.searchsorted(self.bounds, rows, "right") - 1

    def rows_of(self, periods: Any) -> Any:
        """The rows of a slice of periods, or of an array of them, which may repeat."""
        if self.bounds is None:
            return periods
        if isinstance(periods, slice) and periods.step in (None, 1):
            start, stop, _ = periods.indices(self.n_periods)
            return slice(int(self.bounds[start]), int(self.bounds[stop]))
        counts, stops = self.counts[periods], self.bounds[1:][periods]
        return np.arange(counts.sum()) + np.repeat(stops - np.cumsum(counts), counts)

    def repeat(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Turn one value a period into one a row."""
        return values if self.bounds is None else np.repeat(values, self.counts, axis=axis)

    def sum_by_period(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Add up each period's rows."""
        return values if self.bounds is None else np.add.reduceat(values, self.bounds[:-1], axis)

    def mean_by_period(
        self, values: np.ndarray, weights: np.ndarray | None = None, axis: int = 0
    ) -> np.ndarray:
        """Average each period's rows. In a panel, a period with no weight at all gives NaN."""
        if self.bounds is None:
            return values
        values = np.moveaxis(np.asarray(values, dtype=np.float64), axis, -1)
        totals = self.counts
        if weights is not None:
            totals = self.sum_by_period(np.asarray(weights, dtype=np.float64))
            values = np.where(weights > 0, values, 0.0) * weights
        means = self.sum_by_period(values, -1) / np.where(totals > 0, totals, np.nan)
        return np.moveaxis(means, -1, axis)

    def to_user_order(self, values: np.ndarray) -> np.ndarray:
        """Put one value a row back in the order of the user's rows."""
        if self.order is None:
            return values
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored

    def describe(self, period: int) -> str:
        """A period's label as text, or its position."""
        return str(period) if self.labels is None else format_label(self.labels[period])

    def take(self, rows: Any) -> "TimeAxis":
        """The axis of some rows. A period that is drawn twice counts as two."""
        series = None if self.series is None else self.series[rows]
        periods, bounds = rows, None
        if self.bounds is None and isinstance(rows, slice):
            n_rows = len(range(self.n_rows)[rows])
        else:
            rows = np.arange(self.n_rows)[rows]
            n_rows, periods = len(rows), self.period_of(rows)
            is_first = (np.diff(periods, prepend=-1) != 0) | (np.diff(rows, prepend=-1) <= 0)
            if not is_first.all():
                periods, bounds = periods[is_first], np.append(np.flatnonzero(is_first), n_rows)
        labels, dates = (None if x is None else x[periods] for x in (self.labels, self.dates))
        return TimeAxis(n_rows, labels, dates, bounds, series, self.series_labels)
