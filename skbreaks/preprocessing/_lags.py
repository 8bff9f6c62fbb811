"""From time series to a regression: lagged predictors, and the row to forecast from."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skbreaks._base.arguments import check_choice, check_int, is_int
from skbreaks._base.features import Features
from skbreaks._base.frames import as_container, is_frame
from skbreaks._base.horizon import record_lags
from skbreaks._time.calendar import ROWS_REMEDY, Calendar, infer_calendar, row_calendar
from skbreaks._time.index import shared_index


def make_lagged(
    y: Any,
    X: Any = None,
    *,
    lags: int | Iterable[int] = 1,
    exog_lags: int | Iterable[int] = 1,
    horizon: int = 1,
    missing: str = "raise",
    spacing: str = "calendar",
) -> tuple[pd.DataFrame, pd.Series]:
    """Pair each value of a series with what was known ``horizon`` periods before it.

    This is the first step from raw series to anything else in skbreaks. The outputs remember
    ``horizon``, and a splitter or regressor that is given a shorter one warns of the leak.

    Parameters
    ----------
    y : Series or array of shape (n_periods,)
        The series to forecast, in time order.
    X : DataFrame or array of shape (n_periods, n_series), optional
        Other series for the same periods. Categories and text are lagged as they are.
    lags : int or list of int, default=1
        How many past values of y to use, or which. Lag 1 is the latest one known, ``horizon``
        periods before the target; lag 2 is the one before it. 0 uses none.
    exog_lags : int or list of int, default=1
        The same, for each column of X.
    horizon : int, default=1
        How many periods ahead to forecast.
    missing : {"raise", "drop"}, default="raise"
        What to do about a missing value or period in the middle of a series: name it in an
        error, or drop the rows that need it. Missing values at either end are always trimmed.
    spacing : {"calendar", "rows"}, default="calendar"
        Count periods by the index, whose shortest step is one period (business days skip
        weekends); or take each row to be the next period, as suits trading days.

    Returns
    -------
    X : DataFrame
        Indexed by the target's date, or by its position if the input has no index. A column such
        as ``inflation_lag4`` holds the value four periods before that date.
    y : Series
        The targets.

    See Also
    --------
    next_features : The row to forecast from.

    Examples
    --------
    >>> from skbreaks.datasets import load_us_macro
    >>> from skbreaks import make_lagged
    >>> data = load_us_macro()
    >>> X, y = make_lagged(data["inflation"], data[["tbill"]], lags=2, horizon=4)
    >>> X.head(2)
             inflation_lag4  inflation_lag5  tbill_lag4
    quarter
    1960Q3             2.74            2.34        3.82
    1960Q4             0.27            2.74        4.33
    """
    design = _prepare(y, X, lags, exog_lags, horizon, missing, spacing)
    start, end = design.span()
    ticks = design.calendar.ticks
    ticks = ticks[(start <= ticks) & (ticks <= end)]
    if not len(ticks):
        raise ValueError(
            f"No row is left: the lags reach {design.reach} period(s) back, and the data have "
            f"{len(design.index)} rows, in {len(design.target.observed)} of which y is known."
        )
    if missing == "raise":
        design.refuse_holes(start, end)
    for series, back in design.reads:
        ticks = ticks[np.isin(ticks - back, series.observed)]
    if not len(ticks):
        raise ValueError("No row is left: each one needs a value or a period that is missing.")
    rows = design.calendar.rows(ticks)
    index = design.index[rows[0] : rows[-1] + 1]  # a slice keeps a DatetimeIndex's frequency
    if len(index) > len(rows):
        index = design.index[rows]
    target = pd.Series(design.target.values.take(rows), index=index, name=design.target.name)
    return design.recorded(design.features(ticks, index)), design.recorded(target)


def next_features(
    y: Any,
    X: Any = None,
    *,
    lags: int | Iterable[int] = 1,
    exog_lags: int | Iterable[int] = 1,
    horizon: int = 1,
    missing: str = "raise",
    spacing: str = "calendar",
) -> pd.DataFrame:
    """Build the row from which to forecast ``horizon`` periods past the last known value of y.

    Give it the arguments that you gave :func:`make_lagged`, and pass the result to ``predict``.

    Parameters
    ----------
    y, X, lags, exog_lags, horizon, missing, spacing
        As in :func:`make_lagged`. A missing value matters only if this row needs it, and is then
        an error whatever ``missing`` is.

    Returns
    -------
    DataFrame
        One row, indexed by the date to be forecast, or by its position if there is no calendar.

    Examples
    --------
    >>> from skbreaks.datasets import load_us_macro
    >>> from skbreaks.preprocessing import next_features
    >>> next_features(load_us_macro()["inflation"], lags=2, horizon=4)
             inflation_lag4  inflation_lag5
    quarter
    2010Q3             3.56            3.37
    """
    design = _prepare(y, X, lags, exog_lags, horizon, missing, spacing)
    tick = design.target.observed[-1] + horizon
    label = design.calendar.label(tick)
    for series, back in design.predictors:
        if tick - back < 0:
            raise ValueError(
                f"The lags reach {design.reach} period(s) back from {label}, to before the first "
                f"of the {len(design.index)} rows."
            )
        if tick - back not in series.observed:
            raise ValueError(
                f"{design.describe_hole(series, tick - back)}, and the forecast for {label} needs "
                "it. Fill it in, or choose lags that do not read it."
            )
    index = pd.Index([label], name=design.calendar.labels.name)
    return design.recorded(design.features(np.array([tick]), index))


@dataclass(frozen=True, eq=False)
class _Series:
    """One input series: the periods when it is ``observed``, and how far ``back`` it is read."""

    name: Any
    values: Any
    observed: np.ndarray
    back: list[int]

    def column(self, back: int) -> str:
        return f"{self.name}_lag{back}"


@dataclass(frozen=True, eq=False)
class _Design:
    index: pd.Index
    calendar: Calendar
    horizon: int
    target: _Series
    others: list[_Series]

    @cached_property
    def predictors(self) -> list[tuple[_Series, int]]:
        return [(series, back) for series in (self.target, *self.others) for back in series.back]

    @property
    def reads(self) -> list[tuple[_Series, int]]:
        """Every value that a row needs: its target and its predictors."""
        return [(self.target, 0), *self.predictors]

    @property
    def reach(self) -> int:
        return max(back for _, back in self.reads)

    def span(self) -> tuple[int, int]:
        """The first and last target periods that read nothing from beyond a series' ends."""
        start = max(series.observed[0] + back for series, back in self.reads)
        end = min(series.observed[-1] + back for series, back in self.reads)
        return start, end

    def refuse_holes(self, start: int, end: int) -> None:
        for series, back in self.reads:
            first, last = start - back, end - back
            inside = series.observed[(first <= series.observed) & (series.observed <= last)]
            if len(inside) <= last - first:
                hole = first + int(np.sum(inside == first + np.arange(len(inside))))
                raise ValueError(
                    f"{self.describe_hole(series, hole)}, and a lag cannot reach across it. Fill "
                    "it in, or pass missing='drop' to drop the rows that need it."
                    + ("" if hole in self.calendar.ticks else f" {ROWS_REMEDY}")
                )

    def describe_hole(self, series: _Series, tick: int) -> str:
        (row,) = self.calendar.rows(np.array([tick]))
        if row < 0:
            return f"The period {self.calendar.label(tick)} is missing from the index"
        return f"{series.name!r} is missing (NaN) at {self.index[row]}"

    def features(self, ticks: np.ndarray, index: pd.Index) -> pd.DataFrame:
        columns = {
            series.column(back): series.values.take(self.calendar.rows(ticks - back))
            for series, back in self.predictors
        }
        return pd.DataFrame(columns, index=index)

    def recorded(self, output: Any) -> Any:
        target_lags = {self.target.column(back): back for back in self.target.back}
        record_lags(output, self.horizon, target_lags)  # type: ignore[arg-type]
        return output


def _prepare(
    y: Any, X: Any, lags: Any, exog_lags: Any, horizon: int, missing: str, spacing: str
) -> _Design:
    horizon = check_int("horizon", horizon)
    check_choice("missing", missing, ("raise", "drop"))
    check_choice("spacing", spacing, ("calendar", "rows"))
    target_back = periods_back("lags", lags, horizon)
    others_back = periods_back("exog_lags", exog_lags, horizon)

    index = shared_index(X, y)
    target = _as_columns("y", y)
    if len(target) != 1:
        raise ValueError(
            f"y must be one column, but it has {len(target)}. Several targets are not supported: "
            "pass one as y and the others as X."
        )
    if not isinstance(target[0].dtype, np.dtypes.Float64DType):
        raise ValueError(f"y must hold real numbers, but its type is {target[0].dtype}.")
    n_rows = len(target[0])
    others = _as_columns("X", X) if X is not None and others_back else []
    if others and len(others[0]) != n_rows:
        raise ValueError(f"X has {len(others[0])} rows and y has {n_rows}; they must be the same.")
    if not n_rows:
        raise ValueError("The data have no rows: 0 samples were given.")
    index = pd.RangeIndex(n_rows) if index is None else index
    calendar = infer_calendar(index) if spacing == "calendar" else row_calendar(n_rows)

    def observe(column: pd.Series, back: list[int]) -> _Series:
        if column.dtype.kind == "f" and np.isinf(column).any():
            at = index[np.argmax(np.isinf(column))]
            raise ValueError(f"{column.name!r} contains infinity, first at {at}.")
        if column.isna().all():
            raise ValueError(f"{column.name!r} has no values: all {n_rows} are missing.")
        return _Series(column.name, column.array, calendar.ticks[column.notna()], back)

    series = [observe(column, others_back) for column in others]
    design = _Design(index, calendar, horizon, observe(target[0], target_back), series)
    for name, count in Counter(one.column(back) for one, back in design.predictors).items():
        if count > 1:
            raise ValueError(
                f"{count} columns would be named {name!r}. Leave the target out of X, and give "
                "each series its own name."
            )
    return design


def periods_back(name: str, lags: Any, horizon: int) -> list[int]:
    """How many periods before the target each of these lags lies."""
    if is_int(lags) and lags >= 0:
        return list(range(horizon, horizon + lags))
    if isinstance(lags, Iterable) and not isinstance(lags, str):
        chosen = list(lags)
        if all(is_int(lag) and lag >= 1 for lag in chosen) and len(set(chosen)) == len(chosen):
            return [horizon + int(lag) - 1 for lag in chosen]
    raise ValueError(
        f"{name} must be a count, or a list of different integers from 1 up, where 1 is the "
        f"latest value known at the forecast's origin; got {lags!r}."
    )


def _as_columns(role: str, data: Any) -> list[pd.Series]:
    """Named columns; those that hold numbers become float64."""
    if data is None or sparse.issparse(data):
        raise TypeError(f"{role} must be a Series, a DataFrame or a dense array; got {data!r}.")
    default = role.lower()
    if not is_frame(data) and np.ndim(data) == 1:
        name = getattr(data, "name", None)
        column = data if isinstance(data, pd.Series) else pd.Series(list(data))
        data = column.to_frame(default if name in (None, "") else name)
    features = Features(as_container(data), None)
    numbers = dict(zip(features.numeric_columns, features.numeric.T, strict=True))
    columns = []
    for at, name in enumerate(features.names):
        if not is_frame(data):
            name = default if role == "y" else f"{default}{at}"
        if at in numbers:
            values = numbers[at]
        elif isinstance(data, pd.DataFrame):
            values = data.iloc[:, at].array
        else:
            values = list(features.X[:, at])
        columns.append(pd.Series(values, name=name))
    return columns
