"""Predictors in the user's own container, with a numeric view of them."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skbreaks._time.index import index_of

Rows = slice | np.ndarray


def is_frame(data: Any) -> bool:
    """Whether ``data`` is a pandas or a polars DataFrame."""
    return hasattr(data, "columns") and hasattr(data, "dtypes")


def take_rows(data: Any, rows: Rows) -> Any:
    """A copy of some rows, so that an estimator which works in place cannot reach the original."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.iloc[rows].copy()
    taken = data[rows]
    return taken.copy() if isinstance(taken, np.ndarray) else taken


def with_columns(X: Any, columns: dict[int, np.ndarray]) -> Any:
    """An array or a frame with new values in the columns at some positions: a copy, if any."""
    if not columns:
        return X
    if isinstance(X, pd.DataFrame):
        X = X.copy()
        for position, values in columns.items():
            X.isetitem(position, values)
    elif is_frame(X):
        X = X.with_columns(**{X.columns[position]: values for position, values in columns.items()})
    else:
        X = X.astype(object if X.dtype == object else np.float64)
        for position, values in columns.items():
            X[:, position] = values
    return X


def describe_row(position: int, index: pd.Index | None) -> str:
    """A row in the words of an error message."""
    return f"row {position if index is None else index[position]}"


@dataclass(frozen=True, eq=False)
class Features:
    """Predictors: ``X`` is a data frame, a 2-D array or a CSR matrix, and is never written to."""

    X: Any
    index: pd.Index | None

    def __len__(self) -> int:
        return self.X.shape[0]

    @property
    def n_features(self) -> int:
        return self.X.shape[1]

    @property
    def names(self) -> list[Hashable]:
        """The columns' names, or their positions."""
        return list(self.X.columns) if is_frame(self.X) else list(range(self.n_features))

    def labels(self, positions: Any) -> pd.Index:
        """The labels of some rows, or their positions if there is no index."""
        return (pd.RangeIndex(len(self)) if self.index is None else self.index)[positions]

    def for_estimator(self, rows: Rows = slice(None)) -> Any:
        """Some rows as an estimator should get them; an empty frame if there is no predictor."""
        if self.n_features == 0:
            return pd.DataFrame(index=self.labels(rows))
        return take_rows(self.X, rows)

    @cached_property
    def _parsed(self) -> tuple[np.ndarray, np.ndarray]:
        positions, values = _numeric_part(self.X)
        return positions, np.array(values, dtype=np.float64, order="C")

    @property
    def numeric_columns(self) -> np.ndarray:
        """Positions of the columns that hold numbers or booleans."""
        return self._parsed[0]

    @property
    def numeric(self) -> np.ndarray:
        """Those columns, as our own C-ordered float64 matrix."""
        return self._parsed[1]

    def first_bad_value(self, *, allow_nan: bool) -> str | None:
        """Where the first infinite value (or NaN, unless allowed) is, in words."""
        if sparse.issparse(self.X):
            return None
        bad = np.isinf(self.numeric) if allow_nan else ~np.isfinite(self.numeric)
        if not bad.any():
            return None
        row, column = np.argwhere(bad)[0]
        kind = "NaN" if np.isnan(self.numeric[row, column]) else "infinity"
        name = self.names[self.numeric_columns[column]]
        return f"X contains {kind} in column {name!r}, first at {describe_row(row, self.index)}"

    def check_values(self, *, numeric: bool) -> None:
        """Refuse infinities; if ``numeric``, also NaN, text, categories and sparse matrices."""
        if numeric and sparse.issparse(self.X):
            raise TypeError("Sparse X is not supported for least squares. Pass X.toarray().")
        if numeric and len(self.numeric_columns) < self.n_features:
            column = np.setdiff1d(np.arange(self.n_features), self.numeric_columns)[0]
            if not is_frame(self.X):
                _explain_bad_number(self.X[:, column], column)
            raise ValueError(
                f"Column {self.names[column]!r} of X is not numeric, which least squares needs. "
                "Encode it or leave it out; dates belong in the index."
            )
        if problem := self.first_bad_value(allow_nan=not numeric):
            raise ValueError(f"{problem}. No row is dropped silently: fill or remove it.")


def as_container(X: Any) -> Any:
    """``X`` as a data frame, a 2-D array or a CSR matrix."""
    if isinstance(X, pd.Series):
        return X.to_frame()
    if is_frame(X):
        return X
    if sparse.issparse(X):
        return X.tocsr()
    array = np.asarray(X)
    if array.dtype.kind in "US" and not isinstance(X, np.ndarray):
        array = np.asarray(X, dtype=object)  # a list that mixes numbers and text keeps its numbers
    if array.ndim != 2:
        raise ValueError(
            f"X must have one row for each period and one column for each predictor, but it has "
            f"{array.ndim} dimension(s). Reshape your data: X.reshape(-1, 1) for one predictor."
        )
    return array


def as_features(X: Any) -> Features:
    """Rows to forecast from. They need no time order, and None is one intercept-only row."""
    return Features(np.empty((1, 0)) if X is None else as_container(X), index_of(X))


def check_features(X: Any, *, numeric: bool = True) -> Features:
    """``as_features``, with the values checked."""
    features = as_features(X)
    features.check_values(numeric=numeric)
    return features


def _numeric_part(X: Any) -> tuple[np.ndarray, Any]:
    every = np.arange(X.shape[1])
    if sparse.issparse(X):
        return every[:0], np.empty((X.shape[0], 0))
    if isinstance(X, pd.DataFrame):
        kinds = [dtype.kind for dtype in X.dtypes]
        if set(kinds) <= set("biuf"):
            return every, X.to_numpy(dtype=np.float64, na_value=np.nan)
        columns = [X.iloc[:, j] for j in every]
    elif is_frame(X):
        columns = [pd.Series(column.to_list()) for column in X.get_columns()]
    elif X.dtype.kind in "biuf":
        return every, X
    else:
        columns = [pd.Series(column) for column in X.T]
    if any(column.dtype.kind == "c" for column in columns):
        raise ValueError("Complex data not supported.")
    kept = [j for j, column in enumerate(columns) if _holds_numbers(column)]
    values = [pd.to_numeric(columns[j]).to_numpy(np.float64, na_value=np.nan) for j in kept]
    return every[kept], np.reshape(values, (len(kept), X.shape[0])).T


def _holds_numbers(column: pd.Series) -> bool:
    if column.dtype != object:
        return column.dtype.kind in "biuf"
    numbers = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
    return pd.api.types.infer_dtype(column, skipna=True) in numbers


def _explain_bad_number(values: np.ndarray, column: int) -> None:
    try:
        values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise type(error)(f"Column {column} of X is not numeric: {error}") from error
