"""Sizes and positions given as counts, fractions, durations or labels.

Each function takes the sample's ``TimeAxis``, and counts periods. A number of rows and an index
stand for the axis of one series.
"""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import as_list, check_int, check_number, is_int
from skbreaks._time.axis import TimeAxis
from skbreaks._time.durations import Ruler, as_duration
from skbreaks._time.index import locate
from skbreaks._time.order import series_axis


def fraction_of(fraction: float, count: int) -> int:
    """A fraction of a count, rounded down: 0.29 of 100 is 29, whatever floating point says."""
    return math.floor(fraction * count + 1e-9)


def _axis(time: TimeAxis | int, index: pd.Index | None = None) -> TimeAxis:
    return time if isinstance(time, TimeAxis) else series_axis(index, time)


def unit_of(time: TimeAxis) -> str:
    """What sizes count, in the words of a message."""
    return "period" if time.is_panel else "row"


def resolve_size(name: str, size: Any, time: TimeAxis | int) -> int:
    """Periods in a size: an int, a fraction of all periods, or a duration up to the last one."""
    time = _axis(time)
    if as_duration(size) is not None:
        return Ruler(name, size, time).count()
    if is_int(size):
        return check_int(name, size)
    unit = unit_of(time)
    if not isinstance(size, Real) or not 0 < float(size) < 1:
        raise ValueError(
            f"{name} must be a number of {unit}s (an int), a fraction of them (a float between 0 "
            f"and 1) or a duration such as '90D'; got {size!r}."
        )
    periods = fraction_of(float(size), time.n_periods)
    if periods < 1:
        total = f"there are {time.n_periods}" if time.is_panel else f"n_samples={time.n_rows}"
        raise ValueError(f"{name}={size} is less than one {unit} when {total}.")
    return periods


def resolve_end(name: str, size: Any, time: TimeAxis | int, index: pd.Index | None = None) -> int:
    """Periods in a leading block, given as a size or as the label of its last period."""
    time = _axis(time, index)
    if is_duration(size, time):
        return int(Ruler(name, size, time).after(0)[0])
    if size is None or isinstance(size, Real):
        return resolve_size(name, size, time)
    return locate(name, size, time.labels, time.dates)[1]


def is_duration(size: Any, time: TimeAxis) -> bool:
    """Whether an argument that may also be a label is a duration."""
    if as_duration(size) is None or isinstance(time.labels, pd.TimedeltaIndex):
        return False
    return time.labels is None or time.dates is not None or size not in time.labels


def resolve_break(name: str, at: Any, time: TimeAxis | int, index: pd.Index | None = None) -> int:
    """A new regime's first period, given as a position, a fraction or a label."""
    time = _axis(time, index)
    if is_int(at):
        position = int(at)
    elif isinstance(at, Real):
        position = fraction_of(check_number(name, at), time.n_periods)
    else:
        position = locate(name, at, time.labels, time.dates)[0]
    if not 0 < position < time.n_periods:
        hint = ""
        if is_int(at) and time.labels is not None and at in time.labels:
            hint = f" An int is a position: for the label {at}, pass '{at}'."
        raise ValueError(
            f"{name}={at!r} leaves a regime empty: with {time.n_periods} {unit_of(time)}s, a break "
            f"lies at a position from 1 to {time.n_periods - 1}.{hint}"
        )
    return position


def resolve_breaks(
    name: str, breaks: Any, time: TimeAxis | int, index: pd.Index | None = None
) -> np.ndarray:
    """The sorted first periods of the regimes after one known break or several."""
    time = _axis(time, index)
    positions = [resolve_break(name, at, time) for at in as_list(breaks)]
    return np.unique(np.array(positions, dtype=np.int64))
