"""How many periods lie between dates that arrive over time, and may have gaps."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

# A period is the median of this many of the latest steps between dates.
_STEPS = 9
_DAY = np.timedelta64(1, "D")
_MONDAY = np.datetime64("1970-01-05")


class Spacing(NamedTuple):
    """What the dates so far say about the length of a period. Its size is constant.

    Times are in days, or in the user's own numbers. Until a date falls on a weekend, weekends do
    not count between daily or shorter periods. ``tick`` is the last date's number of periods.
    """

    tick: int = 0
    last: float = np.nan
    weekend_days: float = 0.0
    steps: tuple[float, ...] = ()
    has_weekends: bool = False

    def after(self, dates: Any, n_periods: int) -> tuple["Spacing", np.ndarray]:
        """With further periods, and their ticks. With ``dates=None`` they follow one another."""
        if dates is None:
            ticks = self.tick + 1 + np.arange(n_periods)
            return self._replace(tick=int(ticks[-1])), ticks
        times, weekend_days, is_weekend = _read(dates)
        has_weekends = np.logical_or.accumulate(is_weekend) | self.has_weekends
        steps, skipped = (
            np.diff(times, prepend=self.last),
            np.diff(weekend_days, prepend=self.weekend_days),
        )
        counts, known, kept = np.ones(n_periods), ~np.isnan(steps), self.steps
        if known.any():
            series = np.r_[self.steps or [steps[known][0]] * _STEPS, steps[known]]
            units = np.sort(sliding_window_view(series[:-1], _STEPS))[:, _STEPS // 2]
            counts[known] = _count(steps[known], skipped[known] * ~has_weekends[known], units)
            kept = tuple(series[-_STEPS:].tolist())
        ticks = self.tick + np.cumsum(counts).astype(np.int64)
        ends = float(times[-1]), float(weekend_days[-1])
        return Spacing(int(ticks[-1]), *ends, kept, bool(has_weekends[-1])), ticks

    @property
    def is_dated(self) -> bool:
        return not np.isnan(self.last)

    def periods_until(self, dates: Any) -> np.ndarray:
        """How many periods after the last date each one lies; 0 if it is not later."""
        if dates.hasnans:
            raise ValueError(f"The date of row {np.argmax(dates.isna())} is missing.")
        times, weekend_days, is_weekend = _read(dates)
        steps = times - self.last
        skipped = (weekend_days - self.weekend_days) * ~(is_weekend | self.has_weekends)
        unit = np.median(self.steps) if self.steps else np.inf
        return np.where(steps > 0, _count(steps, skipped, unit), 0).astype(np.int64)


def _count(steps: np.ndarray, skipped: np.ndarray, units: Any) -> np.ndarray:
    is_short = units < 1.5  # a day has 25 hours when the clocks go back
    return np.maximum(np.round((steps - skipped * is_short) / units), 1)


def _read(dates: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each date as a number, the weekend days before it, and whether it is one itself."""
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    if not isinstance(dates, pd.DatetimeIndex):
        times = dates.to_numpy() / _DAY if isinstance(dates, pd.TimedeltaIndex) else dates
        return np.asarray(times, dtype=np.float64), np.zeros(len(dates)), np.zeros(len(dates), bool)
    wall = dates
    if dates.tz is not None:
        wall, dates = dates.tz_localize(None), dates.tz_convert(None)
    weeks, weekday = np.divmod((wall.values - _MONDAY) // _DAY, 7)
    return (dates.values - _MONDAY) / _DAY, 2.0 * weeks, weekday >= 5
