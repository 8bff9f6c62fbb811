"""Predictors and target, checked once: the form in which data travel inside the package."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from skbreaks._base.features import Features, as_features, describe_row
from skbreaks._base.frames import Rows, has_rows, is_frame, take_rows, unmasked, with_columns
from skbreaks._base.horizon import record_time, recorded_horizon
from skbreaks._base.rounding import Repeat, find_repeats, precision_of, without_rounding
from skbreaks._base.time_column import move_time_to_index, warn_if_dates_unordered, with_dates_of
from skbreaks._time.axis import TimeAxis
from skbreaks._time.index import common_index, index_of, require_same_index, shared_index
from skbreaks._time.order import read_axis, series_axis
from skbreaks.exceptions import warn

# Noted on a fitted estimator, since sparse rows to forecast need the view that its own rows had.
_HAD_VIEW = "_had_numeric_view"


@dataclass(frozen=True, eq=False)
class Sample(Features):
    """Rows sorted by period, then by series. ``y`` is our own float64 copy.

    ``target`` is what estimators get: a Series where there are dates to carry, so that they and
    what ``make_lagged`` recorded reach an estimator at the end of a Pipeline. ``time`` and
    ``horizon`` default to one series and to the recorded horizon. ``user_index`` is the index of
    the rows as the user gave them, where that is not ``index``.
    """

    y: np.ndarray
    target: Any
    time: TimeAxis = None  # type: ignore[assignment]
    horizon: int = 0
    user_index: pd.Index | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.time is None:
            vars(self)["time"] = series_axis(self.index, len(self.y))
        if not self.horizon:
            vars(self)["horizon"] = recorded_horizon(self.X, self.target) or 1

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "time" not in state:  # from the first release, which never made X dense
            vars(self)["densify"] = False
        self.__post_init__()

    @cached_property
    def precision(self) -> np.ndarray:
        """The relative rounding error of each numeric column; 0 for float64."""
        return precision_of(self.X, self.numeric_columns)

    @cached_property
    def repeats(self) -> tuple[Repeat, ...]:
        """The numeric columns that repeat others but for that rounding."""
        return find_repeats(self._parsed[1], self.precision)

    @cached_property
    def numeric(self) -> np.ndarray:
        """The numeric columns, in which the rounding of float32 is not taken for a predictor."""
        return without_rounding(self._parsed[1], self.repeats)

    def rows(self, rows: Rows) -> "Sample":
        """A copy of some rows."""
        index = None if self.index is None else self.index[rows]
        X, y, target = (take_rows(data, rows) for data in (self.X, self.y, self.target))
        time = self.time.take(rows)
        return Sample(X, index, y, target, time, self.horizon, time_level=self.time_level)

    def periods(self, periods: Rows) -> "Sample":
        """A copy of the rows of some periods."""
        return self.rows(self.time.rows_of(periods))

    def with_values(self, y: np.ndarray, columns: dict[int, np.ndarray] | None = None) -> "Sample":
        """The same rows with another target, and new values in the columns at some positions."""
        target: Any = y
        if isinstance(self.target, pd.Series):
            target = pd.Series(y, self.target.index, name=self.target.name)
            target.attrs = self.target.attrs
        return replace(self, X=with_columns(self.X, columns or {}), y=y, target=target)

    def to_keep(self) -> "Sample":
        """A copy for a fitted estimator, which the user's later edits cannot reach."""
        is_dated_by_target = self.time.is_panel or self.time_level is not None
        target = self.with_values(self.y).target if is_dated_by_target else self.y
        is_own = self.time.order is not None  # sorting made a copy
        return replace(self, X=self.X if is_own else take_rows(self.X, slice(None)), target=target)

    def in_time_order(self, name: str, value: Any) -> Any:
        """User input with one entry a row, in the order of these rows; anything else as it is."""
        order = self.time.order
        if (order is None and self.user_index is None) or not has_rows(value, len(self)):
            return value
        if (index := index_of(value)) is not None and self.user_index is not None:
            require_same_index(self.user_index, index, ("y", name))
        value = value if order is None else take_rows(value, order)
        return value if index is None else value.set_axis(self.index)

    def params_in_time_order(self, params: dict[str, Any]) -> dict[str, Any]:
        """``in_time_order`` for each of the user's fit parameters."""
        return {name: self.in_time_order(name, value) for name, value in params.items()}


def rounding_error(y: np.ndarray) -> float:
    """The error in a forecast of ``y`` that rounding alone can leave."""
    return float(1e-11 * np.ptp(y) + 1e-15 * np.abs(y).max())


def check_vector(name: str, values: Any, index: pd.Index | None = None) -> np.ndarray:
    """One finite number a row, as our own float64 array. ``index`` labels the rows in an error."""
    is_pandas = index_of(values) is not None
    index = index_of(values) if index is None else index
    try:
        if is_pandas and all(t.kind in "biuf" for t in np.atleast_1d(values.dtypes)):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        array = np.asarray(unmasked(values))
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
        index = index if index is not None and len(index) == len(array) else None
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


def check_sample(
    X: Any, y: Any, *, numeric: bool = True, time: Hashable = None, panel: bool | str = False
) -> Sample:
    """Check predictors and target. ``X=None`` is a sample with no columns.

    With ``numeric=False``, NaN, text and categories in X are left for the estimator to judge.
    The column ``time`` becomes the index. With ``panel=True`` a panel is accepted, and sorted;
    otherwise it is an error, and a string is the reason that the error gives.
    """
    if y is None:
        raise ValueError("This requires y to be passed, but the target y is None.")
    X = with_dates_of(y, X)
    user_index = common_index(X, y)
    X, index, level = move_time_to_index(X, y, time)
    values = check_vector("y", y, index)
    X = np.empty((len(values), 0)) if X is None else X
    if X.shape[0] != len(values):
        raise ValueError(
            f"X and y have inconsistent numbers of samples: X has {X.shape[0]} rows and y has "
            f"{len(values)}."
        )
    if not len(values):
        raise ValueError("The data have no rows: 0 samples were given.")
    if isinstance(y, pd.DataFrame):
        y = y.iloc[:, 0]

    def sort_keys() -> Iterator[np.ndarray]:
        yield from Features(X, None).sort_keys()
        yield values

    axis = read_axis(index, len(values), time=level, panel=panel, sort_keys=sort_keys)
    warn_if_dates_unordered(X, axis, level)
    target = y if isinstance(y, pd.Series) else values
    if level is not None or axis.is_panel or axis.order is not None:
        target = pd.Series(values, index, name=getattr(y, "name", None), copy=False)
        target.attrs = y.attrs if isinstance(y, pd.Series) else {}
        if level is not None:
            record_time(target, level)
    if axis.order is not None:
        X, values, target = (take_rows(data, axis.order) for data in (X, values, target))
        index = target.index
    user_index = None if user_index is index else user_index
    sample = Sample(X, index, values, target, axis, time_level=level, user_index=user_index)
    sample.check_values(numeric=numeric)
    if axis.order is not None and isinstance(X, pd.DataFrame) and (X.dtypes == np.float64).all():
        # Both are our own copies, and a large panel need not be held twice.
        shared = pd.DataFrame(sample.numeric, X.index, X.columns, copy=False)
        shared.attrs = X.attrs
        vars(sample)["X"] = shared
    return sample


def check_columns(estimator: Any, X: Any, *, reset: bool = False) -> None:
    """Record the columns of a container, or compare them with those recorded."""
    seen = vars(estimator)
    if type(X) is np.ndarray and "feature_names_in_" not in seen:  # scikit-learn's way is slower
        if reset:
            estimator.n_features_in_ = X.shape[1]
        if seen.get("n_features_in_") == X.shape[1]:
            return
    validate_data(estimator, X, skip_check_array=True, reset=reset)


def check_fit_input(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    numeric: bool = True,
    time: Hashable = None,
    panel: bool | str = False,
) -> Sample:
    """``check_sample`` for an estimator's ``fit``; it also records the columns that were seen."""
    sample = check_sample(X, y, numeric=numeric, time=time, panel=panel)
    if X is not None and not is_frame(sample.X) and sample.n_features == 0:
        raise ValueError(
            f"X has 0 feature(s) (shape={sample.X.shape}) while a minimum of 1 is required. Pass "
            "X=None for an intercept alone."
        )
    if not is_frame(y) and np.asarray(y).ndim == 2:
        warn("A column-vector y was passed when a 1d array was expected.", DataConversionWarning)
    check_columns(estimator, sample.X, reset=True)
    vars(estimator)[_HAD_VIEW] = sample.has_numeric_view
    return sample


def check_predict_input(
    estimator: Any, X: Any, *, numeric: bool = True, time: Hashable = None
) -> Features:
    """``check_features`` for a fitted estimator: the columns must be those seen in ``fit``."""
    check_is_fitted(estimator)
    features = replace(as_features(X, time=time), densify=vars(estimator).get(_HAD_VIEW, False))
    check_columns(estimator, features.X)
    features.check_values(numeric=numeric)
    return features
