"""From an index to a time axis: one series must be in time order, and a panel is sorted."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._time.axis import TimeAxis
from skbreaks._time.dates import AMBIGUOUS, PANDAS_DATES, format_label
from skbreaks._time.levels import Levels, row_dates, split_index
from skbreaks.exceptions import RowOrderWarning, warn

SortKeys = Callable[[], Iterable[np.ndarray]]


def series_axis(index: pd.Index | None, n_rows: int) -> TimeAxis:
    """The axis of rows that are taken to be one series in time order, without a check."""
    return TimeAxis(n_rows, index, row_dates(index))


def read_axis(
    index: pd.Index | None,
    n_rows: int,
    *,
    time: Hashable = None,
    panel: bool | str = False,
    sort_keys: SortKeys = tuple,
) -> TimeAxis:
    """Check the order of an index, and build its axis.

    ``time`` names the level that tells the time. Unless ``panel`` is True, a panel is an error; a
    string is the reason to give. ``sort_keys`` yields columns by which to order a period's rows if
    they do not name their series.
    """
    if index is None or not n_rows:
        return TimeAxis(n_rows, index)
    is_plain = isinstance(index, PANDAS_DATES) or index.dtype.kind in "iuf"
    if is_plain and index.is_monotonic_increasing and index.is_unique:
        return series_axis(index, n_rows)
    levels = split_index(index, time)
    is_years = is_plain and levels is not None and not levels.dates and time is None
    if levels is None or (is_years and index.is_unique):
        _warn_if_unordered(index)
        return TimeAxis(n_rows, index)

    periods, labels, dates = _periods(levels)
    repeats = len(labels) < n_rows
    if repeats and panel is not True:
        date = format_label(labels[int(np.argmax(np.bincount(periods) > 1))])
        reason = panel or "This method is for one series, whose rows follow each other in time."
        raise ValueError(
            f"The date {date} is repeated, as in a panel. {reason} Pass one series at a time, with "
            "one row for each date."
        )
    if not repeats and (levels.series is None or panel is not True):
        _require_increasing(periods, labels, time)
        return TimeAxis(n_rows, index if levels.series is None else labels, dates)

    series = series_labels = None
    if levels.series is None:
        order = _sort_by_values(periods, sort_keys())
    else:
        series, series_labels = series_codes(levels.series)
        order = _sort_by_series(periods, series, labels, series_labels)
        series = series[order]
    bounds = np.append(0, np.cumsum(np.bincount(periods))) if repeats else None
    is_sorted = bool((order[1:] > order[:-1]).all())
    return TimeAxis(
        n_rows, labels, dates, bounds, series, series_labels, None if is_sorted else order
    )


def series_codes(series: pd.Index) -> tuple[np.ndarray, pd.Index]:
    """A code for each row's series, and the sorted labels that the codes stand for."""
    codes = np.zeros(len(series), dtype=np.int64)
    for at in range(series.nlevels):
        level, distinct = series.get_level_values(at).factorize(sort=True)
        if level.min() < 0:
            raise ValueError(f"The series of row {np.argmin(level)} is missing. Name every series.")
        codes = pd.factorize(codes * len(distinct) + level, sort=True)[0] if at else level
    examples = np.empty(codes.max() + 1, dtype=np.int64)
    examples[codes] = np.arange(len(codes))
    return codes, series[examples]


def _periods(levels: Levels) -> tuple[np.ndarray, pd.Index, Any]:
    """Each row's period, and the periods' labels and dates in time order."""
    codes, labels, found = levels.codes, levels.labels, levels.dates
    is_missing = (codes < 0) | (found[0] if found else labels).isna()[codes if len(labels) else []]
    if is_missing.any():
        raise ValueError(
            f"The date of row {np.argmax(is_missing)} is missing. Every row needs its date."
        )
    if not (found or labels.dtype.kind in "iuf" or getattr(labels, "ordered", False)):
        raise ValueError(
            f"{labels.name!r} must hold dates or numbers, but it has labels such as {labels[0]!r}. "
            "Convert it with pd.to_datetime, or number the periods."
        )
    # Two labels may spell one date.
    ranks, distinct = (found[0] if found else labels).factorize(sort=True)
    if len(found) > 1 and not np.array_equal(ranks, found[1].factorize(sort=True)[0]):
        orders = [np.diff(dates.asi8[codes]) > 0 for dates in found]
        if len(labels) < len(codes) or levels.series is not None:
            raise ValueError(AMBIGUOUS)
        if not all(order.all() for order in orders) and any(order.all() for order in orders):
            warn(f"{AMBIGUOUS} Only one reading is in time order, and is used.", RowOrderWarning)
            found = [found[0] if orders[0].all() else found[1]]
        ranks, distinct = found[0].factorize(sort=True)
    examples = np.empty(len(distinct), dtype=np.int64)
    examples[ranks] = np.arange(len(ranks))
    return ranks[codes], labels[examples], found[0][examples] if len(found) == 1 else None


def _require_increasing(periods: np.ndarray, labels: pd.Index, time: Hashable) -> None:
    falls = np.diff(periods) < 0
    if not falls.any():
        return
    if time is not None:
        remedy = f"Sort the rows by {time!r}."
    elif labels.inferred_type in ("string", "categorical"):
        remedy = "Convert the index with pd.to_datetime, and use sort_index()."
    else:
        remedy = "Use sort_index()."
    if falls.all():
        raise ValueError(f"The dates run newest first, but rows must be in time order. {remedy}")
    row = int(np.argmax(falls))
    before, after = (format_label(labels[period]) for period in periods[row : row + 2])
    raise ValueError(f"The dates are not in time order: {after} follows {before}. {remedy}")


def _warn_if_unordered(index: pd.Index) -> None:
    if isinstance(index, pd.MultiIndex):
        counts = [at for at, level in enumerate(index.levels) if level.dtype.kind in "iuf"]
        if any((np.diff(index.get_level_values(at).to_numpy(float)) < 0).any() for at in counts):
            warn(
                "The index has several levels and no dates, so the rows are taken to be one series "
                "in time order. If they are a panel, name the level of its periods with time=.",
                RowOrderWarning,
            )
    elif index.dtype.kind in "iuf" and not index.is_unique:
        warn(
            "The index has repeated numbers, but the rows are taken to be one series in time order "
            "as given. If they are a panel, use dates, or name its periods with time=; otherwise "
            "use reset_index(drop=True).",
            RowOrderWarning,
        )
    elif index.dtype.kind in "iuf":
        warn(
            "The index is not strictly increasing, so the rows may be shuffled. They are taken to "
            "be in time order as given: use sort_index(), or reset_index(drop=True) if they are.",
            RowOrderWarning,
        )


def _sort_by_series(
    periods: np.ndarray, series: np.ndarray, labels: pd.Index, series_labels: pd.Index
) -> np.ndarray:
    keys = periods * len(series_labels) + series
    order = np.argsort(keys, kind="stable")
    twice = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(twice):
        row = order[twice[0]]
        raise ValueError(
            f"The series {format_label(series_labels[series[row]])} has the date "
            f"{format_label(labels[periods[row]])} twice. Remove one of the rows, or add what "
            "tells them apart to the series' labels."
        )
    return order


def _sort_by_values(periods: np.ndarray, keys: Iterable[np.ndarray]) -> np.ndarray:
    """Sort by period, and then by each key in turn for as long as some rows are still tied."""
    order = np.argsort(periods, kind="stable")
    tied, groups = np.arange(len(order)), periods[order]
    for key in keys:
        values = key[order[tied]]
        within = np.lexsort((values, groups))
        order[tied], values = order[tied][within], values[within]
        is_nan = values != values
        is_same = (values[1:] == values[:-1]) | (is_nan[1:] & is_nan[:-1])
        is_same &= groups[1:] == groups[:-1]
        stays = np.append(is_same, False) | np.append(False, is_same)
        tied, groups = tied[stays], np.cumsum(np.append(True, ~is_same))[stays]
        if not len(tied):
            break
    return order
