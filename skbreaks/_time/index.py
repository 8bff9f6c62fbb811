"""Row labels: checks of time order, and the way from a label to a position."""

import re
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from skbreaks.exceptions import RowOrderWarning, warn

_DATE_TEXT = re.compile(r"\d{4}-\d\d(-\d\d.*)?$|\d{4}-?Q[1-4]$")


def index_of(data: Any) -> pd.Index | None:
    """The index of a pandas object, and None for anything else."""
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def shared_index(X: Any, y: Any = None, names: tuple[str, str] = ("X", "y")) -> pd.Index | None:
    """The index of X and y, checked for agreement and time order."""
    first, second = index_of(X), index_of(y)
    if first is not None and second is not None:
        require_same_index(first, second, names)
    index = first if first is not None else second
    if index is not None:
        check_order(index)
    return index


def require_same_index(first: pd.Index, second: pd.Index, names: tuple[str, str]) -> None:
    """Refuse two indexes that differ, and say where."""
    if first.equals(second):
        return
    one, other = names
    if len(first) != len(second):
        detail = f"{one} has {len(first)} rows and {other} has {len(second)}"
    else:
        pairs = enumerate(zip(first, second, strict=True))
        row = next((i for i, (a, b) in pairs if a != b), 0)
        detail = f"row {row} is {first[row]} in {one} and {second[row]} in {other}"
    raise ValueError(
        f"{one} and {other} have different indexes: {detail}. Align them first, for example "
        f"with {one}.align({other}, join='inner', axis=0)."
    )


def holds_dates(index: pd.Index) -> bool:
    """Whether the labels are dates: pandas' own, Python's, or text that sorts as dates do."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return True
    kind = index.inferred_type
    if kind == "string":
        return all(isinstance(label, str) and _DATE_TEXT.match(label) for label in index)
    return kind.startswith(("date", "timestamp", "period"))


def check_order(index: pd.Index) -> None:
    """Refuse dates that are not strictly increasing; warn about such numbers."""
    if isinstance(index, pd.MultiIndex):
        for level in map(index.get_level_values, range(index.nlevels)):
            if holds_dates(level):
                check_order(level)
    elif index.is_monotonic_increasing and index.is_unique:
        return
    elif holds_dates(index):
        raise ValueError(_disorder(index))
    elif pd.api.types.is_numeric_dtype(index.dtype):
        warn(
            "The index is not strictly increasing, so the rows may be shuffled. They are taken to "
            "be in time order as given: use sort_index(), or reset_index(drop=True) if they are.",
            RowOrderWarning,
        )


def _disorder(dates: pd.Index) -> str:
    if dates.hasnans:
        return f"The date of row {np.argmax(dates.isna())} is missing. Every row needs its date."
    if not dates.is_unique:
        return (
            f"The date {dates[dates.duplicated()][0]} is repeated, as in a panel. Pass one series "
            "at a time, with one row for each date."
        )
    if dates.is_monotonic_decreasing:
        return "The dates run newest first, but rows must be in time order. Use sort_index()."
    row = int(np.argmax(dates[1:] < dates[:-1]))
    return (
        f"The dates are not in time order: {dates[row + 1]} follows {dates[row]}. Use sort_index()."
    )


def locate(name: str, label: Any, index: pd.Index | None) -> tuple[int, int]:
    """The half-open range of rows that a label covers: several for "1972" in monthly data.

    For a date between two rows, such as a holiday, it is the empty range between them.
    """
    if index is None:
        raise ValueError(
            f"{name}={label!r} is a label, but the data have no index. Pass pandas data, or give "
            "a number of rows."
        )
    first, stop = label_bounds(label, index)
    if first == stop and not 0 < first < len(index):
        span = f", which runs from {index[0]} to {index[-1]}" if len(index) else ""
        raise ValueError(f"{name}={label!r} is not in the index{span}.")
    return first, stop


def label_bounds(label: Any, index: pd.Index) -> tuple[int, int]:
    """The rows that a label covers; if none, the empty range where it would lie, or (-1, -1)."""
    try:
        if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            earliest, latest = _time_span(label, index)
        elif pd.api.types.is_integer_dtype(index.dtype) and index.is_monotonic_increasing:
            earliest = latest = int(label)
        else:
            rows = np.atleast_1d(np.arange(len(index))[index.get_loc(label)])
            return int(rows[0]), int(rows[-1]) + 1
        return int(index.searchsorted(earliest)), int(index.searchsorted(latest, "right"))
    except (LookupError, TypeError, ValueError, pd.errors.InvalidIndexError):
        return -1, -1


def _time_span(label: Any, index: pd.DatetimeIndex | pd.PeriodIndex) -> list[Any]:
    """The first and last moment of a date or period, in the index's own frequency or zone."""
    periods = isinstance(index, pd.PeriodIndex)
    if isinstance(label, datetime | np.datetime64) or ":" in str(label):
        ends = [pd.Timestamp(str(label))] * 2
    else:
        fiscal = periods and index.freqstr.startswith("Q") and "Q" in str(label)
        period = label
        if not isinstance(label, pd.Period):
            period = pd.Period(str(label), freq=index.freq if fiscal else None)
        ends = [period.start_time, period.end_time.floor("us")]
    if periods:
        return [pd.Period(end.tz_localize(None), freq=index.freq) for end in ends]
    local: Any = {"ambiguous": True, "nonexistent": "shift_forward"}  # when the clocks change
    zoned = [end if end.tz and index.tz else end.tz_localize(None) for end in ends]
    return [
        (end if end.tz else end.tz_localize(index.tz, **local)).as_unit(index.unit) for end in zoned
    ]


def labels_at(index: pd.Index, positions: Any) -> Any:
    """The labels of some rows, as a table's column; a position of -1 gives a missing value."""
    positions = np.asarray(positions, dtype=np.int64)
    labels = pd.Series(index[positions].to_flat_index())
    if pd.api.types.is_integer_dtype(labels) and (positions < 0).any():
        labels = labels.astype("Int64")
    return labels.where(positions >= 0).array
