"""Predictors in the user's own container, with a numeric view of them."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skbreaks._base.frames import (
    Rows,
    as_container,
    columns_of,
    is_frame,
    take_rows,
    with_columns,
)
from skbreaks._base.plain import pack, unpack
from skbreaks._base.time_column import move_time_to_index
from skbreaks._time.dates import format_label
from skbreaks._time.levels import row_dates, split_index
from skbreaks.exceptions import SkbreaksWarning, warn

_DENSE_COLUMNS, _DENSE_CELLS = 1_000, 1e8

__all__ = [
    "Features",
    "Rows",
    "as_container",
    "as_features",
    "check_features",
    "describe_row",
    "is_frame",
    "take_rows",
    "with_columns",
]


def describe_row(position: int, index: pd.Index | None) -> str:
    """A row in the words of an error message."""
    return f"row {position if index is None else format_label(index[position])}"


@dataclass(frozen=True, eq=False)
class Features:
    """Predictors: ``X`` is a data frame, a 2-D array or a CSR matrix, and is never written to.

    ``time_level`` names the level of ``index`` that tells the time, if the user named one.
    ``densify`` says whether a sparse X has a numeric view; by default it has, unless it is large.
    """

    X: Any
    index: pd.Index | None
    time_level: Hashable = field(default=None, kw_only=True)
    densify: bool | None = field(default=None, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        return pack(dict(vars(self)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unpack(state))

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
        if self.index is None and isinstance(positions, np.ndarray):  # a range is slow to pick from
            return pd.Index(np.arange(len(self))[positions])
        return (pd.RangeIndex(len(self)) if self.index is None else self.index)[positions]

    @property
    def dates(self) -> pd.Index | None:
        """Each row's date as pandas' own; its number, if periods are numbered; or None."""
        dates = row_dates(self.index, self.time_level)
        if dates is not None or self.index is None:
            return dates
        levels = split_index(self.index, self.time_level)
        return None if levels is None or levels.dates else levels.labels[levels.codes]

    @property
    def series(self) -> pd.Index | None:
        """The label of each row's series, if the index has them."""
        levels = None if self.index is None else split_index(self.index, self.time_level)
        return None if levels is None else levels.series

    def sort_keys(self) -> Iterator[np.ndarray]:
        """Columns of numbers that put rows in an order which depends on their values alone."""
        if sparse.issparse(self.X):
            yield self.X @ np.sqrt(np.arange(2.0, self.n_features + 2))
            return
        for column in columns_of(self.X):
            if _holds_numbers(column):
                yield pd.to_numeric(column).to_numpy(np.float64, na_value=np.nan)
            else:
                yield pd.factorize(column.astype(str), sort=True)[0]

    def for_estimator(self, rows: Rows = slice(None)) -> Any:
        """Some rows as an estimator should get them; an empty frame if there is no predictor."""
        if self.n_features == 0:
            return pd.DataFrame(index=self.labels(rows))
        return take_rows(self.X, rows)

    @cached_property
    def _parsed(self) -> tuple[np.ndarray, np.ndarray]:
        if not sparse.issparse(self.X):
            positions, values = _numeric_part(self.X)
            return positions, np.array(values, dtype=np.float64, order="C")
        if self.has_numeric_view:
            return np.arange(self.n_features), self.X.astype(np.float64).toarray()
        if self.densify is None:
            warn(
                f"The sparse X of shape {self.X.shape} is too large to make dense, so whatever "
                "rests on a linear regression, such as break dates and tests, uses y alone. The "
                "estimator still gets all of X. A strategy that only validates forecasts, or "
                "known breaks, avoids this.",
                SkbreaksWarning,
            )
        return np.arange(0), np.empty((len(self), 0))

    @property
    def has_numeric_view(self) -> bool:
        """False for a sparse X that is not made dense."""
        if not sparse.issparse(self.X) or self.densify is not None:
            return not sparse.issparse(self.X) or bool(self.densify)
        return self.n_features <= _DENSE_COLUMNS and len(self) * self.n_features <= _DENSE_CELLS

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
        is_sparse = sparse.issparse(self.X)
        values = self.X.data if is_sparse else self._parsed[1]
        bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
        if not bad.any():
            return None
        at = int(np.argmax(bad))
        if is_sparse:
            row, column = int(np.searchsorted(self.X.indptr, at, "right")) - 1, self.X.indices[at]
        else:
            row, column = at // bad.shape[1], self.numeric_columns[at % bad.shape[1]]
        kind, name = "NaN" if np.isnan(values.flat[at]) else "infinity", self.names[column]
        return f"X contains {kind} in column {name!r}, first at {describe_row(row, self.index)}"

    def check_values(self, *, numeric: bool) -> None:
        """Reject infinities; if ``numeric``, also NaN, text, categories and sparse matrices."""
        if numeric and sparse.issparse(self.X):
            raise TypeError("Sparse X is not supported for least squares. Pass X.toarray().")
        if numeric and len(self.numeric_columns) < self.n_features:
            column = np.setdiff1d(np.arange(self.n_features), self.numeric_columns)[0]
            if not is_frame(self.X):
                _explain_bad_number(self.X[:, column], column)
            raise ValueError(
                f"Column {self.names[column]!r} of X is not numeric, which least squares needs. "
                "Encode it or leave it out. Dates belong in the index, or in the column that "
                "time= names."
            )
        if problem := self.first_bad_value(allow_nan=not numeric):
            raise ValueError(f"{problem}. No row is dropped silently: fill or remove it.")


def as_features(X: Any, *, time: Hashable = None) -> Features:
    """Rows to forecast from. They need no time order, and None is one intercept-only row.

    The column ``time`` becomes their index; they need not have it.
    """
    X, index, level = move_time_to_index(X, None, time, required=False)
    return Features(np.empty((1, 0)) if X is None else X, index, time_level=level)


def check_features(X: Any, *, numeric: bool = True, time: Hashable = None) -> Features:
    """``as_features``, with the values checked."""
    features = as_features(X, time=time)
    features.check_values(numeric=numeric)
    return features


def _numeric_part(X: Any) -> tuple[np.ndarray, Any]:
    every = np.arange(X.shape[1])
    if isinstance(X, pd.DataFrame):
        kinds = [dtype.kind for dtype in X.dtypes]
        if set(kinds) <= set("biuf"):
            return every, X.to_numpy(dtype=np.float64, na_value=np.nan)
    elif not is_frame(X) and X.dtype.kind in "biuf":
        return every, X
    columns = list(columns_of(X))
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
