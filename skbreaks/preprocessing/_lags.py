"""From time series to a regression: lagged predictors, and the rows to forecast from."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int, is_int
from skbreaks.exceptions import ShortSampleWarning, warn
from skbreaks.preprocessing._lag_design import Column, LagDesign
from skbreaks.preprocessing._lag_inputs import read_inputs


def make_lagged(
    y: Any,
    X: Any = None,
    *,
    lags: int | Iterable[int] = 1,
    exog_lags: int | Iterable[int] = 1,
    horizon: int = 1,
    missing: str = "raise",
    spacing: str = "calendar",
    series: Any = None,
    time: Hashable = None,
    known: Any = (),
) -> tuple[pd.DataFrame, pd.Series]:
    """Pair each value of a series with what was known ``horizon`` periods before it.

    This is the first step from raw series to anything else in skbreaks. The outputs remember
    ``horizon``, and a splitter or regressor that is given a shorter one warns of the leak.

    Parameters
    ----------
    y : Series or array of shape (n_rows,)
        The series to forecast, in time order; or a panel of several, in any order.
    X : DataFrame or array of shape (n_rows, n_columns), optional
        Other columns for the same rows. Categories and text are lagged as they are.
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
        weekends); or take each row of a series to be its next period, as suits trading days.
    series : str or list of str, optional
        The columns of X that name each row's series. The other levels of a MultiIndex with dates
        do so too. A lag never crosses from one series to another.
    time : str, optional
        The column of X that holds the dates; by default they are in the index.
    known : str or list of str, default=()
        Columns of X that are known ahead, such as holidays or planned prices. They are not lagged,
        but kept as they are at the target's date. Naming one of the ``series`` here adds it as a
        categorical predictor.

    Returns
    -------
    X : DataFrame of shape (n_samples, n_features)
        Indexed by the target's date, or by its position if the input has no dates. A column such
        as ``inflation_lag4`` holds the value four periods before that date. A panel is indexed by
        series and date, and sorted by date.
    y : Series of shape (n_samples,)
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

    A panel in long form, with a promotion that is planned ahead:

    >>> import pandas as pd
    >>> table = pd.DataFrame({"shop": list("aaabbb"), "year": 2 * [2022, 2023, 2024]})
    >>> table = table.assign(promotion=[0, 1, 0, 0, 0, 1], sales=[1, 2, 3, 10, 20, 30])
    >>> sales = table.pop("sales")
    >>> make_lagged(sales, table, series="shop", time="year", known="promotion")[0]
               sales_lag1  promotion
    shop year
    a    2023         1.0        1.0
    b    2023        10.0        0.0
    a    2024         2.0        0.0
    b    2024        20.0        1.0
    """
    design = _prepare(y, X, lags, exog_lags, horizon, missing, spacing, series, time, known)
    start, end = design.span()
    keys, owners = design.keys, design.keys // design.stride
    keys = keys[(start[owners] <= keys) & (keys <= end[owners])]
    if not len(keys):
        raise ValueError(
            f"No row is left: the lags reach {design.reach} period(s) back, and the data have "
            f"{len(design.keys)} rows, in {len(design.target.observed)} of which y is known."
        )
    if missing == "raise":
        design.require_no_holes(start, end)
        if len(short := np.flatnonzero(start > end)):
            warn(
                f"No row is left of the series {design.describe_series(short)}: too few periods "
                "have all the values that a row needs. Pass missing='drop' to accept that.",
                ShortSampleWarning,
            )
    for column, back in design.reads:
        keys = keys[column.has(keys - back)]
    if not len(keys):
        raise ValueError("No row is left: each one needs a value or a period that is missing.")
    places = design.places(keys)
    places = places[np.argsort(design.periods[places], kind="stable")]
    rows, index = design.rows[places], design.inputs.index
    # A slice keeps a DatetimeIndex's frequency.
    index = index[rows[0] : rows[-1] + 1] if (np.diff(rows) == 1).all() else index[rows]
    target = pd.Series(design.target.values.take(rows), index=index, name=design.target.name)
    return design.features(design.keys[places], index), design.recorded(target)


def next_features(
    y: Any,
    X: Any = None,
    *,
    lags: int | Iterable[int] = 1,
    exog_lags: int | Iterable[int] = 1,
    horizon: int = 1,
    missing: str = "raise",
    spacing: str = "calendar",
    series: Any = None,
    time: Hashable = None,
    known: Any = (),
) -> pd.DataFrame:
    """Build the row from which to forecast ``horizon`` periods past the last known value of y.

    Give it the arguments that you gave :func:`make_lagged`, and pass the result to ``predict``.

    Parameters
    ----------
    y, X, lags, exog_lags, horizon, missing, spacing, series, time
        As in :func:`make_lagged`. A missing value matters only if the row needs it, and is then
        an error. In a panel, ``missing="drop"`` leaves that series out instead, with a warning.
    known : str or list of str, default=()
        As in :func:`make_lagged`. X needs a row for the date to be forecast, at which y is NaN or
        has no row.

    Returns
    -------
    DataFrame of shape (n_series, n_features)
        One row for each series, indexed by the date to be forecast, or by its position if there is
        no calendar. A series that ended early gets an early date.

    See Also
    --------
    make_lagged : The rows to fit on.

    Examples
    --------
    >>> from skbreaks.datasets import load_us_macro
    >>> from skbreaks.preprocessing import next_features
    >>> next_features(load_us_macro()["inflation"], lags=2, horizon=4)
             inflation_lag4  inflation_lag5
    quarter
    2010Q3             3.56            3.37
    """
    design = _prepare(y, X, lags, exog_lags, horizon, missing, spacing, series, time, known)
    first, last = design.ends(design.target)
    keys, is_whole = last + horizon, first <= last
    may_drop = missing == "drop" and design.n_series > 1
    if not (may_drop or is_whole.all()):
        empty = design.describe_series(np.flatnonzero(~is_whole))
        raise ValueError(f"y has no values in the series {empty}. Pass missing='drop' to go on.")
    for column, back in design.predictors:
        is_lost = is_whole & ~column.has(keys - back)
        is_whole &= ~is_lost
        if is_lost.any() and not (may_drop and is_whole.any()):
            raise ValueError(_why_no_row(design, column, back, keys[np.argmax(is_lost)]))
    if not is_whole.all():
        warn(
            f"There is no row for the series {design.describe_series(np.flatnonzero(~is_whole))}: "
            "a value that it needs is missing.",
            ShortSampleWarning,
        )
    keys = keys[is_whole]
    return design.features(keys, design.future_index(keys))


def _why_no_row(design: LagDesign, column: Column, back: int, key: int) -> str:
    date, of_series, drop = design.describe_period(key), "", ""
    if design.n_series > 1:
        of_series = f" of the series {design.describe_series([key // design.stride])}"
        drop = " Pass missing='drop' to leave that series out."
    if back > key % design.stride:
        return (
            f"The lags reach {design.reach} period(s) back from {date}, to before the first "
            f"row{of_series}.{drop}"
        )
    if not back:
        return (
            f"The forecast for {date}{of_series} needs the known column {column.name!r} at that "
            f"date. Add its row to X, with NaN in y.{drop}"
        )
    return (
        f"{design.describe_hole(column, key - back)}, and the forecast for {date} needs it. Fill "
        f"it in, or choose lags that do not read it.{drop}"
    )


def _prepare(
    y: Any, X: Any, lags: Any, exog_lags: Any, horizon: int, missing: str, spacing: str, *names: Any
) -> LagDesign:
    horizon = check_int("horizon", horizon)
    check_choice("missing", missing, ("raise", "drop"))
    check_choice("spacing", spacing, ("calendar", "rows"))
    backs = periods_back("lags", lags, horizon), periods_back("exog_lags", exog_lags, horizon)
    return LagDesign(read_inputs(y, X, *names), *backs, horizon, spacing)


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
