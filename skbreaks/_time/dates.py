"""Labels as pandas' own dates, whatever form they came in, and dates as text."""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._time.text import read_digits, read_text

PANDAS_DATES = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)
AMBIGUOUS = (
    "The dates can be read day-first or month-first. Convert them with "
    "pd.to_datetime(..., format=...)."
)


def readings(labels: pd.Index) -> list[Any]:
    """The labels as dates: an empty list if they are none, and two lists if the data cannot tell.

    Of a day-first and a month-first reading, one is dropped only if it is impossible, or if the
    other one alone fills a regular calendar. Whole numbers that may be years are left as they are.
    """
    if isinstance(labels, PANDAS_DATES):
        return [labels]
    if isinstance(labels, pd.RangeIndex | pd.MultiIndex) or not len(labels):
        return []
    if labels.dtype.kind in "iuf" and not labels.hasnans and labels[0] < 100_000:
        return []
    codes, distinct = labels.factorize()
    if not len(distinct):
        return []
    found = _read_distinct(distinct)
    if len(found) > 1:
        coverage = [_coverage(dates) for dates in found]
        if found[0].equals(found[1]) or (max(coverage) >= 0.8 and min(coverage) < 0.5):
            found = [found[int(np.argmax(coverage))]]
    fill = {"allow_fill": True, "fill_value": pd.NaT} if codes.min() < 0 else {}
    return [dates.take(codes, **fill).rename(labels.name) for dates in found]


def _read_distinct(labels: Any) -> list[Any]:
    if isinstance(labels, pd.CategoricalIndex):
        return readings(labels.categories.take(labels.codes))
    if labels.dtype.kind in "iuf":
        numbers = labels.to_numpy(dtype=np.float64)
        is_whole = np.all((numbers >= 100_000) & (numbers < 1e10)) and not np.any(numbers % 1)
        dates = read_digits(numbers.astype(np.int64)) if is_whole else None
        return [] if dates is None else [dates]
    if labels.dtype.kind in "mM":  # Arrow's types
        labels = labels.astype(object)
    kind = labels.inferred_type
    if kind == "string":
        return read_text(labels.astype(str))
    if kind.startswith("timedelta"):
        return [pd.TimedeltaIndex(labels)]
    if kind == "period" and len({label.freq for label in labels}) == 1:
        return [pd.PeriodIndex(labels)]
    if kind.startswith("date"):
        try:
            return [pd.DatetimeIndex(labels)]
        except (TypeError, ValueError):  # several UTC offsets
            return read_text(labels.map(str))
    return []


def _coverage(dates: pd.DatetimeIndex) -> float:
    """The fraction of a regular calendar, in days or in months, that the dates fill."""
    days = np.unique(dates.tz_localize(None).to_numpy().astype("M8[D]"))
    if len(days) < 2:
        return 1.0
    steps = [np.diff(days.astype(unit)).astype(int) for unit in ("M8[D]", "M8[M]")]
    return max(len(gaps) * np.gcd.reduce(gaps) / gaps.sum() for gaps in steps if gaps.min() > 0)


def as_years(labels: Any) -> pd.PeriodIndex | None:
    """Whole numbers as years, if all of them can be years."""
    if labels is None or labels.dtype.kind not in "iuf" or not len(labels) or labels.hasnans:
        return None
    numbers = labels.to_numpy(dtype=np.float64)
    if numbers.min() < 1000 or numbers.max() >= 10_000 or np.any(numbers % 1):
        return None
    return read_digits(numbers.astype(np.int64))


def as_timestamps(dates: Any) -> pd.DatetimeIndex:
    """The moment at which each date or period begins."""
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates


def format_label(label: Any) -> str:
    """A row's label as text: a date at midnight has no time of day."""
    if isinstance(label, tuple):
        return f"({', '.join(map(format_label, label))})"
    if isinstance(label, datetime | np.datetime64) and not pd.isna(label):
        moment = pd.Timestamp(label)
        if not (moment.hour or moment.minute or moment.second or moment.microsecond):
            return moment.date().isoformat()
    return str(label)
