"""Forecasts and outcomes as a monitor takes them: checked, and reduced to one entry a period."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skbreaks._base.sample import Sample, check_sample, check_vector
from skbreaks._time.index import common_index


class Periods(NamedTuple):
    """Each period's mean error, mean absolute error, first row, and label (or None)."""

    errors: np.ndarray
    sizes: np.ndarray
    rows: np.ndarray
    labels: list[Any]

    def cut(self, part: slice) -> "Periods":
        return Periods(self.errors[part], self.sizes[part], self.rows[part], self.labels[part])

    def joined(self, later: "Periods") -> "Periods":
        errors, sizes, rows = map(np.concatenate, zip(self[:3], later[:3], strict=True))
        return Periods(errors, sizes, rows, self.labels + later.labels)

    def to_store(self) -> Self:
        """With the labels as one index, which is far smaller to store than a list of dates."""
        is_alike = len(set(map(type, self.labels))) == 1 and self.labels[0] is not None
        if is_alike and not isinstance(self.labels[0], tuple):
            return self._replace(labels=pd.Index(self.labels))
        return self


def read_errors(y_true: Any, y_pred: Any, dates: Any) -> tuple[Sample, np.ndarray]:
    """The outcomes in time order, and the error of each."""
    y_true, y_pred = (np.reshape(y, 1) if _is_one(y) else y for y in (y_true, y_pred))
    index = common_index(y_true, y_pred, ("y_true", "y_pred"))
    actual, forecasts = check_vector("y_true", y_true, index), check_vector("y_pred", y_pred, index)
    if len(actual) != len(forecasts):
        raise ValueError(f"y_true has {len(actual)} rows, but y_pred has {len(forecasts)}.")
    target, time = actual, None
    if dates is not None:
        index = pd.Index([dates] * len(actual) if _is_one(dates) else dates, name=(time := "date"))
        if len(index) != len(actual):
            raise ValueError(f"dates has {len(index)} entries, but y_true has {len(actual)} rows.")
        target = pd.Series(actual, index, copy=False)
    elif isinstance(y_true, pd.Series):
        target = y_true
    elif index is not None:
        target = pd.Series(actual, index, copy=False)
    sample = check_sample(None, target, time=time, panel=True)
    errors = actual - forecasts
    return sample, errors if sample.time.order is None else errors[sample.time.order]


def by_period(sample: Sample, errors: np.ndarray, first_row: int) -> Periods:
    """The periods of a sample, whose first row gets the position ``first_row``."""
    time = sample.time
    n = time.n_periods
    labels = (
        [None] * n if time.labels is None else [time.labels[0]] if n == 1 else list(time.labels)
    )
    rows = first_row + time.first_row(np.arange(n))
    return Periods(time.mean_by_period(errors), time.mean_by_period(np.abs(errors)), rows, labels)


def _is_one(value: Any) -> bool:
    return not hasattr(value, "__len__") or isinstance(value, str) or getattr(value, "ndim", 1) == 0
