"""The column that ``time=`` names, which is the index and not a feature."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from skbreaks._base.frames import as_container, column_of, is_frame, other_columns, without_column
from skbreaks._base.horizon import record_time, recorded_time
from skbreaks._time.axis import TimeAxis
from skbreaks._time.dates import as_years, readings
from skbreaks._time.index import common_index
from skbreaks.exceptions import RowOrderWarning, warn


def move_time_to_index(
    X: Any, y: Any, time: Hashable, *, required: bool = True
) -> tuple[Any, pd.Index | None, Hashable]:
    """X as a container without the column ``time``; the rows' index; and its level of dates.

    ``time`` may also name a level of the index, which is where an outer estimator has put the
    column. A pandas frame gets the new index. Other frames have none: their target carries it.
    """
    index, level = common_index(X, y), recorded_time(X, y) if time is None else time
    X = None if X is None else as_container(X)
    names = list(X.columns) if is_frame(X) else []
    if time is not None and time in names:
        if names.count(time) > 1:
            raise ValueError(f"X has {names.count(time)} columns named {time!r}; time= needs one.")
        index = _with_dates(index, pd.Index(column_of(X, names.index(time)), name=time))
        X = without_column(X, time)
        if isinstance(X, pd.DataFrame):
            X.index = index
            record_time(X, time)
    elif index is None or level not in index.names:
        if time is not None and required:
            raise ValueError(
                f"time={time!r} is neither a column of X nor a level of the index. "
                + (f"The columns are {_listed(names)}." if names else "Pass X as a data frame.")
            )
        level = None
    return X, index, level


def with_dates_of(y: Any, X: Any) -> Any:
    """X with the dates that y carries, if a Pipeline's step has numbered X's rows afresh."""
    if not isinstance(X, pd.DataFrame) or recorded_time(y) is None:
        return X
    is_numbered = isinstance(X.index, pd.RangeIndex) and X.index.equals(pd.RangeIndex(len(y)))
    return X.set_axis(y.index) if is_numbered and recorded_time(y) in y.index.names else X


def _with_dates(index: pd.Index | None, dates: pd.Index) -> pd.Index:
    """The dates, after those levels of the old index that name series rather than rows."""
    if index is None or len(index) != len(dates):
        return dates
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    series = [
        level
        for level in levels
        if level.name != dates.name
        and not level.is_unique
        and (level.name is not None or level.dtype.kind not in "iuf")
    ]
    if not series:
        return dates
    both = pd.MultiIndex.from_arrays([*series, dates])
    return both if both.is_unique else dates


def warn_if_dates_unordered(X: Any, axis: TimeAxis, level: Hashable) -> None:
    """Warn if the only dates are in a column that ``time=`` did not name, and do not increase."""
    if not is_frame(X) or level is not None or axis.is_panel or axis.dates is not None:
        return
    unordered = []
    for at in other_columns(X):
        column = pd.Index(column_of(X, at))
        try:
            found = readings(column[:1]) and readings(column)
        except ValueError:
            continue
        found = [dates for dates in found if not isinstance(dates, pd.TimedeltaIndex)]
        if any(dates.is_monotonic_increasing and dates.is_unique for dates in found):
            return
        if found and not found[0].hasnans and found[0].min() < found[0].max():
            unordered.append(column.name)
    if unordered and as_years(axis.labels) is None:
        warn(
            f"The dates in the column {unordered[0]!r} repeat or go back, but the rows are taken "
            f"to be one series in time order. If they are the rows' dates, pass "
            f"time={unordered[0]!r} or put them in the index.",
            RowOrderWarning,
        )


def _listed(names: list[Hashable]) -> str:
    return ", ".join(map(repr, names[:10])) + (", ..." if len(names) > 10 else "")
