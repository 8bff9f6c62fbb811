"""Which part of an index tells the time, and which part names the series."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skbreaks._time.dates import as_timestamps, as_years, readings
from skbreaks._time.text import MONTH_NAMES, monthly

_TIME_NAMES = {"date", "time", "t", "ds", "period", "timestamp", "year"}
# A level that divides the one before it: the names that say so, and the values that do if it has
# no name.
_PARTS: dict[str, tuple[set[str], list[range]]] = {
    "month": ({"month", "mon", "mnth", "m", "mm"}, [range(1, 13)]),
    "quarter": ({"quarter", "qtr", "q"}, [range(1, 5)]),
    "half": ({"half", "semester"}, []),
    "week": ({"week", "wk", "weekofyear"}, [range(1, 53), range(1, 54)]),
    "day": ({"day", "d", "dd"}, [range(1, 32)]),
    "hour": ({"hour", "hr", "h", "hh"}, [range(24), range(1, 25)]),
    "half-hour": ({"half_hour", "halfhour", "settlement_period"}, [range(48), range(1, 49)]),
    "clock": (set(), []),
    "minute": ({"minute", "min"}, [range(60), range(0, 60, 15), range(0, 60, 30)]),
}
_MOST_PARTS = 24 * 60
_NEXT_PARTS = {
    "year": ("month", "quarter", "half", "week"),
    "month": ("day",),
    "day": ("hour", "half-hour", "clock"),
    "hour": ("minute",),
}


class Levels(NamedTuple):
    """An index taken apart. Row i has the time ``labels[codes[i]]``, or none if its code is -1.

    ``dates`` holds the readings of ``labels`` as dates, and ``series`` the other levels.
    """

    codes: np.ndarray
    labels: pd.Index
    dates: list[Any]
    series: pd.Index | None


def split_index(index: pd.Index, time: Hashable = None) -> Levels | None:
    """Take an index apart, or return None if nothing in it tells the time.

    ``time`` names the level that does, which may then hold any numbers. Without it, a level
    of months or hours is read as part of the date.
    """
    if not isinstance(index, pd.MultiIndex):
        codes, labels = index.factorize()
        dates = readings(labels)
        is_time = dates or time is not None or as_years(labels) is not None
        return Levels(codes, labels.rename(index.name), dates, None) if is_time else None
    used = index.remove_unused_levels()
    found = [readings(level) for level in used.levels]
    at = index.names.index(time) if time is not None else _time_level(used, found)
    if at is None:
        return None
    codes, labels, dates = used.codes[at], used.levels[at], found[at]
    taken = [at]
    if time is None and (joined := _join_parts(index, at, codes, labels, dates)) is not None:
        taken, moments = joined
        codes, labels = moments.factorize()
        labels = labels.rename(None)
        dates = [labels]
    series = used.droplevel(taken) if len(taken) < index.nlevels else None
    return Levels(codes, labels, dates, series)


def _time_level(index: Any, found: list[list[Any]]) -> int | None:
    """Real dates go first; then a name such as "date"; then digits, which may be identifiers."""
    ranks = []
    for level, dates in zip(index.levels, found, strict=True):
        is_number = level.dtype.kind in "iuf"
        is_digits = is_number or not len(level) or str(level[0]).isdigit()
        is_dated = bool(dates) or as_years(level) is not None
        is_named = str(level.name).lower() in _TIME_NAMES and (is_dated or is_number)
        ranks.append((bool(dates) and not is_digits, is_named and is_dated, is_dated, is_named))
    best = [at for at, rank in enumerate(ranks) if rank == max(ranks) and any(rank)]
    if len(best) > 1:
        unique = [at for at in best if len(index.levels[at]) == len(index)]
        if not unique:
            names = " and ".join(repr(index.names[at] or at) for at in best)
            raise ValueError(
                f"The index levels {names} all hold dates. Name the target's with time=, or drop "
                "the others."
            )
        return unique[0]
    return best[0] if best else None


def _join_parts(
    index: Any, at: int, codes: np.ndarray, labels: pd.Index, dates: list[Any]
) -> tuple[list[int], Any] | None:
    """The levels and dates of an index such as (year, month) or (date, hour)."""
    moments = dates[0] if len(dates) == 1 else as_years(labels)
    if moments is None or isinstance(moments, pd.TimedeltaIndex) or (codes < 0).any():
        return None
    unit = "day"
    if isinstance(moments, pd.PeriodIndex):
        unit = {"Y": "year", "M": "month", "D": "day"}.get(moments.freqstr[0], "")
    taken = [at]
    while part := _next_part(index, taken, unit):
        if len(taken) == 1:
            moments = moments.take(codes)
        level, unit, values = part
        moments = _add_part(moments, unit, values)
        taken.append(level)
    return (taken, moments) if len(taken) > 1 else None


def _next_part(index: Any, taken: list[int], unit: str) -> tuple[int, str, np.ndarray] | None:
    for part in _NEXT_PARTS.get(unit, ()):
        names, ranges = _PARTS[part]
        for at, level in enumerate(index.levels):  # with the values that a slice no longer uses
            if at in taken or len(level) > _MOST_PARTS or (index.codes[at] < 0).any():
                continue
            if (spelt := _spelt(level, part)) is not None:
                return at, part, spelt[index.codes[at]]
            if level.dtype.kind not in "iu":
                continue
            fits = at == taken[-1] + 1 and sorted(level) in map(list, ranges)
            name = str(level.name).lower()
            if name in names or (fits and name in ("none", "period")):
                numbers = level.to_numpy(dtype=np.int64)
                numbers = numbers - (part == "half-hour" and numbers.max() == 48)
                return at, part, numbers[index.codes[at]]
    return None


def _spelt(level: pd.Index, part: str) -> np.ndarray | None:
    """The numbers in a level such as "Jan", "Q1" or "H1", or the minutes in one such as 09:30."""
    if level.dtype.kind in "iuf":
        return None
    words = [str(value).lower().removeprefix("0 days ") for value in level]
    pattern = {"quarter": "q[1-4]", "half": "h[12]"}.get(part)
    if pattern and all(re.fullmatch(pattern, word) for word in words):
        return np.array([int(word[1]) for word in words])
    if part == "clock" and all(re.fullmatch(r"\d\d?:\d\d(:00)?", word) for word in words):
        return np.array([60 * int(word.split(":")[0]) + int(word.split(":")[1]) for word in words])
    if part == "month" and len(words) > 2 and all(word[:3] in MONTH_NAMES for word in words):
        return np.array([MONTH_NAMES.index(word[:3]) + 1 for word in words])
    return None


def _add_part(moments: Any, part: str, values: np.ndarray) -> Any:
    if part == "month":
        return monthly(moments.year, values)
    if part == "quarter":
        return monthly(moments.year, 3 * values, "Q")
    if part == "half":
        return monthly(moments.year, 6 * values - 5)
    starts = as_timestamps(moments)
    if part == "week":  # the first week holds January 4
        return (starts + pd.to_timedelta(7 * values - 4, unit="D")).to_period("W")
    if part == "day":
        return starts + pd.to_timedelta(values - 1, unit="D")
    minutes = values * {"hour": 60, "half-hour": 30}.get(part, 1)
    return starts.tz_localize(None) + pd.to_timedelta(minutes, unit="min")


def row_dates(index: pd.Index | None, time: Hashable = None) -> Any:
    """Each row's date as pandas' own, in any order, or None if the index has no certain dates."""
    if index is None:
        return None
    if not isinstance(index, pd.MultiIndex):
        found = readings(index)
        return found[0] if len(found) == 1 else None
    levels = split_index(index, time)
    if levels is None or len(levels.dates) != 1:
        return None
    return levels.dates[0].take(levels.codes, allow_fill=True, fill_value=pd.NaT)
