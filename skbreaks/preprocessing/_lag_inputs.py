"""The arguments of ``make_lagged`` as named columns on one time axis."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from skbreaks._base.arguments import as_list
from skbreaks._base.features import Features
from skbreaks._base.frames import as_container, column_of, is_frame, unmasked
from skbreaks._base.time_column import move_time_to_index, warn_if_dates_unordered
from skbreaks._time.axis import TimeAxis
from skbreaks._time.index import common_index, index_of
from skbreaks._time.levels import split_index
from skbreaks._time.order import read_axis

_UNNAMED_SERIES = "Lags must not cross from one series to another: name the series with series=."


class LagInputs(NamedTuple):
    """Columns in the user's row order. ``fixed`` are the known columns that name a series."""

    index: pd.Index
    time: TimeAxis
    time_level: Hashable
    target: pd.Series
    others: list[pd.Series]
    known: list[pd.Series]
    fixed: list[pd.Series]


def read_inputs(y: Any, X: Any, series: Any, time: Hashable, known: Any) -> LagInputs:
    """Check the data, and sort their columns into the target, known columns and the others."""
    series, known = ([] if names is None else as_list(names) for names in (series, known))
    if known:
        y = _extended(y, X)
    index = common_index(X, y)
    target = _as_target(y)
    if X is not None and not is_frame(X):
        X = _as_frame("X", X)
        X.index = index if index is not None and len(index) == len(X) else X.index
    if X is not None and (n_rows := unmasked(X).shape[0]) != len(target):
        raise ValueError(f"X has {n_rows} rows and y has {len(target)}; they must be the same.")
    X, index, level = move_time_to_index(X, y, time)
    columns = [] if X is None else _columns(X, skip=series)
    if series:
        index, level = _with_series(X, index, level, series)
    index = pd.RangeIndex(len(target)) if index is None else index

    has_series = isinstance(index, pd.MultiIndex)
    axis = read_axis(index, len(index), time=level, panel=has_series or _UNNAMED_SERIES)
    if not (series or _tells_series_apart(axis)) or (axis.is_panel and axis.series is None):
        axis = read_axis(index, len(index), time=level, panel=_UNNAMED_SERIES)
    warn_if_dates_unordered(X, axis, level)

    names = [column.name for column in columns]
    labels = [] if axis.series_labels is None else axis.series_labels.names
    for name in known:
        if name == target.name and name in names:
            raise ValueError(f"known names the target, {name!r}, which is not known ahead.")
        if name not in names and name not in labels:
            raise ValueError(f"known names {name!r}, but the columns of X are {names}.")
    fixed = [_series_column(index, name) for name in known if name not in names]
    ahead = [column for column in columns if column.name in known]
    others = [column for column in columns if column.name not in known]
    return LagInputs(index, axis, level, target, others, ahead, fixed)


def _tells_series_apart(axis: TimeAxis) -> bool:
    """False if no date repeats and the other levels only describe it, as a weekday or year does."""
    labels = axis.series_labels
    if axis.is_panel or axis.series is None or labels is None or len(labels) == 1:
        return True
    take_turns = np.count_nonzero(np.diff(axis.series)) >= len(labels)
    return not take_turns and labels.dtype.kind not in "iuf" and len(labels) < axis.n_rows


def _extended(y: Any, X: Any) -> Any:
    """y with NaN on the further rows of X, which hold what is known of the future."""
    own, longer = index_of(y), index_of(X)
    if own is None or longer is None or len(longer) <= len(own) or own.nlevels != longer.nlevels:
        return y
    return y.reindex(longer) if own.is_unique and own.isin(longer).all() else y


def _with_series(
    X: Any, index: pd.Index | None, level: Hashable, series: list[Hashable]
) -> tuple[pd.Index, Hashable]:
    """An index of the series and then the dates, and the name of its level of dates."""
    names = [] if X is None else list(X.columns)
    in_index = [] if index is None else [name for name in series if name in index.names]
    if unknown := [name for name in series if name not in names and name not in in_index]:
        raise ValueError(
            f"series names {unknown[0]!r}, which is neither a column of X nor a level of the index."
        )
    parts = None
    if index is not None and len(in_index) < index.nlevels:
        parts = split_index(index.droplevel(in_index), level)
    if index is None or parts is None:
        raise ValueError(
            "With series=, the rows need dates. Put them in the index, or name their column with "
            "time=."
        )
    columns = [
        index.get_level_values(name) if name in in_index else column_of(X, names.index(name))
        for name in series
    ]
    if parts.series is not None:
        columns += map(parts.series.get_level_values, range(parts.series.nlevels))
    level = "date" if parts.labels.name is None else parts.labels.name
    dates = pd.Categorical.from_codes(parts.codes, range(len(parts.labels)))
    labels = pd.MultiIndex.from_arrays([*columns, dates]).set_levels(parts.labels, level=-1)
    return labels.set_names(level, level=-1), level


def _series_column(index: pd.Index, name: Hashable) -> pd.Series:
    """A level of the series' labels as a predictor: categories, whatever their type."""
    return pd.Series(index.get_level_values(name), name=name).astype("category")


def _as_target(y: Any) -> pd.Series:
    columns = _columns(as_container(y) if is_frame(y) else _as_frame("y", y))
    if len(columns) != 1:
        raise ValueError(
            f"y must be one column, but it has {len(columns)}. Several targets are not supported: "
            "pass one as y and the others as X."
        )
    if not len(columns[0]):
        raise ValueError("The data have no rows: 0 samples were given.")
    if columns[0].dtype != np.float64:
        raise ValueError(f"y must hold real numbers, but its type is {columns[0].dtype}.")
    return columns[0]


def _as_frame(role: str, data: Any) -> pd.DataFrame:
    """A series or an array as a frame with named columns."""
    if data is None or sparse.issparse(data):
        raise TypeError(f"{role} must be a Series, a DataFrame or a dense array; got {data!r}.")
    default, data = role.lower(), unmasked(data)
    if np.ndim(data) != 1:
        frame = pd.DataFrame(as_container(data))
        return frame.rename(columns=lambda at: default if role == "y" else f"{default}{at}")
    name = getattr(data, "name", None)
    if not isinstance(data, pd.Series):
        is_plain = isinstance(data, list | tuple | range | np.ndarray | pd.Index)
        is_plain = is_plain or isinstance(data, pd.api.extensions.ExtensionArray)
        data = pd.Series(data) if is_plain else _from_other_library(data)
    return data.to_frame(default if name is None or name == "" else name)


def _from_other_library(data: Any) -> pd.Series:
    try:
        return column_of(as_container(data), 0)
    except ValueError:  # narwhals does not know it
        return pd.Series(np.asarray(data))


def _columns(X: Any, skip: Any = ()) -> list[pd.Series]:
    """Named columns; those that hold numbers become float64."""
    features = Features(X, None)
    numbers = dict(zip(features.numeric_columns, features.numeric.T, strict=True))
    return [
        pd.Series(numbers[at] if at in numbers else column_of(X, at).array, name=name)
        for at, name in enumerate(features.names)
        if name not in skip
    ]
