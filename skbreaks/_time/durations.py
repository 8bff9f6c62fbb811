"""Lengths of time, such as "90D", counted in the periods of a time axis."""

import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._time.axis import TimeAxis
from skbreaks._time.dates import as_timestamps, as_years

_DAY = pd.Timedelta(days=1)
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
        steps = np.diff(moments.asi8).astype("m8[us]")
        is_fixed = isinstance(self.duration, pd.Timedelta)
        # Days and months follow the wall clock, and hours do not.
        self.in_hours = moments.tz is not None and is_fixed and bool(self.duration % _DAY)
        moments = moments.tz_convert(None) if self.in_hours else moments.tz_localize(None)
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
        return self.first_from(self.moments[np.atleast_1d(starts)] + self.duration)

    def blocks(self, start: int, step: "Ruler") -> tuple[np.ndarray, np.ndarray]:
        """The bounds of spans that begin every ``step`` from period ``start`` on; none is empty."""
        origin, last = step.moments[start], step.moments[-1]
        found = [origin]
        while found[-1] - step.slack <= last:
            found.append(origin + len(found) * step.duration)
        edges = pd.DatetimeIndex(found)
        bounds = step.first_from(edges)
        starts, stops = bounds[:-1], bounds[1:]
        if step.duration != self.duration:
            stops = self.first_from(edges[:-1] + self.duration)
            if step.in_hours != self.in_hours:
                stops = self.after(starts)
        starts, stops = starts[starts < stops], stops[starts < stops]
        is_last = np.append(starts[1:] > starts[:-1], True)
        return starts[is_last], stops[is_last]

    def count(self) -> int:
        """The periods in the latest span. One that outlasts the data goes on at their pace."""
        n_periods, (first, last) = len(self.moments), self.moments[[0, -1]]
        inside = n_periods - int(self.before(n_periods)[0])
        if inside < n_periods or first == last:
            return inside
        pace = (last - first) / (n_periods - 1)
        return max(n_periods, round((last - (last - self.duration)) / pace))

    def first_from(self, edges: pd.DatetimeIndex) -> np.ndarray:
        """The first period that does not begin before each of these moments."""
        return self.moments.searchsorted(edges - self.slack, side="left")
