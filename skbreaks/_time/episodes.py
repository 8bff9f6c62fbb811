"""Episodes to leave out, given by their first and last dates."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._time.axis import TimeAxis
from skbreaks._time.index import label_bounds, time_span


def excluded_rows(exclude: Any, time: TimeAxis) -> np.ndarray:
    """Whether each row lies in one of the episodes ``[(first, last), ...]``, both ends included.

    An episode may reach past the sample or lie outside it, as it does in a backtest's early folds.
    None is an open end. Numbers are labels, or positions of periods if there are no labels.
    """
    inside = np.zeros(time.n_periods, dtype=bool)
    for first, last in _pairs(exclude):
        start = 0 if first is None else _bounds(first, time)[0]
        stop = time.n_periods if last is None else _bounds(last, time)[1]
        if first is not None and last is not None and _is_reversed(first, last, start, stop, time):
            raise ValueError(f"The episode ({first!r}, {last!r}) in exclude ends before it begins.")
        inside[start:stop] = True
    return time.repeat(inside)


def _pairs(exclude: Any) -> list[Any]:
    def is_pair(value: Any) -> bool:
        return isinstance(value, tuple | list | np.ndarray) and len(value) == 2

    if exclude is None:
        return []
    if isinstance(exclude, tuple) and len(exclude) == 2 and not any(map(is_pair, exclude)):
        return [exclude]
    if not isinstance(exclude, tuple | list | np.ndarray) or not all(map(is_pair, exclude)):
        raise ValueError(
            "exclude must be a list of (first, last) pairs, such as [('2020-03', '2021-06')]; got "
            f"{exclude!r}."
        )
    return list(exclude)


def _bounds(end: Any, time: TimeAxis) -> tuple[int, int]:
    labels = pd.RangeIndex(time.n_periods) if time.labels is None else time.labels
    is_position = isinstance(end, Real) and time.labels is None
    first, stop = label_bounds(end, labels, time.dates)
    if first < 0 or (time.labels is None and not is_position):
        cause = (
            "the rows have no dates. Put the dates in the index, or name their column with time="
            if time.dates is None
            else "it is not a date. Write it like '2020-03' or '2020-03-16'"
        )
        raise ValueError(f"Cannot place {end!r} of exclude: {cause}.")
    return first, stop


def _is_reversed(first: Any, last: Any, start: int, stop: int, time: TimeAxis) -> bool:
    if isinstance(time.dates, pd.DatetimeIndex | pd.PeriodIndex) and start >= stop:
        try:
            return time_span(first, time.dates)[0] > time_span(last, time.dates)[1]
        except ValueError:  # labels in a notation of the data's own
            return True
    return start > stop or (isinstance(first, Real) and isinstance(last, Real) and last < first)
