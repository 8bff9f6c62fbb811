"""Turn any forward-looking splitter into folds."""

from typing import Any

import numpy as np

from skbreaks._base.folds import Folds
from skbreaks._base.sample import Sample


def folds_of(cv: Any, sample: Sample) -> Folds:
    """The folds of ``cv``, in time order, with those that need only one fit joined."""
    if hasattr(cv, "_folds"):
        folds = cv._folds(len(sample), sample.index)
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
        raise TypeError(f"cv must be a splitter, such as RecursiveSplit(0.5); got {cv!r}.")
    bounds = []
    for number, pair in enumerate(cv.split(sample.X, sample.y) if hasattr(cv, "split") else cv):
        train, test = map(np.asarray, pair)
        if not (
            _is_range(train, len(sample)) and _is_range(test, len(sample)) and train[-1] < test[0]
        ):
            raise ValueError(
                f"Fold {number} of cv does not train on consecutive rows and test on later ones, "
                "so the future could leak. Use RecursiveSplit, RollingSplit, FixedSplit or "
                "TimeSeriesSplit."
            )
        bounds.append((train[0], train[-1] + 1, test[0], test[-1] + 1))
    if not bounds:
        raise ValueError("cv gave no folds.")
    return Folds(*np.array(bounds, dtype=np.int64).T)


def _is_range(rows: np.ndarray, n_rows: int) -> bool:
    if rows.dtype.kind not in "iu" or rows.ndim != 1 or not len(rows):
        return False
    return bool(rows[0] >= 0 and rows[-1] < n_rows and (np.diff(rows) == 1).all())
