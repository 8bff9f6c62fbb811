"""Turn any forward-looking splitter into folds."""

from typing import Any

import numpy as np
from sklearn.model_selection import PredefinedSplit

from skbreaks._base.folds import Folds
from skbreaks._base.sample import Sample
from skbreaks._time.axis import TimeAxis
from skbreaks.model_selection._split import has_own_split, period_folds


def folds_of(cv: Any, sample: Sample) -> Folds:
    """The folds of ``cv``, in periods and in time order, with those that need one fit joined."""
    if has_own_split(cv) and cv.time in (None, sample.time_level):
        folds = period_folds(cv, sample.time)
    else:
        folds = _from_pairs(cv, sample)
    if (folds.test_start[1:] < folds.test_stop[:-1]).any():
        raise ValueError(
            "A backtest forecasts each row at most once, in time order, but the test folds overlap "
            "or go back. Make step at least test_size."
        )
    return folds.merged()


def _from_pairs(cv: Any, sample: Sample) -> Folds:
    if isinstance(cv, str) or not (hasattr(cv, "split") or hasattr(cv, "__iter__")):
        raise TypeError(f"cv must be a splitter, such as ExpandingSplit(0.5); got {cv!r}.")
    time, bounds = sample.time, []
    pairs = cv.split(sample.for_estimator(), sample.target) if hasattr(cv, "split") else cv
    # Folds that were listed beforehand count the user's rows, and not the sorted ones.
    is_listed = not hasattr(cv, "split") or isinstance(cv, PredefinedSplit)
    places = time.to_user_order(np.arange(len(sample))) if is_listed else np.arange(len(sample))
    for number, pair in enumerate(pairs):
        train, test = (_as_range(np.asarray(rows), places) for rows in pair)
        if train is None or test is None or train[1] > test[0]:
            raise ValueError(
                f"Fold {number} of cv does not train on consecutive rows and test on later ones, "
                "so the future could leak. Use ExpandingSplit, RollingSplit or FixedSplit."
            )
        bounds.append(_in_periods(np.array([*train, *test]), time, number))
    if not bounds:
        raise ValueError("cv gave no folds.")
    return Folds(*np.array(bounds, dtype=np.int64).T)


def _as_range(rows: np.ndarray, places: np.ndarray) -> tuple[int, int] | None:
    """The bounds of some rows in time order, if they leave none out."""
    if rows.dtype.kind not in "iu" or rows.ndim != 1 or not len(rows):
        return None
    if rows.min() < 0 or rows.max() >= len(places):
        return None
    rows = np.sort(places[rows])
    return (rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else None


def _in_periods(rows: np.ndarray, time: TimeAxis, number: int) -> np.ndarray:
    periods = time.period_of(rows)
    if (is_inside := time.first_row(periods) != rows).any():
        raise ValueError(
            f"Fold {number} of cv splits the period {time.describe(periods[is_inside][0])} of the "
            "panel, so one series could reveal another's future. Use ExpandingSplit, RollingSplit "
            "or FixedSplit, which keep each period whole."
        )
    return periods
