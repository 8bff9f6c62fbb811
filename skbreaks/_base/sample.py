"""Predictors and target, checked once: the form in which data travel inside the package."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from skbreaks._base.features import (
    Features,
    Rows,
    as_container,
    as_features,
    describe_row,
    is_frame,
    take_rows,
    with_columns,
)
from skbreaks._time.index import index_of, shared_index
from skbreaks.exceptions import warn


@dataclass(frozen=True, eq=False)
class Sample(Features):
    """Rows in time order. ``y`` is our own float64 copy, and ``target`` is what estimators get.

    ``target`` is the user's Series where there is one, so that its index and what ``make_lagged``
    recorded on it reach an estimator at the end of a Pipeline.
    """

    y: np.ndarray
    target: Any

    def rows(self, rows: Rows) -> "Sample":
        """A copy of some rows."""
        index = None if self.index is None else self.index[rows]
        X, y, target = (take_rows(data, rows) for data in (self.X, self.y, self.target))
        return Sample(X, index, y, target)

    def with_values(self, y: np.ndarray, columns: dict[int, np.ndarray] | None = None) -> "Sample":
        """The same rows with another target, and new values in the columns at some positions."""
        target: Any = y
        if isinstance(self.target, pd.Series):
            target = pd.Series(y, self.target.index, name=self.target.name)
            target.attrs = self.target.attrs
        return Sample(with_columns(self.X, columns or {}), self.index, y, target)

    def to_keep(self) -> "Sample":
        """A copy for a fitted estimator, which the user's later edits cannot reach."""
        return Sample(take_rows(self.X, slice(None)), self.index, self.y, self.y)


def rounding_error(y: np.ndarray) -> float:
    """The error in a forecast of ``y`` that rounding alone can leave."""
    return float(1e-11 * np.ptp(y) + 1e-15 * np.abs(y).max())


def check_vector(name: str, values: Any) -> np.ndarray:
    """One finite number a row, as our own float64 array."""
    index = index_of(values)
    try:
        if index is not None and all(t.kind in "biuf" for t in np.atleast_1d(values.dtypes)):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            kind = "Complex" if array.dtype.kind == "c" else "Date or time"
            raise ValueError(f"{kind} data not supported.")
        array = np.array(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from error
    if array.ndim == 2 and array.shape[1] == 1:
        array = array.ravel()
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one column, but it has shape {array.shape}. Several columns are not "
            "supported: pass one at a time."
        )
    if not np.isfinite(array).all():
        row = int(np.argmin(np.isfinite(array)))
        raise ValueError(
            f"{name} contains {'NaN' if np.isnan(array[row]) else 'infinity'}, first at "
            f"{describe_row(row, index)}. No row is dropped silently: fill or remove it."
        )
    return array


def check_aligned(name: str, values: Any, other_name: str, other: Any) -> np.ndarray:
    """``check_vector``, for values that must have the rows of ``other``."""
    shared_index(other, values, names=(other_name, name))
    vector = check_vector(name, values)
    if len(vector) != len(other):
        raise ValueError(f"{name} has {len(vector)} rows, but {other_name} has {len(other)}.")
    return vector


def check_sample(X: Any, y: Any, *, numeric: bool = True) -> Sample:
    """Check predictors and target. ``X=None`` is a sample with no columns.

    With ``numeric=False``, NaN, text and categories in X are left for the estimator to judge.
    """
    if y is None:
        raise ValueError("This requires y to be passed, but the target y is None.")
    index = shared_index(X, y)
    values = check_vector("y", y)
    X = np.empty((len(values), 0)) if X is None else as_container(X)
    if X.shape[0] != len(values):
        raise ValueError(
            f"X and y have inconsistent numbers of samples: X has {X.shape[0]} rows and y has "
            f"{len(values)}."
        )
    if not len(values):
        raise ValueError("The data have no rows: 0 samples were given.")
    if isinstance(y, pd.DataFrame):
        y = y.iloc[:, 0]
    sample = Sample(X, index, values, y if isinstance(y, pd.Series) else values)
    sample.check_values(numeric=numeric)
    return sample


def check_fit_input(estimator: Any, X: Any, y: Any, *, numeric: bool = True) -> Sample:
    """``check_sample`` for an estimator's ``fit``; it also records the columns that were seen."""
    sample = check_sample(X, y, numeric=numeric)
    if X is not None and not is_frame(X) and sample.n_features == 0:
        raise ValueError(
            f"X has 0 feature(s) (shape={sample.X.shape}) while a minimum of 1 is required. Pass "
            "X=None for an intercept alone."
        )
    if not is_frame(y) and np.asarray(y).ndim == 2:
        warn("A column-vector y was passed when a 1d array was expected.", DataConversionWarning)
    validate_data(estimator, sample.X, skip_check_array=True)
    return sample


def check_predict_input(estimator: Any, X: Any, *, numeric: bool = True) -> Features:
    """``check_features`` for a fitted estimator: the columns must be those seen in ``fit``."""
    check_is_fitted(estimator)
    features = as_features(X)
    validate_data(estimator, features.X, skip_check_array=True, reset=False)
    features.check_values(numeric=numeric)
    return features
