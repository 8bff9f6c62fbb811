"""Rows and columns of any container. Data frames other than pandas' go through narwhals."""

from collections.abc import Iterator
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

Rows = slice | np.ndarray


def is_frame(data: Any) -> bool:
    """Whether ``data`` is a data frame of any library."""
    return isinstance(data, pd.DataFrame) or isinstance(_wrapped(data), nw.DataFrame | nw.LazyFrame)


def _wrapped(data: Any) -> Any:
    """Another library's frame or series in narwhals' wrapper; None for anything else."""
    if data is None or isinstance(data, np.ndarray | pd.DataFrame | pd.Series | list | tuple):
        return None
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    return None if wrapped is data else wrapped


def unmasked(data: Any) -> Any:
    """A masked array with NaN for its masked values; anything else as it is, unless it is lazy."""
    if isinstance(_wrapped(data), nw.LazyFrame):
        raise TypeError(f"A {type(data).__name__} has no rows yet. Call collect() on it first.")
    if not isinstance(data, np.ma.MaskedArray):
        return data
    if not np.ma.is_masked(data):
        return data.data
    return np.ma.filled(data.astype(np.float64 if data.dtype.kind in "biuf" else object), np.nan)


def as_container(X: Any) -> Any:
    """``X`` as a pandas or polars frame, a 2-D array or a CSR matrix: what estimators take."""
    if isinstance(X, pd.Series):
        return X.to_frame()
    if isinstance(X, pd.DataFrame):
        return X
    if sparse.issparse(X):
        return X.tocsr()
    X = unmasked(X)
    if (frame := _wrapped(X)) is not None:
        frame = frame.to_frame() if isinstance(frame, nw.Series) else frame
        return frame.to_native() if frame.implementation.is_polars() else frame.to_pandas()
    array = np.asarray(X)
    if array.dtype.kind in "US" and not isinstance(X, np.ndarray):
        array = np.asarray(X, dtype=object)  # a list that mixes numbers and text keeps its numbers
    if array.ndim != 2:
        raise ValueError(
            f"X must have one row for each period and one column for each predictor, but it has "
            f"{array.ndim} dimension(s). Reshape your data: X.reshape(-1, 1) for one predictor."
        )
    return array


def has_rows(value: Any, n_rows: int) -> bool:
    """Whether ``value``, such as a fit parameter, has one entry for each of ``n_rows`` rows."""
    if isinstance(value, list | tuple | range):
        return len(value) == n_rows
    wrapped = _wrapped(value)
    return tuple(getattr(value if wrapped is None else wrapped, "shape", ()))[:1] == (n_rows,)


def take_rows(data: Any, rows: Rows) -> Any:
    """A copy of some rows, so that an estimator which works in place cannot reach the original."""
    is_view = isinstance(rows, slice)
    if isinstance(data, pd.DataFrame | pd.Series):
        is_view = is_view or len(rows) == len(data)  # type: ignore[arg-type]
        return data.iloc[rows].copy(deep=is_view)
    if isinstance(data, list | tuple | range):
        return [data[row] for row in np.arange(len(data))[rows]]
    if (wrapped := _wrapped(data)) is not None:
        if isinstance(rows, slice) and rows.step is None:  # narwhals ignores NumPy's integers
            return wrapped[slice(*rows.indices(len(wrapped))[:2])].to_native()
        return wrapped[np.arange(len(wrapped))[rows]].to_native()
    taken = data[rows]
    return taken.copy() if is_view and isinstance(taken, np.ndarray) else taken


def with_columns(X: Any, columns: dict[int, np.ndarray]) -> Any:
    """A container with new values in the columns at some positions: a copy, if there are any."""
    if not columns:
        return X
    if isinstance(X, pd.DataFrame):
        X = X.copy()
        for position, values in columns.items():
            X.isetitem(position, values)
        return X
    if (frame := _wrapped(X)) is not None:
        backend, names = frame.implementation, frame.columns
        new = [nw.new_series(names[at], values, backend=backend) for at, values in columns.items()]
        return frame.with_columns(new).to_native()
    if sparse.issparse(X):
        kept = np.setdiff1d(np.arange(X.shape[1]), list(columns))
        stacked = sparse.hstack([X[:, kept], np.column_stack(list(columns.values()))], "csr")
        return type(X)(stacked[:, np.argsort(np.r_[kept, list(columns)])])
    X = X.astype(object if X.dtype == object else np.float64)
    for position, values in columns.items():
        X[:, position] = values
    return X


def without_column(X: Any, name: Any) -> Any:
    """A frame less one column."""
    if isinstance(X, pd.DataFrame):
        return X.drop(columns=[name])
    if X.shape[1] == 1:  # other libraries forget the number of rows
        return pd.DataFrame(index=pd.RangeIndex(X.shape[0]))
    return _wrapped(X).drop(name).to_native()


def column_of(X: Any, position: int) -> pd.Series:
    """One column of a frame or an array as a pandas Series, with its categories or time zone."""
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, position]
    if (frame := _wrapped(X)) is None:
        return pd.Series(X[:, position])
    column = frame[:, position]
    if column.dtype == nw.Enum:
        categories = pd.CategoricalDtype(list(column.dtype.categories), ordered=True)
        return pd.Series(column.to_list(), dtype=categories, name=column.name)
    if column.dtype == nw.Categorical:
        return pd.Series(column.to_list(), dtype="category", name=column.name)
    values = pd.Series(column.to_numpy(), name=column.name)  # to_pandas would need pyarrow
    zone = getattr(column.dtype, "time_zone", None)
    return values.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else values


def other_columns(X: Any) -> list[int]:
    """The positions of a frame's columns whose type is not one of numbers or booleans."""
    if isinstance(X, pd.DataFrame):
        return [at for at, dtype in enumerate(X.dtypes) if dtype.kind not in "biuf"]
    types = _wrapped(X).schema.dtypes()
    return [at for at, dtype in enumerate(types) if not dtype.is_numeric() and dtype != nw.Boolean]


def columns_of(X: Any) -> Iterator[pd.Series]:
    """Each ``column_of`` in turn."""
    return (column_of(X, position) for position in range(X.shape[1]))
