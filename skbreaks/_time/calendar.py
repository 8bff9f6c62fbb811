"""The regular calendar behind an index, so that a lag counts periods rather than rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._time.dates import format_label
from skbreaks._time.levels import row_dates
from skbreaks._time.text import ZONES

ROWS_REMEDY = "If each row is simply the next period, as with trading days, pass spacing='rows'."
_HOUR, _DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")


@dataclass(frozen=True, eq=False)
class Calendar:
    """Row i has ``labels[i]`` and lies ``ticks[i]`` periods after the first row.

    With a ``zone``, a step is taken on that zone's wall clock, which daylight saving moves.
    """

    labels: pd.Index
    ticks: np.ndarray
    step: Any
    zone: Any = None

    def label(self, tick: int) -> Any:
        """The label of a period, which need not have a row."""
        row = max(int(np.searchsorted(self.ticks, tick, side="right")) - 1, 0)
        periods = int(tick - self.ticks[row])
        label = self.labels[row]
        if not periods:
            return label
        if isinstance(label, pd.Period) and isinstance(self.step, pd.offsets.BDay):
            return (label.to_timestamp() + periods * self.step).to_period(label.freq)
        if self.zone is None:
            return label + periods * self.step
        wall = _on_wall(label, self.zone) + periods * self.step
        moment = wall.tz_localize(self.zone, ambiguous=True, nonexistent="shift_forward")
        return moment.tz_convert(label.tz)

    def labels_at(self, ticks: Any) -> pd.Index:
        """``label`` for each of some periods."""
        distinct, places = np.unique(ticks, return_inverse=True)
        return pd.Index([self.label(tick) for tick in distinct], name=self.labels.name)[places]


def row_calendar(n_rows: int) -> Calendar:
    """The calendar in which each row is one period, labelled by its position."""
    return Calendar(pd.RangeIndex(n_rows), np.arange(n_rows), 1)


def infer_calendar(index: pd.Index) -> Calendar:
    """The calendar of an increasing index: its period is the shortest step between two rows."""
    dates = row_dates(index)
    if isinstance(dates, pd.DatetimeIndex):
        return _of_timestamps(dates)
    if isinstance(dates, pd.PeriodIndex):
        if dates.freqstr == "D" and _skips_weekends(days := dates.asi8.astype("M8[D]")):
            return _regular(dates, np.busday_count(days[0], days), pd.offsets.BDay())
        return _regular(dates, dates.asi8, dates.freq.base)
    if isinstance(dates, pd.TimedeltaIndex):
        return _regular(dates, dates.asi8, pd.Timedelta(1, dates.unit))
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
        return _regular(index, np.array(index.tolist()), 1)
    return row_calendar(len(index))


def _of_timestamps(dates: pd.DatetimeIndex) -> Calendar:
    if dates.freq is not None:
        is_elapsed = isinstance(dates.freq, pd.offsets.Tick) and dates.freq.rule_code != "D"
        return Calendar(dates, np.arange(len(dates)), dates.freq, None if is_elapsed else dates.tz)
    zone, unit = _zone_of(dates), pd.Timedelta(1, dates.unit)
    wall = _on_wall(dates, zone).to_numpy()
    days = wall.astype("M8[D]")
    if len(dates) < 2 or np.ptp(wall - days):
        if _is_exact(dates.asi8) and (len(dates) > 2 or not np.ptp(days)):
            return _regular(dates, dates.asi8, unit)
        if _is_exact(wall.view(np.int64)) and len(dates) > 2:
            return _regular(dates, wall.view(np.int64), unit, zone)
        if len(np.unique(days)) < len(days):
            return _regular(dates, dates.asi8, unit)
    if _skips_weekends(days):
        return _regular(dates, np.busday_count(days[0], days), pd.offsets.BDay(), zone)
    if (offset := _month_offset(days)) is not None:
        return _regular(dates, days.astype("M8[M]").astype(int), offset, zone)
    return _regular(dates, days.astype(int), pd.DateOffset(days=1), zone)


def _on_wall(moments: Any, zone: Any) -> Any:
    """The time on a zone's wall clock. Moments without a zone of their own are in UTC."""
    if zone is not None:
        moments = (moments.tz_localize("UTC") if moments.tz is None else moments).tz_convert(zone)
    return moments.tz_localize(None)


def _zone_of(dates: pd.DatetimeIndex) -> Any:
    """Their own zone; or, for local times that were stored in UTC, one that makes them regular."""

    def is_regular(zone: Any) -> bool:
        wall = _on_wall(dates, zone).to_numpy()
        return not np.ptp(wall - wall.astype("M8[D]")) or _is_exact(wall.view(np.int64))

    if len(dates) < 3 or _is_exact(dates.asi8) or is_regular(dates.tz):
        return dates.tz
    if np.any(np.diff(_on_wall(dates, "UTC").to_numpy()) % _HOUR):
        return dates.tz
    return next(filter(is_regular, ZONES), dates.tz)


def _is_exact(counts: np.ndarray) -> bool:
    """Whether every step is a whole multiple of the shortest."""
    gaps = np.diff(counts)
    return not len(gaps) or (gaps.min() > 0 and not np.any(gaps % gaps.min()))


def _skips_weekends(days: np.ndarray) -> bool:
    gaps = np.diff(days).astype(int)
    return len(gaps) > 1 and gaps.min() == 1 < gaps.max() and bool(np.is_busday(days).all())


def _month_offset(days: np.ndarray) -> pd.DateOffset | None:
    """One month, if the days are months apart rather than a number of days, such as 28 or 90."""
    months = days.astype("M8[M]")
    if np.diff(days).min() < 25 * _DAY or len(np.unique(months)) < len(months):
        return None
    offsets, dates = pd.offsets, pd.DatetimeIndex(days)
    for offset in (offsets.MonthBegin, offsets.MonthEnd, offsets.BMonthBegin, offsets.BMonthEnd):
        if all(map(offset().is_on_offset, dates)):
            return offset()
    in_days = len(days) > 2 and _is_exact(days.astype(int)) and np.ptp(days - months)
    return None if in_days else pd.DateOffset(months=1)


def _regular(labels: pd.Index, counts: np.ndarray, unit: Any, zone: Any = None) -> Calendar:
    """The calendar of labels that lie ``counts`` times ``unit`` from some origin."""
    gaps = np.diff(counts)
    shortest = gaps.min().item() if len(gaps) else 1
    periods = gaps / shortest
    # The slack admits decimal years that were rounded, such as 1959.083.
    uneven = np.abs(periods - np.round(periods)) > 0.05
    if uneven.any():
        odd, short = (
            f"from {format_label(labels[row])} to {format_label(labels[row + 1])}"
            for row in (int(np.argmax(uneven)), int(np.argmin(gaps)))
        )
        raise ValueError(
            f"The index is not evenly spaced: the step {odd} is no multiple of that {short}. "
            f"{ROWS_REMEDY}"
        )
    ticks = np.r_[0, np.cumsum(np.round(periods))].astype(int)
    return Calendar(labels, ticks, shortest * unit, zone)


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
