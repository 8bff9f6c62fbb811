"""Adapters between scikit-learn's splitters and sktime's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator
from sktime.forecasting.base import ForecastingHorizon
from sktime.split.base import BaseSplitter

from skbreaks._base.arguments import is_int
from skbreaks._base.horizon import warn_if_shorter
from skbreaks.model_selection._split import (
    FixedSplit,
    RecursiveSplit,
    RollingSplit,
    axis_to_split,
    user_rows,
)

_Pair = tuple[np.ndarray, np.ndarray]


def as_sktime_splitter(cv: Any) -> BaseSplitter:
    """Make a scikit-learn splitter usable in sktime's ``evaluate`` and searches.

    The folds stay the same. A panel is split series by series.

    Parameters
    ----------
    cv : splitter
        One of :mod:`skbreaks.model_selection`, or any other that tests on rows after those it
        trains on, such as ``TimeSeriesSplit``.

    Returns
    -------
    sktime splitter

    See Also
    --------
    as_sklearn_splitter : The other direction.

    Examples
    --------
    >>> import pandas as pd
    >>> from skbreaks.model_selection import RecursiveSplit
    >>> from skbreaks.sktime import as_sktime_splitter
    >>> cv = as_sktime_splitter(RecursiveSplit(3, horizon=2))
    >>> cv.get_cutoffs(pd.Series(range(6))), cv.fh
    (array([2, 3]), [2])
    """
    if isinstance(cv, BaseSplitter):
        return cv
    if isinstance(cv, SklearnSplitter):
        return cv.cv
    if isinstance(cv, str) or not hasattr(cv, "split"):
        raise TypeError(f"cv must be a splitter, such as RecursiveSplit(0.5); got {cv!r}.")
    return SktimeSplitter(cv)


def as_sklearn_splitter(cv: Any) -> BaseCrossValidator:
    """Make an sktime splitter usable in ``backtest``, ``GridSearchCV`` and ``cross_validate``.

    The folds stay the same. With rows from ``make_lagged(horizon=h)``, begin the splitter's ``fh``
    at h: a shorter gap leaks, and gets a warning. A panel is split by its periods.

    Parameters
    ----------
    cv : sktime splitter

    Returns
    -------
    scikit-learn splitter

    See Also
    --------
    as_sktime_splitter : The other direction.

    Examples
    --------
    >>> from sktime.split import SlidingWindowSplitter
    >>> from skbreaks.sktime import as_sklearn_splitter
    >>> cv = as_sklearn_splitter(SlidingWindowSplitter(fh=[2], window_length=3))
    >>> for train, test in cv.split(range(6)):
    ...     print(train, test)
    [0 1 2] [4]
    [1 2 3] [5]
    """
    if isinstance(cv, SktimeSplitter):
        return cv.cv
    if isinstance(cv, BaseCrossValidator):
        return cv
    if not isinstance(cv, BaseSplitter):
        raise TypeError(f"cv must be an sktime splitter; got {cv!r}.")
    return SklearnSplitter(cv)


class SktimeSplitter(BaseSplitter):
    """A scikit-learn splitter behind sktime's interface.

    ``fh`` is None unless every fold tests the same steps ahead; ``evaluate`` then forecasts each
    fold's own test dates.

    Examples
    --------
    >>> from skbreaks.model_selection import FixedSplit
    >>> from skbreaks.sktime import as_sktime_splitter
    >>> as_sktime_splitter(FixedSplit(3)).fh is None
    True
    """

    _tags = {"authors": "skbreaks", "maintainers": "skbreaks"}  # noqa: RUF012

    def __init__(self, cv: Any) -> None:
        self.cv = cv
        super().__init__()
        steps = self._steps()
        self.fh = steps if steps and len(steps) == 1 else None

    def get_fh(self) -> ForecastingHorizon:
        """The steps ahead that a whole test block covers, as ``update_predict`` needs them."""
        if (steps := self._steps()) is None:
            raise ValueError(
                f"The folds of {self.cv!r} have no common steps ahead. Use RecursiveSplit or "
                "RollingSplit, with test_size in rows."
            )
        return ForecastingHorizon(steps)

    def get_cutoffs(self, y: Any = None) -> np.ndarray:
        """The position of each fold's last training row."""
        if y is None:
            raise ValueError(f"The folds of {self.cv!r} depend on the data: pass y.")
        return np.array([train[-1] for train, _ in self.split(y)])

    def _steps(self) -> list[int] | None:
        cv = self.cv
        if isinstance(cv, RecursiveSplit | RollingSplit) and is_int(cv.test_size):
            return list(range(cv.horizon, cv.horizon + int(cv.test_size)))
        return None

    def _split(self, y: pd.Index) -> Iterator[_Pair]:
        return _forward(self.cv, self.cv.split(pd.DataFrame(index=y)))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Arguments for sktime's checks."""
        return [{"cv": RollingSplit(0.5, horizon=2)}, {"cv": FixedSplit(0.5, test_size=4)}]


class SklearnSplitter(BaseCrossValidator):
    """An sktime splitter behind scikit-learn's interface."""

    def __init__(self, cv: BaseSplitter) -> None:
        self.cv = cv

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Pair]:
        """Check the folds, then iterate over their training and test positions."""
        ahead = min(test.min() - train.max() for train, test in self._pairs(X, y))
        warn_if_shorter(int(ahead), type(self.cv).__name__, X, y)
        return self._pairs(X, y)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the folds. That depends on the data, so X or y is required."""
        return sum(1 for _ in self._pairs(X, y))

    def _pairs(self, X: Any, y: Any) -> Iterator[_Pair]:
        time = axis_to_split(self.cv, X, y)
        is_dated = isinstance(time.dates, pd.PeriodIndex | pd.DatetimeIndex)
        pairs = self.cv.split(time.dates if is_dated else pd.RangeIndex(time.n_periods))
        return ((user_rows(time, a), user_rows(time, b)) for a, b in _forward(self.cv, pairs))


def _forward(cv: Any, pairs: Iterator[_Pair]) -> Iterator[_Pair]:
    """The folds, provided that there are some, and that each tests after it trains."""
    number = -1
    for number, (train, test) in enumerate(pairs):
        if not len(train) or not len(test):
            raise ValueError(f"Fold {number} of {cv!r} has no training rows, or no test rows.")
        if train.max() >= test.min():
            raise ValueError(
                f"Fold {number} of {cv!r} does not test on rows after those it trains on, so the "
                "future could leak."
            )
        yield train, test
    if number < 0:
        raise ValueError(f"{cv!r} gave no folds.")
