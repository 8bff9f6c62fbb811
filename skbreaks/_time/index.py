"""Row labels: the index of the data, and the way from a label to a position."""

import re
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._time.dates import AMBIGUOUS, as_years, format_label, readings
from skbreaks._time.levels import row_dates
from skbreaks._time.order import read_axis


def index_of(data: Any) -> pd.Index | None:
    """The index of a pandas object, and None for anything else."""
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def common_index(X: Any, y: Any = None, names: tuple[str, str] = ("X", "y")) -> pd.Index | None:
    """The index of X and y, checked for agreement."""
    first, second = index_of(X), index_of(y)
    if first is not None and second is not None:
        require_same_index(first, second, names)
    return first if first is not None else second


def shared_index(X: Any, y: Any = None, names: tuple[str, str] = ("X", "y")) -> pd.Index | None:
    """``common_index`` of a panel, or of one series, which must be in time order."""
    index = common_index(X, y, names)
    if index is not None:
        read_axis(index, len(index), panel=True)
    return index


def require_same_index(first: pd.Index, second: pd.Index, names: tuple[str, str]) -> None:
    """Raise if two indexes differ, and say where."""
    if first.equals(second):
        return
    one, other = names
    if len(first) != len(second):
        detail = f"{one} has {len(first)} rows and {other} has {len(second)}"
    else:
        pairs = enumerate(zip(first, second, strict=True))
        row = next((i for i, (a, b) in pairs if a != b), 0)
        here, there = format_label(first[row]), format_label(second[row])
        if here == there:
            here, there = repr(first[row]), repr(second[row])
        detail = f"row {row} is {here} in {one} and {there} in {other}"
    raise ValueError(
        f"{one} and {other} have different indexes: {detail}. Align them first, for example "
        f"with {one}.align({other}, join='inner', axis=0)."
    )


def locate(name: str, label: Any, index: pd.Index | None, dates: Any = None) -> tuple[int, int]:
    """The half-open range of periods that a label covers: several for "1972" in monthly data.

    For a date between two periods, such as a holiday, it is the empty range between them.
    """
    if index is None:
        raise ValueError(
            f"{name}={label!r} is a label, but the data have no index. Pass pandas data, name the "
            "column of dates with time=, or give a number of rows."
        )
    first, stop = label_bounds(label, index, dates)
    if first == stop and not 0 < first < len(index):
        message = f"{name}={label!r} is not in the index"
        if len(index):
            message += f", which runs from {format_label(index[0])} to {format_label(index[-1])}"
        if len(readings(pd.Index([str(label)]))) > 1:
            message = f"{name}={label!r} can be read day-first or month-first: write the year first"
        raise ValueError(f"{message}. {AMBIGUOUS}" if len(readings(index)) > 1 else f"{message}.")
    return first, stop


def label_bounds(label: Any, index: pd.Index, dates: Any = None) -> tuple[int, int]:
    """The periods that a label covers; if none, the empty range where it would lie, or (-1, -1).

    ``dates`` are the labels as dates, if the caller has them.
    """
    dates = row_dates(index) if dates is None else dates
    is_dated = isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex)
    try:
        if isinstance(index, pd.MultiIndex) and isinstance(label, tuple):
            return _exact_bounds(label, index)
        if isinstance(label, tuple) and label not in index:  # a row's label, with its series
            return _exact_bounds(next((part for part in label if part in index), label), index)
        if is_dated:
            if isinstance(label, str) and index.inferred_type == "string" and label in index:
                return _exact_bounds(label, index)
            return _search(dates, *time_span(label, dates))
        if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
            if not re.fullmatch(r"-?[\d.]+", str(label)) and (years := as_years(index)) is not None:
                return _search(years, *time_span(label, years))
            return _search(index, float(label), float(label))
        return _exact_bounds(label, index)
    except (LookupError, TypeError, ValueError, pd.errors.InvalidIndexError):
        return -1, -1


def _exact_bounds(label: Any, index: pd.Index) -> tuple[int, int]:
    rows = np.atleast_1d(np.arange(len(index))[index.get_loc(label)])
    return int(rows[0]), int(rows[-1]) + 1


def _search(index: pd.Index, earliest: Any, latest: Any) -> tuple[int, int]:
    return int(index.searchsorted(earliest)), int(index.searchsorted(latest, "right"))


def _as_date(label: Any) -> Any:
    """A label in a notation that pandas would misread or guess at, as a date."""
    text = str(label)
    if re.fullmatch(r"\d{1,3}", text):
        raise ValueError(f"{label!r} is not a date.")
    if not re.fullmatch(r"\d{6}|\d{4}-?W\d\d|\d{4}[Mm]\d\d?|\d\d?([-/.])\d\d?\1\d+.*", text):
        return label
    found = readings(pd.Index([text]))
    if len(found) != 1:
        raise ValueError(AMBIGUOUS)
    date = found[0][0]
    return date if isinstance(date, pd.Period) or ":" in text else date.date()


def time_span(label: Any, index: Any) -> list[Any]:
    """The first and last moment of a date or period, in the index's own frequency or zone."""
    label = _as_date(label)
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
