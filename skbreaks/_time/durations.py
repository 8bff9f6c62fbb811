"""Lengths of time, such as "90D", counted in the periods of a time axis."""

import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._time.axis import TimeAxis
from skbreaks._time.dates import as_timestamps, as_years

_UNITS = {
    "Y|YS|YE|A|y|[Yy]ears?": ("months", 12),
    "Q|QS|QE|[Qq]uarters?": ("months", 3),
    "M|MS|ME|mo|[Mm]onths?": ("months", 1),
    "W|w|[Ww]eeks?": ("days", 7),
    "D|d|[Dd]ays?": ("days", 1),
    "B": ("business days", 1),
    "h|H|[Hh]ours?": ("seconds", 3600),
    "min|[Mm]inutes?": ("seconds", 60),
    "s|[Ss]econds?": ("seconds", 1),
}


def as_duration(value: Any) -> Any:
    """A Timedelta or a DateOffset, or None if ``value`` is not a duration."""
    if isinstance(value, pd.offsets.BaseOffset):
        return value
    if isinstance(value, timedelta | np.timedelta64):
        return pd.Timedelta(value)
    match = isinstance(value, str) and re.fullmatch(r"(\d+(?:\.\d+)?) ?([A-Za-z]+)", value.strip())
    for spellings, (unit, factor) in _UNITS.items():
        if match and re.fullmatch(spellings, match[2]):
            count = float(match[1]) * factor
            if unit in ("days", "seconds"):
                return pd.Timedelta(count, unit=unit[0].replace("d", "D"))  # type: ignore[arg-type]
            if count.is_integer():
                whole = int(count)
                return pd.DateOffset(months=whole) if unit == "months" else pd.offsets.BDay(whole)
    return None


class Ruler:
    """Measures one duration along the dates of an axis, to the nearest period."""

    def __init__(self, name: str, size: Any, time: TimeAxis) -> None:
        dates = as_years(time.labels) if time.dates is None else time.dates
        if dates is None:
            raise ValueError(
                f"{name}={size!r} is a duration, but the rows have no dates. Put the dates in the "
                "index or name their column with time=, or give a number of periods."
            )
        self.duration = as_duration(size)
        if isinstance(dates, pd.TimedeltaIndex):
            dates = pd.Timestamp(0) + dates
        moments = as_timestamps(dates).as_unit("us")
        steps = np.diff(moments.values)
        is_fixed = isinstance(self.duration, pd.Timedelta)
        if moments.tz is not None:  # days and months follow the wall clock, and hours do not
            in_hours = is_fixed and self.duration % pd.Timedelta(days=1)
            moments = moments.tz_convert(None) if in_hours else moments.tz_localize(None)
        self.moments = pd.DatetimeIndex(np.maximum.accumulate(moments.to_numpy()))
        # Half a step absorbs months of unequal length and changes of the clocks.
        self.slack = pd.Timedelta(steps.min() / 2 if len(steps) else 0)
        if moments[0] + self.duration <= moments[0] + self.slack:
            raise ValueError(f"{name}={size!r} is shorter than one period of the data.")

    def before(self, stops: Any) -> np.ndarray:
        """The first period of each span that ends with period ``stop - 1``."""
        edges = self.moments[np.atleast_1d(stops) - 1] - self.duration + self.slack
        return self.moments.searchsorted(edges, side="right")

    def after(self, starts: Any) -> np.ndarray:
        """The first period past each span that begins with period ``start``."""
        return self._first_from(self.moments[np.atleast_1d(starts)] + self.duration)

    def steps_from(self, start: int) -> np.ndarray:
        """The first period of each successive span from ``start`` on; ``n_periods`` ends them."""
        origin, last = self.moments[start], self.moments[-1]
        edges = [origin]
        while edges[-1] - self.slack <= last:
            edges.append(origin + len(edges) * self.duration)
        return self._first_from(pd.DatetimeIndex(edges))

    def count(self) -> int:
        """The periods in the latest span. One that outlasts the data goes on at their pace."""
        n_periods, (first, last) = len(self.moments), self.moments[[0, -1]]
        inside = n_periods - int(self.before(n_periods)[0])
        if inside < n_periods or first == last:
            return inside
        pace = (last - first) / (n_periods - 1)
        return max(n_periods, round((last - (last - self.duration)) / pace))

    def _first_from(self, edges: pd.DatetimeIndex) -> np.ndarray:
        return self.moments.searchsorted(edges - self.slack, side="left")
