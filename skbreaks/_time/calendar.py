"""The regular calendar behind an index, so that a lag counts periods rather than rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._time.levels import row_dates

ROWS_REMEDY = "If each row is simply the next period, as with trading days, pass spacing='rows'."


@dataclass(frozen=True, eq=False)
class Calendar:
    """Row i has ``labels[i]`` and lies ``ticks[i]`` periods after the first row."""

    labels: pd.Index
    ticks: np.ndarray
    step: Any

    def label(self, tick: int) -> Any:
        """The label of a period, which need not have a row."""
        row = max(int(np.searchsorted(self.ticks, tick, side="right")) - 1, 0)
        periods = int(tick - self.ticks[row])
        label = self.labels[row]
        if isinstance(label, pd.Period) and isinstance(self.step, pd.offsets.BDay):
            return (label.to_timestamp() + periods * self.step).to_period(label.freq)
        return label + periods * self.step if periods else label

    def rows(self, ticks: np.ndarray) -> np.ndarray:
        """The row of each period, or -1 where it has none."""
        rows = np.minimum(np.searchsorted(self.ticks, ticks), len(self.ticks) - 1)
        return np.where(self.ticks[rows] == ticks, rows, -1)


def row_calendar(n_rows: int) -> Calendar:
    """The calendar in which each row is one period, labelled by its position."""
    return Calendar(pd.RangeIndex(n_rows), np.arange(n_rows), 1)


def as_dates(index: pd.Index | None) -> pd.DatetimeIndex | pd.PeriodIndex | None:
    """The dates in an index as pandas' own, or None if it has none."""
    dates = row_dates(index)
    return None if isinstance(dates, pd.TimedeltaIndex) else dates


def infer_calendar(index: pd.Index) -> Calendar:
    """The calendar of an increasing index: its period is the shortest step between two rows."""
    dates = as_dates(index)
    if isinstance(dates, pd.DatetimeIndex):
        return _of_timestamps(dates)
    if isinstance(dates, pd.PeriodIndex):
        if dates.freqstr == "D" and _skips_weekends(days := dates.asi8.astype("M8[D]")):
            return _regular(dates, np.busday_count(days[0], days), pd.offsets.BDay())
        return _regular(dates, dates.asi8, dates.freq.base)
    if isinstance(index, pd.TimedeltaIndex):
        return _regular(index, index.asi8, pd.Timedelta(1, index.unit))
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
        return _regular(index, np.array(index.tolist()), 1)
    return row_calendar(len(index))


def _of_timestamps(dates: pd.DatetimeIndex) -> Calendar:
    if dates.freq is not None:
        return Calendar(dates, np.arange(len(dates)), dates.freq)
    # Days and months are counted on the wall clock, which daylight saving does not shift.
    local = dates.tz_localize(None).to_numpy()
    days = local.astype("M8[D]")
    gaps = np.diff(days).astype(int)
    if not len(gaps) or gaps.min() == 0:
        return _regular(dates, dates.asi8, pd.Timedelta(1, dates.unit))
    if _skips_weekends(days):
        return _regular(dates, np.busday_count(days[0], days), pd.offsets.BDay())
    months = local.astype("M8[M]").astype(int)
    is_weekly = gaps.min() % 7 == 0 and not np.any(gaps % gaps.min())
    if gaps.min() >= 25 and np.diff(months).min() > 0 and not (is_weekly and len(gaps) > 1):
        return _regular(dates, months, _month_offset(dates))
    return _regular(dates, days.astype(int), pd.DateOffset(days=1))


def _skips_weekends(days: np.ndarray) -> bool:
    gaps = np.diff(days).astype(int)
    return len(gaps) > 1 and gaps.min() == 1 < gaps.max() and bool(np.is_busday(days).all())


def _month_offset(dates: pd.DatetimeIndex) -> pd.DateOffset:
    offsets = pd.offsets
    for offset in (offsets.MonthBegin, offsets.MonthEnd, offsets.BMonthBegin, offsets.BMonthEnd):
        if all(map(offset().is_on_offset, dates)):
            return offset()
    return pd.DateOffset(months=1)


def _regular(labels: pd.Index, counts: np.ndarray, unit: Any) -> Calendar:
    """The calendar of labels that lie ``counts`` times ``unit`` from some origin."""
    gaps = np.diff(counts)
    shortest = gaps.min().item() if len(gaps) else 1
    periods = gaps / shortest
    # The slack admits decimal years that were rounded, such as 1959.083.
    uneven = np.abs(periods - np.round(periods)) > 0.05
    if uneven.any():
        row, other = int(np.argmax(uneven)), int(np.argmin(gaps))
        raise ValueError(
            f"The index is not evenly spaced: the step from {labels[row]} to {labels[row + 1]} is "
            f"no multiple of that from {labels[other]} to {labels[other + 1]}. {ROWS_REMEDY}"
        )
    return Calendar(labels, np.r_[0, np.cumsum(np.round(periods))].astype(int), shortest * unit)


def first_gap(labels: pd.Index) -> int | None:
    """The first row that follows a missing period. Holidays among business days are no gap."""
    try:
        calendar = infer_calendar(labels)
    except ValueError:
        return None  # the labels follow no calendar, so each row is the next period
    holes = np.flatnonzero(np.diff(calendar.ticks) > 1)
    return (
        int(holes[0]) + 1 if len(holes) and not isinstance(calendar.step, pd.offsets.BDay) else None
    )
